//! Mistakes in a user's file, shown with their place and a hint.

use std::fmt;
use std::ops::Range;

use annotate_snippets::{AnnotationKind, Group, Level, Origin, Renderer, Snippet};
use serde::Serialize;
use serde_json::value::RawValue;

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
    /// Boxed, since most mistakes have none and many functions return one.
    details: Option<Box<Details>>,
}

#[derive(Clone, Debug, Default)]
struct Details {
    code: Option<&'static str>,
    rule: Option<String>,
    trace: Vec<Box<RawValue>>,
}

/// All the mistakes that were found in a file and in those that it includes.
#[derive(Clone, Debug, Default)]
pub struct Diagnostics {
    /// By file, and then by place.
    mistakes: Vec<(Source, Diagnostic)>,
}

/// A mistake for programs to read. Lines and columns count from 1.
#[derive(Debug, Serialize)]
pub struct Located<'a> {
    pub severity: Severity,
    pub code: &'static str,
    pub rule: Option<&'a str>,
    pub file: &'a str,
    pub line: Option<usize>,
    pub column: Option<usize>,
    pub message: &'a str,
    pub hint: Option<&'a str>,
    #[serde(skip_serializing_if = "<[_]>::is_empty")]
    pub trace: &'a [Box<RawValue>],
}

impl Diagnostic {
    pub fn new(message: impl Into<String>) -> Self {
        Self {
            severity: Severity::Error,
            message: message.into(),
            span: None,
            hint: None,
            details: None,
        }
    }

    /// `code` is for programs to read, and never changes.
    pub fn warning(code: &'static str, message: impl Into<String>) -> Self {
        let mut warning = Self::new(message);
        warning.severity = Severity::Warning;
        warning.details.get_or_insert_default().code = Some(code);
        warning
    }

    pub(crate) fn about(mut self, rule: &str) -> Self {
        self.details.get_or_insert_default().rule = Some(rule.into());
        self
    }

    /// Each line is JSON.
    pub(crate) fn shown_by(mut self, lines: Vec<String>) -> Self {
        let lines: Result<_, _> = lines.into_iter().map(RawValue::from_string).collect();
        self.details.get_or_insert_default().trace = lines.unwrap_or_default();
        self
    }

    fn rule(&self) -> Option<&str> {
        self.details.as_ref()?.rule.as_deref()
    }

    fn trace(&self) -> &[Box<RawValue>] {
        self.details.as_ref().map_or(&[], |it| &it.trace)
    }

    /// `span` is in bytes of the source's text.
    pub fn at(mut self, span: Range<usize>) -> Self {
        self.span = Some(span);
        self
    }

    pub(crate) fn or_at(mut self, span: Range<usize>) -> Self {
        self.span.get_or_insert(span);
        self
    }

    pub fn hint(mut self, hint: impl Into<String>) -> Self {
        self.hint = Some(hint.into());
        self
    }
}

impl Diagnostics {
    pub fn new(source: &Source, mistakes: Vec<Diagnostic>) -> Self {
        let mut all = Self::default();
        for mistake in mistakes {
            all.push(source, mistake);
        }
        all
    }

    pub fn push(&mut self, source: &Source, mut mistake: Diagnostic) {
        let text = source.text();
        if let Some(span) = &mut mistake.span {
            *span = text.floor_char_boundary(span.start)
                ..text.ceil_char_boundary(span.end.max(span.start));
        }
        let start = |mistake: &Diagnostic| mistake.span.as_ref().map(|span| span.start);
        let index = self.mistakes.partition_point(|(file, earlier)| {
            (file.name(), start(earlier)) <= (source.name(), start(&mistake))
        });
        self.mistakes.insert(index, (source.clone(), mistake));
    }

    pub fn append(&mut self, others: Self) {
        for (source, mistake) in others.mistakes {
            self.push(&source, mistake);
        }
    }

    pub fn is_empty(&self) -> bool {
        self.mistakes.is_empty()
    }

    pub fn iter(&self) -> impl Iterator<Item = Located<'_>> {
        self.mistakes.iter().map(|(source, mistake)| {
            let before = mistake
                .span
                .as_ref()
                .map(|span| &source.text()[..span.start]);
            Located {
                severity: mistake.severity,
                code: mistake
                    .details
                    .as_ref()
                    .and_then(|it| it.code)
                    .unwrap_or("invalid"),
                rule: mistake.rule(),
                trace: mistake.trace(),
                file: source.name(),
                line: before.map(|before| source.first_line() + before.matches('\n').count()),
                column: before
                    .map(|before| 1 + before.chars().rev().take_while(|c| *c != '\n').count()),
                message: &mistake.message,
                hint: mistake.hint.as_deref(),
            }
        })
    }

    fn report((source, mistake): &(Source, Diagnostic)) -> Group<'_> {
        let level = match mistake.severity {
            Severity::Error => Level::ERROR,
            Severity::Warning => Level::WARNING,
        };
        let title = match (mistake.severity, mistake.rule()) {
            // A warning names its rules itself.
            (Severity::Error, Some(rule)) => format!("in rule `{rule}`: {}", mistake.message),
            _ => mistake.message.clone(),
        };
        let title = level.primary_title(title);
        let report = match &mistake.span {
            Some(span) => title.element(
                Snippet::source(source.text())
                    .path(source.name())
                    .line_start(source.first_line())
                    .annotation(AnnotationKind::Primary.span(span.clone())),
            ),
            None => title.element(Origin::path(source.name())),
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
        let render = |mistake| {
            let mut text = Renderer::plain().render(&[Self::report(mistake)]);
            // With no margin, so that the lines can be copied into a file.
            for (index, line) in mistake.1.trace().iter().enumerate() {
                text += if index == 0 {
                    "\nThis trace shows it:\n"
                } else {
                    "\n"
                };
                text += line.get();
            }
            text
        };
        let reports: Vec<String> = self.mistakes.iter().map(render).collect();
        f.write_str(&reports.join("\n\n"))
    }
}

impl std::error::Error for Diagnostics {}
