//! Traces: JSON Lines and CSV, read as a stream and replayed through a spec.

mod json;
mod lines;
mod reader;
mod replay;
mod state;
mod table;
mod vitals;
mod write;

use std::io::{self, BufRead};
use std::ops::Range;

use interlock_logic::{
    EventId, Fact, Leniency, Message, MessageId, Passage, Schema, Time, Translation, Violation,
};
pub use replay::{FIRST_DATE, Mode, Replay};
pub use state::RuleState;
pub(crate) use write::events_line;
pub use write::{
    Fate, clock_line, journal_line, overridden_line, reset_line, resolved_line, soap_line,
};

use crate::{Diagnostic, Diagnostics, Spec};
pub(crate) use json::KEYS;
use lines::Lines;
pub(crate) use reader::read_time;
use reader::{Given, Reader, read_number};
use table::Table;
pub use table::{DayOrder, Dialect, Reading, Readings};

#[derive(Debug, thiserror::Error)]
pub enum TraceError {
    #[error(transparent)]
    Mistake(#[from] Diagnostics),
    #[error("cannot read the trace: {0}")]
    Io(#[from] io::Error),
}

#[derive(Debug)]
pub struct Line {
    /// Counts from 1, and counts empty lines.
    pub number: u64,
    /// Those of all its rows, if it has several.
    pub numbers: Range<u64>,
    pub time: Time,
    content: Content,
    /// For a message of several rows, the event and the line of each.
    rows: Vec<(EventId, u64)>,
}

impl Line {
    /// Of the row whose reading has broken a policy, and else its own.
    pub fn number_for(&self, violation: &Violation, schema: &Schema) -> u64 {
        let is_compared = |event: EventId| {
            violation
                .compared
                .iter()
                .any(|it| it.term == schema[event].name)
        };
        self.rows
            .iter()
            .find(|it| is_compared(it.0))
            .map_or(self.number, |it| it.1)
    }

    /// `None` for a line that is no message, and the cause for one that is malformed.
    #[inline]
    pub fn message(&self) -> Option<Result<&Message, &str>> {
        match &self.content {
            Content::Message { message, .. } => Some(Ok(message)),
            Content::Malformed(cause) => Some(Err(cause)),
            _ => None,
        }
    }

    /// Its time, and lists for the next line to use.
    fn into_memory(mut self) -> (Option<Time>, Vec<Fact>, Vec<(EventId, u64)>) {
        self.rows.clear();
        match self.content {
            Content::Message { message, .. } => (Some(self.time), message.facts, self.rows),
            _ => (Some(self.time), Vec::new(), self.rows),
        }
    }

    /// Those of which it has a fact.
    pub(crate) fn events(&self) -> impl Iterator<Item = EventId> {
        self.facts().iter().map(|fact| fact.event)
    }

    pub(crate) fn facts(&self) -> &[Fact] {
        match &self.content {
            Content::Message { message, .. } => &message.facts,
            _ => &[],
        }
    }
}

#[derive(Debug)]
enum Content {
    Clock,
    Reset,
    /// A rule's id, its saved state, how to read the facts in that, and its limit of live keys.
    State(String, Vec<u8>, Translation, usize),
    /// The rules that an override keeps from blocking and halting, from now on.
    Overridden(Vec<String>),
    /// Whether a message before the trace, for which a restored rule waits, was delivered.
    Resolved(MessageId, bool),
    Malformed(String),
    Message {
        message: Message,
        passage: Passage,
        leniency: Leniency,
        is_delivered: bool,
    },
}

/// Gives a trace's lines, in either format.
pub struct Trace<'a> {
    lines: Lines<'a>,
    format: Option<Format>,
    reader: Reader<'a>,
    last: Option<Line>,
    dialect: Dialect,
    /// The signals that policies name, until a line has a reading of them.
    unread: Vec<EventId>,
}

enum Format {
    Json,
    Table(Box<Table>),
}

impl<'a> Trace<'a> {
    pub fn new(
        spec: &'a Spec,
        name: &'a str,
        input: impl BufRead + 'a,
    ) -> Result<Self, TraceError> {
        Ok(Self {
            lines: Lines::new(name, input)?,
            format: None,
            reader: Reader {
                spec,
                messages: 0,
                ignored: Default::default(),
            },
            last: None,
            dialect: Dialect::default(),
            unread: spec.named_signals(),
        })
    }

