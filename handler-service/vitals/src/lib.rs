//! The vital-signs service, after Pendyala, Panda and Pinisetty, "VSMoN: Runtime Monitoring Based
//! Data-driven Remote Vital Sign Monitoring System".
//!
//! Invariant: what the policies say depends on the stored readings alone, and never on the order
//! in which they came. Live monitoring keeps no state but in the file, and changes it in the
//! transaction that stores the readings.
//!
//! [`Vitals`]'s methods wait for the disk, and take the time as an argument.

mod chart;
pub mod collector;
mod error;
mod feed;
mod instants;
mod live;
mod patients;
mod policies;
mod readings;
mod reports;
mod schema;
#[cfg(test)]
mod tests;
pub mod wearable;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, OnceLock, RwLock};

use interlock_alerts::database::{self, DatabaseError};
use interlock_handler_service::Entry;
use interlock_logic::Time;
use interlock_spec::PolicyKit;
use jiff::Timestamp;
use rusqlite::Connection;

pub use error::VitalsError;
pub use feed::{FEED_PATH, Feed, FeedBatch, Outlet};
pub use patients::{PatientName, Switches};
pub use policies::{PolicyChange, Seed};
pub use readings::{Batch, NewReading, Receipt};
pub use reports::Period;

type Outcome<T> = Result<T, VitalsError>;
/// Has the entry on record when it returns.
pub type Raise = Box<dyn Fn(Entry) + Send + Sync>;

pub struct Vitals {
    kit: Arc<PolicyKit>,
    path: PathBuf,
    writer: Mutex<Connection>,
    /// Reports read through this one, so that a long one delays no upload.
    reader: Mutex<Connection>,
    /// Those in force. They change only while `writer` is held.
    policies: RwLock<BTreeMap<String, Arc<policies::Policy>>>,
    raise: OnceLock<Raise>,
}

impl Vitals {
    /// A seed becomes a policy's next version when it is new, or has changed.
    pub fn open(
        data_dir: &Path,
        kit: Arc<PolicyKit>,
        seeds: &[Seed],
        now: Timestamp,
    ) -> Result<Arc<Self>, DatabaseError> {
        let path = data_dir.join("vitals.sqlite");
        let connect = || database::open(&path, schema::MIGRATIONS, true).map(Mutex::new);
        let vitals = Self {
            kit,
            writer: connect()?,
            reader: connect()?,
            path: path.clone(),
            policies: RwLock::default(),
            raise: OnceLock::new(),
        };
        vitals
            .load_policies(seeds, now)
            .map_err(|it| DatabaseError::unusable(&path, &it))?;
        Ok(Arc::new(vitals))
    }

    /// Violations go to `raise` from now on, beginning with those that an earlier run still owes.
    pub fn start(&self, raise: Raise, now: Timestamp) {
        let raise = self.raise.get_or_init(|| raise);
        self.faults(now).into_iter().for_each(raise);
        self.raise_findings();
    }
}

fn time_of(micros: i64) -> Time {
    Time::from_micros(micros)
}

fn stamp_of(micros: i64) -> Timestamp {
    Timestamp::from_microsecond(micros).unwrap_or_default()
}
