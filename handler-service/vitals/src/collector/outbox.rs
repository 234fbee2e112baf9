//! `collector.sqlite`: the readings that the service has not acknowledged yet.

use std::path::Path;
use std::sync::Mutex;

use interlock_alerts::database::{self, DatabaseError};
use interlock_handler_service::{DataDir, lock};
use rusqlite::{Connection, OptionalExtension, params};

use crate::{NewReading, Outcome, PatientName, Receipt};

const MIGRATIONS: &[&str] = &["
    CREATE TABLE waiting (id INTEGER PRIMARY KEY AUTOINCREMENT, patient TEXT NOT NULL, reading TEXT NOT NULL) STRICT;
    CREATE INDEX waiting_by_patient ON waiting (patient);
    CREATE TABLE rejected (patient TEXT NOT NULL, reading TEXT NOT NULL, cause TEXT NOT NULL, UNIQUE (patient, reading)) STRICT;
"];
const MOST_IN_BATCH: i64 = 2000;
/// A month of three signals each second, in about 1 GB.
const MOST_WAITING: i64 = 10_000_000;

/// A patient's readings, each with its id.
type Waiting = (PatientName, Vec<(i64, NewReading)>);

pub struct Outbox {
    store: Mutex<Connection>,
    data_dir: DataDir,
}

impl Outbox {
    pub const FILE: &str = "collector.sqlite";

    pub fn open(data_dir: DataDir) -> Result<Self, DatabaseError> {
        let store = Mutex::new(database::open(
            &data_dir.path().join(Self::FILE),
            MIGRATIONS,
            true,
        )?);
        Ok(Self { store, data_dir })
    }

    pub fn folder(&self) -> &Path {
        self.data_dir.path()
    }

    /// They are on the disk when this returns.
    pub fn keep(&self, readings: &[(PatientName, NewReading)]) -> Outcome<()> {
        let mut store = lock(&self.store);
        let change = store.transaction()?;
        for (patient, reading) in readings {
            let mut insert = change.prepare_cached("INSERT INTO waiting VALUES (NULL, ?, ?)")?;
            insert.execute([patient.as_str(), &serde_json::to_string(reading)?])?;
        }
        Ok(change.commit()?)
    }

    /// It takes no more until some have been uploaded.
    pub fn is_full(&self) -> Outcome<bool> {
        let spread =
            "SELECT coalesce((SELECT max(id) FROM waiting) - (SELECT min(id) FROM waiting), 0)";
        Ok(lock(&self.store).query_row(spread, [], |it| it.get::<_, i64>(0))? >= MOST_WAITING)
    }

    pub fn waiting(&self) -> Outcome<i64> {
        Ok(lock(&self.store).query_row("SELECT count(*) FROM waiting", [], |it| it.get(0))?)
    }

    pub(super) fn oldest(&self) -> Outcome<Option<Waiting>> {
        let store = lock(&self.store);
        let Some(patient) = store
            .query_row("SELECT patient FROM waiting ORDER BY id", [], |it| {
                it.get::<_, String>(0)
            })
            .optional()?
        else {
            return Ok(None);
        };
        let mut query = store.prepare_cached(
            "SELECT id, reading FROM waiting WHERE patient = ? ORDER BY id LIMIT ?",
        )?;
        let rows = query.query_and_then(params![patient, MOST_IN_BATCH], |row| {
            Ok((
                row.get(0)?,
                serde_json::from_str(&row.get::<_, String>(1)?)?,
            ))
        })?;
        Ok(Some((patient.parse()?, rows.collect::<Outcome<_>>()?)))
    }

    /// What the service has rejected is put aside, where it neither jams the rest nor is lost.
    pub(super) fn settle(&self, ids: &[i64], receipt: &Receipt) -> Outcome<()> {
        let mut store = lock(&self.store);
        let change = store.transaction()?;
        for it in &receipt.rejected {
            let aside = "INSERT OR IGNORE INTO rejected SELECT patient, reading, ? FROM waiting WHERE id = ?";
            change.execute(aside, params![it.cause, ids.get(it.index)])?;
        }
        for id in ids {
            change
                .prepare_cached("DELETE FROM waiting WHERE id = ?")?
                .execute([id])?;
        }
        Ok(change.commit()?)
    }
}
