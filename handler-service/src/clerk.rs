//! What one process knows about its own reporting.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use crate::outbox::LossNotice;
use crate::{Cause, Clock, Entry, Epoch, Incarnation, Metrics, Origin};

/// Gives one process's entries their ids, and makes those that are about reporting itself.
pub(crate) struct Clerk {
    pub(crate) metrics: Metrics,
    origin: Origin,
    clock: Clock,
    incarnation: Incarnation,
    issued: AtomicU64,
    epoch: AtomicU64,
}

impl Clerk {
    pub(crate) fn new(service: &str) -> Arc<Self> {
        Arc::new(Self {
            metrics: Metrics::default(),
            origin: Origin {
                service: service.into(),
                shadow: false,
            },
            clock: Clock::start(),
            incarnation: Incarnation::random(),
            issued: AtomicU64::new(0),
            epoch: AtomicU64::new(Epoch::FIRST.0),
        })
    }

    /// The latest epoch of any entry so far.
    pub(crate) fn epoch(&self) -> Epoch {
        Epoch(self.epoch.load(Ordering::SeqCst))
    }

    pub(crate) fn reach(&self, epoch: Epoch) {
        self.epoch.fetch_max(epoch.0, Ordering::SeqCst);
    }

    pub(crate) fn register(&self, mut entry: Entry) -> Entry {
        self.reach(entry.epoch);
        if entry.id.is_empty() {
            let number = self.issued.fetch_add(1, Ordering::Relaxed) + 1;
            entry.id = format!("{}-{number}", self.incarnation);
        }
        entry
    }

    pub(crate) fn entry(&self, cause: Cause, message: String) -> Entry {
        let (now, epoch) = (self.clock.now(), self.epoch());
        self.register(self.origin.entry(cause, message, now, epoch))
    }

    pub(crate) fn loss_notice(self: &Arc<Self>) -> LossNotice {
        let clerk = Arc::clone(self);
        Box::new(move |count| {
            let message =
                format!("{count} entries are lost, since their receiver did not take them in time");
            clerk.entry(Cause::EntriesLost, message)
        })
    }
}
