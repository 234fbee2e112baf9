//! A site: the interceptors, monitor services and handler of one deployment.
//!
//! [`Site::load`] checks a site file, and [`Site::start`] runs all of it or one part.

mod access;
mod alerts;
mod cluster;
mod console;
mod corrections;
mod discovery;
mod ecgs;
mod file;
mod journal;
mod limits;
mod load;
mod logs;
mod operator;
mod overriding;
mod reload;
mod running;
mod start;
#[cfg(test)]
mod tests;
mod tls;
mod values;
mod vitals;
mod wiring;

use std::net::SocketAddr;
use std::path::PathBuf;

use interlock_handler_service::http::{Access, Url};
use interlock_handler_service::store::Durability;
use interlock_handler_service::{Device, Limits, LogSettings, ResetPolicy};
use interlock_monitor_service::Rules;
use interlock_proxy::{Callbacks, Route, Side, Timeouts};
use interlock_spec::{Diagnostics, Fingerprint};

pub(crate) use access::{AdminFlags, read_token};
pub(crate) use alerts::{AlertFlags, AlertsPlan, channels_to, sign_with_own_secret};
pub(crate) use cluster::{ClusterPlan, Launched, RoomPlan};
pub(crate) use console::{ConsoleFlags, ConsolePlan};
pub(crate) use corrections::devices_of;
pub(crate) use file::{frame_of, is_site_file, site_schema};
pub(crate) use journal::{JournalOptions, SUBSCRIPTIONS, folder_of_part};
pub(crate) use limits::LimitFlags;
pub(crate) use logs::{LogOptions, MaskOptions};
pub(crate) use operator::{HandlerArguments, data_dir_of};
pub(crate) use overriding::{END_OVERRIDE_PATH, OVERRIDES_PATH, Overridden, OverrideOrder};
pub(crate) use reload::{RELOAD_PATH, Reloaded, Reread};
pub(crate) use running::RunningSite;
pub(crate) use start::StartError;
pub(crate) use tls::TlsPlan;
pub(crate) use values::{Lasting, parse_address, parse_upstream};
pub(crate) use wiring::{Port, Wiring};

/// The handler's name, as in `--only handler`.
pub(crate) const HANDLER: &str = "handler";
pub(crate) const DEFAULT_DATA_DIR: &str = "interlock-data";

/// Every name in it is unique, and every reference leads to a part.
#[derive(Clone)]
pub(crate) struct Site {
    pub(crate) monitors: Vec<MonitorPlan>,
    pub(crate) interceptors: Vec<InterceptorPlan>,
    pub(crate) handler: HandlerPlan,
    pub(crate) cluster: Option<ClusterPlan>,
    pub(crate) alerts: AlertsPlan,
    pub(crate) console: Option<ConsolePlan>,
    pub(crate) vitals: Option<vitals::VitalsPlan>,
    pub(crate) ecgs: Vec<ecgs::EcgPlan>,
    pub(crate) access: Access,
    pub(crate) logs: LogSettings,
    pub(crate) durability: Durability,
    /// In place of the data directory.
    pub(crate) journals_in: Option<PathBuf>,
    /// `None` for a site that has no files of its own.
    pub(crate) reread: Option<Reread>,
    pub(crate) tls: TlsPlan,
    pub(crate) limits: Limits,
    /// About the site file. Each spec has its own.
    pub(crate) warnings: Option<Diagnostics>,
}

#[derive(Clone)]
pub(crate) struct MonitorPlan {
    pub(crate) name: String,
    pub(crate) rules: Rules,
    pub(crate) listen: Option<SocketAddr>,
    /// The interceptor in whose process it runs.
    pub(crate) inside: Option<String>,
}

#[derive(Clone)]
pub(crate) struct InterceptorPlan {
    pub(crate) name: String,
    pub(crate) listen: SocketAddr,
    pub(crate) control: Option<SocketAddr>,
    pub(crate) side: Side,
    pub(crate) upstream: UpstreamPlan,
    pub(crate) discovery: Option<discovery::DiscoveryPlan>,
    pub(crate) routes: Vec<RoutePlan>,
    pub(crate) record: Option<PathBuf>,
    pub(crate) shadow: bool,
    pub(crate) timeouts: Timeouts,
    pub(crate) callbacks: Callbacks,
}

#[derive(Clone)]
pub(crate) enum UpstreamPlan {
    Device(Url),
    Interceptor { name: String, via: Option<Url> },
}

