//! How a rule's memory grows.
//!
//! A monitor keeps a key while its state differs from that of the values that no message named.

use std::fmt;

use serde::Serialize;

use super::Prover;
use super::abstraction::{Purpose, abstracted};
use super::graph::{Graph, Move};
use super::rewrite::{free_uses, occurs, seen};
use super::world::World;
use crate::data::Window;
use crate::error::Undecided;
use crate::formula::{Formula, Prefix, Relation};
use crate::{Action, Rule};

/// From best to worst.
#[derive(Clone, Copy, Debug, Eq, Ord, PartialEq, PartialOrd, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Memory {
    Constant,
    /// With the messages that fall in a window.
    ByWindow,
    /// With the keys that some message can still release.
    ByLiveKey,
    /// With every key that was ever seen.
    WithoutBound,
    /// The rule is too large to tell.
    Unknown,
}

impl fmt::Display for Memory {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Constant => "is constant",
            Self::ByWindow => "grows by window",
            Self::ByLiveKey => "grows by live key",
            Self::WithoutBound => "grows without bound",
            Self::Unknown => "is unknown",
        })
    }
}

pub(super) fn growth(prover: &mut Prover<'_>, rule: &Rule) -> Result<Memory, Undecided> {
    let of_windows = of_windows(rule);
    let formula = abstracted(prover, rule, Purpose::Memory);
    let is_stateless = formula.temporal_operators() == 1 && rule.goes_on();
    if is_stateless || (rule.per.is_none() && free_uses(&formula).is_empty()) {
        return Ok(of_windows);
    }
    if !rule.program.is_fully_pruned {
        return Ok(Memory::Unknown);
    }
    let seen = seen(rule);
    let world = &mut World::new(prover, &[&formula, &seen])?;
    let graph = Graph::of(world, &[(&formula, &seen)], &Formula::Const(false))?;
    let happens = |step: &Move| !step.violates || rule.action == Action::Alert;
    let reach = |from, allowed: &dyn Fn(&Move) -> bool| -> Vec<usize> {
        graph
            .reach(from, allowed)
            .into_iter()
            .map(|(state, _)| state)
            .collect()
    };
    let states = reach(0, &happens);

    let atoms = world
        .alphabet
        .atoms
        .iter()
        .map(|atom| &atom.formula)
        .enumerate();
    let keys: Vec<(usize, &Formula)> = atoms.filter(|(_, atom)| is_key(atom)).collect();
    let names = |step: &Move, key: usize| step.letter[key] == Some(true);
    let is_idle = |step: &Move| happens(step) && !keys.iter().any(|(key, _)| names(step, *key));
    let background = reach(0, &is_idle);
    let kept = || {
        states
            .iter()
            .copied()
            .filter(|state| !background.contains(state))
    };

    // Keys pile up if one can wait, while messages come that make others.
    let leaving = background.iter().flat_map(|state| &graph.moves[*state]);
    let leaving: Vec<&Move> = leaving
        .filter(|step| happens(step) && !background.contains(&step.to))
        .collect();
    let named = |step: &Move| keys.iter().filter(|(key, _)| names(step, *key)).count();
    let is_least = |step: &Move| {
        leaving
            .iter()
            .all(|other| other.to != step.to || named(other) >= named(step))
    };
    let making = keys.iter().filter(|(key, _)| {
        leaving
            .iter()
            .any(|step| names(step, *key) && is_least(step))
    });
    let makers = making.flat_map(|(_, atom)| atom.events());
    let makers: Vec<usize> = makers
        .filter_map(|event| world.alphabet.index_of(&occurs(event)))
        .collect();
    let piles_up = kept().any(|state| {
        graph.moves[state].iter().any(|step| {
            is_idle(step)
                && makers
                    .iter()
                    .any(|maker| step.letter[*maker] != Some(false))
                && reach(step.to, &is_idle).contains(&state)
        })
    });
    let returns = |from, home: &[usize]| reach(from, &happens).iter().any(|it| home.contains(it));
    let of_keys = match piles_up {
        false => Memory::Constant,
        true if kept().all(|state| returns(state, &background)) => Memory::ByLiveKey,
        true => Memory::WithoutBound,
    };
    let of_instances = match rule.per {
        Some(_) if !states.iter().all(|state| returns(*state, &[0])) => Memory::WithoutBound,
        Some(_) if states.len() > 1 => Memory::ByLiveKey,
        _ => Memory::Constant,
    };
    Ok(of_windows.max(of_keys).max(of_instances))
}

/// Whether a message can make it true for a few values of a variable: by an equation, or
/// between two bounds.
fn is_key(atom: &Formula) -> bool {
    let uses = free_uses(atom);
    let equates = |part: &Formula| {
        matches!(part, Formula::Compare(Relation::Equal, ..))
            && free_uses(part).iter().any(|it| uses.contains(it))
    };
    !atom.events().is_empty() && (atom.contains(equates) || uses.len() > 1)
}

fn of_windows(rule: &Rule) -> Memory {
    let mut growth = Memory::Constant;
    rule.program.formula.walk(&mut |part| {
        let is_step = matches!(
            part,
            Formula::Prefix(Prefix::Next | Prefix::WeakNext | Prefix::Previous, ..)
        );
        if !is_step && part.has_window() {
            growth = growth.max(Memory::ByWindow);
        }
        for aggregate in part.aggregates() {
            let is_keyed = rule.per.is_some() || !free_uses(&aggregate.condition).is_empty();
            if aggregate.window.upper.is_none() && is_keyed {
                growth = Memory::WithoutBound;
            } else if aggregate.window != Window::ALL {
                growth = growth.max(Memory::ByWindow);
            }
        }
    });
    growth
}
