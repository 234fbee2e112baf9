//! The policy language of Pendyala, Panda and Pinisetty, "VSMoN: Runtime Monitoring Based
//! Data-driven Remote Vital Sign Monitoring System".
//!
//! Statements are kept in one list, each before those inside it, so that nothing recurses and any
//! depth will do.

mod compile;
mod english;
mod letters;
mod parser;
mod times;
mod words;

use std::ops::Range;

use crate::automaton::Automaton;
use crate::drawing::Drawing;
use crate::error::Mistake;
pub use letters::{Level, Levels, Signal, simplified};
use times::Times;

pub struct Policy {
    signals: Vec<Signal>,
    statements: Vec<Statement>,
    automaton: Automaton,
    /// For each location but the last, the test that has led there.
    causes: Vec<Option<usize>>,
}

enum Statement {
    Return { is_safe: bool },
    If(Test),
}

struct Test {
    signal: usize,
    levels: Levels,
    /// `None` for `TIME = 0`, which starts the clock.
    times: Option<Times>,
    /// Its `then` is the next statement.
    otherwise: Option<usize>,
    span: Range<usize>,
}

impl Policy {
    /// `unit` is the nanoseconds that `TIME` counts as 1.
    pub fn parse(name: &str, text: &str, signals: &[Signal], unit: i64) -> Result<Self, Mistake> {
        let statements = parser::parse(text, signals, unit)?;
        let (automaton, causes) = compile::automaton(name, &statements, signals, unit)?;
        Ok(Self {
            signals: signals.to_vec(),
            statements,
            automaton,
            causes,
        })
    }

    /// Its actions are the [`Levels`] of the first signal in their order, then those of the next.
    pub fn automaton(&self) -> &Automaton {
        &self.automaton
    }

    /// Every signal, those that it names first and in its order. Readings of one instant are taken so.
    pub fn order(&self) -> Vec<usize> {
        let mut order = self.named();
        order.extend(Vec::from_iter(
            (0..self.signals.len()).filter(|it| !order.contains(it)),
        ));
        order
    }

    /// The signals that it names.
    pub fn named(&self) -> Vec<usize> {
        let mut named = Vec::new();
        for test in self.statements.iter().filter_map(Statement::test) {
            if !named.contains(&test.signal) {
                named.push(test.signal);
            }
        }
        named
    }

    pub fn drawing(&self) -> Drawing {
        self.automaton
            .drawing_with(&|actions| letters::summary(&self.signals, actions))
    }

    /// The `else` branches that readings of every other signal make unsafe, which is seldom meant.
    pub fn sweeping_tests(&self) -> Vec<Range<usize>> {
        let edges = self
            .automaton
            .edges
            .iter()
            .filter(|it| it.target == self.causes.len());
        let named = self.named();
        let foreign =
            edges.filter(|it| !named.contains(&letters::letter(&self.signals, it.action).0));
        let mut spans = Vec::from_iter(foreign.map(|it| it.span.clone()));
        spans.dedup();
        spans
    }
}

impl Statement {
    fn test(&self) -> Option<&Test> {
        match self {
            Self::If(test) => Some(test),
            Self::Return { .. } => None,
        }
    }
}
