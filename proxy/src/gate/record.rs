//! Writes the trace that `replay` reads.

use std::path::Path;
use std::sync::Arc;

use interlock_handler_service::{Cause, Clock, FileError, LineFile};
use interlock_logic::{Stamp, Time};
use interlock_monitor_service::Standing;
use interlock_soap::Envelope;
use interlock_spec::trace::{self, Fate};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::Garbled;

#[derive(Default)]
pub(crate) struct Record {
    file: Option<LineFile>,
    failing: bool,
}

impl Record {
    /// Also gives a clock that is not behind the lines of an earlier run.
    pub(crate) fn open(path: Option<&Path>) -> Result<(Self, Clock), FileError> {
        #[derive(Deserialize)]
        struct Line {
            time: Time,
        }
        let mut clock = Clock::start();
        let Some(path) = path else {
            return Ok((Self::default(), clock));
        };
        let (mut file, last_line) = LineFile::open(path)?;
        if let Some(line) = last_line {
            if let Ok(Line { time }) = serde_json::from_slice(&line) {
                clock = clock.not_before(time);
            }
            // This run's rules know nothing of those lines.
            file.append(&trace::reset_line(clock.now()))?;
        }
        let record = Self {
            file: Some(file),
            failing: false,
        };
        Ok((record, clock))
    }

    /// Traffic goes on when the disk fails. Each outage is reported once.
    pub(super) fn write(&mut self, standing: &Standing, line: impl FnOnce() -> String) {
        let Some(file) = &mut self.file else { return };
        let written = file.append(&line());
        if let (Err(error), false) = (&written, self.failing) {
            let message = format!("the record is incomplete: {error}");
            standing.report(Cause::RecordFailed, message);
        }
        self.failing = written.is_err();
    }
}

/// A message has no `fate` if a reset kept it from the rules. Its line then has no facts.
pub(super) fn line(
    stamp: &Stamp,
    content: &Result<Arc<Envelope>, Garbled>,
    fate: Option<Fate<'_>>,
) -> String {
    #[derive(Serialize)]
    struct Uncounted<'a> {
        #[serde(flatten)]
        stamp: &'a Stamp,
        events: Map<String, Value>,
        uncounted: &'a str,
    }
    match (content, fate) {
        (Err(it), _) => trace::soap_line(stamp, &it.lossy_text, Fate::Unreadable(&it.cause)),
        (Ok(envelope), Some(fate)) => trace::soap_line(stamp, envelope.text(), fate),
        (Ok(envelope), None) => {
            let line = Uncounted {
                stamp,
                events: Map::new(),
                uncounted: envelope.text(),
            };
            // Strings and numbers always serialise.
            serde_json::to_string(&line).unwrap_or_default()
        }
    }
}
