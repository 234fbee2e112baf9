//! The steps of a network: Definition 3 of Kwiatkowska et al.

use std::fmt;

use crate::expression::{Arithmetic, NOW, Plain, Slot, State, Undefined};
use crate::network::{Effect, Guard, Network, Output};
use crate::number::Fixed;

/// So many steps at one date count as a loop in which no time passes.
pub(crate) const STEPS_AT_ONE_DATE: usize = 1000;
const STEPS_IN_A_RUN: usize = 2_000_000;

/// Why a run cannot go on.
#[derive(Clone, Debug, Eq, PartialEq)]
pub struct Fault {
    pub date: Fixed,
    pub kind: FaultKind,
    /// The automata at fault, with their locations, or what has no value.
    pub place: String,
}

#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum FaultKind {
    Deadlock,
    TimeStands,
    Undefined,
    TooLong,
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { date, place, .. } = self;
        match self.kind {
            FaultKind::Deadlock => {
                write!(
                    f,
                    "deadlock at time {date}: no edge can ever fire in {place}"
                )
            }
            FaultKind::TimeStands => write!(
                f,
                "a loop without time passing at time {date}: {STEPS_AT_ONE_DATE} steps, the last to {place}"
            ),
            FaultKind::Undefined => {
                write!(
                    f,
                    "at time {date}, {place} is no number, or is beyond a billion"
                )
            }
            FaultKind::TooLong => write!(
                f,
                "the run has only reached time {date} after {STEPS_IN_A_RUN} steps, the last to {place}"
            ),
        }
    }
}

impl std::error::Error for Fault {}

/// Where a run ends.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Extent {
    States(usize),
    /// The last state is at or before this date.
    Until(Fixed),
}

pub(crate) struct Run<'a, A: Arithmetic> {
    network: &'a Network,
    pub state: State<A::Value>,
    /// The edge that each automaton took in the last step.
    pub taken: Vec<Option<&'a Effect>>,
    due: Vec<(usize, &'a Output, A::Value)>,
    writes: Vec<(Slot, A::Value)>,
}

impl<'a, A: Arithmetic> Run<'a, A> {
    pub(crate) fn start(
        network: &'a Network,
        parameters: &[A::Value],
        with: &mut A,
    ) -> Result<Self, Fault> {
        let mut slots = vec![A::constant(0); network.slots.len()];
        slots[1..=parameters.len()].clone_from_slice(parameters);
        let mut run = Self {
            network,
            state: State {
                slots,
                locations: vec![0; network.automata.len()],
                actions: Vec::new(),
            },
            taken: vec![None; network.automata.len()],
            due: Vec::new(),
            writes: Vec::new(),
        };
        for update in &network.start {
            let value = update.value.value(&run.state.slots, with);
            let value = value.and_then(|it| with.in_range(it));
            run.state.slots[update.slot] = value.map_err(|_| run.undefined_slot(update.slot))?;
        }
        Ok(run)
    }

    pub(crate) fn now(&self) -> &A::Value {
        &self.state.slots[NOW]
    }

    pub(crate) fn step(&mut self, with: &mut A) -> Result<(), Fault> {
        let date = self.next_date(with)?;
        self.fire(date, with)
    }

    /// Also notes the outputs that are due, for [`Self::fire`].
    fn next_date(&mut self, with: &mut A) -> Result<A::Value, Fault> {
        self.due.clear();
        for (index, automaton) in self.network.automata.iter().enumerate() {
            for output in &automaton.locations[self.state.locations[index]].outputs {
                match self.first_date(&output.guard, with) {
                    Ok(date) => self.due.extend(date.map(|date| (index, output, date))),
                    Err(Undefined) => return Err(self.undefined_guard(index)),
                }
            }
        }
        match self.due.iter().min_by_key(|it| A::peek(&it.2)) {
            Some((_, _, date)) => with
                .in_range(date.clone())
                .map_err(|_| self.undefined("the next date")),
            None => Err(self.fault(FaultKind::Deadlock, self.places(|_| true))),
        }
    }

    #[inline]
    fn first_date(&self, guard: &Guard, with: &mut A) -> Result<Option<A::Value>, Undefined> {
        for test in &guard.tests {
            if !test.holds(&self.state, with)? {
                return Ok(None);
            }
        }
        let mut date = self.now().clone();
        for earliest in &guard.earliest {
            let earliest = earliest.value(&self.state.slots, with)?;
            if with.at_most(&date, &earliest) {
                date = earliest;
            }
        }
        for latest in &guard.latest {
            let latest = latest.value(&self.state.slots, with)?;
            if !with.at_most(&date, &latest) {
                return Ok(None);
            }
        }
        Ok(Some(date))
    }

