//! All that a monitor service knows, and the few ways in which that changes.
//!
//! Nothing here waits, or reads a clock or a socket. Live calls and a journal's records make the
//! same changes, so a restart ends in the same state.
//!
//! Invariant: all enforcers remember a message or none does. While its fate is unknown, the rules
//! that it would change are halted.

mod deadlines;
mod pace;
mod recent;
mod record;
mod register;
mod snapshot;
mod steps;

use std::collections::BTreeMap;
use std::sync::Arc;

use interlock_handler_service::{
    Cause, Entry, Epoch, Incarnation, Origin, Override, Overrides, Phase,
};
use interlock_logic::{Enforcer, MessageId, Time, Violation};
use interlock_spec::Spec;
use serde::{Deserialize, Serialize};

use pace::Pace;
use recent::Recent;
pub(crate) use record::{Event, Record, Turnout, decode, encode};
use register::Register;
pub(crate) use snapshot::{Inheritance, SavedSpec, Snapshot};
pub(crate) use steps::{Steps, Ticket};

#[derive(Clone, Copy, Deserialize, Eq, PartialEq, Serialize)]
pub(crate) enum History {
    Empty,
    Kept,
    Lost,
}

pub(crate) struct Proposal {
    pub(crate) expires: Time,
    pub(crate) steps: Steps,
}

pub(crate) struct Book {
    pub(crate) origin: Origin,
    /// Tells this history from that of a service which has lost its journal.
    pub(crate) identity: Incarnation,
    pub(crate) phase: Phase,
    pub(crate) history: History,
    pub(crate) open: Option<Proposal>,
    /// For each caller, the last message whose fate is final.
    pub(crate) settled: BTreeMap<Incarnation, u64>,
    pub(crate) overrides: Overrides,
    pub(crate) reports: Vec<Entry>,
    /// The latest time that has passed for the rules since the last record.
    pub(crate) unrecorded_time: Option<Time>,
    /// One for each enforcer.
    specs: Vec<Arc<Spec>>,
    enforcers: Vec<Enforcer>,
    live_keys: usize,
    /// Messages whose leases ran out. Each rule waits for one at most.
    doubts: Vec<(Ticket, MessageId)>,
    register: Register,
    /// As `specs` have read them.
    recent: Recent,
    pace: Pace,
    /// How much longer a deadline waits for a message that would meet it.
    lateness_micros: i64,
    /// By the service's clock, no deadline is found missed before this.
    held_until: Option<Time>,
    missed: u64,
}

impl Book {
    /// It has no rules until it [adopts](Self::adopt) some.
    pub(crate) fn new(origin: Origin, live_keys: usize) -> Self {
        Self {
            origin,
            identity: Incarnation::random(),
            phase: Phase::default(),
            history: History::Empty,
            open: None,
            settled: BTreeMap::new(),
            overrides: Overrides::default(),
            reports: Vec::new(),
            unrecorded_time: None,
            specs: Vec::new(),
            enforcers: Vec::new(),
            live_keys,
            doubts: Vec::new(),
            register: Register::default(),
            recent: Recent::default(),
            pace: Pace::default(),
            lateness_micros: 0,
            held_until: None,
            missed: 0,
        }
    }

    pub(crate) fn halted(&self) -> Vec<String> {
        self.enforcers.iter().flat_map(Enforcer::halted).collect()
    }

    pub(crate) fn live_keys(&self) -> impl Iterator<Item = (&str, usize)> {
        self.enforcers.iter().flat_map(Enforcer::live_keys)
    }

    /// The latest time that the rules have reached.
    pub(crate) fn rules_time(&self) -> Option<Time> {
        self.pace.reached()
    }

    /// Messages were delivered that the rules know nothing of.
    pub(crate) fn lose_history(&mut self, cause: Cause, why: &str, now: Time) {
        self.keep_history();
        self.doubts.clear();
        let enforcers = self.enforcers.iter_mut();
        let halted: Vec<_> = enforcers.flat_map(|it| it.lose_history(|_| true)).collect();
        let message = with_rules(why, "halted until a reset", &halted);
        self.note(cause, message, now);
    }

    pub(crate) fn reset(&mut self, epoch: Epoch, now: Time) {
        self.close(false, now);
        self.end_epoch(now);
        self.enforcers.iter_mut().for_each(Enforcer::reset);
        (self.pace, self.unrecorded_time) = Default::default();
        self.settled.clear();
        self.doubts.clear();
        self.history = History::Empty;
        (self.phase.epoch, self.phase.suspended) = (epoch, false);
    }

    /// Applies `order`, and ends the overrides that have run out.
    pub(crate) fn update_overrides(&mut self, order: Option<&Override>, now: Time) {
        let entry = |cause, message| self.origin.entry(cause, message, now, self.phase.epoch);
        self.reports.extend(self.overrides.expire(now, &entry));
        self.reports
            .extend(order.and_then(|it| self.overrides.apply(it, now, &entry)));
        self.waive();
    }

    pub(crate) fn note(&mut self, cause: Cause, message: String, now: Time) -> &mut Entry {
        let entry = self.origin.entry(cause, message, now, self.phase.epoch);
        self.reports.push_mut(entry)
    }

    fn waive(&mut self) {
        for enforcer in &mut self.enforcers {
            enforcer.waive(|rule| self.overrides.cover(rule));
        }
    }

    fn keep_history(&mut self) {
        if self.history == History::Empty {
            self.history = History::Kept;
        }
    }

    fn entry(&self, violation: Violation) -> Entry {
        let overridden = violation.overridden;
        let facts = |id, it: &Violation| self.recent.facts(&self.specs, id, it).unwrap_or_default();
        Entry {
            overridden,
            ..(self.register).entry(&self.origin, violation, self.phase.epoch, facts)
        }
    }
}

pub(crate) fn with_rules(sentence: &str, label: &str, rules: &[String]) -> String {
    match rules {
        [] => sentence.to_owned(),
        _ => format!("{sentence}; {label}: {}", rules.join(", ")),
    }
}
