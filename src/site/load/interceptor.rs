//! Checks the `interceptors` of a site file.

use std::time::Duration;

use interlock_handler_service::http::Url;
use interlock_proxy::{Mode, Route, Side, Timeouts};

use super::Loader;
use crate::site::file::{self, Interceptor, Text, Transport};
use crate::site::values::{leads_to, parse_address, parse_timeout, parse_upstream};
use crate::site::{InterceptorPlan, RoutePlan, UpstreamPlan};

/// A verdict waits for the disks of other machines.
const CLUSTER_TIMEOUT: Duration = Duration::from_millis(250);

impl Loader<'_> {
    pub(super) fn interceptor(&mut self, interceptor: &Interceptor) -> Option<InterceptorPlan> {
        let listen = self.listen(&interceptor.listen);
        let control = interceptor.control.as_ref().and_then(|at| self.listen(at));
        let upstream = self.upstream(interceptor);
        let discovery = self.discovery(interceptor, listen, upstream.as_ref());
        let routes = interceptor.routes.iter().map(|it| self.route(it)).collect();
        let timeouts = self.timeouts(interceptor);
        let callbacks = self.callbacks(&interceptor.callbacks);
        self.check_record(interceptor);
        Some(InterceptorPlan {
            name: interceptor.name.value.clone(),
            listen: listen?,
            control,
            side: interceptor.side,
            upstream: upstream?,
            discovery,
            routes,
            record: (interceptor.record.as_ref()).map(|path| self.folder.join(&path.value)),
            shadow: interceptor.shadow,
            timeouts,
            callbacks,
        })
    }

    fn upstream(&mut self, interceptor: &Interceptor) -> Option<UpstreamPlan> {
        let hint = "write the service's address, such as http://127.0.0.1:8080/service";
        let written = interceptor.upstream.as_ref();
        let url = written.and_then(|text| self.parse(text, parse_upstream, hint));
        if let (Some(text), Some(url)) = (written, &url)
            && listens_at(interceptor, url)
        {
            self.mistake(text, "the interceptor would call itself", hint);
        }
        let Some(name) = &interceptor.to_interceptor else {
            if written.is_none() {
                let hint = "add `upstream: URL`, or `to_interceptor: NAME`";
                self.mistake(&interceptor.name, "this interceptor leads nowhere", hint);
            }
            return url.map(UpstreamPlan::Device);
        };
        let interceptors = &self.file.interceptors;
        let next = self.find("interceptor", name, interceptors, |it| &it.name)?;
        if (interceptor.side, next.side) != (Side::Client, Side::Service) {
            let message = "stamps travel from a client's interceptor to a service's";
            let hint = format!(
                "set `side: client` here, and `side: service` on `{}`",
                name.value
            );
            self.mistake(name, message, hint);
        }
        Some(UpstreamPlan::Interceptor {
            name: name.value.clone(),
            via: url,
        })
    }

    fn route(&mut self, route: &file::Route) -> RoutePlan {
        let (file, over_http) = (self.file, route.transport == Transport::Http);
        let monitor = self.find("monitor", &route.monitor, &file.monitors, |it| &it.name);
        if let Some(monitor) = monitor.filter(|_| over_http) {
            let is_host = |it: &&Interceptor| {
                (monitor.inside.as_ref()).is_some_and(|host| host.value == it.name.value)
            };
            let host = file.interceptors.iter().find(is_host);
            if host.map_or(&monitor.listen, |host| &host.control).is_none() {
                let message = "this route uses HTTP, but the monitor has no address";
                let hint = "give it `listen`, or the interceptor that it is inside `control`";
                self.mistake(&route.monitor, message, hint);
            }
        }
        if let Some(written) = route
            .on_failure
            .as_ref()
            .filter(|_| route.mode == Mode::Copy)
        {
            let message = "a copied message waits for no monitor, so it has no `on_failure`";
            self.mistake(written, message, "remove it, or write `mode: hold`");
        }
        RoutePlan {
            monitor: route.monitor.value.clone(),
            route: Route {
                filter: self.filter(route.filter.as_ref()),
                mode: route.mode,
                on_failure: route
                    .on_failure
                    .as_ref()
                    .map(|it| it.value)
                    .unwrap_or_default(),
            },
            over_http,
        }
    }

    fn timeouts(&mut self, interceptor: &Interceptor) -> Timeouts {
        let (written, mut default) = (&interceptor.timeouts, Timeouts::default());
        let mut replicated = self
            .file
            .monitors
            .iter()
            .filter(|it| self.is_replicated(it));
        if replicated.any(|monitor| {
            interceptor
                .routes
                .iter()
                .any(|it| it.monitor.value == monitor.name.value)
        }) {
            default.monitor = CLUSTER_TIMEOUT;
        }
        let mut timeout = |text: &Option<Text>, default: Duration| {
            let hint = "write a whole number and a unit, such as 250ms or 2s";
            let parsed = text
                .as_ref()
                .and_then(|it| self.parse(it, parse_timeout, hint));
            parsed.unwrap_or(default)
        };
        Timeouts {
            monitor: timeout(&written.monitor, default.monitor),
            stop: timeout(&written.stop, default.stop),
            upstream: timeout(&written.upstream, default.upstream),
        }
    }

    fn check_record(&mut self, interceptor: &Interceptor) {
        let Some(path) = &interceptor.record else {
            return;
        };
        let all = self.file.interceptors.iter();
        let earlier = all.take_while(|&other| !std::ptr::eq(other, interceptor));
        let mut their_paths = earlier.filter_map(|other| other.record.as_ref());
        if their_paths.any(|theirs| theirs.value == path.value) {
            let message = "another interceptor records to this file";
            self.mistake(path, message, "give each its own file");
        }
    }
}

pub(super) fn listens_at(interceptor: &Interceptor, url: &Url) -> bool {
    parse_address(&interceptor.listen.value).is_ok_and(|listen| leads_to(url, listen))
}
