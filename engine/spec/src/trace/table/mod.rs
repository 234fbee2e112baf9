//! A table as a trace. A wide one has a fact `name(value)` for each cell that is not empty, and a
//! long one for each row. The readings of one instant are one message.

mod cells;
mod clock;
mod columns;
mod dates;
mod ids;
mod quick;
mod readings;
mod rows;

use std::sync::Arc;

use interlock_logic::{EventId, Stamp, Time, Type};
use jiff::tz::TimeZone;

use super::lines::Lines;
use super::{Given, Line, Reader, TraceError, goes_back, read_number};
use crate::{Diagnostic, Instant, Spec};
use cells::{Row, with_points};
use columns::{Column, Names};
pub use dates::DayOrder;
pub use readings::{Reading, Readings};
use rows::Rows;

/// Of a long table. More of one instant make a further message.
const MOST_ROWS_IN_MESSAGE: usize = 4096;

/// What a table may leave unsaid about its times.
#[derive(Clone, Debug, Default)]
pub struct Dialect {
    /// Of dates that name none. `None` is UTC.
    pub zone: Option<TimeZone>,
    pub days: Option<DayOrder>,
    /// In nanoseconds.
    pub time_unit: Option<i64>,
}

pub(super) struct Table {
    rows: Rows,
    /// Empty for a long table.
    columns: Vec<Column>,
    names: Names,
    patients: quick::Patients,
    draft: Draft,
}

/// The message that rows are added to.
#[derive(Default)]
struct Draft {
    instant: Instant,
    patient: Option<Arc<str>>,
    /// The facts that are not vital signs, or why the message cannot be read.
    others: Option<Given>,
}

impl Table {
    pub(super) fn open(
        lines: &mut Lines<'_>,
        reader: &mut Reader<'_>,
        dialect: &Dialect,
    ) -> Result<Self, TraceError> {
        let mut rows = Rows::open(lines, dialect)?;
        let columns = columns::of(&mut rows, reader).map_err(|it| rows.explain(it))?;
        Ok(Self {
            rows,
            columns,
            names: Names::default(),
            patients: Default::default(),
            draft: Draft::default(),
        })
    }

    /// The next message, which takes over the memory of the `last`.
    pub(super) fn read(
        &mut self,
        lines: &mut Lines<'_>,
        reader: &mut Reader<'_>,
        last: Option<Line>,
    ) -> Result<Option<Line>, TraceError> {
        let (last_time, mut facts, mut rows) = last.map(Line::into_memory).unwrap_or_default();
        let (long, patient_column, separator) =
            (self.rows.long, self.rows.patient, self.rows.separator());
        let (draft, mut open, mut spoilt) = (&mut self.draft, None, None);
        let (spec, seq) = (reader.spec, Some(reader.messages + 1));
        let mut end = 0;
        draft.instant.clear();
        while lines.advance(true)? {
            let mut cells = Row::new();
            let Some(time) = self
                .rows
                .read(lines, &mut cells)
                .map_err(|it| lines.explain(it))?
            else {
                continue;
            };
            let patient = patient_column
                .map(|it| cells[it])
                .filter(|it| !it.is_empty());
            let is_same_patient = patient == draft.patient.as_deref();
            if open.is_some_and(|(_, own)| {
                own != time || !is_same_patient || rows.len() >= MOST_ROWS_IN_MESSAGE
            }) {
                drop(cells);
                lines.hold();
                break;
            } else if let Some(last) = last_time.filter(|it| time < *it) {
                return Err(lines.explain(goes_back(last, time)).into());
            } else if !is_same_patient {
                draft.patient = patient.map(Arc::from);
            }
            open.get_or_insert((lines.number(), time));
            end = lines.number() + 1;
            let mut add = |column: &Column, cell, unit| {
                draft
                    .add(spec, (time, seq, separator), column, cell, unit)
                    .map_err(|it| lines.explain(it))
            };
            let Some(long) = long else {
                (self.columns.iter().zip(&cells))
                    .try_for_each(|(column, cell)| add(column, cell, None).map(drop))?;
                break;
            };
            if cells[long.name].is_empty() && !cells[long.value].is_empty() {
                let mistake = Diagnostic::new("this value has no name")
                    .hint("say in each row what was measured");
                return Err(lines.explain(mistake).into());
            }
            let column = self
                .names
                .find(cells[long.name], reader.spec, &mut reader.ignored)
                .map_err(|it| lines.explain(it))?;
            let event = add(
                column,
                cells[long.value],
                long.unit.map(|it| cells[it]).filter(|it| !it.is_empty()),
            )?;
            rows.extend(event.map(|it| (it, lines.number())));
            if draft.others.as_ref().is_some_and(Given::is_spoilt) {
                spoilt.get_or_insert(lines.number());
            }
        }
        let Some((first, time)) = open else {
            if !spec.signals.all().is_empty() && self.names.are_all_ignored() {
                return Err(self
                    .rows
                    .explain(columns::no_vital_sign("row", spec))
                    .into());
            }
            return Ok(None);
        };
        draft
            .instant
            .finish(&reader.spec.signals, draft.patient.as_ref(), &mut facts, 0);
        let mut given = draft
            .others
            .take()
            .unwrap_or_else(|| Given::at(Default::default()));
        given.complete(reader.stamp(time), facts);
        let number = spoilt.or(rows.first().map(|it| it.1)).unwrap_or(first);
        Ok(Some(Line {
            number,
            numbers: first..end,
            time,
            content: reader.content(given, true),
            rows,
        }))
    }
}

impl Draft {
    /// Gives the event of which the cell is a fact.
    #[inline]
    fn add(
        &mut self,
        spec: &Spec,
        (time, seq, separator): (Time, Option<u64>, u8),
        column: &Column,
        cell: &str,
        unit: Option<&str>,
    ) -> Result<Option<EventId>, Diagnostic> {
        let (schema, others) = (&spec.schema, &mut self.others);
        let stamp = || Stamp {
            time,
            seq,
            ..Stamp::default()
        };
        match column {
            _ if cell.is_empty() => Ok(None),
            Column::Time(_) | Column::Ignored | Column::Patient => Ok(None),
            Column::Signal {
                channel, unit: own, ..
            } => {
                let signal = &spec.signals.all()[channel.signal];
                match signal.measure(
                    *channel,
                    &with_points(cell, separator)?,
                    unit.or(own.as_deref()),
                ) {
                    Ok(measure) if measure.is_missing() => return Ok(None),
                    Ok(measure) => self.instant.add(*channel, measure),
                    Err(cause) => others
                        .get_or_insert_with(|| Given::at(stamp()))
                        .spoil(cause.into()),
                }
                Ok(Some(signal.event))
            }
            Column::Number { event, .. } | Column::Event(event) => {
                let is_number = schema[*event]
                    .field("value")
                    .is_some_and(|it| matches!(it.1.ty, Type::Int | Type::Decimal));
                if is_number && cell.eq_ignore_ascii_case("nan") {
                    return Ok(None);
                }
                let cell = if is_number {
                    with_points(cell, separator)?
                } else {
                    cell.into()
                };
                let readings = schema[*event]
                    .fields
                    .iter()
                    .map(|field| match &*field.name {
                        "value" => read_number(field.ty, &cell),
                        _ => Ok(None),
                    });
                others
                    .get_or_insert_with(|| Given::at(stamp()))
                    .add(schema, *event, readings);
                Ok(Some(*event))
            }
        }
    }
}
