//! Builds formulas, and one formula from another.

use crate::data::Window;
use crate::formula::{Formula, Infix, Prefix, Term, Var};
use crate::{EventId, Rule};

pub(super) fn both(left: Formula, right: Formula) -> Formula {
    Formula::And(vec![left, right])
}

pub(super) fn either(left: Formula, right: Formula) -> Formula {
    Formula::Or(vec![left, right])
}

pub(super) fn prefix(operator: Prefix, part: Formula) -> Formula {
    Formula::Prefix(operator, Window::ALL, Box::new(part))
}

pub(super) fn infix(operator: Infix, left: Formula, right: Formula) -> Formula {
    Formula::Infix(operator, Window::ALL, Box::new(left), Box::new(right))
}

pub(super) fn occurs(event: EventId) -> Formula {
    Formula::Event(event, Box::new(Formula::And(Vec::new())))
}

/// Holds of the messages that `rule` sees.
pub(super) fn seen(rule: &Rule) -> Formula {
    Formula::Or(rule.events().map(occurs).collect())
}

/// With `change` applied to each direct part.
pub(super) fn map_parts(formula: &Formula, change: &mut dyn FnMut(&Formula) -> Formula) -> Formula {
    let mut boxed = |part| Box::new(change(part));
    match formula {
        Formula::Event(event, part) => Formula::Event(*event, boxed(part)),
        Formula::Not(part) => Formula::Not(boxed(part)),
        Formula::Exists(var, part) => Formula::Exists(*var, boxed(part)),
        Formula::Prefix(operator, window, part) => Formula::Prefix(*operator, *window, boxed(part)),
        Formula::Iff(left, right) => Formula::Iff(boxed(left), boxed(right)),
        Formula::Infix(operator, window, left, right) => {
            Formula::Infix(*operator, *window, boxed(left), boxed(right))
        }
        Formula::And(parts) => Formula::And(parts.iter().map(change).collect()),
        Formula::Or(parts) => Formula::Or(parts.iter().map(change).collect()),
        leaf => leaf.clone(),
    }
}

/// With `change` applied to each variable, field and aggregate.
pub(super) fn map_leaves(formula: &Formula, change: &mut dyn FnMut(&Term) -> Term) -> Formula {
    let Formula::Compare(relation, left, right) = formula else {
        return map_parts(formula, &mut |part| map_leaves(part, change));
    };
    let mut side = |term: &Term| {
        let changed = term.map(&mut |leaf| Some(change(leaf)));
        changed.unwrap_or_else(|| term.clone())
    };
    Formula::Compare(*relation, side(left), side(right))
}

pub(super) fn leaves(formula: &Formula) -> Vec<&Term> {
    let mut found = Vec::new();
    formula.walk(&mut |part| {
        if let Formula::Compare(_, left, right) = part {
            left.each_leaf(&mut |leaf| found.push(leaf));
            right.each_leaf(&mut |leaf| found.push(leaf));
        }
    });
    found
}

/// Once for each use.
pub(super) fn free_uses(formula: &Formula) -> Vec<Var> {
    let mut uses = Vec::new();
    for leaf in leaves(formula) {
        leaf.each_var(&mut |var| uses.push(var));
    }
    formula.walk(&mut |part| {
        if let Formula::Exists(bound, _) = part {
            uses.retain(|var| var != bound);
        }
    });
    uses
}

/// What a rule without windows says about a run in which it sees only the messages that meet
/// `seen`. If those end, it holds as at the end of a trace.
pub(super) fn among_others(formula: &Formula, seen: &Formula) -> Formula {
    let inner = skipping(formula, seen);
    match formula {
        Formula::Prefix(Prefix::Always | Prefix::Eventually, ..)
        | Formula::Infix(Infix::Until | Infix::Unless, ..) => inner,
        Formula::And(_) => map_parts(formula, &mut |part| among_others(part, seen)),
        _ => infix(
            Infix::Unless,
            seen.clone().negated(),
            both(seen.clone(), inner),
        ),
    }
}

fn skipping(formula: &Formula, seen: &Formula) -> Formula {
    let unseen = || seen.clone().negated();
    let at_seen = |part| both(seen.clone(), skipping(part, seen));
    let if_seen = |part| either(unseen(), skipping(part, seen));
    match formula {
        Formula::Prefix(operator, _, part) => prefix(
            *operator,
            match operator {
                Prefix::Always | Prefix::Historically => if_seen(part),
                Prefix::Eventually | Prefix::Once => at_seen(part),
                Prefix::Next => infix(Infix::Until, unseen(), at_seen(part)),
                Prefix::WeakNext => infix(Infix::Unless, unseen(), at_seen(part)),
                Prefix::Previous => infix(Infix::Since, unseen(), at_seen(part)),
            },
        ),
        Formula::Infix(operator, _, left, right) => infix(*operator, if_seen(left), at_seen(right)),
        _ => map_parts(formula, &mut |part| skipping(part, seen)),
    }
}
