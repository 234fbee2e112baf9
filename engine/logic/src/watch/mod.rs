//! A rule whose control is a timed automaton: which facts are its actions, and what they do to a run.

mod explain;

use std::sync::Arc;

use interlock_automata::policy::Levels;
use interlock_automata::{Deadline, Judge, Policy, State};
use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use crate::automaton::Question;
use crate::bindings::Because;
use crate::constraint::Scene;
use crate::error::Undecided;
use crate::explain::Explanation;
use crate::{Condition, EventId, Fact, MessageId, Time, Value};

/// The fields of a vital sign's event. Its facts may leave out the last ones.
pub mod reading {
    /// As [`interlock_automata::policy::Levels`] spells it.
    pub const LEVEL: usize = 0;
    pub const VALUE: usize = 1;
    pub const DIASTOLIC: usize = 2;
    pub const PATIENT: usize = 3;
}

pub enum Actions {
    /// For each action its event, and what a fact must meet. They come in the order of the facts.
    Facts(Vec<(EventId, Option<Condition>)>),
    /// For each of the policy's signals its event, and the number of its actions.
    Readings(Arc<Policy>, Vec<(EventId, usize)>),
}

pub struct Watch {
    judge: Judge,
    actions: Actions,
    /// After a violation that nothing has stopped, it begins again instead of resting.
    pub(crate) restarts: bool,
    /// By event, a signal's place among the readings of one instant, and its first action.
    signals: Vec<Option<(usize, usize)>>,
    /// What an instance with no run is in, unless its clocks must start.
    rest: Option<State>,
}

/// An instance has none until it begins, nor while it is as good as new.
#[derive(Clone, Debug, Deserialize, PartialEq, Serialize)]
pub(crate) struct Run {
    state: State,
    /// [`Deadline::last`] and [`Deadline::at`].
    deadline: Option<(Time, Time)>,
    /// The last steps that have changed the location, and then the one that has set a clock since.
    path: Because,
    reset_by: Because,
}

/// What a message does to a run, if anything.
pub(crate) type Change = Option<Option<Run>>;

type Letters<'a> = SmallVec<[(usize, usize, &'a Fact); 4]>;

impl Watch {
    pub fn new(judge: Judge, actions: Actions, restarts: bool) -> Self {
        let mut signals = Vec::new();
        if let Actions::Readings(policy, events) = &actions {
            for (place, signal) in policy.order().into_iter().enumerate() {
                let event = events[signal].0.index();
                signals.resize(signals.len().max(event + 1), None);
                signals[event] = Some((place, events[..signal].iter().map(|it| it.1).sum()));
            }
        }
        Self {
            rest: Some(judge.start(0))
                .filter(|it| judge.is_at_rest(it) && !judge.is_hopeless(it, 0)),
            judge,
            actions,
            restarts,
            signals,
        }
    }

    pub fn judge(&self) -> &Judge {
        &self.judge
    }

    pub fn policy(&self) -> Option<&Policy> {
        match &self.actions {
            Actions::Readings(policy, _) => Some(policy),
            Actions::Facts(_) => None,
        }
    }

    pub(crate) fn has_conditions(&self) -> bool {
        matches!(&self.actions, Actions::Facts(all) if all.iter().any(|it| it.1.is_some()))
    }

    pub(crate) fn events(&self) -> Vec<EventId> {
        match &self.actions {
            Actions::Facts(all) => all.iter().map(|it| it.0).collect(),
            Actions::Readings(_, all) => all.iter().map(|it| it.0).collect(),
        }
    }

    /// What each action means, with its constants filled in.
    pub(crate) fn bindings(&self, schema: &crate::Schema) -> String {
        let Actions::Facts(all) = &self.actions else {
            return String::new();
        };
        let each = all.iter().zip(self.judge.automaton().actions());
        String::from_iter(each.map(|((event, condition), action)| match condition {
            Some(condition) => format!("; {action} is {}", condition.text(schema)),
            None if schema[*event].name == *action => String::new(),
            None => format!("; {action} is {}", schema[*event].name),
        }))
    }

    pub(crate) fn fits(&self, run: &Run) -> bool {
        self.judge.fits(&run.state)
    }

    /// With its clocks at zero.
    pub(crate) fn begin(&self, now: Time) -> Option<Run> {
        self.kept(self.fresh(now), now)
    }

    fn fresh(&self, now: Time) -> Run {
        Run {
            state: self.judge.start(now.nanos()),
            deadline: None,
            path: Because::default(),
            reset_by: Because::default(),
        }
    }

    #[inline]
    fn kept(&self, mut run: Run, now: Time) -> Option<Run> {
        let times = |it: Deadline| (Time::from_nanos(it.last), Time::from_nanos(it.at));
        run.deadline = self.judge.deadline(&run.state, now.nanos()).map(times);
        (!self.judge.is_at_rest(&run.state)).then_some(run)
    }

    /// For a policy: a reading's place among those of one instant, and its action.
    #[inline(always)]
    pub(crate) fn letter(&self, fact: &Fact) -> Option<(usize, usize)> {
        let (place, first) = (*self.signals.get(fact.event.index())?)?;
        let Some(Value::Text(text)) = fact.values.get(reading::LEVEL)? else {
            return None;
        };
        Some((place, first + Levels::of_text(text)?.index()))
    }

