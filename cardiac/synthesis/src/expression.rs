//! Compiled expressions and conditions, over plain numbers, symbols or intervals.

use std::sync::Arc;

use smallvec::SmallVec;

use crate::curve::{Curve, UNDEFINED};
use crate::number::{Interval, LIMIT};

/// A place in a state: the date, a parameter, a variable, or the date at which a clock was zero.
pub(crate) type Slot = usize;
pub(crate) const NOW: Slot = 0;

/// A sum with whole factors, which is computed exactly.
#[derive(Clone, Debug, Default)]
pub(crate) struct Linear {
    pub constant: i64,
    pub slots: Vec<(i64, Slot)>,
    pub others: Vec<(i64, Term)>,
}

#[derive(Clone, Debug)]
pub(crate) enum Term {
    Max(Box<[Linear; 2]>),
    Curve(Arc<Curve>, Vec<Linear>),
}

#[derive(Clone, Debug)]
pub(crate) enum Condition {
    NotNegative(Linear),
    /// The step that led to this state had the action.
    Fired(usize),
    At {
        automaton: usize,
        location: usize,
    },
    Not(Box<Self>),
    All(Vec<Self>),
}

/// A value was no number, or out of range.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Undefined;

/// What a run computes with. All that steers a run goes through `at_most`.
pub(crate) trait Arithmetic {
    type Value: Clone;

    fn constant(value: i64) -> Self::Value;
    fn add(&mut self, sum: &mut Self::Value, factor: i64, value: &Self::Value);
    fn curve(&mut self, curve: &Arc<Curve>, arguments: &[Self::Value]) -> Self::Value;
    fn at_most(&mut self, left: &Self::Value, right: &Self::Value) -> bool;
    /// A choice that is made by this must be confirmed by `at_most`.
    fn peek(value: &Self::Value) -> i64;

    fn in_range(&mut self, value: Self::Value) -> Result<Self::Value, Undefined> {
        let fits = self.at_most(&value, &Self::constant(LIMIT))
            && self.at_most(&Self::constant(-LIMIT), &value);
        if fits { Ok(value) } else { Err(Undefined) }
    }
}

pub(crate) struct Plain;

impl Arithmetic for Plain {
    type Value = i64;

    fn constant(value: i64) -> i64 {
        value
    }

    /// [`Linear::weight`] is bounded, so this cannot overflow.
    fn add(&mut self, sum: &mut i64, factor: i64, value: &i64) {
        *sum += factor * value;
    }

    fn curve(&mut self, curve: &Arc<Curve>, arguments: &[i64]) -> i64 {
        curve.value(arguments)
    }

    fn at_most(&mut self, left: &i64, right: &i64) -> bool {
        left <= right
    }

    fn peek(value: &i64) -> i64 {
        *value
    }
}

#[derive(Clone, Debug)]
pub(crate) struct State<V> {
    pub slots: Vec<V>,
    pub locations: Vec<usize>,
    pub actions: Vec<usize>,
}

impl Linear {
    pub(crate) fn constant(constant: i64) -> Self {
        Self {
            constant,
            ..Self::default()
        }
    }

    pub(crate) fn slot(slot: Slot) -> Self {
        Self {
            slots: vec![(1, slot)],
            ..Self::default()
        }
    }

    pub(crate) fn of(term: Term) -> Self {
        Self {
            others: vec![(1, term)],
            ..Self::default()
        }
    }

    pub(crate) fn plus(mut self, factor: i64, other: Self) -> Self {
        self.constant += factor * other.constant;
        for (own, slot) in other.slots {
            match self.slots.iter_mut().find(|it| it.1 == slot) {
                Some(known) => known.0 += factor * own,
                None => self.slots.push((factor * own, slot)),
            }
        }
        self.slots.retain(|it| it.0 != 0);
        let others = other.others.into_iter();
        self.others
            .extend(others.map(|(own, term)| (factor * own, term)));
        self
    }

    pub(crate) fn as_constant(&self) -> Option<i64> {
        (self.slots.is_empty() && self.others.is_empty()).then_some(self.constant)
    }

    /// How many times the largest value of a slot it can be, and a measure of its size.
    pub(crate) fn weight(&self) -> i64 {
        let others = self.others.iter().map(|(factor, term)| {
            factor.abs().max(1) * term.parts().iter().map(Self::weight).sum::<i64>()
        });
        let slots = self.slots.iter().map(|it| it.0.abs());
        1 + self.constant.abs() / LIMIT + slots.chain(others).sum::<i64>()
    }

    pub(crate) fn visit_slots(&self, visit: &mut impl FnMut(Slot)) {
        self.slots.iter().for_each(|it| visit(it.1));
        let parts = self.others.iter().flat_map(|it| it.1.parts());
        parts.for_each(|it| it.visit_slots(visit));
    }

