//! Steps a set of rules all or nothing, and applies `block`, `halt` and `alert`.
//!
//! Invariant: a message is remembered by every rule that sees it, or by none. Where that cannot
//! be kept, the rule halts until a reset.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use interlock_solver::Solver;

use crate::bindings::Patch;
use crate::error::Undecided;
use crate::monitor::{Effect, Key, Monitor, Status};
use crate::{Action, Cause, EventId, Message, MessageId, Rule, Time, Verdict, Violation};

/// Whether rules can stop a message.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Passage {
    /// It waits for its verdict.
    Held,
    /// It is delivered whatever they say: it meets `never_block`, or they see only a copy.
    Assured,
}

/// What a message would do. It is only valid until another step is settled.
#[must_use = "a step is committed, aborted or doubted"]
pub struct Step {
    id: MessageId,
    /// For each rule that sees the message, by its index.
    effects: Vec<(usize, Vec<(Key, Effect)>)>,
    violations: Vec<Violation>,
    blocks: bool,
}

#[derive(Clone, Copy, Eq, PartialEq)]
enum Fate {
    Delivered,
    Withheld,
    Unknown,
}

pub struct Enforcer {
    pub(crate) monitors: Vec<Monitor>,
    /// The rules that see each event, so that the others cost nothing.
    audience: HashMap<EventId, Vec<usize>>,
}

impl Step {
    pub fn is_seen(&self) -> bool {
        !self.effects.is_empty()
    }

    pub fn blocks(&self) -> bool {
        self.blocks
    }

    pub fn violations(&self) -> &[Violation] {
        &self.violations
    }
}

impl Enforcer {
    pub fn new(rules: &[Arc<Rule>], solver: &Solver) -> Self {
        let mut audience: HashMap<EventId, Vec<usize>> = HashMap::new();
        for (index, rule) in rules.iter().enumerate() {
            rule.events()
                .for_each(|event| audience.entry(event).or_default().push(index));
        }
        Self {
            monitors: rules
                .iter()
                .map(|rule| Monitor::new(rule, solver))
                .collect(),
            audience,
        }
    }

    /// Judges a message, and remembers nothing of it yet.
    pub fn propose(&mut self, id: MessageId, message: &Message, passage: Passage) -> Step {
        let seeing = message
            .facts
            .iter()
            .filter_map(|fact| self.audience.get(&fact.event));
        let mut rules: Vec<usize> = seeing.flatten().copied().collect();
        rules.sort_unstable();
        rules.dedup();

        let mut step = Step {
            id,
            effects: Vec::new(),
            violations: Vec::new(),
            blocks: false,
        };
        for index in rules {
            let monitor = &mut self.monitors[index];
            let effects = monitor.effects(id, message);
            let reported = effects.iter().filter(|(_, effect)| {
                passage == Passage::Held || !matches!(effect, Effect::MeetsHalt(_))
            });
            let report = |(key, effect): &(Key, Effect)| {
                violation(&monitor.rule, key, effect, id, message.stamp.time)
            };
            step.violations.extend(reported.filter_map(report));
            step.effects.push((index, effects));
        }
        step.blocks = passage == Passage::Held
            && step
                .violations
                .iter()
                .any(|violation| violation.action != Action::Alert);
        step.violations
            .iter_mut()
            .for_each(|violation| violation.blocked = step.blocks);
        step
    }

    /// The message is delivered, so every rule remembers it.
    pub fn commit(&mut self, step: Step) -> Vec<Violation> {
        self.settle(step, Fate::Delivered)
    }

    /// The message is not delivered, so no rule remembers it. `halt` rules that it broke halt.
    pub fn abort(&mut self, step: Step) -> Vec<Violation> {
        self.settle(step, Fate::Withheld)
    }

    /// Nobody knows whether the message was delivered. Halts the `block` and `halt` rules that
    /// saw it, and names them.
    pub fn doubt(&mut self, step: Step) -> Vec<String> {
        let rules = step
            .effects
            .iter()
            .map(|(index, _)| &self.monitors[*index].rule);
        let halted = rules
            .filter(|rule| rule.action != Action::Alert)
            .map(|rule| rule.id.clone())
            .collect();
        self.settle(step, Fate::Unknown);
        halted
    }

    /// Messages were missed. Halts every `block` and `halt` rule, and names them.
    pub fn doubt_all(&mut self) -> Vec<String> {
        let guarding = self
            .monitors
            .iter_mut()
            .filter(|monitor| monitor.rule.action != Action::Alert);
        guarding.for_each(Monitor::halt_all);
        self.halted()
    }

