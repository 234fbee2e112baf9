//! The alerts that wait for one channel. Time is an argument.
//!
//! Invariant: the alerts of one incident leave in order. Otherwise the most urgent goes first,
//! and one that keeps failing lets the others by.

use std::cmp::Reverse;
use std::collections::HashSet;
use std::sync::Arc;
use std::time::Duration;

use interlock_logic::Priority;
use tokio::time::Instant;

use crate::State;
use crate::alert::Alert;

const FIRST_PAUSE: Duration = Duration::from_millis(50);
const LONGEST_PAUSE: Duration = Duration::from_secs(2);

pub(super) fn pause_after(failures: u32) -> Duration {
    let doublings = 2_u32.saturating_pow(failures.saturating_sub(1));
    FIRST_PAUSE.saturating_mul(doublings).min(LONGEST_PAUSE)
}

struct Pending {
    alert: Arc<Alert>,
    /// The highest of its incident's alerts, since they wait for it.
    priority: Priority,
    /// Its incident is resolved, so that one which is open goes first.
    is_over: bool,
    failures: u32,
    due: Option<Instant>,
}

pub(crate) struct Queue {
    pending: Vec<Pending>,
    capacity: usize,
}

#[derive(Default)]
#[must_use = "they must leave the store, and a loss must be reported"]
pub(crate) struct Displaced {
    pub(crate) outdated: Vec<Arc<Alert>>,
    pub(crate) lost: Option<Arc<Alert>>,
}

fn incident_of(alert: &Alert) -> Option<&str> {
    alert.incident().map(|it| it.id.as_str())
}

impl Queue {
    pub(crate) fn new(capacity: usize) -> Self {
        let pending = Vec::new();
        Self { pending, capacity }
    }

    pub(crate) fn stored(&self) -> usize {
        self.pending
            .iter()
            .filter(|it| it.alert.is_stored())
            .count()
    }

    /// When full, it gives up the oldest of the least urgent, which may be the new one.
    pub(crate) fn push(&mut self, alert: Arc<Alert>) -> Displaced {
        let outdated = self.pending.extract_if(.., |it| alert.outdates(&it.alert));
        let outdated = outdated.map(|it| it.alert).collect();
        let (priority, incident) = (alert.priority(), incident_of(&alert));
        let is_over = alert
            .incident()
            .is_some_and(|it| it.state == State::Resolved);
        for earlier in self.pending.iter_mut() {
            if incident.is_some() && incident_of(&earlier.alert) == incident {
                earlier.priority = earlier.priority.max(priority);
                earlier.is_over = is_over;
            }
        }
        self.pending.push(Pending {
            alert,
            priority,
            is_over,
            failures: 0,
            due: None,
        });
        let stored = self
            .pending
            .iter()
            .zip(0..)
            .filter(|it| it.0.alert.is_stored());
        let least = stored.map(|(it, at)| (it.priority, at)).min();
        let least = least.filter(|_| self.stored() > self.capacity);
        let lost = least.map(|(_, at)| self.pending.remove(at).alert);
        Displaced { outdated, lost }
    }

    /// After a failure it takes the one that has failed least, to learn whether the channel or the
    /// alert was to blame. The error says when to ask again, if any alert waits.
    pub(crate) fn next(
        &self,
        now: Instant,
        has_failed: bool,
    ) -> Result<Arc<Alert>, Option<Instant>> {
        let mut seen = HashSet::new();
        let is_first =
            |it: &&Pending| incident_of(&it.alert).is_none_or(|id| seen.insert(id.to_owned()));
        let heads = Vec::from_iter(self.pending.iter().filter(is_first));
        let due = heads
            .iter()
            .filter(|it| it.due.is_none_or(|due| due <= now));
        let best = due.min_by_key(|it| {
            (
                has_failed.then_some(it.failures),
                Reverse(it.priority),
                it.is_over,
            )
        });
        let later = || heads.iter().filter_map(|it| it.due).min();
        best.map(|it| Arc::clone(&it.alert)).ok_or_else(later)
    }

    /// Whether one that has not been tried is more urgent than this one, and need not wait for it.
    pub(crate) fn outranks(&self, id: &str) -> bool {
        let own = self.pending.iter().find(|it| it.alert.id == id);
        let priority = own.map_or(Priority::High, |it| it.priority);
        let mut fresh = self
            .pending
            .iter()
            .filter(|it| it.failures == 0 && !it.is_over);
        fresh.any(|it| it.priority > priority)
    }

    pub(crate) fn remove(&mut self, id: &str) {
        self.pending.retain(|it| it.alert.id != id);
    }

    pub(crate) fn put_off(&mut self, id: &str, now: Instant) {
        if let Some(pending) = self.pending.iter_mut().find(|it| it.alert.id == id) {
            pending.failures = pending.failures.saturating_add(1);
            pending.due = Some(now + pause_after(pending.failures));
        }
    }
}
