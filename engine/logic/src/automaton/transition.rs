//! Works out one transition of the machine, or one question about a state, on the tableau.

use biodivine_lib_bdd::{Bdd, BddVariable};

use super::algebra::Algebra;
use super::machine::{Letter, Phase, Question, State};
use super::tableau::{Shape, Tableau, Tense};
use crate::error::Undecided;

/// The next state unless it stays, the flag, and the slot that is to blame.
pub(super) type Outcome = (Option<State>, bool, Option<usize>);

pub(super) enum Stop {
    Ask(usize),
    Undecided(Undecided),
}

impl From<Undecided> for Stop {
    fn from(cause: Undecided) -> Self {
        Self::Undecided(cause)
    }
}

pub(super) fn blank_memory(tableau: &Tableau) -> Vec<Bdd> {
    let past = tableau
        .slots
        .iter()
        .filter(|slot| matches!(slot.tense, Tense::Past));
    past.map(|_| tableau.variables.mk_false()).collect()
}

/// Works out one answer.
pub(super) struct Reading<'a> {
    tableau: &'a Tableau,
    algebra: Algebra<'a>,
    /// The letter's known atoms, by variable.
    letter: Vec<Option<Bdd>>,
}

impl<'a> Reading<'a> {
    pub(super) fn new(tableau: &'a Tableau, letter: &Letter) -> Self {
        let algebra = Algebra::new(&tableau.variables);
        let mut known = vec![None; usize::from(tableau.variables.num_vars())];
        for ((variable, _), truth) in tableau.atoms.iter().zip(letter) {
            known[variable.to_index()] = truth.map(|truth| algebra.constant(truth));
        }
        Self {
            tableau,
            algebra,
            letter: known,
        }
    }

    pub(super) fn answer(&mut self, question: Question, state: &State) -> Result<Outcome, Stop> {
        let flagged = match (question, &self.tableau.shape, state.phase) {
            (Question::Step, ..) => {
                return self.step(state);
            }
            (
                Question::Unmet,
                Shape::Single {
                    holds_on_empty_trace,
                    ..
                },
                Phase::Unstarted,
            ) => !holds_on_empty_trace,
            (Question::Unmet, ..) => !state.checks.iter().all(holds_if_trace_ends),
            (Question::Hopeless | Question::Breakable, ..) => {
                let (live, owed) = (self.live(&state.memory)?, self.owed(&state.checks)?);
                match question {
                    Question::Hopeless => !self.can_meet(&live, &owed)?,
                    _ => self.can_meet(&live, &owed.not())?,
                }
            }
        };
        Ok((None, flagged, None))
    }

