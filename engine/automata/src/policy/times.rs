//! Intervals of a policy's one clock.

use crate::automaton::spoken_duration;
use crate::zone::{Bound, Constraint};

/// From the first point up to, and without, the second. Point `2t` is the time `t`, and `2t + 1`
/// is just after it.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub(super) struct Times(pub(super) i64, pub(super) i64);

impl Times {
    pub(super) const ALL: Self = Self(0, i64::MAX);

    pub(super) fn of(relation: &str, time: i64) -> Self {
        let (at, after) = (2 * time, 2 * time + 1);
        match relation {
            "<" => Self(0, at),
            "<=" => Self(0, after),
            ">" => Self(after, i64::MAX),
            ">=" => Self(at, i64::MAX),
            _ => Self(at, after),
        }
    }

    pub(super) fn and(self, other: Self) -> Option<Self> {
        Some(Self(self.0.max(other.0), self.1.min(other.1))).filter(|it| it.0 < it.1)
    }

    pub(super) fn without(self, other: Self) -> impl Iterator<Item = Self> {
        let sides = [Self(0, other.0), Self(other.1, i64::MAX)];
        sides.into_iter().filter_map(move |it| self.and(it))
    }

    pub(super) fn guard(self) -> Vec<Constraint> {
        let before = |point: i64| match point % 2 {
            0 => Constraint::new(1, 0, Bound::below(point / 2)),
            _ => Constraint::new(1, 0, Bound::at_most(point / 2)),
        };
        let lower = (self.0 > 0).then(|| before(self.0).negated());
        lower
            .into_iter()
            .chain((self.1 < i64::MAX).then(|| before(self.1)))
            .collect()
    }

    /// For one that a test has given, as in "more than 10 s".
    pub(super) fn spoken(self) -> String {
        let (words, point) = match self {
            Self(start, end) if start % 2 == 0 && end == start + 1 => ("exactly", start),
            Self(start, i64::MAX) => (["at least", "more than"][start as usize % 2], start),
            Self(_, end) => (["less than", "at most"][end as usize % 2], end),
        };
        format!("{words} {}", spoken_duration(point / 2))
    }
}
