//! Hosts monitors and steps them all or nothing.
//!
//! An interceptor holds a [`Link`] to each [`MonitorService`]. It proposes a message on all its
//! links, and then tells each whether the message was delivered. A service that cannot learn
//! what happened halts the rules concerned. Its journal lets it go on after a crash.

mod book;
mod export;
mod gauges;
mod ledger;
mod link;
mod protocol;
mod rules;
mod service;
#[cfg(test)]
mod tests;
mod transport;
mod understudy;

pub use export::{ExportError, Exported, Selection, export};
pub use link::{Ballot, Hurry, Link, Patience, Standing, Unavailable};
pub use protocol::{Objection, Request, Sighting, Terms, Unparsed, Vote};
pub use rules::{Filter, LiveRules, Read, Rules};
pub use service::MonitorService;
pub use transport::{Transport, Wire, answer_json, monitor_routes};
pub use understudy::Understudy;
