//! Numbers and strings. The rule language has no `if`, so a term is a list of cases.

use interlock_logic::{Type, Value};

use super::{Lowering, MAX_BYTES, at_least, exactly};
use crate::constant::quoted;
use crate::tdl::ast::{Expr, Node, Operator, Path, too_large, type_of};
use crate::tdl::probe::Question;
use crate::tdl::{Parsed, mistake, unsupported};

const MAX_CASES: usize = 64;

#[derive(Clone)]
pub(super) struct Term {
    pub ty: Type,
    /// Exactly one of them applies to a message.
    pub cases: Vec<Case>,
    pub variables: Vec<(String, Type)>,
    pub is_closed: bool,
    /// In some case.
    pub has_decimal: bool,
    /// In every case.
    pub has_decimal_field: bool,
}

#[derive(Clone)]
pub(super) struct Case {
    pub conditions: Vec<String>,
    pub text: String,
}

/// How to read a path that has no cast.
#[derive(Clone, Copy)]
pub(super) struct Untyped {
    pub ty: Type,
    pub question: fn(Type) -> Question,
}

impl Untyped {
    fn required(ty: Type) -> Self {
        let question = Question::One;
        Self { ty, question }
    }
}

impl Term {
    fn plain(text: String, ty: Type) -> Self {
        let conditions = Vec::new();
        Self {
            ty,
            cases: vec![Case { conditions, text }],
            variables: Vec::new(),
            is_closed: true,
            has_decimal: ty == Type::Decimal,
            has_decimal_field: false,
        }
    }

    fn literal(value: &Value) -> Self {
        let text = match value {
            Value::Text(text) => quoted(text),
            other => other.to_string(),
        };
        Self::plain(text, type_of(value))
    }

    /// Each of its cases with each of the other's.
    pub(super) fn combine(
        self,
        other: Self,
        expr: &Expr,
        write: impl Fn(&str, &str) -> String,
    ) -> Parsed<Self> {
        let pairs = self
            .cases
            .iter()
            .flat_map(|a| other.cases.iter().map(move |b| (a, b)));
        let cases = pairs.take(MAX_CASES + 1).map(|(a, b)| Case {
            conditions: [&a.conditions[..], &b.conditions].concat(),
            text: write(&a.text, &b.text),
        });
        let (cases, has_field) = (
            cases.collect(),
            self.has_decimal_field || other.has_decimal_field,
        );
        self.merged(other, cases, has_field, expr)
    }

    /// Whichever of the two applies.
    fn either(self, other: Self, expr: &Expr) -> Parsed<Self> {
        let cases = [&self.cases[..], &other.cases].concat();
        let has_field = self.has_decimal_field && other.has_decimal_field;
        self.merged(other, cases, has_field, expr)
    }

    fn merged(
        self,
        other: Self,
        cases: Vec<Case>,
        has_decimal_field: bool,
        expr: &Expr,
    ) -> Parsed<Self> {
        let texts = cases
            .iter()
            .flat_map(|case| case.conditions.iter().chain([&case.text]));
        if cases.len() > MAX_CASES || texts.map(String::len).sum::<usize>() > MAX_BYTES {
            return too_large(&expr.span);
        }
        let mut variables = [self.variables, other.variables].concat();
        variables.sort();
        variables.dedup();
        Ok(Self {
            ty: self.ty.max(other.ty),
            cases,
            variables,
            is_closed: self.is_closed && other.is_closed,
            has_decimal: self.has_decimal || other.has_decimal,
            has_decimal_field,
        })
    }

    fn only_if(mut self, condition: &str) -> Self {
        for case in &mut self.cases {
            case.conditions.push(condition.to_owned());
        }
        self
    }
}

