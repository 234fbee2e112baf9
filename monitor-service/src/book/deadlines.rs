//! Lets time pass for the rules.
//!
//! Invariant: it passes only here, and never while a proposal is open. So no step holds a missed
//! deadline, and whatever becomes of a step, none is lost or blamed on its message.

use std::time::Duration;

use interlock_logic::{Enforcer, Time};

use super::Book;
use super::pace::{just_after, shifted};

impl Book {
    /// When to call [`Self::ring`], by the service's clock.
    pub(crate) fn alarm(&self) -> Option<Time> {
        // The open proposal may be the very message that a rule is waiting for.
        let deadline = self.next_deadline().filter(|_| self.open.is_none())?;
        Some(shifted(self.pace.alarm(deadline)?, self.lateness_micros)).max(self.held_until)
    }

    pub(crate) fn hold_deadlines(&mut self, until: Time) {
        self.held_until = Some(until);
    }

    pub(crate) fn allow_lateness(&mut self, lateness: Duration) {
        self.lateness_micros = lateness.as_micros().try_into().unwrap_or(i64::MAX);
    }

    /// Moves the rules' clock no further than it must, since it cannot go back for a late message.
    pub(crate) fn ring(&mut self, now: Time) {
        while self.alarm().is_some_and(|alarm| alarm <= now)
            && let Some(deadline) = self.next_deadline()
        {
            self.pass_time(just_after(deadline));
        }
    }

    /// The number of deadlines that have been missed since the service started.
    pub(crate) fn missed(&self) -> u64 {
        self.missed
    }

    pub(crate) fn next_deadline(&self) -> Option<Time> {
        let deadlines = self.enforcers.iter().filter_map(Enforcer::next_deadline);
        deadlines.min()
    }

    /// Before a reset, no message is worth waiting for.
    pub(super) fn end_epoch(&mut self, now: Time) {
        let end = shifted(self.pace.rules_time(now), -self.lateness_micros);
        while let Some(deadline) = self.next_deadline().filter(|deadline| *deadline < end) {
            self.pass_time(just_after(deadline));
        }
    }

    pub(super) fn pass_time(&mut self, until: Time) {
        self.pace.reach(until);
        self.unrecorded_time = self.unrecorded_time.max(Some(until));
        let enforcers = self.enforcers.iter_mut();
        let mut missed: Vec<_> = enforcers.flat_map(|each| each.expire(until)).collect();
        missed.sort_by_key(|violation| violation.time);
        for violation in missed {
            let mut entry = self.entry(violation);
            entry.suspended = self.phase.suspended;
            self.reports.push(entry);
            self.missed += 1;
        }
    }
}
