//! The slow evaluator that reads like the definitions. The monitor is tested against it.
//!
//! It knows nothing of automata, trees or solvers. Variables range over a small universe, and
//! continuations over a given list, so a test must choose both rich enough for its formulas.

use crate::formula::{Formula, Infix, Prefix, Term, Var};
use crate::{Fact, Message, Stamp, Type, Value, Verdict};

pub(crate) type Binding = Vec<(Var, Value)>;
pub(crate) type Universe = fn(Type) -> Vec<Value>;

/// An endless run: `stem` once, then `cycle` for ever.
pub(crate) struct Continuation<'a> {
    pub stem: Vec<&'a Message>,
    pub cycle: Vec<&'a Message>,
}

pub(crate) struct Run<'a> {
    messages: Vec<&'a Message>,
    /// Where an endless run goes after its last message.
    back_to: Option<usize>,
    universe: Universe,
}

/// Every binding of `vars`.
pub(crate) fn bindings(vars: &[Var], universe: Universe) -> Vec<Binding> {
    vars.iter().fold(vec![Binding::new()], |partial, var| {
        let extend = |binding: &Binding| -> Vec<Binding> {
            universe(var.ty)
                .into_iter()
                .map(|value| with(binding, *var, value))
                .collect()
        };
        partial.iter().flat_map(extend).collect()
    })
}

/// The verdict under one binding.
pub(crate) fn verdict(
    formula: &Formula,
    trace: &[&Message],
    binding: &Binding,
    continuations: &[Continuation<'_>],
    universe: Universe,
) -> Verdict {
    let satisfies = |rest: &Continuation<'_>| {
        Run::endless(formula, trace, rest, universe).holds(formula, 0, binding)
    };
    if !continuations.iter().any(satisfies) {
        Verdict::False
    } else if continuations.iter().all(satisfies) {
        Verdict::True
    } else if Run::finite(trace, universe).holds(formula, 0, binding) {
        Verdict::CurrentlyTrue
    } else {
        Verdict::CurrentlyFalse
    }
}

impl<'a> Run<'a> {
    pub(crate) fn finite(trace: &[&'a Message], universe: Universe) -> Self {
        Self {
            messages: trace.to_vec(),
            back_to: None,
            universe,
        }
    }

    /// Each past operator needs one more turn of the cycle before its value repeats.
    pub(crate) fn endless(
        formula: &Formula,
        trace: &[&'a Message],
        rest: &Continuation<'a>,
        universe: Universe,
    ) -> Self {
        let mut turns = 1;
        formula.walk(&mut |part| {
            use Prefix::{Historically, Once, Previous};
            turns += usize::from(matches!(
                part,
                Formula::Prefix(Once | Historically | Previous, _, _)
                    | Formula::Infix(Infix::Since, ..)
            ));
        });
        let messages = [trace, &rest.stem, &rest.cycle.repeat(turns)].concat();
        Self {
            back_to: Some(messages.len() - rest.cycle.len()),
            messages,
            universe,
        }
    }

    pub(crate) fn holds(&self, formula: &Formula, now: usize, binding: &Binding) -> bool {
        self.meets(formula, now, None, binding)
    }

    fn meets(&self, formula: &Formula, now: usize, fact: Option<&Fact>, binding: &Binding) -> bool {
        let here = |part: &Formula| self.meets(part, now, fact, binding);
        let at = |part: &Formula, then: usize| self.meets(part, then, fact, binding);
        let Message { stamp, facts } = self.messages[now];
        match formula {
            Formula::Const(truth) => *truth,
            Formula::Compare(relation, left, right) => {
                let sides =
                    value(left, fact, stamp, binding).zip(value(right, fact, stamp, binding));
                sides.is_some_and(|(left, right)| relation.accepts(left.cmp(&right)))
            }
            Formula::Event(event, condition) => facts.iter().any(|fact| {
                fact.event == *event && self.meets(condition, now, Some(fact), binding)
            }),
            Formula::Not(part) => !here(part),
            Formula::And(parts) => parts.iter().all(here),
            Formula::Or(parts) => parts.iter().any(here),
            Formula::Iff(left, right) => here(left) == here(right),
            Formula::Exists(var, body) => (self.universe)(var.ty)
                .into_iter()
                .any(|value| self.meets(body, now, fact, &with(binding, *var, value))),
            Formula::Prefix(prefix, _, part) => match prefix {
                Prefix::Next => self.after(now).is_some_and(|then| at(part, then)),
                Prefix::WeakNext => self.after(now).is_none_or(|then| at(part, then)),
                Prefix::Previous => now > 0 && at(part, now - 1),
                Prefix::Eventually => self.future(now).any(|then| at(part, then)),
                Prefix::Always => self.future(now).all(|then| at(part, then)),
                Prefix::Once => (0..=now).any(|then| at(part, then)),
                Prefix::Historically => (0..=now).all(|then| at(part, then)),
            },
            Formula::Infix(Infix::Since, _, left, right) => (0..=now)
                .any(|then| at(right, then) && (then + 1..=now).all(|between| at(left, between))),
            Formula::Infix(infix, _, left, right) => {
                let decisive = self
                    .future(now)
                    .find(|then| at(right, *then) || !at(left, *then));
                decisive.map_or(*infix == Infix::Unless, |then| at(right, then))
            }
        }
    }

    fn after(&self, now: usize) -> Option<usize> {
        Some(now + 1)
            .filter(|then| *then < self.messages.len())
            .or(self.back_to)
    }

    /// This position and every later one, each once.
    fn future(&self, now: usize) -> impl Iterator<Item = usize> {
        (now..self.messages.len()).chain(self.back_to.unwrap_or(now)..now)
    }
}

fn value(term: &Term, fact: Option<&Fact>, stamp: &Stamp, binding: &Binding) -> Option<Value> {
    match term {
        Term::Const(value) => Some(value.clone()),
        Term::Var(var) => binding
            .iter()
            .find(|(bound, _)| bound == var)
            .map(|(_, value)| value.clone()),
        Term::Aggregate(_) => None,
        Term::Field(field) => field.of(fact?, stamp),
        Term::Apply(operation, left, right) => {
            let (left, right) = (
                value(left, fact, stamp, binding)?,
                value(right, fact, stamp, binding)?,
            );
            Some(Value::Number(
                operation.apply(left.as_number()?, right.as_number()?),
            ))
        }
    }
}

fn with(binding: &Binding, var: Var, value: Value) -> Binding {
    binding.iter().cloned().chain([(var, value)]).collect()
}
