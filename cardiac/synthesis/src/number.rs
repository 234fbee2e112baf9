//! Numbers with six decimals, so that dates compare exactly and Z3 sees what the simulator does.

use std::fmt;

use serde::ser::{Error, Serialize, Serializer};
use serde_json::value::RawValue;

/// Millionths in a whole one. For a time in milliseconds, nanoseconds.
pub(crate) const ONE: i64 = 1_000_000;
/// No value is further from zero.
pub(crate) const LIMIT: i64 = 1_000_000_000 * ONE;

/// A value of a model. Times are in milliseconds.
#[derive(Clone, Copy, Debug, Default, Eq, Hash, Ord, PartialEq, PartialOrd)]
pub struct Fixed(pub(crate) i64);

impl Fixed {
    pub fn from_nanos(nanos: i64) -> Self {
        Self(nanos.clamp(-LIMIT, LIMIT))
    }

    pub(crate) fn rounded(value: f64) -> Option<Self> {
        let millionths = (value * ONE as f64).round();
        (millionths.abs() <= LIMIT as f64).then_some(Self(millionths as i64))
    }

    /// Digits with at most one point, times `unit` millionths. `None` if that is not exact.
    pub(crate) fn parse(digits: &str, unit: i64) -> Option<Self> {
        let (whole, fraction) = digits.split_once('.').unwrap_or((digits, ""));
        let scale = 10_i128.checked_pow(u32::try_from(fraction.len()).ok()?)?;
        let count: i128 = format!("{whole}{fraction}").parse().ok()?;
        let product = count.checked_mul(unit.into())?;
        let value = i64::try_from(product / scale).ok()?;
        (product % scale == 0 && value <= LIMIT).then_some(Self(value))
    }

    pub fn to_f64(self) -> f64 {
        self.0 as f64 / ONE as f64
    }
}

impl fmt::Display for Fixed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let sign = if self.0 < 0 { "-" } else { "" };
        let (whole, fraction) = ((self.0 / ONE).abs(), (self.0 % ONE).abs());
        match fraction {
            0 => write!(f, "{sign}{whole}"),
            _ => {
                let decimals = format!("{fraction:06}");
                write!(f, "{sign}{whole}.{}", decimals.trim_end_matches('0'))
            }
        }
    }
}

impl Serialize for Fixed {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let number = RawValue::from_string(self.to_string()).map_err(S::Error::custom)?;
        number.serialize(serializer)
    }
}

/// All that a value can be, in millionths.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub(crate) struct Interval {
    pub least: i64,
    pub most: i64,
}

impl Interval {
    pub(crate) const fn new(least: i64, most: i64) -> Self {
        Self { least, most }
    }

    pub(crate) const fn exactly(value: i64) -> Self {
        Self::new(value, value)
    }

    pub(crate) fn plus(self, factor: i64, other: Self) -> Self {
        let ends = [other.least, other.most].map(|it| i128::from(it) * i128::from(factor));
        let add = |end: i64, more: i128| {
            (i128::from(end) + more).clamp(i64::MIN.into(), i64::MAX.into()) as i64
        };
        // An end that has left the range of the type stays out.
        Self {
            least: match self.least {
                i64::MIN => i64::MIN,
                least => add(least, ends[0].min(ends[1])),
            },
            most: match self.most {
                i64::MAX => i64::MAX,
                most => add(most, ends[0].max(ends[1])),
            },
        }
    }

    /// Whether all its values are at least zero, or none is.
    pub(crate) fn is_not_negative(self) -> Option<bool> {
        (self.least >= 0 || self.most < 0).then_some(self.least >= 0)
    }
}
