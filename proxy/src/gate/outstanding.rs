//! The requests that the next interceptor may not have seen yet.

use std::collections::BTreeSet;
use std::sync::Mutex;

use interlock_handler_service::{Incarnation, lock};

use super::Lineage;

/// Has one entry for each exchange that waits for its answer.
pub(crate) struct Outstanding {
    run: Incarnation,
    seqs: Mutex<BTreeSet<u64>>,
}

/// Dropped at the answer or the failure, so that no later request waits for this one.
pub(crate) struct Sent<'a> {
    among: &'a Outstanding,
    pub(crate) lineage: Lineage,
}

impl Outstanding {
    pub(crate) fn new() -> Self {
        Self {
            run: Incarnation::random(),
            seqs: Mutex::default(),
        }
    }

    /// To be called during the request's turn, so in the order of `seq`.
    pub(crate) fn add(&self, seq: u64) -> Sent<'_> {
        let mut seqs = lock(&self.seqs);
        let (run, after) = (self.run, seqs.last().copied().unwrap_or(0));
        seqs.insert(seq);
        Sent {
            among: self,
            lineage: Lineage { run, seq, after },
        }
    }
}

impl Drop for Sent<'_> {
    fn drop(&mut self) {
        lock(&self.among.seqs).remove(&self.lineage.seq);
    }
}
