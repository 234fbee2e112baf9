//! Reads the usual rows in one pass over their bytes, into the memory of the last message.
//!
//! Any other row gives `None`, and is left to [`Table::read`], which reads these alike.

use std::collections::HashSet;
use std::sync::Arc;

use interlock_logic::{EventId, Fact, Number, Time, Value};
use smallvec::SmallVec;

use super::columns::Column;
use super::{MOST_ROWS_IN_MESSAGE, Table, clock};
use crate::signal::Plain;
use crate::{Channel, Signal, Spec};

const MOST_PATIENTS: usize = 4096;

/// The facts of one message, as they are written.
struct Sheet<'a> {
    signals: &'a [Signal],
    facts: &'a mut Vec<Fact>,
    written: usize,
    patient: Option<Arc<str>>,
    /// A systolic or a diastolic value that waits for the other.
    half: Option<(Channel, Plain)>,
}

/// Names that rows have had, so that each is allocated once.
#[derive(Default)]
pub(super) struct Patients(HashSet<Arc<str>, ahash::RandomState>);

impl Patients {
    fn find(&mut self, cell: &[u8]) -> Option<Arc<str>> {
        let name = str::from_utf8(cell)
            .ok()
            .map(str::trim)
            .filter(|it| !it.is_empty())?;
        if let Some(known) = self.0.get(name) {
            return Some(Arc::clone(known));
        } else if self.0.len() >= MOST_PATIENTS {
            self.0.clear();
        }
        let name = Arc::from(name);
        self.0.insert(Arc::clone(&name));
        Some(name)
    }
}

impl Table {
    /// `lines` have no quotes. Gives the time, the bytes and the lines of the first message, and
    /// for a long table the event and the line of each fact, from 1.
    #[inline]
    pub(in crate::trace) fn read_quickly(
        &mut self,
        spec: &Spec,
        lines: &[u8],
        facts: &mut Vec<Fact>,
        rows: &mut Vec<(EventId, u64)>,
    ) -> Option<(Time, usize, usize)> {
        let (mut rest, signals) = (lines, spec.signals.all());
        if signals.is_empty() {
            return Some((self.numbers(&mut rest, facts)?, lines.len() - rest.len(), 1));
        }
        self.rows.ids.is_none().then_some(())?;
        let mut sheet = Sheet {
            signals,
            facts,
            written: 0,
            patient: None,
            half: None,
        };
        let (time, count) = match self.rows.long {
            None => (self.wide(&mut rest, &mut sheet)?, 1),
            Some(_) => self.long(&mut rest, &mut sheet, rows)?,
        };
        sheet.half.is_none().then_some(())?;
        sheet.facts.truncate(sheet.written);
        Some((time, lines.len() - rest.len(), count))
    }

    #[inline(always)]
    fn numbers(&self, rest: &mut &[u8], facts: &mut Vec<Fact>) -> Option<Time> {
        let (mut time, separator) = (None, self.rows.separator());
        facts.clear();
        for (place, column) in self.columns.iter().enumerate() {
            if place > 0 {
                *rest = rest.strip_prefix(&[separator])?;
            }
            let Some((digits, places, length)) = Number::scan(rest) else {
                continue;
            };
            *rest = &rest[length..];
            match *column {
                Column::Time(Some(unit)) => time = clock::scaled(digits, places, unit),
                Column::Number { event, is_int } if places == 0 || !is_int => {
                    let fact = facts.push_mut(Fact {
                        event,
                        values: SmallVec::new(),
                    });
                    fact.values
                        .push(Some(Value::Number(Number::scaled(digits, places))));
                }
                Column::Ignored => {}
                _ => return None,
            }
        }
        end_line(rest).and(time)
    }

