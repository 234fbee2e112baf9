//! Gathers what gave a formula its truth at one message, under one binding.

use super::any_value;
use crate::constraint::{Constraint, Exact, Model, Scene};
use crate::formula::{Formula, Prefix, Printer, Recall, Term, Var};
use crate::memory::Memory;
use crate::{Compared, Fact, MessageId};

const MAX_COMPARED: usize = 12;
/// When no fact meets a condition, these many show why.
const FACTS_SHOWN: usize = 3;

pub(crate) struct Evidence<'a> {
    memory: &'a Memory<'a>,
    binding: Model,
    exact: &'a mut Exact,
    /// Without one, only messages are gathered.
    printer: Option<&'a Printer>,
    pub messages: Vec<MessageId>,
    pub(super) compared: Vec<Compared>,
    /// Events of which the message has no fact.
    pub(super) missing: Vec<&'a str>,
    pub(super) looked_back: bool,
}

impl<'a> Evidence<'a> {
    pub(crate) fn new(
        memory: &'a Memory<'a>,
        binding: Model,
        exact: &'a mut Exact,
        printer: Option<&'a Printer>,
    ) -> Self {
        Self {
            memory,
            binding,
            exact,
            printer,
            messages: Vec::new(),
            compared: Vec::new(),
            missing: Vec::new(),
            looked_back: false,
        }
    }

    pub(crate) fn binds(&self, var: Var) -> bool {
        self.binding.iter().any(|(bound, _)| *bound == var)
    }

    /// `None` if only the control knows it, or the solver fails. An explanation is then poorer.
    pub(super) fn truth(&mut self, formula: &Formula, fact: Option<&'a Fact>) -> Option<bool> {
        let constraint = self.constraint(formula, fact)?;
        self.exact.is_possible(&constraint).ok()
    }

    fn constraint(&self, formula: &Formula, fact: Option<&'a Fact>) -> Option<Constraint> {
        let instantiate = || {
            self.scene(fact)
                .instantiate(formula)
                .pinned_all(&self.binding)
        };
        is_atomic(formula).then(|| self.memory.resolved(&instantiate()))
    }

    fn scene(&self, fact: Option<&'a Fact>) -> Scene<'a> {
        fact.map_or(self.memory.scene, |fact| self.memory.scene.about(fact))
    }

    pub(crate) fn gather(&mut self, formula: &Formula, fact: Option<&'a Fact>) {
        match formula {
            Formula::Const(_) => {}
            Formula::Compare(_, left, right) => {
                for side in [left, right] {
                    side.each_leaf(&mut |leaf| self.value(leaf, fact));
                }
            }
            Formula::Event(event, condition) => {
                let facts: Vec<&Fact> = self.memory.scene.facts_of(*event).collect();
                let name = self
                    .printer
                    .filter(|_| facts.is_empty())
                    .map(|printer| printer.event_name(*event));
                self.missing
                    .extend(name.filter(|name| !self.missing.contains(name)));
                match facts
                    .iter()
                    .find(|fact| self.truth(condition, Some(fact)) == Some(true))
                {
                    Some(fact) => self.gather(condition, Some(fact)),
                    None => facts
                        .iter()
                        .take(FACTS_SHOWN)
                        .for_each(|fact| self.gather(condition, Some(fact))),
                }
            }
            Formula::Not(part) => self.gather(part, fact),
            Formula::And(parts) | Formula::Or(parts) => {
                let deciding = matches!(formula, Formula::Or(_));
                match parts
                    .iter()
                    .find(|part| self.truth(part, fact) == Some(deciding))
                {
                    Some(part) => self.gather(part, fact),
                    None => parts.iter().for_each(|part| self.gather(part, fact)),
                }
            }
            Formula::Exists(var, body) => self.witness(*var, body, fact),
            Formula::Stored(store, past) => {
                let found = self
                    .memory
                    .look_up(&Recall::of(store, false), &self.binding);
                self.messages
                    .extend(found.into_iter().flat_map(|(_, because)| because));
                self.gather(past, fact);
            }
            _ if let Some(past) = formula.as_past() => {
                self.looked_back = true;
                if past.is_previous {
                    self.messages.extend(self.memory.last);
                    return;
                }
                let printer = self.printer.take();
                past.through
                    .into_iter()
                    .chain([past.target])
                    .for_each(|part| self.gather(part, fact));
                self.printer = printer;
            }
            Formula::Prefix(Prefix::Next | Prefix::WeakNext, ..) => {}
            Formula::Prefix(_, _, part) => self.gather(part, fact),
            Formula::Iff(left, right) | Formula::Infix(_, _, left, right) => {
                self.gather(left, fact);
                self.gather(right, fact);
            }
        }
    }

    /// Goes on with a value that meets the body. If there is none, any value shows why.
    fn witness(&mut self, var: Var, body: &Formula, fact: Option<&'a Fact>) {
        let model = self
            .constraint(body, fact)
            .and_then(|body| self.exact.solve(&body).ok().flatten());
        let found = model
            .into_iter()
            .flatten()
            .find(|(bound, _)| *bound == var)
            .map(|(_, value)| value);
        if let (Some(value), Some(printer)) = (&found, self.printer) {
            self.note(Compared {
                term: printer.variable(var.id).into(),
                value: Some(value.clone()),
            });
        }
        self.binding
            .push((var, found.unwrap_or_else(|| any_value(var.ty))));
        self.gather(body, fact);
        self.binding.pop();
    }

    fn value(&mut self, leaf: &Term, fact: Option<&'a Fact>) {
        let value = match (leaf, self.scene(fact).term(leaf)) {
            (Term::Field(_), Some(Term::Const(value))) => Some(value),
            (Term::Field(_), _) => None,
            (Term::Aggregate(_), Some(recall))
                if let Some((value, because)) = self.memory.look_up(&recall, &self.binding) =>
            {
                self.messages.extend(because);
                value
            }
            _ => return,
        };
        if let Some(printer) = self.printer {
            self.note(Compared {
                term: printer.term(leaf, fact.map(|fact| fact.event)),
                value,
            });
        }
    }

    fn note(&mut self, compared: Compared) {
        if self.compared.len() < MAX_COMPARED && !self.compared.contains(&compared) {
            self.compared.push(compared);
        }
    }
}

/// Every temporal operator in it is stored.
fn is_atomic(formula: &Formula) -> bool {
    match formula {
        Formula::Prefix(..) | Formula::Infix(..) => false,
        Formula::Not(part) => is_atomic(part),
        Formula::And(parts) | Formula::Or(parts) => parts.iter().all(is_atomic),
        Formula::Iff(left, right) => is_atomic(left) && is_atomic(right),
        Formula::Const(_)
        | Formula::Compare(..)
        | Formula::Event(..)
        | Formula::Exists(..)
        | Formula::Stored(..) => true,
    }
}
