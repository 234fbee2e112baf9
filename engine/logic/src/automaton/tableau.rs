//! The formula as a symbolic Büchi automaton.
//!
//! Its state lies between two messages. It has a bit for each past subformula, "this held at the
//! message before", and for each future one, "this will hold at the message after". At the end
//! of a finite trace every such promise is false, which gives `next` and `until` their strong
//! meaning and their duals the weak one.

use biodivine_lib_bdd::{Bdd, BddVariable, BddVariableSet};

use super::algebra::{Algebra, Built};
use super::alphabet::{Alphabet, Role};
use super::emptiness;
use crate::error::Undecided;
use crate::formula::{Formula, Infix, Prefix};

/// Composition recurses once for each variable.
const MAX_VARIABLES: usize = 2000;

/// One temporal subformula. Each comes after those that it contains.
pub(super) struct Slot {
    /// The promise or the memory.
    pub bit: BddVariable,
    pub tense: Tense,
    /// Its truth at a message, from the letter, the memories before and the promises after.
    pub value: Bdd,
    /// `None` for the slot of the whole rule.
    pub source: Option<Formula>,
}

#[derive(Clone, Copy)]
pub(super) enum Tense {
    /// `due` is the same promise in the state before.
    Future {
        due: BddVariable,
    },
    Past,
}

/// What the rule asks for.
pub(super) enum Shape {
    /// `always f`: `check` is `f` at one message, and `rest` promises it for all later ones.
    Always { check: Bdd, rest: Bdd },
    /// Any other formula: `promise` says that it holds at the first message.
    Single {
        promise: Bdd,
        holds_on_empty_trace: bool,
    },
}

pub(crate) struct Tableau {
    pub(super) variables: BddVariableSet,
    /// For each atom of the alphabet.
    pub(super) atoms: Vec<(BddVariable, Role)>,
    pub(super) slots: Vec<Slot>,
    pub(super) shape: Shape,
    /// The states from which an endless run keeps every promise, given the rigid atoms.
    pub(super) live: Bdd,
}

impl Tableau {
    pub(crate) fn part(&self, slot: usize) -> Option<&Formula> {
        self.slots.get(slot)?.source.as_ref()
    }

    pub(crate) fn of(formula: &Formula, alphabet: &Alphabet) -> Result<Self, Undecided> {
        let needed = alphabet.atoms.len() + 2 * (formula.temporal_operators() + 1);
        if needed > MAX_VARIABLES {
            return Err(Undecided::Limit {
                what: "atoms and operators",
                limit: MAX_VARIABLES,
            });
        }
        let variables = BddVariableSet::new_anonymous(needed as u16);
        let mut builder = Builder {
            algebra: Algebra::new(&variables),
            alphabet,
            atoms: vec![None; alphabet.atoms.len()],
            slots: Vec::new(),
            recipes: Vec::new(),
            fairness: Vec::new(),
            used: 0,
        };
        let shape = builder.shape(formula)?;
        let roles = alphabet.atoms.iter().map(|atom| atom.role).enumerate();
        let atoms: Vec<_> = roles
            .map(|(index, role)| (builder.atom(index), role))
            .collect();
        let letters = builder.letters()?;
        let Builder {
            mut algebra,
            slots,
            fairness,
            ..
        } = builder;
        let live = emptiness::live_states(&mut algebra, &atoms, &slots, &letters, &fairness)?;
        Ok(Self {
            variables,
            atoms,
            slots,
            shape,
            live,
        })
    }
}

/// How a slot was made, so that a subformula that stands twice gets one.
#[derive(PartialEq)]
struct Recipe {
    is_future: bool,
    /// `target or (through and the slot's own bit)`.
    through: Bdd,
    target: Bdd,
}

struct Builder<'a> {
    algebra: Algebra<'a>,
    alphabet: &'a Alphabet,
    atoms: Vec<Option<BddVariable>>,
    slots: Vec<Slot>,
    recipes: Vec<Recipe>,
    /// Each must hold again and again: an `until` is not put off for ever.
    fairness: Vec<Bdd>,
    /// Variables are handed out in the formula's order, which keeps related ones close.
    used: usize,
}

