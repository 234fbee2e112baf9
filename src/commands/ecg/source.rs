//! Where the samples come from.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use interlock_ecg::{csv, wfdb};

use crate::failure::Failure;
use crate::files;

pub(super) struct Source {
    pub(super) name: String,
    samples: Samples,
}

enum Samples {
    Record(wfdb::Lead<File>),
    Table(csv::Table<Box<dyn Read>>),
}

impl Source {
    pub(super) fn open(path: &Path, lead: usize, rate: Option<f64>) -> Result<Self, Failure> {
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
        Ok(Self { name, samples })
    }

    pub(super) fn rate(&self) -> f64 {
        match &self.samples {
            Samples::Record(lead) => lead.rate(),
            Samples::Table(table) => table.rate(),
        }
    }

    /// Whether the next read may have to wait.
    pub(super) fn could_be_live(&self) -> bool {
        matches!(self.samples, Samples::Table(_))
    }

    /// Replaces `block` with the next samples. Gives `false` at the end.
    pub(super) fn read(&mut self, block: &mut Vec<f32>) -> Result<bool, Failure> {
        match &mut self.samples {
            Samples::Record(lead) => lead.read(block).map_err(|it| bad(&self.name, it)),
            Samples::Table(table) => table.read(block).map_err(|it| bad(&self.name, it)),
        }
    }
}

pub(super) fn bad(name: &str, problem: impl std::fmt::Display) -> Failure {
    Failure::input(format!("{name}: {problem}"))
}

/// A shell completes a record's name to one of its files, so those are taken too.
fn record_at(path: &Path) -> Option<std::path::PathBuf> {
    let has_header = |it: &Path| it.with_added_extension("hea").is_file();
    if has_header(path) {
        return Some(path.into());
    }
    let is_part = path
        .extension()
        .is_some_and(|it| it == "hea" || it == "dat");
    Some(path.with_extension("")).filter(|it| is_part && has_header(it))
}

fn open_table(path: &Path) -> Result<File, Failure> {
    File::open(path).map_err(|error| match error.kind() {
        io::ErrorKind::NotFound => {
            Failure::input(format!("there is neither {0} nor {0}.hea", path.display()))
        }
        _ => files::unreadable(path, &error),
    })
}
