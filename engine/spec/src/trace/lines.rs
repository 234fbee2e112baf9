//! Splits a stream into numbered lines of text, in bounded memory.

use std::io::{self, BufRead, BufReader};
use std::ops::Range;

use encoding_rs::{UTF_8, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;

use super::TraceError;
use crate::source::encoding_of;
use crate::{Diagnostic, Diagnostics, Source};

/// Room for the largest envelope, even if JSON escapes every byte of it.
const MAX_LINE_BYTES: usize = 64 << 20;

pub(super) struct Lines<'a> {
    name: &'a str,
    input: Box<dyn BufRead + 'a>,
    /// The present line, and perhaps further ones, which then have no quotes.
    text: String,
    line: Range<usize>,
    is_plain: bool,
    number: usize,
    lines_read: usize,
    /// The last line ended with CR, so an LF that follows belongs to it.
    after_cr: bool,
    /// The present line is also the next.
    is_held: bool,
}

impl<'a> Lines<'a> {
    pub(super) fn new(name: &'a str, mut input: impl BufRead + 'a) -> Result<Self, TraceError> {
        let encoding = encoding_of(input.fill_buf()?);
        let input: Box<dyn BufRead> = if encoding == UTF_8 {
            Box::new(input)
        } else {
            Box::new(BufReader::new(
                DecodeReaderBytesBuilder::new()
                    .encoding(Some(encoding))
                    .build(input),
            ))
        };
        Ok(Self {
            name,
            input,
            text: String::new(),
            line: 0..0,
            is_plain: false,
            number: 0,
            lines_read: 0,
            after_cr: false,
            is_held: false,
        })
    }

    /// Moves on, and says whether there was a line. With `quoting`, one goes on while a double
    /// quote is open.
    #[inline]
    pub(super) fn advance(&mut self, quoting: bool) -> Result<bool, TraceError> {
        if std::mem::take(&mut self.is_held) {
            return Ok(true);
        } else if self.ahead().is_empty() {
            self.is_plain = self.take_plain_lines()?;
            if !self.is_plain {
                return self.take_one_line(quoting);
            }
        }
        let rest = self.ahead();
        let end = memchr::memchr2(b'\n', b'\r', rest).unwrap_or(rest.len() - 1);
        self.pass(end + 1 + usize::from(rest[end..].starts_with(b"\r\n")), 1);
        Ok(true)
    }

    /// The next [`Self::advance`] stays on this line.
    pub(super) fn hold(&mut self) {
        self.is_held = !self.is_plain;
        if self.is_plain {
            (self.line.end, self.lines_read) = (self.line.start, self.lines_read - 1);
        }
    }

    /// The lines after the present one that are at hand. They have no quotes, and each has its end.
    #[inline]
    pub(super) fn ahead(&self) -> &[u8] {
        &self.text.as_bytes()[self.line.end..]
    }

    /// Moves on by the first lines of [`Self::ahead`], which have this length with their ends.
    #[inline]
    pub(super) fn pass(&mut self, length: usize, count: usize) {
        self.line = self.line.end..self.line.end + length;
        self.number = self.lines_read + 1;
        self.lines_read += count;
    }

    /// Takes the whole lines that are at hand, up to the first quote, if there are any.
    fn take_plain_lines(&mut self) -> io::Result<bool> {
        let available = self.input.fill_buf()?;
        let skipped = usize::from(self.after_cr && available.starts_with(b"\n"));
        let plain = &available[skipped..memchr::memchr(b'"', available).unwrap_or(available.len())];
        let length = memchr::memrchr(b'\n', plain).filter(|it| *it < MAX_LINE_BYTES - 1);
        let Some(lines) = length.and_then(|it| str::from_utf8(&plain[..=it]).ok()) else {
            return Ok(false);
        };
        lines.clone_into(&mut self.text);
        self.line = 0..0;
        self.input.consume(skipped + self.text.len());
        self.after_cr = false;
        Ok(true)
    }

    fn take_one_line(&mut self, quoting: bool) -> Result<bool, TraceError> {
        self.line = 0..0;
        let mut bytes = std::mem::take(&mut self.text).into_bytes();
        bytes.clear();
        self.number = self.lines_read + 1;
        let mut is_open = false;
        loop {
            let start = bytes.len();
            if !self.read_line(&mut bytes)? {
                break;
            }
            self.lines_read += 1;
            is_open ^=
                quoting && bytes[start..].iter().filter(|byte| **byte == b'"').count() % 2 == 1;
            if !is_open {
                break;
            }
        }
        if is_open || bytes.len() >= MAX_LINE_BYTES {
            let start = String::from_utf8_lossy(&bytes[..bytes.len().min(80)]);
            let message = match is_open {
                true => "a double quote in this row is never closed".to_owned(),
                false => format!("this line is longer than {MAX_LINE_BYTES} bytes"),
            };
            let mistake = Diagnostic::new(message)
                .at(0..1)
                .hint("a trace has one message on each line");
            return Err(Diagnostics::new(
                &Source::excerpt(self.name, &start, self.number),
                vec![mistake],
            )
            .into());
        }
        // Only a table's headings and notes can differ between code pages.
        let is_table = !bytes.trim_ascii_start().starts_with(b"{");
        if is_table && str::from_utf8(&bytes).is_err() {
            bytes = WINDOWS_1252
                .decode_without_bom_handling(&bytes)
                .0
                .into_owned()
                .into_bytes();
        }
        self.text = String::from_utf8(bytes).map_err(|error| {
            Source::excerpt(
                self.name,
                &String::from_utf8_lossy(error.as_bytes()),
                self.number,
            )
            .not_unicode()
        })?;
        self.line = 0..self.text.len();
        Ok(!self.text.is_empty())
    }

    /// Appends up to LF, CR or both, and never waits for the byte after them.
    fn read_line(&mut self, bytes: &mut Vec<u8>) -> io::Result<bool> {
        let start = bytes.len();
        while bytes.len() < MAX_LINE_BYTES {
            let available = self.input.fill_buf()?;
            if std::mem::take(&mut self.after_cr) && available.starts_with(b"\n") {
                self.input.consume(1);
                continue;
            }
            let end = memchr::memchr2(b'\n', b'\r', available);
            let length = end.map_or(available.len(), |end| end + 1);
            bytes.extend_from_slice(&available[..length]);
            self.input.consume(length);
            if end.is_some() || length == 0 {
                self.after_cr = end.is_some() && bytes.ends_with(b"\r");
                break;
            }
        }
        Ok(bytes.len() > start)
    }

    /// Files that were joined can have a byte-order mark on any line.
    #[inline]
    pub(super) fn text(&self) -> &str {
        let mut text = &self.text[self.line.clone()];
        while let [.., b'\r' | b'\n'] = text.as_bytes() {
            text = &text[..text.len() - 1];
        }
        while let Some(rest) = text.strip_prefix("\u{feff}") {
            text = rest;
        }
        text
    }

    /// Whether the line is known to have no quote.
    pub(super) fn is_plain(&self) -> bool {
        self.is_plain
    }

    pub(super) fn number(&self) -> u64 {
        self.number as u64
    }

    /// A mistake with no place is about the whole line.
    #[cold]
    pub(super) fn explain(&self, mistake: Diagnostic) -> Diagnostics {
        Diagnostics::new(&self.source(), vec![mistake.or_at(0..self.text().len())])
    }

    pub(super) fn source(&self) -> Source {
        Source::excerpt(self.name, self.text(), self.number)
    }
}
