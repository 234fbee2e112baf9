//! Patients, and their switches for collection and live monitoring.

use std::fmt;
use std::str::FromStr;

use interlock_handler_service::lock;
use jiff::Timestamp;
use rusqlite::{Connection, OptionalExtension, Row, params};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::{Outcome, Vitals, VitalsError, instants, schema, stamp_of};

const LONGEST_NAME: usize = 64;
const MOST_PATIENTS: i64 = 100_000;
const SHOWN_FINDINGS: i64 = 10;
const COLUMNS: &str = "id, name, monitoring, readings, NOT EXISTS (SELECT 1 FROM pauses WHERE patient = id AND ended IS NULL),
    (SELECT max(time) FROM readings WHERE patient = id), (SELECT max(time) FROM findings WHERE patient = id)";

/// In lower case, as an account's is.
#[derive(Clone, Debug, Deserialize, Eq, Ord, PartialEq, PartialOrd, Serialize)]
#[serde(try_from = "String")]
pub struct PatientName(String);

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Switches {
    pub collecting: Option<bool>,
    pub monitoring: Option<bool>,
}

#[derive(Serialize)]
pub(crate) struct Patient {
    pub(crate) id: i64,
    pub(crate) name: PatientName,
    pub(crate) monitoring: bool,
    pub(crate) readings: i64,
    collecting: bool,
    last_reading_at: Option<Timestamp>,
    last_violation_at: Option<Timestamp>,
}

impl FromStr for PatientName {
    type Err = VitalsError;

    fn from_str(text: &str) -> Outcome<Self> {
        let is_allowed = |it: char| it.is_ascii_alphanumeric() || "._-@".contains(it);
        let is_name = text.len() <= LONGEST_NAME
            && text.starts_with(char::is_alphanumeric)
            && text.chars().all(is_allowed);
        is_name.then(|| Self(text.to_ascii_lowercase())).ok_or_else(|| {
            let shown = String::from_iter(text.chars().take(LONGEST_NAME));
            VitalsError::Invalid(format!(
                "{shown:?} cannot be a patient's name, which has 1 to {LONGEST_NAME} letters from a to z, digits, `.`, `_`, `-` or `@`"
            ))
        })
    }
}

impl TryFrom<String> for PatientName {
    type Error = VitalsError;

    fn try_from(text: String) -> Outcome<Self> {
        text.parse()
    }
}

impl PatientName {
    pub fn as_str(&self) -> &str {
        &self.0
    }
}

impl fmt::Display for PatientName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl Patient {
    pub(crate) fn named(name: &PatientName, store: &Connection) -> Outcome<Self> {
        let mut query =
            store.prepare_cached(&format!("SELECT {COLUMNS} FROM patients WHERE name = ?"))?;
        let found = query.query_row([name.as_str()], Self::of_row).optional()?;
        found.ok_or_else(|| VitalsError::Unknown(format!("patient `{name}`")))
    }

    fn of_row(row: &Row<'_>) -> rusqlite::Result<Self> {
        Ok(Self {
            id: row.get(0)?,
            name: PatientName(row.get(1)?),
            monitoring: row.get(2)?,
            readings: row.get(3)?,
            collecting: row.get(4)?,
            last_reading_at: row.get::<_, Option<i64>>(5)?.map(stamp_of),
            last_violation_at: row.get::<_, Option<i64>>(6)?.map(stamp_of),
        })
    }
}

impl Vitals {
    /// False if there is one of that name already. A new one is collected from and monitored.
    pub fn add_patient(&self, name: &PatientName) -> Outcome<bool> {
        let store = lock(&self.writer);
        if Patient::named(name, &store).is_ok() {
            return Ok(false);
        } else if store.query_row("SELECT count(*) FROM patients", [], |it| {
            it.get::<_, i64>(0)
        })? >= MOST_PATIENTS
        {
            return Err(VitalsError::Conflict(format!(
                "there are {MOST_PATIENTS} patients already"
            )));
        }
        store.execute("INSERT INTO patients (name) VALUES (?)", [name.as_str()])?;
        Ok(true)
    }

