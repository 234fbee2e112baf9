//! A change to a tree that has been worked out and not yet made.

use super::Leaf;
use super::tree::{Split, Tree, stretch_of};
use crate::Value;
use crate::constraint::Cut;
use crate::formula::Var;

pub(crate) enum Patch<L: Leaf> {
    Keep,
    /// In place, so that its cost does not grow with what the leaf holds.
    Edit(L::Edit),
    Replace(Tree<L>),
    Split(Box<SplitPatch<L>>),
}

pub(crate) struct SplitPatch<L: Leaf> {
    pub(super) var: Var,
    /// The tree's cuts and the message's together.
    pub(super) cuts: Vec<Cut>,
    /// For each stretch between those cuts: the old stretch that it lies in, and its change.
    pub(super) stretches: Vec<(usize, Patch<L>)>,
    /// A key that the tree lacks starts as a copy of its old stretch.
    pub(super) keys: Vec<(Value, Patch<L>)>,
}

impl<L: Leaf> Patch<L> {
    pub(crate) fn is_keep(&self) -> bool {
        matches!(self, Self::Keep)
    }

    pub(crate) fn apply_to(self, tree: &mut Tree<L>) {
        if !self.is_keep() {
            *tree = self.applied(std::mem::take(tree));
        }
    }

    /// `tree` is the one that the patch was made for.
    pub(crate) fn applied(self, mut tree: Tree<L>) -> Tree<L> {
        match self {
            Self::Keep => tree,
            Self::Edit(edit) => {
                if let Tree::Leaf(leaf) = &mut tree {
                    leaf.apply(edit);
                }
                tree
            }
            Self::Replace(tree) => tree,
            Self::Split(patch) => patch.applied(tree),
        }
    }
}

impl<L: Leaf> SplitPatch<L> {
    fn applied(self, tree: Tree<L>) -> Tree<L> {
        let mut split = match tree {
            Tree::Split(split) if split.var == self.var => split,
            whole => Split::around(self.var, whole),
        };

        let patched = |(key, patch): (Value, Patch<L>)| {
            let old = split.keys.remove(&key);
            let old = old.unwrap_or_else(|| split.stretches[stretch_of(&split.cuts, &key)].clone());
            (key, patch.applied(old))
        };
        let keys: Vec<(Value, Tree<L>)> = self.keys.into_iter().map(patched).collect();

        if !self.stretches.iter().all(|(_, patch)| patch.is_keep()) {
            restretch(&mut split, self.cuts, self.stretches);
            let Split {
                keys,
                cuts,
                stretches,
                ..
            } = &mut *split;
            let classes: Vec<_> = stretches.iter().map(Tree::classes).collect();
            keys.prune(&classes, |key, tree| {
                *tree == stretches[stretch_of(cuts, key)]
            });
        }
        for (key, tree) in keys {
            if tree != split.stretches[stretch_of(&split.cuts, &key)] {
                split.keys.insert(key, tree);
            }
        }
        split.into_tree()
    }
}

/// Patches each stretch, and merges neighbours that end up equal.
fn restretch<L: Leaf>(split: &mut Split<L>, cuts: Vec<Cut>, patches: Vec<(usize, Patch<L>)>) {
    let mut old = std::mem::take(&mut split.stretches);
    split.cuts.clear();
    let lower_cuts = [None].into_iter().chain(cuts.into_iter().map(Some));
    let mut patches = patches.into_iter().zip(lower_cuts).peekable();
    while let Some(((source, patch), lower)) = patches.next() {
        let is_needed_again = patches.peek().is_some_and(|((next, _), _)| *next == source);
        let tree = if is_needed_again {
            old[source].clone()
        } else {
            std::mem::take(&mut old[source])
        };
        let tree = patch.applied(tree);
        if split.stretches.last() != Some(&tree) {
            split.cuts.extend(lower);
            split.stretches.push(tree);
        }
    }
}
