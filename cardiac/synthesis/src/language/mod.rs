//! The language of a model's expressions, from text to compiled form.

mod conditions;
mod numbers;
mod scope;
mod syntax;
mod temporal;
mod tokens;

use std::ops::Range;

pub(crate) use scope::{Meaning, Names, Reach, Scope};
pub(crate) use syntax::{Form, Syntax, is_keyword, parse};

/// Its span is in the text that was parsed.
#[derive(Clone, Debug)]
pub(crate) struct Mistake {
    pub span: Range<usize>,
    pub message: String,
    pub hint: Option<String>,
}

impl Mistake {
    pub(crate) fn new(span: Range<usize>, message: impl Into<String>) -> Self {
        Self {
            span,
            message: message.into(),
            hint: None,
        }
    }

    pub(crate) fn hint(mut self, hint: impl Into<String>) -> Self {
        self.hint = Some(hint.into());
        self
    }
}
