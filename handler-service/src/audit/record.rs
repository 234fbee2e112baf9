//! One line of the audit log.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;

use crate::{Cause, Entry, EntryKind, sha256};

pub(super) const VERSION: u32 = 1;
const HASH_KEY: &str = ",\"hash\":\"";

/// A record's place in the chain.
#[derive(Clone, Debug, Deserialize, Eq, PartialEq, Serialize)]
pub struct Link {
    pub seq: u64,
    pub hash: String,
}

/// What comes before the first record.
impl Default for Link {
    fn default() -> Self {
        Self {
            seq: 0,
            hash: "0".repeat(64),
        }
    }
}

#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub(crate) enum Event {
    Block,
    Violation,
    Reset,
    Override,
    Spec,
    Acknowledgement,
    Account,
    Policy,
    Patient,
    Gap,
    FileDropped,
    TornLine,
    HeadLost,
}

impl Event {
    /// `None` for an entry that is not audited.
    pub(crate) fn of(entry: &Entry) -> Option<Self> {
        match (entry.kind, entry.cause) {
            _ if entry.blocked => Some(Self::Block),
            (EntryKind::Violation, _) => Some(Self::Violation),
            (EntryKind::Reset, _) | (_, Cause::ResetFailed) => Some(Self::Reset),
            (_, Cause::OverrideBegan | Cause::OverrideEnded) => Some(Self::Override),
            (_, Cause::SpecLoaded | Cause::SpecRejected) => Some(Self::Spec),
            (_, Cause::PolicyChanged) => Some(Self::Policy),
            (_, Cause::PatientChanged) => Some(Self::Patient),
            (_, Cause::Acknowledged) => Some(Self::Acknowledgement),
            (_, Cause::AccountChanged | Cause::LoggedIn | Cause::LoginLocked) => {
                Some(Self::Account)
            }
            _ => None,
        }
    }

    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Block => "block",
            Self::Violation => "violation",
            Self::Reset => "reset",
            Self::Override => "override",
            Self::Spec => "spec",
            Self::Acknowledgement => "acknowledgement",
            Self::Account => "account",
            Self::Policy => "policy",
            Self::Patient => "patient",
            Self::Gap => "gap",
            Self::FileDropped => "file_dropped",
            Self::TornLine => "torn_line",
            Self::HeadLost => "head_lost",
        }
    }
}

/// Events and entries stay text, so that those of a later release can still be verified.
#[derive(Debug, Deserialize, Serialize)]
pub(super) struct Record {
    pub(super) version: u32,
    pub(super) seq: u64,
    /// The wall clock.
    pub(super) at: String,
    pub(super) event: String,
    pub(super) by: Option<String>,
    pub(super) spec: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) entry: Option<Box<RawValue>>,
    /// In place of an entry, on a record about the logs themselves.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) note: Option<String>,
    /// The last record of the audit file that is dropped.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) dropped: Option<Link>,
    pub(super) prev: String,
    #[serde(skip_serializing)]
    pub(super) hash: String,
}

impl Record {
    /// With no place in the chain yet.
    pub(super) fn new(event: Event) -> Self {
        Self {
            version: VERSION,
            seq: 0,
            at: String::new(),
            event: event.name().to_owned(),
            by: None,
            spec: None,
            entry: None,
            note: None,
            dropped: None,
            prev: String::new(),
            hash: String::new(),
        }
    }

    /// Puts it after `last`, and gives its line.
    pub(super) fn seal(&mut self, last: &Link) -> serde_json::Result<String> {
        self.at = format!("{:.6}", Timestamp::now());
        (self.seq, self.prev) = (last.seq.saturating_add(1), last.hash.clone());
        let mut line = serde_json::to_string(self)?;
        line.pop();
        self.hash = sha256(line.as_bytes());
        Ok(format!("{line}{HASH_KEY}{}\"}}\n", self.hash))
    }

    /// Whether its hash is that of `line`, up to the key `hash`.
    pub(super) fn is_sealed(&self, line: &[u8]) -> bool {
        let hashed = line.strip_suffix(format!("{HASH_KEY}{}\"}}", self.hash).as_bytes());
        hashed.is_some_and(|bytes| sha256(bytes) == self.hash)
    }

    pub(super) fn link(&self) -> Link {
        Link {
            seq: self.seq,
            hash: self.hash.clone(),
        }
    }
}
