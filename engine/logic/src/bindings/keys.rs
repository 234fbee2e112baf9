//! The single values of a variable that have a subtree of their own.
//!
//! They are grouped by the states below them. A message that leaves those states alone skips the
//! whole group, so its cost does not grow with the number of keys that it does not name.

use std::collections::HashMap;

use super::tree::{States, Tree};
use crate::Value;

#[derive(Clone, Debug, Default)]
pub(super) struct Keys {
    /// None is empty. Peers choose the keys, so the maps keep the standard keyed hash.
    groups: Vec<(States, HashMap<Value, Tree>)>,
    size: usize,
}

impl Keys {
    pub(super) fn is_empty(&self) -> bool {
        self.groups.is_empty()
    }

    /// The number of leaves below.
    pub(super) fn size(&self) -> usize {
        self.size
    }

    pub(super) fn groups(&self) -> impl Iterator<Item = (&States, &HashMap<Value, Tree>)> {
        self.groups
            .iter()
            .map(|(states, members)| (states, members))
    }

    pub(super) fn get(&self, key: &Value) -> Option<&Tree> {
        self.groups.iter().find_map(|(_, members)| members.get(key))
    }

    pub(super) fn remove(&mut self, key: &Value) -> Option<Tree> {
        let tree = self
            .groups
            .iter_mut()
            .find_map(|(_, members)| members.remove(key))?;
        self.size -= tree.size();
        self.groups.retain(|(_, members)| !members.is_empty());
        Some(tree)
    }

    /// `key` is not among the keys.
    pub(super) fn insert(&mut self, key: Value, tree: Tree) {
        self.size += tree.size();
        let states = tree.states();
        match self.groups.iter_mut().find(|(known, _)| *known == states) {
            Some((_, members)) => drop(members.insert(key, tree)),
            None => self.groups.push((states, HashMap::from([(key, tree)]))),
        }
    }

    /// Drops the keys that are `redundant`, looking only at groups with one of these `states`.
    pub(super) fn prune(&mut self, states: &[States], redundant: impl Fn(&Value, &Tree) -> bool) {
        for (_, members) in self
            .groups
            .iter_mut()
            .filter(|(known, _)| states.contains(known))
        {
            let dropped = members.extract_if(|key, tree| redundant(key, tree));
            self.size -= dropped.map(|(_, tree)| tree.size()).sum::<usize>();
        }
        self.groups.retain(|(_, members)| !members.is_empty());
    }
}

impl PartialEq for Keys {
    fn eq(&self, other: &Self) -> bool {
        self.groups.len() == other.groups.len()
            && self.groups.iter().all(|group| other.groups.contains(group))
    }
}
