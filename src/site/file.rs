//! A site file as it is written.

use std::collections::BTreeMap;

use interlock_handler_service::ResetPolicy;
use interlock_handler_service::http::Url;
use interlock_proxy::{Mode, Side};
use interlock_soap::Namespaces;
use interlock_spec::yaml::{self, Spanned};
use interlock_spec::{Diagnostic, Diagnostics, Source};
use serde::Deserialize;
use serde::de::IgnoredAny;

use super::values::parse_address;

pub(super) type Text = Spanned<String>;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct SiteFile {
    pub(super) version: Spanned<u64>,
    #[serde(default)]
    pub(super) namespaces: Namespaces,
    #[serde(default)]
    pub(super) monitors: Vec<Monitor>,
    pub(super) interceptors: Spanned<Vec<Interceptor>>,
    #[serde(default)]
    pub(super) handler: Handler,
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
    #[serde(default)]
    pub(super) transport: Transport,
}

#[derive(Clone, Copy, Default, Deserialize, Eq, PartialEq)]
#[serde(rename_all = "snake_case")]
pub(super) enum Transport {
    #[default]
    Auto,
    Http,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Handler {
    pub(super) listen: Option<Text>,
    pub(super) data_dir: Option<String>,
    pub(super) reset: Option<Spanned<ResetPolicy>>,
    pub(super) notify: Vec<Text>,
    pub(super) devices: Vec<Device>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Device {
    pub(super) name: Text,
    pub(super) url: Text,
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
    let is_site_key = |key: &str| matches!(key, "interceptors" | "monitors" | "handler");
    match yaml::parse::<BTreeMap<String, IgnoredAny>>(source) {
        Ok(keys) => keys.keys().any(|key| is_site_key(key)),
        Err(_) => (source.text().lines())
            .filter_map(|line| line.split_once(':'))
            .any(|(key, _)| is_site_key(key)),
    }
}

/// Reads no spec and needs no solver, so that neither can stand in the way of a reset.
pub(crate) fn handler_address(source: &Source) -> Result<Url, Diagnostics> {
    let file: SiteFile = yaml::parse(source)?;
    let mistake = match &file.handler.listen {
        None => Diagnostic::new("the handler has no `listen` address"),
        Some(listen) => match parse_address(&listen.value) {
            Ok(address) if address.port() != 0 => return Ok(Url::of(address)),
            Ok(_) => Diagnostic::new("the handler has no fixed port").at(yaml::span(listen)),
            Err(bad) => Diagnostic::new(bad.to_string()).at(yaml::span(listen)),
        },
    };
    let hint = "give it an address such as 127.0.0.1:7000, or send its process SIGUSR1";
    Err(Diagnostics::new(source, vec![mistake.hint(hint)]))
}
