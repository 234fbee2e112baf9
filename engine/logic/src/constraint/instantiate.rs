//! Evaluates a condition on a message as far as its variables allow.

use super::Constraint;
use crate::formula::{Field, Formula, Recall, Relation, Term, Var};
use crate::{Fact, Stamp, Value};

/// The message, or the part of it, on which conditions are evaluated.
#[derive(Clone, Copy)]
pub(crate) struct Scene<'a> {
    facts: &'a [&'a Fact],
    stamp: Option<&'a Stamp>,
    /// The fact whose fields are in scope.
    subject: Option<&'a Fact>,
    quantify: fn(Var, Constraint) -> Constraint,
}

impl<'a> Scene<'a> {
    /// No message at all, for conditions on variables alone.
    pub(crate) const EMPTY: Self = Self {
        facts: &[],
        stamp: None,
        subject: None,
        quantify: Constraint::exists,
    };

    pub(crate) fn new(facts: &'a [&'a Fact], stamp: &'a Stamp) -> Self {
        Self {
            facts,
            stamp: Some(stamp),
            ..Self::EMPTY
        }
    }

    pub(crate) fn with_facts(self, facts: &'a [&'a Fact]) -> Self {
        Self { facts, ..self }
    }

    pub(crate) fn about(self, subject: &'a Fact) -> Self {
        Self {
            subject: Some(subject),
            ..self
        }
    }

    pub(crate) fn facts(self) -> impl Iterator<Item = &'a Fact> {
        self.facts.iter().copied()
    }

    pub(crate) fn facts_of(self, event: crate::EventId) -> impl Iterator<Item = &'a Fact> {
        self.facts
            .iter()
            .copied()
            .filter(move |fact| fact.event == event)
    }

    pub(crate) fn field(self, field: Field, subject: &Fact) -> Option<Value> {
        field.of(subject, self.stamp?)
    }

    /// Leaves every quantifier to the solver.
    pub(crate) fn keeping_quantifiers(self) -> Self {
        let quantify = |var, body: Constraint| match body.mentions(var) {
            true => Constraint::Exists(var, Box::new(body)),
            false => body,
        };
        Self { quantify, ..self }
    }

    /// Each temporal operator in `formula` is stored.
    pub(crate) fn instantiate(self, formula: &Formula) -> Constraint {
        let each = |part| self.instantiate(part);
        match formula {
            Formula::Const(truth) => Constraint::Const(*truth),
            Formula::Compare(relation, left, right) => {
                match self.term(left).zip(self.term(right)) {
                    Some((left, right)) => Constraint::compare(*relation, left, right),
                    None => Constraint::Const(false),
                }
            }
            Formula::Event(event, condition) => {
                let facts = self.facts_of(*event);
                Constraint::any(facts.map(|fact| self.about(fact).instantiate(condition)))
            }
            Formula::Not(part) => each(part).negated(),
            Formula::And(parts) => Constraint::all(parts.iter().map(each)),
            Formula::Or(parts) => Constraint::any(parts.iter().map(each)),
            Formula::Iff(left, right) => Constraint::same(each(left), each(right)),
            Formula::Exists(var, body) => (self.quantify)(*var, each(body)),
            Formula::Stored(store, past) if let Some(past) = past.as_past() => {
                let held = Constraint::compare(
                    Relation::Equal,
                    Recall::of(store, false),
                    Term::Const(Value::Bool(true)),
                );
                if past.is_previous {
                    return held;
                }
                let begins =
                    (past.window.lower == 0).then(|| each(past.target).being(!past.is_dual));
                let lasts = || Constraint::all([held].into_iter().chain(past.through.map(each)));
                Constraint::any(begins.into_iter().chain(std::iter::once_with(lasts)))
                    .being(!past.is_dual)
            }
            Formula::Stored(..) | Formula::Prefix(..) | Formula::Infix(..) => {
                debug_assert!(false, "planning stores every temporal operator in an atom");
                Constraint::Const(false)
            }
        }
    }

    pub(crate) fn term(self, term: &Term) -> Option<Term> {
        term.map(&mut |leaf| match leaf {
            Term::Field(field) => self.field(*field, self.subject?).map(Term::Const),
            Term::Aggregate(aggregate) => Some(Recall::of(aggregate.store.as_ref()?, true)),
            other => Some(other.clone()),
        })
    }
}
