//! Finds a state in which blocking rules block every message that they see.
//!
//! A blocked message changes nothing, so only a reset leads out of it.

use super::Warning;
use super::abstraction::has_deadline;
use super::alone::{Found, Subject};
use super::graph::{Graph, Move};
use super::rehearsal::{self, Ending};
use super::rewrite::map_leaves;
use super::together::{listed, names};
use super::world::{FIRST_UNUSED, World};
use crate::automaton::{Answer, Letter, Question, Role};
use crate::constraint::Constraint;
use crate::error::Undecided;
use crate::formula::{Formula, Term, Var};
use crate::{Action, EventId, Rule};

/// States for which a trace is sought.
const MAX_ATTEMPTS: usize = 4;

/// A deadline drops the check that it ends, which may free the state.
pub(super) fn can_stick(rule: &Rule) -> bool {
    rule.action != Action::Alert && !has_deadline(&rule.program.formula)
}

pub(super) fn find(world: &mut World<'_, '_>, group: &[&Subject<'_>], graph: &mut Graph) -> Found {
    let rules: Vec<&Rule> = group.iter().map(|it| it.rule).collect();
    let Some(last) = group
        .last()
        .filter(|_| rules.iter().all(|rule| can_stick(rule)))
    else {
        return Ok(None);
    };
    let mut events: Vec<EventId> = rules.iter().flat_map(|rule| rule.events()).collect();
    events.sort_unstable();
    events.dedup();
    let schema = world.prover.spec.schema;
    let is_all_traffic = events.len() > 1 && events.len() == schema.names().count();

    let reached = graph.reach(0, |step| !step.violates).into_iter();
    // Rules that block all from the start forbid their events, or cannot hold together.
    let reached: Vec<(usize, Vec<Letter>)> = reached
        .skip(1)
        .map(|(state, way)| (state, way.into_iter().cloned().collect()))
        .collect();
    let blocked_atoms = match rules[..] {
        [rule] => always_blocked(world, rule, graph),
        _ => Vec::new(),
    };
    let mut attempts = 0..MAX_ATTEMPTS;
    for (state, way) in reached {
        let exits = graph.moves[state].iter();
        let exits = exits.filter(|step| !step.violates || (step.is_exempt && step.to != state));
        let no_exit = |avoided: Option<&Formula>| {
            let open = exits.clone().map(|step| {
                let literals = world.literals(&step.letter);
                world.bindings_where(literals.chain(avoided.map(|atom| (atom, false))))
            });
            Constraint::any(open).negated()
        };
        let by_others = blocked_atoms
            .iter()
            .map(|(atom, values)| Constraint::all([values.clone(), no_exit(Some(atom))]));
        let binding = Constraint::any(by_others.chain([no_exit(None)]));
        if !world.prover.exact.is_possible(&binding)?
            || (!is_all_traffic && only_forbids(world, graph, state)?)
        {
            continue;
        }
        if attempts.next().is_none() {
            break;
        }
        let blocked = graph.moves[state]
            .iter()
            .filter(|step| step.violates && !step.is_exempt);
        let ways = blocked
            .take(MAX_ATTEMPTS)
            .map(|step| way.iter().chain([&step.letter]).collect());
        let ways: Vec<Vec<&Letter>> = ways.collect();
        let Some(trace) = rehearsal::trace(world, &rules, &ways, &binding, Ending::Blocked) else {
            continue;
        };
        let events = listed(events.iter().map(|event| &*schema[*event].name));
        let scope = last
            .rule
            .per
            .as_ref()
            .map(|per| format!(" for one `{per}`"));
        let exception = match graph.moves[state].iter().any(|step| step.is_exempt) {
            true => ", unless it meets `never_block`",
            false => "",
        };
        let message = format!(
            "{} can reach a state in which every message of {events}{} is blocked until a reset{exception}",
            names(&rules),
            scope.unwrap_or_default()
        );
        let hint = "whatever stands in the trace's last line is blocked; leave a way out, in the rules or in `never_block`";
        return Ok(Some(
            Warning::new("dead-end", last.index, message, hint).shown_by(Some(trace)),
        ));
    }
    Ok(None)
}

/// Atoms under a second binding, each with the values for which it is blocked in every state.
/// If ids must rise and end at 255, then 255 is blocked since nothing could follow it, and 254
/// waits for it in vain.
fn always_blocked(world: &World<'_, '_>, rule: &Rule, graph: &Graph) -> Vec<(Formula, Constraint)> {
    let atoms = &world.alphabet.atoms;
    let leaves_no_room = |step: &Move| {
        let mut literals = atoms.iter().zip(&step.letter);
        step.violates
            && literals.any(|(atom, truth)| atom.role == Role::Guard && *truth == Some(false))
    };
    if !graph.all_moves().any(leaves_no_room) {
        return Vec::new();
    }
    let renamed = |formula: &Formula| {
        map_leaves(formula, &mut |leaf| match leaf {
            Term::Var(var) if rule.program.free.iter().any(|(_, free)| free == var) => {
                Term::Var(Var {
                    id: FIRST_UNUSED / 2 + var.id,
                    ty: var.ty,
                })
            }
            other => other.clone(),
        })
    };
    let passes = |step: &Move| !step.violates || step.is_exempt;
    let states = graph.reach(0, passes);
    let mut found = Vec::new();
    for (index, atom) in atoms.iter().enumerate() {
        let twin = renamed(&atom.formula);
        if !matches!(twin, Formula::Event(..)) || twin == atom.formula {
            continue;
        }
        let moves = states.iter().flat_map(|(state, _)| &graph.moves[*state]);
        let moves = moves.filter(|step| passes(step) && step.letter[index] != Some(false));
        let passing = Constraint::any(moves.map(|step| {
            let mut letter = step.letter.clone();
            letter[index] = Some(true);
            let literals = world
                .literals(&letter)
                .map(|(atom, truth)| (renamed(atom), truth));
            let literals: Vec<_> = literals.collect();
            world.bindings_where(literals.iter().map(|(atom, truth)| (atom, *truth)))
        }));
        found.push((twin, passing.negated()));
    }
    found
}

/// Whether the rules wait for nothing, and would stay as they are on other messages. Then they
/// ban their events on purpose, as "at most once" does.
fn only_forbids(world: &World<'_, '_>, graph: &mut Graph, state: usize) -> Result<bool, Undecided> {
    let atoms = world.alphabet.atoms.iter();
    let silence: Letter = atoms
        .map(|atom| (atom.role == Role::Observed).then_some(false))
        .collect();
    let mut after = Vec::new();
    for (machine, id) in graph.machines.iter_mut().zip(&graph.states[state]) {
        match machine.answer(Question::Step, *id, &silence)? {
            Answer::Go {
                next,
                flagged: false,
                ..
            } => after.push(next),
            _ => return Ok(false),
        }
    }
    let is_open = |step: &Move| !step.violates;
    let known = graph.states.iter().position(|it| *it == after);
    Ok(known.is_none_or(|it| it == state || !graph.moves[it].iter().any(is_open)))
}
