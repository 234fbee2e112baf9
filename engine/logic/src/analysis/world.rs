//! Asks questions about formulas that share one alphabet.

use std::collections::HashMap;
use std::sync::Arc;

use super::{MAX_FAILURES, Prover};
use crate::automaton::{Alphabet, Answer, Letter, Machine, Question, StateId, Tableau, Witnesses};
use crate::constraint::{Constraint, Scene};
use crate::error::Undecided;
use crate::formula::Formula;

/// Above the id of every variable of a rule.
pub(super) const FIRST_UNUSED: usize = 1 << 24;
/// Letters looked at, in all the questions about one alphabet.
const MAX_CASES: usize = 20_000;

/// Why a letter has no answer yet.
pub(super) enum Stop {
    /// It depends on this atom.
    Ask(usize),
    Undecided(Undecided),
}

pub(super) struct World<'a, 'b> {
    pub prover: &'a mut Prover<'b>,
    pub alphabet: Alphabet,
    possible: HashMap<Letter, bool>,
    cases: usize,
}

impl<'a, 'b> World<'a, 'b> {
    /// For questions that are built from the atoms of `formulas`.
    pub(super) fn new(
        prover: &'a mut Prover<'b>,
        formulas: &[&Formula],
    ) -> Result<Self, Undecided> {
        if prover.failures >= MAX_FAILURES {
            return Err(limit("questions that Z3 leaves open", MAX_FAILURES));
        }
        let all = Formula::And(formulas.iter().copied().cloned().collect());
        prover.exact.renew();
        let alphabet = Alphabet::of(&all, FIRST_UNUSED, &prover.schema, &mut prover.exact);
        prover.exact.renew();
        if !alphabet.is_fully_pruned {
            prover.failures += alphabet.failures.max(1);
            return Err(limit("search for impossible messages", 1));
        }
        Ok(Self {
            prover,
            alphabet,
            possible: HashMap::new(),
            cases: 0,
        })
    }

    pub(super) fn machine(&self, formula: &Formula) -> Result<Machine, Undecided> {
        Ok(Machine::new(&Arc::new(Tableau::of(
            formula,
            &self.alphabet,
        )?)))
    }

    /// Whether no endless run satisfies `formula`, under any binding.
    pub(super) fn refutes(&mut self, formula: &Formula) -> Result<bool, Undecided> {
        Ok(self.hopeless(formula)?.iter().all(|(_, it)| *it))
    }

    /// The kinds of binding, each with whether no endless run satisfies `formula` under it.
    pub(super) fn hopeless(&mut self, formula: &Formula) -> Result<Vec<(Letter, bool)>, Undecided> {
        let mut machine = self.machine(formula)?;
        self.flags(&mut machine, Question::Hopeless, StateId::INITIAL)
    }

    pub(super) fn flags(
        &mut self,
        machine: &mut Machine,
        question: Question,
        state: StateId,
    ) -> Result<Vec<(Letter, bool)>, Undecided> {
        self.split(|_, letter| Ok(Some(ask(machine, question, state, letter)?.1)))
    }

    /// Divides the possible letters as finely as `decide` asks, and keeps those that it answers.
    /// Letters with few true atoms come first.
    pub(super) fn split<T>(
        &mut self,
        mut decide: impl FnMut(&Alphabet, &Letter) -> Result<Option<T>, Stop>,
    ) -> Result<Vec<(Letter, T)>, Undecided> {
        let mut pending = vec![Letter::from_elem(None, self.alphabet.atoms.len())];
        let mut found = Vec::new();
        while let Some(letter) = pending.pop() {
            self.cases += 1;
            if self.cases > MAX_CASES {
                return Err(limit("kinds of message", MAX_CASES));
            }
            if !self.alphabet.admits(&letter) {
                continue;
            }
            match decide(&self.alphabet, &letter) {
                Ok(Some(answer)) => found.push((letter, answer)),
                Ok(None) => {}
                Err(Stop::Undecided(cause)) => return Err(cause),
                Err(Stop::Ask(atom)) => pending.extend([true, false].map(|truth| {
                    let mut finer = letter.clone();
                    finer[atom] = Some(truth);
                    finer
                })),
            }
        }
        let mut kept = Vec::new();
        for (letter, answer) in found {
            if self.is_possible(&letter)? {
                kept.push((letter, answer));
            }
        }
        kept.sort_by_key(|(letter, _)| letter.iter().filter(|it| **it == Some(true)).count());
        Ok(kept)
    }

