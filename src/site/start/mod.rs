//! Starts the parts of a site that belong in this process, and connects them to the rest.

mod ecgs;
mod error;
mod handler;
mod interceptor;
mod office;
mod servers;

use std::collections::HashMap;
use std::net::SocketAddr;
use std::path::PathBuf;
use std::sync::Arc;

use axum::Router;
use interlock_cluster::{Cluster, RoomId};
use interlock_handler_service::http::tls::{Tls, TlsFiles};
use interlock_handler_service::http::{Endpoint, Url};
use interlock_handler_service::{DataDir, Origin, Part, Reporter, handler_routes, part_routes};
use interlock_monitor_service::{LiveRules, MonitorService, monitor_routes};
use interlock_proxy::Interceptor;
use tokio::net::TcpListener;
use tokio_util::sync::CancellationToken;

use super::journal::Store;
use super::reload::Reloader;
use super::wiring::Port;
use super::{HANDLER, MonitorPlan, RunningSite, Site, Wiring, overriding};
pub(crate) use error::StartError;
pub(super) use servers::Servers;

impl Site {
    /// Runs the whole site, or `only` one part with the monitors inside it. Needs a tokio runtime.
    pub(crate) fn start(
        &self,
        only: Option<&str>,
        wiring: Wiring,
    ) -> Result<RunningSite, StartError> {
        let choices = self.processes();
        if let Some(name) = only.filter(|name| !choices.contains(name)) {
            let (name, choices) = (name.to_owned(), choices.join(", "));
            return Err(StartError::NoSuchPart { name, choices });
        }
        let starter = Starter {
            site: self,
            only,
            wiring,
            addresses: HashMap::new(),
            listeners: HashMap::new(),
            rules: self
                .monitors
                .iter()
                .map(|it| (it.name.clone(), it.rules.clone().into()))
                .collect(),
            monitors: HashMap::new(),
            interceptors: HashMap::new(),
            tls: HashMap::new(),
            stop: CancellationToken::new(),
        };
        starter.start()
    }
}

struct Starter<'a> {
    site: &'a Site,
    only: Option<&'a str>,
    wiring: Wiring,
    /// As bound for this process, and as declared for the others.
    addresses: HashMap<Port, SocketAddr>,
    listeners: HashMap<Port, TcpListener>,
    /// By monitor, for all in this process that read them.
    rules: HashMap<String, LiveRules>,
    monitors: HashMap<&'a str, Arc<MonitorService>>,
    interceptors: HashMap<&'a str, Arc<Interceptor>>,
    /// Parts with the same files share one watch on them.
    tls: HashMap<&'a TlsFiles, Tls>,
    stop: CancellationToken,
}

impl<'a> Starter<'a> {
    fn start(mut self) -> Result<RunningSite, StartError> {
        let (site, stop_on_drop) = (self.site, self.stop.clone().drop_guard());
        let console = site.console.iter().filter(|_| self.runs(HANDLER));
        let of_console = Vec::from_iter(console.flat_map(|it| &it.tls));
        for files in site.tls.files_of(self.only).into_iter().chain(of_console) {
            if !self.tls.contains_key(files) {
                self.tls.insert(files, Tls::open(files.clone())?);
            }
        }
        let bound = self.bind()?;
        let path = self.data_dir();
        let data_dir = self
            .runs(HANDLER)
            .then(|| DataDir::lock(&path))
            .transpose()?;
        let store = Store::new(site.journals_in.as_ref().unwrap_or(&path), site.durability);
        let office = data_dir.as_ref().map(|it| self.office(it)).transpose()?;
        let inbox = office.as_ref().map(|it| Arc::clone(&it.inbox));
        let reporter = match &inbox {
            Some(inbox) => Reporter::in_process(Arc::clone(inbox)),
            None => {
                let service = self.only.unwrap_or_default();
                let (outbox, mask) = (
                    store.outbox(service, site.limits.queued_entries)?,
                    site.logs.mask.clone(),
                );
                match self.room() {
                    Some((cluster, room)) => {
                        Reporter::through(service, cluster.courier(room), outbox, mask, &self.stop)
                    }
                    None => Reporter::over_http_with(
                        service,
                        self.endpoint(service, Port::Handler)?,
                        outbox,
                        mask,
                        &self.stop,
                    ),
                }
            }
        };
        let mut routes: Vec<(Port, Router)> = Vec::new();
        for plan in &site.monitors {
            if self.runs(plan.process()) && !site.is_replicated(&plan.name) {
                let monitor = self.monitor(plan, &store, &reporter)?;
                self.offer(monitor.clone());
                routes.push((plan.port(), monitor_routes(monitor)));
            }
        }
        let ecgs = self.ecgs(&reporter);
        for plan in &site.interceptors {
            if let Some(listener) = self.listeners.remove(&Port::Traffic(plan.name.clone())) {
                let tap = self.tap(
                    &plan.name,
                    office.as_ref().and_then(|it| it.vitals.clone()),
                    &reporter,
                )?;
                let tap = ecgs.tap(&plan.name, tap);
                let interceptor = self.interceptor(plan, listener, &store, &reporter, tap)?;
                self.offer(interceptor.clone());
                routes.push((Port::Control(plan.name.clone()), part_routes(interceptor)));
            }
        }
        let handler = inbox.clone().map(|it| self.handler(it)).transpose()?;
        let reloader = Arc::new(Reloader {
            process: self.only.unwrap_or(HANDLER).to_owned(),
            reread: site.reread.clone(),
            rules: self.rules.clone(),
            published: site.replicated_rules().0.into_keys().collect(),
            monitors: self
                .monitors
                .iter()
                .map(|(name, it)| ((*name).to_owned(), Arc::clone(it)))
                .collect(),
            interceptors: self.interceptors.values().cloned().collect(),
            reporter: reporter.clone(),
            lead: inbox.map(|it| self.lead(it)).transpose()?,
            one_at_a_time: tokio::sync::Mutex::default(),
        });
        match handler.as_ref().zip(office.as_ref()) {
            Some((it, office)) => {
                office
                    .desk
                    .start(Arc::clone(it), reporter.metrics(), &self.stop);
                let overrides = overriding::routes(site, Arc::clone(it), self.rules.clone());
                let all = [
                    handler_routes(Arc::clone(it)),
                    overrides,
                    reloader.routes(),
                    office.api(),
                ];
                routes.extend(all.map(|it| (Port::Handler, it)));
            }
            None => routes.extend(
                self.listeners
                    .keys()
                    .map(|port| (port.clone(), reloader.routes())),
            ),
        }

        let own = site.interceptors_in(self.only).into_iter();
        let discoveries = own.filter_map(|plan| self.discovery(plan).transpose());
        let discoveries = discoveries.collect::<Result<_, _>>()?;

        let accounts = office.as_ref().and_then(|it| it.accounts.clone());
        let servers = self.serve(&routes, &reporter, accounts, data_dir);
        announce(&bound);
        Ok(RunningSite {
            bound,
            interceptors: self.interceptors.into_values().collect(),
            monitors: self.monitors.into_values().collect(),
            reloader,
            discoveries,
            ecgs: ecgs.feeds,
            handler,
            office,
            reporter,
            servers,
            stop: self.stop,
            _stop_on_drop: stop_on_drop,
        })
    }

