//! Runs one rule: an instance for each `per` value, each with its own trees of bindings.

mod direct;
mod doubt;
mod instance;
mod population;
mod readings;
mod saved;
mod settle;

use std::sync::Arc;

pub(crate) use instance::{Advance, Status};
use interlock_solver::Solver;
use smallvec::SmallVec;

use crate::automaton::Question;
use crate::constraint::{Exact, Scene};
use crate::error::Undecided;
use crate::explain::Explanation;
use crate::timed::Memo;
use crate::{Fact, Message, MessageId, Rule, Time, Value, Verdict, reading};
use doubt::Pending;
use instance::Engine;
use population::Population;
pub(crate) use settle::{Fate, Visitor};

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
    MeetsLoss,
    Undecided(Undecided),
}

/// On each instance that sees a message.
pub(crate) type Effects = SmallVec<[(Key, Effect); 1]>;

type Audience<'a> = SmallVec<[(Option<Value>, Option<&'a Fact>); 2]>;
type Facts<'a> = SmallVec<[&'a Fact; 4]>;

pub(crate) struct Monitor {
    pub rule: Arc<Rule>,
    engine: Engine,
    live: Population,
    pending: Option<Pending>,
    /// The latest stamp that it remembers or timer that it has passed. Nothing fits in before it.
    latest: Option<Time>,
    /// The same by the enforcer's clock, which can be ahead of a stamp.
    stepped: Option<Time>,
    has_windows: bool,
    pub max_size: usize,
    /// An override keeps it from blocking and halting.
    pub is_waived: bool,
    /// The rule was broken and nothing was blocked, so its verdict is `false` for good.
    pub is_broken: bool,
}

impl Monitor {
    pub(crate) fn new(rule: &Arc<Rule>, solver: &Solver) -> Self {
        Self {
            rule: Arc::clone(rule),
            engine: Engine {
                machine: None,
                memo: Memo::default(),
                exact: Exact::new(solver),
                boards: None,
                goes_directly: true,
            },
            live: Population::new(&rule.program, Status::Running),
            pending: None,
            latest: None,
            stepped: None,
            has_windows: rule.program.plan.has_windows()
                || rule.watch().is_some_and(|it| it.judge().has_deadlines()),
            is_waived: false,
            max_size: MAX_LIVE_KEYS,
            is_broken: false,
        }
    }

    pub(crate) fn reset(&mut self) {
        self.restart(Status::Running);
        self.is_broken = false;
    }

    /// Starts an automaton's clocks, which would else wait for its first message.
    pub(crate) fn begin(&mut self, now: Time) {
        if let Some(watch) = self
            .rule
            .watch()
            .filter(|_| self.rule.per.is_none() || self.is_policy())
        {
            self.live.others.run = watch.begin(now).map(Box::new);
        }
    }

    /// Its `per` is the patient, and a reading that names none counts for all.
    fn is_policy(&self) -> bool {
        self.rule.watch().is_some_and(|it| it.policy().is_some())
    }

    /// Whether a message concerns no instance but [`Key::Others`].
    #[inline(always)]
    fn has_one_instance_for(&self, message: &Message) -> bool {
        let names_nobody = |it: &Fact| it.values.len() <= reading::PATIENT;
        self.rule.per.is_none()
            || (self.is_policy()
                && self.live.keyed().is_empty()
                && message.facts.iter().all(names_nobody))
    }

    pub(crate) fn restart(&mut self, status: Status) {
        self.live = Population::new(&self.rule.program, status);
        (self.pending, self.latest, self.stepped) = Default::default();
    }

    /// What most messages do to most rules: they move the only instance, and break nothing.
    #[inline(always)]
    pub(crate) fn plain_advance(
        &mut self,
        id: MessageId,
        message: &Message,
        now: Time,
    ) -> Option<Advance> {
        let is_plain = self.has_one_instance_for(message)
            && self.pending.is_none()
            && self.engine.goes_directly;
        if !is_plain || !matches!(self.live.others.status, Status::Running) {
            return None;
        }
        // Atoms pass over the facts of other events.
        let (few, many): ([&Fact; 2], Vec<&Fact>);
        let facts = match &message.facts[..] {
            [first, ..]
                if let [.., last] = &message.facts[..]
                    && message.facts.len() <= 2 =>
            {
                few = [first, last];
                &few[..message.facts.len()]
            }
            all => {
                many = all.iter().collect();
                &many
            }
        };
        self.engine.exact.renew();
        let message = (id, now, Scene::new(facts, &message.stamp));
        let advance =
            (self.live.others).meet_directly(&self.rule.program, &mut self.engine, message)?;
        (!advance.grows || self.live.size() <= self.max_size).then_some(advance)
    }

