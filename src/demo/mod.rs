//! The operating-room scenario: the shipped site, with simulated devices, on free loopback ports.

mod room;
mod stage;
mod story;

pub(crate) use room::Room;
pub(crate) use stage::{Stage, Stop};
pub(crate) use story::play;