    fn is_possible(&mut self, letter: &Letter) -> Result<bool, Undecided> {
        if let Some(known) = self.possible.get(letter) {
            return Ok(*known);
        }
        let bindings = self.bindings_for(letter);
        let answer = self.prover.exact.is_possible(&bindings)?;
        self.possible.insert(letter.clone(), answer);
        Ok(answer)
    }

    /// Holds of every binding under which some message gives `letter`.
    pub(super) fn bindings_for(&self, letter: &Letter) -> Constraint {
        self.bindings_where(self.literals(letter))
    }

    /// Holds of every binding under which some message gives each atom its truth.
    pub(super) fn bindings_where<'f>(
        &self,
        literals: impl Iterator<Item = (&'f Formula, bool)>,
    ) -> Constraint {
        let (avoided, others): (Vec<_>, Vec<_>) = literals.partition(|(atom, truth)| {
            !truth && matches!(atom, Formula::Event(_, inner) if inner.events().is_empty())
        });
        let avoided: Vec<&Formula> = avoided.into_iter().map(|(atom, _)| atom).collect();
        Constraint::all(others.into_iter().map(|literal| {
            // Guards were made with the ids from `FIRST_UNUSED` on.
            let formula =
                Witnesses::possible(&self.prover.schema, 2 * FIRST_UNUSED, literal, &avoided);
            Scene::EMPTY.instantiate(&formula)
        }))
    }

    pub(super) fn literals(&self, letter: &Letter) -> impl Iterator<Item = (&Formula, bool)> {
        let atoms = self.alphabet.atoms.iter().zip(letter.clone());
        atoms.filter_map(|(atom, truth)| Some((&atom.formula, truth?)))
    }
}

pub(super) fn limit(what: &'static str, limit: usize) -> Undecided {
    Undecided::Limit { what, limit }
}

/// The next state, and whether the machine raises its flag.
pub(super) fn ask(
    machine: &mut Machine,
    question: Question,
    state: StateId,
    letter: &Letter,
) -> Result<(StateId, bool), Stop> {
    match machine
        .answer(question, state, letter)
        .map_err(Stop::Undecided)?
    {
        Answer::Ask(atom) => Err(Stop::Ask(atom)),
        Answer::Go { next, flagged, .. } => Ok((next, flagged)),
    }
}

/// The truth of a formula that has no temporal operator.
pub(super) fn holds(formula: &Formula, alphabet: &Alphabet, letter: &Letter) -> Result<bool, Stop> {
    let truth = |part| holds(part, alphabet, letter);
    match formula {
        Formula::Const(truth) => Ok(*truth),
        Formula::Not(part) => Ok(!truth(part)?),
        Formula::Iff(left, right) => Ok(truth(left)? == truth(right)?),
        Formula::And(parts) | Formula::Or(parts) => {
            let decisive = matches!(formula, Formula::Or(_));
            let mut result = Ok(!decisive);
            for part in parts {
                match truth(part) {
                    Ok(known) if known == decisive => return Ok(decisive),
                    Ok(_) => {}
                    open => result = result.and(open),
                }
            }
            result
        }
        atom => match alphabet.index_of(atom) {
            Some(index) => letter[index].ok_or(Stop::Ask(index)),
            None => Err(Stop::Undecided(limit("atoms", alphabet.atoms.len()))),
        },
    }
}
