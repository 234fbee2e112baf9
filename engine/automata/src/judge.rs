//! An automaton with its zones worked out, which gives verdicts by look-up.

use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use crate::automaton::{Automaton, Edge, spoken_duration};
use crate::complete::Budget;
use crate::error::Mistake;
use crate::reach::{clocks_in_use, leading_to};
use crate::zone::{Constraint, Zone};

#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Verdict {
    False,
    CurrentlyFalse,
    CurrentlyTrue,
    True,
}

/// A location, and when each clock was zero. A clock that cannot matter there has 0, so that
/// states which behave alike are equal.
#[derive(Clone, Debug, Deserialize, Eq, PartialEq, Serialize)]
pub struct State {
    location: usize,
    origins: SmallVec<[i64; 2]>,
}

/// When the passing of time makes the verdict false.
#[derive(Clone, Copy, Debug, Eq, Ord, PartialEq, PartialOrd)]
pub struct Deadline {
    /// The last instant at which an action is in time.
    pub last: i64,
    /// As the bound has it: a nanosecond later if that is strict.
    pub at: i64,
}

/// An edge that an action has enabled.
#[derive(Clone, Copy, Debug)]
pub struct Step<'a>(&'a Edge);

/// A union of conjunctions.
type Region = Vec<Vec<Constraint>>;

struct Place {
    /// The edges of each action.
    edges: Vec<Vec<usize>>,
    /// From where one or more actions can lead to acceptance, and to rejection.
    hopeful: Region,
    breakable: Region,
    clocks_in_use: Vec<bool>,
}

pub struct Judge {
    automaton: Automaton,
    places: Vec<Place>,
    has_deadlines: bool,
}

impl State {
    pub fn location(&self) -> usize {
        self.location
    }

    /// Clock 0 has no origin.
    #[inline]
    fn value(&self, clock: usize, now: i64) -> i64 {
        let origin = self.origins.get(clock.wrapping_sub(1));
        origin.map_or(0, |it| now.saturating_sub(*it))
    }

    #[inline]
    fn meets(&self, constraints: &[Constraint], now: i64) -> bool {
        let difference = |it: &Constraint| {
            self.value(it.clock, now)
                .saturating_sub(self.value(it.other, now))
        };
        constraints.iter().all(|it| it.bound.allows(difference(it)))
    }

    /// When it leaves a conjunction that it is in. `None` is never.
    fn exit(&self, constraints: &[Constraint]) -> Option<Deadline> {
        let uppers = constraints
            .iter()
            .filter(|it| it.other == 0 && it.clock > 0);
        let deadlines = uppers.map(|it| {
            let at = self.origins[it.clock - 1].saturating_add(it.bound.limit());
            let last = at.saturating_sub(it.bound.is_strict().into());
            Deadline { last, at }
        });
        deadlines.min()
    }
}

impl Step<'_> {
    /// Whether it sets a clock.
    pub fn resets(&self) -> bool {
        !self.0.resets.is_empty()
    }
}

impl Judge {
    /// Fails if the automaton is not deterministic.
    pub fn new(automaton: Automaton) -> Result<Self, Mistake> {
        let budget = &mut Budget::default();
        let ways = automaton.ways(budget)?;
        let hopeful = leading_to(true, &automaton, &ways, budget)?;
        let breakable = leading_to(false, &automaton, &ways, budget)?;
        let region = |zones: Vec<Zone>| Vec::from_iter(zones.iter().map(Zone::constraints));
        let all = hopeful
            .into_iter()
            .zip(breakable)
            .zip(clocks_in_use(&automaton));
        let mut places = Vec::from_iter(all.map(|((hopeful, breakable), clocks_in_use)| Place {
            edges: vec![Vec::new(); automaton.actions.len()],
            hopeful: region(hopeful),
            breakable: region(breakable),
            clocks_in_use,
        }));
        for (index, edge) in automaton.edges.iter().enumerate() {
            places[edge.source].edges[edge.action].push(index);
        }
        let invariants = automaton.locations.iter().map(|it| &it.invariant);
        let mut bounds = places
            .iter()
            .flat_map(|it| &it.hopeful)
            .chain(invariants)
            .flatten();
        Ok(Self {
            has_deadlines: bounds.any(|it| it.other == 0),
            automaton,
            places,
        })
    }

