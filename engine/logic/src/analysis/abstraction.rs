//! Takes windows, aggregates and quantifiers around temporal operators out of a formula.
//!
//! What is taken out becomes an event of its own, an *oracle*, which any message may carry.

use std::collections::HashMap;

use super::Prover;
use super::rewrite::{both, either, infix, map_leaves, map_parts, occurs, prefix};
use super::world::FIRST_UNUSED;
use crate::constraint::Scene;
use crate::data::Window;
use crate::formula::{Aggregate, Formula, Function, Infix, Prefix, Relation, Term, Var};
use crate::{EventType, Rule, Type, Value};

/// Comparisons of aggregates that are tried against each other.
const MAX_COMPARISONS: usize = 6;

#[derive(Clone, Copy, Eq, PartialEq)]
pub(super) enum Purpose {
    /// For each run and binding, some choice of the oracles gives the formula's own truth.
    Proof,
    /// The same, for runs in which no deadline passes.
    NoDeadlines,
    /// Keeps only what can outlive a window.
    Memory,
    /// Reads well: a deadline is an event.
    Drawing,
}

/// Whether an abstraction leaves it as it is.
pub(super) fn is_plain(formula: &Formula) -> bool {
    !formula.contains(|part| match part {
        Formula::Exists(_, body) => body.temporal_operators() > 0,
        _ => !part.aggregates().is_empty() || part.has_window(),
    })
}

pub(super) fn has_deadline(formula: &Formula) -> bool {
    formula.contains(|part| matches!(part.timing(), Some((window, true)) if window.upper.is_some()))
}

/// A formula that implies this one, or follows from it if not `is_positive`. Time passes every
/// bound, so what happens again and again also happens after any delay.
pub(super) fn without_delays(formula: &Formula, is_positive: bool) -> Formula {
    use Prefix::{Always, Eventually};
    let (wait, dual) = match is_positive {
        true => (Eventually, Always),
        false => (Always, Eventually),
    };
    match formula {
        Formula::Prefix(operator, window, part)
            if *operator == wait && window.lower > 0 && window.upper.is_none() =>
        {
            prefix(dual, prefix(wait, without_delays(part, is_positive)))
        }
        Formula::Not(_) => map_parts(formula, &mut |part| without_delays(part, !is_positive)),
        Formula::Iff(..) | Formula::Exists(..) => formula.clone(),
        _ => map_parts(formula, &mut |part| without_delays(part, is_positive)),
    }
}

pub(super) struct Abstractor<'a, 'b> {
    prover: &'a mut Prover<'b>,
    rule: &'a Rule,
    purpose: Purpose,
    oracles: HashMap<Formula, Formula>,
    comparisons: Vec<(Formula, Formula)>,
}

pub(super) fn abstracted(prover: &mut Prover<'_>, rule: &Rule, purpose: Purpose) -> Formula {
    Abstractor::new(prover, rule, purpose).part(&rule.program.formula)
}

impl<'a, 'b> Abstractor<'a, 'b> {
    pub(super) fn new(prover: &'a mut Prover<'b>, rule: &'a Rule, purpose: Purpose) -> Self {
        Self {
            prover,
            rule,
            purpose,
            oracles: HashMap::new(),
            comparisons: Vec::new(),
        }
    }

    pub(super) fn part(&mut self, formula: &Formula) -> Formula {
        if is_plain(formula) {
            return formula.clone();
        }
        match formula {
            Formula::Exists(_, body) if self.purpose == Purpose::Memory => self.part(body),
            Formula::Exists(..) => self.oracle(formula),
            Formula::Event(event, _) => both(occurs(*event), self.oracle(formula)),
            Formula::Compare(..) => {
                let entry = (formula.clone(), self.oracle(formula));
                if self.comparisons.len() < MAX_COMPARISONS && !self.comparisons.contains(&entry) {
                    self.comparisons.push(entry.clone());
                }
                entry.1
            }
            _ => match formula.timing() {
                Some((window, ahead)) if window != Window::ALL => {
                    self.timed(formula, window, ahead)
                }
                _ => map_parts(formula, &mut |part| self.part(part)),
            },
        }
    }

    fn timed(&mut self, formula: &Formula, window: Window, looks_ahead: bool) -> Formula {
        use Prefix::{Always, Eventually, Historically, Next, Once, Previous, WeakNext};
        // Each of the others is `left until right` or `left since right`, or the negation of one.
        let (left, right, is_negated) = match formula {
            Formula::Prefix(operator @ (Next | WeakNext | Previous), _, part) => {
                return self.step(*operator, window, part);
            }
            Formula::Prefix(Eventually | Once, _, part) => {
                (Formula::Const(true), self.part(part), false)
            }
            Formula::Prefix(Always | Historically, _, part) => {
                (Formula::Const(true), self.part(part).negated(), true)
            }
            Formula::Infix(Infix::Until | Infix::Since, _, left, right) => {
                (self.part(left), self.part(right), false)
            }
            Formula::Infix(Infix::Unless, _, left, right) if window.lower == 0 => {
                let (left, right) = (self.part(left), self.part(right));
                (right.clone().negated(), either(left, right).negated(), true)
            }
            _ => return self.oracle(formula),
        };
        let operator = if looks_ahead {
            Infix::Until
        } else {
            Infix::Since
        };
        let signed = |it: Formula| if is_negated { it.negated() } else { it };
        let closes = window.upper.is_some();
        signed(match self.purpose {
            Purpose::Memory if closes => either(both(left, self.oracle(formula)), right),
            Purpose::Memory => infix(operator, left, right),
            Purpose::NoDeadlines if looks_ahead && !is_negated => infix(operator, left, right),
            Purpose::Drawing if looks_ahead && window.lower == 0 => {
                let open = self.named(format!("{window} is over")).negated();
                let later = infix(
                    operator,
                    both(open.clone(), left.clone()),
                    both(open, right.clone()),
                );
                either(right, both(left, prefix(Next, later)))
            }
            Purpose::Drawing => signed(self.oracle(formula)),
            Purpose::Proof | Purpose::NoDeadlines => {
                let at_once = if window.lower == 0 {
                    right.clone()
                } else {
                    Formula::Const(false)
                };
                let in_time = signed(self.oracle(formula));
                either(at_once, both(in_time, infix(operator, left, right)))
            }
        })
    }

