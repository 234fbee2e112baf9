//! The four types of a field, and their values.

use std::fmt;
use std::sync::Arc;

use serde::{Deserialize, Serialize, de};

use super::Number;
use super::stored::Stored;

#[derive(Clone, Copy, Debug, Deserialize, Eq, Hash, Ord, PartialEq, PartialOrd, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Type {
    Int,
    Decimal,
    String,
    Bool,
}

#[derive(Clone, Debug, Eq, Hash, Ord, PartialEq, PartialOrd)]
pub enum Value {
    Bool(bool),
    Number(Number),
    Text(Arc<str>),
}

#[derive(Clone, Copy, Debug, Eq, PartialEq, thiserror::Error)]
pub enum ValueError {
    #[error("is not an int")]
    NotInt,
    #[error("is not a decimal")]
    NotDecimal,
    #[error("is not a bool (true, false, 1 or 0)")]
    NotBool,
    #[error("has more than {0} digits")]
    TooManyDigits(usize),
}

impl Type {
    /// Reads text as XML Schema reads this type.
    pub fn read(self, text: &str) -> Result<Value, ValueError> {
        self.read_within(text, super::digits::MAX_DIGITS)
    }

    pub fn read_within(self, text: &str, digits: usize) -> Result<Value, ValueError> {
        let text = text.trim_matches([' ', '\t', '\r', '\n']);
        match self {
            Self::String => Ok(Value::from(text)),
            Self::Decimal => Number::parse_within(text, digits).map(Value::Number),
            Self::Int if text.contains('.') => Err(ValueError::NotInt),
            Self::Int => match Number::parse_within(text, digits) {
                Err(ValueError::NotDecimal) => Err(ValueError::NotInt),
                read => read.map(Value::Number),
            },
            Self::Bool => match text {
                "true" | "1" => Ok(Value::Bool(true)),
                "false" | "0" => Ok(Value::Bool(false)),
                _ => Err(ValueError::NotBool),
            },
        }
    }

    pub(crate) fn is_numeric(self) -> bool {
        matches!(self, Self::Int | Self::Decimal)
    }
}

impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Int => "an int",
            Self::Decimal => "a decimal",
            Self::String => "a string",
            Self::Bool => "a bool",
        })
    }
}

impl Value {
    pub fn as_number(&self) -> Option<&Number> {
        match self {
            Self::Number(number) => Some(number),
            _ => None,
        }
    }

    pub(crate) fn ty(&self) -> Type {
        match self {
            Self::Bool(_) => Type::Bool,
            Self::Number(number) if number.is_integer() => Type::Int,
            Self::Number(_) => Type::Decimal,
            Self::Text(_) => Type::String,
        }
    }
}

impl From<&str> for Value {
    fn from(text: &str) -> Self {
        Self::Text(text.into())
    }
}

impl From<i64> for Value {
    fn from(whole: i64) -> Self {
        Self::Number(whole.into())
    }
}

/// As a formula would spell it: text is quoted, with control characters escaped.
impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Bool(truth) => write!(f, "{truth}"),
            Self::Number(number) => write!(f, "{number}"),
            Self::Text(text) => write!(f, "{text:?}"),
        }
    }
}

/// A number that a JSON reader would round is written as a string.
impl Serialize for Value {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        if !serializer.is_human_readable() {
            return Stored::of(self).serialize(serializer);
        }
        let number = match self {
            Self::Bool(truth) => return serializer.serialize_bool(*truth),
            Self::Text(text) => return serializer.serialize_str(text),
            Self::Number(number) => number,
        };
        if let Some(whole) = number.to_i64() {
            return serializer.serialize_i64(whole);
        }
        let exact = number.to_string();
        match exact.parse::<f64>() {
            Ok(float) if float.to_string() == exact => serializer.serialize_f64(float),
            _ => serializer.serialize_str(&exact),
        }
    }
}

impl<'de> Deserialize<'de> for Value {
    fn deserialize<D: de::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        #[derive(Deserialize)]
        #[serde(untagged)]
        enum Plain {
            Bool(bool),
            Whole(i64),
            Float(f64),
            Text(String),
        }
        if !deserializer.is_human_readable() {
            let value = Stored::deserialize(deserializer)?.into_value();
            return value.ok_or_else(|| de::Error::custom("a fraction over zero"));
        }
        match Plain::deserialize(deserializer)? {
            Plain::Bool(truth) => Ok(Self::Bool(truth)),
            Plain::Whole(whole) => Ok(whole.into()),
            Plain::Float(float) => Type::Decimal
                .read(&float.to_string())
                .map_err(de::Error::custom),
            Plain::Text(text) => Ok(Self::Text(text.into())),
        }
    }
}
