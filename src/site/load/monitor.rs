//! Checks the `monitors` of a site file.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use interlock_cluster::MonitorSpecs;
use interlock_monitor_service::Rules;
use interlock_spec::{Source, Spec};

use super::Loader;
use crate::files;
use crate::site::MonitorPlan;
use crate::site::file::{Interceptor, Monitor, Text};

impl<'a> Loader<'a> {
    pub(super) fn monitor(&mut self, monitor: &'a Monitor) -> MonitorPlan {
        if let Some(host) = &monitor.inside {
            let interceptors = &self.file.interceptors;
            self.find("interceptor", host, interceptors, |it| &it.name);
            if let Some(listen) = &monitor.listen {
                let message = "a monitor inside an interceptor has no address of its own";
                let hint = "it is reached at that interceptor's `control` address";
                self.mistake(listen, message, hint);
            }
        }
        self.check_callers(monitor);
        let is_replicated = self.is_replicated(monitor);
        if is_replicated {
            let specs = monitor
                .specs
                .iter()
                .map(|it| self.folder.join(&it.value))
                .collect();
            let filter = monitor.filter.as_ref().map(|it| it.value.clone());
            self.bundle
                .monitors
                .insert(monitor.name.value.clone(), MonitorSpecs { specs, filter });
            self.bundle.namespaces = self.file.namespaces.clone();
        }
        MonitorPlan {
            name: monitor.name.value.clone(),
            rules: Rules {
                specs: self.specs(monitor, is_replicated),
                filter: self.filter(monitor.filter.as_ref()),
            },
            listen: monitor
                .listen
                .as_ref()
                .filter(|_| !is_replicated)
                .and_then(|text| self.listen(text)),
            inside: monitor.inside.as_ref().map(|host| host.value.clone()),
        }
    }

    fn check_callers(&mut self, monitor: &Monitor) {
        let name = &monitor.name.value;
        let calls = |it: &&Interceptor| it.routes.iter().any(|to| to.monitor.value == *name);
        let callers = self.file.interceptors.iter().filter(calls);
        let shadows: BTreeSet<bool> = callers.map(|caller| caller.shadow).collect();
        if shadows.is_empty() && !self.file.ecgs.iter().any(|it| it.monitor.value == *name) {
            let message = format!("no route leads to `{name}`, so its rules guard nothing");
            let hint = format!("add `- monitor: {name}` to an interceptor's `routes`");
            self.mistake(&monitor.name, message, hint);
        } else if shadows.len() > 1 {
            let message = format!("`{name}` serves interceptors both in and out of shadow mode");
            let hint =
                "a rule that shadow traffic halts would block real traffic: use two monitors";
            self.mistake(&monitor.name, message, hint);
        }
    }

    fn specs(&mut self, monitor: &Monitor, is_replicated: bool) -> Vec<Arc<Spec>> {
        if monitor.specs.is_empty() {
            let hint = "list at least one file under `specs`";
            self.mistake(&monitor.name, "this monitor has no spec", hint);
        }
        let mut rule_ids = BTreeSet::new();
        let mut specs = Vec::new();
        for path in &monitor.specs {
            let files = RefCell::default();
            let Some(spec) = self.spec(path, &files) else {
                continue;
            };
            for (path, bytes) in files.take().iter().filter(|_| is_replicated) {
                self.bundle.add_file(path, bytes);
            }
            for id in spec.rule_ids() {
                if !rule_ids.insert(id.to_owned()) {
                    let message = format!("this monitor already has a rule `{id}`");
                    self.mistake(path, message, "rename the rule, or list the spec once");
                }
            }
            specs.push(Arc::new(spec));
        }
        specs
    }

    /// Notes each file that it reads in `files`.
    fn spec(&mut self, name: &Text, files: &RefCell<Vec<(PathBuf, Vec<u8>)>>) -> Option<Spec> {
        let path = self.folder.join(&name.value);
        let within = files::within(self.limits.spec_bytes, self.read);
        let read = |path: &Path| {
            within(path).inspect(|it| files.borrow_mut().push((path.into(), it.clone())))
        };
        let note = |error| {
            let message = format!("cannot read {}: {error}", path.display());
            self.mistake(name, message, "a path is relative to the site file");
        };
        let bytes = read(&path).map_err(note).ok()?;
        let spec = Source::decode(&path.to_string_lossy(), &bytes)
            .and_then(|it| Spec::load(&it, &path, &read, self.solver));
        spec.map_err(|mistakes| self.in_specs.push(mistakes)).ok()
    }
}
