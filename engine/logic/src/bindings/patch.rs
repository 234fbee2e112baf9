//! A change to a tree that has been worked out and not yet made.

use super::keys::Keys;
use super::tree::{Split, States, Tree, stretch_of};
use crate::Value;
use crate::constraint::Cut;
use crate::formula::Var;

#[derive(Debug)]
pub(crate) enum Patch {
    Keep,
    Replace(Tree),
    Split(Box<SplitPatch>),
}

#[derive(Debug)]
pub(crate) struct SplitPatch {
    pub(super) var: Var,
    /// The tree's cuts and the message's together.
    pub(super) cuts: Vec<Cut>,
    /// For each stretch between those cuts: the old stretch that it lies in, and its change.
    pub(super) stretches: Vec<(usize, Patch)>,
    /// A key that the tree lacks starts as a copy of its old stretch.
    pub(super) keys: Vec<(Value, Patch)>,
}

impl Patch {
    pub(crate) fn is_keep(&self) -> bool {
        matches!(self, Self::Keep)
    }

    /// `tree` is the one that the patch was made for.
    pub(crate) fn applied(self, tree: Tree) -> Tree {
        match self {
            Self::Keep => tree,
            Self::Replace(tree) => tree,
            Self::Split(patch) => patch.applied(tree),
        }
    }
}

impl SplitPatch {
    fn applied(self, tree: Tree) -> Tree {
        let mut split = match tree {
            Tree::Split(split) if split.var == self.var => split,
            whole => Box::new(Split {
                var: self.var,
                states: States::new(),
                size: 0,
                cuts: Vec::new(),
                stretches: vec![whole],
                keys: Keys::default(),
            }),
        };

        let patched = |(key, patch): (Value, Patch)| {
            let old = split.keys.remove(&key);
            let old = old.unwrap_or_else(|| split.stretches[stretch_of(&split.cuts, &key)].clone());
            (key, patch.applied(old))
        };
        let keys: Vec<(Value, Tree)> = self.keys.into_iter().map(patched).collect();

        if !self.stretches.iter().all(|(_, patch)| patch.is_keep()) {
            restretch(&mut split, self.cuts, self.stretches);
            let Split {
                keys,
                cuts,
                stretches,
                ..
            } = &mut *split;
            let states: Vec<States> = stretches.iter().map(Tree::states).collect();
            keys.prune(&states, |key, tree| {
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
fn restretch(split: &mut Split, cuts: Vec<Cut>, patches: Vec<(usize, Patch)>) {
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
