//! A formula with its names resolved and its types checked.

mod operators;
mod print;

use std::sync::Arc;

use crate::data::{StampField, Window};
use crate::{EventId, Fact, Number, Stamp, Type, Value};

pub(crate) use operators::{Arithmetic, Function, Infix, Prefix, Relation};
pub(crate) use print::Printer;

/// Each quantifier binds an id of its own, so substitution captures nothing.
#[derive(Clone, Copy, Debug, Eq, Hash, Ord, PartialEq, PartialOrd)]
pub(crate) struct Var {
    pub id: usize,
    pub ty: Type,
}

/// Something that a fact knows.
#[derive(Clone, Copy, Debug, Eq, Hash, Ord, PartialEq, PartialOrd)]
pub(crate) enum Field {
    Declared(usize),
    Stamp(StampField),
}

#[derive(Clone, Debug, Eq, Hash, PartialEq)]
pub(crate) enum Term {
    Const(Value),
    Var(Var),
    Field(Field),
    Apply(Arithmetic, Box<Term>, Box<Term>),
    Aggregate(Arc<Aggregate>),
}

#[derive(Clone, Debug, Eq, Hash, PartialEq)]
pub(crate) struct Aggregate {
    pub function: Function,
    pub window: Window,
    pub event: EventId,
    pub condition: Formula,
    /// `None` for `count`.
    pub field: Option<Field>,
    pub ty: Type,
    /// Set once the rule is planned.
    pub store: Option<Store>,
}

/// Where a monitor keeps what one past operator or aggregate has seen.
#[derive(Clone, Debug, Eq, Hash, PartialEq)]
pub(crate) struct Store {
    pub index: usize,
    /// The variables that it depends on, in the order of its tree's levels.
    pub vars: Vec<Var>,
}

/// `implies`, `forall` and `in` are spelt with the other connectives.
#[derive(Clone, Debug, Eq, Hash, PartialEq)]
pub(crate) enum Formula {
    Const(bool),
    /// False if it names a field that is absent.
    Compare(Relation, Term, Term),
    /// Some fact of the event meets the condition.
    Event(EventId, Box<Formula>),
    Not(Box<Formula>),
    And(Vec<Formula>),
    Or(Vec<Formula>),
    Iff(Box<Formula>, Box<Formula>),
    Exists(Var, Box<Formula>),
    Prefix(Prefix, Window, Box<Formula>),
    Infix(Infix, Window, Box<Formula>, Box<Formula>),
}

impl Field {
    pub(crate) fn of(self, fact: &Fact, stamp: &Stamp) -> Option<Value> {
        match self {
            Self::Declared(index) => fact.values.get(index)?.clone(),
            Self::Stamp(field) => field.of(stamp),
        }
    }
}

impl Term {
    pub(crate) fn number(number: Number) -> Self {
        Self::Const(Value::Number(number))
    }

    /// Folds constants.
    pub(crate) fn apply(operation: Arithmetic, left: Self, right: Self) -> Self {
        match (&left, &right) {
            (Self::Const(Value::Number(a)), Self::Const(Value::Number(b))) => {
                Self::number(operation.apply(a, b))
            }
            _ => Self::Apply(operation, Box::new(left), Box::new(right)),
        }
    }

    /// Replaces each variable and field. `None` from `leaf` is an absent value, and spreads.
    pub(crate) fn map(&self, leaf: &mut impl FnMut(&Self) -> Option<Self>) -> Option<Self> {
        match self {
            Self::Const(_) => Some(self.clone()),
            Self::Var(_) | Self::Field(_) | Self::Aggregate(_) => leaf(self),
            Self::Apply(operation, left, right) => {
                Some(Self::apply(*operation, left.map(leaf)?, right.map(leaf)?))
            }
        }
    }

    pub(crate) fn each_leaf<'a>(&'a self, visit: &mut impl FnMut(&'a Self)) {
        match self {
            Self::Apply(_, left, right) => {
                left.each_leaf(visit);
                right.each_leaf(visit);
            }
            leaf => visit(leaf),
        }
    }

    pub(crate) fn each_var(&self, visit: &mut impl FnMut(Var)) {
        self.each_leaf(&mut |leaf| {
            if let Self::Var(var) = leaf {
                visit(*var);
            }
        });
    }
}

impl Formula {
    pub(crate) fn negated(self) -> Self {
        Self::Not(Box::new(self))
    }

    /// Visits this formula and all its parts, outermost first, and the conditions of aggregates.
    pub(crate) fn walk<'a>(&'a self, visit: &mut impl FnMut(&'a Self)) {
        visit(self);
        match self {
            Self::Const(_) => {}
            Self::Compare(..) => self
                .aggregates()
                .iter()
                .for_each(|it| it.condition.walk(visit)),
            Self::Event(_, part)
            | Self::Not(part)
            | Self::Exists(_, part)
            | Self::Prefix(_, _, part) => {
                part.walk(visit);
            }
            Self::And(parts) | Self::Or(parts) => parts.iter().for_each(|part| part.walk(visit)),
            Self::Iff(left, right) | Self::Infix(_, _, left, right) => {
                left.walk(visit);
                right.walk(visit);
            }
        }
    }

    /// Those that it compares, if it is a comparison.
    pub(crate) fn aggregates(&self) -> Vec<&Aggregate> {
        let mut found = Vec::new();
        if let Self::Compare(_, left, right) = self {
            for side in [left, right] {
                side.each_leaf(&mut |leaf| {
                    if let Term::Aggregate(aggregate) = leaf {
                        found.push(&**aggregate);
                    }
                });
            }
        }
        found
    }

    pub(crate) fn contains(&self, test: impl Fn(&Self) -> bool) -> bool {
        let mut found = false;
        self.walk(&mut |part| found |= test(part));
        found
    }

    /// The window of its outermost operator, and whether that looks ahead, if it is temporal.
    pub(crate) fn timing(&self) -> Option<(Window, bool)> {
        match self {
            Self::Prefix(prefix, window, _) => Some((*window, prefix.looks_ahead())),
            Self::Infix(infix, window, ..) => Some((*window, *infix != Infix::Since)),
            _ => None,
        }
    }

    pub(crate) fn looks_ahead(&self) -> bool {
        self.contains(|part| matches!(part.timing(), Some((_, true))))
    }

    /// The events that it names, each once.
    pub(crate) fn events(&self) -> Vec<EventId> {
        let mut events = Vec::new();
        self.walk(&mut |part| {
            if let Self::Event(event, _) = part {
                events.push(*event);
            }
            events.extend(part.aggregates().iter().map(|aggregate| aggregate.event));
        });
        events.sort_unstable();
        events.dedup();
        events
    }

    pub(crate) fn reads(&self, field: Field) -> bool {
        let mut found = false;
        self.walk(&mut |part| {
            if let Self::Compare(_, left, right) = part {
                for side in [left, right] {
                    side.each_leaf(&mut |leaf| found |= *leaf == Term::Field(field));
                }
            }
        });
        found
    }

    pub(crate) fn temporal_operators(&self) -> usize {
        let mut count = 0;
        self.walk(&mut |part| {
            count += usize::from(matches!(part, Self::Prefix(..) | Self::Infix(..)))
        });
        count
    }
}