    fn step(&mut self, operator: Prefix, window: Window, part: &Formula) -> Formula {
        let part = self.part(part);
        let is_never_late = self.purpose == Purpose::NoDeadlines && operator == Prefix::Next;
        if self.purpose == Purpose::Memory || (is_never_late && window.lower == 0) {
            return prefix(operator, part);
        }
        let in_time = self.named(format!("gap in {window}"));
        match operator {
            Prefix::Previous => both(in_time, prefix(operator, part)),
            Prefix::WeakNext => prefix(operator, either(in_time.negated(), part)),
            _ => prefix(operator, both(in_time, part)),
        }
    }

    /// Stands for the truth of `formula`.
    fn oracle(&mut self, formula: &Formula) -> Formula {
        let name = self.rule.program.printer.formula(formula, None);
        self.event(formula.clone(), name)
    }

    fn named(&mut self, name: String) -> Formula {
        let text = Term::Const(Value::from(&*name));
        self.event(Formula::Compare(Relation::Equal, text.clone(), text), name)
    }

    fn event(&mut self, key: Formula, name: String) -> Formula {
        let (fields, filter) = (Vec::new(), None);
        let fresh = || {
            occurs(self.prover.schema.add(EventType {
                name,
                fields,
                filter,
            }))
        };
        self.oracles.entry(key).or_insert_with(fresh).clone()
    }

    /// Rules out the truths that one comparison of aggregates, or two together, cannot have.
    pub(super) fn given(mut self) -> Formula {
        let signed = |(comparison, oracle): (Formula, Formula)| {
            [
                (comparison.clone(), oracle.clone()),
                (comparison.negated(), oracle.negated()),
            ]
        };
        let comparisons = std::mem::take(&mut self.comparisons);
        let literals: Vec<_> = comparisons.into_iter().flat_map(signed).collect();
        let mut given = Vec::new();
        for (index, (first, first_oracle)) in literals.iter().enumerate() {
            for (second, second_oracle) in &literals[index..] {
                if self.is_impossible(&both(first.clone(), second.clone())) {
                    given.push(both(first_oracle.clone(), second_oracle.clone()).negated());
                }
            }
        }
        Formula::And(given)
    }

    fn is_impossible(&mut self, comparisons: &Formula) -> bool {
        let (mut aggregates, mut facts) = (Vec::new(), Vec::new());
        let open = with_unknowns(comparisons, &mut aggregates, &mut facts);
        facts.push(open);
        if self.prover.failures >= super::MAX_FAILURES {
            return false;
        }
        self.prover.exact.renew();
        let question = Scene::EMPTY.instantiate(&Formula::And(facts));
        let answer = self.prover.exact.is_possible(&question);
        self.prover.settle(answer, &mut true) == Some(false)
    }
}

/// Puts a variable in the place of each aggregate, and adds to `facts` what is known of it.
fn with_unknowns(
    formula: &Formula,
    known: &mut Vec<Aggregate>,
    facts: &mut Vec<Formula>,
) -> Formula {
    if !matches!(formula, Formula::Compare(..)) {
        return map_parts(formula, &mut |part| with_unknowns(part, known, facts));
    }
    let mut parts = Vec::new();
    let comparison = map_leaves(formula, &mut |leaf| {
        let Term::Aggregate(aggregate) = leaf else {
            return leaf.clone();
        };
        let index = known
            .iter()
            .position(|it| *it == **aggregate)
            .unwrap_or_else(|| {
                known.push((**aggregate).clone());
                known.len() - 1
            });
        let unknown = |offset, ty| {
            Term::Var(Var {
                id: FIRST_UNUSED + 2 * index + offset,
                ty,
            })
        };
        let value = unknown(0, aggregate.ty);
        match aggregate.function {
            Function::Sum => {}
            Function::Count => {
                let zero = Term::Const(Value::from(0));
                facts.push(Formula::Compare(
                    Relation::GreaterOrEqual,
                    value.clone(),
                    zero,
                ));
            }
            // With no fact there is no value, and the comparison is false.
            _ => {
                let yes = Term::Const(Value::Bool(true));
                parts.push(Formula::Compare(
                    Relation::Equal,
                    unknown(1, Type::Bool),
                    yes,
                ));
            }
        }
        value
    });
    parts.push(comparison);
    Formula::And(parts)
}
