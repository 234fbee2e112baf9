//! A network of timed I/O automata, compiled.

use crate::expression::{Condition, Linear, Slot};

#[derive(Clone, Debug, Default)]
pub(crate) struct Network {
    /// The name of each slot.
    pub slots: Vec<String>,
    pub actions: Vec<String>,
    pub automata: Vec<Automaton>,
    /// Sets the variables and clocks that do not begin at zero.
    pub start: Vec<Update>,
}

#[derive(Clone, Debug)]
pub(crate) struct Automaton {
    pub name: String,
    /// It begins in the first.
    pub locations: Vec<Location>,
}

/// Its edges, from the highest priority down.
#[derive(Clone, Debug, Default)]
pub(crate) struct Location {
    pub name: String,
    pub outputs: Vec<Output>,
    pub inputs: Vec<Input>,
}

/// Urgent: it fires at the first date at which its guard holds.
#[derive(Clone, Debug)]
pub(crate) struct Output {
    pub action: Option<usize>,
    pub guard: Guard,
    pub effect: Effect,
}

/// Split by how it depends on the date. No part of it reads the date itself.
#[derive(Clone, Debug, Default)]
pub(crate) struct Guard {
    pub tests: Vec<Condition>,
    pub earliest: Vec<Linear>,
    pub latest: Vec<Linear>,
}

#[derive(Clone, Debug)]
pub(crate) struct Input {
    pub actions: Vec<usize>,
    pub guard: Condition,
    pub effect: Effect,
}

#[derive(Clone, Debug)]
pub(crate) struct Effect {
    pub target: usize,
    pub updates: Vec<Update>,
}

#[derive(Clone, Debug)]
pub(crate) struct Update {
    pub slot: Slot,
    pub value: Linear,
}

impl Network {
    fn locations(&self) -> impl Iterator<Item = &Location> {
        self.automata.iter().flat_map(|it| &it.locations)
    }

    fn updates(&self) -> impl Iterator<Item = &Update> {
        let effects = self.locations().flat_map(|location| {
            let inputs = location.inputs.iter().map(|it| &it.effect);
            inputs.chain(location.outputs.iter().map(|it| &it.effect))
        });
        effects.flat_map(|it| &it.updates).chain(&self.start)
    }

    pub(crate) fn is_linear(&self) -> bool {
        self.updates().all(|it| it.value.others.is_empty())
    }

    /// Without the updates on which neither a guard nor one of the `wanted` slots depends.
    pub(crate) fn sliced(&self, mut wanted: Vec<Slot>) -> Self {
        let mut want = |slot| wanted.push(slot);
        for location in self.locations() {
            for Output { guard, .. } in &location.outputs {
                guard.tests.iter().for_each(|it| it.visit_slots(&mut want));
                let dates = guard.earliest.iter().chain(&guard.latest);
                dates.for_each(|it| it.visit_slots(&mut want));
            }
            (location.inputs.iter()).for_each(|it| it.guard.visit_slots(&mut want));
        }
        let mut is_needed = vec![false; self.slots.len()];
        while let Some(slot) = wanted.pop() {
            if !std::mem::replace(&mut is_needed[slot], true) {
                let own = self.updates().filter(|it| it.slot == slot);
                own.for_each(|it| it.value.visit_slots(&mut |read| wanted.push(read)));
            }
        }
        let mut sliced = self.clone();
        let keep = |updates: &mut Vec<Update>| updates.retain(|it| is_needed[it.slot]);
        keep(&mut sliced.start);
        for location in sliced.automata.iter_mut().flat_map(|it| &mut it.locations) {
            (location.outputs.iter_mut()).for_each(|it| keep(&mut it.effect.updates));
            (location.inputs.iter_mut()).for_each(|it| keep(&mut it.effect.updates));
        }
        sliced
    }
}
