//! A rule as a small public tree over measured atoms, for the robust semantics.
//!
//! An atom is an event with its conditions, or a comparison of aggregates. A [`Sampler`] gives each
//! atom a *margin* at each message: a float whose size says how far the numbers are from changing
//! the atom's truth, and whose sign bit is that truth, also at zero. What no number can change,
//! such as a missing fact or a comparison of strings, has an infinite margin.

mod margin;
mod sampler;
mod slide;

use crate::Rule;
use crate::data::Window;
use crate::formula::{Arithmetic, Formula, Function, Infix, Prefix, Term};

pub use sampler::{Sampler, Series};

/// A closed window, in nanoseconds.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub struct Reach {
    pub lower: i64,
    pub upper: Option<i64>,
}

/// The operators that are left out are spelt with `Not`, as `always` is.
#[derive(Clone, Debug, Eq, PartialEq)]
pub enum Shape {
    Const(bool),
    /// An index into [`Series::atoms`].
    Atom(usize),
    Not(Box<Shape>),
    And(Vec<Shape>),
    Or(Vec<Shape>),
    Iff(Box<Shape>, Box<Shape>),
    Next(Reach, Box<Shape>),
    Previous(Reach, Box<Shape>),
    Eventually(Reach, Box<Shape>),
    Once(Reach, Box<Shape>),
    Until(Reach, Box<Shape>, Box<Shape>),
    Unless(Reach, Box<Shape>, Box<Shape>),
    Since(Reach, Box<Shape>, Box<Shape>),
}

/// Why a rule has no margin.
#[derive(Clone, Debug, Eq, PartialEq, thiserror::Error)]
pub enum Unmeasurable {
    #[error("it is a policy or an automaton, and not a formula")]
    Automaton,
    #[error("it has the variable `{0}`; compare with a constant, or with `last(event.field)`")]
    Variable(String),
    #[error("it has `mod`, whose value jumps")]
    Modulo,
    #[error("it has `count`, whose value jumps")]
    Count,
    #[error("an aggregate in it chooses its facts by a number, which makes its value jump")]
    ChosenByNumber,
    #[error("it has `per: {0}`, and sees an event that lacks this field")]
    SharedEvent(String),
}

pub struct Outline<'a> {
    pub shape: Shape,
    rule: &'a Rule,
    atoms: Vec<&'a Formula>,
}

impl Rule {
    pub fn outline(&self) -> Result<Outline<'_>, Unmeasurable> {
        if self.watch().is_some() {
            return Err(Unmeasurable::Automaton);
        }
        let mut obstacle = None;
        self.program.formula.walk(&mut |part| {
            obstacle = obstacle.take().or_else(|| self.obstacle_in(part));
        });
        let shared = self.per.clone();
        let shared = shared.filter(|_| self.sees.values().any(Option::is_none));
        if let Some(obstacle) = obstacle.or(shared.map(Unmeasurable::SharedEvent)) {
            return Err(obstacle);
        }
        let mut atoms = Vec::new();
        Ok(Outline {
            shape: lower(&self.program.formula, &mut atoms),
            rule: self,
            atoms,
        })
    }

    fn obstacle_in(&self, part: &Formula) -> Option<Unmeasurable> {
        let Formula::Compare(_, left, right) = part else {
            return None;
        };
        if let Some(var) = part.free_vars().first() {
            let name = self.program.printer.variable(var.id);
            return Some(Unmeasurable::Variable(name.into()));
        }
        let aggregates = part.aggregates();
        if aggregates.iter().any(|it| it.function == Function::Count) {
            Some(Unmeasurable::Count)
        } else if aggregates.iter().any(|it| it.condition.contains(measures)) {
            Some(Unmeasurable::ChosenByNumber)
        } else {
            (jumps(left) || jumps(right)).then_some(Unmeasurable::Modulo)
        }
    }
}

impl Outline<'_> {
    /// It has atoms, and none of them compares a number, so all its margins are infinite.
    pub fn is_boolean(&self) -> bool {
        !self.atoms.is_empty() && !self.atoms.iter().any(|it| it.contains(measures))
    }

    /// Its truth if it sees no message.
    pub fn holds_on_empty_trace(&self) -> bool {
        self.rule.program.formula.holds_on_empty_trace()
    }
}

/// Whether it is a comparison of measured numbers. Two bare fields may be strings, and count too.
fn measures(part: &Formula) -> bool {
    let is_word = |term: &Term| matches!(term, Term::Const(it) if it.as_number().is_none());
    matches!(part, Formula::Compare(_, left, right)
        if !is_word(left) && !is_word(right) && (margin::is_measured(left) || margin::is_measured(right)))
}

fn jumps(term: &Term) -> bool {
    matches!(term, Term::Apply(operation, left, right)
        if (*operation == Arithmetic::Modulo && margin::is_measured(term)) || jumps(left) || jumps(right))
}

fn lower<'a>(formula: &'a Formula, atoms: &mut Vec<&'a Formula>) -> Shape {
    let reach = |&Window { lower, upper }| Reach { lower, upper };
    let not = |shape| Shape::Not(Box::new(shape));
    let mut boxed = |part| Box::new(lower(part, atoms));
    match formula {
        Formula::Const(truth) => Shape::Const(*truth),
        Formula::Not(part) => Shape::Not(boxed(part)),
        // No variable is used, so a quantifier says nothing.
        Formula::Exists(_, part) | Formula::Stored(_, part) => *boxed(part),
        Formula::And(parts) => Shape::And(parts.iter().map(|it| *boxed(it)).collect()),
        Formula::Or(parts) => Shape::Or(parts.iter().map(|it| *boxed(it)).collect()),
        Formula::Iff(left, right) => Shape::Iff(boxed(left), boxed(right)),
        Formula::Prefix(prefix, window, part) => {
            let (reach, part) = (reach(window), boxed(part));
            let dual = |part| Box::new(Shape::Not(part));
            match prefix {
                Prefix::Next => Shape::Next(reach, part),
                Prefix::Previous => Shape::Previous(reach, part),
                Prefix::Eventually => Shape::Eventually(reach, part),
                Prefix::Once => Shape::Once(reach, part),
                Prefix::WeakNext => not(Shape::Next(reach, dual(part))),
                Prefix::Always => not(Shape::Eventually(reach, dual(part))),
                Prefix::Historically => not(Shape::Once(reach, dual(part))),
            }
        }
        Formula::Infix(infix, window, left, right) => {
            let join = match infix {
                Infix::Until => Shape::Until,
                Infix::Unless => Shape::Unless,
                Infix::Since => Shape::Since,
            };
            join(reach(window), boxed(left), boxed(right))
        }
        Formula::Compare(..) | Formula::Event(..) => {
            let known = atoms.iter().position(|it| *it == formula);
            Shape::Atom(known.unwrap_or_else(|| {
                atoms.push(formula);
                atoms.len() - 1
            }))
        }
    }
}
