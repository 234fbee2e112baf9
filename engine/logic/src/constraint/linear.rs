//! Linear forms: a constant plus multiples of variables.

use super::Constraint;
use crate::formula::{Arithmetic, Relation, Term, Var};
use crate::{Number, Type, Value};

pub(super) struct Linear {
    /// No factor is zero.
    factors: Vec<(Var, Number)>,
    constant: Number,
}

impl Linear {
    /// `left - right`, if that is linear.
    pub(super) fn difference(left: &Term, right: &Term) -> Option<Self> {
        let mut sum = Self {
            factors: Vec::new(),
            constant: Number::ZERO,
        };
        sum.add(left, &Number::ONE)?;
        sum.add(right, &-&Number::ONE)?;
        sum.factors.retain(|(_, factor)| !factor.is_zero());
        Some(sum)
    }

    fn add(&mut self, term: &Term, scale: &Number) -> Option<()> {
        match term {
            Term::Const(value) => self.constant = &self.constant + &(scale * value.as_number()?),
            Term::Var(var) if var.ty.is_numeric() => {
                match self.factors.iter_mut().find(|(known, _)| known == var) {
                    Some((_, factor)) => *factor = &*factor + scale,
                    None => self.factors.push((*var, scale.clone())),
                }
            }
            Term::Var(_) | Term::Field(_) | Term::Aggregate(_) | Term::Recall(_) => return None,
            Term::Apply(operation, left, right) => match (operation, &**left, &**right) {
                (Arithmetic::Add, ..) => self.add(left, scale).and(self.add(right, scale))?,
                (Arithmetic::Subtract, ..) => {
                    self.add(left, scale).and(self.add(right, &-scale))?
                }
                (Arithmetic::Multiply, Term::Const(factor), other)
                | (Arithmetic::Multiply, other, Term::Const(factor)) => {
                    self.add(other, &(scale * factor.as_number()?))?;
                }
                _ => return None,
            },
        }
        Some(())
    }

    /// `self relation 0` as a constant, key or cut, if it has one variable at most.
    pub(super) fn as_simple_bound(&self, relation: Relation) -> Option<Constraint> {
        match self.factors.as_slice() {
            [] => Some(Constraint::Const(
                relation.accepts(self.constant.cmp(&Number::ZERO)),
            )),
            [(var, factor)] => {
                let root = (-&self.constant).checked_div(factor)?;
                let relation = if factor.is_negative() {
                    relation.mirrored()
                } else {
                    relation
                };
                Some(Constraint::bound(*var, relation, Value::Number(root)))
            }
            _ => None,
        }
    }

    /// Scaled so that all its numbers are whole, which keeps its sign.
    pub(super) fn whole(mut self) -> Self {
        for index in 0..self.factors.len() {
            let scale = self.factors[index].1.denominator();
            self = self.scaled(&scale);
        }
        let scale = self.constant.denominator();
        self.scaled(&scale)
    }

    pub(super) fn scaled(mut self, scale: &Number) -> Self {
        self.constant = &self.constant * scale;
        for (_, factor) in &mut self.factors {
            *factor = &*factor * scale;
        }
        self
    }

    /// The factor of `var`, and the rest.
    pub(super) fn split(mut self, var: Var) -> Option<(Number, Self)> {
        let place = self.factors.iter().position(|(known, _)| *known == var)?;
        Some((self.factors.remove(place).1, self))
    }

    pub(super) fn has_only_ints(&self) -> bool {
        self.factors.iter().all(|(var, _)| var.ty == Type::Int)
    }

    pub(super) fn into_term(self) -> Term {
        let start = Term::number(self.constant);
        self.factors.into_iter().fold(start, |sum, (var, factor)| {
            let multiple = Term::apply(Arithmetic::Multiply, Term::number(factor), Term::Var(var));
            Term::apply(Arithmetic::Add, sum, multiple)
        })
    }
}
