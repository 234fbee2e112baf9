//! The exact tier of a walk: below the last level, tells bindings apart by whole constraints.

use super::region::Choice;
use super::walk::{Attempt, Stop, letter};
use super::{Patch, Reply, Stepper, Tree, Walk};
use crate::constraint::Constraint;
use crate::error::Undecided;

/// Tests on one path. Each can cost a call to Z3 on every message.
const MAX_TESTS: usize = 200;

impl<S: Stepper> Walk<'_, S> {
    pub(super) fn test(
        &mut self,
        tree: &Tree<S::Leaf>,
        atoms: &[Constraint],
    ) -> Attempt<Tree<S::Leaf>> {
        if self.region.choices.len() > MAX_TESTS + self.levels.len() {
            return Err(Undecided::Limit {
                what: "constraints that tie variables together",
                limit: MAX_TESTS,
            }
            .into());
        }
        let leaf = match tree {
            Tree::Leaf(leaf) => leaf,
            Tree::Split(_) => return Ok(tree.clone()),
            Tree::Test(test) => {
                let condition = self.region.simplified(&test.condition);
                let side = |truth| if truth { &test.yes } else { &test.no };
                return match condition.known() {
                    Some(truth) => self.test(side(truth), atoms),
                    None => self.branch(condition, |walk, truth| walk.test(side(truth), atoms)),
                };
            }
        };
        let letter = letter(atoms);
        let atom = match self.stepper.step(leaf, &letter)? {
            Reply::Go(edit, flag) => {
                return Ok(self
                    .arrive(edit, flag, &letter)?
                    .map_or(Patch::Keep, Patch::Edit)
                    .applied(tree.clone()));
            }
            Reply::Ask(atom) => atom,
        };
        if !atoms[atom].recalls().is_empty() {
            if let Some(var) = self.first_unknown(&atoms[atom]) {
                return Err(Stop::Recall(atom, var));
            }
            return self.test(tree, &self.recalling(atoms, atom));
        }
        let assuming = |walk: &mut Self, truth| {
            let mut atoms = atoms.to_vec();
            atoms[atom] = Constraint::Const(truth);
            walk.test(tree, &atoms)
        };
        match self.settled(&atoms[atom]) {
            Ok(Some(truth)) => assuming(self, truth),
            Ok(None) => self.branch(atoms[atom].clone(), assuming),
            // A guard only makes verdicts earlier, so its failure must not cost one.
            Err(_) if self.stepper.is_guard(atom) => assuming(self, true),
            Err(cause) => Err(cause),
        }
    }

    /// The truth of `condition`, if it is the same all over the region.
    fn settled(&mut self, condition: &Constraint) -> Attempt<Option<bool>> {
        if !self.region.may_meet(condition.clone(), self.exact)? {
            return Ok(Some(false));
        }
        let is_closed = condition.free_vars().is_empty();
        Ok((is_closed
            || !self
                .region
                .may_meet(condition.clone().negated(), self.exact)?)
        .then_some(true))
    }

    fn branch(
        &mut self,
        condition: Constraint,
        side: impl Fn(&mut Self, bool) -> Attempt<Tree<S::Leaf>>,
    ) -> Attempt<Tree<S::Leaf>> {
        let yes = self.within(Choice::Tested(condition.clone()), |walk| side(walk, true))?;
        let no = self.within(Choice::Tested(condition.clone().negated()), |walk| {
            side(walk, false)
        })?;
        // A newer test often makes this one idle, as `$x + $y > 2` does `$x + $y > 1`.
        for (truth, inner, other) in [(true, &yes, &no), (false, &no, &yes)] {
            if let Tree::Test(test) = inner
                && (test.yes == *other || test.no == *other)
            {
                let differs = test.condition.clone().being(test.no == *other);
                let outside = Constraint::all([condition.clone().being(!truth), differs]);
                if self.region.may_meet(outside, self.exact) == Ok(false) {
                    return Ok(inner.clone());
                }
            }
        }
        Ok(Tree::test(condition, yes, no))
    }
}
