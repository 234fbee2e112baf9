//! The deterministic Moore machine, built state by state as letters arrive.
//!
//! A letter may leave atoms open. The machine then either answers for all their values or asks
//! for one, so that bindings are only told apart where it matters.

use std::collections::HashMap;
use std::sync::Arc;

use biodivine_lib_bdd::Bdd;
use smallvec::SmallVec;

use super::algebra::Algebra;
use super::tableau::{Shape, Tableau, Tense};
use crate::error::Undecided;

const MAX_STATES: usize = 100_000;
const REMEMBERED_ANSWERS: usize = 100_000;

/// The truth of each atom, where it is known.
pub(crate) type Letter = SmallVec<[Option<bool>; 16]>;

#[derive(Clone, Copy, Debug, Eq, Hash, Ord, PartialEq, PartialOrd)]
pub(crate) struct StateId(u32);

impl Default for StateId {
    fn default() -> Self {
        Self::INITIAL
    }
}

impl StateId {
    pub(crate) const INITIAL: Self = Self(0);
}

#[derive(Clone, Copy, Debug, Eq, Hash, PartialEq)]
pub(crate) enum Question {
    /// Read a message. Flagged if it violates the rule.
    Step,
    /// Flagged if no continuation satisfies the rule.
    Hopeless,
    /// Flagged if some continuation breaks the rule.
    Breakable,
    /// Flagged if the rule fails on the trace so far.
    Unmet,
}

#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub(crate) enum Answer {
    /// It depends on this atom.
    Ask(usize),
    Go {
        next: StateId,
        flagged: bool,
        /// The slot whose promise was broken, if an earlier message made it.
        broken: Option<usize>,
    },
}

/// Everything here is a function of the promises about the next message.
#[derive(Clone, Eq, Hash, PartialEq)]
struct State {
    /// What earlier messages still ask for, one check apart from another, in a fixed order.
    checks: Vec<Bdd>,
    /// For each past slot. Constant, unless a future operator stands inside the past one.
    memory: Vec<Bdd>,
    phase: Phase,
}

#[derive(Clone, Copy, Eq, Hash, PartialEq)]
enum Phase {
    /// No message yet, for a rule that is not `always f`.
    Unstarted,
    Running,
    /// A check that has not begun is sure to fail, and that has been reported.
    Foretold,
}

/// The next state unless it stays, the flag, and the slot that is to blame.
type Outcome = (Option<State>, bool, Option<usize>);

enum Stop {
    Ask(usize),
    Undecided(Undecided),
}

impl From<Undecided> for Stop {
    fn from(cause: Undecided) -> Self {
        Self::Undecided(cause)
    }
}

pub(crate) struct Machine {
    tableau: Arc<Tableau>,
    states: Vec<Arc<State>>,
    ids: HashMap<Arc<State>, StateId>,
    answers: HashMap<(Question, StateId, Letter), Answer>,
}

impl Machine {
    pub(crate) fn new(tableau: &Arc<Tableau>) -> Self {
        let (checks, phase) = match &tableau.shape {
            Shape::Always { .. } => (Vec::new(), Phase::Running),
            Shape::Single { promise, .. } => (vec![promise.clone()], Phase::Unstarted),
        };
        let initial = Arc::new(State {
            checks,
            memory: blank_memory(tableau),
            phase,
        });
        Self {
            tableau: Arc::clone(tableau),
            ids: HashMap::from([(Arc::clone(&initial), StateId::INITIAL)]),
            states: vec![initial],
            answers: HashMap::new(),
        }
    }

    pub(crate) fn answer(
        &mut self,
        question: Question,
        id: StateId,
        letter: &Letter,
    ) -> Result<Answer, Undecided> {
        let key = (question, id, letter.clone());
        if let Some(answer) = self.answers.get(&key) {
            return Ok(*answer);
        }
        let (tableau, state) = (
            Arc::clone(&self.tableau),
            Arc::clone(&self.states[id.0 as usize]),
        );
        let answer = match Reading::new(&tableau, letter).answer(question, &state) {
            Ok((next, flagged, broken)) => Answer::Go {
                next: next.map_or(Ok(id), |next| self.id_of(next))?,
                flagged,
                broken,
            },
            Err(Stop::Ask(atom)) => Answer::Ask(atom),
            Err(Stop::Undecided(cause)) => return Err(cause),
        };
        if self.answers.len() >= REMEMBERED_ANSWERS {
            self.answers.clear();
        }
        self.answers.insert(key, answer);
        Ok(answer)
    }

    fn id_of(&mut self, state: State) -> Result<StateId, Undecided> {
        if let Some(id) = self.ids.get(&state) {
            return Ok(*id);
        }
        if self.states.len() >= MAX_STATES {
            return Err(Undecided::Limit {
                what: "monitor states",
                limit: MAX_STATES,
            });
        }
        let (id, state) = (StateId(self.states.len() as u32), Arc::new(state));
        self.states.push(Arc::clone(&state));
        self.ids.insert(state, id);
        Ok(id)
    }
}

fn blank_memory(tableau: &Tableau) -> Vec<Bdd> {
    let past = tableau
        .slots
        .iter()
        .filter(|slot| matches!(slot.tense, Tense::Past));
    past.map(|_| tableau.variables.mk_false()).collect()
}

/// Works out one answer.
struct Reading<'a> {
    tableau: &'a Tableau,
    algebra: Algebra<'a>,
    /// The letter's known atoms, by variable.
    letter: Vec<Option<Bdd>>,
}

impl<'a> Reading<'a> {
    fn new(tableau: &'a Tableau, letter: &Letter) -> Self {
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

    fn answer(&mut self, question: Question, state: &State) -> Result<Outcome, Stop> {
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
                let promises = state
                    .checks
                    .get(age)
                    .map(Bdd::support_set)
                    .unwrap_or_default();
                broken = broken.or(self
                    .tableau
                    .slots
                    .iter()
                    .rposition(|slot| promises.contains(&slot.bit)));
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
