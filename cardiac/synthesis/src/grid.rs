//! The settings of a model: a grid with an axis for each parameter, and boxes on it.

use serde::Serialize;
use smallvec::SmallVec;

use crate::number::{Fixed, Interval};

/// A position on each axis, counted from its least value.
pub(crate) type Point = SmallVec<[i64; 4]>;

#[derive(Clone, Debug, Serialize)]
pub struct Axis {
    #[serde(skip)]
    pub name: String,
    pub least: Fixed,
    pub most: Fixed,
    pub step: Fixed,
    /// The position that wins among equals.
    #[serde(skip)]
    pub(crate) usual: i64,
}

impl Axis {
    pub(crate) fn last(&self) -> i64 {
        (self.most.0 - self.least.0) / self.step.0
    }

    pub(crate) fn value(&self, position: i64) -> i64 {
        self.least.0 + position * self.step.0
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Grid {
    pub axes: Vec<Axis>,
}

impl Grid {
    pub(crate) fn whole(&self) -> Region {
        Region(self.axes.iter().map(|it| (0, it.last())).collect())
    }

    pub(crate) fn usual(&self) -> Point {
        self.axes.iter().map(|it| it.usual).collect()
    }

    pub(crate) fn values(&self, point: &[i64]) -> Point {
        self.axes
            .iter()
            .zip(point)
            .map(|(axis, at)| axis.value(*at))
            .collect()
    }

    /// As slots, after the date.
    pub(crate) fn bounds(&self, region: &Region) -> Vec<Interval> {
        let each = self.axes.iter().zip(&region.0);
        let each = each.map(|(axis, ends)| Interval::new(axis.value(ends.0), axis.value(ends.1)));
        [Interval::exactly(0)].into_iter().chain(each).collect()
    }

    /// The steps on each axis that cover `radius`.
    pub(crate) fn reach(&self, radius: Fixed) -> Point {
        let steps = |axis: &Axis| (radius.0 + axis.step.0 - 1) / axis.step.0;
        self.axes.iter().map(steps).collect()
    }
}

/// The first and the last position on each axis. It is never empty.
#[derive(Clone, Debug, Eq, Hash, PartialEq)]
pub(crate) struct Region(pub SmallVec<[(i64, i64); 4]>);

impl Region {
    pub(crate) fn only(point: &[i64]) -> Self {
        Self(point.iter().map(|it| (*it, *it)).collect())
    }

    pub(crate) fn grown(&self, reach: &[i64]) -> Self {
        Self(
            self.0
                .iter()
                .zip(reach)
                .map(|(it, by)| (it.0 - by, it.1 + by))
                .collect(),
        )
    }

    pub(crate) fn shrunk(&self, reach: &[i64]) -> Option<Self> {
        Self::checked(
            self.0
                .iter()
                .zip(reach)
                .map(|(it, by)| (it.0 + by, it.1 - by)),
        )
    }

    pub(crate) fn overlap(&self, other: &Self) -> Option<Self> {
        Self::checked(
            self.0
                .iter()
                .zip(&other.0)
                .map(|(a, b)| (a.0.max(b.0), a.1.min(b.1))),
        )
    }

    fn checked(ends: impl Iterator<Item = (i64, i64)>) -> Option<Self> {
        ends.map(|it| (it.0 <= it.1).then_some(it))
            .collect::<Option<_>>()
            .map(Self)
    }

    /// Saturates.
    pub(crate) fn size(&self) -> u64 {
        (self.0.iter()).fold(1_u64, |size, it| {
            size.saturating_mul(it.1.abs_diff(it.0) + 1)
        })
    }

    pub(crate) fn middle(&self) -> Point {
        self.0.iter().map(|it| it.0.midpoint(it.1)).collect()
    }

    pub(crate) fn point(&self, mut number: u64) -> Point {
        let digit = |ends: &(i64, i64)| {
            let count = ends.1.abs_diff(ends.0) + 1;
            let offset = number % count;
            number /= count;
            ends.0 + offset.cast_signed()
        };
        self.0.iter().map(digit).collect()
    }

    /// The inverse of [`Self::point`].
    pub(crate) fn number(&self, point: &[i64]) -> u64 {
        self.0
            .iter()
            .zip(point)
            .rev()
            .fold(0, |number, (ends, at)| {
                number * (ends.1.abs_diff(ends.0) + 1) + at.abs_diff(ends.0)
            })
    }

    pub(crate) fn points(self) -> impl Iterator<Item = Point> {
        (0..self.size()).map(move |it| self.point(it))
    }

    /// Cut across its longest side, unless it is one point.
    pub(crate) fn halves(&self) -> Option<[Self; 2]> {
        let (axis, ends) = self
            .0
            .iter()
            .enumerate()
            .max_by_key(|(_, it)| it.1 - it.0)?;
        let mut halves = [self.clone(), self.clone()];
        halves[0].0[axis].1 = ends.0.midpoint(ends.1);
        halves[1].0[axis].0 = ends.0.midpoint(ends.1) + 1;
        (ends.0 < ends.1).then_some(halves)
    }

    /// Disjoint boxes that make up the rest. `part` lies inside it.
    pub(crate) fn without(mut self, part: &Self) -> Vec<Self> {
        let mut pieces = Vec::new();
        for (axis, &(first, last)) in part.0.iter().enumerate() {
            let own = self.0[axis];
            for side in [(own.0, first - 1), (last + 1, own.1)] {
                if side.0 <= side.1 {
                    self.0[axis] = side;
                    pieces.push(self.clone());
                }
            }
            self.0[axis] = (first, last);
        }
        pieces
    }
}
