//! What follows a verdict: the log, users' handlers, corrective commands and resets.
//!
//! Interceptors and monitor services send an [`Entry`] through a [`Reporter`] to the [`Inbox`].
//! The [`Handler`] reaches them in turn as [`Part`]s, to reset the site. All services depend on
//! this crate, so it also holds what they share: the clock, epochs, line files and HTTP.

mod answer;
pub mod audit;
mod clerk;
mod clock;
mod correction;
mod courier;
mod data_dir;
mod device;
mod entry;
mod handler;
pub mod http;
mod inbox;
mod limits;
mod line_file;
mod logs;
mod metrics;
mod outbox;
mod overrides;
mod part;
mod phase;
mod probes;
mod reporter;
mod routes;
mod secret;
mod spool;
pub mod store;
#[cfg(test)]
mod tests;

pub use clock::{Clock, Epoch, Incarnation, between, later};
pub use correction::{Correction, Target, never_blocks};
pub use courier::Courier;
pub use data_dir::{DataDir, DataDirError, private_file};
pub use device::{Device, SafeStateMessage, UnusableMessage};
pub use entry::{
    Cause, CorrectionNote, Entry, EntryKind, Origin, StatedFact, VITALS_SERVICE, Witness,
};
pub use handler::{
    HaltedRule, Handler, LinkStatus, OverrideStatus, Parts, ResetFailed, SiteState, SiteStatus,
};
pub use inbox::{EntryHook, Inbox, InboxSettings, ResetPolicy};
pub use limits::Limits;
pub use line_file::{FileError, LineFile};
pub use logs::{LOG_FILE, LogSettings, LogsError, Mask, NewerFormat, Rotation};
pub use metrics::{Counter, InterceptorMetrics, Metrics, Outcome, Samples};
pub use overrides::{Override, Overrides};
pub use part::{Command, Contact, Part, PartStatus, RemotePart, part_routes};
pub use phase::{Phase, SitePhase, Traffic};
pub use probes::probe_routes;
pub use reporter::Reporter;
pub use routes::{STATUS_PATH, handler_routes, request_reset};
pub use secret::{BadSecret, Secret, random_bytes, sha256};
pub use spool::Spool;

use std::sync::{Mutex, MutexGuard, PoisonError};

/// Locks even after a panic elsewhere: the way to the safe state must stay open.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
