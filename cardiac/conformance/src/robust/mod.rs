//! The robust semantics: by how much a trace satisfies a formula, or fails to.

mod atoms;
mod margin;
mod operators;

use std::cell::OnceCell;

use interlock_logic::outline::{Reach, Series, Shape};

pub use margin::Margin;
use operators::{eventually, negated, next, pointwise, until};

/// What an atom's margin measures.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Measure {
    /// The change of value that would alter its truth.
    #[default]
    Classical,
    /// The same, if the signal may also slip by `tau` nanoseconds.
    Conformance { tau: i64 },
    /// The shift in milliseconds that would alter its truth, if the value may also be off by `epsilon`.
    Temporal { epsilon: Option<f64>, side: Side },
}

/// Where temporal robustness looks for a change.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
pub enum Side {
    #[default]
    Both,
    Past,
    Future,
}

/// Whether `f until g` needs `f` at the sample that meets `g`.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
pub enum Until {
    /// It does, as in the paper.
    #[default]
    Closed,
    /// It does not, as in the monitors and in most tools.
    HalfOpen,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Semantics {
    pub measure: Measure,
    pub until: Until,
}

impl Semantics {
    /// The formula's margin at each sample. `series` has a margin of each atom at each time.
    pub fn margins(self, shape: &Shape, series: &Series) -> Vec<Margin> {
        let evaluation = Evaluation {
            semantics: self,
            series,
            mirrored_times: OnceCell::new(),
        };
        evaluation.of(shape)
    }
}

struct Evaluation<'a> {
    semantics: Semantics,
    series: &'a Series,
    mirrored_times: OnceCell<Vec<i64>>,
}

impl Evaluation<'_> {
    fn of(&self, shape: &Shape) -> Vec<Margin> {
        let times = &self.series.times;
        match shape {
            Shape::Const(truth) => vec![Margin::of(*truth, f64::INFINITY); times.len()],
            Shape::Atom(index) => {
                atoms::measured(times, &self.series.atoms[*index], self.semantics.measure)
            }
            Shape::Not(part) => negated(self.of(part)),
            Shape::And(parts) => self.joined(parts, true, Ord::min),
            Shape::Or(parts) => self.joined(parts, false, Ord::max),
            Shape::Iff(left, right) => pointwise(self.of(left), self.of(right), |a, b| {
                (-a).max(b).min(a.max(-b))
            }),
            Shape::Next(reach, part) => next(times, *reach, self.of(part)),
            Shape::Eventually(reach, part) => eventually(times, *reach, self.of(part)),
            Shape::Until(reach, left, right) => self.until(*reach, &self.of(left), self.of(right)),
            Shape::Unless(reach, left, right) => {
                let left = self.of(left);
                let ends = self.until(*reach, &left, self.of(right));
                let from_now = Reach { lower: 0, ..*reach };
                let lasts = negated(eventually(times, from_now, negated(left)));
                pointwise(ends, lasts, Ord::max)
            }
            Shape::Previous(reach, part) => reversed(next(self.past(), *reach, self.back(part))),
            Shape::Once(reach, part) => reversed(eventually(self.past(), *reach, self.back(part))),
            Shape::Since(reach, left, right) => {
                let (left, right) = (self.back(left), self.back(right));
                reversed(until(self.past(), *reach, &left, &right))
            }
        }
    }

    fn joined(
        &self,
        parts: &[Shape],
        of_none: bool,
        join: impl Fn(Margin, Margin) -> Margin,
    ) -> Vec<Margin> {
        let each = parts.iter().map(|part| self.of(part));
        each.reduce(|left, right| pointwise(left, right, &join))
            .unwrap_or_else(|| self.of(&Shape::Const(of_none)))
    }

    fn until(&self, reach: Reach, left: &[Margin], right: Vec<Margin>) -> Vec<Margin> {
        let right = match self.semantics.until {
            Until::Closed => pointwise(right, left.iter().copied(), Ord::min),
            Until::HalfOpen => right,
        };
        until(&self.series.times, reach, left, &right)
    }

    /// The times of the trace played backwards. `!` mirrors them as `-` would, but cannot overflow.
    fn past(&self) -> &[i64] {
        let mirror = || self.series.times.iter().rev().map(|it| !it).collect();
        self.mirrored_times.get_or_init(mirror)
    }

    fn back(&self, shape: &Shape) -> Vec<Margin> {
        reversed(self.of(shape))
    }
}

fn reversed(mut margins: Vec<Margin>) -> Vec<Margin> {
    margins.reverse();
    margins
}
