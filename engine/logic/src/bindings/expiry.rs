//! Lets time pass in a tree, visiting only the leaves that are due.

use std::rc::Rc;

use super::patch::SplitPatch;
use super::region::{Choice, Finding, Region, Stretch};
use super::{Flag, Leaf, Patch, Tree};
use crate::Time;
use crate::constraint::Exact;
use crate::error::Undecided;

/// What time does to a leaf that is due.
type Expire<'a, L> = &'a dyn Fn(&L) -> (<L as Leaf>::Edit, Option<Flag>);

pub(crate) struct Expiry<'a, L: Leaf> {
    now: Time,
    exact: &'a mut Exact,
    expire: Expire<'a, L>,
    region: Region<'a>,
    finding: Option<Finding>,
}

impl<'a, L: Leaf> Expiry<'a, L> {
    /// Changes the leaves that were due before `now`.
    pub(crate) fn run(
        tree: &mut Tree<L>,
        now: Time,
        exact: &mut Exact,
        expire: Expire<'_, L>,
    ) -> Result<Option<Finding>, Undecided> {
        let mut expiry = Expiry {
            now,
            exact,
            expire,
            region: Region::default(),
            finding: None,
        };
        let patch = expiry.descend(tree)?;
        let finding = expiry.finding;
        patch.apply_to(tree);
        Ok(finding)
    }

    fn descend(&mut self, tree: &'a Tree<L>) -> Result<Patch<L>, Undecided> {
        let now = self.now;
        if tree.due().is_none_or(|due| now <= due) {
            return Ok(Patch::Keep);
        }
        Ok(match tree {
            Tree::Leaf(leaf) => {
                let (edit, flag) = (self.expire)(leaf);
                self.region.note(flag, self.exact, &mut self.finding)?;
                Patch::Edit(edit)
            }
            Tree::Test(test) => {
                let mut side = |truth, side: &'a Tree<L>| {
                    let patch =
                        self.within(Choice::Tested(test.condition.clone().being(truth)), side)?;
                    Ok::<_, Undecided>(patch.applied(side.clone()))
                };
                Patch::Replace(Tree::test(
                    test.condition.clone(),
                    side(true, &test.yes)?,
                    side(false, &test.no)?,
                ))
            }
            Tree::Split(split) => {
                let (var, mut stretches, mut keys) = (split.var, Vec::new(), Vec::new());
                for (index, subtree) in split.stretches.iter().enumerate() {
                    let stretch =
                        Stretch::new(var, &split.cuts, index, Some(&split.keys), Rc::new([]));
                    stretches.push((index, self.within(Choice::Within(stretch), subtree)?));
                }
                for (_, key) in split.keys.timers().take_while(|(due, _)| *due < now) {
                    keys.push((
                        key.clone(),
                        self.within(Choice::Pinned(var, key.clone()), split.subtree(key))?,
                    ));
                }
                Patch::Split(Box::new(SplitPatch {
                    var,
                    cuts: split.cuts.clone(),
                    stretches,
                    keys,
                }))
            }
        })
    }

    fn within(&mut self, choice: Choice<'a>, subtree: &'a Tree<L>) -> Result<Patch<L>, Undecided> {
        self.region.choices.push(choice);
        let patch = self.descend(subtree);
        self.region.choices.pop();
        patch
    }
}