    #[inline(never)]
    fn wide(&mut self, rest: &mut &[u8], sheet: &mut Sheet<'_>) -> Option<Time> {
        let (mut time, separator) = (None, self.rows.separator());
        for (place, column) in self.columns.iter().enumerate() {
            if place > 0 {
                *rest = rest.strip_prefix(&[separator])?;
            }
            match column {
                Column::Time(_) => time = Some(self.rows.clock.scan(rest, separator)?),
                Column::Patient
                    if sheet.written == 0
                        && !sheet.signals.iter().any(Signal::has_bands_by_patient) =>
                {
                    sheet.patient = Some(self.patients.find(take_cell(rest, separator))?);
                }
                _ => drop(sheet.add(column, rest, separator)?),
            }
        }
        end_line(rest).and(time)
    }

    /// The row after the message must be at hand too, to show that it has ended.
    #[inline(never)]
    fn long(
        &mut self,
        rest: &mut &[u8],
        sheet: &mut Sheet<'_>,
        rows: &mut Vec<(EventId, u64)>,
    ) -> Option<(Time, usize)> {
        let (long, separator, start) = (self.rows.long?, self.rows.separator(), *rest);
        ((
            self.rows.clock.column,
            long.name,
            long.value,
            self.rows.headings.len(),
        ) == (0, 1, 2, 3))
            .then_some(())?;
        let time = self.rows.clock.scan(rest, separator)?;
        *rest = rest.strip_prefix(&[separator])?;
        let lead = &start[..start.len() - rest.len()];
        rows.clear();
        for count in 1..MOST_ROWS_IN_MESSAGE {
            let column;
            (column, *rest) = self.names.known(rest, separator)?;
            if let Some(event) = sheet.add(column, rest, separator)? {
                rows.push((event, count as u64));
            }
            end_line(rest)?;
            match rest.strip_prefix(lead) {
                Some(after) => *rest = after,
                None => {
                    return (self.rows.clock.scan(&mut &**rest, separator)? != time)
                        .then_some((time, count));
                }
            }
        }
        None
    }
}

impl Sheet<'_> {
    /// Takes a cell from `rest`, and gives its event unless it has no reading.
    #[inline(always)]
    fn add(&mut self, column: &Column, rest: &mut &[u8], separator: u8) -> Option<Option<EventId>> {
        let (channel, scale) = match *column {
            Column::Signal { channel, scale, .. } => (channel, scale?),
            Column::Ignored => {
                take_cell(rest, separator);
                return Some(None);
            }
            _ => return None,
        };
        let signal = self.signals.get(channel.signal)?;
        *rest = rest.strip_prefix(b" ").unwrap_or(rest);
        let Some(own) = signal.scan(channel.part.unwrap_or(0), scale, rest) else {
            return matches!(take_cell(rest, separator), b"" | b"NaN").then_some(None);
        };
        let (first, second) = match (channel.part, *rest) {
            (None, [b'/', after @ ..]) if signal.is_paired() => {
                *rest = after;
                (own, Some(signal.scan(1, scale, rest)?))
            }
            (None, _) => (own, None),
            (Some(part), _) => match self.half.take() {
                None => {
                    self.half = Some((channel, own));
                    return Some(Some(signal.event));
                }
                Some((other, _))
                    if (other.signal, other.name, other.part)
                        != (channel.signal, channel.name, Some(1 - part)) =>
                {
                    return None;
                }
                Some((_, mate)) if part == 0 => (own, Some(mate)),
                Some((_, mate)) => (mate, Some(own)),
            },
        };
        if self.written == self.facts.len() {
            self.facts.push(Fact {
                event: signal.event,
                values: SmallVec::new(),
            });
        }
        signal.write_plain(
            first,
            second,
            self.patient.as_ref(),
            &mut self.facts[self.written],
        );
        self.written += 1;
        Some(Some(signal.event))
    }
}

#[inline]
pub(super) fn take_cell<'a>(rest: &mut &'a [u8], separator: u8) -> &'a [u8] {
    let end = rest
        .iter()
        .position(|it| *it == separator || matches!(it, b'\n' | b'\r'));
    let cell;
    (cell, *rest) = rest.split_at(end.unwrap_or(rest.len()));
    cell
}

#[inline(always)]
fn end_line(rest: &mut &[u8]) -> Option<()> {
    let ([b'\n', after @ ..] | [b'\r', b'\n', after @ ..]) = *rest else {
        return None;
    };
    *rest = after;
    Some(())
}
