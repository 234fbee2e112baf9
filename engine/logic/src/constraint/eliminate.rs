//! Removes a quantifier without the solver, where that is cheap and exact.

use super::linear::Linear;
use super::{Constraint, Cut};
use crate::formula::{Arithmetic, Relation, Term, Var};
use crate::{Number, Type, Value};

/// A case split that would copy more parts than this is left to the solver.
const MAX_EXPANSION: usize = 20_000;

/// Where constraints mark a variable's domain.
#[derive(Default)]
pub(crate) struct Marks {
    /// Sorted, each once, like `cuts`.
    pub keys: Vec<Value>,
    pub cuts: Vec<Cut>,
    /// It is also in a comparison that is neither a key nor a cut.
    pub tied: bool,
}

impl Marks {
    pub(crate) fn of<'a>(var: Var, constraints: impl IntoIterator<Item = &'a Constraint>) -> Self {
        let mut marks = Self::default();
        for constraint in constraints {
            constraint.walk(&mut |part| match part {
                Constraint::Is(subject, key) if *subject == var => marks.keys.push(key.clone()),
                Constraint::Below(subject, cut) if *subject == var => marks.cuts.push(cut.clone()),
                Constraint::Tie(..) => marks.tied |= part.mentions(var),
                _ => {}
            });
        }
        marks.keys.sort_unstable();
        marks.keys.dedup();
        marks.cuts.sort_unstable();
        marks.cuts.dedup();
        marks
    }

    /// A value from every stretch of the domain on which the keys and cuts agree.
    pub(super) fn samples(&self, ty: Type) -> Vec<Value> {
        if ty == Type::Bool {
            return vec![Value::Bool(false), Value::Bool(true)];
        }
        if ty == Type::String {
            let other = other_text(|text| self.keys.binary_search(text).is_ok());
            return self.keys.iter().cloned().chain([other]).collect();
        }
        let keys = self.keys.iter().filter_map(Value::as_number);
        let mut marked: Vec<&Number> = keys.chain(self.cuts.iter().map(|cut| &cut.at)).collect();
        marked.sort_unstable();
        marked.dedup();
        let mut samples = vec![
            marked
                .first()
                .map_or(Number::ZERO, |first| *first - &Number::ONE),
        ];
        for (index, &mark) in marked.iter().enumerate() {
            samples.push(mark.clone());
            samples.push(match marked.get(index + 1) {
                Some(next) if ty == Type::Decimal => mark.midpoint(next),
                _ => mark + &Number::ONE,
            });
        }
        samples.dedup();
        samples.into_iter().map(Value::Number).collect()
    }
}

/// Some text that is not `taken`.
pub(crate) fn other_text(taken: impl Fn(&Value) -> bool) -> Value {
    let mut candidates = (1_u64..).map(|number| Value::from(&*format!("other-{number}")));
    candidates
        .find(|text| !taken(text))
        .unwrap_or(Value::from(""))
}

impl Constraint {
    pub(crate) fn exists(var: Var, body: Self) -> Self {
        match body {
            _ if !body.mentions(var) => body,
            Self::Any(cases) => Self::any(cases.into_iter().map(|case| Self::exists(var, case))),
            Self::All(parts) => {
                let (inside, mut outside): (Vec<_>, Vec<_>) =
                    parts.into_iter().partition(|part| part.mentions(var));
                outside.push(Self::eliminated(var, inside));
                Self::all(outside)
            }
            _ => Self::eliminated(var, vec![body]),
        }
    }

    /// Each of `parts` mentions `var`.
    fn eliminated(var: Var, parts: Vec<Self>) -> Self {
        let alone = parts.len() == 1;
        if alone && let Some(condition) = parts.first().and_then(|only| only.divisibility(var)) {
            return condition;
        }
        let solution = parts.iter().find_map(|part| part.solved_for(var));
        let body = Self::all(parts);
        if let Some(solution) = solution {
            return body.substituted(var, &solution);
        }
        let marks = Marks::of(var, [&body]);
        let cases = if !marks.tied || var.ty == Type::Bool {
            Some(marks.samples(var.ty))
        } else {
            (body.without_keys(var) == Self::Const(false)).then_some(marks.keys)
        };
        let mut size = 0;
        body.walk(&mut |_| size += 1);
        match cases.filter(|cases| cases.len().saturating_mul(size) <= MAX_EXPANSION) {
            Some(cases) => Self::any(cases.iter().map(|value| body.pinned(var, value))),
            None => Self::Exists(var, Box::new(body)),
        }
    }

    /// The one value of `var` that meets this equation, if it is always of `var`'s type.
    fn solved_for(&self, var: Var) -> Option<Term> {
        match self {
            Self::Is(_, value) => Some(Term::Const(value.clone())),
            Self::Tie(Relation::Equal, Term::Var(a), Term::Var(b)) if a != b && a.ty == b.ty => {
                Some(Term::Var(if *a == var { *b } else { *a }))
            }
            Self::Tie(Relation::Equal, left, right) => {
                let (factor, rest) = Linear::difference(left, right)?.whole().split(var)?;
                let fits = var.ty == Type::Decimal
                    || (factor.abs() == Number::ONE && rest.has_only_ints());
                let scale = (-&Number::ONE).checked_div(&factor)?;
                fits.then(|| rest.scaled(&scale).into_term())
            }
            _ => None,
        }
    }

    /// `exists $k: t == 5 * $k` is `t mod 5 == 0`, which the solver finds much easier.
    fn divisibility(&self, var: Var) -> Option<Self> {
        let (Self::Tie(Relation::Equal, left, right), Type::Int) = (self, var.ty) else {
            return None;
        };
        let (factor, rest) = Linear::difference(left, right)?.whole().split(var)?;
        if factor.abs() == Number::ONE && rest.has_only_ints() {
            return Some(Self::Const(true));
        }
        let remainder = Term::apply(
            Arithmetic::Modulo,
            rest.into_term(),
            Term::number(factor.abs()),
        );
        Some(Self::compare(
            Relation::Equal,
            remainder,
            Term::number(Number::ZERO),
        ))
    }
}
