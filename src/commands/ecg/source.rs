//! Where the samples come from.

use std::fs::File;
use std::io::{self, Read};
use std::ops::Range;
use std::path::Path;

use interlock_ecg::{csv, wfdb};
use tracing::warn;

use crate::failure::Failure;
use crate::files;

/// The start of a signal shows whether it can be in millivolts.
const CHECKED_SECONDS: f64 = 10.0;
const LIKELY_SPAN: Range<f32> = 0.02..50.0;

pub(crate) struct Source {
    pub(crate) name: String,
    samples: Samples,
    gain: Option<f32>,
    /// The first samples, until their scale has been checked.
    start: Option<Vec<f32>>,
}

enum Samples {
    Record(wfdb::Lead<File>),
    Table(csv::Table<Box<dyn Read>>),
}

impl Source {
    pub(crate) fn open(path: &Path, lead: usize, rate: Option<f64>) -> Result<Self, Failure> {
        let is_piped = path == Path::new("-");
        let name = match is_piped {
            true => "standard input".into(),
            false => path.display().to_string(),
        };
        let samples = match record_at(path).filter(|_| !is_piped) {
            Some(_) if rate.is_some() => {
                return Err(bad(&name, "a record has its own rate, so leave out --rate"));
            }
            Some(record) => {
                let lead = wfdb::Record::open(record).and_then(|it| it.lead(lead));
                Samples::Record(lead.map_err(|error| bad(&name, error))?)
            }
            None => {
                let input: Box<dyn Read> = match is_piped {
                    true => Box::new(io::stdin().lock()),
                    false => Box::new(open_table(path)?),
                };
                let table = csv::Table::new(input, lead, rate);
                Samples::Table(table.map_err(|error| bad(&name, error))?)
            }
        };
        Ok(Self {
            name,
            samples,
            gain: None,
            start: Some(Vec::new()),
        })
    }

    /// The samples are divided by it.
    pub(crate) fn with_gain(self, gain: Option<f32>) -> Self {
        Self { gain, ..self }
    }

    pub(crate) fn rate(&self) -> f64 {
        match &self.samples {
            Samples::Record(lead) => lead.rate(),
            Samples::Table(table) => table.rate(),
        }
    }

    /// Whether the next read may have to wait.
    pub(crate) fn could_be_live(&self) -> bool {
        matches!(self.samples, Samples::Table(_))
    }

    /// Replaces `block` with the next samples. Gives `false` at the end.
    pub(crate) fn read(&mut self, block: &mut Vec<f32>) -> Result<bool, Failure> {
        let has_more = match &mut self.samples {
            Samples::Record(lead) => lead.read(block).map_err(|it| bad(&self.name, it)),
            Samples::Table(table) => table.read(block).map_err(|it| bad(&self.name, it)),
        }?;
        if let Some(gain) = self.gain {
            block.iter_mut().for_each(|it| *it /= gain);
        }
        let enough = (CHECKED_SECONDS * self.rate()) as usize;
        if let Some(start) = &mut self.start {
            start.extend_from_slice(block);
        }
        if let Some(start) = self.start.take_if(|it| it.len() >= enough || !has_more) {
            self.check_scale(&start);
        }
        Ok(has_more)
    }

    fn check_scale(&self, samples: &[f32]) {
        let valid = || samples.iter().copied().filter(|it| it.is_finite());
        let span = valid().fold(f32::MIN, f32::max) - valid().fold(f32::MAX, f32::min);
        if span > 0.0 && !LIKELY_SPAN.contains(&span) {
            warn!(
                "{}: the first samples span {span:.3} mV, and an ECG spans 0.5 to 5; if they are in \
                 another unit, give --gain, such as 0.001 for volts or 1000 for microvolts",
                self.name
            );
        }
    }
}

pub(crate) fn bad(name: &str, problem: impl std::fmt::Display) -> Failure {
    Failure::input(format!("{name}: {problem}"))
}

/// A shell completes a record's name to one of its files, so those are taken too.
pub(crate) fn record_at(path: &Path) -> Option<std::path::PathBuf> {
    let has_header = |it: &Path| it.with_added_extension("hea").is_file();
    if has_header(path) {
        return Some(path.into());
    }
    let is_part = path
        .extension()
        .is_some_and(|it| it == "hea" || it == "dat" || it == "atr");
    Some(path.with_extension("")).filter(|it| is_part && has_header(it))
}

pub(crate) fn parse_gain(text: &str) -> Result<f32, &'static str> {
    let gain = text.parse().ok().filter(|it: &f32| it.is_normal());
    gain.ok_or("expected a number other than 0")
}

fn open_table(path: &Path) -> Result<File, Failure> {
    File::open(path).map_err(|error| match error.kind() {
        io::ErrorKind::NotFound => {
            Failure::input(format!("there is neither {0} nor {0}.hea", path.display()))
        }
        _ => files::unreadable(path, &error),
    })
}
