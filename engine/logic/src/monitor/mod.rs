//! Runs one rule: an instance for each `per` value, each with its own trees of bindings.

mod instance;

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::sync::Arc;

pub(crate) use instance::{Advance, Status};
use interlock_solver::Solver;

use crate::automaton::Question;
use crate::constraint::{Exact, Scene};
use crate::error::Undecided;
use crate::explain::Explanation;
use crate::{Action, Fact, Message, MessageId, Rule, Time, Value, Verdict};
use instance::{Engine, Instance};

/// Keys, open checks and remembered facts in all of a rule's trees. At the limit, a message that
/// adds more is undecided.
const MAX_LIVE_KEYS: usize = 4_000_000;

/// Which instance of a rule.
#[derive(Clone, Debug, Eq, Hash, Ord, PartialEq, PartialOrd)]
pub(crate) enum Key {
    /// `None` where the field is optional and absent.
    Value(Option<Value>),
    /// The only one without `per`. With it, the one for all values that have no other: it sees
    /// only the events that lack the field.
    Others,
}

/// What a message, or a deadline, does to one instance.
pub(crate) enum Effect {
    Moves(Advance),
    Violates(Advance, Box<Explanation>),
    Misses(Box<Explanation>),
    MeetsHalt(Vec<MessageId>),
    Undecided(Undecided),
}

#[expect(
    clippy::large_enum_variant,
    reason = "nearly every change is an advance"
)]
pub(crate) enum Change {
    Advance(Advance),
    Stop(Status),
}

pub(crate) struct Monitor {
    pub rule: Arc<Rule>,
    engine: Engine,
    others: Instance,
    instances: HashMap<Option<Value>, Instance>,
    /// For those of `instances` that time will change.
    timers: BTreeSet<(Time, Option<Value>)>,
    /// Of `instances`.
    size: usize,
    max_size: usize,
    /// The rule was broken and nothing was blocked, so its verdict is `false` for good.
    pub is_broken: bool,
}

impl Monitor {
    pub(crate) fn new(rule: &Arc<Rule>, solver: &Solver) -> Self {
        Self {
            rule: Arc::clone(rule),
            engine: Engine {
                machine: None,
                exact: Exact::new(solver),
            },
            others: Instance::new(&rule.program, Status::Running),
            instances: HashMap::new(),
            timers: BTreeSet::new(),
            size: 0,
            max_size: MAX_LIVE_KEYS,
            is_broken: false,
        }
    }

    pub(crate) fn reset(&mut self) {
        self.restart(Status::Running);
        self.is_broken = false;
    }

    pub(crate) fn restart(&mut self, status: Status) {
        self.others = Instance::new(&self.rule.program, status);
        (self.instances, self.timers, self.size) = Default::default();
    }

    /// Changes nothing. [`Key::Others`] comes last, so that new instances copy it as it was.
    pub(crate) fn effects(
        &mut self,
        id: MessageId,
        message: &Message,
        now: Time,
    ) -> Vec<(Key, Effect)> {
        let mut keyed: BTreeMap<Option<Value>, Vec<&Fact>> = BTreeMap::new();
        let mut shared = Vec::new();
        for fact in &message.facts {
            match self.rule.sees.get(&fact.event) {
                Some(Some(field)) => keyed
                    .entry(field.of(fact, &message.stamp))
                    .or_default()
                    .push(fact),
                Some(None) => shared.push(fact),
                None => {}
            }
        }
        if !shared.is_empty() {
            for key in self.instances.keys() {
                keyed.entry(key.clone()).or_default();
            }
        }
        let others = (!shared.is_empty()).then_some((Key::Others, Vec::new()));
        let audience = keyed
            .into_iter()
            .map(|(value, facts)| (Key::Value(value), facts))
            .chain(others);
        self.engine.exact.renew();
        let mut failure: Option<Undecided> = None;
        let effect = |(key, mut facts): (Key, Vec<_>)| {
            facts.extend(&shared);
            // One failure may have cost the solver's whole time limit, so it stands for the rest.
            let effect = match &failure {
                Some(cause) => Err(cause.clone()),
                None => self.effect(&key, (id, now, Scene::new(&facts, &message.stamp))),
            };
            let effect = effect
                .unwrap_or_else(|cause| Some(Effect::Undecided(failure.insert(cause).clone())));
            Some((key, effect?))
        };
        audience.filter_map(effect).collect()
    }

