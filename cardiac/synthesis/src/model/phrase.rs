//! A text from a file or a flag, and the mistakes that are found in such texts.

use std::ops::Range;

use interlock_spec::{Diagnostic, Diagnostics, Source, yaml};

use super::file::Text;
use crate::language::{Mistake, Syntax, parse};

#[derive(Clone, Debug)]
pub(super) struct Phrase {
    pub source: Source,
    origin: Origin,
}

#[derive(Clone, Debug)]
enum Origin {
    Yaml(Box<Text>),
    /// These bytes of the source.
    Plain(Range<usize>),
}

impl Phrase {
    pub(super) fn new(source: &Source, text: &Text) -> Self {
        Self {
            source: source.clone(),
            origin: Origin::Yaml(Box::new(text.clone())),
        }
    }

    pub(super) fn plain(source: &Source, bytes: Range<usize>) -> Self {
        Self {
            source: source.clone(),
            origin: Origin::Plain(bytes),
        }
    }

    pub(super) fn text(&self) -> &str {
        match &self.origin {
            Origin::Yaml(text) => text.value.trim_end(),
            Origin::Plain(bytes) => self.source.text().get(bytes.clone()).unwrap_or_default(),
        }
    }

    fn place(&self, inner: Range<usize>) -> Range<usize> {
        match &self.origin {
            Origin::Yaml(text) => yaml::span_within(&self.source, text, inner),
            Origin::Plain(bytes) => bytes.start + inner.start..bytes.start + inner.end,
        }
    }
}

#[derive(Default)]
pub(super) struct Findings {
    pub errors: Diagnostics,
    pub warnings: Diagnostics,
}

impl Findings {
    pub(super) fn error(&mut self, at: &Phrase, mistake: Diagnostic) {
        self.errors
            .push(&at.source, mistake.at(at.place(0..at.text().len())));
    }

    pub(super) fn warn(&mut self, at: &Phrase, warning: Diagnostic) {
        self.warnings
            .push(&at.source, warning.at(at.place(0..at.text().len())));
    }

    /// Parses the phrase and hands it to `compile`. A mistake is noted, and gives `None`.
    pub(super) fn compile<T>(
        &mut self,
        phrase: &Phrase,
        compile: impl FnOnce(&Syntax<'_>) -> Result<T, Mistake>,
    ) -> Option<T> {
        let compiled = parse(phrase.text()).and_then(|it| compile(&it));
        let note = |Mistake {
                        span,
                        message,
                        hint,
                    }| {
            let mistake = Diagnostic::new(message).at(phrase.place(span));
            let mistake = Option::into_iter(hint).fold(mistake, Diagnostic::hint);
            self.errors.push(&phrase.source, mistake);
        };
        compiled.map_err(note).ok()
    }
}
