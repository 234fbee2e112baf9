//! The value of a named constant.

use std::fmt;

use interlock_logic::{Number, ValueError};

use crate::node::{self, Node, Yaml};
use crate::{Diagnostic, Source, yaml};

#[derive(Clone, Debug)]
pub(crate) enum Constant {
    Bool(bool),
    Number(Number),
    Duration { millis: Number, written: String },
    Text(String),
    List(Vec<Constant>),
}

impl Constant {
    pub(crate) fn read(source: &Source, node: &Yaml) -> Result<Self, Diagnostic> {
        let Node::List(items) = &node.value else {
            return Self::single(source, node);
        };
        let mut list: Vec<Self> = Vec::new();
        for item in items {
            let value = Self::single(source, item)?;
            if let Some(first) = list.first().filter(|first| !first.is_like(&value)) {
                let message = format!("this is {}, after {}", value.kind(), first.kind());
                let hint = "a list holds one kind of value; quotes make text of anything";
                return Err(Diagnostic::new(message).at(yaml::span(item)).hint(hint));
            }
            list.push(value);
        }
        Ok(Self::List(list))
    }

    fn single(source: &Source, node: &Yaml) -> Result<Self, Diagnostic> {
        let mistake = |message: String| {
            let hint = "write it like `80`, `250ms`, `true`, `standby` or `[on, continue]`";
            Diagnostic::new(message).at(yaml::span(node)).hint(hint)
        };
        let scalar = node::scalar(source, node);
        let scalar = scalar.ok_or_else(|| mistake("expected a single value".into()))?;
        let written = scalar.text.to_owned();
        if scalar.is_quoted {
            return Ok(Self::Text(written));
        }
        if let Some(millis) = node::duration(&written) {
            return Ok(Self::Duration { millis, written });
        }
        match Number::parse_scientific(&written) {
            Ok(number) => Ok(Self::Number(number)),
            Err(cause @ ValueError::TooManyDigits(_)) => Err(mistake(format!("this {cause}"))),
            Err(_) => Ok(written.parse().map_or(Self::Text(written), Self::Bool)),
        }
    }

    pub(crate) fn kind(&self) -> String {
        match self {
            Self::Bool(_) => "a bool".into(),
            Self::Number(_) => "a number".into(),
            Self::Duration { .. } => "a duration".into(),
            Self::Text(_) => "text".into(),
            Self::List(items) => match items.first() {
                Some(first) => format!("a list that starts with {}", first.kind()),
                None => "a list".into(),
            },
        }
    }

    pub(crate) fn is_like(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::List(ours), Self::List(theirs)) => {
                ours.iter().zip(theirs).all(|(a, b)| a.is_like(b))
            }
            _ => std::mem::discriminant(self) == std::mem::discriminant(other),
        }
    }

    /// As a formula spells it. Equal values are spelt alike.
    pub(crate) fn formula(&self) -> String {
        match self {
            Self::Bool(_) | Self::Number(_) => self.to_string(),
            Self::Duration { millis, .. } => format!("{millis}ms"),
            Self::Text(text) => quoted(text),
            Self::List(items) => {
                format!(
                    "[{}]",
                    Vec::from_iter(items.iter().map(Self::formula)).join(", ")
                )
            }
        }
    }
}

/// As a message shows it.
impl fmt::Display for Constant {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Bool(truth) => truth.fmt(f),
            Self::Number(number) => number.fmt(f),
            Self::Duration { written: text, .. } | Self::Text(text) => text.fmt(f),
            Self::List(items) => Vec::from_iter(items.iter().map(Self::to_string))
                .join(", ")
                .fmt(f),
        }
    }
}

/// A string of the rule language.
pub(crate) fn quoted(text: &str) -> String {
    format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\""))
}