    fn effect(
        &mut self,
        key: &Key,
        message: (MessageId, Time, Scene<'_>),
    ) -> Result<Option<Effect>, Undecided> {
        let own = match key {
            Key::Value(value) => self.instances.get(value),
            Key::Others => Some(&self.others),
        };
        let instance = own.unwrap_or(&self.others);
        match &instance.status {
            Status::Running => {}
            Status::Resting => return Ok(None),
            Status::Halted(by) => return Ok(Some(Effect::MeetsHalt(by.clone()))),
        }
        let (advance, explanation) =
            instance.meet(&self.rule.program, &mut self.engine, message)?;
        let grows = advance.grows || (own.is_none() && advance.changes_control());
        if grows && self.size + self.others.size() > self.max_size {
            return Err(Undecided::Limit {
                what: "live keys",
                limit: self.max_size,
            });
        }
        Ok(Some(match explanation {
            Some(explanation) => Effect::Violates(advance, Box::new(explanation)),
            None => Effect::Moves(advance),
        }))
    }

    /// Makes the changes of one message, in the order of [`Self::effects`].
    pub(crate) fn apply(&mut self, changes: Vec<(Key, Change)>) {
        let mut touched = Vec::new();
        for (key, change) in changes {
            let instance = match key {
                Key::Others => &mut self.others,
                Key::Value(value) => {
                    let instance = self.take(&value);
                    &mut touched.push_mut((value, instance)).1
                }
            };
            match change {
                Change::Advance(advance) => instance.advance(advance),
                Change::Stop(status) => *instance = Instance::new(&self.rule.program, status),
            }
        }
        touched
            .into_iter()
            .for_each(|(value, instance)| self.put(value, instance));
    }

    /// The last instant before time alone changes it.
    pub(crate) fn due(&self) -> Option<Time> {
        self.timers
            .first()
            .map(|(due, _)| *due)
            .into_iter()
            .chain(self.others.due())
            .min()
    }

    /// Lets the clock pass `due`, the earliest that it has.
    pub(crate) fn expire(&mut self, due: Time) -> Vec<(Key, Effect)> {
        let timers = self.timers.iter().take_while(|(time, _)| *time <= due);
        let values: Vec<_> = timers.map(|(_, value)| value.clone()).collect();
        let mut touched: Vec<_> = values
            .into_iter()
            .map(|value| (self.take(&value), Key::Value(value)))
            .collect();
        let (rule, mut effects) = (Arc::clone(&self.rule), Vec::new());
        self.engine.exact.renew();
        let each = touched.iter_mut().map(|(instance, key)| (instance, &*key));
        for (instance, key) in each.chain([(&mut self.others, &Key::Others)]) {
            let (effect, status) =
                match instance.expire(&rule.program, due.after(1), &mut self.engine.exact) {
                    Ok(None) => continue,
                    Ok(Some(explanation)) => {
                        self.is_broken = true;
                        let status = rule.after_violation(&explanation.because);
                        (Effect::Misses(Box::new(explanation)), status)
                    }
                    Err(cause) if rule.action == Action::Alert => {
                        (Effect::Undecided(cause), Status::Resting)
                    }
                    Err(cause) => (Effect::Undecided(cause), Status::Halted(Vec::new())),
                };
            if status != Status::Running {
                *instance = Instance::new(&rule.program, status);
            }
            effects.push((key.clone(), effect));
        }
        for (instance, key) in touched {
            if let Key::Value(value) = key {
                self.put(value, instance);
            }
        }
        effects
    }

    fn take(&mut self, value: &Option<Value>) -> Instance {
        let Some(instance) = self.instances.remove(value) else {
            return self.others.clone();
        };
        self.size -= instance.size();
        if let Some(due) = instance.due() {
            self.timers.remove(&(due, value.clone()));
        }
        instance
    }

    fn put(&mut self, value: Option<Value>, instance: Instance) {
        if instance != self.others {
            self.size += instance.size();
            self.timers
                .extend(instance.due().map(|due| (due, value.clone())));
            self.instances.insert(value, instance);
        }
    }

    pub(crate) fn is_halted(&self) -> bool {
        let mut all = self.instances.values().chain([&self.others]);
        all.any(|instance| matches!(instance.status, Status::Halted(_)))
    }

    pub(crate) fn verdict(&mut self) -> Result<Verdict, Undecided> {
        self.engine.exact.renew();
        Ok(
            if self.is_broken || self.is_somewhere(Question::Hopeless)? {
                Verdict::False
            } else if !self.is_somewhere(Question::Breakable)? {
                Verdict::True
            } else if self.is_somewhere(Question::Unmet)? {
                Verdict::CurrentlyFalse
            } else {
                Verdict::CurrentlyTrue
            },
        )
    }

    fn is_somewhere(&mut self, question: Question) -> Result<bool, Undecided> {
        // An instance that has not begun can still break the rule, but it owes nothing yet.
        let others_owe = self.instances.is_empty() || self.others.has_begun();
        let others = (others_owe || question != Question::Unmet).then_some(&self.others);
        for instance in self.instances.values().chain(others) {
            if instance.is(question, &self.rule.program, &mut self.engine)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    #[cfg(test)]
    pub(crate) fn set_limits(&mut self, live_keys: usize, solver_time: std::time::Duration) {
        self.max_size = live_keys;
        self.engine.exact.set_time_limit(solver_time);
    }

    #[cfg(test)]
    pub(crate) fn leaves(&self) -> usize {
        self.size + self.others.size()
    }
}
