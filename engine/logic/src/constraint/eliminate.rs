//! Removes a quantifier without the solver, where that is cheap and exact.

use super::linear::Linear;
use super::{Constraint, Cut};
use crate::formula::{Arithmetic, Relation, Term, Var};
use crate::{Number, Type, Value};

/// A case split that would copy more parts than this is left to the solver.
const MAX_EXPANSION: usize = 20_000;
/// So small a body is split however many keys the memory has.
const SMALL_BODY: usize = 200;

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
        constraints
            .into_iter()
            .for_each(|constraint| marks.gather(var, constraint));
        marks.keys.sort_unstable();
        marks.keys.dedup();
        marks.cuts.sort_unstable();
        marks.cuts.dedup();
        marks
    }

    fn gather(&mut self, var: Var, constraint: &Constraint) {
        constraint.walk(&mut |part| match part {
            Constraint::Is(subject, key) if *subject == var => self.keys.push(key.clone()),
            Constraint::Below(subject, cut) if *subject == var => self.cuts.push(cut.clone()),
            Constraint::Tie(..) => self.tied |= part.mentions(var),
            Constraint::Switch(switch) if switch.vars.contains(&var) => {
                if switch.var == var {
                    self.keys.extend(switch.cases.keys().cloned());
                } else {
                    switch
                        .cases
                        .values()
                        .for_each(|case| self.gather(var, case));
                }
                self.gather(var, &switch.otherwise);
            }
            _ => {}
        });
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
        // Memory is looked up by values, so it must be read before a term takes a variable's place.
        let recalls = parts.iter().any(|part| !part.recalls().is_empty());
        let solutions = parts.iter().filter_map(|part| part.solved_for(var));
        let solution = solutions.min_by_key(|term| !matches!(term, Term::Const(_)));
        let body = Self::all(parts);
        if let Some(solution) = solution.filter(|term| !recalls || matches!(term, Term::Const(_))) {
            return body.substituted(var, &solution);
        }
        if let Some(outer) = body.switch_around(var) {
            let keys = Marks::of(outer, [&body]).keys.into_iter();
            let cases = keys.map(|key| (key.clone(), Self::exists(var, body.pinned(outer, &key))));
            return Self::switch(outer, cases, Self::exists(var, body.without_keys(outer)));
        }
        let marks = Marks::of(var, [&body]);
        let cases = if !marks.tied || var.ty == Type::Bool {
            Some(marks.samples(var.ty))
        } else {
            (body.without_keys(var) == Self::Const(false)).then_some(marks.keys)
        };
        let mut size = 0;
        body.walk(&mut |_| size += 1);
        match cases
            .filter(|cases| size <= SMALL_BODY || cases.len().saturating_mul(size) <= MAX_EXPANSION)
        {
            Some(cases) => Self::any(cases.iter().map(|value| body.pinned(var, value))),
            None => Self::Exists(var, Box::new(body)),
        }
    }

    /// A variable on which a switch has cases that mention `var`. Splitting on that one first
    /// reads each case once.
    fn switch_around(&self, var: Var) -> Option<Var> {
        let mut found = None;
        self.walk(&mut |part| {
            if let Self::Switch(switch) = part
                && switch.var != var
                && switch.vars.contains(&var)
            {
                found.get_or_insert(switch.var);
            }
        });
        found.filter(|outer| self.free_vars().contains(outer))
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
