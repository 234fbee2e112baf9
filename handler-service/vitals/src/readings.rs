//! Takes batches of readings, and lists them.

use std::collections::{BTreeMap, BTreeSet};

use interlock_automata::policy::simplified;
use interlock_handler_service::lock;
use interlock_logic::Time;
use interlock_spec::trace::FIRST_DATE;
use jiff::Timestamp;
use rusqlite::params;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::patients::Patient;
use crate::{Outcome, PatientName, Period, Vitals, VitalsError, stamp_of};

pub(crate) const LARGEST_BATCH: usize = 10_000;
/// Of one patient: half a year of three signals each second.
const MOST_READINGS: i64 = 50_000_000;
/// For a device whose clock is set to another zone, in microseconds.
const FURTHEST_AHEAD: i64 = 24 * 3_600_000_000;
const MOST_IGNORED_NAMES: usize = 20;

#[derive(Debug, Default, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct Batch {
    pub readings: Vec<NewReading>,
    /// A person has typed them, so they count while collection is off.
    #[serde(default)]
    pub entered: bool,
}

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct NewReading {
    /// RFC 3339, or milliseconds since 1970.
    pub time: Value,
    pub signal: String,
    pub value: Value,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub unit: Option<String>,
}

/// Each reading of a batch is counted in one of these.
#[derive(Debug, Default, Deserialize, Serialize)]
pub struct Receipt {
    pub stored: u64,
    pub repeated: u64,
    pub missing: u64,
    /// They were taken while collection was off.
    pub paused: u64,
    /// The site has no such signal.
    pub ignored: u64,
    pub ignored_signals: BTreeSet<String>,
    pub rejected: Vec<Rejection>,
}

#[derive(Debug, Deserialize, Serialize)]
pub struct Rejection {
    pub index: usize,
    pub cause: String,
}

enum Checked<'a> {
    /// The time, the signal, the value and the unit, each spelt in one way.
    Good(i64, String, String, &'a str),
    Missing,
    Ignored,
}

impl NewReading {
    pub fn at(time: Time, signal: impl Into<String>, value: impl Into<Value>) -> Self {
        Self {
            time: json!(stamp_of(time.micros())),
            signal: signal.into(),
            value: value.into(),
            unit: None,
        }
    }

    fn micros(&self, now: Timestamp) -> Result<i64, String> {
        let micros = match &self.time {
            Value::String(text) => text.parse().map(Timestamp::as_microsecond).ok(),
            other => Time::deserialize(other).map(Time::micros).ok(),
        };
        match micros {
            None => Err(
                "its time is neither RFC 3339 with a zone, nor milliseconds since 1970".to_owned(),
            ),
            Some(it) if it < FIRST_DATE.micros() => Err(format!(
                "its time is {}; a number counts milliseconds since 1970",
                stamp_of(it)
            )),
            Some(it) if it > now.as_microsecond() + FURTHEST_AHEAD => Err(format!(
                "its time, {}, is more than a day ahead",
                stamp_of(it)
            )),
            Some(it) => Ok(it),
        }
    }
}

