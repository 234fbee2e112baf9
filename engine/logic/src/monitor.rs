//! Runs one rule: an instance for each `per` value, each with its own tree of bindings.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use interlock_solver::Solver;

use crate::automaton::{Machine, Question};
use crate::bindings::{Finding, Patch, Tree, Walk};
use crate::constraint::{Exact, Scene};
use crate::error::Undecided;
use crate::{Fact, Message, MessageId, Rule, Value, Verdict};

/// Leaves in all of a rule's trees. At the limit, a message that adds more is undecided.
const MAX_LIVE_KEYS: usize = 4_000_000;

/// Which instance of a rule.
#[derive(Clone, Debug, Eq, Hash, Ord, PartialEq, PartialOrd)]
pub(crate) enum Key {
    /// The only one without `per`. With it, the one for all values that have no other: it sees
    /// only the events that lack the field.
    Others,
    /// `None` where the field is optional and absent.
    Value(Option<Value>),
}

#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
pub(crate) enum Status {
    #[default]
    Running,
    /// Sees nothing until a reset.
    Resting,
    /// Blocks all that it sees until a reset. It keeps the message that halted it, if one did.
    Halted(Option<MessageId>),
}

#[derive(Clone, Default, PartialEq)]
struct Instance {
    tree: Tree,
    status: Status,
}

/// What a message would do to one instance.
pub(crate) enum Effect {
    Moves(Patch),
    Violates(Patch, Finding),
    MeetsHalt(Option<MessageId>),
    Undecided(Undecided),
}

pub(crate) struct Monitor {
    pub rule: Arc<Rule>,
    machine: Machine,
    exact: Exact,
    others: Instance,
    instances: HashMap<Option<Value>, Instance>,
    /// Leaves in `instances`.
    size: usize,
    max_size: usize,
    /// A message that broke the rule was delivered, so its verdict is `false` for good.
    pub is_broken: bool,
}

impl Monitor {
    pub(crate) fn new(rule: &Arc<Rule>, solver: &Solver) -> Self {
        Self {
            rule: Arc::clone(rule),
            machine: Machine::new(&rule.program.tableau),
            exact: Exact::new(solver),
            others: Instance::default(),
            instances: HashMap::new(),
            size: 0,
            max_size: MAX_LIVE_KEYS,
            is_broken: false,
        }
    }

    pub(crate) fn reset(&mut self) {
        (self.others, self.instances) = Default::default();
        (self.size, self.is_broken) = (0, false);
    }

    /// Changes nothing. [`Key::Others`] comes last, so that new instances copy it as it was.
    pub(crate) fn effects(&mut self, id: MessageId, message: &Message) -> Vec<(Key, Effect)> {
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
        self.exact.renew();
        let mut failure: Option<Undecided> = None;
        let effect = |(key, mut facts): (Key, Vec<_>)| {
            facts.extend(&shared);
            // One failure may have cost the solver's whole time limit, so it stands for the rest.
            let effect = match &failure {
                Some(cause) => Err(cause.clone()),
                None => self.effect(&key, id, Scene::new(&facts, &message.stamp)),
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
        id: MessageId,
        scene: Scene<'_>,
    ) -> Result<Option<Effect>, Undecided> {
        let own = match key {
            Key::Value(value) => self.instances.get(value),
            Key::Others => Some(&self.others),
        };
        let instance = own.unwrap_or(&self.others);
        match instance.status {
            Status::Running => {}
            Status::Resting => return Ok(None),
            Status::Halted(by) => return Ok(Some(Effect::MeetsHalt(by))),
        }
        let program = &self.rule.program;
        let walk = Walk::new(
            program,
            &mut self.machine,
            &mut self.exact,
            Question::Step,
            Some(id),
        );
        let walked = walk.over(&instance.tree, &program.atoms_in(scene))?;
        let grows = walked.grows || (own.is_none() && !walked.patch.is_keep());
        if grows && self.size + self.others.tree.size() > self.max_size {
            return Err(Undecided::Limit {
                what: "live keys",
                limit: self.max_size,
            });
        }
        Ok(Some(match walked.finding {
            Some(finding) => Effect::Violates(walked.patch, finding),
            None => Effect::Moves(walked.patch),
        }))
    }

    /// Makes the changes of one message, in the order of [`Self::effects`].
    pub(crate) fn apply(&mut self, changes: Vec<(Key, Patch, Option<Status>)>) {
        let mut touched = Vec::new();
        for (key, patch, status) in changes {
            let instance = match key {
                Key::Others => &mut self.others,
                Key::Value(value) => {
                    let old = self.instances.remove(&value);
                    self.size -= old.as_ref().map_or(0, |old| old.tree.size());
                    &mut touched
                        .push_mut((value, old.unwrap_or_else(|| self.others.clone())))
                        .1
                }
            };
            instance.status = status.unwrap_or(instance.status);
            instance.tree = match instance.status {
                Status::Running => patch.applied(std::mem::take(&mut instance.tree)),
                Status::Resting | Status::Halted(_) => Tree::default(),
            };
        }
        for (value, instance) in touched
            .into_iter()
            .filter(|(_, instance)| *instance != self.others)
        {
            self.size += instance.tree.size();
            self.instances.insert(value, instance);
        }
    }

    pub(crate) fn halt_all(&mut self) {
        let is_broken = self.is_broken;
        self.reset();
        (self.others.status, self.is_broken) = (Status::Halted(None), is_broken);
    }

    pub(crate) fn is_halted(&self) -> bool {
        let mut all = self.instances.values().chain([&self.others]);
        all.any(|instance| matches!(instance.status, Status::Halted(_)))
    }

    pub(crate) fn verdict(&mut self) -> Result<Verdict, Undecided> {
        self.exact.renew();
        Ok(
            if self.is_broken || self.holds_somewhere(Question::Hopeless)? {
                Verdict::False
            } else if !self.holds_somewhere(Question::Breakable)? {
                Verdict::True
            } else if self.holds_somewhere(Question::Unmet)? {
                Verdict::CurrentlyFalse
            } else {
                Verdict::CurrentlyTrue
            },
        )
    }

    /// Whether the machine raises its flag for any instance, under any binding.
    fn holds_somewhere(&mut self, question: Question) -> Result<bool, Undecided> {
        let program = &self.rule.program;
        let atoms = program.atoms_in(Scene::EMPTY);
        // An instance that has not begun can still break the rule, but it owes nothing yet.
        let others_owe = self.instances.is_empty() || self.others.tree != Tree::default();
        let others = (others_owe || question != Question::Unmet).then_some(&self.others);
        for instance in self.instances.values().chain(others) {
            let walk = Walk::new(program, &mut self.machine, &mut self.exact, question, None);
            if walk.over(&instance.tree, &atoms)?.finding.is_some() {
                return Ok(true);
            }
        }
        Ok(false)
    }

    #[cfg(test)]
    pub(crate) fn set_limits(&mut self, live_keys: usize, solver_time: std::time::Duration) {
        self.max_size = live_keys;
        self.exact.set_time_limit(solver_time);
    }

    #[cfg(test)]
    pub(crate) fn leaves(&self) -> usize {
        self.size + self.others.tree.size()
    }
}
