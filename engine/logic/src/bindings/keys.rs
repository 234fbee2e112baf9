//! The single values of a variable that have a subtree of their own.
//!
//! They are grouped by the classes below them. A message that leaves those classes alone skips
//! the whole group, so its cost does not grow with the number of keys that it does not name.

use std::collections::{BTreeSet, HashMap};

use super::Leaf;
use super::tree::{Classes, Tree};
use crate::{Time, Value};

type Members<L> = HashMap<Value, Tree<L>>;

#[derive(Clone, Default)]
pub(super) struct Keys<L: Leaf> {
    /// None is empty. Peers choose the keys, so the maps keep the standard keyed hash.
    groups: Vec<(Classes<L>, Members<L>)>,
    timers: BTreeSet<(Time, Value)>,
    size: usize,
}

impl<L: Leaf> Keys<L> {
    pub(super) fn is_empty(&self) -> bool {
        self.groups.is_empty()
    }

    /// The weight of the leaves below.
    pub(super) fn size(&self) -> usize {
        self.size
    }

    pub(super) fn groups(&self) -> impl Iterator<Item = (&Classes<L>, &Members<L>)> {
        self.groups
            .iter()
            .map(|(classes, members)| (classes, members))
    }

    /// The keys that time will change, soonest first.
    pub(super) fn timers(&self) -> impl Iterator<Item = &(Time, Value)> {
        self.timers.iter()
    }

    pub(super) fn get(&self, key: &Value) -> Option<&Tree<L>> {
        self.groups.iter().find_map(|(_, members)| members.get(key))
    }

    pub(super) fn remove(&mut self, key: &Value) -> Option<Tree<L>> {
        let tree = self
            .groups
            .iter_mut()
            .find_map(|(_, members)| members.remove(key))?;
        self.forget(key.clone(), &tree);
        self.groups.retain(|(_, members)| !members.is_empty());
        Some(tree)
    }

    /// `key` is not among the keys.
    pub(super) fn insert(&mut self, key: Value, tree: Tree<L>) {
        self.size += tree.size();
        self.timers.extend(tree.due().map(|due| (due, key.clone())));
        let classes = tree.classes();
        match self.groups.iter_mut().find(|(known, _)| *known == classes) {
            Some((_, members)) => drop(members.insert(key, tree)),
            None => self.groups.push((classes, HashMap::from([(key, tree)]))),
        }
    }

    /// Drops the keys that are `redundant`, looking only at groups with one of these `classes`.
    pub(super) fn prune(
        &mut self,
        classes: &[Classes<L>],
        redundant: impl Fn(&Value, &Tree<L>) -> bool,
    ) {
        let alike = self
            .groups
            .iter_mut()
            .filter(|(known, _)| classes.contains(known));
        let dropped: Vec<_> = alike
            .flat_map(|(_, members)| members.extract_if(|key, tree| redundant(key, tree)))
            .collect();
        for (key, tree) in dropped {
            self.forget(key, &tree);
        }
        self.groups.retain(|(_, members)| !members.is_empty());
    }

    fn forget(&mut self, key: Value, tree: &Tree<L>) {
        self.size -= tree.size();
        if let Some(due) = tree.due() {
            self.timers.remove(&(due, key));
        }
    }
}

impl<L: Leaf> PartialEq for Keys<L> {
    fn eq(&self, other: &Self) -> bool {
        self.groups.len() == other.groups.len()
            && self.groups.iter().all(|group| other.groups.contains(group))
    }
}
