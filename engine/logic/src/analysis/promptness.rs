//! Whether a rule's final verdicts come as early as they can.

use std::collections::BTreeSet;
use std::fmt;

use super::abstraction::is_plain;
use super::rewrite::leaves;
use crate::Rule;
use crate::formula::{Field, Formula, Term};

#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Promptness {
    /// For each binding by itself.
    Earliest,
    /// No later than the deciding message or deadline.
    WhenDecided,
    /// Perhaps later than the earliest, for this reason.
    Unproved(&'static str),
}

impl fmt::Display for Promptness {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Earliest => f.write_str("are the earliest possible"),
            Self::WhenDecided => f.write_str("come no later than the deciding message or deadline"),
            Self::Unproved(reason) => write!(f, "may not be the earliest, since {reason}"),
        }
    }
}

pub(super) fn of(rule: &Rule) -> Promptness {
    let formula = &rule.program.formula;
    let (mut stamped, mut reads_key, mut is_nested) = (BTreeSet::new(), false, false);
    formula.walk(&mut |part| {
        if let Formula::Event(_, inner) | Formula::Exists(_, inner) = part {
            is_nested |= !inner.events().is_empty();
        }
        if let Formula::Event(event, condition) = part {
            if leaves(condition)
                .iter()
                .any(|it| matches!(it, Term::Field(Field::Stamp(_))))
            {
                stamped.insert(*event);
            }
            let key = rule.sees.get(event).copied().flatten();
            reads_key |= key.is_some_and(|field| condition.reads(field));
        }
    });
    Promptness::Unproved(if !is_plain(formula) {
        return Promptness::WhenDecided;
    } else if !rule.program.is_fully_pruned {
        "the search for impossible messages was cut short"
    } else if is_nested {
        "an event stands inside a quantifier or a condition"
    } else if stamped.len() > 1 {
        "two events share the `@` fields of a message"
    } else if reads_key {
        "a condition reads the `per` field"
    } else {
        return Promptness::Earliest;
    })
}
