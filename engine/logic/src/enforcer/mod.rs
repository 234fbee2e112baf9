//! Steps a set of rules all or nothing, and applies `block`, `halt` and `alert`.
//!
//! Invariant: a message is remembered by every rule that sees it, or by none. Where that cannot
//! be kept, the rule halts.

mod dues;
mod readings;
mod recovery;
mod step;

use std::sync::Arc;

use interlock_solver::Solver;
use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use dues::Dues;
pub use recovery::Aftermath;
use step::Rest;
pub use step::Step;

use crate::error::Undecided;
use crate::monitor::{Advance, Fate, Monitor};
use crate::report::note_rest;
use crate::{Action, Fact, Message, MessageId, Rule, Time, Verdict, Violation};

/// Whether rules can stop a message.
#[derive(Clone, Copy, Debug, Deserialize, Eq, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Passage {
    /// It waits for its verdict.
    Held,
    /// It is delivered whatever they say: it meets `never_block`, or they see only a copy.
    Assured,
    /// A device's report: held for the rules that ask for that, and assured for the others.
    Report,
}

/// What a site lets pass that would otherwise be blocked.
#[derive(Clone, Copy, Debug, Default, Deserialize, Eq, PartialEq, Serialize)]
pub struct Leniency {
    /// A rule that cannot decide, or has lost its history, does not block.
    pub fails_open: bool,
    /// An override covers the message, so no rule blocks or halts.
    pub is_waived: bool,
}

pub struct Enforcer {
    pub(crate) monitors: Vec<Monitor>,
    /// The rules that see each event, so that the others cost nothing.
    audience: Vec<Vec<usize>>,
    dues: Dues,
    /// The last step's list, which saves the next one an allocation.
    spare: Vec<(usize, Advance)>,
    /// It goes back only at a reset, though the clocks of several interceptors may disagree.
    clock: Option<Time>,
    /// Deadlines that a proposal found to have passed, until they are handed out.
    overdue: Vec<Violation>,
    has_only_policies: bool,
}

impl Enforcer {
    pub fn new(rules: &[Arc<Rule>], solver: &Solver) -> Self {
        let mut audience: Vec<Vec<usize>> = Vec::new();
        for (index, rule) in rules.iter().enumerate() {
            for event in rule.events() {
                audience.resize(audience.len().max(event.index() + 1), Vec::new());
                audience[event.index()].push(index);
            }
        }
        Self {
            monitors: rules
                .iter()
                .map(|rule| Monitor::new(rule, solver))
                .collect(),
            audience,
            dues: Dues::new(rules.len()),
            spare: Vec::new(),
            clock: None,
            overdue: Vec::new(),
            has_only_policies: rules.iter().all(|it| {
                it.watch().is_some_and(|it| it.policy().is_some())
                    && it.per.as_deref() == Some("patient")
            }),
        }
    }

    /// Before any message: the clocks of automata count from `now`, and not from their first.
    pub fn begin(&mut self, now: Time) {
        self.monitors.iter_mut().for_each(|it| it.begin(now));
        self.note_dues();
    }

    /// Call [`Self::expire`] once this instant has passed, even if no message comes.
    pub fn next_deadline(&self) -> Option<Time> {
        self.dues.earliest().map(|(due, _)| due)
    }

    /// Lets the clock reach `now`, and gives the deadlines that were missed before it, in order.
    /// No step may be open.
    #[inline]
    pub fn expire(&mut self, now: Time) -> Vec<Violation> {
        self.pass_time(now);
        std::mem::take(&mut self.overdue)
    }

    #[inline(always)]
    fn pass_time(&mut self, now: Time) {
        self.clock = self.clock.max(Some(now));
        while let Some((due, index)) = self.dues.earliest().filter(|(due, _)| *due < now) {
            self.pass_due(due, index);
        }
    }

    #[inline(never)]
    fn pass_due(&mut self, due: Time, index: usize) {
        let missed = self.monitors[index].expire(due);
        self.overdue.extend(missed.into_iter().map(|it| it.1));
        self.dues.set(index, self.monitors[index].due());
    }

    /// After a change to any of the rules.
    fn note_dues(&mut self) {
        for (index, monitor) in self.monitors.iter().enumerate() {
            self.dues.set(index, monitor.due());
        }
    }

    /// Judges a message, and remembers nothing of it yet. Time passes even for one that is
    /// blocked: deadlines before it come with its violations, unless [`Self::expire`] gave them.
    pub fn propose(&mut self, id: MessageId, message: &Message, passage: Passage) -> Step {
        self.propose_with(id, message, passage, Leniency::default())
    }

    #[inline]
    pub fn propose_with(
        &mut self,
        id: MessageId,
        message: &Message,
        passage: Passage,
        leniency: Leniency,
    ) -> Step {
        let time = message.stamp.time;
        let now = self.clock.map_or(time, |clock| clock.max(time));
        self.pass_time(now);
        let mut step = Step {
            id,
            now,
            is_waived: leniency.is_waived,
            plain: std::mem::take(&mut self.spare),
            rest: None,
        };
        let mut merged = SmallVec::new();
        for &index in audience_of(&self.audience, message, &mut merged) {
            let monitor = &mut self.monitors[index];
            match monitor.plain_advance(id, message, now) {
                Some(advance) => step.plain.push((index, advance)),
                None => step.add((index, monitor), message, passage, leniency),
            }
        }
        let blocks = step.blocks();
        if let Some(rest) = &mut step.rest {
            rest.violations
                .iter_mut()
                .for_each(|it| it.blocked = blocks);
        }
        step
    }

