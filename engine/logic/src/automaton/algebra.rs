//! Decision diagrams under a budget, so that a formula that is too large fails soon.

use std::collections::HashMap;

use biodivine_lib_bdd::{Bdd, BddPointer, BddVariable, BddVariableSet, op_function};

use crate::error::Undecided;

const MAX_NODES: usize = 200_000;
/// Nodes read and made, while compiling one rule or finding one transition.
const MAX_WORK: usize = 30_000_000;

pub(super) type Built = Result<Bdd, Undecided>;

pub(super) struct Algebra<'a> {
    pub variables: &'a BddVariableSet,
    work: usize,
}

impl<'a> Algebra<'a> {
    pub(super) fn new(variables: &'a BddVariableSet) -> Self {
        Self { variables, work: 0 }
    }

    pub(super) fn constant(&self, truth: bool) -> Bdd {
        if truth {
            self.variables.mk_true()
        } else {
            self.variables.mk_false()
        }
    }

    pub(super) fn and(&mut self, left: &Bdd, right: &Bdd) -> Built {
        self.apply(left, right, op_function::and)
    }

    pub(super) fn or(&mut self, left: &Bdd, right: &Bdd) -> Built {
        self.apply(left, right, op_function::or)
    }

    pub(super) fn iff(&mut self, left: &Bdd, right: &Bdd) -> Built {
        self.apply(left, right, op_function::iff)
    }

    pub(super) fn all<'b>(&mut self, parts: impl IntoIterator<Item = &'b Bdd>) -> Built {
        let start = self.constant(true);
        parts
            .into_iter()
            .try_fold(start, |so_far, part| self.and(&so_far, part))
    }

    pub(super) fn exists(&mut self, bdd: &Bdd, hidden: impl Fn(BddVariable) -> bool) -> Built {
        self.spend(bdd.size())?;
        self.kept(Some(bdd.exists_trigger(hidden)))
    }

    /// Puts a function in the place of each variable that has one, all at once.
    pub(super) fn compose(&mut self, bdd: &Bdd, functions: &[Option<Bdd>]) -> Built {
        self.compose_from(bdd, bdd.root_pointer(), functions, &mut HashMap::new())
    }

    fn compose_from(
        &mut self,
        bdd: &Bdd,
        node: BddPointer,
        functions: &[Option<Bdd>],
        done: &mut HashMap<BddPointer, Bdd>,
    ) -> Built {
        if let Some(truth) = node.as_bool() {
            return Ok(self.constant(truth));
        }
        if let Some(result) = done.get(&node) {
            return Ok(result.clone());
        }
        let variable = bdd.var_of(node);
        let function = match functions.get(variable.to_index()) {
            Some(Some(function)) => function,
            _ => &self.variables.mk_var(variable),
        };
        let mut branch = |high: bool| {
            let child = if high {
                bdd.high_link_of(node)
            } else {
                bdd.low_link_of(node)
            };
            self.compose_from(bdd, child, functions, done)
        };
        let result = match function.as_bool() {
            Some(truth) => branch(truth)?,
            None => {
                let (high, low) = (branch(true)?, branch(false)?);
                let high = self.and(function, &high)?;
                let low = self.apply(&low, function, op_function::and_not)?;
                self.or(&high, &low)?
            }
        };
        self.spend(result.size())?;
        done.insert(node, result.clone());
        Ok(result)
    }

    fn apply(
        &mut self,
        left: &Bdd,
        right: &Bdd,
        operation: impl Fn(Option<bool>, Option<bool>) -> Option<bool>,
    ) -> Built {
        self.spend(left.size() + right.size())?;
        self.kept(Bdd::binary_op_with_limit(MAX_NODES, left, right, operation))
    }

    fn kept(&mut self, result: Option<Bdd>) -> Built {
        let too_large = Undecided::Limit {
            what: "nodes in a decision diagram",
            limit: MAX_NODES,
        };
        let result = result
            .filter(|bdd| bdd.size() <= MAX_NODES)
            .ok_or(too_large)?;
        self.spend(result.size())?;
        Ok(result)
    }

    fn spend(&mut self, nodes: usize) -> Result<(), Undecided> {
        self.work += nodes;
        if self.work > MAX_WORK {
            return Err(Undecided::Limit {
                what: "steps on decision diagrams",
                limit: MAX_WORK,
            });
        }
        Ok(())
    }
}
