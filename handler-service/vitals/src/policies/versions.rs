//! Stores each change of a policy as its next version, and puts that in force.

use std::sync::{Arc, PoisonError};

use interlock_handler_service::lock;
use jiff::Timestamp;
use rusqlite::{Connection, OptionalExtension, params};

use super::{Policy, PolicyChange, Seed, check_length, first_of};
use crate::patients::Patient;
use crate::{Outcome, PatientName, Vitals, VitalsError, stamp_of};

const SITE_FILE: &str = "site file";
const MOST_POLICIES: usize = 500;

impl Vitals {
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
