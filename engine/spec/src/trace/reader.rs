//! From the values in a line to a message, in either format.

use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::Arc;

use interlock_logic::{
    EventId, Fact, Leniency, Message, Number, Passage, Schema, Stamp, Time, Type, Value, ValueError,
};
use interlock_soap::Envelope;

use super::Content;
use crate::event::{self, Flaw, Malformed, Reading, read_text};
use crate::{Diagnostic, Instant, Signals, Spec, is_report};

/// Names of undeclared events that are kept, to tell the user.
const IGNORED_NAMES: usize = 20;

pub(super) struct Reader<'a> {
    pub(super) spec: &'a Spec,
    pub(super) messages: u64,
    pub(super) ignored: Ignored,
}

#[derive(Default)]
pub(super) struct Ignored(pub(super) BTreeSet<String>);

impl Ignored {
    pub(super) fn note(&mut self, name: &str) {
        if self.0.len() < IGNORED_NAMES && !self.0.contains(name) {
            self.0.insert(name.to_owned());
        }
    }
}

/// A message that is given as facts. Each stands for one element of a Body.
pub(super) struct Given {
    message: Message,
    elements: usize,
    flaw: Option<Box<Malformed>>,
}

impl Given {
    pub(super) fn at(stamp: Stamp) -> Self {
        Self {
            message: Message {
                stamp,
                facts: Vec::new(),
            },
            elements: 0,
            flaw: None,
        }
    }

    #[inline]
    pub(super) fn add(
        &mut self,
        schema: &Schema,
        event: EventId,
        readings: impl Iterator<Item = Reading>,
    ) {
        self.elements += 1;
        match event::fact(schema, event, readings, &self.message.stamp) {
            Ok(Some(fact)) => self.message.facts.push(fact),
            Ok(None) => {}
            Err(flaw) => self.spoil(flaw),
        }
    }

    pub(super) fn add_readings(
        &mut self,
        signals: &Signals,
        mut instant: Instant,
        patient: Option<&Arc<str>>,
    ) {
        let count = self.message.facts.len();
        instant.finish(signals, patient, &mut self.message.facts, count);
        self.elements += self.message.facts.len() - count;
    }

    pub(super) fn is_spoilt(&self) -> bool {
        self.flaw.is_some()
    }

    pub(super) fn spoil(&mut self, flaw: Malformed) {
        self.flaw.get_or_insert(Box::new(flaw));
    }

    /// Gives it its stamp, and facts that go before its own.
    #[inline]
    pub(super) fn complete(&mut self, stamp: Stamp, mut facts: Vec<Fact>) {
        self.elements += facts.len();
        facts.append(&mut self.message.facts);
        self.message = Message { stamp, facts };
    }
}

impl Reader<'_> {
    /// As an interceptor in front of a service would stamp a request.
    pub(super) fn stamp(&mut self, time: Time) -> Stamp {
        Stamp {
            time,
            seq: Some(self.next_seq()),
            ..Stamp::default()
        }
    }

    pub(super) fn next_seq(&mut self) -> u64 {
        self.messages += 1;
        self.messages
    }

    #[inline]
    pub(super) fn passage(
        &self,
        message: &Message,
        envelope: Option<&Envelope>,
        elements: usize,
    ) -> Passage {
        match is_report(envelope, &message.stamp) {
            _ if self.spec.exempts(message, elements) => Passage::Assured,
            true => Passage::Report,
            false => Passage::Held,
        }
    }

    #[inline]
    pub(super) fn content(&self, given: Given, is_delivered: bool) -> Content {
        let message = given.flaw.map_or(Ok(given.message), |it| Err(*it));
        self.judged(message, None, given.elements, is_delivered)
    }

    #[inline]
    pub(super) fn judged(
        &self,
        message: Result<Message, Malformed>,
        envelope: Option<&Envelope>,
        elements: usize,
        is_delivered: bool,
    ) -> Content {
        match message {
            Ok(message) => Content::Message {
                passage: self.passage(&message, envelope, elements),
                message,
                leniency: Leniency::default(),
                is_delivered,
            },
            Err(cause) => Content::Malformed(cause.to_string()),
        }
    }
}

/// A JSON number or a table's cell, where programs write `1e-05`, and `5.0` for 5.
#[inline]
pub(super) fn read_number(ty: Type, text: &str) -> Reading {
    if !matches!(ty, Type::Int | Type::Decimal) {
        return read_text(ty, text);
    }
    match Number::parse_scientific(text) {
        Ok(number) if ty == Type::Decimal || number.is_integer() => Ok(Some(Value::Number(number))),
        Ok(_) | Err(ValueError::NotDecimal) if ty == Type::Int => {
            Err(Flaw::value(ValueError::NotInt, text))
        }
        Ok(_) => Err(Flaw::value(ValueError::NotDecimal, text)),
        Err(cause) => Err(Flaw::value(cause, text)),
    }
}

#[inline]
pub(crate) fn read_time(text: &str, span: Range<usize>) -> Result<Time, Diagnostic> {
    let time = match Number::parse_scientific(text) {
        Ok(millis) => Time::from_millis(&millis),
        Err(_) => {
            let nanos = text.parse().map(jiff::Timestamp::as_nanosecond).ok();
            nanos
                .and_then(|nanos| nanos.try_into().ok())
                .map(Time::from_nanos)
        }
    };
    time.ok_or_else(|| {
        let hint = "write milliseconds, or RFC 3339 with a zone, as in 2026-03-01T09:30:00Z, within 292 years of 1970";
        Diagnostic::new(format!("{text:?} is not a time")).at(span).hint(hint)
    })
}
