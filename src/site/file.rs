//! A site file as it is written.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use interlock_handler_service::ResetPolicy;
use interlock_handler_service::http::tls::ClientCertificates;
use interlock_proxy::{Mode, OnFailure, Side};
use interlock_soap::Namespaces;
use interlock_spec::Source;
use interlock_spec::yaml::{self, Spanned};
use serde::Deserialize;

pub(super) type Text = Spanned<String>;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct SiteFile {
    pub(super) version: Spanned<u64>,
    pub(super) room: Option<Text>,
    #[serde(default)]
    pub(super) namespaces: Namespaces,
    #[serde(default)]
    pub(super) monitors: Vec<Monitor>,
    #[serde(default)]
    pub(super) interceptors: Vec<Interceptor>,
    pub(super) cluster: Option<Spanned<super::cluster::ClusterFile>>,
    #[serde(default)]
    pub(super) rooms: Vec<Text>,
    pub(super) vitals: Option<super::vitals::VitalsFile>,
    #[serde(default)]
    pub(super) ecgs: Vec<super::ecgs::EcgFile>,
    #[serde(default)]
    pub(super) handler: Handler,
    #[serde(default)]
    pub(super) alerts: super::alerts::AlertsFile,
    pub(super) console: Option<super::console::ConsoleFile>,
    #[serde(default)]
    pub(super) access: super::access::AccessFile,
    #[serde(default)]
    pub(super) logs: super::logs::LogOptions,
    #[serde(default)]
    pub(super) journal: super::JournalOptions,
    pub(super) tls: Option<Spanned<SiteTls>>,
    #[serde(default)]
    pub(super) limits: super::limits::LimitsFile,
}

/// Between the site's own parts. `{name}` in a path stands for the part's name.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct SiteTls {
    pub(super) certificate: Option<Text>,
    pub(super) key: Option<Text>,
    pub(super) trust: Option<Text>,
    #[serde(default)]
    pub(super) parts: BTreeMap<String, Spanned<TlsSide>>,
    /// For `interlock reset` and the other commands of an operator.
    pub(super) operator: Option<Spanned<TlsSide>>,
}

/// For an interceptor's traffic. What a side does not say, it takes from here.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct TrafficTls {
    pub(super) certificate: Option<Text>,
    pub(super) key: Option<Text>,
    pub(super) trust: Option<Text>,
    pub(super) client_certificates: Option<Spanned<ClientCertificates>>,
    pub(super) clients: Option<Spanned<TlsSide>>,
    pub(super) upstream: Option<Spanned<TlsSide>>,
}

#[derive(Clone, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct TlsSide {
    pub(super) certificate: Option<Text>,
    pub(super) key: Option<Text>,
    pub(super) trust: Option<Text>,
    pub(super) client_certificates: Option<Spanned<ClientCertificates>>,
    pub(super) server_name: Option<Text>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Monitor {
    pub(super) name: Text,
    pub(super) specs: Vec<Text>,
    pub(super) filter: Option<Text>,
    pub(super) listen: Option<Text>,
    pub(super) inside: Option<Text>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Interceptor {
    pub(super) name: Text,
    pub(super) listen: Text,
    pub(super) control: Option<Text>,
    pub(super) room: Option<Text>,
    #[serde(default)]
    pub(super) side: Side,
    pub(super) upstream: Option<Text>,
    pub(super) to_interceptor: Option<Text>,
    #[serde(default)]
    pub(super) routes: Vec<Route>,
    pub(super) record: Option<Text>,
    #[serde(default)]
    pub(super) shadow: bool,
    #[serde(default)]
    pub(super) timeouts: Timeouts,
    #[serde(default)]
    pub(super) callbacks: Callbacks,
    pub(super) tls: Option<Spanned<TrafficTls>>,
    pub(super) discovery: Option<Discovery>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Discovery {
    pub(super) address: Text,
    pub(super) host: Option<Text>,
    pub(super) path: Option<Text>,
    #[serde(default)]
    pub(super) scopes: Vec<Text>,
    pub(super) refresh: Option<Text>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Callbacks {
    pub(super) allow: Vec<Text>,
    pub(super) from: Vec<Text>,
    pub(super) listen: Option<Text>,
    pub(super) ports: Option<Text>,
    pub(super) advertise: Option<Text>,
}

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Timeouts {
    pub(super) monitor: Option<Text>,
    pub(super) stop: Option<Text>,
    pub(super) upstream: Option<Text>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Route {
    pub(super) monitor: Text,
    pub(super) filter: Option<Text>,
    #[serde(default)]
    pub(super) mode: Mode,
    pub(super) on_failure: Option<Spanned<OnFailure>>,
    #[serde(default)]
    pub(super) transport: Transport,
}

#[derive(Clone, Copy, Default, Deserialize, Eq, PartialEq)]
#[serde(rename_all = "snake_case")]
pub(super) enum Transport {
    #[default]
    Auto,
    Http,
    Nats,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Handler {
    pub(super) listen: Option<Text>,
    pub(super) data_dir: Option<String>,
    pub(super) reset: Option<Spanned<ResetPolicy>>,
    pub(super) notify: Vec<Text>,
    pub(super) devices: Vec<Device>,
    pub(super) tls: Option<Spanned<TlsSide>>,
}

impl Handler {
    pub(super) fn data_dir(&self, folder: &Path) -> PathBuf {
        let written = self.data_dir.as_ref().map(|path| folder.join(path));
        written.unwrap_or_else(|| super::DEFAULT_DATA_DIR.into())
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Device {
    pub(super) name: Text,
    pub(super) url: Text,
    pub(super) tls: Option<Spanned<TlsSide>>,
    pub(super) safe_state: Vec<Spanned<SafeStateMessage>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct SafeStateMessage {
    pub(super) xml: Option<Text>,
    pub(super) file: Option<Text>,
    pub(super) action: Option<Text>,
}

/// Tells a site file from a spec, even when it is not valid YAML.
pub(crate) fn is_site_file(source: &Source) -> bool {
    let keys = [
        "interceptors",
        "monitors",
        "handler",
        "vitals",
        "ecgs",
        "rooms",
    ];
    yaml::has_key(source, &keys)
}

/// All of a site file that a reload cannot change.
pub(crate) fn frame_of(source: &Source) -> Option<serde_json::Value> {
    let mut frame: serde_json::Value = yaml::parse(source).ok()?;
    let monitors = frame.get_mut("monitors").and_then(|it| it.as_array_mut());
    for monitor in monitors
        .into_iter()
        .flatten()
        .filter_map(|it| it.as_object_mut())
    {
        monitor.retain(|key, _| !matches!(key.as_str(), "specs" | "filter"));
    }
    Some(frame)
}

pub(crate) fn site_schema() -> serde_json::Value {
    yaml::json_schema::<SiteFile>("Interlock site")
}
