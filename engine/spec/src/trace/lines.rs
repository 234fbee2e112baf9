//! Splits a stream into numbered lines of text, in bounded memory.

use std::io::{BufRead, BufReader, Read};

use encoding_rs::UTF_8;
use encoding_rs_io::DecodeReaderBytesBuilder;

use super::TraceError;
use crate::source::encoding_of;
use crate::{Diagnostic, Diagnostics, Source};

/// Room for the largest envelope, even if JSON escapes every byte of it.
const MAX_LINE_BYTES: usize = 64 << 20;

pub(super) struct Lines<'a> {
    name: &'a str,
    input: Box<dyn BufRead + 'a>,
    text: String,
    number: usize,
    lines_read: usize,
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
            number: 0,
            lines_read: 0,
        })
    }

    /// Moves on, and says whether there was a line. With `quoting`, one goes on while a double
    /// quote is open.
    pub(super) fn advance(&mut self, quoting: bool) -> Result<bool, TraceError> {
        let mut bytes = std::mem::take(&mut self.text).into_bytes();
        bytes.clear();
        self.number = self.lines_read + 1;
        let mut is_open = false;
        loop {
            let start = bytes.len();
            let room = (MAX_LINE_BYTES - start) as u64;
            if self
                .input
                .by_ref()
                .take(room)
                .read_until(b'\n', &mut bytes)?
                == 0
            {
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
        self.text = String::from_utf8(bytes).map_err(|error| {
            Source::excerpt(
                self.name,
                &String::from_utf8_lossy(error.as_bytes()),
                self.number,
            )
            .not_unicode()
        })?;
        Ok(!self.text.is_empty())
    }

    /// Files that were joined can have a byte-order mark on any line.
    pub(super) fn text(&self) -> &str {
        self.text
            .trim_start_matches('\u{feff}')
            .trim_end_matches(['\r', '\n'])
    }

    pub(super) fn number(&self) -> u64 {
        self.number as u64
    }

    pub(super) fn source(&self) -> Source {
        Source::excerpt(self.name, self.text(), self.number)
    }
}