impl Builder<'_> {
    fn shape(&mut self, formula: &Formula) -> Result<Shape, Undecided> {
        if let Some(body) = formula.repeated_check() {
            let check = self.value(body)?;
            let (fails_later, _) = self.slot(true, self.algebra.constant(true), check.not())?;
            return Ok(Shape::Always {
                check,
                rest: fails_later.not(),
            });
        }
        let value = self.value(formula)?;
        let (promise, _) = self.slot(true, self.algebra.constant(false), value)?;
        Ok(Shape::Single {
            promise,
            holds_on_empty_trace: formula.holds_on_empty_trace(),
        })
    }

    fn value(&mut self, formula: &Formula) -> Built {
        let value = self.unlabelled_value(formula)?;
        if let Some(slot) = self.slots.last_mut().filter(|slot| slot.source.is_none()) {
            slot.source = Some(formula.clone());
        }
        Ok(value)
    }

    fn unlabelled_value(&mut self, formula: &Formula) -> Built {
        let (yes, no) = (self.algebra.constant(true), self.algebra.constant(false));
        Ok(match formula {
            Formula::Const(truth) => self.algebra.constant(*truth),
            Formula::Compare(..)
            | Formula::Event(..)
            | Formula::Exists(..)
            | Formula::Stored(..) => {
                let variable = self
                    .alphabet
                    .index_of(formula)
                    .map(|index| self.atom(index));
                variable.map_or(no, |variable| self.algebra.variables.mk_var(variable))
            }
            Formula::Not(part) => self.value(part)?.not(),
            Formula::And(parts) => parts.iter().try_fold(yes, |so_far, part| {
                let part = self.value(part)?;
                self.algebra.and(&so_far, &part)
            })?,
            Formula::Or(parts) => parts.iter().try_fold(no, |so_far, part| {
                let part = self.value(part)?;
                self.algebra.or(&so_far, &part)
            })?,
            Formula::Iff(left, right) => {
                let (left, right) = (self.value(left)?, self.value(right)?);
                self.algebra.iff(&left, &right)?
            }
            Formula::Prefix(prefix, _, part) => {
                let part = self.value(part)?;
                match prefix {
                    Prefix::Next => self.slot(true, no, part)?.0,
                    Prefix::WeakNext => self.slot(true, no, part.not())?.0.not(),
                    Prefix::Previous => self.slot(false, no, part)?.0,
                    Prefix::Eventually => self.slot(true, yes, part)?.1,
                    Prefix::Always => self.slot(true, yes, part.not())?.1.not(),
                    Prefix::Once => self.slot(false, yes, part)?.1,
                    Prefix::Historically => self.slot(false, yes, part.not())?.1.not(),
                }
            }
            Formula::Infix(infix, _, left, right) => {
                let (left, right) = (self.value(left)?, self.value(right)?);
                match infix {
                    Infix::Until => self.slot(true, left, right)?.1,
                    Infix::Since => self.slot(false, left, right)?.1,
                    Infix::Unless => {
                        let broken = self.algebra.or(&left, &right)?.not();
                        self.slot(true, right.not(), broken)?.1.not()
                    }
                }
            }
        })
    }

    /// The slot for `through until target`, or `since`: its bit, and its value.
    fn slot(
        &mut self,
        is_future: bool,
        through: Bdd,
        target: Bdd,
    ) -> Result<(Bdd, Bdd), Undecided> {
        let recipe = Recipe {
            is_future,
            through,
            target,
        };
        let variables = self.algebra.variables;
        let mut made = self.recipes.iter().zip(&self.slots);
        if let Some((_, slot)) = made.find(|(known, _)| **known == recipe) {
            return Ok((variables.mk_var(slot.bit), slot.value.clone()));
        }
        let tense = if is_future {
            Tense::Future {
                due: self.variable(),
            }
        } else {
            Tense::Past
        };
        let bit = self.variable();
        let carried = self.algebra.and(&recipe.through, &variables.mk_var(bit))?;
        let value = self.algebra.or(&recipe.target, &carried)?;
        if is_future && !recipe.through.is_false() {
            self.fairness
                .push(self.algebra.or(&value.not(), &recipe.target)?);
        }
        self.recipes.push(recipe);
        self.slots.push(Slot {
            bit,
            tense,
            value: value.clone(),
            source: None,
        });
        Ok((variables.mk_var(bit), value))
    }

    fn atom(&mut self, index: usize) -> BddVariable {
        if let Some(variable) = self.atoms[index] {
            return variable;
        }
        let variable = self.variable();
        self.atoms[index] = Some(variable);
        let alphabet = self.alphabet;
        let about_it = alphabet
            .clauses
            .iter()
            .filter(|clause| clause.first().is_some_and(|(atom, _)| *atom == index));
        for &(other, _) in about_it.flatten() {
            if alphabet.atoms[other].role == Role::Guard {
                self.atom(other);
            }
        }
        variable
    }

    fn variable(&mut self) -> BddVariable {
        self.used += 1;
        BddVariable::from_index(self.used - 1)
    }

    /// The letters that are possible.
    fn letters(&mut self) -> Built {
        let mut letters = self.algebra.constant(true);
        for clause in &self.alphabet.clauses {
            let mut met = self.algebra.constant(false);
            for &(atom, truth) in clause {
                let literal = self.algebra.variables.mk_literal(self.atom(atom), truth);
                met = self.algebra.or(&met, &literal)?;
            }
            letters = self.algebra.and(&letters, &met)?;
        }
        Ok(letters)
    }
}
