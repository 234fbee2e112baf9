//! The demo's scenarios: shipped sites, with simulated devices, on free loopback ports.

mod interlocks;
mod pacemaker;
mod playground;
mod replicas;
mod room;
mod setup;
mod stage;
mod story;
pub(crate) mod vitals;
mod ward;

pub(crate) use interlocks::play_interlocks;
pub(crate) use pacemaker::play_pacemaker;
pub(crate) use room::Room;
pub(crate) use stage::{Stage, Stop};
pub(crate) use story::play;
pub(crate) use ward::Ward;
