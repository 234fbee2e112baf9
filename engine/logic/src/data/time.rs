//! A point in time, always passed in: nothing here reads a clock.

use std::fmt;

use serde::{Deserialize, Serialize, de};

use super::{Number, Value};

const NANOS_PER_MILLI: i64 = 1_000_000;

/// Nanoseconds from the start of a trace, or from 1970.
#[derive(Clone, Copy, Debug, Default, Eq, Hash, Ord, PartialEq, PartialOrd)]
pub struct Time(i64);

impl Time {
    pub const fn from_nanos(nanos: i64) -> Self {
        Self(nanos)
    }

    pub const fn from_micros(micros: i64) -> Self {
        Self(micros.saturating_mul(1000))
    }

    /// Rounds to a nanosecond. `None` beyond 292 years from zero.
    #[inline]
    pub fn from_millis(millis: &Number) -> Option<Self> {
        if let Some(nanos) = millis.whole_multiple(NANOS_PER_MILLI) {
            return Some(Self(nanos));
        }
        Self::rounded(millis)
    }

    fn rounded(millis: &Number) -> Option<Self> {
        let nanos = millis * &Number::from(NANOS_PER_MILLI);
        (&nanos + &Number::ratio(1, 2)).floor().to_i64().map(Self)
    }

    pub const fn micros(self) -> i64 {
        self.0.div_euclid(1000)
    }

    pub const fn nanos(self) -> i64 {
        self.0
    }

    pub(crate) const fn after(self, nanos: i64) -> Self {
        Self(self.0.saturating_add(nanos))
    }

    pub fn millis(self) -> Number {
        Number::ratio(self.0.into(), NANOS_PER_MILLI.into())
    }
}

/// `None` is never.
#[inline]
pub(crate) fn earlier(one: Option<Time>, other: Option<Time>) -> Option<Time> {
    match (one, other) {
        (Some(one), Some(other)) => Some(one.min(other)),
        _ => one.or(other),
    }
}

/// Exact milliseconds.
impl fmt::Display for Time {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.millis().fmt(f)
    }
}

/// A number of milliseconds, good to a microsecond for today's dates. Binary formats are exact.
impl Serialize for Time {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        if !serializer.is_human_readable() {
            return serializer.serialize_i64(self.0);
        }
        match self.millis().to_i64() {
            Some(whole) => serializer.serialize_i64(whole),
            None => serializer.serialize_f64(self.to_string().parse().unwrap_or(f64::NAN)),
        }
    }
}

impl<'de> Deserialize<'de> for Time {
    fn deserialize<D: de::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        if !deserializer.is_human_readable() {
            return i64::deserialize(deserializer).map(Self);
        }
        let value = Value::deserialize(deserializer)?;
        let time = value.as_number().and_then(Self::from_millis);
        time.ok_or_else(|| de::Error::custom(format!("{value} is not a time in milliseconds")))
    }
}
