//! A user's file as text.

use std::sync::Arc;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use interlock_automata::uppaal;

use crate::{Diagnostic, Diagnostics};

#[derive(Clone, Debug)]
pub struct Source {
    name: Arc<str>,
    text: Arc<str>,
    first_line: usize,
}

impl Source {
    /// Reads UTF-8 and UTF-16. Other code pages cannot be told apart, so they are refused, but
    /// for policies and automata: only their comments can differ.
    pub fn decode(name: &str, bytes: &[u8]) -> Result<Self, Diagnostics> {
        let (text, _, had_errors) = encoding_of(bytes).decode(bytes);
        let source = Self::excerpt(name, &text, 1);
        if had_errors && (source.is_policy() || uppaal::is_uppaal(&text)) {
            return Ok(Self::excerpt(name, &WINDOWS_1252.decode(bytes).0, 1));
        } else if had_errors {
            return Err(source.not_unicode());
        }
        Ok(source)
    }

    /// A part of a file that is too long to keep, or a text that is in no file.
    pub fn excerpt(name: &str, text: &str, first_line: usize) -> Self {
        Self {
            name: name.into(),
            text: text.into(),
            first_line,
        }
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    pub(crate) fn is_policy(&self) -> bool {
        self.name.to_ascii_lowercase().ends_with(".policy")
    }

    /// The id of the rule that the whole file is.
    pub fn stem(&self) -> String {
        let stem = std::path::Path::new(self.name()).file_stem();
        stem.unwrap_or_default().to_string_lossy().into_owned()
    }

    pub(crate) fn first_line(&self) -> usize {
        self.first_line
    }

    /// For text that was decoded with replacement characters.
    pub(crate) fn not_unicode(&self) -> Diagnostics {
        let at = self.text.find(char::REPLACEMENT_CHARACTER).unwrap_or(0);
        let mistake = Diagnostic::new("this is not UTF-8 or UTF-16").at(at..at + 1);
        Diagnostics::new(self, vec![mistake.hint("save the file as UTF-8")])
    }
}

/// By the byte-order mark, or else by the zero half of a first character that is ASCII.
pub(crate) fn encoding_of(start: &[u8]) -> &'static Encoding {
    match (Encoding::for_bom(start), start) {
        (Some((marked, _)), _) => marked,
        (None, [1..=127, 0, ..]) => UTF_16LE,
        (None, [0, 1..=127, ..]) => UTF_16BE,
        (None, _) => UTF_8,
    }
}
