//! One line of the handler's log, which is also what users' handlers receive.

use std::collections::BTreeMap;
use std::sync::Arc;

use interlock_logic::{
    self as logic, Action, Compared, Kind, Priority, Stamp, Time, Value, Violation,
};
use serde::{Deserialize, Serialize};

use crate::Epoch;

pub(crate) const FORMAT_VERSION: u32 = 1;
/// The `service` of a policy's violation. No part of a site can have this name.
pub const VITALS_SERVICE: &str = "vital signs";

#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct Entry {
    pub version: u32,
    /// Set when the entry is reported, and the same in every repeated delivery.
    pub id: String,
    pub kind: EntryKind,
    pub cause: Cause,
    pub time: Time,
    pub epoch: Epoch,
    /// The monitor service, interceptor or handler that reports.
    pub service: Arc<str>,
    /// The interceptor that the message passed, and its number there.
    pub location: Option<Arc<str>>,
    pub seq: Option<u64>,
    pub rule: Option<String>,
    pub action: Option<Action>,
    pub priority: Option<Priority>,
    pub hazard: Option<String>,
    pub blocked: bool,
    pub shadow: bool,
    pub message: String,
    pub bindings: BTreeMap<String, Value>,
    pub explanation: Option<String>,
    /// The part of the formula that failed.
    pub failed: Option<String>,
    #[serde(default)]
    pub compared: Vec<Compared>,
    #[serde(default)]
    pub because: Vec<Witness>,
    /// How many more belong in `because`, but are too old for the monitor service to name.
    #[serde(default)]
    pub because_forgotten: usize,
    /// A deadline passed while a reset kept messages from the rules.
    #[serde(default)]
    pub suspended: bool,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub correction: Option<CorrectionNote>,
    /// The SHA-256 of the specs in force, in hexadecimal.
    #[serde(default)]
    pub spec: Option<Arc<str>>,
    /// The person or program that asked for it, or sent the request.
    #[serde(default)]
    pub by: Option<String>,
    /// An override kept the rule from acting.
    #[serde(default)]
    pub overridden: bool,
}

/// The corrective command that an entry is about.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct CorrectionNote {
    pub command: String,
    pub device: Arc<str>,
    /// The id of the entry that called for it.
    pub violation: String,
    pub attempts: u32,
    /// No further attempt follows.
    #[serde(rename = "final")]
    pub is_final: bool,
}

/// A message that helps to explain a violation.
#[derive(Clone, Debug, Deserialize, Eq, PartialEq, Serialize)]
pub struct Witness {
    pub location: Option<Arc<str>>,
    pub seq: Option<u64>,
    pub time: Time,
    /// Up to eight of what it said. Empty if the monitor no longer has them.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub facts: Vec<StatedFact>,
}

#[derive(Clone, Debug, Deserialize, Eq, PartialEq, Serialize)]
pub struct StatedFact {
    pub event: String,
    pub fields: BTreeMap<String, Value>,
}

#[derive(Clone, Copy, Debug, Deserialize, Eq, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum EntryKind {
    /// A rule was broken, or a message could not be read.
    Violation,
    /// A message was turned away because of a reset, or of an address in it.
    Refusal,
    /// Something technical has failed.
    Fault,
    /// A corrective command was carried out.
    Correction,
    Reset,
    /// The rules in force have changed, a fault is over, or a person has done something.
    Change,
}

#[derive(Clone, Copy, Debug, Deserialize, Eq, Hash, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Cause {
    Message,
    Deadline,
    Halted,
    Malformed,
    Undecided,
    Stale,
    Suspended,
    AddressRefused,
    AddressExposed,
    SubscriptionEnded,
    MonitorUnavailable,
    UpstreamFailed,
    Overloaded,
    OutcomeUnknown,
    HistoryLost,
    EntriesLost,
    RecordFailed,
    ResetFailed,
    CorrectionFailed,
    Corrected,
    Manual,
    Automatic,
    JournalFailed,
    SpecRejected,
    SpecLoaded,
    OverrideBegan,
    OverrideEnded,
    Recovered,
    PartUnreachable,
    ChannelFailed,
    AlertLost,
    StoreFailed,
    Test,
    Acknowledged,
    AccountChanged,
    LoggedIn,
    LoginLocked,
    PolicyChanged,
    PatientChanged,
}

