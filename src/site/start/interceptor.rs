//! Starts an interceptor, and connects it to its monitors.

use std::io;
use std::sync::Arc;

use interlock_handler_service::http::Endpoint;
use interlock_handler_service::{Reporter, Secret};
use interlock_monitor_service::Transport;
use interlock_proxy::{
    Callbacks, Discovery, Interceptor, NextInterceptor, Settings, Tap, TlsSides, Watcher,
};
use interlock_vitals::{Feed, Outlet, Vitals};
use tokio::net::TcpListener;

use super::{StartError, Starter};
use crate::site::journal::Store;
use crate::site::values::leads_to;
use crate::site::{InterceptorPlan, Port, UpstreamPlan};

impl<'a> Starter<'a> {
    pub(super) fn interceptor(
        &mut self,
        plan: &'a InterceptorPlan,
        listener: TcpListener,
        store: &Store,
        reporter: &Reporter,
        tap: Option<Tap>,
    ) -> Result<Arc<Interceptor>, StartError> {
        let upstream = match &plan.upstream {
            UpstreamPlan::Device(url) | UpstreamPlan::Interceptor { via: Some(url), .. } => {
                self.wiring.resolve(url)
            }
            UpstreamPlan::Interceptor { name, .. } => self.url(Port::Traffic(name.clone()))?,
        };
        if listener
            .local_addr()
            .is_ok_and(|own| leads_to(&upstream, own))
        {
            return Err(StartError::Loop(plan.name.clone()));
        }
        let internal = self
            .addresses
            .iter()
            .filter(|it| !matches!(it.0, Port::Traffic(_)));
        let settings = Settings {
            name: plan.name.as_str().into(),
            side: plan.side,
            upstream,
            tls: TlsSides {
                clients: self.tls(self.site.tls.clients.get(&plan.name)),
                upstream: self.tls(self.site.tls.upstreams.get(&plan.name)),
            },
            next: self.site.next_after(plan).map(|next| NextInterceptor {
                name: next.name.as_str().into(),
                rules: self
                    .site
                    .monitors_of(next)
                    .map(|it| self.rules_of(it))
                    .collect(),
            }),
            stamp_key: self.stamp_key(plan, store)?,
            certified_parts: self.site.certified_parts(plan),
            record: plan.record.clone(),
            tap,
            shadow: plan.shadow,
            timeouts: plan.timeouts,
            limits: self.site.limits,
            callbacks: Callbacks {
                reserved: internal.map(|(_, &address)| address).collect(),
                ..plan.callbacks.clone()
            },
        };
        let (watchers, journals) = (self.watchers(plan)?, store.interceptor(&plan.name)?);
        let started = Interceptor::start(
            settings,
            watchers,
            journals,
            listener,
            reporter.clone(),
            &self.stop,
        )?;
        self.interceptors.insert(&plan.name, Arc::clone(&started));
        Ok(started)
    }

    /// `vitals` is the service, if it runs in this process.
    pub(super) fn tap(
        &self,
        name: &str,
        vitals: Option<Arc<Vitals>>,
        reporter: &Reporter,
    ) -> Result<Option<Tap>, StartError> {
        let Some((plan, patient)) = self
            .site
            .vitals
            .as_ref()
            .and_then(|it| Some((it, it.feeds.get(name)?)))
        else {
            return Ok(None);
        };
        let outlet = match vitals {
            Some(vitals) => Outlet::InProcess(vitals),
            None => Outlet::Http(self.endpoint(name, Port::Handler)?),
        };
        let feed = Feed::start(
            name,
            Arc::clone(&plan.kit),
            patient.clone(),
            outlet,
            reporter.clone(),
            &self.stop,
        );
        Ok(Some(Tap(Arc::new(move |envelope, stamp| {
            feed.see(envelope, stamp)
        }))))
    }

    pub(super) fn discovery(
        &self,
        plan: &InterceptorPlan,
    ) -> Result<Option<Discovery>, StartError> {
        let (Some(discovery), UpstreamPlan::Device(url)) = (&plan.discovery, &plan.upstream) else {
            return Ok(None);
        };
        let own = self.url(Port::Traffic(plan.name.clone()))?;
        let upstream = Endpoint {
            url: self.wiring.resolve(url),
            tls: self.tls(self.site.tls.upstreams.get(&plan.name)),
        };
        let settings = discovery
            .settings(&plan.name, &own, &upstream)
            .map_err(io::Error::other);
        let started = settings.and_then(|it| Discovery::start(it, &self.stop));
        started.map(Some).map_err(|cause| StartError::Discovery {
            name: plan.name.clone(),
            address: discovery.address,
            cause,
        })
    }

    fn stamp_key(
        &self,
        plan: &InterceptorPlan,
        store: &Store,
    ) -> Result<Option<Secret>, StartError> {
        match self.site.parts_token() {
            _ if !self.site.exchanges_stamps(plan) => Ok(None),
            Some(token) => Ok(Some(token.clone())),
            None => {
                let path = store.stamp_key();
                Secret::shared_in(&path)
                    .map(Some)
                    .map_err(|cause| StartError::StampKey { path, cause })
            }
        }
    }

    fn watchers(&self, plan: &InterceptorPlan) -> Result<Vec<Watcher>, StartError> {
        let mut watchers = Vec::new();
        for monitor in &self.site.monitors {
            let routes: Vec<_> = plan.routes_to(&monitor.name).collect();
            let over_http = routes.iter().any(|route| route.over_http);
            let transport = match (self.monitors.get(monitor.name.as_str()), self.room()) {
                _ if routes.is_empty() => continue,
                (_, Some((cluster, room))) if self.site.is_replicated(&monitor.name) => {
                    cluster.transport(room, &monitor.name)
                }
                (Some(service), _) if !over_http => Transport::in_process(Arc::clone(service)),
                _ => Transport::http(&monitor.name, self.endpoint(&plan.name, monitor.port())?),
            };
            watchers.push(Watcher {
                name: monitor.name.clone(),
                rules: self.rules_of(monitor),
                transport,
                routes: routes.iter().map(|to| to.route.clone()).collect(),
            });
        }
        Ok(watchers)
    }
}
