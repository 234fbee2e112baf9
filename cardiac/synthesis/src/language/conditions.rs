//! Compiles conditions on one state, guards and updates.

use super::{Form, Meaning, Mistake, Scope, Syntax};
use crate::expression::{Condition, Linear, NOW};
use crate::network::{Guard, Update};

pub(super) fn is_comparison(operator: &str) -> bool {
    matches!(operator, "==" | "!=" | "<" | "<=" | ">" | ">=")
}

pub(super) fn compared(operator: &str, left: Linear, right: Linear) -> Condition {
    let at_least = Condition::NotNegative(left.clone().plus(-1, right.clone()));
    let at_most = Condition::NotNegative(right.plus(-1, left));
    match operator {
        ">=" => at_least,
        "<=" => at_most,
        ">" => at_most.negated(),
        "<" => at_least.negated(),
        "==" => Condition::All(vec![at_least, at_most]),
        _ => Condition::All(vec![at_least, at_most]).negated(),
    }
}

/// `and`, `or` or `implies`, from conjunction and negation.
pub(super) fn connected<T>(
    operator: &str,
    [left, right]: [T; 2],
    all: fn(Vec<T>) -> T,
    not: fn(T) -> T,
) -> T {
    match operator {
        "and" => all(vec![left, right]),
        "or" => not(all(vec![not(left), not(right)])),
        _ => not(all(vec![left, not(right)])),
    }
}

impl Scope<'_> {
    pub(crate) fn condition(&self, syntax: &Syntax<'_>) -> Result<Condition, Mistake> {
        let not_one = || {
            syntax
                .mistake("a condition is needed here")
                .hint("compare it, as in `x >= 1`")
        };
        match &syntax.form {
            Form::Name("true") => Ok(Condition::TRUE),
            Form::Name("false") => Ok(Condition::TRUE.negated()),
            Form::Name(name) => match *self.meaning(name, syntax)? {
                Meaning::Action(action) => Ok(Condition::Fired(action)),
                Meaning::Location {
                    automaton,
                    location,
                } => Ok(Condition::At {
                    automaton,
                    location,
                }),
                _ => Err(not_one()),
            },
            Form::Apply("not", _, parts) => Ok(self.condition(&parts[0])?.negated()),
            Form::Apply(operator @ ("and" | "or" | "implies"), _, parts) => {
                let sides = [self.condition(&parts[0])?, self.condition(&parts[1])?];
                Ok(connected(
                    operator,
                    sides,
                    Condition::All,
                    Condition::negated,
                ))
            }
            Form::Apply(operator, _, parts) if is_comparison(operator) => Ok(compared(
                operator,
                self.number(&parts[0])?,
                self.number(&parts[1])?,
            )),
            Form::Apply(operator @ ("always" | "eventually" | "until"), ..) => Err(syntax.mistake(
                format!("`{operator}` cannot stand in a condition on one state"),
            )),
            _ => Err(not_one()),
        }
    }

    /// Of an output, whose first date must be computed.
    pub(crate) fn guard(&self, syntax: &Syntax<'_>) -> Result<Guard, Mistake> {
        let mut guard = Guard::default();
        for part in syntax.split("and") {
            if !split(self.condition(part)?, &mut guard) {
                return Err(part.mistake("it cannot be told when this will first hold").hint(
                    "an edge with no `on` compares a clock on its own, as in `x >= 2 * P`; write an edge for each side of `or` or `!=`",
                ));
            }
        }
        Ok(guard)
    }

    pub(crate) fn updates(&self, syntax: &Syntax<'_>) -> Result<Vec<Update>, Mistake> {
        syntax
            .split(";")
            .into_iter()
            .map(|it| self.update(it))
            .collect()
    }

    fn update(&self, syntax: &Syntax<'_>) -> Result<Update, Mistake> {
        let not_one = || {
            syntax
                .mistake("an update is needed here")
                .hint("write `x := 0; y := y + 1`")
        };
        let Form::Apply(":=", _, parts) = &syntax.form else {
            return Err(not_one());
        };
        let Form::Name(name) = parts[0].form else {
            return Err(not_one());
        };
        let value = self.number(&parts[1])?;
        match *self.meaning(name, &parts[0])? {
            Meaning::Variable(slot) => Ok(Update { slot, value }),
            Meaning::Clock(slot) => Ok(Update {
                slot,
                value: Linear::slot(NOW).plus(-1, value),
            }),
            ref other => Err(parts[0]
                .mistake(format!("`{name}` is {}, which cannot be set", other.noun()))
                .hint("only variables and clocks change")),
        }
    }
}

fn reads_date(condition: &Condition) -> bool {
    let mut reads = false;
    condition.visit_slots(&mut |it| reads |= it == NOW);
    reads
}

/// False if the condition is not a bound on the date, or several.
fn split(condition: Condition, guard: &mut Guard) -> bool {
    match condition {
        _ if !reads_date(&condition) => guard.tests.push(condition),
        Condition::All(parts) => return parts.into_iter().all(|it| split(it, guard)),
        Condition::NotNegative(sum) => {
            let rate = sum.slots.iter().find(|it| it.1 == NOW).map_or(0, |it| it.0);
            let rest = sum.plus(-rate, Linear::slot(NOW));
            match rate {
                _ if reads_date(&Condition::NotNegative(rest.clone())) => return false,
                1 => guard.earliest.push(Linear::default().plus(-1, rest)),
                -1 => guard.latest.push(rest),
                _ => return false,
            }
        }
        _ => return false,
    }
    true
}
