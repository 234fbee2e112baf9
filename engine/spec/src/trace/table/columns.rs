//! What the headings of a wide table, and the names in a long one, mean to a spec.

use interlock_automata::policy::simplified;
use interlock_logic::{EventId, Schema, Type};

use super::rows::Rows;
use crate::signal::{Scale, split_unit};
use crate::trace::reader::{Ignored, Reader};
use crate::{Channel, Diagnostic, Spec};

/// Of a long table's names. Further ones are looked up each time.
const MOST_REMEMBERED: usize = 256;
/// Simplified. Such a column is the heart rate in a table that has none.
const PULSE: [&str; 3] = ["pulse", "pulserate", "puls"];

pub(super) enum Column {
    /// With the nanoseconds of a plain number's unit, if that is known.
    Time(Option<i64>),
    Patient,
    /// The only field of an event with no `where`.
    Number {
        event: EventId,
        is_int: bool,
    },
    Event(EventId),
    Signal {
        channel: Channel,
        unit: Option<String>,
        /// `None` for a unit that is converted the long way.
        scale: Option<Scale>,
    },
    Ignored,
}

#[derive(Default)]
pub(super) struct Names {
    known: Vec<(String, Column)>,
    has_event: bool,
}

impl Names {
    /// The name with which `bytes` begin before a separator, if it was met before, and what follows.
    #[inline(always)]
    pub(super) fn known<'a>(&self, bytes: &'a [u8], separator: u8) -> Option<(&Column, &'a [u8])> {
        self.known.iter().find_map(|(name, column)| {
            let is_it = bytes.get(name.len()) == Some(&separator)
                && name.bytes().zip(bytes).all(|it| it.0 == *it.1);
            is_it.then(|| (column, &bytes[name.len() + 1..]))
        })
    }

    #[inline]
    pub(super) fn find(
        &mut self,
        name: &str,
        spec: &Spec,
        ignored: &mut Ignored,
    ) -> Result<&Column, Diagnostic> {
        if let Some(known) = self
            .known
            .iter()
            .position(|it| it.0.len() == name.len() && it.0.bytes().eq(name.bytes()))
        {
            return Ok(&self.known[known].1);
        }
        let column = Column::of(name, spec, ignored)?;
        self.has_event |= !matches!(column, Column::Ignored);
        self.known.truncate(MOST_REMEMBERED);
        Ok(&self.known.push_mut((name.to_owned(), column)).1)
    }

    pub(super) fn are_all_ignored(&self) -> bool {
        !self.known.is_empty() && !self.has_event
    }
}

/// None for a long table. One with a column for an event is wide, whatever its other headings.
pub(super) fn of(rows: &mut Rows, reader: &mut Reader<'_>) -> Result<Vec<Column>, Diagnostic> {
    let spec = reader.spec;
    let is_event = |it: &String| {
        !matches!(
            Column::of(it, spec, &mut Ignored::default()),
            Ok(Column::Ignored)
        )
    };
    rows.long.take_if(|_| rows.headings.iter().any(is_event));
    rows.patient
        .take_if(|it| is_event(&rows.headings[*it]) || spec.signals.all().is_empty());
    rows.ids
        .take_if(|it| is_event(&rows.headings[it.column]) || spec.signals.all().is_empty());
    if rows.long.is_some() {
        return Ok(Vec::new());
    }
    let each = rows
        .headings
        .iter()
        .enumerate()
        .map(|(place, heading)| match place {
            _ if place == rows.clock.column => Ok(Column::Time(rows.clock.nanos_per_unit())),
            _ if Some(place) == rows.patient => Ok(Column::Patient),
            _ if !rows.has_readings(place)
                || (Some(place) == rows.clock.date_column && !is_event(heading)) =>
            {
                Ok(Column::Ignored)
            }
            _ => Column::of(heading, spec, &mut reader.ignored),
        });
    let mut columns = each.collect::<Result<Vec<_>, _>>()?;
    let is_signal = |it: &Column, wanted: Option<Channel>| matches!(it, Column::Signal { channel, .. } if Some(*channel) == wanted);
    let heart_rate = spec.signals.find("HR");
    if heart_rate.is_some() && !columns.iter().any(|it| is_signal(it, heart_rate)) {
        let is_pulse = |it: &str| {
            [it, split_unit(it).0]
                .iter()
                .any(|it| PULSE.contains(&&*simplified(it)))
        };
        let mut all = columns.iter_mut().zip(&rows.headings);
        if let Some((column, _)) = all.find(|it| matches!(it.0, Column::Ignored) && is_pulse(it.1))
        {
            *column = Column::of("HR", spec, &mut reader.ignored)?;
        }
    }
    for (place, heading) in rows.headings.iter().enumerate() {
        if matches!(columns[place], Column::Signal { .. })
            && rows.headings[..place]
                .iter()
                .any(|it| simplified(it) == simplified(heading))
        {
            return Err(
                Diagnostic::new(format!("two columns are called `{heading}`"))
                    .hint("keep one, or tell patients apart with a column `patient`"),
            );
        }
    }
    let is_unused = |it: &Column| matches!(it, Column::Time(_) | Column::Patient | Column::Ignored);
    if !spec.signals.all().is_empty() && columns.iter().all(is_unused) {
        return Err(no_vital_sign("column", spec));
    }
    Ok(columns)
}

/// Such a table would pass every policy.
pub(super) fn no_vital_sign(part: &str, spec: &Spec) -> Diagnostic {
    let names = Vec::from_iter(spec.schema.names()).join(", ");
    let hint = format!("the spec has {names}; give other names under a signal's `aliases`");
    Diagnostic::new(format!("no {part} of this table is a vital sign")).hint(hint)
}

impl Column {
    fn of(heading: &str, spec: &Spec, ignored: &mut Ignored) -> Result<Self, Diagnostic> {
        let schema = &spec.schema;
        let bare = Some(split_unit(heading).0).filter(|_| heading.ends_with([']', ')']));
        let event = as_declared(heading, schema).or_else(|| as_declared(bare?, schema));
        let Some(event) = event.filter(|it| spec.signals.of_event(*it).is_none()) else {
            let found = spec.signals.find_with_unit(heading);
            let found = found.map_err(|it| {
                Diagnostic::new(it.to_string())
                    .hint("name another unit, or set the signal's `unit`")
            })?;
            if found.is_none() {
                ignored.note(heading);
            }
            return Ok(found.map_or(Self::Ignored, |(channel, unit)| Self::Signal {
                channel,
                unit: unit.map(str::to_owned),
                scale: spec.signals.all()[channel.signal].scale(unit),
            }));
        };
        Ok(match (&schema[event].fields[..], &schema[event].filter) {
            ([only], None)
                if only.name == "value" && matches!(only.ty, Type::Int | Type::Decimal) =>
            {
                Self::Number {
                    event,
                    is_int: only.ty == Type::Int,
                }
            }
            _ => Self::Event(event),
        })
    }
}

/// Spreadsheets change the case of headings.
fn as_declared(name: &str, schema: &Schema) -> Option<EventId> {
    let mut alike = schema
        .names()
        .filter(|known| known.to_lowercase() == name.to_lowercase());
    match (alike.next(), alike.next()) {
        (Some(only), None) => schema.find(only),
        _ => schema.find(name),
    }
}