    #[inline]
    pub(crate) fn value<A: Arithmetic>(
        &self,
        slots: &[A::Value],
        with: &mut A,
    ) -> Result<A::Value, Undefined> {
        let mut sum = A::constant(self.constant);
        for (factor, slot) in &self.slots {
            with.add(&mut sum, *factor, &slots[*slot]);
        }
        for (factor, term) in &self.others {
            let value = term.value(slots, with)?;
            with.add(&mut sum, *factor, &value);
        }
        Ok(sum)
    }

    /// `None` if it may be undefined.
    pub(crate) fn bounds(&self, slots: &[Interval]) -> Option<Interval> {
        let start = Interval::exactly(self.constant);
        let sum = (self.slots.iter()).fold(start, |sum, it| sum.plus(it.0, slots[it.1]));
        self.others.iter().try_fold(sum, |sum, (factor, term)| {
            let parts = term.parts().iter().map(|it| it.bounds(slots));
            let parts: Vec<Interval> = parts.collect::<Option<_>>()?;
            let bounds = match term {
                Term::Max(_) => Interval::new(
                    parts[0].least.max(parts[1].least),
                    parts[0].most.max(parts[1].most),
                ),
                Term::Curve(curve, _) => {
                    Some(curve.bounds(&parts)).filter(|it| it.most < UNDEFINED)?
                }
            };
            Some(sum.plus(*factor, bounds))
        })
    }
}

impl Term {
    fn parts(&self) -> &[Linear] {
        match self {
            Self::Max(parts) => &parts[..],
            Self::Curve(_, parts) => parts,
        }
    }

    #[inline(never)]
    fn value<A: Arithmetic>(
        &self,
        slots: &[A::Value],
        with: &mut A,
    ) -> Result<A::Value, Undefined> {
        match self {
            Self::Max(parts) => {
                let (left, right) = (parts[0].value(slots, with)?, parts[1].value(slots, with)?);
                Ok(if with.at_most(&left, &right) {
                    right
                } else {
                    left
                })
            }
            Self::Curve(curve, parts) => {
                let each = parts.iter().map(|it| it.value(slots, with));
                let arguments: SmallVec<[A::Value; 8]> = each.collect::<Result<_, _>>()?;
                let value = with.curve(curve, &arguments);
                with.in_range(value)
            }
        }
    }
}

impl Condition {
    pub(crate) const TRUE: Self = Self::All(Vec::new());

    pub(crate) fn negated(self) -> Self {
        match self {
            Self::Not(inner) => *inner,
            Self::NotNegative(sum) => Self::NotNegative(Linear::constant(-1).plus(-1, sum)),
            other => Self::Not(Box::new(other)),
        }
    }

    pub(crate) fn visit_slots(&self, visit: &mut impl FnMut(Slot)) {
        match self {
            Self::NotNegative(sum) => sum.visit_slots(visit),
            Self::Fired(_) | Self::At { .. } => {}
            Self::Not(part) => part.visit_slots(visit),
            Self::All(parts) => parts.iter().for_each(|it| it.visit_slots(visit)),
        }
    }

    pub(crate) fn holds<A: Arithmetic>(
        &self,
        state: &State<A::Value>,
        with: &mut A,
    ) -> Result<bool, Undefined> {
        Ok(match self {
            Self::NotNegative(sum) => {
                let sum = sum.value(&state.slots, with)?;
                with.at_most(&A::constant(0), &sum)
            }
            Self::Fired(action) => state.actions.contains(action),
            Self::At {
                automaton,
                location,
            } => state.locations[*automaton] == *location,
            Self::Not(part) => !part.holds(state, with)?,
            Self::All(parts) => {
                for part in parts {
                    if !part.holds(state, with)? {
                        return Ok(false);
                    }
                }
                true
            }
        })
    }

    /// Without the parts that are the same for all these values.
    pub(crate) fn simplified(&self, slots: &[Interval]) -> Self {
        match (self.throughout(slots), self) {
            (Some(true), _) => Self::TRUE,
            (Some(false), _) => Self::TRUE.negated(),
            (None, Self::Not(part)) => part.simplified(slots).negated(),
            (None, Self::All(parts)) => {
                let open = parts.iter().filter(|it| it.throughout(slots).is_none());
                Self::All(open.map(|it| it.simplified(slots)).collect())
            }
            (None, other) => other.clone(),
        }
    }

    /// Its truth, if that is the same for all these values.
    pub(crate) fn throughout(&self, slots: &[Interval]) -> Option<bool> {
        match self {
            Self::NotNegative(sum) => sum.bounds(slots)?.is_not_negative(),
            Self::Fired(_) | Self::At { .. } => None,
            Self::Not(part) => part.throughout(slots).map(|it| !it),
            Self::All(parts) => all(parts.iter().map(|it| it.throughout(slots))),
        }
    }
}

/// Conjunction, where `None` is not known. It stops at the first that is false.
pub(crate) fn all(truths: impl IntoIterator<Item = Option<bool>>) -> Option<bool> {
    let mut result = Some(true);
    for truth in truths {
        match truth {
            Some(false) => return truth,
            Some(true) => {}
            None => result = None,
        }
    }
    result
}
