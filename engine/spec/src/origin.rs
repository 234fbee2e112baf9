//! Where a rule was written.

use std::ops::Range;

use serde_saphyr::Location;

use crate::file::Text;
use crate::{Source, yaml};

#[derive(Clone, Debug)]
pub(crate) struct Origin {
    pub source: Source,
    formula: Text,
    /// For a formula that was translated, what stands for all its parts.
    stand_in: Option<Range<usize>>,
}

impl Origin {
    pub(crate) fn written(source: &Source, formula: &Text) -> Self {
        Self {
            source: source.clone(),
            formula: formula.clone(),
            stand_in: None,
        }
    }

    pub(crate) fn translated(source: &Source, formula: &str, span: Range<usize>) -> Self {
        Self {
            source: source.clone(),
            formula: Text::new(formula.into(), Location::UNKNOWN, Location::UNKNOWN),
            stand_in: Some(span),
        }
    }

    /// For a rule that is a whole file, in which spans count.
    pub(crate) fn file(source: &Source) -> Self {
        Self {
            stand_in: None,
            ..Self::translated(source, "", 0..0)
        }
    }

    pub(crate) fn text(&self) -> &str {
        &self.formula.value
    }

    /// The whole formula's bytes in `source`.
    pub(crate) fn span(&self) -> Range<usize> {
        self.span_of(0..usize::MAX)
    }

    /// Where `inner`, a span of the formula's text, stands in `source`.
    pub(crate) fn span_of(&self, inner: Range<usize>) -> Range<usize> {
        let written = || match self.text() {
            "" if inner.end == usize::MAX => 0..1,
            "" => inner,
            _ => yaml::span_within(&self.source, &self.formula, inner),
        };
        self.stand_in.clone().unwrap_or_else(written)
    }
}