    fn step(&mut self, state: &State) -> Result<Outcome, Stop> {
        // `before` turns the old promises into their values at this message. `now` gives those
        // values, from the letter and the old memories.
        let (mut before, mut now) = (vec![None; self.letter.len()], self.letter.clone());
        let (mut old_memory, mut memory) = (state.memory.iter(), Vec::new());
        for slot in &self.tableau.slots {
            let bit = slot.bit.to_index();
            if let Tense::Future { .. } = slot.tense {
                before[bit] = Some(self.algebra.compose(&slot.value, &now)?);
            } else if let Some(old) = old_memory.next() {
                now[bit] = Some(self.algebra.compose(old, &before)?);
                memory.push(self.algebra.compose(&slot.value, &now)?);
            }
        }
        let progress = |check| self.algebra.compose(check, &before);
        let mut checks = state
            .checks
            .iter()
            .map(progress)
            .collect::<Result<Vec<_>, _>>()?;
        let old_checks = checks.len();
        match &self.tableau.shape {
            Shape::Always { check, .. } => checks.push(self.algebra.compose(check, &now)?),
            // A rule that is settled needs no memory, and its bindings can then merge.
            Shape::Single { .. } if checks.iter().all(|check| check.as_bool().is_some()) => {
                memory = blank_memory(self.tableau);
            }
            Shape::Single { .. } => {}
        }
        for function in checks.iter().chain(&memory) {
            self.require_atoms_of(function)?;
        }

        // Oldest first, keep each check that can still be met together with those kept.
        let live = self.live(&memory)?;
        let rest = self.owed(&[])?;
        let is_always = matches!(self.tableau.shape, Shape::Always { .. });
        let doomed = is_always && !self.can_meet(&live, &rest)?;
        let mut owed = if doomed {
            self.algebra.constant(true)
        } else {
            rest
        };
        let mut broken = None;
        let (mut kept, mut flagged) = (Vec::new(), doomed && state.phase != Phase::Foretold);
        for (age, check) in checks
            .into_iter()
            .enumerate()
            .filter(|(_, check)| !check.is_true())
        {
            let with_it = self.algebra.and(&owed, &check)?;
            if self.can_meet(&live, &with_it)? {
                owed = with_it;
                kept.push(check);
            } else {
                let was_foretold = age == old_checks && state.phase == Phase::Foretold && !doomed;
                flagged |= !was_foretold;
                broken = broken.or_else(|| self.to_blame(state.checks.get(age)?, &before));
            }
        }
        kept.sort_by(Bdd::cmp_structural);
        kept.dedup();
        let phase = if doomed {
            Phase::Foretold
        } else {
            Phase::Running
        };
        Ok((
            Some(State {
                checks: kept,
                memory,
                phase,
            }),
            flagged,
            broken,
        ))
    }

    /// The slot whose promise alone fails `check` at this message, or else its only promise.
    fn to_blame(&self, check: &Bdd, values: &[Option<Bdd>]) -> Option<usize> {
        let (support, slots) = (check.support_set(), &self.tableau.slots);
        let fails_it = |bit: BddVariable| {
            let truth = values[bit.to_index()].as_ref().and_then(Bdd::as_bool);
            truth.is_some_and(|truth| check.var_restrict(bit, truth).is_false())
        };
        slots.iter().rposition(|slot| {
            support.contains(&slot.bit) && (support.len() == 1 || fails_it(slot.bit))
        })
    }

    /// All that the rule asks of the messages to come.
    fn owed(&mut self, checks: &[Bdd]) -> Result<Bdd, Undecided> {
        let rest = match &self.tableau.shape {
            Shape::Always { rest, .. } => Some(rest),
            Shape::Single { .. } => None,
        };
        self.algebra.all(checks.iter().chain(rest))
    }

    /// The promises that some endless continuation keeps, after this past.
    fn live(&mut self, memory: &[Bdd]) -> Result<Bdd, Undecided> {
        let mut known = self.letter.clone();
        let past = self
            .tableau
            .slots
            .iter()
            .filter(|slot| matches!(slot.tense, Tense::Past));
        for (slot, remembered) in past.zip(memory) {
            known[slot.bit.to_index()] = Some(remembered.clone());
        }
        self.algebra.compose(&self.tableau.live, &known)
    }

    fn can_meet(&mut self, live: &Bdd, owed: &Bdd) -> Result<bool, Stop> {
        let atoms = &self.tableau.atoms;
        let both = self.algebra.and(live, owed)?;
        let by_binding = self.algebra.exists(&both, |variable| {
            atoms.iter().all(|(atom, _)| *atom != variable)
        })?;
        self.require_atoms_of(&by_binding)?;
        Ok(by_binding.is_true())
    }

    fn require_atoms_of(&self, function: &Bdd) -> Result<(), Stop> {
        let support = function.support_set();
        match self
            .tableau
            .atoms
            .iter()
            .position(|(variable, _)| support.contains(variable))
        {
            Some(atom) => Err(Stop::Ask(atom)),
            None => Ok(()),
        }
    }
}

fn holds_if_trace_ends(check: &Bdd) -> bool {
    let mut node = check.root_pointer();
    while !node.is_terminal() {
        node = check.low_link_of(node);
    }
    node.is_one()
}