    /// With all their readings and reports.
    pub fn erase_patient(&self, name: &PatientName, by: &str, now: Timestamp) -> Outcome<()> {
        let mut store = lock(&self.writer);
        self.unassign(&mut store, name, by, now)?;
        let change = store.transaction()?;
        let id = Patient::named(name, &change)?.id;
        for table in schema::OF_PATIENTS {
            change.execute(&format!("DELETE FROM {table} WHERE patient = ?"), [id])?;
        }
        change.execute("DELETE FROM patients WHERE id = ?", [id])?;
        Ok(change.commit()?)
    }

    pub fn patients(&self) -> Outcome<Value> {
        let store = lock(&self.writer);
        let mut query =
            store.prepare_cached(&format!("SELECT {COLUMNS} FROM patients ORDER BY name"))?;
        Ok(json!(
            query
                .query_map([], Patient::of_row)?
                .collect::<Result<Vec<_>, _>>()?
        ))
    }

    /// With their bands, latest readings, policies and latest violations.
    pub fn patient(&self, name: &PatientName) -> Outcome<Value> {
        let store = lock(&self.writer);
        let patient = Patient::named(name, &store)?;
        let signals = self.kit.signals();
        let mut latest = vec![None; signals.all().len()];
        let mut query = store
            .prepare_cached("SELECT DISTINCT time FROM latest WHERE patient = ? ORDER BY time")?;
        for time in query.query_map([patient.id], |it| it.get::<_, i64>(0))? {
            let time = time?;
            instants::each(&store, signals, patient.id, time..time + 1, |_, instant| {
                instant
                    .measures()
                    .for_each(|(signal, it)| latest[signal] = Some((time, it.clone())));
                Ok(())
            })?;
        }
        let described = signals.all().iter().zip(latest).map(|(signal, latest)| {
            let (bands, mut described) = (signal.bands(Some(name.as_str())), crate::chart::describe(signal, name));
            described["latest"] = json!(latest.map(|(time, it)| {
                json!({"time": stamp_of(time), "value": it.to_string(), "level": bands.levels(&it).map(|it| it.to_string())})
            }));
            described
        });
        let mut query = store.prepare_cached("SELECT policy, time, explanation FROM findings WHERE patient = ? ORDER BY time DESC LIMIT ?")?;
        let violations = query.query_map([patient.id, SHOWN_FINDINGS], |row| {
            Ok(json!({"policy": row.get::<_, String>(0)?, "time": stamp_of(row.get(1)?), "explanation": row.get::<_, String>(2)?}))
        })?;
        let mut whole = json!(patient);
        whole["signals"] = described.collect();
        whole["violations"] = violations.collect::<Result<_, _>>()?;
        whole["policies"] = self
            .policies_of(name)
            .iter()
            .map(|it| it.for_patients())
            .collect();
        Ok(whole)
    }

    pub fn switch(&self, name: &PatientName, switches: &Switches, now: Timestamp) -> Outcome<()> {
        let mut store = lock(&self.writer);
        let change = store.transaction()?;
        let (patient, now) = (Patient::named(name, &change)?, now.as_microsecond());
        if let Some(collecting) = switches.collecting.filter(|it| *it != patient.collecting) {
            let order = match collecting {
                true => "UPDATE pauses SET ended = ?2 WHERE patient = ?1 AND ended IS NULL",
                false => "INSERT INTO pauses VALUES (?1, ?2, NULL)",
            };
            change.execute(order, [patient.id, now])?;
        }
        if let Some(monitoring) = switches.monitoring.filter(|it| *it != patient.monitoring) {
            change.execute(
                "UPDATE patients SET monitoring = ? WHERE id = ?",
                params![monitoring, patient.id],
            )?;
            change.execute("DELETE FROM checkpoints WHERE patient = ?", [patient.id])?;
        }
        Ok(change.commit()?)
    }
}
