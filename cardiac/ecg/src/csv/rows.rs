//! The lines and cells of a table.

use std::io::{self, BufRead, BufReader, Read};
use std::mem;

use super::Error;

const MAX_LINE_BYTES: u64 = 16 * 1024;
const BUFFER_BYTES: usize = 64 * 1024;
const INVALID: [&str; 6] = ["", "-", "na", "n/a", "#n/a", "null"];
pub(super) const PADDING: [char; 3] = [' ', '"', '\''];

pub(super) struct Lines<R> {
    input: BufReader<LineFeeds<R>>,
    bytes: Vec<u8>,
    number: u64,
}

/// Ends every line with one line feed, whether it had that, a carriage return or both.
struct LineFeeds<R> {
    input: R,
    follows_return: bool,
}

#[derive(Clone, Default)]
pub(super) struct Line {
    pub(super) number: u64,
    pub(super) text: String,
}

impl<R: Read> Read for LineFeeds<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.input.read(buffer)?;
        let bytes = buffer.get_mut(..count).unwrap_or_default();
        if self.follows_return || bytes.contains(&b'\r') {
            for byte in bytes {
                let follows_return = mem::replace(&mut self.follows_return, *byte == b'\r');
                match *byte {
                    b'\r' => *byte = b'\n',
                    b'\n' if follows_return => *byte = b' ',
                    _ => {}
                }
            }
        }
        Ok(count)
    }
}

impl<R: Read> Lines<R> {
    pub(super) fn new(input: R) -> Self {
        Self {
            input: BufReader::with_capacity(
                BUFFER_BYTES,
                LineFeeds {
                    input,
                    follows_return: false,
                },
            ),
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
            let text = text.trim_matches(['\u{feff}', '\n', ' ']);
            if !text.is_empty() && !is_comment(text) {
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

    /// Whatever the separator is.
    pub(super) fn words(&self) -> impl Iterator<Item = &str> {
        let words = self.text.split(['\t', ';', ',', ' ']);
        words
            .map(|it| it.trim_matches(PADDING))
            .filter(|it| !it.is_empty())
    }

    pub(super) fn cells(&self, separator: char) -> impl Iterator<Item = &str> {
        let mut is_quoted = false;
        let cells = self.text.split(move |it| {
            is_quoted ^= it == '"';
            it == separator && !is_quoted
        });
        cells
            .filter(move |it| separator != ' ' || !it.is_empty())
            .map(|it| it.trim_matches(PADDING))
    }
}

/// A comma within a cell is a decimal one. NaN stands for a missing value.
pub(super) fn value(cell: &str) -> Option<f64> {
    let is_missing = || INVALID.iter().any(|it| it.eq_ignore_ascii_case(cell));
    cell.parse()
        .ok()
        .or_else(|| {
            cell.replacen(',', ".", 1)
                .replacen('−', "-", 1)
                .parse()
                .ok()
        })
        .or_else(|| is_missing().then_some(f64::NAN))
}

/// A number, or in seconds `[h:]m:s`, which may follow a date such as `2026-03-14`.
pub(super) fn time(cell: &str) -> Option<f64> {
    if let Ok(number) = cell.parse::<f64>() {
        return Some(number).filter(|it| it.is_finite());
    }
    let (days, clock) = match cell.split_once(['T', ' ']) {
        // Only differences matter, so the zone does not.
        Some((date, clock)) => (days(date)?, clock.split(['Z', '+', '-']).next()?),
        None => (0.0, cell),
    };
    let mut parts = clock.split(':');
    let time = parts.try_fold(0.0, |sum, part| Some(60.0 * sum + value(part)?))?;
    Some(86_400.0 * days + time).filter(|it| it.is_finite())
}

/// Counted from March 2000, in years that end with their leap day.
fn days(date: &str) -> Option<f64> {
    let mut parts = date
        .splitn(3, '-')
        .map(|it| it.parse::<u16>().ok().map(i32::from));
    let (year, month, day) = (parts.next()??, parts.next()??, parts.next()??);
    let is_date = year > 1000 && (1..=12).contains(&month) && (1..=31).contains(&day);
    let (year, month) = (year - i32::from(month < 3), (month + 9) % 12);
    let days = 365 * year + year / 4 - year / 100 + year / 400 + (153 * month + 2) / 5 + day;
    is_date.then_some(f64::from(days - 730_486))
}

/// A spreadsheet's `#N/A` or `#DIV/0!` is no comment.
fn is_comment(text: &str) -> bool {
    let cell = || text.split(['\t', ';', ',']).next().unwrap_or_default();
    let is_error = |it: &str| it == "#N/A" || (it.ends_with(['!', '?']) && !it.contains(' '));
    text.starts_with('#') && !is_error(cell())
}
