//! Checks the `cluster` and the `rooms` of a site file.

use std::path::{Path, PathBuf};

use interlock_cluster::{Credentials, RoomId, Settings, TlsPaths};
use interlock_spec::{Source, yaml};

use super::Loader;
use crate::site::Site;
use crate::site::cluster::{ClusterFile, ClusterPlan, RoomPlan, Scope};
use crate::site::file::{Monitor, Route, Text, Transport};

const USUAL_REPLICAS: usize = 3;

impl<'a> Loader<'a> {
    fn routes_to(&self, monitor: &'a Monitor) -> impl Iterator<Item = &'a Route> + use<'a> {
        let routes = self.file.interceptors.iter().flat_map(|it| &it.routes);
        routes.filter(|it| it.monitor.value == monitor.name.value)
    }

    /// One route by NATS moves the monitor to the cluster, for all who call it.
    pub(super) fn is_replicated(&self, monitor: &'a Monitor) -> bool {
        self.routes_to(monitor)
            .any(|it| it.transport == Transport::Nats)
    }

    pub(super) fn cluster(&mut self, only: Option<&str>) -> Option<ClusterPlan> {
        let file = self.file;
        let replicated = Vec::from_iter(file.monitors.iter().filter(|it| self.is_replicated(it)));
        replicated.iter().for_each(|it| self.check_replicated(it));
        let Some(written) = &file.cluster else {
            if let Some(name) = replicated.first().map(|it| &it.name).or(file.rooms.first()) {
                self.mistake(
                    name,
                    "this needs a `cluster`",
                    "add `cluster: {servers: [nats://HOST:4222]}`",
                );
            }
            return None;
        };
        let settings = self.settings(&written.value, only.unwrap_or("site"));
        if let Some(first) = file.rooms.first() {
            if !file.interceptors.is_empty() || !file.monitors.is_empty() {
                self.mistake(
                    first,
                    "a file with `rooms` has no interceptors or monitors",
                    "give them a site file of their own, and list that",
                );
            }
            return Some(ClusterPlan {
                settings,
                scope: Scope::Hospital(self.rooms(only)),
            });
        }
        if replicated.is_empty() {
            self.mistake(
                &written.value.servers,
                "no route uses the cluster",
                "write `transport: nats` on the routes to a central monitor",
            );
        } else if file.vitals.is_some() {
            self.mistake(
                &written.value.servers,
                "`vitals` are kept on one machine, and a room's handler moves",
                "give them a site file of their own",
            );
        }
        let id = match (&written.value.room, &file.room) {
            (Some(id), _) => RoomId::parse(&id.value),
            (None, name) => name.as_ref().and_then(|it| RoomId::of_name(&it.value)),
        };
        if id.is_none() {
            let hint =
                "add `room: ID` under `cluster`, of up to 64 small letters, digits, `-` and `_`";
            self.mistake(
                &written.value.servers,
                "this room has no id in the cluster",
                hint,
            );
        }
        let bundle = std::mem::take(&mut self.bundle);
        Some(ClusterPlan {
            settings,
            scope: Scope::Room(RoomPlan { id: id?, bundle }),
        })
    }

    fn check_replicated(&mut self, monitor: &'a Monitor) {
        let name = &monitor.name.value;
        if let Some(host) = &monitor.inside {
            self.mistake(
                host,
                "a monitor on the cluster is inside no interceptor",
                "remove this, or `transport: nats`",
            );
        }
        for route in self
            .routes_to(monitor)
            .filter(|it| it.transport == Transport::Http)
        {
            self.mistake(
                &route.monitor,
                format!("another route reaches `{name}` by NATS"),
                "write `transport: nats` here too",
            );
        }
        for ecg in self.file.ecgs.iter().filter(|it| it.monitor.value == *name) {
            self.mistake(
                &ecg.monitor,
                "an ECG needs its monitor in its own process",
                "give it one that is not on the cluster",
            );
        }
    }

