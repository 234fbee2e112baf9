//! Runs a model on symbols beside numbers, to find the branch of control that a setting takes.

use std::sync::Arc;

use ahash::{AHashMap, AHashSet};
use num_integer::Integer;
use smallvec::SmallVec;

use crate::curve::Curve;
use crate::expression::Arithmetic;
use crate::grid::{Grid, Region};
use crate::number::Interval;

/// A sum of unknowns with whole factors, in the order of their numbers. The first unknowns are the
/// positions on the grid's axes, and the others are the values of curves.
#[derive(Clone, Debug, Default, Eq, Hash, PartialEq)]
pub(super) struct Sum {
    pub constant: i64,
    pub terms: SmallVec<[(usize, i64); 2]>,
}

#[derive(Clone, Debug)]
pub(super) struct Symbol {
    sum: Sum,
    /// At the setting that is being run.
    value: i64,
}

/// The value of a curve at arguments that are not constant.
pub(super) struct Opaque {
    curve: Arc<Curve>,
    arguments: Vec<Sum>,
    /// A bit for each axis that it depends on.
    pub axes: u32,
}

/// All unknowns so far. Branches share those that they compute alike.
pub(super) struct Unknowns {
    pub axes: usize,
    pub opaques: Vec<Opaque>,
    /// Of each unknown, over the whole grid.
    pub bounds: Vec<Interval>,
    numbers: AHashMap<(usize, Vec<Sum>), usize>,
}

/// The settings that meet all its conditions run alike.
#[derive(Clone, Debug, Default)]
pub(super) struct Branch {
    /// Each is at least zero.
    pub conditions: Vec<Sum>,
    /// Its unknowns beyond the axes, each after those that it depends on.
    pub opaques: Vec<usize>,
}

pub(super) struct Tracer<'a> {
    unknowns: &'a mut Unknowns,
    /// The tightest constant for each set of terms.
    conditions: AHashMap<SmallVec<[(usize, i64); 2]>, i64>,
    opaques: AHashSet<usize>,
    has_overflowed: bool,
}

impl Sum {
    fn plus(&mut self, factor: i64, other: &Self) -> Option<()> {
        self.constant = self
            .constant
            .checked_add(factor.checked_mul(other.constant)?)?;
        for &(unknown, own) in &other.terms {
            let more = factor.checked_mul(own)?;
            match self.terms.binary_search_by_key(&unknown, |it| it.0) {
                Ok(index) => self.terms[index].1 = self.terms[index].1.checked_add(more)?,
                Err(index) => self.terms.insert(index, (unknown, more)),
            }
        }
        self.terms.retain(|it| it.1 != 0);
        // With room to spare, so that a sum can be negated.
        let mut numbers = self.terms.iter().map(|it| it.1).chain([self.constant]);
        numbers.all(|it| it.unsigned_abs() < 1 << 62).then_some(())
    }

    fn bounds(&self, of: impl Fn(usize) -> Interval) -> Interval {
        let start = Interval::exactly(self.constant);
        self.terms
            .iter()
            .fold(start, |sum, it| sum.plus(it.1, of(it.0)))
    }
}

impl Unknowns {
    pub(super) fn new(grid: &Grid) -> Self {
        Self {
            axes: grid.axes.len(),
            opaques: Vec::new(),
            bounds: grid
                .axes
                .iter()
                .map(|it| Interval::new(0, it.last()))
                .collect(),
            numbers: AHashMap::new(),
        }
    }

    /// Of each of a branch's `opaques`, while the setting is in `region`.
    pub(super) fn bounds_within(&self, region: &Region, opaques: &[usize]) -> Vec<Interval> {
        let mut found: Vec<Interval> = Vec::new();
        for unknown in opaques {
            let of = |it: usize| match (region.0.get(it), opaques.binary_search(&it)) {
                (Some(ends), _) => Interval::new(ends.0, ends.1),
                (None, Ok(index)) => found[index],
                (None, Err(_)) => self.bounds[it],
            };
            found.push(self.opaques[unknown - self.axes].bounds(of));
        }
        found
    }

    fn number(&mut self, curve: &Arc<Curve>, arguments: Vec<Sum>) -> usize {
        let key = (Arc::as_ptr(curve).addr(), arguments);
        if let Some(known) = self.numbers.get(&key) {
            return *known;
        }
        let axes_of = |unknown: usize| match unknown.checked_sub(self.axes) {
            Some(index) => self.opaques[index].axes,
            None => 1 << unknown,
        };
        let axes = key
            .1
            .iter()
            .flat_map(|it| &it.terms)
            .fold(0, |axes, it| axes | axes_of(it.0));
        let opaque = Opaque {
            curve: Arc::clone(curve),
            arguments: key.1.clone(),
            axes,
        };
        self.bounds.push(opaque.bounds(|it| self.bounds[it]));
        self.opaques.push(opaque);
        self.numbers.insert(key, self.bounds.len() - 1);
        self.bounds.len() - 1
    }
}