    /// Whether none of these actions has an edge to take.
    #[inline(always)]
    pub(crate) fn ignores(&self, run: Option<&Run>, actions: &[usize], now: Time) -> bool {
        let state = run.map(|it| &it.state).or(self.rest.as_ref());
        actions.is_empty()
            || state.is_some_and(|state| {
                actions
                    .iter()
                    .all(|it| self.judge.enabled(state, *it, now.nanos()).is_none())
            })
    }

    #[inline]
    fn letters<'a>(&self, scene: Scene<'a>) -> Result<Letters<'a>, Undecided> {
        let mut letters = Letters::new();
        for fact in scene.facts() {
            let Actions::Facts(all) = &self.actions else {
                if let Some((place, action)) = self.letter(fact) {
                    letters.push((place, action, fact));
                }
                continue;
            };
            for (action, (_, condition)) in all.iter().enumerate().filter(|it| it.1.0 == fact.event)
            {
                if condition
                    .as_ref()
                    .map_or(Ok(true), |it| it.holds_of(fact, scene))?
                {
                    letters.push((0, action, fact));
                }
            }
        }
        if self.policy().is_some() && !letters.is_sorted_by_key(|it| (it.0, it.1)) {
            letters.sort_unstable_by_key(|it| (it.0, it.1));
        }
        if self.policy().is_some() && letters.windows(2).any(|it| it[0].0 == it[1].0) {
            drop_outweighed(&mut letters);
        }
        Ok(letters)
    }

    /// Changes nothing. Also gives an explanation if the message breaks the rule.
    #[inline]
    pub(crate) fn meet(
        &self,
        before: Option<&Run>,
        (message, now, scene): (MessageId, Time, Scene<'_>),
    ) -> Result<(Change, Option<Box<Explanation>>), Undecided> {
        let (judge, nanos) = (&self.judge, now.nanos());
        let (mut changed, mut found) = (before.is_none().then(|| self.fresh(now)), None);
        for (_, action, fact) in self.letters(scene)? {
            let Some(run) = changed.as_ref().or(before) else {
                break;
            };
            let step = judge.enabled(&run.state, action, nanos);
            // Only a run that was hopeless from its start can fail by standing still.
            if step.is_none() && (before.is_some() || !judge.is_hopeless(&run.state, nanos)) {
                continue;
            }
            let mut next = run.clone();
            step.into_iter()
                .for_each(|it| next.take(judge, it, message, nanos));
            if judge.is_hopeless(&next.state, nanos) {
                found.get_or_insert_with(|| {
                    Box::new(self.breach(run, (action, fact), message, now))
                });
                next = self.restarted(action, message, now);
            }
            changed = Some(next);
        }
        let change = changed.map(|it| self.kept(it, now));
        Ok((change.filter(|it| it.as_ref() != before), found))
    }

    /// The action that has ended a run can begin the next.
    #[cold]
    fn restarted(&self, action: usize, message: MessageId, now: Time) -> Run {
        let mut run = self.fresh(now);
        if let Some(step) = self.judge.enabled(&run.state, action, now.nanos()) {
            run.take(&self.judge, step, message, now.nanos());
        }
        match self.judge.is_hopeless(&run.state, now.nanos()) {
            true => self.fresh(now),
            false => run,
        }
    }

    pub(crate) fn is(&self, question: Question, run: Option<&Run>, now: Time) -> bool {
        use interlock_automata::Verdict;
        let state = run.map_or_else(|| self.judge.start(now.nanos()), |it| it.state.clone());
        let verdict = self.judge.verdict(&state, now.nanos());
        match question {
            Question::Hopeless => verdict == Verdict::False,
            Question::Unmet => verdict == Verdict::CurrentlyFalse,
            Question::Breakable | Question::Step => verdict != Verdict::True,
        }
    }
}

/// Of several readings of one signal at one instant, a normal one must not hide another.
#[cold]
fn drop_outweighed(letters: &mut Letters<'_>) {
    let is_normal = |fact: &Fact| matches!(fact.values.get(reading::LEVEL), Some(Some(Value::Text(it))) if matches!(&**it, "normal" | "normal/normal"));
    let abnormal = Vec::from_iter(letters.iter().filter(|it| !is_normal(it.2)).map(|it| it.0));
    letters.retain(|it| !is_normal(it.2) || abnormal.binary_search(&it.0).is_err());
}

impl Run {
    #[inline]
    pub(crate) fn due(&self) -> Option<Time> {
        self.deadline.map(|it| it.0)
    }

    #[inline]
    fn take(
        &mut self,
        judge: &Judge,
        step: interlock_automata::Step<'_>,
        message: MessageId,
        now: i64,
    ) {
        let from = self.state.location();
        judge.take(&mut self.state, step, now);
        if from == self.state.location() {
            if step.resets() {
                self.reset_by.replace(message);
            }
        } else if judge.is_at_rest(&self.state) {
            (self.path, self.reset_by) = Default::default();
        } else {
            self.path.add(std::mem::take(&mut self.reset_by).messages());
            self.path.add(&[message]);
        }
    }
}
