//! The closed time window of an operator or an aggregate.

use std::fmt;

use super::{Number, Time};

/// Each with its length in nanoseconds, longest first.
pub(crate) const UNITS: [(&str, i64); 5] = [
    ("h", 3_600_000_000_000),
    ("min", 60_000_000_000),
    ("s", 1_000_000_000),
    ("ms", 1_000_000),
    ("us", 1000),
];

/// In nanoseconds, with `0 <= lower <= upper`.
#[derive(Clone, Copy, Debug, Eq, Hash, PartialEq)]
pub(crate) struct Window {
    pub lower: i64,
    pub upper: Option<i64>,
}

impl Window {
    /// No window at all.
    pub(crate) const ALL: Self = Self {
        lower: 0,
        upper: None,
    };

    pub(crate) fn opens(self, start: Time) -> Time {
        start.after(self.lower)
    }

    /// Its last instant.
    pub(crate) fn closes(self, start: Time) -> Option<Time> {
        self.upper.map(|upper| start.after(upper))
    }

    pub(crate) fn contains(self, start: Time, now: Time) -> bool {
        self.opens(start) <= now && self.closes(start).is_none_or(|end| now <= end)
    }
}

/// As a formula spells it, which for [`Window::ALL`] is not at all.
impl fmt::Display for Window {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let spelt = |nanos: i64| match UNITS.iter().find(|(_, length)| nanos % length == 0) {
            _ if nanos == 0 => "0".to_owned(),
            Some((unit, length)) => format!("{}{unit}", nanos / length),
            None => format!("{}us", Number::ratio(nanos.into(), 1000)),
        };
        if *self == Self::ALL {
            return Ok(());
        }
        write!(
            f,
            "[{}, {}]",
            spelt(self.lower),
            self.upper.map_or("*".to_owned(), spelt)
        )
    }
}