    #[must_use]
    pub fn in_dialect(self, dialect: Dialect) -> Self {
        Self { dialect, ..self }
    }

    /// Those that a policy names, and of which there has been no reading so far.
    pub fn unread_signals(&self) -> impl Iterator<Item = &str> {
        self.unread
            .iter()
            .map(|it| &*self.reader.spec.schema[*it].name)
    }

    /// That of the latest line, in JSON Lines.
    pub fn text(&self) -> &str {
        match self.format {
            Some(Format::Json) => self.lines.text(),
            _ => "",
        }
    }

    /// The first few events so far that the spec does not declare.
    pub fn ignored_events(&self) -> impl Iterator<Item = &str> {
        self.reader.ignored.0.iter().map(String::as_str)
    }

    #[inline]
    pub fn next_line(&mut self) -> Result<Option<&Line>, TraceError> {
        if self.reuse_last().is_none() {
            self.read_afresh()?;
        }
        if let (Some(line), [_, ..]) = (&self.last, &self.unread[..]) {
            self.unread
                .retain(|event| line.events().all(|it| it != *event));
        }
        Ok(self.last.as_ref())
    }

    /// A plain row after another needs no memory of its own.
    #[inline]
    fn reuse_last(&mut self) -> Option<()> {
        let (Some(Format::Table(table)), Some(line)) = (&mut self.format, &mut self.last) else {
            return None;
        };
        let Content::Message {
            message, passage, ..
        } = &mut line.content
        else {
            return None;
        };
        let (time, length, count) = table.read_quickly(
            self.reader.spec,
            self.lines.ahead(),
            &mut message.facts,
            &mut line.rows,
        )?;
        (line.time <= time).then_some(())?;
        self.lines.pass(length, count);
        let first = self.lines.number();
        line.numbers = first..first + count as u64;
        line.rows.iter_mut().for_each(|it| it.1 += first - 1);
        (line.number, line.time) = (line.rows.first().map_or(first, |it| it.1), time);
        (message.stamp.time, message.stamp.seq) = (time, Some(self.reader.next_seq()));
        *passage = self.reader.passage(message, None, message.facts.len());
        Some(())
    }

    #[inline(never)]
    fn read_afresh(&mut self) -> Result<(), TraceError> {
        let last = self.last.take();
        if let Some(Format::Table(table)) = &mut self.format {
            self.last = table.read(&mut self.lines, &mut self.reader, last)?;
            return Ok(());
        }
        while self.lines.advance(false)? {
            let text = self.lines.text();
            if text.trim().is_empty() {
                continue;
            } else if self.format.is_none() && !text.trim_start().starts_with(['{', '[']) {
                let table = Table::open(&mut self.lines, &mut self.reader, &self.dialect)?;
                self.format = Some(Format::Table(Box::new(table)));
                return self.read_afresh();
            }
            self.format = Some(Format::Json);
            let (time, content) =
                json::line(text, &mut self.reader).map_err(|it| self.lines.explain(it))?;
            if let Some(last) = last.filter(|last| time < last.time) {
                return Err(self.lines.explain(goes_back(last.time, time)).into());
            }
            self.last = Some(Line {
                number: self.lines.number(),
                numbers: self.lines.number()..self.lines.number() + 1,
                time,
                content,
                rows: Vec::new(),
            });
            break;
        }
        Ok(())
    }
}

fn goes_back(from: Time, to: Time) -> Diagnostic {
    let hint = "sort the trace by time, and give times of day their dates if they pass midnight";
    Diagnostic::new(format!("time goes back, from {from} to {to}")).hint(hint)
}
