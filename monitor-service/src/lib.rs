//! Hosts monitors and steps them all or nothing.
//!
//! An interceptor holds a [`Link`] to each [`MonitorService`]. It proposes a message on all its
//! links, and then tells each whether the message was delivered. A service that cannot learn
//! what happened halts the rules concerned.

mod ledger;
mod link;
mod protocol;
mod rules;
mod service;
#[cfg(test)]
mod tests;
mod transport;

pub use link::{Ballot, Hurry, Link, Patience, Standing, Unavailable};
pub use protocol::{Objection, Sighting, Vote};
pub use rules::{Filter, Rules};
pub use service::MonitorService;
pub use transport::{Transport, monitor_routes};
