//! Checks that the handler can get each corrective command to its device.

use std::collections::BTreeSet;

use interlock_handler_service::http::Url;
use interlock_handler_service::http::tls::ClientCertificates;
use interlock_spec::{Command, Diagnostic, suggest, yaml};

use super::Loader;
use crate::site::corrections::commands_of;
use crate::site::file::Text;
use crate::site::{InterceptorPlan, Site};

impl Loader<'_> {
    /// Gives the warnings. It needs a site without other mistakes, which lines up with its file.
    pub(super) fn corrections(&mut self, site: &Site, has_all_files: bool) -> Vec<Diagnostic> {
        let (mut warnings, mut targets) = (Vec::new(), BTreeSet::new());
        let paths = self.file.monitors.iter().flat_map(|it| &it.specs);
        let specs = site.monitors.iter().flat_map(|it| &it.rules.specs);
        for (path, spec) in paths.zip(specs) {
            let mut seen = BTreeSet::new();
            for (_, command) in commands_of(spec).filter(|(_, it)| seen.insert(&it.name)) {
                match site.target_of(command) {
                    Some(target) => {
                        targets.insert(&target.name);
                        warnings.extend(refusable(site, command, target, path));
                    }
                    None => self.no_target(site, command, path),
                }
            }
        }
        for (written, plan) in self.file.interceptors.iter().zip(&site.interceptors) {
            let server = site.tls.clients.get(&plan.name);
            let Some(server) = server.filter(|_| targets.contains(&plan.name)) else {
                continue;
            };
            let client = site.tls.commands.clone().unwrap_or_default();
            let hint = "set `certificate`, `key` and `trust` in the handler's `tls`";
            let url = Url::of(plan.listen);
            if server.client_certificates == ClientCertificates::Required
                && client.identity.is_none()
            {
                let message = "the handler has no certificate for its commands to this interceptor";
                self.mistake(&written.name, message, hint);
            } else if has_all_files && let Err(why) = client.rehearse(server, &url, self.read) {
                let message =
                    format!("the handler's commands would not get through TLS here; {why}");
                let warning = Diagnostic::warning("command-unreachable", message);
                warnings.push(warning.at(yaml::span(&written.name)).hint(hint));
            }
        }
        warnings
    }

    fn no_target(&mut self, site: &Site, command: &Command, spec: &Text) {
        let name = &command.name;
        let Some(device) = &command.device else {
            let message = format!("command `{name}` does not say which `device` it is for");
            let hint = "that may be left out only in a site with one service-side interceptor";
            return self.mistake(spec, message, hint);
        };
        let message =
            format!("command `{name}` is for `{device}`, which is no service-side interceptor");
        let hint = suggest(device, site.guards().map(|it| it.name.as_str()));
        self.mistake(spec, message, hint);
    }
}

fn refusable(
    site: &Site,
    command: &Command,
    target: &InterceptorPlan,
    spec: &Text,
) -> Option<Diagnostic> {
    site.may_refuse(command, target).then(|| {
        let (name, device) = (&command.name, &target.name);
        let message =
            format!("a rule, a halt or a reset could refuse command `{name}` at `{device}`");
        Diagnostic::warning("command-refusable", message)
            .at(yaml::span(spec))
            .hint(format!(
                "add it to `never_block` in a spec that `{device}` routes to"
            ))
    })
}
