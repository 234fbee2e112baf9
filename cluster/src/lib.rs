//! Replicated monitors and shared handlers on NATS JetStream.
//!
//! Invariant: a monitor answers only after the room's log has taken a write of its own that follows
//! the call, at the place where that monitor believes the log to end. So a verdict that counts
//! rests on the whole log. Leases and heartbeats decide only who tries.

mod bundle;
mod connection;
mod entries;
mod leader;
mod log;
mod names;
mod overview;
mod receipt;
mod registry;
mod requests;
mod rollout;
mod roster;
mod sidecar;
mod steward;
mod stream;

pub use bundle::{Bundle, MonitorSpecs, RuleSet};
pub use connection::{Cluster, Credentials, Settings, TlsPaths};
pub use entries::Consumer;
pub use leader::Leadership;
pub use names::{MemberId, Role, RoomId};
pub use overview::{HandlerReport, LeaderReport, RoomReport};
pub use rollout::Rollout;
pub use steward::Job;

use std::fmt;

#[derive(Debug, thiserror::Error)]
pub enum ClusterError {
    #[error("NATS: {0}")]
    Nats(String),
    #[error("another process has written there first")]
    Fenced,
    #[error("{0} was written by a newer release; upgrade this process")]
    Newer(String),
    #[error("the published specs cannot be used: {0}")]
    Specs(String),
    #[error("{0}")]
    Other(String),
}

impl ClusterError {
    fn nats(error: impl fmt::Display) -> Self {
        Self::Nats(error.to_string())
    }

    pub fn other(error: impl fmt::Display) -> Self {
        Self::Other(error.to_string())
    }
}
