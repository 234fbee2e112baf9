//! Looks into constraints, and narrows them as more is known of their variables.

use super::{Constraint, Cut};
use crate::Value;
use crate::formula::{Recall, Relation, Term, Var};

impl Constraint {
    /// With `var` set to `value`.
    pub(crate) fn pinned(&self, var: Var, value: &Value) -> Self {
        self.substituted(var, &Term::Const(value.clone()))
    }

    pub(crate) fn pinned_all(&self, binding: &[(Var, Value)]) -> Self {
        binding.iter().fold(self.clone(), |so_far, (var, value)| {
            so_far.pinned(*var, value)
        })
    }

    pub(super) fn substituted(&self, var: Var, by: &Term) -> Self {
        let replace = |term: &Term| {
            term.map(&mut |leaf| Some(if *leaf == Term::Var(var) { by } else { leaf }.clone()))
        };
        self.rewritten(Some(var), &|leaf| match leaf {
            Self::Is(subject, value) if *subject == var => Some(Self::compare(
                Relation::Equal,
                by.clone(),
                Term::Const(value.clone()),
            )),
            Self::Below(subject, cut) if *subject == var => {
                let relation = if cut.inclusive {
                    Relation::LessOrEqual
                } else {
                    Relation::Less
                };
                Some(Self::compare(
                    relation,
                    by.clone(),
                    Term::number(cut.at.clone()),
                ))
            }
            Self::Tie(relation, left, right) if leaf.mentions(var) => {
                Some(Self::compare(*relation, replace(left)?, replace(right)?))
            }
            Self::Switch(switch) if switch.var == var => Some(match by {
                Term::Const(key) => switch
                    .cases
                    .get(key)
                    .cloned()
                    .unwrap_or_else(|| switch.otherwise.substituted(var, by)),
                _ => switch.spelt_out().substituted(var, by),
            }),
            _ => None,
        })
    }

    /// For a `var` that equals none of the keys named here.
    pub(crate) fn without_keys(&self, var: Var) -> Self {
        self.rewritten(Some(var), &|leaf| match leaf {
            Self::Is(subject, _) if *subject == var => Some(Self::Const(false)),
            Self::Switch(switch) if switch.var == var => Some(switch.otherwise.without_keys(var)),
            _ => None,
        })
    }

    /// For a `var` below `upper`, with none of the cuts named here between the two.
    pub(crate) fn just_below(&self, var: Var, upper: Option<&Cut>) -> Self {
        self.rewritten(Some(var), &|leaf| match leaf {
            Self::Below(subject, cut) if *subject == var => {
                Some(Self::Const(upper.is_some_and(|upper| upper <= cut)))
            }
            _ => None,
        })
    }

    /// Replaces the comparisons for which `leaf` gives something, and simplifies. It looks into
    /// a switch only if that mentions the variable that the change is `about`.
    pub(crate) fn rewritten(
        &self,
        about: Option<Var>,
        leaf: &impl Fn(&Self) -> Option<Self>,
    ) -> Self {
        let each = |part: &Self| part.rewritten(about, leaf);
        match self {
            Self::Const(_) => self.clone(),
            Self::Is(..) | Self::Below(..) | Self::Tie(..) => {
                leaf(self).unwrap_or_else(|| self.clone())
            }
            Self::Switch(switch) if about.is_some_and(|var| switch.vars.contains(&var)) => {
                leaf(self).unwrap_or_else(|| switch.map(each))
            }
            Self::Switch(_) => self.clone(),
            Self::Not(inner) => each(inner).negated(),
            Self::All(parts) => Self::all(parts.iter().map(each)),
            Self::Any(parts) => Self::any(parts.iter().map(each)),
            Self::Same(left, right) => Self::same(each(left), each(right)),
            Self::Exists(var, body) => match each(body) {
                unchanged if unchanged == **body => self.clone(),
                body => Self::exists(*var, body),
            },
        }
    }

    /// Visits this constraint and all its parts, but does not enter a switch.
    pub(super) fn walk<'a>(&'a self, visit: &mut impl FnMut(&'a Self)) {
        visit(self);
        match self {
            Self::Const(_) | Self::Is(..) | Self::Below(..) | Self::Tie(..) | Self::Switch(_) => {}
            Self::Not(inner) | Self::Exists(_, inner) => inner.walk(visit),
            Self::All(parts) | Self::Any(parts) => parts.iter().for_each(|part| part.walk(visit)),
            Self::Same(left, right) => {
                left.walk(visit);
                right.walk(visit);
            }
        }
    }

    fn each_var(&self, visit: &mut impl FnMut(Var)) {
        self.walk(&mut |part| match part {
            Self::Is(var, _) | Self::Below(var, _) => visit(*var),
            Self::Tie(_, left, right) => {
                left.each_var(visit);
                right.each_var(visit);
            }
            Self::Switch(switch) => switch.vars.iter().copied().for_each(&mut *visit),
            _ => {}
        });
    }

    pub(crate) fn mentions(&self, var: Var) -> bool {
        let mut found = false;
        self.each_var(&mut |other| found |= other == var);
        found
    }

    pub(crate) fn free_vars(&self) -> Vec<Var> {
        let mut vars = Vec::new();
        self.each_var(&mut |var| vars.push(var));
        vars.sort_unstable();
        vars.dedup();
        self.walk(&mut |part| {
            if let Self::Exists(bound, _) = part {
                vars.retain(|var| var != bound);
            }
        });
        vars
    }

    /// What it still needs from the monitor's memory.
    pub(crate) fn recalls(&self) -> Vec<&Recall> {
        let mut found = Vec::new();
        self.walk(&mut |part| {
            if let Self::Tie(_, left, right) = part {
                left.find_recalls(&mut found);
                right.find_recalls(&mut found);
            }
        });
        found
    }
}
