//! Starts the handler.

use std::collections::HashMap;
use std::sync::Arc;

use interlock_handler_service::http::Endpoint;
use interlock_handler_service::{
    DataDir, EntryHook, Handler, Inbox, InboxSettings, Part, Parts, RemotePart,
};

use super::{StartError, Starter};
use crate::site::reload::Lead;
use crate::site::{HANDLER, Port};

impl Starter<'_> {
    pub(super) fn inbox(
        &self,
        data_dir: &DataDir,
        on_entry: EntryHook,
    ) -> Result<Arc<Inbox>, StartError> {
        let plan = &self.site.handler;
        let notify: Vec<_> = plan
            .notify
            .iter()
            .map(|it| self.wiring.resolve(it))
            .collect();
        let settings = InboxSettings {
            on_entry: Some(on_entry),
            policy: plan.reset,
            notify,
            logs: self.site.logs.clone(),
            limits: self.site.limits,
        };
        let inbox = Inbox::open_with(data_dir.path(), settings, &self.stop)?;
        let corrections = self.site.corrections(&self.ways_for_commands())?;
        inbox.follow_specs(&self.site.hash().to_string(), corrections);
        Ok(inbox)
    }

    /// What the handler needs to lead a reload.
    pub(super) fn lead(&self, inbox: Arc<Inbox>) -> Result<Lead, StartError> {
        let alone = self
            .site
            .monitors
            .iter()
            .filter(|it| it.inside.is_none() && !self.site.is_replicated(&it.name));
        let controls = self
            .site
            .interceptors
            .iter()
            .map(|it| Port::Control(it.name.clone()));
        let others = alone
            .map(|it| it.port())
            .chain(controls)
            .filter(|it| !self.runs(it.owner()));
        // On a cluster a part needs no address of its own.
        let (others, unaddressed): (Vec<_>, Vec<_>) =
            others.partition(|it| self.room().is_none() || self.addresses.contains_key(it));
        // Without local monitors, they have nothing to reload.
        let has_files = self
            .site
            .monitors
            .iter()
            .any(|it| !self.site.is_replicated(&it.name));
        let way = |port: Port| Ok((port.owner().to_owned(), self.endpoint(HANDLER, port)?));
        Ok(Lead {
            inbox,
            interceptors: self.ways_for_commands(),
            other_processes: others
                .into_iter()
                .map(way)
                .collect::<Result<_, StartError>>()?,
            unaddressed: unaddressed
                .iter()
                .filter(|_| has_files)
                .map(|it| it.owner().to_owned())
                .collect(),
        })
    }

    /// To each interceptor whose address is known.
    fn ways_for_commands(&self) -> HashMap<String, Endpoint> {
        let ways = self.site.guards().filter_map(|plan| {
            let url = self.url(Port::Traffic(plan.name.clone())).ok()?;
            let tls = self.tls(self.site.tls.commands.as_ref());
            Some((plan.name.clone(), Endpoint { url, tls }))
        });
        ways.collect()
    }

    pub(super) fn handler(&self, inbox: Arc<Inbox>) -> Result<Arc<Handler>, StartError> {
        let mut parts = Parts::default();
        for plan in &self.site.monitors {
            let part = self.part(&self.monitors, &plan.name, plan.port())?;
            parts.monitors.push(part);
        }
        for plan in &self.site.interceptors {
            let port = Port::Control(plan.name.clone());
            let part = self.part(&self.interceptors, &plan.name, port)?;
            parts.interceptors.push(part);
        }
        let mut devices = self.site.handler.devices.clone();
        // A site that only watches leaves its devices alone.
        devices.retain(|_| self.site.interceptors.iter().any(|it| !it.shadow));
        for (device, files) in devices.iter_mut().zip(&self.site.tls.devices) {
            device.tls = self.tls(files.as_ref());
            device.url = self.wiring.resolve(&device.url);
        }
        Ok(Handler::start(inbox, parts, devices, &self.stop))
    }

    fn part<T: Part + 'static>(
        &self,
        started: &HashMap<&str, Arc<T>>,
        name: &str,
        port: Port,
    ) -> Result<Arc<dyn Part>, StartError> {
        Ok(match (started.get(name), self.room()) {
            (Some(part), _) => part.clone(),
            (None, Some((cluster, room))) if self.site.is_replicated(name) => {
                cluster.replicated_monitor(room, name)
            }
            (None, Some((cluster, room))) => cluster.part(room, name),
            (None, None) => Arc::new(RemotePart::new(name, self.endpoint(HANDLER, port)?)),
        })
    }
}
