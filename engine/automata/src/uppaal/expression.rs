//! Guards, invariants and constant expressions.

use super::declaration::{Meaning, Scope};
use super::tokens::Tokens;
use super::unsupported;
use crate::automaton::nanoseconds;
use crate::error::{Flaw, Mistake};
use crate::zone::{Bound, Constraint};

const DEEPEST: usize = 64;
const MOST_ALTERNATIVES: usize = 256;
/// Loosest first. `not` comes after the first three.
const LEVELS: [&[&str]; 9] = [
    &["imply"],
    &["or"],
    &["and"],
    &["||"],
    &["&&"],
    &["==", "!="],
    &["<", "<=", ">", ">="],
    &["+", "-"],
    &["*", "/", "%"],
];

/// It holds if one of its conjunctions does.
pub(super) type Condition = Vec<Vec<Constraint>>;

enum Value {
    /// One clock less another plus a number, where clock 0 is none.
    Sum(usize, usize, i64),
    Condition(Condition),
}

struct Parser<'a, 'b> {
    tokens: &'a mut Tokens,
    scope: &'a Scope<'b>,
    depth: usize,
}

pub(super) fn constant(tokens: &mut Tokens, scope: &Scope<'_>) -> Result<i64, Mistake> {
    match (Parser {
        tokens,
        scope,
        depth: 0,
    })
    .binary(0)?
    {
        Value::Sum(0, 0, number) => Ok(number),
        Value::Condition(it) if it.iter().all(Vec::is_empty) => Ok((!it.is_empty()).into()),
        _ => Err(unsupported("values that depend on a clock", &tokens.span)),
    }
}

/// A whole label. An empty one is true.
pub(super) fn condition(tokens: &mut Tokens, scope: &Scope<'_>) -> Result<Condition, Mistake> {
    let (mut parser, mut all) = (
        Parser {
            tokens,
            scope,
            depth: 0,
        },
        vec![Vec::new()],
    );
    while !parser.tokens.is_empty() {
        let next = parser.binary(0)?;
        all = parser.both(&all, &parser.truth(next)?)?;
        // Old files join the parts of a guard with commas.
        if !parser.tokens.accept(",") {
            parser.tokens.expect("")?;
        }
    }
    Ok(all)
}

impl Parser<'_, '_> {
    fn binary(&mut self, level: usize) -> Result<Value, Mistake> {
        let Some(operators) = LEVELS.get(level) else {
            return self.unary();
        };
        let mut left = self.binary(level + 1)?;
        while operators.contains(&self.tokens.peek(0)) {
            let operator = self.tokens.take();
            let right = self.binary(level + 1)?;
            left = self.apply(&operator, left, right)?;
        }
        Ok(left)
    }

    fn unary(&mut self) -> Result<Value, Mistake> {
        self.depth += 1;
        if self.depth > DEEPEST {
            return Err(Flaw::TooLarge("brackets").at(&self.tokens.span, "simplify the expression"));
        }
        let value = if self.tokens.accept("(") {
            let inner = self.binary(0)?;
            self.tokens.expect(")")?;
            inner
        } else if self.tokens.accept("-") {
            let inner = self.unary()?;
            self.apply("-", Value::Sum(0, 0, 0), inner)?
        } else if matches!(self.tokens.peek(0), "!" | "not") {
            let level = if self.tokens.take() == "not" {
                3
            } else {
                LEVELS.len()
            };
            let inner = self.binary(level)?;
            Value::Condition(self.negated(&self.truth(inner)?)?)
        } else {
            self.atom()?
        };
        self.depth -= 1;
        let feature = match self.tokens.peek(0) {
            "'" => "clock rates",
            "?" => "conditional expressions",
            "&" | "|" | "^" => "operations on bits",
            _ => return Ok(value),
        };
        self.tokens.take();
        Err(unsupported(feature, &self.tokens.span))
    }

    fn atom(&mut self) -> Result<Value, Mistake> {
        let token = self.tokens.peek(0);
        if matches!(token, "true" | "false") {
            return Ok(Value::Sum(0, 0, (self.tokens.take() == "true").into()));
        } else if token.starts_with(|it: char| it.is_ascii_digit()) {
            let digits = self.tokens.take();
            return match digits.parse() {
                Ok(number) => Ok(Value::Sum(0, 0, number)),
                Err(_) if digits.contains('.') => {
                    Err(unsupported("floating-point numbers", &self.tokens.span))
                }
                Err(_) => Err(self.invalid("this is not a whole number, or is too large")),
            };
        }
        match self.scope.take(self.tokens, "clock or constant")? {
            (_, Meaning::Clock(clock)) => Ok(Value::Sum(*clock, 0, 0)),
            (_, Meaning::Constant(number)) => Ok(Value::Sum(0, 0, *number)),
            (name, _) => Err(self.invalid(&format!("`{name}` is neither a clock nor a constant"))),
        }
    }

