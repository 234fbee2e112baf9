//! Takes readings from a file, standard input or the simulated wearable to the collector's disk.

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use interlock_logic::Time;
use interlock_spec::trace::{FIRST_DATE, Reading, Readings, TraceError};
use interlock_vitals::collector::Outbox;
use interlock_vitals::{NewReading, PatientName, wearable};
use jiff::Timestamp;
use jiff::tz::TimeZone;
use tokio::sync::mpsc;

use crate::commands::dialect::DialectFlags;
use crate::failure::Failure;
use crate::files;

/// Read, but not on the disk yet.
const MOST_IN_FLIGHT: usize = 4096;
const LONGEST_TEXT: usize = 200;

#[derive(clap::Args)]
pub(super) struct SourceFlags {
    /// A table or JSON Lines; `-` is standard input
    file: Option<PathBuf>,
    /// Read a simulated wearable
    #[arg(long, conflicts_with = "file")]
    simulate: bool,
    /// When the recording began, for times that count from its start, such as 2026-03-01T09:30:00Z
    #[arg(long, value_name = "TIME")]
    start: Option<Timestamp>,
    #[command(flatten)]
    dialect: DialectFlags,
}

/// The one that was named, and the one who has logged in.
type Patients = (Option<PatientName>, Option<PatientName>);
type Queue = mpsc::Sender<(PatientName, NewReading)>;

/// Ends with the input, once all of it is on the disk. Gives the number of rows that it could not read.
pub(super) async fn keep(
    flags: SourceFlags,
    patients: Patients,
    outbox: Arc<Outbox>,
) -> Result<u64, Failure> {
    let (queue, mut read) = mpsc::channel(MOST_IN_FLIGHT);
    let reader = tokio::task::spawn_blocking(move || match &flags.file {
        Some(path) => read_table(path, &flags, &patients, &queue),
        None if flags.simulate => simulate(&patients.0.or(patients.1).ok_or_else(nobody)?, &queue),
        None => Ok(0),
    });
    let mut readings = Vec::new();
    while read.recv_many(&mut readings, MOST_IN_FLIGHT).await > 0 {
        tokio::task::block_in_place(|| outbox.keep(&readings)).map_err(Failure::other)?;
        readings.clear();
        while outbox.is_full().map_err(Failure::other)? {
            tokio::time::sleep(Duration::from_secs(1)).await;
        }
    }
    reader.await.map_err(Failure::other)?
}

fn nobody() -> Failure {
    Failure::input("the readings name no patient; give --patient")
}

fn simulate(patient: &PatientName, queue: &Queue) -> Result<u64, Failure> {
    for second in Timestamp::now().as_second().. {
        let due = Timestamp::from_second(second).map_err(Failure::other)?;
        std::thread::sleep(
            due.duration_since(Timestamp::now())
                .try_into()
                .unwrap_or_default(),
        );
        for reading in wearable::readings_at(second) {
            queue
                .blocking_send((patient.clone(), reading))
                .map_err(Failure::other)?;
        }
    }
    Ok(0)
}

fn read_table(
    path: &Path,
    flags: &SourceFlags,
    patients: &Patients,
    queue: &Queue,
) -> Result<u64, Failure> {
    let (name, input) = files::open_trace(path)?;
    let mut dialect = flags.dialect.dialect();
    dialect.zone.get_or_insert_with(TimeZone::system);
    let mut readings =
        Readings::new(&name, input, dialect).map_err(|it| files::bad_trace(path, it))?;
    let mut unread = 0;
    while let Some(reading) = readings.next() {
        match reading {
            Ok(reading) => {
                let placed = place(reading, flags.start, patients)
                    .map_err(|it| Failure::input(format!("{name}:{}: {it}", readings.line())))?;
                queue.blocking_send(placed).map_err(Failure::other)?;
            }
            // A live source must not fall silent for one bad row.
            Err(TraceError::Mistake(mistake)) if path == Path::new("-") => {
                unread += 1;
                let _ = writeln!(io::stderr(), "{mistake}");
            }
            Err(error) => return Err(files::bad_trace(path, error)),
        }
    }
    Ok(unread)
}

/// Gives it its patient and its date.
fn place(
    reading: Reading,
    start: Option<Timestamp>,
    (named, user): &Patients,
) -> Result<(PatientName, NewReading), String> {
    let own = reading
        .patient
        .map(|it| it.parse::<PatientName>())
        .transpose()
        .map_err(|it| it.to_string())?;
    if let Some((own, named)) = own.as_ref().zip(named.as_ref()).filter(|it| it.0 != it.1) {
        return Err(format!(
            "this reading is of patient `{own}`, and --patient is `{named}`"
        ));
    }
    let patient = own
        .or(named.clone())
        .or(user.clone())
        .ok_or("this reading names no patient; give --patient")?;
    let time = match start {
        _ if reading.time >= FIRST_DATE => reading.time,
        Some(start) => {
            Time::from_micros(start.as_microsecond().saturating_add(reading.time.micros()))
        }
        None => {
            return Err(
                "this time counts from the recording's start; say when that was with --start"
                    .to_owned(),
            );
        }
    };
    // No reading is that long, and a batch must stay within what the site takes.
    let short = |text: String| String::from_iter(text.chars().take(LONGEST_TEXT));
    Ok((
        patient,
        NewReading {
            unit: reading.unit.map(short),
            ..NewReading::at(time, short(reading.name), short(reading.value))
        },
    ))
}
