//! Rooms, processes, and their subjects. `deploy/cluster` grants rights by these subjects.

use std::fmt;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

/// It can stand in a subject, a stream's name, a key and a path.
#[derive(Clone, Debug, Deserialize, Eq, Hash, Ord, PartialEq, PartialOrd, Serialize)]
pub struct RoomId(Arc<str>);

impl RoomId {
    pub fn parse(text: &str) -> Option<Self> {
        let is_allowed =
            |it: char| it.is_ascii_lowercase() || it.is_ascii_digit() || matches!(it, '-' | '_');
        ((1..=64).contains(&text.len()) && text.chars().all(is_allowed)).then(|| Self(text.into()))
    }

    /// `Operating room 1` gives `operating-room-1`.
    pub fn of_name(name: &str) -> Option<Self> {
        Self::parse(
            &Vec::from_iter(name.split_whitespace())
                .join("-")
                .to_lowercase(),
        )
    }

    pub(crate) fn subject(&self, rest: &str) -> String {
        format!("interlock.room.{self}.{rest}")
    }

    pub(crate) fn stream(&self) -> String {
        format!("interlock-{self}")
    }
}

impl fmt::Display for RoomId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.0)
    }
}

/// One run of a process: its host, its process id, and a random part.
#[derive(Clone, Debug, Deserialize, Eq, Hash, Ord, PartialEq, PartialOrd, Serialize)]
pub struct MemberId(pub(crate) Arc<str>);

impl MemberId {
    pub(crate) fn own() -> Self {
        let system = rustix::system::uname();
        let (host, process) = (system.nodename().to_string_lossy(), std::process::id());
        Self(format!("{host}/{process}/{:04x}", fastrand::u16(..)).into())
    }

    pub fn process(&self) -> Option<u32> {
        self.0.rsplit('/').nth(1)?.parse().ok()
    }
}

impl fmt::Display for MemberId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.0)
    }
}

#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Role {
    Monitor,
    Handler,
}

impl fmt::Display for Role {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Monitor => "monitor",
            Self::Handler => "handler",
        })
    }
}
