//! A flaw that was proved.

use std::ops::Range;

use crate::Message;

#[derive(Clone, Debug)]
pub struct Warning {
    /// Stable, for programs to read.
    pub code: &'static str,
    /// The index of the rule that `span` is in.
    pub rule: usize,
    /// Bytes of the formula's text, or `None` for all of it.
    pub span: Option<Range<usize>>,
    pub message: String,
    pub hint: String,
    /// Shows the flaw at its last line. A message with no fact only moves the clock.
    pub trace: Vec<Message>,
}

impl Warning {
    pub(super) fn new(code: &'static str, rule: usize, message: String, hint: &str) -> Self {
        Self {
            code,
            rule,
            span: None,
            message,
            hint: hint.into(),
            trace: Vec::new(),
        }
    }

    pub(super) fn at(self, span: Option<Range<usize>>) -> Self {
        Self { span, ..self }
    }

    pub(super) fn shown_by(self, trace: Option<Vec<Message>>) -> Self {
        let trace = trace.unwrap_or_default();
        Self { trace, ..self }
    }
}
