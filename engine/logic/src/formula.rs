//! A formula with its names resolved and its types checked.

use std::cmp::Ordering;

use crate::data::StampField;
use crate::{EventId, Fact, Number, Stamp, Type, Value};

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

#[derive(Clone, Copy, Debug, Eq, Hash, PartialEq)]
pub(crate) enum Arithmetic {
    Add,
    Subtract,
    Multiply,
    Modulo,
    Min,
    Max,
}

#[derive(Clone, Copy, Debug, Eq, Hash, PartialEq)]
pub(crate) enum Relation {
    Equal,
    Unequal,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
}

#[derive(Clone, Copy, Debug, Eq, Hash, PartialEq)]
pub(crate) enum Prefix {
    Always,
    Eventually,
    Next,
    WeakNext,
    Once,
    Historically,
    Previous,
}

#[derive(Clone, Copy, Debug, Eq, Hash, PartialEq)]
pub(crate) enum Infix {
    Until,
    Unless,
    Since,
}

#[derive(Clone, Debug, Eq, Hash, PartialEq)]
pub(crate) enum Term {
    Const(Value),
    Var(Var),
    Field(Field),
    Apply(Arithmetic, Box<Term>, Box<Term>),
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
    Prefix(Prefix, Box<Formula>),
    Infix(Infix, Box<Formula>, Box<Formula>),
}

impl Field {
    pub(crate) fn of(self, fact: &Fact, stamp: &Stamp) -> Option<Value> {
        match self {
            Self::Declared(index) => fact.values.get(index)?.clone(),
            Self::Stamp(field) => field.of(stamp),
        }
    }
}

impl Arithmetic {
    pub(crate) fn apply(self, left: &Number, right: &Number) -> Number {
        match self {
            Self::Add => left + right,
            Self::Subtract => left - right,
            Self::Multiply => left * right,
            Self::Modulo => left.modulo(right),
            Self::Min => left.min(right).clone(),
            Self::Max => left.max(right).clone(),
        }
    }
}

impl Relation {
    pub(crate) fn accepts(self, order: Ordering) -> bool {
        match self {
            Self::Equal => order.is_eq(),
            Self::Unequal => order.is_ne(),
            Self::Less => order.is_lt(),
            Self::LessOrEqual => order.is_le(),
            Self::Greater => order.is_gt(),
            Self::GreaterOrEqual => order.is_ge(),
        }
    }

    /// The relation with its sides swapped.
    pub(crate) fn mirrored(self) -> Self {
        match self {
            Self::Equal | Self::Unequal => self,
            Self::Less => Self::Greater,
            Self::LessOrEqual => Self::GreaterOrEqual,
            Self::Greater => Self::Less,
            Self::GreaterOrEqual => Self::LessOrEqual,
        }
    }

    pub(crate) fn is_ordering(self) -> bool {
        !matches!(self, Self::Equal | Self::Unequal)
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
            Self::Var(_) | Self::Field(_) => leaf(self),
            Self::Apply(operation, left, right) => {
                Some(Self::apply(*operation, left.map(leaf)?, right.map(leaf)?))
            }
        }
    }

    fn each_leaf(&self, visit: &mut impl FnMut(&Self)) {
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

    /// Visits this formula and all its parts, outermost first.
    pub(crate) fn walk<'a>(&'a self, visit: &mut impl FnMut(&'a Self)) {
        visit(self);
        match self {
            Self::Const(_) | Self::Compare(..) => {}
            Self::Event(_, part)
            | Self::Not(part)
            | Self::Exists(_, part)
            | Self::Prefix(_, part) => {
                part.walk(visit);
            }
            Self::And(parts) | Self::Or(parts) => parts.iter().for_each(|part| part.walk(visit)),
            Self::Iff(left, right) | Self::Infix(_, left, right) => {
                left.walk(visit);
                right.walk(visit);
            }
        }
    }

    /// The events that it names, each once.
    pub(crate) fn events(&self) -> Vec<EventId> {
        let mut events = Vec::new();
        self.walk(&mut |part| {
            if let Self::Event(event, _) = part {
                events.push(*event);
            }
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
