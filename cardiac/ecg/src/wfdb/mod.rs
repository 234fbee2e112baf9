//! PhysioNet's WFDB records: a header, signal files and annotation files.

mod annotations;
mod format;
mod header;
mod lead;

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

pub use annotations::{Annotation, annotations};
pub use header::{Header, Signal};
pub use lead::Lead;

const MAX_HEADER_BYTES: u64 = 1 << 20;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("cannot read {}: {source}", path.display())]
    Open { path: PathBuf, source: io::Error },
    #[error("cannot read the samples: {0}")]
    Read(#[from] io::Error),
    #[error("line {line} of the header: {problem}")]
    Header { line: usize, problem: String },
    #[error("{0} is not supported")]
    Unsupported(String),
    #[error("there is no lead {lead}: the record has {count}, counted from 0")]
    NoSuchLead { lead: usize, count: usize },
    #[error("lead {lead} is in {units}, so it is not an ECG")]
    NotVoltage { lead: usize, units: String },
    #[error("the signal file is truncated: it has {found} of {expected} samples")]
    Truncated { found: u64, expected: u64 },
    #[error("the annotation file is truncated")]
    TruncatedAnnotations,
}

pub struct Record {
    header: Header,
    folder: PathBuf,
}

impl Record {
    /// `path` is that of the header without `.hea`.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, Error> {
        let (folder, mut bytes) = (path.as_ref().parent(), Vec::new());
        let path = path.as_ref().with_added_extension("hea");
        File::open(&path)
            .and_then(|file| file.take(MAX_HEADER_BYTES).read_to_end(&mut bytes))
            .map_err(|source| Error::Open { path, source })?;
        Ok(Self {
            header: Header::parse(&String::from_utf8_lossy(&bytes))?,
            folder: folder.map(Path::to_owned).unwrap_or_default(),
        })
    }

    /// Frames a second, in which annotations count. Few leads have a higher [`Lead::rate`].
    pub fn rate(&self) -> f64 {
        self.header.rate
    }

    pub fn signals(&self) -> &[Signal] {
        &self.header.signals
    }

    /// Counts from 0. A file that is too short is refused before any of it is read.
    pub fn lead(&self, number: usize) -> Result<Lead<File>, Error> {
        let path = self.folder.join(&self.header.signal(number)?.file);
        let file = File::open(&path).map_err(|source| Error::Open { path, source })?;
        let about = file.metadata()?;
        let lead = Lead::new(&self.header, number, file)?;
        if about.is_file() {
            lead.check_size(about.len())?;
        }
        Ok(lead)
    }
}