    pub fn automaton(&self) -> &Automaton {
        &self.automaton
    }

    /// Whether [`Self::deadline`] can ever give one.
    pub fn has_deadlines(&self) -> bool {
        self.has_deadlines
    }

    pub fn start(&self, now: i64) -> State {
        let location = self.automaton.initial;
        let in_use = self.places[location].clocks_in_use.iter().skip(1);
        let origins = in_use.map(|it| if *it { now } else { 0 }).collect();
        State { location, origins }
    }

    /// Whether it is the same as any that starts later.
    #[inline]
    pub fn is_at_rest(&self, state: &State) -> bool {
        state.location == self.automaton.initial
            && !self.places[state.location].clocks_in_use.contains(&true)
    }

    /// For one that was read from a file.
    pub fn fits(&self, state: &State) -> bool {
        state.location < self.places.len() && state.origins.len() == self.automaton.clocks.len()
    }

    /// `None` if the action leaves the state as it is.
    #[inline(always)]
    pub fn enabled(&self, state: &State, action: usize, now: i64) -> Option<Step<'_>> {
        let indices = self.places[state.location].edges.get(action)?.iter();
        let mut steps = indices.map(|it| Step(&self.automaton.edges[*it]));
        steps.find(|it| state.meets(&it.0.guard, now))
    }

    #[inline]
    pub fn take(&self, state: &mut State, Step(edge): Step<'_>, now: i64) {
        state.location = edge.target;
        for &(clock, value) in &edge.resets {
            state.origins[clock - 1] = now.saturating_sub(value);
        }
        let in_use = self.places[edge.target].clocks_in_use.iter().skip(1);
        let unused = state.origins.iter_mut().zip(in_use).filter(|it| !it.1);
        unused.for_each(|it| *it.0 = 0);
    }

    /// Whether no continuation is accepted, not even the empty one.
    #[inline]
    pub fn is_hopeless(&self, state: &State, now: i64) -> bool {
        let (location, place) = (
            &self.automaton.locations[state.location],
            &self.places[state.location],
        );
        let is_accepted = location.is_accepting && state.meets(&location.invariant, now);
        !is_accepted && !place.hopeful.iter().any(|it| state.meets(it, now))
    }

    /// Definition 3 of the paper. The caller watches the [`Self::deadline`] of the last action.
    pub fn verdict(&self, state: &State, now: i64) -> Verdict {
        let breakable = &self.places[state.location].breakable;
        if self.is_hopeless(state, now) {
            Verdict::False
        } else if !self.automaton.locations[state.location].is_accepting {
            Verdict::CurrentlyFalse
        } else if breakable.iter().any(|it| state.meets(it, now)) {
            Verdict::CurrentlyTrue
        } else {
            Verdict::True
        }
    }

    /// When the invariant ends, or the last chance that a further action leads to acceptance.
    #[inline]
    pub fn deadline(&self, state: &State, now: i64) -> Option<Deadline> {
        self.has_deadlines.then_some(())?;
        let chances = self.places[state.location].hopeful.iter();
        let exits = chances
            .filter(|it| state.meets(it, now))
            .map(|it| state.exit(it));
        match exits.max_by_key(|it| (it.is_none(), *it)) {
            Some(latest) => latest,
            None => state.exit(&self.automaton.locations[state.location].invariant),
        }
    }

    pub fn location_name(&self, state: &State) -> &str {
        &self.automaton.locations[state.location].name
    }

    /// Each clock that matters: its name, and its value in words.
    pub fn readings(&self, state: &State, now: i64) -> Vec<(&str, String)> {
        let in_use = self.places[state.location].clocks_in_use.iter().skip(1);
        let clocks = self.automaton.clocks.iter().zip(in_use).enumerate();
        let value = |index: usize| spoken_duration(state.value(index + 1, now));
        (clocks.filter(|it| *it.1.1))
            .map(|(index, (name, _))| (name.as_str(), value(index)))
            .collect()
    }

    pub fn spelt(&self, step: Step<'_>) -> String {
        self.automaton.spelt(step.0)
    }
}
