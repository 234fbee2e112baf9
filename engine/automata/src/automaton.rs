//! A timed automaton as its author wrote it.

use std::ops::Range;

use crate::error::{Flaw, Mistake};
use crate::zone::Constraint;

pub const MILLISECOND: i64 = 1_000_000;
pub const SECOND: i64 = 1000 * MILLISECOND;
/// Of a constant. It keeps sums of them far from overflow.
pub(crate) const LONGEST_TIME: i64 = 366 * 86_400 * SECOND;

#[derive(Clone, Debug)]
pub struct Automaton {
    pub(crate) name: String,
    /// Clock `n` has the name at `n - 1`.
    pub(crate) clocks: Vec<String>,
    pub(crate) actions: Vec<String>,
    pub(crate) locations: Vec<Location>,
    pub(crate) initial: usize,
    pub(crate) edges: Vec<Edge>,
    pub(crate) dead_edges: Vec<Range<usize>>,
    /// The nanoseconds in which its constants were written.
    pub(crate) unit: i64,
}

#[derive(Clone, Debug)]
pub(crate) struct Location {
    pub(crate) name: String,
    pub(crate) is_accepting: bool,
    /// It has no lower bound, so it has held on the way to any value for which it holds.
    pub(crate) invariant: Vec<Constraint>,
    pub(crate) position: Option<(i64, i64)>,
}

#[derive(Clone, Debug)]
pub(crate) struct Edge {
    pub(crate) source: usize,
    pub(crate) target: usize,
    pub(crate) action: usize,
    pub(crate) guard: Vec<Constraint>,
    /// In the order of the clocks, each with its new value.
    pub(crate) resets: Vec<(usize, i64)>,
    pub(crate) span: Range<usize>,
}

impl Location {
    pub(crate) fn new(name: String, is_accepting: bool) -> Self {
        Self {
            name,
            is_accepting,
            invariant: Vec::new(),
            position: None,
        }
    }
}

impl Automaton {
    pub fn actions(&self) -> &[String] {
        &self.actions
    }

    /// Where its file has edges whose guards nothing can meet.
    pub fn dead_edges(&self) -> &[Range<usize>] {
        &self.dead_edges
    }

    pub fn location_names(&self) -> impl Iterator<Item = &str> {
        self.locations.iter().map(|it| it.name.as_str())
    }

    /// In place of those that the locations' names imply.
    pub fn accept_only(&mut self, names: &[&str]) {
        for location in &mut self.locations {
            location.is_accepting = names.contains(&location.name.as_str());
        }
    }

    /// Those named `Final...` if there are any, and else all but those named `bad...`.
    pub(crate) fn accepting_by_name(names: &[&str]) -> Vec<bool> {
        let has_final = names.iter().any(|it| it.starts_with("Final"));
        let is_accepting = |name: &&str| match has_final {
            true => name.starts_with("Final"),
            false => !name.to_ascii_lowercase().starts_with("bad"),
        };
        names.iter().map(is_accepting).collect()
    }

    /// As UPPAAL spells it, in `unit`s.
    pub(crate) fn conjunction(&self, constraints: &[Constraint], unit: i64) -> String {
        let name = |clock: usize| &self.clocks[clock - 1];
        let spelt = constraints.iter().enumerate().filter_map(|(place, it)| {
            let (limit, is_strict) = (it.bound.limit(), it.bound.is_strict());
            let opposite = constraints.iter().position(|other| {
                (other.clock, other.other, other.bound.limit()) == (it.other, it.clock, -limit)
                    && !(is_strict || other.bound.is_strict())
            });
            let (term, sign, limit) = match (it.clock, it.other) {
                (0, 0) => return Some("false".to_owned()),
                _ if opposite.is_some_and(|it| it < place) => return None,
                (0, clock) => (name(clock).clone(), ">", -limit),
                (clock, 0) => (name(clock).clone(), "<", limit),
                (clock, other) if limit < 0 => {
                    (format!("{} - {}", name(other), name(clock)), ">", -limit)
                }
                (clock, other) => (format!("{} - {}", name(clock), name(other)), "<", limit),
            };
            let sign = if opposite.is_some() { "=" } else { sign };
            let equal = if is_strict { "" } else { "=" };
            Some(format!("{term} {sign}{equal} {}", decimal(limit, unit)))
        });
        Vec::from_iter(spelt).join(" && ")
    }

    pub(crate) fn assignments(&self, resets: &[(usize, i64)], unit: i64) -> String {
        let spelt = |&(clock, value): &(usize, i64)| {
            format!("{} := {}", self.clocks[clock - 1], decimal(value, unit))
        };
        Vec::from_iter(resets.iter().map(spelt)).join(", ")
    }

    /// On one line, as in `l1 -(r, x < 900)-> bad`.
    pub(crate) fn spelt(&self, edge: &Edge) -> String {
        let parts = [
            self.actions[edge.action].clone(),
            self.conjunction(&edge.guard, self.unit),
            self.assignments(&edge.resets, self.unit),
        ];
        let label = Vec::from_iter(parts.into_iter().filter(|it| !it.is_empty())).join(", ");
        let [source, target] = [edge.source, edge.target].map(|it| &self.locations[it].name);
        format!("{source} -({label})-> {target}")
    }

    /// All that it means. Users' journals hold a hash of this text, so it must never change.
    pub fn definition(&self) -> String {
        let locations = self.locations.iter().enumerate().map(|(index, it)| {
            let mut text = it.name.clone();
            if !it.invariant.is_empty() {
                text += &format!(" while {}", self.conjunction(&it.invariant, self.unit));
            }
            if index == self.initial {
                text += " (initial)";
            }
            if !it.is_accepting {
                text += " (rejects)";
            }
            text
        });
        let edges = Vec::from_iter(self.edges.iter().map(|it| self.spelt(it)));
        format!(
            "Locations {}; clocks {} in units of {}; {}",
            Vec::from_iter(locations).join(", "),
            self.clocks.join(", "),
            spoken_duration(self.unit),
            edges.join("; ")
        )
    }
}

pub(crate) fn nanoseconds(count: i64, unit: i64, span: &Range<usize>) -> Result<i64, Mistake> {
    let nanos = count.checked_mul(unit);
    nanos
        .filter(|it| (-LONGEST_TIME..=LONGEST_TIME).contains(it))
        .ok_or_else(|| Flaw::invalid("this time is too long").at(span, "the limit is a year"))
}

/// With at most nine places.
pub(crate) fn decimal(nanos: i64, unit: i64) -> String {
    let billionths = i128::from(nanos.unsigned_abs()) * 1_000_000_000 / i128::from(unit.max(1));
    let sign = if nanos < 0 { "-" } else { "" };
    let (whole, places) = (billionths / 1_000_000_000, billionths % 1_000_000_000);
    let text = format!("{sign}{whole}.{places:09}");
    text.trim_end_matches('0').trim_end_matches('.').to_owned()
}

/// As in `243 ms`, `13.5 s` or `5 min`.
pub fn spoken_duration(nanos: i64) -> String {
    const MINUTE: i64 = 60 * SECOND;
    let (unit, name) = match nanos.abs_diff(0) as i64 {
        0 => (SECOND, "s"),
        ..SECOND => (MILLISECOND, "ms"),
        _ if nanos % (60 * MINUTE) == 0 => (60 * MINUTE, "h"),
        _ if nanos % MINUTE == 0 => (MINUTE, "min"),
        _ => (SECOND, "s"),
    };
    format!("{} {name}", decimal(nanos, unit))
}
