//! What can be proved about rules before they run.
//!
//! Invariant: a warning rests on a proof, and a trace was played to an [`Enforcer`] before it is
//! shown. A search that passes its bound, or a question that Z3 leaves open, gives no warning.
//!
//! A rule loses its windows (`abstraction`), and what is left is asked about as a formula
//! (`world`) or walked as a machine (`graph`). Z3 turns a walk into messages (`example`).
//!
//! [`Enforcer`]: crate::Enforcer

mod abstraction;
mod alone;
mod automaton;
mod deadline;
mod drawing;
mod example;
mod graph;
mod memory;
mod promptness;
mod rehearsal;
mod rewrite;
mod shape;
mod stuck;
mod together;
mod unbound;
mod warning;
mod world;

use std::sync::Arc;

use interlock_solver::Solver;

use crate::constraint::Exact;
use crate::error::Undecided;
use crate::formula::Formula;
use crate::{Condition, Rule, Schema};

pub use memory::Memory;
pub use promptness::Promptness;
pub use warning::Warning;

/// Searches that may be too much for Z3 in one analysis. Each may have cost seconds.
const MAX_FAILURES: usize = 4;

/// The rules of one spec.
#[derive(Clone, Copy)]
pub struct Analysis<'a> {
    pub rules: &'a [Arc<Rule>],
    /// Each rule's formula as it was written, which spans point into.
    pub texts: &'a [&'a str],
    pub never_block: &'a [Condition],
    pub schema: &'a Schema,
    pub solver: &'a Solver,
}

#[derive(Debug)]
pub struct Findings {
    pub warnings: Vec<Warning>,
    /// For each rule.
    pub profiles: Vec<Profile>,
}

#[derive(Clone, Copy, Debug)]
pub struct Profile {
    pub memory: Memory,
    pub promptness: Promptness,
    /// False if a search about this rule passed its bound, so that a flaw may have been missed.
    pub is_complete: bool,
}

impl Analysis<'_> {
    pub fn run(self) -> Findings {
        let mut prover = Prover::new(self);
        let (mut warnings, mut profiles) = (Vec::new(), Vec::new());
        for index in 0..self.rules.len() {
            let (found, profile) = match self.rules[index].watch() {
                Some(watch) => automaton::examine(index, &self.rules[index], watch),
                None => alone::examine(&mut prover, index),
            };
            warnings.extend(found);
            profiles.push(profile);
        }
        together::examine(&mut prover, &mut warnings, &mut profiles);
        Findings { warnings, profiles }
    }

    /// The monitor of `rule` in Graphviz's language.
    pub fn draw(self, rule: &Rule) -> Result<String, Undecided> {
        let Some(watch) = rule.watch() else {
            return drawing::draw(&mut Prover::new(self), rule);
        };
        let drawing = watch
            .policy()
            .map_or_else(|| watch.judge().automaton().drawing(), |it| it.drawing());
        Ok(drawing.graphviz(rule.id()))
    }
}

/// What all the searches of one analysis share.
struct Prover<'a> {
    spec: Analysis<'a>,
    /// The spec's, and the events that stand for what an abstraction leaves out.
    schema: Schema,
    exact: Exact,
    failures: usize,
}

impl<'a> Prover<'a> {
    fn new(spec: Analysis<'a>) -> Self {
        Self {
            spec,
            schema: spec.schema.clone(),
            exact: Exact::new(spec.solver),
            failures: 0,
        }
    }

    /// `None`, which clears `is_complete`, if the search gave up.
    fn settle<T>(&mut self, result: Result<T, Undecided>, is_complete: &mut bool) -> Option<T> {
        self.failures += usize::from(matches!(result, Err(Undecided::Solver(_))));
        *is_complete &= result.is_ok();
        result.ok()
    }

    /// Holds of every message that `never_block` may let past one of `rules`.
    fn exempt(&self, rules: &[&Rule]) -> Formula {
        let is_seen = |event| rules.iter().any(|rule| rule.sees.contains_key(event));
        let conditions = self.spec.never_block.iter();
        let relevant = conditions.filter(|condition| condition.events().iter().any(is_seen));
        Formula::Or(relevant.map(|it| it.formula().clone()).collect())
    }
}
