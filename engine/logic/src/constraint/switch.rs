//! A case split on many keys at once, as read from a monitor's memory.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::Constraint;
use crate::Value;
use crate::formula::Var;

#[derive(Debug, Eq, Hash, PartialEq)]
pub(crate) struct Switch {
    pub var: Var,
    /// None of them mentions `var`.
    pub cases: BTreeMap<Value, Constraint>,
    pub otherwise: Constraint,
    /// The free variables of the whole, so that work on others passes it by.
    pub vars: Vec<Var>,
}

impl Constraint {
    pub(crate) fn switch(
        var: Var,
        cases: impl Iterator<Item = (Value, Self)>,
        otherwise: Self,
    ) -> Self {
        let cases: BTreeMap<_, _> = cases.filter(|(_, case)| *case != otherwise).collect();
        if cases.is_empty() {
            return otherwise;
        }
        let mut vars = vec![var];
        for other in cases.values().chain([&otherwise]).flat_map(Self::free_vars) {
            if !vars.contains(&other) {
                vars.push(other);
            }
        }
        Self::Switch(Arc::new(Switch {
            var,
            cases,
            otherwise,
            vars,
        }))
    }

    pub(crate) fn either(condition: Self, yes: Self, no: Self) -> Self {
        Self::any([
            Self::all([condition.clone(), yes]),
            Self::all([condition.negated(), no]),
        ])
    }
}

impl Switch {
    pub(super) fn map(&self, change: impl Fn(&Constraint) -> Constraint) -> Constraint {
        let cases = self
            .cases
            .iter()
            .map(|(key, case)| (key.clone(), change(case)));
        Constraint::switch(self.var, cases, change(&self.otherwise))
    }

    /// The same, with `and` and `or`.
    pub(super) fn spelt_out(&self) -> Constraint {
        let is = |key: &Value| Constraint::is(self.var, key.clone());
        let none = Constraint::any(self.cases.keys().map(is)).negated();
        let cases = self
            .cases
            .iter()
            .map(|(key, case)| Constraint::all([is(key), case.clone()]));
        Constraint::any(cases.chain([Constraint::all([none, self.otherwise.clone()])]))
    }
}
