//! A formula's atoms, and which combinations of them Z3 shows to be impossible.

use std::collections::{BTreeSet, HashMap, HashSet};

use super::effort::effort;
use super::witness::Witnesses;
use crate::Schema;
use crate::constraint::{Constraint, Exact, Scene};
use crate::error::Undecided;
use crate::formula::Formula;

/// Sets of atoms tried against one atom. Past this, verdicts may come later but stay right.
const MAX_SETS: usize = 64;
const MAX_GUARDS: usize = 32;
/// Each may have cost Z3's whole time limit.
const MAX_FAILURES: usize = 3;
/// For all the questions about one formula, in the units of [`effort`].
const MAX_EFFORT: usize = 200_000;

#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub(crate) enum Role {
    /// Depends on the message.
    Observed,
    /// Depends on the variables alone, so for one binding it never changes.
    Rigid,
    /// Rigid, and not in the formula: whether a letter is possible under a binding.
    Guard,
}

pub(crate) struct Atom {
    pub formula: Formula,
    pub role: Role,
}

/// Some atom, with the truth that goes with it.
pub(super) type Literal = (usize, bool);

pub(crate) struct Alphabet {
    pub atoms: Vec<Atom>,
    /// Every possible letter meets a literal of each. The first names the atom that it is about.
    pub(super) clauses: Vec<Vec<Literal>>,
    /// False if the search for impossible letters was cut short.
    pub is_fully_pruned: bool,
    /// Questions that Z3 left open.
    pub failures: usize,
    indices: HashMap<Formula, usize>,
}

impl Alphabet {
    /// `variables` bounds the ids in `formula`.
    pub(crate) fn of(
        formula: &Formula,
        variables: usize,
        schema: &Schema,
        exact: &mut Exact,
    ) -> Self {
        let mut alphabet = Self {
            atoms: Vec::new(),
            clauses: Vec::new(),
            is_fully_pruned: true,
            failures: 0,
            indices: HashMap::new(),
        };
        alphabet.collect(formula);
        let mut pruning = Pruning {
            alphabet,
            variables,
            schema,
            exact,
            guards: 0,
            effort: 0,
        };
        for index in 0..pruning.alphabet.atoms.len() {
            // Without an answer nothing is pruned: a verdict is then late, but never wrong.
            let Err(cause) = pruning.prune_around(index) else {
                continue;
            };
            let alphabet = &mut pruning.alphabet;
            alphabet.is_fully_pruned = false;
            alphabet.failures += usize::from(matches!(cause, Undecided::Solver(_)));
            if alphabet.failures == MAX_FAILURES || matches!(cause, Undecided::Limit { .. }) {
                break;
            }
        }
        pruning.alphabet
    }

    /// False if no message can give a letter with these atoms.
    pub(crate) fn admits(&self, letter: &[Option<bool>]) -> bool {
        let can_hold = |&(atom, truth): &Literal| letter[atom] != Some(!truth);
        self.clauses
            .iter()
            .all(|clause| clause.iter().any(can_hold))
    }

    pub(crate) fn index_of(&self, formula: &Formula) -> Option<usize> {
        self.indices.get(formula).copied()
    }

    fn collect(&mut self, formula: &Formula) {
        match formula {
            Formula::Const(_) => {}
            Formula::Not(part) | Formula::Prefix(_, _, part) => self.collect(part),
            Formula::And(parts) | Formula::Or(parts) => {
                parts.iter().for_each(|part| self.collect(part))
            }
            Formula::Iff(left, right) | Formula::Infix(_, _, left, right) => {
                self.collect(left);
                self.collect(right);
            }
            Formula::Compare(..)
            | Formula::Event(..)
            | Formula::Exists(..)
            | Formula::Stored(..) => {
                if self.index_of(formula).is_none() {
                    let role = if formula.is_rigid() {
                        Role::Rigid
                    } else {
                        Role::Observed
                    };
                    self.indices.insert(formula.clone(), self.atoms.len());
                    self.atoms.push(Atom {
                        formula: formula.clone(),
                        role,
                    });
                }
            }
        }
    }
}

type Set = BTreeSet<usize>;

struct Pruning<'a> {
    alphabet: Alphabet,
    variables: usize,
    schema: &'a Schema,
    exact: &'a mut Exact,
    guards: usize,
    effort: usize,
}

