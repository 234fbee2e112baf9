//! A table or a trace as plain readings, for a client that knows no spec.

use std::collections::VecDeque;
use std::io::BufRead;

use interlock_logic::Time;
use serde::Deserialize;
use serde_json::{Map, Value};

use super::Dialect;
use super::cells::{Row, with_points};
use super::rows::Rows;
use crate::Diagnostic;
use crate::trace::lines::Lines;
use crate::trace::{TraceError, read_time};

#[derive(Clone, Debug, Eq, PartialEq)]
pub struct Reading {
    pub time: Time,
    pub patient: Option<String>,
    /// As the file has it, perhaps with a unit.
    pub name: String,
    pub value: String,
    pub unit: Option<String>,
}

/// They may come in any order. A mistake in a row does not end them.
pub struct Readings<'a> {
    lines: Lines<'a>,
    dialect: Dialect,
    rows: Option<Rows>,
    /// The rest of the present line.
    waiting: VecDeque<Reading>,
}

#[derive(Deserialize)]
struct JsonLine {
    time: Value,
    #[serde(default)]
    events: Map<String, Value>,
}

impl<'a> Readings<'a> {
    pub fn new(
        name: &'a str,
        input: impl BufRead + 'a,
        dialect: Dialect,
    ) -> Result<Self, TraceError> {
        Ok(Self {
            lines: Lines::new(name, input)?,
            dialect,
            rows: None,
            waiting: VecDeque::new(),
        })
    }

    /// Of the last reading.
    pub fn line(&self) -> u64 {
        self.lines.number()
    }

    fn fill(&mut self) -> Result<(), TraceError> {
        while self.waiting.is_empty() && self.lines.advance(self.rows.is_some())? {
            let text = self.lines.text().trim_start();
            let added = match &mut self.rows {
                Some(rows) => add_row(rows, &self.lines, &mut self.waiting),
                None if text.is_empty() => Ok(()),
                None if text.starts_with('{') => add_json(text, &mut self.waiting),
                None => {
                    self.rows = Some(Rows::open(&mut self.lines, &self.dialect)?);
                    Ok(())
                }
            };
            added.map_err(|it| self.lines.explain(it))?;
        }
        Ok(())
    }
}

impl Iterator for Readings<'_> {
    type Item = Result<Reading, TraceError>;

    fn next(&mut self) -> Option<Self::Item> {
        self.fill().map(|()| self.waiting.pop_front()).transpose()
    }
}

fn add_row(
    rows: &mut Rows,
    lines: &Lines<'_>,
    to: &mut VecDeque<Reading>,
) -> Result<(), Diagnostic> {
    let (long, patient, separator) = (rows.long, rows.patient, rows.separator());
    let is_reading = |it: &usize| {
        rows.has_readings(*it) && Some(*it) != patient && Some(*it) != rows.clock.date_column
    };
    let wide = Vec::from_iter(
        (0..rows.headings.len())
            .filter(is_reading)
            .map(|it| (it, rows.headings[it].clone())),
    );
    let mut cells = Row::new();
    let Some(time) = rows.read(lines, &mut cells)? else {
        return Ok(());
    };
    let text = |column: Option<usize>| Some(cells[column?].to_owned()).filter(|it| !it.is_empty());
    let named = long.map_or(wide, |it| vec![(it.value, cells[it.name].to_owned())]);
    for (column, name) in named.into_iter().filter(|it| !cells[it.0].is_empty()) {
        let value = with_points(cells[column], separator)?.into_owned();
        to.push_back(Reading {
            time,
            patient: text(patient),
            name,
            value,
            unit: text(long.and_then(|it| it.unit)),
        });
    }
    Ok(())
}

fn add_json(text: &str, to: &mut VecDeque<Reading>) -> Result<(), Diagnostic> {
    let hint =
        r#"a line looks like {"time": "2026-03-01T09:30:00Z", "events": {"HR": {"value": 72}}}"#;
    let line: JsonLine =
        serde_json::from_str(text).map_err(|it| Diagnostic::new(it.to_string()).hint(hint))?;
    let plain = |it: &Value| {
        (!it.is_null()).then(|| it.as_str().map_or_else(|| it.to_string(), str::to_owned))
    };
    let time = read_time(&plain(&line.time).unwrap_or_default(), 0..text.len())?;
    for (name, facts) in &line.events {
        for fact in facts
            .as_array()
            .map_or(std::slice::from_ref(facts), Vec::as_slice)
        {
            let fields = fact
                .as_object()
                .ok_or_else(|| Diagnostic::new(format!("`{name}` has no fields")).hint(hint))?;
            let field = |name: &str| fields.get(name).and_then(plain);
            let value = field("value").unwrap_or_default()
                + &field("diastolic").map_or(String::new(), |it| format!("/{it}"));
            let reading = Reading {
                time,
                patient: field("patient"),
                name: name.clone(),
                value,
                unit: field("unit"),
            };
            to.extend(Some(reading).filter(|it| !it.value.is_empty()));
        }
    }
    Ok(())
}