#[derive(Clone)]
pub(crate) struct RoutePlan {
    pub(crate) monitor: String,
    pub(crate) route: Route,
    /// Even when both ends are in one process.
    pub(crate) over_http: bool,
}

#[derive(Clone)]
pub(crate) struct HandlerPlan {
    pub(crate) listen: Option<SocketAddr>,
    pub(crate) data_dir: PathBuf,
    /// The real data directory is inside that one, and named after the only interceptor's address.
    pub(crate) has_folder_per_address: bool,
    pub(crate) reset: ResetPolicy,
    pub(crate) notify: Vec<Url>,
    pub(crate) devices: Vec<Device>,
    /// The only interceptor takes all corrective commands, whatever they call their device.
    pub(crate) ignores_device_names: bool,
}

impl Site {
    /// The names that `--only` takes. Together they run the whole site.
    pub(crate) fn processes(&self) -> Vec<&str> {
        let alone = self.monitors.iter().filter(|it| it.inside.is_none());
        let monitors = alone.map(|monitor| monitor.name.as_str());
        let interceptors = self.interceptors.iter().map(|it| it.name.as_str());
        monitors.chain(interceptors).chain([HANDLER]).collect()
    }

    /// The interceptors in the process that runs `only` this part, or the whole site.
    pub(crate) fn interceptors_in(&self, only: Option<&str>) -> Vec<&InterceptorPlan> {
        let runs = |it: &&InterceptorPlan| only.is_none_or(|name| name == it.name);
        self.interceptors.iter().filter(runs).collect()
    }

    /// That of its only monitor's specs, or else the hash of the monitors' hashes.
    fn hash(&self) -> Fingerprint {
        match &self.monitors[..] {
            [only] => only.rules.hash(),
            all => Fingerprint::of(all.iter().map(|it| it.rules.hash())),
        }
    }

    fn monitors_of<'a>(
        &'a self,
        interceptor: &'a InterceptorPlan,
    ) -> impl Iterator<Item = &'a MonitorPlan> {
        (self.monitors.iter()).filter(|it| interceptor.routes_to(&it.name).next().is_some())
    }

    fn is_in_shadow(&self, monitor: &str) -> bool {
        let mut shadows = self.interceptors.iter().filter(|it| it.shadow);
        shadows.any(|it| it.routes_to(monitor).next().is_some())
    }

    fn next_after(&self, sender: &InterceptorPlan) -> Option<&InterceptorPlan> {
        let UpstreamPlan::Interceptor { name, .. } = &sender.upstream else {
            return None;
        };
        self.interceptors.iter().find(|it| it.name == *name)
    }

    /// Whether it sends to another interceptor, or another to it.
    fn exchanges_stamps(&self, interceptor: &InterceptorPlan) -> bool {
        let mut receivers = self
            .interceptors
            .iter()
            .filter_map(|it| self.next_after(it));
        self.next_after(interceptor).is_some() || receivers.any(|it| it.name == interceptor.name)
    }

    /// Each declared address, with the part that listens on it.
    pub(crate) fn ports(&self) -> Vec<(&str, Port, SocketAddr)> {
        let mut ports = Vec::from_iter(self.handler.listen.map(|at| (HANDLER, Port::Handler, at)));
        for it in &self.monitors {
            ports.extend(it.listen.map(|at| (it.process(), it.port(), at)));
            for ecg in self.ecgs.iter().filter(|ecg| ecg.monitor == it.name) {
                if let ecgs::EcgSource::Stream(at) = ecg.source {
                    ports.push((it.process(), Port::Samples(ecg.name.clone()), at));
                }
            }
        }
        for it in &self.interceptors {
            let name = it.name.as_str();
            ports.extend(it.control.map(|at| (name, Port::Control(name.into()), at)));
            ports.push((name, Port::Traffic(name.into()), it.listen));
        }
        ports.extend(
            self.console
                .iter()
                .map(|it| (HANDLER, Port::Console, it.listen)),
        );
        ports
    }
}

impl MonitorPlan {
    fn port(&self) -> Port {
        match &self.inside {
            Some(host) => Port::Control(host.clone()),
            None => Port::Monitor(self.name.clone()),
        }
    }

    /// The part that `--only` must name to run this monitor.
    fn process(&self) -> &str {
        self.inside.as_deref().unwrap_or(&self.name)
    }
}

impl InterceptorPlan {
    fn routes_to(&self, monitor: &str) -> impl Iterator<Item = &RoutePlan> {
        self.routes.iter().filter(move |to| to.monitor == monitor)
    }
}
