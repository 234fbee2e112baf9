//! Compiles what has a numeric value. Sums with whole factors stay exact; the rest are curves.

use std::sync::Arc;

use interlock_spec::suggest;

use super::{Form, Meaning, Mistake, Reach, Scope, Syntax};
use crate::curve::{Binary, Curve, UNDEFINED, Unary};
use crate::expression::{Linear, NOW, Term};
use crate::number::{Fixed, LIMIT, ONE};

/// Keeps each sum, and the difference of two, within an `i64`.
const MAX_WEIGHT: i64 = 2000;
const FUNCTIONS: [&str; 7] = ["abs", "exp", "floor", "ln", "max", "min", "sqrt"];

type Draft = Curve<Linear>;

/// Compiles `count`, `sum` or `avg`, where they may stand.
pub(super) type Aggregator<'a> = dyn FnMut(&Syntax<'_>) -> Result<Linear, Mistake> + 'a;

pub(super) fn is_aggregate(form: &Form<'_>) -> bool {
    matches!(form, Form::Apply("count" | "sum" | "avg", ..))
}

impl Scope<'_> {
    pub(crate) fn number(&self, syntax: &Syntax<'_>) -> Result<Linear, Mistake> {
        self.number_with(syntax, &mut |it| {
            Err(it.mistake("this looks along a run, which only a property or a cost can do"))
        })
    }

    pub(crate) fn constant(&self, syntax: &Syntax<'_>) -> Result<Fixed, Mistake> {
        Ok(Fixed(
            self.narrowed(Reach::Constants).number(syntax)?.constant,
        ))
    }

    pub(super) fn number_with(
        &self,
        syntax: &Syntax<'_>,
        aggregator: &mut Aggregator<'_>,
    ) -> Result<Linear, Mistake> {
        match finish(self.draft(syntax, aggregator)?) {
            Some(sum) if sum.weight() > MAX_WEIGHT => Err(syntax
                .mistake("this is too large an expression")
                .hint("name a part as a variable")),
            Some(sum) if sum.as_constant().is_none_or(|it| it.abs() <= LIMIT) => Ok(sum),
            _ => Err(syntax.mistake("this is no number, or is beyond a billion")),
        }
    }

    fn draft(
        &self,
        syntax: &Syntax<'_>,
        aggregator: &mut Aggregator<'_>,
    ) -> Result<Draft, Mistake> {
        let (operator, parts) = match &syntax.form {
            Form::Number(value) => return Ok(Curve::Leaf(Linear::constant(value.0))),
            Form::Name(name) => return self.named(name, syntax).map(Curve::Leaf),
            form if is_aggregate(form) => return aggregator(syntax).map(Curve::Leaf),
            Form::Apply(operator, Some(_), _) if FUNCTIONS.contains(operator) => {
                return Err(syntax.mistake(format!("`{operator}` takes no window")));
            }
            Form::Apply(operator, _, parts) => (*operator, parts),
        };
        let mut part = |index: usize| self.draft(&parts[index], aggregator);
        let unary = |function, part| Curve::Unary(function, Box::new(part));
        let negated = |part| combine(Binary::Subtract, Curve::Leaf(Linear::default()), part);
        let function = match (operator, parts.len()) {
            ("-", 1) => return Ok(negated(part(0)?)),
            ("exp", 1) => return Ok(unary(Unary::Exp, part(0)?)),
            ("ln", 1) => return Ok(unary(Unary::Ln, part(0)?)),
            ("sqrt", 1) => return Ok(unary(Unary::Sqrt, part(0)?)),
            ("floor", 1) => return Ok(unary(Unary::Floor, part(0)?)),
            ("abs", 1) => {
                let inner = Curve::Leaf(self.number_with(&parts[0], aggregator)?);
                return Ok(combine(Binary::Max, inner.clone(), negated(inner)));
            }
            ("+", 2) => Binary::Add,
            ("-", 2) => Binary::Subtract,
            ("*", 2) => Binary::Multiply,
            ("/", 2) => Binary::Divide,
            ("^", 2) => Binary::Power,
            ("min", 2) => Binary::Min,
            ("max", 2) => Binary::Max,
            _ => return Err(not_numeric(operator, syntax)),
        };
        Ok(combine(function, part(0)?, part(1)?))
    }

    fn named(&self, name: &str, at: &Syntax<'_>) -> Result<Linear, Mistake> {
        match self.meaning(name, at)? {
            Meaning::Constant(value) => Ok(value.clone()),
            Meaning::Parameter(slot) | Meaning::Variable(slot) => Ok(Linear::slot(*slot)),
            Meaning::Clock(slot) => Ok(Linear::slot(NOW).plus(-1, Linear::slot(*slot))),
            other => Err(at.mistake(format!(
                "`{name}` is {}, and a number is needed",
                other.noun()
            ))),
        }
    }
}

