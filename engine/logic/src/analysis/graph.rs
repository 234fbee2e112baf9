//! The states that some rules can reach together, for one binding.

use std::collections::HashMap;

use super::world::{World, ask, holds, limit};
use crate::automaton::{Letter, Machine, Question, StateId};
use crate::error::Undecided;
use crate::formula::Formula;

const MAX_STATES: usize = 256;

/// A rule without windows, and what holds of the messages that it sees.
pub(super) type Member<'a> = (&'a Formula, &'a Formula);

pub(super) struct Move {
    pub letter: Letter,
    pub to: usize,
    pub violates: bool,
    /// `never_block` may let it past.
    pub is_exempt: bool,
}

/// States are numbered from the first, 0.
pub(super) struct Graph {
    pub machines: Vec<Machine>,
    pub states: Vec<Vec<StateId>>,
    /// For each state, every message that one of the rules sees, and perhaps impossible ones.
    pub moves: Vec<Vec<Move>>,
}

impl Graph {
    pub(super) fn of(
        world: &mut World<'_, '_>,
        members: &[Member<'_>],
        exempt: &Formula,
    ) -> Result<Self, Undecided> {
        let machines = members.iter().map(|(formula, _)| world.machine(formula));
        let mut machines = machines.collect::<Result<Vec<_>, _>>()?;
        let mut states = vec![vec![StateId::INITIAL; members.len()]];
        let mut numbers = HashMap::from([(states[0].clone(), 0)]);
        let mut moves = Vec::new();
        while let Some(from) = states.get(moves.len()).cloned() {
            if states.len() > MAX_STATES {
                return Err(limit("states", MAX_STATES));
            }
            let cases = world.split(|alphabet, letter| {
                let (mut to, mut is_seen, mut violates) = (from.clone(), false, false);
                for ((machine, state), (_, seen)) in machines.iter_mut().zip(&mut to).zip(members) {
                    if holds(seen, alphabet, letter)? {
                        let (next, flagged) = ask(machine, Question::Step, *state, letter)?;
                        (*state, is_seen, violates) = (next, true, violates || flagged);
                    }
                }
                let is_exempt = is_seen && holds(exempt, alphabet, letter)?;
                Ok(is_seen.then_some((to, violates, is_exempt)))
            })?;
            let numbered = |(letter, (to, violates, is_exempt))| {
                let to = *numbers.entry(to).or_insert_with_key(|to: &Vec<StateId>| {
                    states.push(to.clone());
                    states.len() - 1
                });
                Move {
                    letter,
                    to,
                    violates,
                    is_exempt,
                }
            };
            moves.push(cases.into_iter().map(numbered).collect());
        }
        Ok(Self {
            machines,
            states,
            moves,
        })
    }

    pub(super) fn all_moves(&self) -> impl Iterator<Item = &Move> {
        self.moves.iter().flatten()
    }

    /// The states that `allowed` moves lead to from `start`, nearest first, each with a way there.
    pub(super) fn reach(
        &self,
        start: usize,
        allowed: impl Fn(&Move) -> bool,
    ) -> Vec<(usize, Vec<&Letter>)> {
        let mut is_known = vec![false; self.states.len()];
        is_known[start] = true;
        let (mut found, mut done) = (vec![(start, Vec::new())], 0);
        while let Some((from, way)) = found.get(done).cloned() {
            for step in self.moves[from].iter().filter(|step| allowed(step)) {
                if !std::mem::replace(&mut is_known[step.to], true) {
                    found.push((step.to, [&way[..], &[&step.letter]].concat()));
                }
            }
            done += 1;
        }
        found
    }

    /// Ways that violate nothing and then end in a `wanted` move, shortest first.
    pub(super) fn ways_to(&self, wanted: impl Fn(&Move) -> bool) -> Vec<Vec<&Letter>> {
        const MAX_WAYS: usize = 6;
        let mut ways = Vec::new();
        for (state, way) in self.reach(0, |step| !step.violates) {
            let endings = self.moves[state].iter().filter(|step| wanted(step));
            let room = MAX_WAYS - ways.len();
            ways.extend(
                endings
                    .take(room)
                    .map(|step| [&way[..], &[&step.letter]].concat()),
            );
        }
        ways
    }
}
