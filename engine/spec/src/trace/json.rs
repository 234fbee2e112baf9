//! One line of a JSON Lines trace.

use std::borrow::Cow;
use std::ops::Range;

use interlock_logic::{Direction, EventId, Kind, Schema, Stamp, Time, Type};
use interlock_soap::{Envelope, Labels, Limits, Unreadable, may_be_soap};
use serde::Deserialize;
use serde_json::value::RawValue;

use super::vitals::add_reading;
use super::{Content, Given, Reader, RuleState, read_number, read_time};
use crate::Diagnostic;
use crate::entries::Entries;
use crate::event::{Flaw, Reading, read_text};

#[rustfmt::skip]
pub(crate) const KEYS: [&str; 21] = [
    "time", "events", "soap", "reset", "malformed", "undelivered", "uncounted", "location", "seq",
    "direction", "kind", "exchange", "peer", "sent_time", "sent_seq", "subscription", "passage",
    "rule_state", "overridden_rules", "device_override", "doubt_resolved",
];
/// What a line says; it has one of these at most.
const BODIES: [&str; 3] = ["events", "soap", "reset"];
const EXAMPLE: &str = r#"a line looks like {"time": 100, "events": {"set": {"value": 35}}}"#;

pub(super) type Object<'a> = Entries<Name<'a>, &'a RawValue>;

/// A slice of the line, unless it has escapes.
#[derive(Deserialize)]
pub(super) struct Name<'a>(#[serde(borrow)] pub(super) Cow<'a, str>);

pub(super) fn line(text: &str, reader: &mut Reader<'_>) -> Result<(Time, Content), Diagnostic> {
    let mut line = JsonLine {
        text,
        keys: Vec::new(),
    };
    line.keys = line.parse::<Object<'_>>(text)?.0;
    line.check_keys()?;
    let missing = || {
        Diagnostic::new("this line has no `time`")
            .at(0..text.len())
            .hint(EXAMPLE)
    };
    let time = line.time("time")?.ok_or_else(missing)?;
    let is_delivered = line.get("undelivered")? != Some(true);

    let mut content = if line.get("reset")? == Some(true) {
        Content::Reset
    } else if let Some(saved) = line.get::<RuleState>("rule_state")? {
        let state = saved.check(reader.spec);
        state.map_err(|mistake| mistake.at(0..text.len().min(80)))?
    } else if let Some(rules) = line.get("overridden_rules")? {
        Content::Overridden(rules)
    } else if let Some((message, was_delivered)) = line.get("doubt_resolved")? {
        Content::Resolved(message, was_delivered)
    } else if line.get("uncounted")? == Some(true) {
        Content::Clock
    } else if let Some(events) = line.get::<Object<'_>>("events")? {
        let mut given = Given::at(line.stamp(reader.stamp(time))?);
        let (spec, mut readings) = (reader.spec, Vec::new());
        for (Name(name), facts) in events.0 {
            if let Some(event) = spec
                .schema
                .find(&name)
                .filter(|it| spec.signals.of_event(*it).is_none())
            {
                for fields in line.one_or_more(facts)? {
                    add_fact(&spec.schema, event, &fields, &mut given);
                }
            } else if let Some(channel) = spec.signals.find(&name) {
                for fields in line.one_or_more(facts)? {
                    add_reading(&spec.signals, channel, &fields, &mut readings)
                        .unwrap_or_else(|it| given.spoil(it));
                }
            } else {
                reader.ignored.note(&name);
            }
        }
        for (patient, instant) in readings {
            given.add_readings(&spec.signals, instant, patient.as_ref());
        }
        reader.content(given, is_delivered)
    } else if let Some(cause) = line.get("malformed")? {
        Content::Malformed(cause)
    } else if let Some(soap) = line.get("soap")? {
        let stamp = line.stamp(reader.stamp(time))?;
        soap_content(reader, soap, &stamp, is_delivered)
    } else {
        Content::Clock
    };
    let (given, is_waived) = (line.get("passage")?, line.get("device_override")?);
    if let Content::Message {
        passage, leniency, ..
    } = &mut content
    {
        *passage = given.unwrap_or(*passage);
        leniency.is_waived = is_waived == Some(true);
    }
    Ok((time, content))
}

/// A capture also holds what the proxy lets by: a GET with no body, an empty reply, a WSDL.
fn soap_content(reader: &Reader<'_>, soap: String, stamp: &Stamp, is_delivered: bool) -> Content {
    let (limits, is_response) = (Limits::default(), stamp.kind == Kind::Response);
    if soap.is_empty() || (is_response && !may_be_soap(soap.as_bytes(), Labels::default(), &limits))
    {
        return Content::Clock;
    }
    let checked = |envelope: Envelope| {
        if !is_response {
            envelope.check_actions(&[], &|it| reader.spec.expects_another(it, &envelope))?;
        }
        Ok(envelope)
    };
    match Envelope::parse(soap, &limits).and_then(checked) {
        Ok(envelope) => reader.judged(
            reader.spec.read(&envelope, stamp),
            Some(&envelope),
            envelope.body_elements(),
            is_delivered,
        ),
        Err(Unreadable::NotAnEnvelope(_)) if is_response => Content::Clock,
        Err(cause) => Content::Malformed(cause.to_string()),
    }
}