impl Cause {
    pub fn kind(self) -> EntryKind {
        match self {
            Self::Message | Self::Deadline | Self::Halted | Self::Malformed | Self::Undecided => {
                EntryKind::Violation
            }
            Self::Stale | Self::Suspended | Self::AddressRefused => EntryKind::Refusal,
            Self::AddressExposed
            | Self::SubscriptionEnded
            | Self::MonitorUnavailable
            | Self::UpstreamFailed
            | Self::Overloaded
            | Self::OutcomeUnknown
            | Self::HistoryLost
            | Self::EntriesLost
            | Self::RecordFailed
            | Self::JournalFailed
            | Self::SpecRejected
            | Self::ResetFailed
            | Self::PartUnreachable
            | Self::ChannelFailed
            | Self::AlertLost
            | Self::StoreFailed
            | Self::CorrectionFailed => EntryKind::Fault,
            Self::SpecLoaded
            | Self::OverrideBegan
            | Self::OverrideEnded
            | Self::Recovered
            | Self::Test
            | Self::Acknowledged
            | Self::AccountChanged
            | Self::PolicyChanged
            | Self::PatientChanged
            | Self::LoggedIn
            | Self::LoginLocked => EntryKind::Change,
            Self::Corrected => EntryKind::Correction,
            Self::Manual | Self::Automatic => EntryKind::Reset,
        }
    }

    /// As the log spells it.
    pub fn name(self) -> String {
        let name = serde_json::to_value(self).unwrap_or_default();
        name.as_str().unwrap_or_default().to_owned()
    }
}

impl From<logic::Cause> for Cause {
    fn from(cause: logic::Cause) -> Self {
        match cause {
            logic::Cause::Message => Self::Message,
            logic::Cause::Deadline => Self::Deadline,
            logic::Cause::Halted => Self::Halted,
            logic::Cause::Malformed => Self::Malformed,
            logic::Cause::Undecided => Self::Undecided,
        }
    }
}

/// The service that makes entries.
#[derive(Clone, Debug)]
pub struct Origin {
    pub service: Arc<str>,
    pub shadow: bool,
}

impl Origin {
    pub fn entry(&self, cause: Cause, message: String, time: Time, epoch: Epoch) -> Entry {
        Entry {
            version: FORMAT_VERSION,
            id: String::new(),
            kind: cause.kind(),
            cause,
            time,
            epoch,
            service: Arc::clone(&self.service),
            location: None,
            seq: None,
            rule: None,
            action: None,
            priority: None,
            hazard: None,
            blocked: false,
            shadow: self.shadow,
            message,
            bindings: BTreeMap::new(),
            explanation: None,
            failed: None,
            compared: Vec::new(),
            because: Vec::new(),
            because_forgotten: 0,
            suspended: false,
            correction: None,
            spec: None,
            by: None,
            overridden: false,
        }
    }

    /// Leaves `because` empty: only the monitor service knows which messages it means.
    pub fn violation(&self, violation: Violation, epoch: Epoch) -> Entry {
        let cause = violation.cause.into();
        let entry = Entry {
            rule: violation.rule,
            action: Some(violation.action),
            priority: Some(violation.priority),
            hazard: violation.hazard,
            bindings: violation.bindings,
            explanation: Some(violation.explanation),
            failed: violation.failed,
            compared: violation.compared,
            ..self.entry(cause, violation.message, violation.time, epoch)
        };
        entry.blocked(violation.blocked)
    }
}

impl Entry {
    #[must_use]
    pub fn about(mut self, message: &Stamp) -> Self {
        self.location.clone_from(&message.location);
        self.seq = message.seq;
        if message.kind == Kind::Request {
            self.by = message.peer.as_deref().map(str::to_owned);
        }
        self
    }

    /// Nothing counts as blocked in shadow mode.
    #[must_use]
    pub fn blocked(mut self, blocked: bool) -> Self {
        self.blocked = blocked && !self.shadow;
        self
    }

    pub(crate) fn trace(&self) {
        // Debug formatting escapes control characters, so a device's text cannot forge a line.
        let (cause, service, text) = (self.cause.name(), &*self.service, &self.message);
        let (rule, blocked, epoch) = (self.rule.as_deref(), self.blocked, self.epoch.0);
        let shadow = self.shadow.then_some(true);
        match self.kind {
            EntryKind::Violation | EntryKind::Refusal => {
                tracing::warn!(rule, cause, blocked, shadow, service, epoch, "{text:?}");
            }
            EntryKind::Fault => tracing::error!(cause, service, epoch, "{text:?}"),
            EntryKind::Correction | EntryKind::Reset | EntryKind::Change => {
                tracing::info!(cause, epoch, "{text:?}");
            }
        }
    }
}