impl Opaque {
    fn bounds(&self, of: impl Fn(usize) -> Interval) -> Interval {
        self.curve.bounds(&Vec::from_iter(
            self.arguments.iter().map(|it| it.bounds(&of)),
        ))
    }
}

impl<'a> Tracer<'a> {
    pub(super) fn new(unknowns: &'a mut Unknowns) -> Self {
        Self {
            unknowns,
            conditions: AHashMap::new(),
            opaques: AHashSet::new(),
            has_overflowed: false,
        }
    }

    pub(super) fn parameters(grid: &Grid, point: &[i64]) -> Vec<Symbol> {
        let each = grid.axes.iter().zip(point).enumerate();
        each.map(|(index, (axis, position))| Symbol {
            sum: Sum {
                constant: axis.least.0,
                terms: SmallVec::from_slice(&[(index, axis.step.0)]),
            },
            value: axis.value(*position),
        })
        .collect()
    }

    pub(super) fn branch(self, point: &[i64]) -> Branch {
        if self.has_overflowed {
            // The sums cannot be trusted, so the branch is this setting alone.
            let bound = |axis, sign: i64| Sum {
                constant: -sign * point[axis],
                terms: SmallVec::from_slice(&[(axis, sign)]),
            };
            let conditions = (0..point.len()).flat_map(|axis| [bound(axis, 1), bound(axis, -1)]);
            return Branch {
                conditions: conditions.collect(),
                opaques: Vec::new(),
            };
        }
        let mut conditions = Vec::from_iter(
            self.conditions
                .into_iter()
                .map(|(terms, constant)| Sum { constant, terms }),
        );
        conditions.sort_unstable_by(|a, b| a.terms.cmp(&b.terms));
        let mut opaques = Vec::from_iter(self.opaques);
        opaques.sort_unstable();
        Branch {
            conditions,
            opaques,
        }
    }

    fn require(&mut self, mut sum: Sum) {
        if sum.terms.is_empty() || sum.bounds(|it| self.unknowns.bounds[it]).least >= 0 {
            return;
        }
        // All unknowns are whole numbers, so the constant may be rounded down.
        let divisor = sum.terms.iter().fold(0, |divisor, it| it.1.gcd(&divisor));
        sum.terms.iter_mut().for_each(|it| it.1 /= divisor);
        let tightest = self.conditions.entry(sum.terms).or_insert(i64::MAX);
        *tightest = sum.constant.div_euclid(divisor).min(*tightest);
    }
}

impl Arithmetic for Tracer<'_> {
    type Value = Symbol;

    fn constant(value: i64) -> Symbol {
        Symbol {
            sum: Sum {
                constant: value,
                terms: SmallVec::new(),
            },
            value,
        }
    }

    fn add(&mut self, sum: &mut Symbol, factor: i64, value: &Symbol) {
        sum.value += factor * value.value;
        if sum.sum.plus(factor, &value.sum).is_none() {
            self.has_overflowed = true;
            *sum = Self::constant(sum.value);
        }
    }

    fn curve(&mut self, curve: &Arc<Curve>, arguments: &[Symbol]) -> Symbol {
        let value = curve.value(&Vec::from_iter(arguments.iter().map(|it| it.value)));
        if self.has_overflowed || arguments.iter().all(|it| it.sum.terms.is_empty()) {
            return Self::constant(value);
        }
        let unknown = self
            .unknowns
            .number(curve, arguments.iter().map(|it| it.sum.clone()).collect());
        self.opaques.insert(unknown);
        Symbol {
            sum: Sum {
                constant: 0,
                terms: SmallVec::from_slice(&[(unknown, 1)]),
            },
            value,
        }
    }

    fn at_most(&mut self, left: &Symbol, right: &Symbol) -> bool {
        let holds = left.value <= right.value;
        if left.sum.terms != right.sum.terms {
            let (lesser, greater) = if holds { (left, right) } else { (right, left) };
            let mut room = greater.sum.clone();
            room.constant -= i64::from(!holds);
            match room.plus(-1, &lesser.sum) {
                Some(()) => self.require(room),
                None => self.has_overflowed = true,
            }
        }
        holds
    }

    fn peek(value: &Symbol) -> i64 {
        value.value
    }
}
