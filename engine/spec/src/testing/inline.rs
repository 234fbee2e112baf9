//! Turns a trace that is written in a spec into JSON Lines.

use interlock_logic::{Number, Time};
use serde::de::IgnoredAny;

use crate::file::Text;
use crate::node::{self, Node, Yaml};
use crate::trace::{self, KEYS};
use crate::{Diagnostic, Diagnostics, Source, Spec, suggest, yaml};

const SOAP: &str = "http://www.w3.org/2003/05/soap-envelope";
const EXAMPLE: &str = "a line looks like {time: 100, set: {value: 35}}";

pub(super) fn to_json(spec: &Spec, lines: &[Yaml]) -> Result<String, Diagnostics> {
    let (mut json, mut now, mut mistakes) = (String::new(), Time::default(), Vec::new());
    for node in lines {
        match line(spec, node, &mut now) {
            Ok(line) => json += &(line + "\n"),
            Err(mistake) => mistakes.push(mistake),
        }
    }
    match mistakes.is_empty() {
        true => Ok(json),
        false => Err(Diagnostics::new(&spec.suite.source, mistakes)),
    }
}

/// Moves mistakes from the JSON to the lines that it was made of.
pub(super) fn relocate(source: &Source, lines: &[Yaml], found: &Diagnostics) -> Diagnostics {
    let moved = found.iter().map(|it| {
        let line = it.line.and_then(|line| lines.get(line.checked_sub(1)?));
        Diagnostic::new(it.message)
            .at(line.map_or(0..0, yaml::span))
            .hint(it.hint.unwrap_or(EXAMPLE))
    });
    Diagnostics::new(source, moved.collect())
}

/// Milliseconds, a duration or a date. With a `+` it is counted from `previous`.
pub(super) fn read_time(
    source: &Source,
    node: &Yaml,
    previous: Option<Time>,
) -> Result<Time, Diagnostic> {
    let text = node::scalar(source, node).map_or("", |scalar| scalar.text);
    let millis = node::duration(text).or_else(|| Number::parse_scientific(text).ok());
    let time = match (millis, previous) {
        (Some(millis), _) if !text.starts_with('+') => Time::from_millis(&millis),
        (Some(millis), Some(previous)) => Number::parse_decimal(&previous.to_string())
            .ok()
            .and_then(|start| Time::from_millis(&(&start + &millis))),
        (Some(_), None) => None,
        (None, _) => trace::read_time(text, 0..0).ok(),
    };
    time.ok_or_else(|| {
        Diagnostic::new("this is not a time")
            .at(yaml::span(node))
            .hint("write `250`, `1.5s` or a date; in a trace, `+100ms` counts from the line before")
    })
}

fn line(spec: &Spec, node: &Yaml, now: &mut Time) -> Result<String, Diagnostic> {
    let source = &spec.suite.source;
    let (mut keys, mut events) = (Vec::new(), None::<Vec<String>>);
    for (key, value) in entries(node)? {
        match &*key.value {
            "time" => *now = read_time(source, value, Some(*now))?,
            "events" => {
                let events = events.get_or_insert_default();
                for (name, facts) in entries(value)? {
                    events.push(event(spec, name, facts)?);
                }
            }
            "body" => keys.push(format!("\"soap\":{}", quoted(&envelope(spec, value)?))),
            "sent_time" if !matches!(value.value, Node::Null) => {
                keys.push(format!("\"sent_time\":{}", read_time(source, value, None)?));
            }
            known if KEYS.contains(&known) => {
                keys.push(format!("{}:{}", quoted(known), json(source, value)));
            }
            _ => events
                .get_or_insert_default()
                .push(event(spec, key, value)?),
        }
    }
    keys.push(format!("\"time\":{now}"));
    keys.extend(events.map(|events| format!("\"events\":{{{}}}", events.join(","))));
    Ok(format!("{{{}}}", keys.join(",")))
}

/// A recording may hold events and fields that the spec lacks. Here they are slips of the pen,
/// after which a test would pass for no reason.
fn event(spec: &Spec, name: &Text, facts: &Yaml) -> Result<String, Diagnostic> {
    let source = &spec.suite.source;
    let event = spec.schema.find(&name.value).ok_or_else(|| {
        let known = spec.schema.names().chain(KEYS).chain(["body"]);
        Diagnostic::new(format!("there is no event `{}`", name.value))
            .at(yaml::span(name))
            .hint(suggest(&name.value, known))
    })?;
    let event = &spec.schema[event];
    let fact = |fact: &Yaml| {
        let mut fields = entries(fact)?.iter().map(|(field, _)| field);
        if let Some(field) = fields.find(|field| event.field(&field.value).is_none()) {
            let message = format!("event `{}` has no field `{}`", event.name, field.value);
            let hint = suggest(&field.value, event.fields.iter().map(|it| &*it.name));
            return Err(Diagnostic::new(message).at(yaml::span(field)).hint(hint));
        }
        Ok(object(source, entries(fact)?))
    };
    let facts = match &facts.value {
        Node::List(facts) => facts,
        _ => std::slice::from_ref(facts),
    };
    let facts = facts.iter().map(fact).collect::<Result<Vec<_>, _>>()?;
    Ok(format!("{}:[{}]", quoted(&name.value), facts.join(",")))
}

fn entries(node: &Yaml) -> Result<&[(Text, Yaml)], Diagnostic> {
    match &node.value {
        Node::Map(entries) => Ok(entries),
        Node::Null => Ok(&[]),
        _ => Err(Diagnostic::new("expected a map")
            .at(yaml::span(node))
            .hint(EXAMPLE)),
    }
}

/// Around the content of a Body, which may use the spec's prefixes.
fn envelope(spec: &Spec, body: &Yaml) -> Result<String, Diagnostic> {
    let Node::Text(body) = &body.value else {
        return Err(Diagnostic::new("expected XML")
            .at(yaml::span(body))
            .hint("write it like `body: <d:standby/>`"));
    };
    let escaped = |uri: &str| uri.replace('&', "&amp;").replace('"', "&quot;");
    let namespaces = spec.suite.namespaces.iter();
    let prefixes = namespaces.map(|(prefix, uri)| format!(" xmlns:{prefix}=\"{}\"", escaped(uri)));
    let prefixes = String::from_iter(prefixes);
    Ok(format!(
        "<_:Envelope xmlns:_=\"{SOAP}\"{prefixes}><_:Body>{body}</_:Body></_:Envelope>"
    ))
}

fn json(source: &Source, node: &Yaml) -> String {
    let text = node::scalar(source, node).map_or("", |scalar| scalar.text);
    match &node.value {
        Node::Null => "null".into(),
        Node::Typed if serde_json::from_str::<IgnoredAny>(text).is_ok() => text.into(),
        Node::Typed | Node::Text(_) => quoted(text),
        Node::List(items) => {
            let items = Vec::from_iter(items.iter().map(|item| json(source, item)));
            format!("[{}]", items.join(","))
        }
        Node::Map(entries) => object(source, entries),
    }
}

fn object(source: &Source, entries: &[(Text, Yaml)]) -> String {
    let entry =
        |(key, value): &(Text, _)| format!("{}:{}", quoted(&key.value), json(source, value));
    format!(
        "{{{}}}",
        Vec::from_iter(entries.iter().map(entry)).join(",")
    )
}

fn quoted(text: &str) -> String {
    serde_json::Value::from(text).to_string()
}
