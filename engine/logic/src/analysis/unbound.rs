//! Finds a free variable that no message can satisfy for all values.
//!
//! A trace holds finitely many values. So some value of the variable lies above them all, and
//! some below, and for those each comparison with it has a known truth.

use std::cmp::Ordering;

use super::alone::{Found, Subject};
use super::graph::Graph;
use super::rehearsal::{self, Ending};
use super::rewrite::{both, free_uses, map_parts, prefix};
use super::world::World;
use super::{Prover, shape};
use crate::Type;
use crate::constraint::Constraint;
use crate::formula::{Formula, Prefix, Relation, Term, Var};

const MAX_VARIABLES: usize = 8;

pub(super) fn find(prover: &mut Prover<'_>, subject: &Subject<'_>) -> Found {
    let Subject { rule, seen, .. } = subject;
    let mut occasions: Vec<&Formula> = subject.triggers.iter().map(|(it, _)| it).collect();
    if occasions.is_empty() {
        occasions.push(seen);
    }
    let variables = rule
        .program
        .free
        .iter()
        .filter(|(_, var)| var.ty != Type::Bool);
    for (name, var) in variables.take(MAX_VARIABLES) {
        for side in [Ordering::Less, Ordering::Greater] {
            let formula = beyond(&subject.formula, *var, side, &mut Vec::new());
            for &written in &occasions {
                let occasion = beyond(written, *var, side, &mut Vec::new());
                if free_uses(&formula).contains(var) || is_false(&occasion) {
                    continue;
                }
                let world = &mut World::new(prover, &[&formula, &subject.formula, seen])?;
                let arises = |it: &Formula| prefix(Prefix::Eventually, it.clone());
                if !world.refutes(&both(formula.clone(), arises(&occasion)))?
                    || world.refutes(&arises(&occasion))?
                    || world.refutes(&both(subject.formula.clone(), arises(written)))?
                {
                    continue;
                }
                let graph = Graph::of(world, &[(&formula, seen)], &Formula::Const(false))?;
                let (ways, any) = (graph.ways_to(|step| step.violates), Constraint::Const(true));
                let trace = [Ending::Violated, Ending::Overdue]
                    .into_iter()
                    .find_map(|ending| rehearsal::trace(world, &[rule], &ways, &any, ending));
                if trace.is_some() {
                    let flaw =
                        format!("must hold for every value of `{name}`, which no message can meet");
                    let hint = format!(
                        "tie it to a field in the trigger, as in `event(field == {name}) implies ...`, or use a constant or `exists {name}:`"
                    );
                    let warning = subject.warning("unbound-variable", &flaw, &hint);
                    return Ok(Some(
                        warning
                            .at(shape::place_of(name, subject.text))
                            .shown_by(trace),
                    ));
                }
            }
        }
    }
    Ok(None)
}

/// For a `var` on this `side` of every value. It stays where that does not settle a comparison.
fn beyond(formula: &Formula, var: Var, side: Ordering, bound: &mut Vec<Var>) -> Formula {
    if let Formula::Exists(inner, _) = formula {
        bound.push(*inner);
    }
    let Formula::Compare(relation, left, right) = formula else {
        return map_parts(formula, &mut |part| beyond(part, var, side, bound));
    };
    for (subject, other, side) in [(left, right, side), (right, left, side.reverse())] {
        let mut is_fixed = true;
        other.each_var(&mut |it| is_fixed &= it != var && !bound.contains(&it));
        if *subject == Term::Var(var) && is_fixed {
            return match relation.accepts(side) {
                // This is false only if a field is absent.
                true => Formula::Compare(Relation::Equal, other.clone(), other.clone()),
                false => Formula::Const(false),
            };
        }
    }
    formula.clone()
}

/// Spares Z3 the usual case, a trigger that equates the variable with a field.
fn is_false(formula: &Formula) -> bool {
    match formula {
        Formula::Const(truth) => !truth,
        Formula::And(parts) => parts.iter().any(is_false),
        Formula::Or(parts) => parts.iter().all(is_false),
        Formula::Event(_, part) => is_false(part),
        _ => false,
    }
}