impl Vitals {
    /// When this returns, the readings are on the disk, and the handler has their violations.
    pub fn upload(&self, name: &PatientName, batch: &Batch, now: Timestamp) -> Outcome<Receipt> {
        if batch.readings.len() > LARGEST_BATCH {
            return Err(VitalsError::Invalid(format!(
                "a batch has at most {LARGEST_BATCH} readings"
            )));
        }
        let checked = Vec::from_iter(batch.readings.iter().map(|it| self.check(it, now)));
        let (mut store, mut receipt, mut news) =
            (lock(&self.writer), Receipt::default(), BTreeSet::new());
        let change = store.transaction()?;
        let patient = Patient::named(name, &change)?;
        let mut insert =
            change.prepare_cached("INSERT OR IGNORE INTO readings VALUES (?, ?, ?, ?, ?)")?;
        let mut pause = change.prepare_cached("SELECT 1 FROM pauses WHERE patient = ?1 AND began <= ?2 AND (ended IS NULL OR ?2 < ended)")?;
        let mut latest = BTreeMap::new();
        for (index, reading) in checked.into_iter().enumerate() {
            match reading {
                Err(cause) => receipt.rejected.push(Rejection { index, cause }),
                Ok(Checked::Missing) => receipt.missing += 1,
                Ok(Checked::Ignored) => receipt.ignore(&batch.readings[index].signal),
                Ok(Checked::Good(time, ..))
                    if !batch.entered && pause.exists([patient.id, time])? =>
                {
                    receipt.paused += 1
                }
                Ok(Checked::Good(time, signal, value, unit)) => {
                    match insert.execute(params![patient.id, time, signal, value, unit])? {
                        0 => receipt.repeated += 1,
                        _ => {
                            receipt.stored += 1;
                            news.insert(time);
                            let newest = latest.entry(signal).or_insert(time);
                            *newest = time.max(*newest);
                        }
                    }
                }
            }
        }
        drop((insert, pause));
        for (signal, time) in latest {
            let order = "INSERT INTO latest VALUES (?1, ?2, ?3) ON CONFLICT DO UPDATE SET time = max(time, ?3)";
            change.execute(order, params![patient.id, signal, time])?;
        }
        if receipt.stored > 0 {
            if patient.readings >= MOST_READINGS {
                return Err(VitalsError::Conflict(format!(
                    "patient `{name}` has {MOST_READINGS} readings, which is the limit"
                )));
            }
            change.execute(
                "UPDATE patients SET readings = readings + ? WHERE id = ?",
                [receipt.stored as i64, patient.id],
            )?;
            self.follow(&change, &patient, &news)?;
        }
        change.commit()?;
        drop(store);
        self.raise_findings();
        Ok(receipt)
    }

    fn check(&self, reading: &NewReading, now: Timestamp) -> Result<Checked<'_>, String> {
        let signals = self.kit.signals();
        let Some((channel, unit)) = signals
            .find_with_unit(&reading.signal)
            .map_err(|it| it.to_string())?
        else {
            return Ok(Checked::Ignored);
        };
        let text = match &reading.value {
            Value::Null => String::new(),
            Value::String(text) => text.trim().to_owned(),
            other => other.to_string(),
        };
        let (signal, given) = (
            &signals.all()[channel.signal],
            reading.unit.as_deref().filter(|it| !it.is_empty()),
        );
        let measure = signal
            .measure(channel, &text, given.or(unit))
            .map_err(|it| it.to_string())?;
        let (time, value) = (reading.micros(now)?, measure.to_string());
        Ok(match channel.is_whole() {
            _ if measure.is_missing() => Checked::Missing,
            true => Checked::Good(time, signal.name.clone(), value, &signal.unit),
            false => Checked::Good(
                time,
                simplified(signals.bare_name(&reading.signal)),
                value.replace('/', ""),
                &signal.unit,
            ),
        })
    }

    /// The earliest in the period. `next` is the `from` that gives the rest.
    pub fn readings(&self, name: &PatientName, period: &Period) -> Outcome<Value> {
        let store = lock(&self.reader);
        let (patient, times) = (Patient::named(name, &store)?, period.micros()?);
        let mut query = store.prepare_cached("SELECT time, signal, value, unit FROM readings WHERE patient = ? AND time >= ? AND time < ? ORDER BY time")?;
        let (mut rows, mut items, mut last) = (
            query.query([patient.id, times.start, times.end])?,
            Vec::new(),
            None,
        );
        while let Some(row) = rows.next()? {
            let time = stamp_of(row.get(0)?);
            if last.replace(time) != Some(time) && items.len() >= LARGEST_BATCH / 2 {
                return Ok(json!({"readings": items, "next": time}));
            }
            let [signal, value, unit] = [1, 2, 3].map(|it| row.get::<_, String>(it));
            items.push(json!({"time": time, "signal": signal?, "value": value?, "unit": unit?}));
        }
        Ok(json!({"readings": items, "next": null}))
    }
}

impl Receipt {
    fn ignore(&mut self, signal: &str) {
        self.ignored += 1;
        if self.ignored_signals.len() < MOST_IGNORED_NAMES {
            self.ignored_signals
                .insert(signal.chars().take(64).collect());
        }
    }
}