    /// The rules that are halted, for any `per` value.
    pub fn halted(&self) -> Vec<String> {
        let halted = self.monitors.iter().filter(|monitor| monitor.is_halted());
        halted.map(|monitor| monitor.rule.id.clone()).collect()
    }

    pub fn reset(&mut self) {
        self.monitors.iter_mut().for_each(Monitor::reset);
    }

    /// Each rule's id, and its verdict on the messages that were delivered.
    pub fn verdicts(&mut self) -> impl Iterator<Item = (&str, Result<Verdict, Undecided>)> {
        self.monitors.iter_mut().map(|monitor| {
            let verdict = monitor.verdict();
            (monitor.rule.id(), verdict)
        })
    }

    fn settle(&mut self, mut step: Step, fate: Fate) -> Vec<Violation> {
        if fate == Fate::Delivered {
            for (index, _) in &step.effects {
                note_rest(&self.monitors[*index].rule, &mut step.violations);
            }
        }
        for (index, effects) in step.effects {
            let monitor = &mut self.monitors[index];
            monitor.is_broken |= fate == Fate::Delivered
                && effects
                    .iter()
                    .any(|(_, effect)| matches!(effect, Effect::Violates(..)));
            let change = |(key, effect)| {
                let (patch, status) = change(&monitor.rule, effect, fate, step.id)?;
                Some((key, patch, status))
            };
            let changes = effects.into_iter().filter_map(change).collect();
            monitor.apply(changes);
        }
        step.violations
            .iter_mut()
            .for_each(|violation| violation.blocked = fate != Fate::Delivered);
        step.violations
    }
}

/// What becomes of an instance, once the fate of the message is known.
fn change(
    rule: &Rule,
    effect: Effect,
    fate: Fate,
    id: MessageId,
) -> Option<(Patch, Option<Status>)> {
    let status = match (effect, fate, rule.action) {
        (Effect::MeetsHalt(_), ..) | (_, Fate::Unknown, Action::Alert) => return None,
        (Effect::Violates(..), _, Action::Halt) => Status::Halted(Some(id)),
        (_, Fate::Withheld, _) => return None,
        (_, Fate::Unknown, _) | (Effect::Undecided(_), _, Action::Block | Action::Halt) => {
            Status::Halted(None)
        }
        (Effect::Moves(patch), ..) => return Some((patch, None)),
        (Effect::Violates(patch, _), ..) if rule.goes_on() => return Some((patch, None)),
        (Effect::Violates(..) | Effect::Undecided(_), ..) => Status::Resting,
    };
    Some((Patch::Keep, Some(status)))
}

fn violation(
    rule: &Rule,
    key: &Key,
    effect: &Effect,
    id: MessageId,
    time: Time,
) -> Option<Violation> {
    let (cause, because) = match effect {
        Effect::Moves(_) => return None,
        Effect::Violates(_, finding) => (Cause::Message, finding.because.clone()),
        Effect::MeetsHalt(by) => (Cause::Halted, by.iter().copied().chain([id]).collect()),
        Effect::Undecided(_) => (Cause::Undecided, vec![id]),
    };
    let mut bindings = BTreeMap::new();
    if let (Some(name), Key::Value(Some(value))) = (&rule.per, key) {
        bindings.insert(name.clone(), value.clone());
    }
    if let Effect::Violates(_, finding) = effect {
        for (name, var) in &rule.program.free {
            let value = finding.binding.iter().find(|(bound, _)| bound == var);
            bindings.extend(value.map(|(_, value)| (name[1..].to_owned(), value.clone())));
        }
    }
    let message = match (effect, &rule.message) {
        (Effect::MeetsHalt(_), _) => {
            "The rule is halted, and blocks all that it sees until a reset".to_owned()
        }
        (Effect::Undecided(cause), _) => format!("The rule could not be checked: {cause}"),
        (_, Some(template)) => template.fill(&bindings),
        (_, None) => format!("The message breaks `{}`", rule.text),
    };
    Some(Violation {
        rule: Some(rule.id.clone()),
        cause,
        action: rule.action,
        priority: rule.priority,
        hazard: rule.hazard.clone(),
        time,
        blocked: false,
        message,
        bindings,
        because,
    })
}

/// Staff must know that a rule has stopped guarding.
fn note_rest(rule: &Rule, violations: &mut [Violation]) {
    for violation in violations
        .iter_mut()
        .filter(|it| it.rule.as_deref() == Some(rule.id()))
    {
        let rests = match violation.cause {
            Cause::Undecided => rule.action == Action::Alert,
            _ => rule.action != Action::Halt && !rule.goes_on(),
        };
        if rests {
            violation.message += " (the rule now rests until a reset)";
        }
    }
}
