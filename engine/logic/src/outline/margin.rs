//! The margin of an atom at one message.

use super::slide::Slide;
use crate::formula::{Field, Formula, Relation, Term};
use crate::{Fact, Message, Number, Value};

/// A message, with the aggregates as they stand after it.
pub(super) struct Moment<'a> {
    pub message: &'a Message,
    pub slides: &'a [Slide<'a>],
}

impl Moment<'_> {
    pub(super) fn margin(&self, formula: &Formula, fact: Option<&Fact>) -> f64 {
        let of = |part| self.margin(part, fact);
        match formula {
            Formula::Const(truth) => signed(*truth, f64::INFINITY),
            Formula::Compare(relation, left, right) => self.compare(*relation, left, right, fact),
            Formula::Event(event, condition) => {
                let facts = self.message.facts.iter().filter(|it| it.event == *event);
                any(facts.map(|it| self.margin(condition, Some(it))))
            }
            Formula::Not(part) => -of(part),
            Formula::And(parts) => -any(parts.iter().map(|it| -of(it))),
            Formula::Or(parts) => any(parts.iter().map(of)),
            Formula::Iff(left, right) => {
                let (left, right) = (of(left), of(right));
                -greater(-greater(-left, right), -greater(left, -right))
            }
            Formula::Exists(_, part) | Formula::Stored(_, part) => of(part),
            // The compiler allows none in an atom.
            Formula::Prefix(..) | Formula::Infix(..) => f64::NEG_INFINITY,
        }
    }

    #[inline]
    fn compare(&self, relation: Relation, left: &Term, right: &Term, fact: Option<&Fact>) -> f64 {
        let between = |left: &Number, right: &Number| {
            let (order, size) = left.gap(right);
            signed(relation.accepts(order), size)
        };
        // Nearly every comparison is of this kind, which needs no copy.
        if let (Term::Field(Field::Declared(index)), Term::Const(Value::Number(limit))) =
            (left, right)
            && let Some(Some(Value::Number(value))) = fact.and_then(|it| it.values.get(*index))
        {
            return between(value, limit);
        }
        match self.value(left, fact).zip(self.value(right, fact)) {
            Some((Value::Number(a), Value::Number(b)))
                if is_measured(left) || is_measured(right) =>
            {
                between(&a, &b)
            }
            sides => signed(
                sides.is_some_and(|(a, b)| relation.holds(&a, &b)),
                f64::INFINITY,
            ),
        }
    }

    fn value(&self, term: &Term, fact: Option<&Fact>) -> Option<Value> {
        match term {
            Term::Const(value) => Some(value.clone()),
            Term::Field(field) => field.of(fact?, &self.message.stamp),
            Term::Aggregate(aggregate) => self.slides.iter().find(|it| it.is(aggregate))?.value(),
            Term::Apply(operation, left, right) => {
                let (left, right) = (self.value(left, fact)?, self.value(right, fact)?);
                let result = operation.apply(left.as_number()?, right.as_number()?);
                Some(Value::Number(result))
            }
            Term::Var(_) | Term::Recall(_) => None,
        }
    }
}

/// Whether it depends on a signal. Constants and `@` fields are not subject to noise.
pub(super) fn is_measured(term: &Term) -> bool {
    match term {
        Term::Field(field) => matches!(field, Field::Declared(_)),
        Term::Aggregate(_) => true,
        Term::Apply(_, left, right) => is_measured(left) || is_measured(right),
        Term::Const(_) | Term::Var(_) | Term::Recall(_) => false,
    }
}

fn signed(truth: bool, size: f64) -> f64 {
    // With no branch, which a noisy signal would mispredict.
    f64::from_bits(size.to_bits() | u64::from(!truth) << 63)
}

/// `f64::max` does not tell the two zeros apart.
fn greater(one: f64, other: f64) -> f64 {
    std::cmp::max_by(one, other, f64::total_cmp)
}

fn any(margins: impl Iterator<Item = f64>) -> f64 {
    margins.reduce(greater).unwrap_or(f64::NEG_INFINITY)
}
