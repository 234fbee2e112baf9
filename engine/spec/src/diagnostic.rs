//! Mistakes in a user's file, shown with their place and a hint.

use std::fmt;
use std::ops::Range;

use annotate_snippets::{AnnotationKind, Group, Level, Origin, Renderer, Snippet};
use serde::Serialize;

use crate::Source;

#[derive(Clone, Copy, Debug, Eq, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Severity {
    Error,
    Warning,
}

#[derive(Clone, Debug)]
pub struct Diagnostic {
    severity: Severity,
    message: String,
    span: Option<Range<usize>>,
    hint: Option<String>,
}

/// All the mistakes that were found in one file.
#[derive(Clone, Debug)]
pub struct Diagnostics {
    source: Source,
    mistakes: Vec<Diagnostic>,
}

/// A mistake for programs to read. Lines and columns count from 1.
#[derive(Debug, Serialize)]
pub struct Located<'a> {
    pub severity: Severity,
    pub file: &'a str,
    pub line: Option<usize>,
    pub column: Option<usize>,
    pub message: &'a str,
    pub hint: Option<&'a str>,
}

impl Diagnostic {
    pub fn new(message: impl Into<String>) -> Self {
        Self {
            severity: Severity::Error,
            message: message.into(),
            span: None,
            hint: None,
        }
    }

    pub fn warning(message: impl Into<String>) -> Self {
        Self {
            severity: Severity::Warning,
            ..Self::new(message)
        }
    }

    /// `span` is in bytes of the source's text.
    pub fn at(mut self, span: Range<usize>) -> Self {
        self.span = Some(span);
        self
    }

    pub fn hint(mut self, hint: impl Into<String>) -> Self {
        self.hint = Some(hint.into());
        self
    }
}

impl Diagnostics {
    pub fn new(source: &Source, mut mistakes: Vec<Diagnostic>) -> Self {
        let text = source.text();
        for span in mistakes
            .iter_mut()
            .filter_map(|mistake| mistake.span.as_mut())
        {
            *span = text.floor_char_boundary(span.start)
                ..text.ceil_char_boundary(span.end.max(span.start));
        }
        mistakes.sort_by_key(|mistake| mistake.span.as_ref().map(|span| span.start));
        Self {
            source: source.clone(),
            mistakes,
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = Located<'_>> {
        self.mistakes.iter().map(|mistake| {
            let before = mistake
                .span
                .as_ref()
                .map(|span| &self.source.text()[..span.start]);
            Located {
                severity: mistake.severity,
                file: self.source.name(),
                line: before.map(|before| self.source.first_line() + before.matches('\n').count()),
                column: before
                    .map(|before| 1 + before.chars().rev().take_while(|c| *c != '\n').count()),
                message: &mistake.message,
                hint: mistake.hint.as_deref(),
            }
        })
    }

    fn report<'a>(&'a self, mistake: &'a Diagnostic) -> Group<'a> {
        let level = match mistake.severity {
            Severity::Error => Level::ERROR,
            Severity::Warning => Level::WARNING,
        };
        let title = level.primary_title(&mistake.message);
        let report = match &mistake.span {
            Some(span) => title.element(
                Snippet::source(self.source.text())
                    .path(self.source.name())
                    .line_start(self.source.first_line())
                    .annotation(AnnotationKind::Primary.span(span.clone())),
            ),
            None => title.element(Origin::path(self.source.name())),
        };
        report.elements(
            mistake
                .hint
                .iter()
                .map(|hint| Level::HELP.with_name("hint").message(hint)),
        )
    }
}

impl fmt::Display for Diagnostics {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let render = |mistake| Renderer::plain().render(&[self.report(mistake)]);
        let reports: Vec<String> = self.mistakes.iter().map(render).collect();
        f.write_str(&reports.join("\n\n"))
    }
}

impl std::error::Error for Diagnostics {}
