//! A decision tree with a level for each variable, and tests that tie variables at the bottom.
//!
//! Invariant: a key's subtree differs from that of the stretch around it, and neighbouring
//! stretches differ. So a key that returns to the common state costs no memory.

use smallvec::{SmallVec, smallvec};

use super::keys::Keys;
use crate::automaton::StateId;
use crate::constraint::{Constraint, Cut};
use crate::formula::Var;
use crate::{MessageId, Value};

/// The states that occur in a subtree: sorted, each once.
pub(super) type States = SmallVec<[StateId; 4]>;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Tree {
    Leaf(Leaf),
    Split(Box<Split>),
    Test(Box<Test>),
}

#[derive(Clone, Debug)]
pub(crate) struct Leaf {
    pub(super) state: StateId,
    /// The last few messages that changed the state.
    pub(super) because: SmallVec<[MessageId; 2]>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Split {
    pub(super) var: Var,
    pub(super) states: States,
    pub(super) size: usize,
    /// Sorted. `stretches[i]` lies just below `cuts[i]`, and the last one above them all.
    pub(super) cuts: Vec<Cut>,
    pub(super) stretches: Vec<Tree>,
    /// Single values that are exceptions to their stretch.
    pub(super) keys: Keys,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Test {
    pub(super) condition: Constraint,
    pub(super) yes: Tree,
    pub(super) no: Tree,
}

/// Leaves that differ only in their explanation must merge.
impl PartialEq for Leaf {
    fn eq(&self, other: &Self) -> bool {
        self.state == other.state
    }
}

/// Every binding is in the initial state.
impl Default for Tree {
    fn default() -> Self {
        Self::Leaf(Leaf {
            state: StateId::INITIAL,
            because: SmallVec::new(),
        })
    }
}

impl Tree {
    pub(super) fn states(&self) -> States {
        match self {
            Self::Leaf(leaf) => smallvec![leaf.state],
            Self::Split(split) => split.states.clone(),
            Self::Test(test) => union([test.yes.states(), test.no.states()]),
        }
    }

    /// The number of leaves.
    pub(crate) fn size(&self) -> usize {
        match self {
            Self::Leaf(_) => 1,
            Self::Split(split) => split.size,
            Self::Test(test) => test.yes.size() + test.no.size(),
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

impl Split {
    /// Restores the summaries, and gives way to its only child if it tells nothing apart.
    pub(super) fn into_tree(mut self: Box<Self>) -> Tree {
        if self.keys.is_empty() && self.cuts.is_empty() {
            return self.stretches.pop().unwrap_or_default();
        }
        let of_keys = self.keys.groups().map(|(states, _)| states.clone());
        self.states = union(self.stretches.iter().map(Tree::states).chain(of_keys));
        self.size = self.keys.size() + self.stretches.iter().map(Tree::size).sum::<usize>();
        Tree::Split(self)
    }
}

/// The index of the stretch that holds `value`.
pub(super) fn stretch_of(cuts: &[Cut], value: &Value) -> usize {
    value.as_number().map_or(0, |number| {
        cuts.partition_point(|cut| !cut.is_above(number))
    })
}

fn union(sets: impl IntoIterator<Item = States>) -> States {
    let mut union: States = sets.into_iter().flatten().collect();
    union.sort_unstable();
    union.dedup();
    union
}
