//! A decision tree with a level for each variable, and tests that tie variables at the bottom.
//!
//! Invariant: a key's subtree differs from that of the stretch around it, and neighbouring
//! stretches differ. So a key that returns to the common state costs no memory.

use smallvec::{SmallVec, smallvec};

use super::Leaf;
use super::keys::Keys;
use crate::constraint::{Constraint, Cut};
use crate::formula::Var;
use crate::{Time, Value};

/// The classes that occur in a subtree: sorted, each once.
pub(super) type Classes<L> = SmallVec<[<L as Leaf>::Class; 4]>;

#[derive(Clone, PartialEq)]
pub(crate) enum Tree<L: Leaf> {
    Leaf(L),
    Split(Box<Split<L>>),
    Test(Box<Test<L>>),
}

#[derive(Clone, PartialEq)]
pub(crate) struct Split<L: Leaf> {
    pub(super) var: Var,
    classes: Classes<L>,
    size: usize,
    due: Option<Time>,
    /// Sorted. `stretches[i]` lies just below `cuts[i]`, and the last one above them all.
    pub(super) cuts: Vec<Cut>,
    pub(super) stretches: Vec<Tree<L>>,
    /// Single values that are exceptions to their stretch.
    pub(super) keys: Keys<L>,
}

#[derive(Clone, PartialEq)]
pub(crate) struct Test<L: Leaf> {
    pub(super) condition: Constraint,
    pub(super) yes: Tree<L>,
    pub(super) no: Tree<L>,
}

/// Every binding is in the initial state.
impl<L: Leaf> Default for Tree<L> {
    fn default() -> Self {
        Self::Leaf(L::default())
    }
}

impl<L: Leaf> Tree<L> {
    pub(crate) fn classes(&self) -> Classes<L> {
        match self {
            Self::Leaf(leaf) => smallvec![leaf.class()],
            Self::Split(split) => split.classes.clone(),
            Self::Test(test) => union::<L>([test.yes.classes(), test.no.classes()]),
        }
    }

    /// The weight of its leaves.
    pub(crate) fn size(&self) -> usize {
        match self {
            Self::Leaf(leaf) => leaf.weight(),
            Self::Split(split) => split.size,
            Self::Test(test) => test.yes.size() + test.no.size(),
        }
    }

    /// The earliest of its leaves.
    pub(crate) fn due(&self) -> Option<Time> {
        match self {
            Self::Leaf(leaf) => leaf.due(),
            Self::Split(split) => split.due,
            Self::Test(test) => test.yes.due().into_iter().chain(test.no.due()).min(),
        }
    }

    pub(super) fn test(condition: Constraint, yes: Self, no: Self) -> Self {
        if yes == no {
            yes
        } else {
            Self::Test(Box::new(Test { condition, yes, no }))
        }
    }
}

impl<L: Leaf> Split<L> {
    /// One that tells nothing apart yet.
    pub(super) fn around(var: Var, whole: Tree<L>) -> Box<Self> {
        let (cuts, stretches) = (Vec::new(), vec![whole]);
        Box::new(Self {
            var,
            classes: SmallVec::new(),
            size: 0,
            due: None,
            cuts,
            stretches,
            keys: Keys::default(),
        })
    }

    /// Restores the summaries, and gives way to its only child if it tells nothing apart.
    pub(super) fn into_tree(mut self: Box<Self>) -> Tree<L> {
        if self.keys.is_empty() && self.cuts.is_empty() {
            return self.stretches.pop().unwrap_or_default();
        }
        let of_keys = self.keys.groups().map(|(classes, _)| classes.clone());
        self.classes = union::<L>(self.stretches.iter().map(Tree::classes).chain(of_keys));
        self.size = self.keys.size() + self.stretches.iter().map(Tree::size).sum::<usize>();
        let first_timer = self.keys.timers().next().map(|(due, _)| *due);
        self.due = self
            .stretches
            .iter()
            .filter_map(Tree::due)
            .chain(first_timer)
            .min();
        Tree::Split(self)
    }

    pub(super) fn subtree(&self, value: &Value) -> &Tree<L> {
        self.keys
            .get(value)
            .unwrap_or_else(|| &self.stretches[stretch_of(&self.cuts, value)])
    }
}

/// The index of the stretch that holds `value`.
pub(super) fn stretch_of(cuts: &[Cut], value: &Value) -> usize {
    value.as_number().map_or(0, |number| {
        cuts.partition_point(|cut| !cut.is_above(number))
    })
}

fn union<L: Leaf>(sets: impl IntoIterator<Item = Classes<L>>) -> Classes<L> {
    let mut union: Classes<L> = sets.into_iter().flatten().collect();
    union.sort_unstable();
    union.dedup();
    union
}