    fn fire(&mut self, date: A::Value, with: &mut A) -> Result<(), Fault> {
        self.taken.fill(None);
        self.state.actions.clear();
        for (index, output, own_date) in &self.due {
            // The second comparison is always true. It confirms the choice of the date.
            let is_due = with.at_most(own_date, &date) && with.at_most(&date, own_date);
            if is_due && self.taken[*index].is_none() {
                self.taken[*index] = Some(&output.effect);
                let fresh = output.action.filter(|it| !self.state.actions.contains(it));
                self.state.actions.extend(fresh);
            }
        }
        self.state.slots[NOW] = date;
        if !self.state.actions.is_empty() {
            self.receive(with)?;
        }
        self.update(with)
    }

    fn receive(&mut self, with: &mut A) -> Result<(), Fault> {
        for (index, automaton) in self.network.automata.iter().enumerate() {
            if self.taken[index].is_some() {
                continue;
            }
            for input in &automaton.locations[self.state.locations[index]].inputs {
                if input
                    .actions
                    .iter()
                    .any(|it| self.state.actions.contains(it))
                    && (input.guard.holds(&self.state, with))
                        .map_err(|_| self.undefined_guard(index))?
                {
                    self.taken[index] = Some(&input.effect);
                    break;
                }
            }
        }
        Ok(())
    }

    /// An edge sees its own earlier updates, and none of another automaton.
    fn update(&mut self, with: &mut A) -> Result<(), Fault> {
        for (index, effect) in self.taken.iter().enumerate() {
            let Some(effect) = effect else { continue };
            self.state.locations[index] = effect.target;
            let first = self.writes.len();
            for update in &effect.updates {
                let value = update.value.value(&self.state.slots, with);
                let value = value.and_then(|it| with.in_range(it));
                let value = value.map_err(|_| self.undefined_slot(update.slot))?;
                let old = std::mem::replace(&mut self.state.slots[update.slot], value);
                self.writes.push((update.slot, old));
            }
            for (slot, value) in self.writes[first..].iter_mut().rev() {
                std::mem::swap(&mut self.state.slots[*slot], value);
            }
        }
        for (slot, value) in self.writes.drain(..) {
            self.state.slots[slot] = value;
        }
        Ok(())
    }

    pub(crate) fn stuck(&self, kind: FaultKind) -> Fault {
        self.fault(kind, self.places(|index| self.taken[index].is_some()))
    }

    pub(crate) fn undefined(&self, what: &str) -> Fault {
        self.fault(FaultKind::Undefined, what.to_owned())
    }

    fn undefined_slot(&self, slot: Slot) -> Fault {
        self.undefined(&format!("the new value of `{}`", self.network.slots[slot]))
    }

    fn undefined_guard(&self, automaton: usize) -> Fault {
        self.undefined(&format!(
            "a value in a guard of {}",
            self.places(|it| it == automaton)
        ))
    }

    fn fault(&self, kind: FaultKind, place: String) -> Fault {
        let date = Fixed(A::peek(self.now()));
        Fault { date, kind, place }
    }

    fn places(&self, is_chosen: impl Fn(usize) -> bool) -> String {
        let all = self
            .network
            .automata
            .iter()
            .zip(&self.state.locations)
            .enumerate();
        let chosen = all.filter(|it| is_chosen(it.0));
        let names = chosen.map(|(_, (it, at))| format!("{}.{}", it.name, it.locations[*at].name));
        Vec::from_iter(names).join(", ")
    }
}

/// Shows each state to `visit`.
pub(crate) fn play<E: From<Fault>>(
    network: &Network,
    parameters: &[i64],
    extent: Extent,
    mut visit: impl FnMut(&Run<'_, Plain>) -> Result<(), E>,
) -> Result<(), E> {
    let mut run = Run::start(network, parameters, &mut Plain)?;
    let mut at_this_date = 0;
    for states in 1..STEPS_IN_A_RUN {
        visit(&run)?;
        if extent == Extent::States(states) {
            return Ok(());
        }
        let date = run.next_date(&mut Plain)?;
        if matches!(extent, Extent::Until(end) if date > end.0) {
            return Ok(());
        }
        at_this_date = if date == *run.now() {
            at_this_date + 1
        } else {
            0
        };
        if at_this_date > STEPS_AT_ONE_DATE {
            return Err(run.stuck(FaultKind::TimeStands).into());
        }
        run.fire(date, &mut Plain)?;
    }
    Err(run.stuck(FaultKind::TooLong).into())
}
