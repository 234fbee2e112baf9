//! A formula with its names resolved and its types checked.

mod operators;
mod plan;
mod print;
mod quantifiers;
mod term;

use crate::EventId;
use crate::data::Window;

pub(crate) use operators::{Arithmetic, Function, Infix, Prefix, Relation};
pub(crate) use plan::{Plan, levels};
pub(crate) use print::Printer;
pub(crate) use quantifiers::release_universals;
pub(crate) use term::{Aggregate, Field, Recall, Store, Term, Var};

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
    /// A past operator with a memory of its own, which makes it an atom. Only in a [`Plan`].
    Stored(Store, Box<Formula>),
}

/// A past operator in one shape: `through since target`, or `previous target`.
pub(crate) struct Past<'a> {
    pub window: Window,
    /// `None` is `true`.
    pub through: Option<&'a Formula>,
    pub target: &'a Formula,
    pub is_previous: bool,
    /// `historically`: both the target and the whole are negated.
    pub is_dual: bool,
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
            | Self::Stored(_, part)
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

    /// Its outermost operator has one.
    pub(crate) fn has_window(&self) -> bool {
        self.timing()
            .is_some_and(|(window, _)| window != Window::ALL)
    }

    pub(crate) fn as_past(&self) -> Option<Past<'_>> {
        let (window, through, target, prefix) = match self {
            Self::Prefix(prefix, window, target) if !prefix.looks_ahead() => {
                (window, None, target, *prefix)
            }
            Self::Infix(Infix::Since, window, through, target) => {
                (window, Some(&**through), target, Prefix::Once)
            }
            _ => return None,
        };
        let (is_previous, is_dual) = (prefix == Prefix::Previous, prefix == Prefix::Historically);
        Some(Past {
            window: *window,
            through,
            target,
            is_previous,
            is_dual,
        })
    }

    /// With no message, no atom holds and every promise is broken.
    pub(crate) fn holds_on_empty_trace(&self) -> bool {
        match self {
            Self::Const(truth) => *truth,
            Self::Compare(..) | Self::Event(..) | Self::Exists(..) => false,
            Self::Not(part) => !part.holds_on_empty_trace(),
            Self::Stored(_, part) => part.holds_on_empty_trace(),
            Self::And(parts) => parts.iter().all(Self::holds_on_empty_trace),
            Self::Or(parts) => parts.iter().any(Self::holds_on_empty_trace),
            Self::Iff(left, right) => left.holds_on_empty_trace() == right.holds_on_empty_trace(),
            Self::Prefix(prefix, ..) => matches!(
                prefix,
                Prefix::Always | Prefix::WeakNext | Prefix::Historically
            ),
            Self::Infix(infix, ..) => *infix == Infix::Unless,
        }
    }

    /// The `f` of `always f`.
    pub(crate) fn repeated_check(&self) -> Option<&Self> {
        match self {
            Self::Prefix(Prefix::Always, Window::ALL, check) => Some(check),
            _ => None,
        }
    }

    /// It depends on no message, past or present.
    pub(crate) fn is_rigid(&self) -> bool {
        self.events().is_empty() && self.temporal_operators() == 0
    }

    /// It has an aggregate or a stored operator.
    pub(crate) fn recalls(&self) -> bool {
        self.contains(|part| matches!(part, Self::Stored(..)) || !part.aggregates().is_empty())
    }

    pub(crate) fn free_vars(&self) -> Vec<Var> {
        let (mut vars, mut bound) = (Vec::new(), Vec::new());
        self.walk(&mut |part| match part {
            Self::Compare(_, left, right) => [left, right]
                .iter()
                .for_each(|side| side.each_var(&mut |var| vars.push(var))),
            Self::Exists(var, _) => bound.push(*var),
            _ => {}
        });
        vars.sort_unstable();
        vars.dedup();
        vars.retain(|var| !bound.contains(var));
        vars
    }

    /// Its direct parts.
    pub(crate) fn parts_mut(&mut self) -> Vec<&mut Self> {
        match self {
            Self::Const(_) | Self::Compare(..) => Vec::new(),
            Self::Event(_, part)
            | Self::Not(part)
            | Self::Stored(_, part)
            | Self::Exists(_, part)
            | Self::Prefix(_, _, part) => vec![part],
            Self::And(parts) | Self::Or(parts) => parts.iter_mut().collect(),
            Self::Iff(left, right) | Self::Infix(_, _, left, right) => vec![left, right],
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
