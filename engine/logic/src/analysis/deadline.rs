//! Finds a `block` rule that no message can break, so that it never blocks anything.

use super::Prover;
use super::abstraction::{Purpose, abstracted, has_deadline};
use super::alone::{Found, Subject};
use super::graph::Graph;
use super::rehearsal::{self, Ending};
use super::world::World;
use crate::Action;
use crate::constraint::Constraint;
use crate::data::Window;
use crate::formula::{Formula, Infix, Prefix};

pub(super) fn find(prover: &mut Prover<'_>, subject: &Subject<'_>) -> Found {
    let (rule, written) = (subject.rule, &subject.rule.program.formula);
    if rule.action != Action::Block || !has_deadline(written) || !deadlines_are_final(written) {
        return Ok(None);
    }
    let formula = abstracted(prover, rule, Purpose::NoDeadlines);
    let world = &mut World::new(prover, &[&formula, &subject.seen])?;
    let graph = Graph::of(world, &[(&formula, &subject.seen)], &Formula::Const(false))?;
    if graph.all_moves().any(|step| step.violates) {
        return Ok(None);
    }
    let (ways, any) = (graph.ways_to(|step| step.to != 0), Constraint::Const(true));
    let trace = rehearsal::trace(world, &[rule], &ways, &any, Ending::Overdue);
    let flaw = "can only be broken by a deadline, when there is no message to block";
    let hint = "give it `on_violation: halt` or `on_violation: alert`";
    Ok(Some(
        subject.warning("deadline-only", flaw, hint).shown_by(trace),
    ))
}

/// Whether a check fails as soon as its deadlines have passed. If not, one that passes may leave
/// the check to a later message, as in `eventually[0, 1s] a or always not b`.
fn deadlines_are_final(formula: &Formula) -> bool {
    match formula {
        _ if !has_deadline(formula) => true,
        Formula::Prefix(Prefix::Always, Window::ALL, body) => deadlines_are_final(body),
        Formula::And(parts) => parts.iter().all(deadlines_are_final),
        Formula::Or(parts) => {
            let open: Vec<&Formula> = parts.iter().filter(|part| part.looks_ahead()).collect();
            match open[..] {
                [only] => deadlines_are_final(only),
                _ => open.into_iter().all(only_waits),
            }
        }
        Formula::Prefix(Prefix::Next, _, part) => !part.looks_ahead() || only_waits(part),
        Formula::Infix(Infix::Until, window, left, right) => {
            window.lower == 0 && !left.looks_ahead() && !right.looks_ahead()
        }
        _ => only_waits(formula),
    }
}

/// Whether nothing but time can make it false.
fn only_waits(formula: &Formula) -> bool {
    match formula {
        Formula::Prefix(Prefix::Eventually, _, part) => !part.looks_ahead(),
        Formula::Or(parts) => parts
            .iter()
            .all(|part| !part.looks_ahead() || only_waits(part)),
        _ => false,
    }
}