    fn runs(&self, process: &str) -> bool {
        self.only.is_none_or(|only| only == process)
    }

    fn room(&self) -> Option<(&Cluster, &RoomId)> {
        self.wiring
            .cluster
            .as_ref()
            .zip(self.site.room().map(|it| &it.id))
    }

    /// On a cluster, the handler reaches it there.
    fn offer(&self, part: Arc<dyn Part>) {
        if let Some((cluster, room)) = self.room() {
            cluster.offer(room, part, &self.stop);
        }
    }

    fn bind(&mut self) -> Result<Vec<(Port, SocketAddr)>, StartError> {
        let mut own = Vec::new();
        for (process, port, mut address) in self.site.ports() {
            if self.runs(process) {
                let bound = self.wiring.bind(&port, address)?;
                address = bound.address;
                self.listeners.insert(port.clone(), bound.listener);
                own.push((port.clone(), address));
            }
            self.addresses.insert(port, address);
        }
        Ok(own)
    }

    fn url(&self, port: Port) -> Result<Url, StartError> {
        match self.addresses.get(&port) {
            Some(&at) if at.port() != 0 => {
                let url = Url::of(at).secure(self.site.tls.is_secure(&port));
                Ok(self.wiring.resolve(&url))
            }
            _ => Err(StartError::NoAddress(port)),
        }
    }

    fn tls(&self, files: Option<&TlsFiles>) -> Tls {
        let open = files.and_then(|files| self.tls.get(files));
        open.cloned().unwrap_or_default()
    }

    /// How the process `from` calls one of the site's own services.
    fn endpoint(&self, from: &str, to: Port) -> Result<Endpoint, StartError> {
        let (url, tls) = (self.url(to)?, self.tls(self.site.tls.parts.get(from)));
        let tls = tls.with_token(self.site.parts_token().cloned());
        Ok(Endpoint { url, tls })
    }

    fn monitor(
        &mut self,
        plan: &'a MonitorPlan,
        store: &Store,
        reporter: &Reporter,
    ) -> Result<Arc<MonitorService>, StartError> {
        let origin = Origin {
            service: plan.name.as_str().into(),
            shadow: self.site.is_in_shadow(&plan.name),
        };
        let (rules, journal) = (self.rules_of(plan), store.monitor(&plan.name)?);
        let service = MonitorService::start(
            origin,
            rules,
            self.site.limits,
            journal,
            reporter,
            &self.stop,
        );
        self.monitors.insert(&plan.name, Arc::clone(&service));
        Ok(service)
    }

    fn rules_of(&self, plan: &MonitorPlan) -> LiveRules {
        let shared = self.rules.get(&plan.name).cloned();
        shared.unwrap_or_else(|| plan.rules.clone().into())
    }

    /// Once the ports are bound.
    fn data_dir(&self) -> PathBuf {
        let plan = &self.site.handler;
        let mut traffic = self
            .addresses
            .iter()
            .filter(|it| matches!(it.0, Port::Traffic(_)));
        match traffic.next().filter(|_| plan.has_folder_per_address) {
            Some((_, at)) => plan.data_dir.join(format!("{}-{}", at.ip(), at.port())),
            None => plan.data_dir.clone(),
        }
    }
}

fn announce(bound: &[(Port, SocketAddr)]) {
    for (port, address) in bound {
        tracing::info!("{port} is listening on {address}");
    }
}
