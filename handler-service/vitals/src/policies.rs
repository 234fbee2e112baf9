//! The policies in force, their versions, and whom they are for.

use std::sync::{Arc, PoisonError};

use interlock_handler_service::{Cause, Entry, Epoch, lock};
use interlock_logic::{Priority, Rule};
use interlock_spec::{Diagnostics, Source};
use jiff::Timestamp;
use rusqlite::{Connection, OptionalExtension, params};
use serde::Deserialize;
use serde_json::{Value, json};

use crate::patients::Patient;
use crate::{Outcome, PatientName, Vitals, VitalsError, live, stamp_of, time_of};

const SITE_FILE: &str = "site file";
const LONGEST_NAME: usize = 64;
const LONGEST_TEXT: usize = 64 << 10;
const MOST_POLICIES: usize = 500;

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

    /// `None` removes it. Gives the new version.
    pub fn put_policy(
        &self,
        name: &str,
        change: Option<&PolicyChange>,
        by: &str,
        now: Timestamp,
    ) -> Outcome<i64> {
        Seed::check_name(name).map_err(VitalsError::Invalid)?;
        if let Some(it) = change {
            check_length(&it.text)?;
            self.compile(name, &it.text, it.priority)
                .map_err(|it| VitalsError::Invalid(first_of(&it)))?;
        }
        let (mut store, all) = (lock(&self.writer), self.in_force());
        let current = all
            .iter()
            .find(|it| it.name == name)
            .map_or(0, |it| it.version);
        match change {
            None if current == 0 => return Err(VitalsError::Unknown(format!("policy `{name}`"))),
            Some(it) if it.version.is_some_and(|it| it != current) => {
                let why = if it.version == Some(0) {
                    "exists already"
                } else {
                    "was changed meanwhile; open it again"
                };
                return Err(VitalsError::Conflict(format!("policy `{name}` {why}")));
            }
            Some(_) if current == 0 && all.len() >= MOST_POLICIES => {
                return Err(VitalsError::Conflict(format!(
                    "there are {MOST_POLICIES} policies already"
                )));
            }
            _ => {}
        }
        // A misspelt name would leave the patient unwatched without a sign.
        for patient in change.iter().flat_map(|it| &it.patients).flatten() {
            Patient::named(patient, &store).map_err(|it| VitalsError::Invalid(it.to_string()))?;
        }
        let version = write(&mut store, name, change, by, now)?;
        self.reload(&store, name)?;
        Ok(version)
    }

    /// Each policy that names the patient gets a version that does not.
    pub(crate) fn unassign(
        &self,
        store: &mut Connection,
        patient: &PatientName,
        by: &str,
        now: Timestamp,
    ) -> Outcome<()> {
        for policy in self.policies_of(patient) {
            if let Some(mut patients) = policy.patients.clone() {
                patients.retain(|it| it != patient);
                let change = PolicyChange {
                    text: policy.text.clone(),
                    priority: policy.priority,
                    patients: Some(patients),
                    version: None,
                };
                write(store, &policy.name, Some(&change), by, now)?;
                self.reload(store, &policy.name)?;
            }
        }
        Ok(())
    }

    pub(crate) fn load_policies(&self, seeds: &[Seed], now: Timestamp) -> Outcome<()> {
        let mut store = lock(&self.writer);
        let names = store
            .prepare("SELECT DISTINCT name FROM policies")?
            .query_map([], |it| it.get::<_, String>(0))?
            .collect::<Result<Vec<_>, _>>()?;
        names.iter().try_for_each(|it| self.reload(&store, it))?;
        for Seed { name, text } in seeds {
            let last =
                "SELECT text FROM policies WHERE name = ? AND changed_by = ? ORDER BY version DESC";
            if store
                .query_row(last, [name, SITE_FILE], |it| it.get::<_, String>(0))
                .optional()?
                .as_ref()
                != Some(text)
            {
                let old = self.in_force().into_iter().find(|it| it.name == *name);
                let (priority, patients) = old
                    .map(|it| (it.priority, it.patients.clone()))
                    .unwrap_or_default();
                write(
                    &mut store,
                    name,
                    Some(&PolicyChange {
                        text: text.clone(),
                        priority,
                        patients,
                        version: None,
                    }),
                    SITE_FILE,
                    now,
                )?;
                self.reload(&store, name)?;
            }
        }
        Ok(())
    }

    fn reload(&self, store: &Connection, name: &str) -> Outcome<()> {
        let last = "SELECT version, text, priority, patients, changed_at, changed_by FROM policies WHERE name = ? ORDER BY version DESC";
        let (version, text, priority, patients, at, by): (
            _,
            Option<String>,
            String,
            Option<String>,
            _,
            _,
        ) = store.query_row(last, [name], |it| it.try_into())?;
        let (priority, patients) = (
            serde_json::from_value(priority.into())?,
            patients.map(|it| serde_json::from_str(&it)).transpose()?,
        );
        let policy = text.map(|text| {
            let rule = self
                .compile(name, &text, priority)
                .map(|it| it.0)
                .map_err(|it| first_of(&it));
            Policy {
                name: name.to_owned(),
                version,
                text,
                priority,
                patients,
                changed: (stamp_of(at), by),
                rule,
            }
        });
        let mut all = self
            .policies
            .write()
            .unwrap_or_else(PoisonError::into_inner);
        all.remove(name);
        all.extend(policy.map(|it| (name.to_owned(), Arc::new(it))));
        Ok(())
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

fn write(
    store: &mut Connection,
    name: &str,
    new: Option<&PolicyChange>,
    by: &str,
    now: Timestamp,
) -> Outcome<i64> {
    let change = store.transaction()?;
    let version = change.query_row(
        "SELECT coalesce(max(version), 0) + 1 FROM policies WHERE name = ?",
        [name],
        |it| it.get(0),
    )?;
    let priority = interlock_alerts::spelt(&new.map(|it| it.priority).unwrap_or_default());
    let patients = new
        .and_then(|it| it.patients.as_ref())
        .map(serde_json::to_string)
        .transpose()?;
    let values = params![
        name,
        version,
        new.map(|it| &it.text),
        priority,
        patients,
        now.as_microsecond(),
        by
    ];
    change.execute("INSERT INTO policies VALUES (?, ?, ?, ?, ?, ?, ?)", values)?;
    change.execute("DELETE FROM checkpoints WHERE policy = ?", [name])?;
    change.commit()?;
    Ok(version)
}