fn add_fact(schema: &Schema, event: EventId, given: &Object<'_>, to: &mut Given) {
    let readings = schema[event].fields.iter().map(|field| {
        let mut values = given.0.iter().filter(|(name, _)| name.0 == field.name);
        match (values.next(), values.count()) {
            (None, _) => Ok(None),
            (Some((_, value)), 0) => read_value(field.ty, value.get()),
            (Some(_), more) => Err(Flaw::Repeated(more + 1)),
        }
    });
    to.add(schema, event, readings);
}

fn read_value(ty: Type, json: &str) -> Reading {
    match json.as_bytes().first() {
        Some(b'n') => Ok(None),
        Some(b'"') => read_text(
            ty,
            &serde_json::from_str::<String>(json).map_err(|_| Flaw::Compound)?,
        ),
        Some(b'[' | b'{') => Err(Flaw::Compound),
        _ => read_number(ty, json),
    }
}

struct JsonLine<'a> {
    text: &'a str,
    keys: Vec<(Name<'a>, &'a RawValue)>,
}

impl<'a> JsonLine<'a> {
    /// Other keys are a user's notes, unless passing over one could hide a message or a field.
    fn check_keys(&self) -> Result<(), Diagnostic> {
        let bodies = BODIES
            .iter()
            .filter(|body| self.raw(body).is_some_and(|raw| raw.get() != "false"))
            .count();
        if bodies > 1 {
            let mistake = Diagnostic::new("a line has only one of `events`, `soap` and `reset`");
            return Err(mistake
                .at(0..self.text.len())
                .hint("give each its own line"));
        }
        let alone = ["rule_state", "overridden_rules", "doubt_resolved"];
        if let Some(key) = alone.iter().find(|it| bodies > 0 && self.raw(it).is_some()) {
            let mistake = Diagnostic::new(format!("`{key}` needs a line of its own"));
            return Err(mistake.at(0..self.text.len()));
        }
        for (Name(key), value) in &self.keys {
            let mistake = |message: String| Diagnostic::new(message).at(self.span(value.get()));
            let is_near = |known: &&&str| strsim::osa_distance(known, &key.to_lowercase()) <= 1;
            if KEYS.contains(&&**key) {
                if self
                    .raw(key)
                    .is_some_and(|first| !std::ptr::eq(first, *value))
                    && value.get() != "null"
                {
                    return Err(mistake(format!("`{key}` is given twice")).hint("keep one of them"));
                }
            } else if bodies == 0 || KEYS.iter().any(|known| is_near(&known)) {
                let meant = KEYS
                    .iter()
                    .find(is_near)
                    .filter(|known| bodies > 0 || BODIES.contains(known) || **known == "time");
                let hint = meant.map_or(EXAMPLE.to_owned(), |known| {
                    format!("did you mean `{known}`?")
                });
                return Err(mistake(format!("unknown key `{key}`")).hint(hint));
            }
        }
        Ok(())
    }

    fn stamp(&self, usual: Stamp) -> Result<Stamp, Diagnostic> {
        let kind = self.get("kind")?.unwrap_or(usual.kind);
        let direction = if kind == Kind::Response {
            Direction::Send
        } else {
            usual.direction
        };
        Ok(Stamp {
            time: usual.time,
            location: self.get("location")?,
            seq: self.get("seq")?.or(usual.seq),
            direction: self.get("direction")?.unwrap_or(direction),
            kind,
            exchange: self.get("exchange")?,
            peer: self.get("peer")?,
            sent_time: self.time("sent_time")?,
            sent_seq: self.get("sent_seq")?,
            subscription: self.get("subscription")?,
        })
    }

    fn time(&self, key: &str) -> Result<Option<Time>, Diagnostic> {
        let read = |raw: &RawValue| read_time(raw.get().trim_matches('"'), self.span(raw.get()));
        self.raw(key).map(read).transpose()
    }

    fn one_or_more(&self, facts: &'a RawValue) -> Result<Vec<Object<'a>>, Diagnostic> {
        match facts.get() {
            list if list.starts_with('[') => self.parse(list),
            single => self.parse(single).map(|fact| vec![fact]),
        }
    }

    #[inline]
    fn raw(&self, key: &str) -> Option<&'a RawValue> {
        let found = self
            .keys
            .iter()
            .find(|(name, value)| name.0 == key && value.get() != "null");
        found.map(|(_, value)| *value)
    }

    fn get<T: Deserialize<'a>>(&self, key: &str) -> Result<Option<T>, Diagnostic> {
        self.raw(key).map(|raw| self.parse(raw.get())).transpose()
    }

    /// `part` is a slice of the line.
    fn parse<T: Deserialize<'a>>(&self, part: &'a str) -> Result<T, Diagnostic> {
        serde_json::from_str(part).map_err(|error| {
            let whole = self.span(part);
            let at = whole.start + error.column().saturating_sub(1);
            let text = error.to_string();
            let message = text
                .rsplit_once(" at line ")
                .map_or(&*text, |(message, _)| message);
            let span = if error.is_data() { whole } else { at..at + 1 };
            Diagnostic::new(message).at(span).hint(EXAMPLE)
        })
    }

    fn span(&self, part: &str) -> Range<usize> {
        let start = part
            .as_ptr()
            .addr()
            .saturating_sub(self.text.as_ptr().addr());
        start..start + part.len()
    }
}