    /// Changes nothing. [`Key::Others`] comes last, so that new instances copy it as it was.
    #[inline(never)]
    pub(crate) fn effects(&mut self, id: MessageId, message: &Message, now: Time) -> Effects {
        let mut effects = Effects::new();
        self.engine.exact.renew();
        let mut facts = Facts::new();
        let mut failure: Option<Undecided> = None;
        let mut meet = |monitor: &mut Self, key: Key, facts: &[&Fact]| {
            // One failure may have cost the solver's whole time limit, so it stands for the rest.
            let effect = match &failure {
                Some(cause) => Err(cause.clone()),
                None => monitor.effect(&key, (id, now, Scene::new(facts, &message.stamp))),
            };
            match effect {
                Ok(None) => {}
                Ok(Some(effect)) => effects.push((key, effect)),
                Err(cause) => effects.push((key, Effect::Undecided(failure.insert(cause).clone()))),
            }
        };
        if self.rule.per.is_none() {
            facts.extend(&message.facts);
            meet(self, Key::Others, &facts);
            return effects;
        }
        let (keyed, shared) = self.audience(message);
        for group in keyed.chunk_by(|one, other| one.0 == other.0) {
            facts.clear();
            facts.extend(
                group
                    .iter()
                    .filter_map(|it| it.1)
                    .chain(shared.iter().copied()),
            );
            meet(self, Key::Value(group[0].0.clone()), &facts);
        }
        if !shared.is_empty() {
            meet(self, Key::Others, &shared);
        }
        effects
    }

    /// Each `per` value that sees the message, in order and with each fact of its own, and then
    /// the facts that all see.
    fn audience<'a>(&self, message: &'a Message) -> (Audience<'a>, Facts<'a>) {
        let (mut keyed, mut shared) = (Audience::new(), Facts::new());
        for fact in &message.facts {
            match self.rule.sees.get(&fact.event) {
                Some(Some(field)) => match field.of(fact, &message.stamp) {
                    None if self.is_policy() => shared.push(fact),
                    value => keyed.push((value, Some(fact))),
                },
                Some(None) => shared.push(fact),
                None => {}
            }
        }
        if !shared.is_empty() {
            keyed.extend(self.live.keyed().keys().map(|key| (key.clone(), None)));
        }
        keyed.sort_by(|one, other| one.0.cmp(&other.0));
        (keyed, shared)
    }

    #[inline]
    fn effect(
        &mut self,
        key: &Key,
        message: (MessageId, Time, Scene<'_>),
    ) -> Result<Option<Effect>, Undecided> {
        let own = match key {
            Key::Value(value) => self.live.keyed().get(value),
            Key::Others => Some(&self.live.others),
        };
        let instance = own.unwrap_or(&self.live.others);
        match &instance.status {
            Status::Running => {}
            Status::Resting => return Ok(None),
            Status::Lost => return Ok(Some(Effect::MeetsLoss)),
            Status::Halted(by) => return Ok(Some(Effect::MeetsHalt(by.clone()))),
        }
        let (program, engine) = (&self.rule.program, &mut self.engine);
        let direct =
            (engine.goes_directly).then(|| instance.meet_directly(program, engine, message));
        let (advance, explanation) = match direct.flatten() {
            Some(advance) => (advance, None),
            None => instance.meet(program, engine, message)?,
        };
        let grows = advance.grows || (own.is_none() && advance.changes_control());
        if grows && self.live.size() > self.max_size {
            return Err(Undecided::Limit {
                what: "live keys",
                limit: self.max_size,
            });
        }
        Ok(Some(match explanation {
            Some(explanation) => Effect::Violates(advance, explanation),
            None => Effect::Moves(advance),
        }))
    }

    /// The last instant before time alone changes it.
    #[inline]
    pub(crate) fn due(&self) -> Option<Time> {
        self.has_windows.then(|| self.live.due())?
    }

    pub(crate) fn live_keys(&self) -> usize {
        self.live.size()
    }

    pub(crate) fn is_halted(&self) -> bool {
        self.live.is_halted()
    }

    pub(crate) fn verdict(&mut self, now: Time) -> Result<Verdict, Undecided> {
        self.engine.exact.renew();
        Ok(
            if self.is_broken || self.is_somewhere(Question::Hopeless, now)? {
                Verdict::False
            } else if !self.is_somewhere(Question::Breakable, now)? {
                Verdict::True
            } else if self.is_somewhere(Question::Unmet, now)? {
                Verdict::CurrentlyFalse
            } else {
                Verdict::CurrentlyTrue
            },
        )
    }

    fn is_somewhere(&mut self, question: Question, now: Time) -> Result<bool, Undecided> {
        // An instance that has not begun can still break the rule, but it owes nothing yet.
        let others_owe = self.live.keyed().is_empty() || self.live.others.has_begun();
        let others = (others_owe || question != Question::Unmet).then_some(&self.live.others);
        for instance in self.live.keyed().values().chain(others) {
            if instance.is((question, now), &self.rule.program, &mut self.engine)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    #[cfg(test)]
    pub(crate) fn never_go_directly(&mut self) {
        self.engine.goes_directly = false;
    }

    #[cfg(test)]
    pub(crate) fn set_limits(&mut self, live_keys: usize, solver_time: std::time::Duration) {
        self.max_size = live_keys;
        self.engine.exact.set_time_limit(solver_time);
    }
}