fn not_numeric(operator: &str, syntax: &Syntax<'_>) -> Mistake {
    match operator {
        "min" | "max" => syntax.mistake(format!("`{operator}` takes two numbers")),
        _ if FUNCTIONS.contains(&operator) => {
            syntax.mistake(format!("`{operator}` takes one number"))
        }
        _ if super::is_keyword(operator) => syntax.mistake(format!(
            "a number is needed here, and `{operator}` gives none"
        )),
        _ => syntax
            .mistake(format!("unknown function `{operator}`"))
            .hint(suggest(operator, FUNCTIONS)),
    }
}

fn combine(function: Binary, left: Draft, right: Draft) -> Draft {
    if let (Curve::Leaf(left), Curve::Leaf(right)) = (&left, &right)
        && let Some(sum) = exactly(function, left.clone(), right.clone())
        && sum.weight() <= MAX_WEIGHT
    {
        return Curve::Leaf(sum);
    }
    Curve::Binary(function, Box::new([left, right]))
}

fn exactly(function: Binary, left: Linear, right: Linear) -> Option<Linear> {
    let scaled = |factor: &Linear, sum: &Linear| {
        let factor = factor.as_constant().filter(|it| it % ONE == 0)? / ONE;
        (factor.abs() * sum.weight() <= MAX_WEIGHT)
            .then(|| Linear::default().plus(factor, sum.clone()))
    };
    let negated = |sum| Linear::default().plus(-1, sum);
    let larger = |left: Linear, right: Linear| match (left.as_constant(), right.as_constant()) {
        (Some(left), Some(right)) => Linear::constant(left.max(right)),
        _ => Linear::of(Term::Max(Box::new([left, right]))),
    };
    match function {
        Binary::Add => Some(left.plus(1, right)),
        Binary::Subtract => Some(left.plus(-1, right)),
        Binary::Multiply => scaled(&left, &right).or_else(|| scaled(&right, &left)),
        Binary::Max => Some(larger(left, right)),
        Binary::Min => Some(negated(larger(negated(left), negated(right)))),
        Binary::Divide | Binary::Power => None,
    }
}

/// `None` if it is a constant with no value.
fn finish(draft: Draft) -> Option<Linear> {
    let curve = match draft {
        Curve::Leaf(sum) => return Some(sum),
        // What is added to a curve stays exact, so that Z3 knows it.
        Curve::Binary(function @ (Binary::Add | Binary::Subtract), parts)
            if parts
                .iter()
                .any(|it| matches!(it, Curve::Leaf(sum) if sum.weight() < MAX_WEIGHT / 100)) =>
        {
            let [left, right] = *parts;
            return exactly(function, finish(left)?, finish(right)?);
        }
        other => other,
    };
    let mut arguments = Vec::new();
    let curve = numbered(curve, &mut arguments);
    match arguments
        .iter()
        .map(Linear::as_constant)
        .collect::<Option<Vec<i64>>>()
    {
        Some(values) => Some(curve.value(&values))
            .filter(|it| *it != UNDEFINED)
            .map(Linear::constant),
        None => Some(Linear::of(Term::Curve(Arc::new(curve), arguments))),
    }
}

fn numbered(draft: Draft, arguments: &mut Vec<Linear>) -> Curve {
    match draft {
        Curve::Leaf(sum) => {
            arguments.push(sum);
            Curve::Leaf(arguments.len() - 1)
        }
        Curve::Unary(function, part) => {
            Curve::Unary(function, Box::new(numbered(*part, arguments)))
        }
        Curve::Binary(function, parts) => {
            Curve::Binary(function, Box::new(parts.map(|it| numbered(it, arguments))))
        }
    }
}