impl Lowering<'_> {
    pub(super) fn term(&mut self, expr: &Expr, untyped: Untyped) -> Parsed<Term> {
        let (operator, parts) = match &expr.node {
            Node::Literal(Value::Bool(_)) | Node::Variable(_, Type::Bool) => {
                return not_a_term(expr);
            }
            Node::Literal(value) => return Ok(Term::literal(value)),
            Node::Variable(name, ty) => {
                let name = self.variable(expr, name, *ty)?;
                return Ok(Term {
                    variables: vec![(name.clone(), *ty)],
                    is_closed: false,
                    ..Term::plain(name, *ty)
                });
            }
            Node::Path(path) => {
                return self.field(expr, path, untyped.ty, (untyped.question)(untyped.ty));
            }
            Node::Apply(operator, parts) => (*operator, &parts[..]),
        };
        let nodes = Vec::from_iter(parts.iter().map(|part| &part.node));
        match (operator, &nodes[..]) {
            (Operator::Count, [Node::Path(path)]) => {
                self.field(expr, path, Type::Int, Question::Count)
            }
            (Operator::Text, [Node::Path(path)]) => {
                self.field(expr, path, Type::String, Question::Text)
            }
            (Operator::Normalized, [Node::Path(path)]) => {
                self.field(expr, path, Type::String, Question::Normalized)
            }
            (Operator::Count | Operator::Text | Operator::Normalized, _) => {
                unsupported(&expr.span, "this function on anything but a path")
            }
            (Operator::Cast(ty), _) if ty != Type::Bool => {
                self.cast(expr, ty, &exactly::<1>(expr, parts)?[0])
            }
            (Operator::If, _) => self.conditional(expr, exactly(expr, parts)?, untyped),
            (Operator::Arithmetic("-"), [_]) => {
                let zero = Term::literal(&0.into());
                zero.combine(self.number(&parts[0])?, expr, |a, b| format!("({a} - {b})"))
            }
            (Operator::Arithmetic(sign), _) => {
                self.fold(expr, parts, |a, b| format!("({a} {sign} {b})"))
            }
            (Operator::Extreme(name), _) => {
                self.fold(expr, parts, |a, b| format!("{name}({a}, {b})"))
            }
            (Operator::Abs, _) => {
                let (number, zero) = (
                    self.number(&exactly::<1>(expr, parts)?[0])?,
                    Term::literal(&0.into()),
                );
                number.combine(zero, expr, |a, zero| format!("max({a}, {zero} - {a})"))
            }
            (Operator::Remainder, [_, Node::Literal(_)]) => self.fold(expr, parts, |a, b| {
                format!("(max({a}, 0) mod {b} - max(0 - {a}, 0) mod {b})")
            }),
            (Operator::Remainder, _) => unsupported(&expr.span, "`mod` by anything but a literal"),
            (Operator::Sequence, _) => unsupported(&expr.span, "a sequence in place of one value"),
            _ => not_a_term(expr),
        }
    }

    fn field(&mut self, expr: &Expr, path: &Path, ty: Type, question: Question) -> Parsed<Term> {
        Ok(Term {
            has_decimal_field: ty == Type::Decimal,
            ..Term::plain(self.probe(expr, path, question)?, ty)
        })
    }

    fn number(&mut self, expr: &Expr) -> Parsed<Term> {
        let term = self.term(expr, Untyped::required(Type::Decimal))?;
        match term.ty {
            Type::Int | Type::Decimal => Ok(term),
            ty => mistake(
                &expr.span,
                format!("expected a number, but this is {ty}"),
                "use `xs:decimal()`",
            ),
        }
    }

    fn fold(
        &mut self,
        expr: &Expr,
        parts: &[Expr],
        write: impl Fn(&str, &str) -> String,
    ) -> Parsed<Term> {
        let mut term = self.number(&at_least(2, expr, parts)?[0])?;
        for part in &parts[1..] {
            term = term.combine(self.number(part)?, expr, &write)?;
        }
        Ok(term)
    }

    fn cast(&mut self, expr: &Expr, ty: Type, value: &Expr) -> Parsed<Term> {
        match &value.node {
            Node::Literal(Value::Text(text)) => {
                return match ty.read(text) {
                    Ok(value) => Ok(Term::literal(&value)),
                    Err(cause) => mistake(&value.span, format!("this {cause}"), "check the cast"),
                };
            }
            Node::Apply(Operator::Text | Operator::Normalized, inner) if ty != Type::String => {
                return self.cast(expr, ty, &exactly::<1>(value, inner)?[0]);
            }
            _ => {}
        }
        let term = self.term(value, Untyped::required(ty))?;
        match (term.ty, ty) {
            (from, to) if from == to => Ok(term),
            (Type::Int, Type::Decimal) => Ok(Term { ty, ..term }),
            (Type::Decimal, Type::Int) => {
                let hint = "a path in arithmetic is a decimal: cast the path itself, as in `xs:integer(//*:n) + 1`";
                mistake(
                    &expr.span,
                    "a cast from a decimal to an int is not supported",
                    hint,
                )
            }
            (from, to) => unsupported(&expr.span, &format!("a cast from {from} to {to}")),
        }
    }

    fn conditional(
        &mut self,
        expr: &Expr,
        [condition, then, otherwise]: &[Expr; 3],
        untyped: Untyped,
    ) -> Parsed<Term> {
        let holds = self.formula(condition)?;
        let fails = holds.negated();
        let then = self.assuming(&holds, |it| it.term(then, untyped))?;
        let otherwise = self.assuming(&fails, |it| it.term(otherwise, untyped))?;
        if (then.ty == Type::String) != (otherwise.ty == Type::String) {
            let message = format!("one branch is {}, and the other {}", then.ty, otherwise.ty);
            return mistake(&expr.span, message, "give both the same type");
        }
        let mut term = then
            .only_if(&holds.text)
            .either(otherwise.only_if(&fails.text), expr)?;
        term.is_closed &= holds.is_closed;
        Ok(term)
    }
}

fn not_a_term<T>(expr: &Expr) -> Parsed<T> {
    let message = "expected a number or a string, but this is true or false";
    mistake(
        &expr.span,
        message,
        "`if (...) then 1 else 0` makes a number of it",
    )
}