    /// Its files are read when it connects, since each part has only its own.
    fn settings(&mut self, written: &ClusterFile, part: &str) -> Settings {
        let folder = self.folder;
        let path = |it: &Text| -> PathBuf { folder.join(it.value.replace("{name}", part)) };
        let hint = "write each as nats://HOST:PORT or tls://HOST:PORT, with no user or password";
        let is_address = |it: &str| {
            ["nats://", "tls://"]
                .iter()
                .filter_map(|scheme| it.strip_prefix(scheme))
                .any(|it| !it.is_empty() && !it.contains(['@', '/', ' ']))
        };
        for server in written
            .servers
            .value
            .iter()
            .filter(|it| !is_address(&it.value))
        {
            self.mistake(server, "this is no address of a NATS server", hint);
        }
        if written.servers.value.is_empty() {
            self.mistake(&written.servers, "the cluster has no servers", hint);
        }
        if let Some(replicas) = written
            .replicas
            .as_ref()
            .filter(|it| ![1, 3, 5].contains(&it.value))
        {
            self.mistake(
                replicas,
                "a log has 1, 3 or 5 replicas",
                "with 3 it outlives the loss of one server",
            );
        }
        let credentials = match (&written.credentials, &written.user, &written.password_file) {
            (None, None, None) => None,
            (Some(file), None, None) => Some(Credentials::File(path(file))),
            (None, Some(user), Some(file)) => Some(Credentials::Password {
                user: user.value.replace("{name}", part),
                file: path(file),
            }),
            (Some(at), ..) | (_, Some(at), _) | (.., Some(at)) => {
                self.mistake(
                    at,
                    "this needs either `credentials`, or `user` and `password_file`",
                    "`credentials` is a file from `nsc`",
                );
                None
            }
        };
        let tls = written.tls.as_ref().map(|tls| {
            let (certificate, key) = (tls.value.certificate.as_ref(), tls.value.key.as_ref());
            if certificate.is_some() != key.is_some() {
                self.mistake(
                    tls,
                    "a `certificate` and its `key` go together",
                    "give both, or neither",
                );
            }
            TlsPaths {
                trust: tls.value.trust.as_ref().map(path),
                identity: certificate.map(path).zip(key.map(path)),
            }
        });
        Settings {
            servers: written
                .servers
                .value
                .iter()
                .map(|it| it.value.clone())
                .collect(),
            replicas: written
                .replicas
                .as_ref()
                .map_or(USUAL_REPLICAS, |it| it.value),
            tls,
            credentials,
        }
    }

    fn rooms(&mut self, only: Option<&str>) -> Vec<Site> {
        let mut rooms: Vec<Site> = Vec::new();
        for name in &self.file.rooms {
            let Some(site) = self.room(name, only) else {
                continue;
            };
            match site.room().map(|it| &it.id) {
                None => self.mistake(
                    name,
                    "this room is not on the cluster",
                    "give it `cluster`, and `transport: nats`",
                ),
                Some(id)
                    if rooms
                        .iter()
                        .any(|it| it.room().is_some_and(|it| it.id == *id)) =>
                {
                    self.mistake(
                        name,
                        format!("another room has the id `{id}`"),
                        "change its `room`",
                    );
                }
                Some(_) => rooms.push(site),
            }
        }
        rooms
    }

    fn room(&mut self, name: &Text, only: Option<&str>) -> Option<Site> {
        let (bytes, path) = (self.read_file(name)?, self.folder.join(&name.value));
        let source = Source::decode(&path.to_string_lossy(), &bytes)
            .map_err(|it| self.in_specs.push(it))
            .ok()?;
        if yaml::has_key(&source, &["rooms"]) {
            self.mistake(
                name,
                "this file lists rooms itself",
                "list each room's own site file",
            );
            return None;
        }
        let loaded = Site::load_for(
            only,
            &source,
            path.parent().unwrap_or(Path::new("")),
            self.read,
            self.solver,
        );
        loaded.map_err(|it| self.in_specs.extend(it.0)).ok()
    }
}
