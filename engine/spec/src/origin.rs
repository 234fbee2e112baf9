//! Where a rule was written.

use std::ops::Range;

use crate::file::Text;
use crate::{Source, yaml};

#[derive(Clone, Debug)]
pub(crate) struct Origin {
    pub source: Source,
    formula: Text,
}

impl Origin {
    pub(crate) fn written(source: &Source, formula: &Text) -> Self {
        Self {
            source: source.clone(),
            formula: formula.clone(),
        }
    }

    /// The whole formula's bytes in `source`.
    pub(crate) fn span(&self) -> Range<usize> {
        self.span_of(0..usize::MAX)
    }

    /// Where `inner`, a span of the formula's text, stands in `source`.
    pub(crate) fn span_of(&self, inner: Range<usize>) -> Range<usize> {
        yaml::span_within(&self.source, &self.formula, inner)
    }
}