impl Pruning<'_> {
    fn prune_around(&mut self, index: usize) -> Result<(), Undecided> {
        let atoms = &self.alphabet.atoms;
        let formula = &atoms[index].formula;
        let events = formula.events();
        let is_rival = |other: &usize| {
            *other != index
                && plain_event(&atoms[*other].formula).is_some_and(|event| events.contains(event))
        };
        let rivals: Set = (0..atoms.len()).filter(is_rival).collect();
        // A message with no fact of the event makes a plain atom false.
        let truths: &[bool] = if plain_event(formula).is_some() {
            &[true]
        } else {
            &[true, false]
        };
        for &truth in truths {
            for compatible in self.conflicts((index, truth), rivals.clone())? {
                if !events.is_empty() {
                    self.guard((index, truth), compatible)?;
                }
            }
        }
        Ok(())
    }

    /// Adds a clause for each least set of `rivals` that cannot all be false beside `literal`.
    /// Returns the greatest sets that can.
    fn conflicts(&mut self, literal: Literal, mut rivals: Set) -> Result<Vec<Set>, Undecided> {
        if self.is_possible(literal, &rivals)? {
            return Ok(vec![rivals]);
        }
        if !self.is_possible(literal, &Set::new())? {
            self.forbid(literal, &Set::new(), None);
            return Ok(Vec::new());
        }
        // Most conflicts are one atom that implies another, and these need no search.
        for rival in rivals.clone() {
            if !self.is_possible(literal, &Set::from([rival]))? {
                self.forbid(literal, &Set::from([rival]), None);
                rivals.remove(&rival);
            }
        }
        let (mut cores, mut greatest): (Vec<Set>, Vec<Set>) = (Vec::new(), Vec::new());
        let (mut pending, mut tried) = (vec![rivals], HashSet::new());
        while let Some(set) = pending.pop() {
            if tried.len() == MAX_SETS {
                self.alphabet.is_fully_pruned = false;
                break;
            }
            if greatest.iter().any(|known| set.is_subset(known)) || !tried.insert(set.clone()) {
                continue;
            }
            let core = match cores.iter().find(|core| core.is_subset(&set)) {
                Some(core) => core.clone(),
                None if self.is_possible(literal, &set)? => {
                    greatest.push(set);
                    continue;
                }
                None => {
                    let core = self.shrunk(literal, set.clone())?;
                    self.forbid(literal, &core, None);
                    cores.push(core.clone());
                    core
                }
            };
            pending.extend(core.iter().map(|member| without(&set, *member)));
        }
        Ok(greatest)
    }

    fn shrunk(&mut self, literal: Literal, mut core: Set) -> Result<Set, Undecided> {
        for member in core.clone() {
            let smaller = without(&core, member);
            if !self.is_possible(literal, &smaller)? {
                core = smaller;
            }
        }
        Ok(core)
    }

    /// `set(value > $v, value < 10)` is possible, but only for `$v < 9`. Such a condition on the
    /// binding becomes an atom of its own, here for `compatible` and for its subsets.
    fn guard(&mut self, literal: Literal, compatible: Set) -> Result<(), Undecided> {
        let (mut pending, mut tried) = (vec![compatible], HashSet::new());
        while let Some(set) = pending.pop() {
            if tried.len() == MAX_SETS || self.guards == MAX_GUARDS {
                self.alphabet.is_fully_pruned = false;
                break;
            }
            if !tried.insert(set.clone()) {
                continue;
            }
            let formula = self.possible(literal, &set)?;
            let condition = Scene::EMPTY.instantiate(&formula);
            if condition.free_vars().is_empty()
                || !self.exact.is_possible(&condition.clone().negated())?
            {
                continue;
            }
            let atoms = &mut self.alphabet.atoms;
            let is_same = |atom: &Atom| {
                atom.role != Role::Observed && Scene::EMPTY.instantiate(&atom.formula) == condition
            };
            let guard = atoms.iter().position(is_same).unwrap_or_else(|| {
                self.guards += 1;
                atoms.push(Atom {
                    formula,
                    role: Role::Guard,
                });
                atoms.len() - 1
            });
            self.forbid(literal, &set, Some(guard));
            pending.extend(set.iter().map(|member| without(&set, *member)));
        }
        Ok(())
    }

    fn forbid(&mut self, (atom, truth): Literal, all_false: &Set, unless: Option<usize>) {
        let escapes = all_false
            .iter()
            .copied()
            .chain(unless)
            .map(|other| (other, true));
        self.alphabet
            .clauses
            .push([(atom, !truth)].into_iter().chain(escapes).collect());
    }

    fn is_possible(&mut self, literal: Literal, all_false: &Set) -> Result<bool, Undecided> {
        let formula = self.possible(literal, all_false)?;
        let question: Constraint = Scene::EMPTY.keeping_quantifiers().instantiate(&formula);
        Ok(self.exact.ask_solver(&question)?.is_some())
    }

    fn possible(&mut self, (atom, truth): Literal, all_false: &Set) -> Result<Formula, Undecided> {
        let formula = |index: usize| &self.alphabet.atoms[index].formula;
        let avoided: Vec<&Formula> = all_false.iter().copied().map(formula).collect();
        let question = Witnesses::possible(
            self.schema,
            self.variables,
            (formula(atom), truth),
            &avoided,
        );
        self.effort += effort(&question, avoided.len());
        if self.effort > MAX_EFFORT {
            return Err(Undecided::Limit {
                what: "work in Z3",
                limit: MAX_EFFORT,
            });
        }
        Ok(question)
    }
}

/// The event of an atom that is about one fact alone.
fn plain_event(formula: &Formula) -> Option<&crate::EventId> {
    match formula {
        Formula::Event(event, condition) if condition.events().is_empty() => Some(event),
        _ => None,
    }
}

fn without(set: &Set, member: usize) -> Set {
    set.iter()
        .copied()
        .filter(|other| *other != member)
        .collect()
}
