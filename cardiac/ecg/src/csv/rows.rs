//! The lines and cells of a table.

use std::io::{BufRead, BufReader, Read};

use super::Error;

const MAX_LINE_BYTES: u64 = 16 * 1024;
const BUFFER_BYTES: usize = 64 * 1024;
const INVALID: [&str; 5] = ["", "-", "na", "n/a", "null"];

pub(super) struct Lines<R> {
    input: BufReader<R>,
    bytes: Vec<u8>,
    number: u64,
}

#[derive(Clone, Default)]
pub(super) struct Line {
    pub(super) number: u64,
    pub(super) text: String,
}

impl<R: Read> Lines<R> {
    pub(super) fn new(input: R) -> Self {
        Self {
            input: BufReader::with_capacity(BUFFER_BYTES, input),
            bytes: Vec::new(),
            number: 0,
        }
    }

    /// Skips blank lines and comments. Gives `false` at the end.
    pub(super) fn read(&mut self, line: &mut Line) -> Result<bool, Error> {
        loop {
            self.bytes.clear();
            let mut input = self.input.by_ref().take(MAX_LINE_BYTES);
            let length = input.read_until(b'\n', &mut self.bytes)?;
            self.number += 1;
            line.number = self.number;
            if self.bytes.contains(&0) {
                return Err(line.error("this is not UTF-8 text"));
            } else if length as u64 == MAX_LINE_BYTES {
                return Err(line.error("it is too long: a table has a line for each sample"));
            } else if length == 0 {
                return Ok(false);
            }
            let text = String::from_utf8_lossy(&self.bytes);
            let text = text.trim_matches(['\u{feff}', '\r', '\n', ' ']);
            if !text.is_empty() && !text.starts_with('#') {
                text.clone_into(&mut line.text);
                return Ok(true);
            }
        }
    }

    /// Whether a line can be read without waiting for the input.
    pub(super) fn has_more(&self) -> bool {
        self.input.buffer().contains(&b'\n')
    }

    pub(super) fn next(&mut self) -> Result<Option<Line>, Error> {
        let mut line = Line::default();
        Ok(self.read(&mut line)?.then_some(line))
    }
}

impl Line {
    pub(super) fn error(&self, problem: impl Into<String>) -> Error {
        Error::Line {
            line: self.number,
            problem: problem.into(),
        }
    }

    pub(super) fn is_heading(&self) -> bool {
        let words = self.text.split(['\t', ';', ',', ' ']);
        let mut words = words.map(|it| it.trim_matches(['"', '\'']));
        words.any(|it| value(it).is_none() && time(it).is_none())
    }

    pub(super) fn cells(&self, separator: char) -> impl Iterator<Item = &str> {
        let mut is_quoted = false;
        let cells = self.text.split(move |it| {
            is_quoted ^= it == '"';
            it == separator && !is_quoted
        });
        cells
            .filter(move |it| separator != ' ' || !it.is_empty())
            .map(|it| it.trim_matches([' ', '"', '\'']))
    }
}

/// A comma within a cell is a decimal one. NaN stands for a missing value.
pub(super) fn value(cell: &str) -> Option<f64> {
    let is_missing = || INVALID.iter().any(|it| it.eq_ignore_ascii_case(cell));
    cell.parse()
        .ok()
        .or_else(|| cell.replacen(',', ".", 1).parse().ok())
        .or_else(|| is_missing().then_some(f64::NAN))
}

/// A number, or `[h:]m:s` in seconds.
pub(super) fn time(cell: &str) -> Option<f64> {
    let mut parts = cell.split(':');
    let time = parts.try_fold(0.0, |sum, part| Some(60.0 * sum + value(part)?));
    time.filter(|it| it.is_finite())
}
