//! A CSV trace: a `time` column, and a fact `name(value)` for each other cell that is not empty.

use csv_core::{ReadFieldResult, ReaderBuilder};
use interlock_logic::{EventId, Schema, Time};

use super::{Content, Reader, read_number, read_time};
use crate::Diagnostic;
use crate::event;

const SEPARATORS: [u8; 3] = [b',', b';', b'\t'];

pub(super) struct Table {
    cells: Cells,
    time_column: usize,
    /// For each column, its event if the spec declares it.
    events: Vec<Option<EventId>>,
}

impl Table {
    pub(super) fn new(header: &str, reader: &mut Reader<'_>) -> Result<Self, Diagnostic> {
        let mistake =
            |message: &str, hint: &str| Diagnostic::new(message).at(0..header.len()).hint(hint);
        let is_time = |name: &str| name.eq_ignore_ascii_case("time");
        for separator in SEPARATORS {
            let mut cells = Cells::new(separator);
            cells.split(header);
            let Some(time_column) = cells.iter().position(is_time) else {
                continue;
            };
            if cells.iter().filter(|name| is_time(name)).count() > 1 {
                return Err(mistake("two columns are called `time`", "keep one of them"));
            }
            let spec = reader.spec;
            let event = |name: &str| {
                let is_event = !is_time(name) && !name.is_empty();
                is_event.then(|| reader.event(as_declared(name, &spec.schema)))?
            };
            let events = cells.iter().map(event).collect();
            return Ok(Self {
                cells,
                time_column,
                events,
            });
        }
        let hint = "a trace is JSON Lines, or CSV whose first line names a `time` column";
        Err(mistake("this is not the start of a trace", hint))
    }

    /// `None` for a row of empty cells, which spreadsheets leave.
    pub(super) fn row(
        &mut self,
        text: &str,
        reader: &mut Reader<'_>,
    ) -> Result<Option<(Time, Content)>, Diagnostic> {
        self.cells.split(text);
        if self.cells.iter().all(str::is_empty) {
            return Ok(None);
        }
        let (found, expected) = (self.cells.ends.len(), self.events.len());
        if found != expected {
            let mistake = Diagnostic::new(format!(
                "this row has {found} cells, but there are {expected} columns"
            ));
            return Err(mistake
                .at(0..text.len())
                .hint("keep the separators of empty cells, and write decimals with a point"));
        }
        let time = read_time(
            self.cells.iter().nth(self.time_column).unwrap_or_default(),
            0..text.len(),
        )?;
        let stamp = reader.stamp(time);
        let schema = &reader.spec.schema;
        let facts = self
            .cells
            .iter()
            .zip(&self.events)
            .filter(|(cell, _)| !cell.is_empty())
            .filter_map(|(cell, event)| {
                let fields = schema[(*event)?].fields.iter();
                let readings = fields.map(|field| {
                    if field.name == "value" {
                        read_number(field.ty, cell)
                    } else {
                        Ok(None)
                    }
                });
                Some(event::fact(schema, (*event)?, readings, &stamp))
            });
        let given = facts.collect();
        Ok(Some((time, reader.content(stamp, given, true))))
    }
}

/// Spreadsheets change the case of headings.
fn as_declared<'a>(name: &'a str, schema: &'a Schema) -> &'a str {
    let mut alike = schema
        .names()
        .filter(|known| known.to_lowercase() == name.to_lowercase());
    match (alike.next(), alike.next()) {
        (Some(only), None) => only,
        _ => name,
    }
}

/// The cells of one row, without their quotes.
struct Cells {
    parser: csv_core::Reader,
    bytes: Vec<u8>,
    ends: Vec<usize>,
}

impl Cells {
    fn new(separator: u8) -> Self {
        // Rows arrive one by one, so no byte may end one early. This byte is never in UTF-8.
        let parser = ReaderBuilder::new()
            .delimiter(separator)
            .terminator(csv_core::Terminator::Any(0xFF))
            .build();
        Self {
            parser,
            bytes: Vec::new(),
            ends: Vec::new(),
        }
    }

    fn split(&mut self, row: &str) {
        self.parser.reset();
        self.ends.clear();
        self.bytes.resize(row.len() + 1, 0);
        let (mut input, mut filled) = (row.as_bytes(), 0);
        loop {
            let (result, read, written) = self.parser.read_field(input, &mut self.bytes[filled..]);
            (input, filled) = (&input[read..], filled + written);
            match result {
                ReadFieldResult::Field { .. } => self.ends.push(filled),
                ReadFieldResult::InputEmpty => {}
                ReadFieldResult::OutputFull | ReadFieldResult::End => return,
            }
        }
    }

    fn iter(&self) -> impl Iterator<Item = &str> {
        let starts = [&0].into_iter().chain(&self.ends);
        starts.zip(&self.ends).map(|(start, end)| {
            str::from_utf8(&self.bytes[*start..*end])
                .unwrap_or_default()
                .trim()
        })
    }
}
