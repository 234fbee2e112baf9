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
    /// Reads UTF-8 and UTF-16. Other code pages cannot be told apart, so a file is taken for
    /// Windows-1252 only where no decision depends on that. In a policy or an automaton none can.
    pub fn decode(name: &str, bytes: &[u8]) -> Result<Self, Diagnostics> {
        let (text, encoding, had_errors) = encoding_of(bytes).decode(bytes);
        let source = Self::excerpt(name, &text, 1);
        if !had_errors {
            return Ok(source);
        } else if encoding != UTF_8 {
            return Err(source.not_unicode());
        }
        let guess = Self::excerpt(name, &WINDOWS_1252.decode(bytes).0, 1);
        if guess.is_policy() || uppaal::is_uppaal(&text) {
            return Ok(guess);
        }
        // Where some of it is UTF-8, the guess would spoil that.
        let is_mixed =
            text.contains(|it: char| !it.is_ascii() && it != char::REPLACEMENT_CHARACTER);
        if is_mixed || Encoding::for_bom(bytes).is_some() {
            return Err(source.not_unicode());
        }
        match first_doubt(guess.text()) {
            Some(at) => Err(guess.not_unicode_at(at)),
            None => Ok(guess),
        }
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
        self.not_unicode_at(at)
    }

    fn not_unicode_at(&self, at: usize) -> Diagnostics {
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

/// Where the first character beyond ASCII stands that is not in a comment or a rule's `message`.
fn first_doubt(text: &str) -> Option<usize> {
    let meaning = |text: &str| {
        let mut content: serde_json::Value = serde_saphyr::from_str(text).ok()?;
        let rules = content
            .as_object_mut()?
            .get_mut("rules")
            .and_then(|it| it.as_array_mut());
        for rule in rules
            .into_iter()
            .flatten()
            .filter_map(|it| it.as_object_mut())
        {
            rule.remove("message");
        }
        Some(content)
    };
    let places = Vec::from_iter(
        text.char_indices()
            .filter(|it| !it.1.is_ascii())
            .map(|it| it.0),
    );
    let whole = meaning(text);
    let harmless = places.partition_point(|last| {
        let masked = text.char_indices().map(|(at, it)| {
            if at <= *last && !it.is_ascii() {
                'x'
            } else {
                it
            }
        });
        whole.is_some() && meaning(&String::from_iter(masked)) == whole
    });
    places.get(harmless).copied()
}
