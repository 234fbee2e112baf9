//! A site on NATS: one room, or a hospital that lists its rooms.

mod launch;
mod office;

use std::sync::Arc;

use interlock_cluster::{Bundle, Leadership, RoomId, RuleSet, Settings};
use interlock_spec::yaml::Spanned;
use serde::Deserialize;

use super::Site;
use super::file::Text;
pub(crate) use launch::Launched;

/// What `--only` calls the monitors of all a hospital's rooms.
pub(crate) const MONITORS: &str = "monitors";

/// `{name}` in a path or in `user` stands for the part's name.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct ClusterFile {
    pub(super) servers: Spanned<Vec<Text>>,
    pub(super) room: Option<Text>,
    pub(super) replicas: Option<Spanned<usize>>,
    pub(super) tls: Option<Spanned<ClusterTls>>,
    pub(super) credentials: Option<Text>,
    pub(super) user: Option<Text>,
    pub(super) password_file: Option<Text>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct ClusterTls {
    pub(super) trust: Option<Text>,
    pub(super) certificate: Option<Text>,
    pub(super) key: Option<Text>,
}

#[derive(Clone)]
pub(crate) struct ClusterPlan {
    pub(crate) settings: Settings,
    pub(super) scope: Scope,
}

#[derive(Clone)]
pub(super) enum Scope {
    Room(RoomPlan),
    Hospital(Vec<Site>),
}

#[derive(Clone)]
pub(crate) struct RoomPlan {
    pub(crate) id: RoomId,
    /// Its monitors are the replicated ones.
    pub(crate) bundle: Bundle,
}

impl Site {
    pub(crate) fn room(&self) -> Option<&RoomPlan> {
        match &self.cluster.as_ref()?.scope {
            Scope::Room(room) => Some(room),
            Scope::Hospital(_) => None,
        }
    }

    /// A hospital's, or else itself if it is on a cluster.
    pub(crate) fn rooms(&self) -> Vec<(&Site, &RoomPlan)> {
        let sites = match self.cluster.as_ref().map(|it| &it.scope) {
            Some(Scope::Hospital(rooms)) => &rooms[..],
            _ => std::slice::from_ref(self),
        };
        sites
            .iter()
            .filter_map(|it| Some((it, it.room()?)))
            .collect()
    }

    pub(crate) fn name(&self) -> &str {
        &self.alerts.room
    }

    pub(crate) fn is_replicated(&self, monitor: &str) -> bool {
        self.room()
            .is_some_and(|it| it.bundle.monitors.contains_key(monitor))
    }

    /// As the site file has them.
    pub(crate) fn replicated_rules(&self) -> RuleSet {
        let monitors = self
            .monitors
            .iter()
            .filter(|it| self.is_replicated(&it.name));
        RuleSet(
            monitors
                .map(|it| (it.name.clone(), Arc::new(it.rules.clone())))
                .collect(),
        )
    }

    fn leadership(&self, room: &RoomPlan) -> Leadership {
        Leadership {
            room: room.id.clone(),
            monitors: room
                .bundle
                .monitors
                .keys()
                .map(|it| (it.clone(), self.is_in_shadow(it)))
                .collect(),
            limits: self.limits,
            specs: (self.replicated_rules(), room.bundle.clone()),
        }
    }
}
