//! What the staff are told of: one or more entries about the same trouble.

use interlock_handler_service::{Cause, Entry, EntryKind, sha256};
use interlock_logic::Priority;
use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::triage::{consequence, priority_of};
use crate::{Place, timestamp};

const MOST_STEPS: usize = 64;

#[derive(Clone, Copy, Debug, Deserialize, Eq, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum State {
    Active,
    Acknowledged,
    Resolved,
}

/// This is also its stored form, so a new key needs a default or a migration.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct Incident {
    pub id: String,
    pub state: State,
    pub kind: EntryKind,
    pub cause: Cause,
    pub rule: Option<String>,
    pub hazard: Option<String>,
    /// The part that has reported it.
    pub service: String,
    /// The part or the channel that it is about.
    pub part: String,
    pub device: String,
    pub room: String,
    pub priority: Priority,
    pub shadow: bool,
    /// Of the evidence.
    pub message: String,
    pub explanation: Option<String>,
    pub formula: Option<String>,
    /// Of its records, and of those among them that kept a message from its receiver.
    pub count: u64,
    pub blocked: u64,
    /// The site's status shows that its cause lasts, as a halt does.
    pub ongoing: bool,
    pub opened_at: Timestamp,
    pub last_at: Timestamp,
    /// When its cause was seen to end.
    pub ended_at: Option<Timestamp>,
    pub escalated_at: Option<Timestamp>,
    pub escalated_from: Option<Priority>,
    pub acknowledged_at: Option<Timestamp>,
    pub acknowledged_by: Option<String>,
    pub resolved_at: Option<Timestamp>,
    pub resolved_by: Option<String>,
    /// The latest record that explains it.
    pub evidence: Entry,
    pub steps: Vec<Step>,
}

/// Something that was done about an incident.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct Step {
    pub at: Timestamp,
    pub what: String,
    pub by: Option<String>,
}

/// The same entry gives the same id after a crash, and the id suits a URL and any header.
pub(crate) fn id_for(entry: &Entry) -> String {
    let mut hash = sha256(entry.id.as_bytes());
    hash.truncate(16);
    hash
}

impl Incident {
    /// With no record yet.
    pub(crate) fn about(entry: &Entry, part: &str, place: Place, now: Timestamp) -> Self {
        // Another host's clock may be ahead, and an entry may have waited in a spool.
        let at = timestamp(entry.time).min(now);
        Self {
            id: id_for(entry),
            state: State::Active,
            kind: entry.kind,
            cause: entry.cause,
            rule: entry.rule.clone(),
            hazard: entry.hazard.clone(),
            service: entry.service.to_string(),
            part: part.to_owned(),
            device: place.device,
            room: place.room,
            priority: priority_of(entry),
            shadow: entry.shadow,
            message: entry.message.clone(),
            explanation: entry.explanation.clone(),
            formula: None,
            count: 0,
            blocked: 0,
            ongoing: false,
            opened_at: at,
            last_at: at,
            ended_at: None,
            escalated_at: None,
            escalated_from: None,
            acknowledged_at: None,
            acknowledged_by: None,
            resolved_at: None,
            resolved_by: None,
            evidence: entry.clone(),
            steps: Vec::new(),
        }
    }

    pub(crate) fn add_record(&mut self, entry: &Entry, now: Timestamp) {
        self.count += 1;
        self.blocked += u64::from(entry.blocked);
        self.last_at = timestamp(entry.time).min(now).max(self.last_at);
        self.ended_at = None;
        // What meets a halted rule does not say why it has halted.
        if entry.cause != Cause::Halted {
            (self.cause, self.evidence) = (entry.cause, entry.clone());
            self.message.clone_from(&entry.message);
            self.explanation.clone_from(&entry.explanation);
        }
        if let Some(what) = consequence(entry) {
            self.add_step(self.last_at, what.to_owned(), None);
        }
    }

    /// A repeat of the last step is left out, and so is the middle of a long list.
    pub(crate) fn add_step(&mut self, at: Timestamp, what: String, by: Option<String>) {
        if self.steps.last().is_some_and(|it| it.what == what) {
            return;
        }
        if self.steps.len() >= MOST_STEPS {
            self.steps.remove(MOST_STEPS / 2);
        }
        // A late entry has an early time.
        let at = self.steps.last().map_or(at, |it| at.max(it.at));
        self.steps.push(Step { at, what, by });
    }

    /// The rule, or else the cause.
    pub fn name(&self) -> String {
        self.rule.clone().unwrap_or_else(|| self.cause.name())
    }

    /// One sentence for a pager.
    pub fn summary(&self) -> String {
        let shadow = if self.shadow { "Shadow mode: " } else { "" };
        match self.count {
            ..=1 => format!("{shadow}{}", self.message),
            count => format!("{shadow}{} ({count} times)", self.message),
        }
    }
}
