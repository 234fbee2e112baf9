//! The policies in force, and whom they are for.

mod versions;

use std::sync::{Arc, PoisonError};

use interlock_handler_service::{Cause, Entry, Epoch};
use interlock_logic::{Priority, Rule};
use interlock_spec::{Diagnostics, Source};
use jiff::Timestamp;
use serde::Deserialize;
use serde_json::{Value, json};

use crate::{Outcome, PatientName, Vitals, VitalsError, live, time_of};

const LONGEST_NAME: usize = 64;
const LONGEST_TEXT: usize = 64 << 10;

/// A policy that the site file names.
#[derive(Clone, Debug)]
pub struct Seed {
    pub name: String,
    pub text: String,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct PolicyChange {
    pub text: String,
    #[serde(default)]
    pub priority: Priority,
    /// `None` is all.
    pub patients: Option<Vec<PatientName>>,
    /// The one that was edited, or 0 for a new policy. If that is out of date, nothing changes.
    pub version: Option<i64>,
}

pub(crate) struct Policy {
    pub(crate) name: String,
    version: i64,
    text: String,
    priority: Priority,
    patients: Option<Vec<PatientName>>,
    changed: (Timestamp, String),
    /// It can fail once the site has dropped a signal.
    pub(crate) rule: Result<Arc<Rule>, String>,
}

impl Policy {
    /// It names no other patient.
    pub(crate) fn for_patients(&self) -> Value {
        let Self {
            name,
            version,
            text,
            priority,
            rule,
            ..
        } = self;
        let (english, error) = (
            rule.as_ref().ok().map(|it| it.formula()),
            rule.as_ref().err(),
        );
        json!({"name": name, "version": version, "text": text, "priority": priority, "english": english, "error": error})
    }

    fn for_staff(&self) -> Value {
        let mut whole = self.for_patients();
        whole["patients"] = json!(self.patients);
        (whole["changed_at"], whole["changed_by"]) = (json!(self.changed.0), json!(self.changed.1));
        whole
    }
}

fn first_of(mistakes: &Diagnostics) -> String {
    let sentence = |it: interlock_spec::Located<'_>| {
        format!(
            "line {}, column {}: {}; {}",
            it.line.unwrap_or(1),
            it.column.unwrap_or(1),
            it.message,
            it.hint.unwrap_or_default()
        )
    };
    mistakes.iter().next().map(sentence).unwrap_or_default()
}

impl Seed {
    /// Says what is wrong with a policy's name.
    pub fn check_name(name: &str) -> Result<(), String> {
        let is_name = name.len() <= LONGEST_NAME
            && name.starts_with(char::is_alphanumeric)
            && name
                .chars()
                .all(|it| it.is_ascii_alphanumeric() || "._-".contains(it));
        is_name.then_some(()).ok_or(format!(
            "a policy's name has 1 to {LONGEST_NAME} letters from a to z, digits, `.`, `_` or `-`"
        ))
    }
}

impl Vitals {
    fn in_force(&self) -> Vec<Arc<Policy>> {
        self.policies
            .read()
            .unwrap_or_else(PoisonError::into_inner)
            .values()
            .cloned()
            .collect()
    }

    pub(crate) fn policies_of(&self, patient: &PatientName) -> Vec<Arc<Policy>> {
        let mut all = self.in_force();
        all.retain(|it| it.patients.as_ref().is_none_or(|it| it.contains(patient)));
        all
    }

    pub fn policies(&self) -> Value {
        self.in_force().iter().map(|it| it.for_staff()).collect()
    }

    pub fn english_of(&self, name: &str) -> Option<String> {
        Some(
            self.in_force()
                .iter()
                .find(|it| it.name == name)?
                .rule
                .as_ref()
                .ok()?
                .formula(),
        )
    }

    fn compile(
        &self,
        name: &str,
        text: &str,
        priority: Priority,
    ) -> Result<(Arc<Rule>, Source), Diagnostics> {
        let source = Source::decode("policy", text.as_bytes())?;
        Ok((self.kit.compile(name, &source, priority)?, source))
    }

    /// What an editor shows: the mistakes, or else the warnings, the words and the automaton.
    pub fn check_policy(&self, text: &str) -> Outcome<Value> {
        check_length(text)?;
        let list = |all: &Diagnostics| {
            Value::from_iter(all.iter().map(|it| json!({"line": it.line, "column": it.column, "message": it.message.replace("rule `policy`", "this policy"), "hint": it.hint})))
        };
        Ok(match self.compile("policy", text, Priority::default()) {
            Err(mistakes) => {
                json!({"errors": list(&mistakes), "warnings": [], "english": null, "drawing": null})
            }
            Ok((rule, source)) => {
                let drawing = rule
                    .watch()
                    .and_then(|it| it.policy())
                    .map(|it| it.drawing());
                json!({"errors": [], "warnings": list(&self.kit.warnings(&rule, &source)), "english": rule.formula(), "drawing": drawing})
            }
        })
    }

    /// One for each policy that watches nobody, since it no longer compiles.
    pub(crate) fn faults(&self, now: Timestamp) -> Vec<Entry> {
        let fault = |it: &Arc<Policy>| {
            let message = format!(
                "policy `{}` watches nobody, since it does not fit the site's signals: {}",
                it.name,
                it.rule.as_ref().err()?
            );
            let entry = live::origin().entry(
                Cause::SpecRejected,
                message,
                time_of(now.as_microsecond()),
                Epoch::FIRST,
            );
            Some(Entry {
                priority: Some(Priority::High),
                ..entry
            })
        };
        self.in_force().iter().filter_map(fault).collect()
    }
}

fn check_length(text: &str) -> Outcome<()> {
    (text.len() <= LONGEST_TEXT)
        .then_some(())
        .ok_or(VitalsError::Invalid(format!(
            "a policy has at most {LONGEST_TEXT} bytes"
        )))
}
