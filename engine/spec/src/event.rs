//! Turns what a message says into typed facts.

use interlock_logic::{EventId, Fact, Schema, Stamp, Type, Undecided, Value, ValueError};
use interlock_soap::{Envelope, Selected, Setting, Unreadable, XPath, rows};
use smallvec::SmallVec;

/// Why a message cannot be read.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Malformed {
    #[error(transparent)]
    Unreadable(#[from] Unreadable),
    #[error("field `{field}` of `{event}` {flaw}")]
    Field {
        event: String,
        field: String,
        flaw: Flaw,
    },
    #[error(transparent)]
    Reading(#[from] crate::BadReading),
    #[error("the `where` of `{event}` could not be checked: {cause}")]
    Filter { event: String, cause: Undecided },
}

#[derive(Clone, Debug, thiserror::Error)]
pub enum Flaw {
    #[error("is missing")]
    Missing,
    #[error("is given {0} times")]
    Repeated(usize),
    #[error("is not a single value")]
    Compound,
    #[error("{cause}: {excerpt:?}")]
    Value { cause: ValueError, excerpt: String },
    #[error("has more than {0} digits; {setting}", setting = Setting("digits"))]
    Digits(usize),
}

/// A field as it was read. `None` is one that is absent.
pub(crate) type Reading = Result<Option<Value>, Flaw>;

impl Flaw {
    pub(crate) fn value(cause: ValueError, text: &str) -> Self {
        const SHOWN: usize = 40;
        let cut = text.floor_char_boundary(SHOWN);
        let ellipsis = if cut < text.len() { "..." } else { "" };
        Self::Value {
            cause,
            excerpt: format!("{}{ellipsis}", &text[..cut]),
        }
    }
}

pub(crate) fn read_text(ty: Type, text: &str) -> Reading {
    ty.read(text)
        .map(Some)
        .map_err(|cause| Flaw::value(cause, text))
}

/// For text from an envelope, whose limit on digits a site can set.
pub(crate) fn read_within(ty: Type, text: &str, digits: usize) -> Reading {
    ty.read_within(text, digits)
        .map(Some)
        .map_err(|cause| match cause {
            ValueError::TooManyDigits(limit) => Flaw::Digits(limit),
            cause => Flaw::value(cause, text),
        })
}

/// Where an event's facts stand in an envelope.
#[derive(Debug)]
pub(crate) struct Selector {
    pub event: EventId,
    pub nodes: XPath,
    pub fields: Vec<XPath>,
}

impl Selector {
    pub(crate) fn read(
        &self,
        schema: &Schema,
        envelope: &Envelope,
        stamp: &Stamp,
        facts: &mut Vec<Fact>,
    ) -> Result<(), Malformed> {
        for row in rows(envelope, &self.nodes, &self.fields)? {
            let row = row?;
            let readings = row
                .iter()
                .zip(&schema[self.event].fields)
                .map(|(selected, field)| match selected {
                    Selected::Nothing => Ok(None),
                    Selected::One(text) => read_within(field.ty, text, envelope.limits().digits),
                    Selected::Several(count) => Err(Flaw::Repeated(*count)),
                    Selected::Mixed => Err(Flaw::Compound),
                });
            facts.extend(fact(schema, self.event, readings, stamp)?);
        }
        Ok(())
    }
}

/// `None` if it fails the event's `where`. Such a fact does not exist, so it cannot be malformed.
#[inline]
pub(crate) fn fact(
    schema: &Schema,
    event: EventId,
    readings: impl Iterator<Item = Reading>,
    stamp: &Stamp,
) -> Result<Option<Fact>, Malformed> {
    let declared = &schema[event];
    let (mut values, mut unread, mut first_flaw) = (
        SmallVec::with_capacity(declared.fields.len()),
        Vec::new(),
        None,
    );
    for (reading, field) in readings.zip(&declared.fields) {
        let reading = reading.and_then(|value| {
            if value.is_some() || field.optional {
                Ok(value)
            } else {
                Err(Flaw::Missing)
            }
        });
        values.push(reading.unwrap_or_else(|flaw| {
            unread.push(values.len());
            first_flaw.get_or_insert((field, flaw));
            None
        }));
    }
    let fact = Fact { event, values };
    if let Some(filter) = &declared.filter {
        let undecided = |cause| Malformed::Filter {
            event: declared.name.clone(),
            cause,
        };
        if filter.excludes(&fact, stamp, &unread).map_err(undecided)? {
            return Ok(None);
        }
    }
    match first_flaw {
        Some((field, flaw)) => Err(Malformed::Field {
            event: declared.name.clone(),
            field: field.name.clone(),
            flaw,
        }),
        None => Ok(Some(fact)),
    }
}