    fn apply(&self, operator: &str, left: Value, right: Value) -> Result<Value, Mistake> {
        Ok(Value::Condition(match operator {
            "and" | "&&" => self.both(&self.truth(left)?, &self.truth(right)?)?,
            "or" | "||" => self.bounded([self.truth(left)?, self.truth(right)?].concat())?,
            "imply" => {
                self.bounded([self.negated(&self.truth(left)?)?, self.truth(right)?].concat())?
            }
            "+" | "-" | "*" | "/" | "%" => {
                let (clock, other, number) = self.arithmetic(operator, left, right)?;
                return Ok(Value::Sum(clock, other, number));
            }
            _ => self.comparison(operator, self.arithmetic("-", left, right)?)?,
        }))
    }

    fn arithmetic(
        &self,
        operator: &str,
        left: Value,
        right: Value,
    ) -> Result<(usize, usize, i64), Mistake> {
        let (Value::Sum(clock, other, one), Value::Sum(plus, minus, two)) = (left, right) else {
            return Err(self.invalid("this needs numbers on both sides"));
        };
        let (plus, minus) = if operator == "-" {
            (minus, plus)
        } else {
            (plus, minus)
        };
        let number = match operator {
            "+" | "-" if clock.min(plus) > 0 || other.min(minus) > 0 => {
                return Err(unsupported("sums of clocks", &self.tokens.span));
            }
            "+" => one.checked_add(two),
            "-" => one.checked_sub(two),
            _ if clock + other + plus + minus > 0 => {
                return Err(unsupported("multiples of clocks", &self.tokens.span));
            }
            "*" => one.checked_mul(two),
            "/" => one.checked_div(two),
            _ => one.checked_rem(two),
        };
        let number = number.ok_or_else(|| self.invalid("this divides by zero, or is too large"))?;
        Ok((clock + plus, other + minus, number))
    }

    /// Of a sum with zero.
    fn comparison(
        &self,
        operator: &str,
        (clock, other, number): (usize, usize, i64),
    ) -> Result<Condition, Mistake> {
        let limit = match clock == other {
            true => -number.signum(),
            false => -nanoseconds(number, self.scope.settings.unit, &self.tokens.span)?,
        };
        let [below, at_most] = [Bound::below(limit), Bound::at_most(limit)]
            .map(|it| Constraint::new(clock, other, it));
        let mut condition = match operator {
            "<" => vec![vec![below]],
            "<=" => vec![vec![at_most]],
            ">" => vec![vec![at_most.negated()]],
            ">=" => vec![vec![below.negated()]],
            "==" => vec![vec![at_most, below.negated()]],
            _ => vec![vec![below], vec![at_most.negated()]],
        };
        if clock == other {
            condition.retain(|all| all.iter().all(|it| it.bound.allows(0)));
            condition.iter_mut().for_each(Vec::clear);
        }
        Ok(condition)
    }

    fn truth(&self, value: Value) -> Result<Condition, Mistake> {
        match value {
            Value::Condition(condition) => Ok(condition),
            Value::Sum(0, 0, number) => Ok(vec![Vec::new(); usize::from(number != 0)]),
            Value::Sum(..) => Err(self.invalid("a clock must be compared with something")),
        }
    }

    fn both(&self, left: &Condition, right: &Condition) -> Result<Condition, Mistake> {
        let pairs = left
            .iter()
            .flat_map(|one| right.iter().map(|other| [&one[..], other].concat()));
        self.bounded(pairs.take(MOST_ALTERNATIVES + 1).collect())
    }

    fn negated(&self, condition: &Condition) -> Result<Condition, Mistake> {
        condition.iter().try_fold(vec![Vec::new()], |all, one| {
            self.both(&all, &one.iter().map(|it| vec![it.negated()]).collect())
        })
    }

    fn bounded(&self, condition: Condition) -> Result<Condition, Mistake> {
        let is_long = |it: &Vec<Constraint>| it.len() > 4 * MOST_ALTERNATIVES;
        match condition.len() > MOST_ALTERNATIVES || condition.iter().any(is_long) {
            true => Err(Flaw::TooLarge("comparisons").at(&self.tokens.span, "simplify the guard")),
            false => Ok(condition),
        }
    }

    fn invalid(&self, why: &str) -> Mistake {
        Flaw::invalid(why).at(
            &self.tokens.span,
            "a guard looks like `x <= 5 && x - y > N`",
        )
    }
}
