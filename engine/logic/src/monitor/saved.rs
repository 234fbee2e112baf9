//! All that a monitor knows, as bytes.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use super::doubt::Pending;
use super::instance::Instance;
use super::population::Population;
use super::{Monitor, Status, Visitor};
use crate::automaton::{Machine, SavedState};
use crate::program::Control;
use crate::saved::{self, BadState};
use crate::{MessageId, StoredMessage, Time, Translation, Value};

/// `I` is an instance, or a reference to one.
#[derive(Deserialize, Serialize)]
struct Saved<'a, I> {
    states: Vec<SavedState>,
    live: Instances<I>,
    pending: Option<SavedPending<'a, I>>,
    latest: Option<Time>,
    stepped: Option<Time>,
    is_broken: bool,
}

#[derive(Deserialize, Serialize)]
struct Instances<I> {
    others: I,
    keyed: Vec<(Option<Value>, I)>,
}

#[derive(Deserialize, Serialize)]
struct SavedPending<'a, I> {
    keys: Option<BTreeSet<Option<Value>>>,
    aside: Instances<I>,
    messages: Vec<(MessageId, StoredMessage<'a>, Time, bool)>,
}

impl Monitor {
    /// Empty if it knows nothing that matters.
    pub(crate) fn save(&self) -> Vec<u8> {
        let is_untouched = self.live.keyed().is_empty()
            && self.live.others == Instance::new(&self.rule.program, Status::Running)
            && self.pending.is_none();
        if is_untouched && (self.latest.is_none() || self.rule.is_memoryless()) {
            return Vec::new();
        }
        let pending = self.pending.as_ref().map(|it| SavedPending {
            keys: it.keys.clone(),
            aside: Instances::of(&it.aside),
            messages: (it.messages.iter())
                .map(|it| (it.id, StoredMessage::of(&it.message), it.now, it.is_waived))
                .collect(),
        });
        let states = self.engine.machine.as_ref();
        let saved = Saved {
            states: states.map_or(Vec::new(), Machine::save),
            live: Instances::of(&self.live),
            pending,
            latest: self.latest,
            stepped: self.stepped,
            is_broken: self.is_broken,
        };
        match self.rule.watch() {
            Some(_) => pack_with_runs(saved),
            None => saved::pack(&saved),
        }
    }

    /// Changes nothing if it fails.
    pub(crate) fn restore(&mut self, bytes: &[u8], facts: &Translation) -> Result<(), BadState> {
        if bytes.is_empty() {
            self.reset();
            return Ok(());
        }
        let saved: Saved<'_, Instance> = match self.rule.watch() {
            Some(_) => unpack_with_runs(bytes)?,
            None => saved::unpack(bytes)?,
        };
        let program = &self.rule.program;
        let machine = match &program.control {
            Control::Machine(tableau) => {
                Some(Machine::restore(tableau, &saved.states).ok_or(BadState::Damaged)?)
            }
            Control::Timed(_) | Control::Automaton(..) => None,
        };
        let fits = |instance: &Instance| instance.fits(program, machine.as_ref());
        let live = saved.live.into_population(&fits)?;
        let pending = saved.pending.map(|it| {
            let mut pending = Pending {
                keys: it.keys,
                aside: it.aside.into_population(&fits)?,
                messages: Vec::new(),
                facts: 0,
            };
            for (id, message, now, is_waived) in it.messages {
                let message = &facts.message(&message);
                pending.keep(Visitor {
                    id,
                    message,
                    now,
                    is_waived,
                });
            }
            Ok(pending)
        });
        (self.pending, self.live) = (pending.transpose()?, live);
        (self.latest, self.stepped) = (saved.latest, saved.stepped);
        (self.engine.machine, self.engine.boards) = (machine, None);
        self.is_broken = saved.is_broken;
        Ok(())
    }
}

impl<I> Saved<'_, I> {
    fn instances(&mut self) -> impl Iterator<Item = &mut I> {
        let aside = self.pending.iter_mut().map(|it| &mut it.aside);
        let all = [&mut self.live].into_iter().chain(aside);
        all.flat_map(|it| {
            it.keyed
                .iter_mut()
                .map(|it| &mut it.1)
                .chain([&mut it.others])
        })
    }
}

/// An automaton's state is followed by the run of each instance.
fn pack_with_runs(mut saved: Saved<'_, &Instance>) -> Vec<u8> {
    let runs = Vec::from_iter(saved.instances().map(|it| it.run.clone()));
    saved::pack(&(saved, runs))
}

fn unpack_with_runs(bytes: &[u8]) -> Result<Saved<'_, Instance>, BadState> {
    let (mut saved, runs): (Saved<'_, Instance>, Vec<_>) = saved::unpack(bytes)?;
    if saved.instances().count() != runs.len() {
        return Err(BadState::Damaged);
    }
    (saved.instances().zip(runs)).for_each(|(instance, run)| instance.run = run);
    Ok(saved)
}

impl<'a> Instances<&'a Instance> {
    fn of(population: &'a Population) -> Self {
        let keyed = population.keyed().iter();
        Self {
            others: &population.others,
            keyed: keyed.map(|(key, it)| (key.clone(), it)).collect(),
        }
    }
}

impl Instances<Instance> {
    fn into_population(self, fits: &impl Fn(&Instance) -> bool) -> Result<Population, BadState> {
        if !fits(&self.others) {
            return Err(BadState::Damaged);
        }
        let mut population = Population::around(self.others);
        for (key, instance) in self.keyed {
            if !fits(&instance) || population.keyed().contains_key(&key) {
                return Err(BadState::Damaged);
            }
            population.put(key, instance);
        }
        Ok(population)
    }
}