    pub fn sees(&self, message: &Message) -> bool {
        (message.facts.iter()).any(|fact| !seeing(&self.audience, fact).is_empty())
    }

    /// The step's `message` is delivered, so every rule remembers it.
    #[inline]
    pub fn commit(&mut self, mut step: Step, message: &Message) -> Vec<Violation> {
        while let Some((index, advance)) = step.plain.pop() {
            let (monitor, may_move_due) = (&mut self.monitors[index], !advance.changes_nothing());
            monitor.settle_plain(advance, message.stamp.time, step.now);
            if may_move_due {
                self.dues.set(index, monitor.due());
            }
        }
        self.settle(step, message, Fate::Delivered)
    }

    /// It is not delivered, so no rule remembers it. `halt` rules that it broke halt.
    /// `alert` rules speak of what was delivered, so they say nothing.
    pub fn abort(&mut self, mut step: Step, message: &Message) -> Vec<Violation> {
        step.plain.clear();
        self.settle(step, message, Fate::Withheld)
    }

    /// Keeps these rules, and no others, from blocking and halting.
    pub fn waive(&mut self, is_waived: impl Fn(&str) -> bool) {
        for monitor in &mut self.monitors {
            monitor.is_waived = is_waived(monitor.rule.id());
        }
    }

    /// A rule that has this many leaves a message that would add more undecided.
    pub fn limit_live_keys(&mut self, most: usize) {
        (self.monitors.iter_mut()).for_each(|monitor| monitor.max_size = most);
    }

    /// Each rule's id, and its keys, open checks and remembered facts.
    pub fn live_keys(&self) -> impl Iterator<Item = (&str, usize)> {
        (self.monitors.iter()).map(|monitor| (monitor.rule.id(), monitor.live_keys()))
    }

    /// The rules that are halted, for any `per` value.
    pub fn halted(&self) -> Vec<String> {
        let halted = self.monitors.iter().filter(|monitor| monitor.is_halted());
        halted.map(|monitor| monitor.rule.id.clone()).collect()
    }

    pub fn reset(&mut self) {
        self.monitors.iter_mut().for_each(Monitor::reset);
        self.note_dues();
        self.clock = None;
    }

    /// Each rule's id, and its verdict on the messages that were delivered.
    pub fn verdicts(&mut self) -> impl Iterator<Item = (&str, Result<Verdict, Undecided>)> {
        let now = self.clock.unwrap_or_default();
        self.monitors.iter_mut().map(move |monitor| {
            let verdict = monitor.verdict(now);
            (monitor.rule.id(), verdict)
        })
    }

    /// Gives the deadlines that were missed, and then the step's violations.
    #[inline(always)]
    fn settle(&mut self, mut step: Step, message: &Message, fate: Fate) -> Vec<Violation> {
        if let Some(mut rest) = step.rest.take() {
            self.settle_rest(&mut rest, &step, message, fate);
        }
        self.spare = step.plain;
        std::mem::take(&mut self.overdue)
    }

    #[inline(never)]
    fn settle_rest(&mut self, rest: &mut Rest, step: &Step, message: &Message, fate: Fate) {
        let is_delivered = fate == Fate::Delivered;
        for (index, effects) in &mut rest.effects {
            let monitor = &mut self.monitors[*index];
            if is_delivered {
                (rest.violations.iter_mut()).for_each(|it| note_rest(&monitor.rule, it));
            }
            monitor.settle(effects, step.visitor(message, monitor), fate);
            self.dues.set(*index, monitor.due());
        }
        rest.violations.retain_mut(|it| {
            it.blocked = !is_delivered;
            is_delivered || it.action != Action::Alert
        });
        self.overdue.append(&mut rest.violations);
    }
}

fn seeing<'a>(audience: &'a [Vec<usize>], fact: &Fact) -> &'a [usize] {
    audience.get(fact.event.index()).map_or(&[], Vec::as_slice)
}

/// The rules that see a message, in order. Several facts' rules are `merged`.
#[inline]
fn audience_of<'a>(
    audience: &'a [Vec<usize>],
    message: &Message,
    merged: &'a mut SmallVec<[usize; 8]>,
) -> &'a [usize] {
    let first = message
        .facts
        .first()
        .map_or(&[][..], |it| seeing(audience, it));
    let is_alike = |fact| seeing(audience, fact).iter().eq(first);
    if message.facts.iter().skip(1).all(is_alike) {
        return first;
    }
    for same_event in message
        .facts
        .chunk_by(|one, other| one.event == other.event)
    {
        merged.extend_from_slice(seeing(audience, &same_event[0]));
    }
    merged.sort_unstable();
    merged.dedup();
    merged
}
