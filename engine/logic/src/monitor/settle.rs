//! Changes a monitor, once a message's fate is known or time has passed.

use super::instance::Instance;
use super::{Advance, Effect, Effects, Key, Monitor, Status};
use crate::program::Program;
use crate::report::{note_rest, violation};
use crate::{Action, Message, MessageId, Rule, Time, Violation};

#[derive(Clone, Copy, Eq, PartialEq)]
pub(crate) enum Fate {
    Delivered,
    Withheld,
}

/// A message as it meets one rule.
#[derive(Clone, Copy)]
pub(crate) struct Visitor<'a> {
    pub id: MessageId,
    pub message: &'a Message,
    /// The time at which it counts.
    pub now: Time,
    pub is_waived: bool,
}

pub(super) enum Change {
    Advance(Advance),
    Stop(Status),
}

impl Monitor {
    /// For a delivered message with this stamp, which counts at `now`.
    #[inline(always)]
    pub(crate) fn settle_plain(&mut self, advance: Advance, stamp: Time, now: Time) {
        self.reach(stamp, now);
        self.live.others.advance(advance);
    }

    /// `effects` are those of `visitor`. It takes them.
    pub(crate) fn settle(&mut self, effects: &mut Effects, visitor: Visitor<'_>, fate: Fate) {
        if fate == Fate::Delivered {
            let breaks = |(_, effect): &(Key, Effect)| matches!(effect, Effect::Violates(..));
            self.is_broken |= effects.iter().any(breaks);
            self.reach(visitor.message.stamp.time, visitor.now);
            if self.pending.is_some() {
                self.keep_for_later(effects, visitor);
            }
        }
        let change =
            |(key, effect)| Some((key, change(&self.rule, effect, fate, visitor.is_waived)?));
        if effects.len() > 1 {
            return self
                .live
                .apply(effects.drain(..).filter_map(change), &self.rule.program);
        }
        if let Some((key, change)) = effects.pop().and_then(change) {
            self.live
                .change(key, |it| it.undergo(change, &self.rule.program));
        }
    }

    /// Lets the clock pass `due`, the earliest that it has.
    pub(crate) fn expire(&mut self, due: Time) -> Vec<(Key, Violation)> {
        self.reach(due.after(1), due.after(1));
        let values = self.live.keys_due(due).into_iter();
        let mut touched: Vec<_> = values
            .map(|value| (self.live.take(&value), Key::Value(value)))
            .collect();
        let (rule, mut missed) = (&*self.rule, Vec::new());
        self.engine.exact.renew();
        let each = touched.iter_mut().map(|(instance, key)| (instance, &*key));
        for (instance, key) in each.chain([(&mut self.live.others, &Key::Others)]) {
            let (effect, status) =
                match instance.expire(&rule.program, due.after(1), &mut self.engine.exact) {
                    Ok(None) => continue,
                    Ok(Some(explanation)) => {
                        self.is_broken = true;
                        let status = rule.after_violation(&explanation.because, self.is_waived);
                        (Effect::Misses(Box::new(explanation)), status)
                    }
                    Err(cause) => (Effect::Undecided(cause), rule.after_loss()),
                };
            if status != Status::Running {
                *instance = Instance::new(&rule.program, status);
            }
            if let Some(mut found) = violation(rule, &(key.clone(), effect), None, due) {
                note_rest(rule, &mut found);
                found.overridden = self.is_waived;
                missed.push((key.clone(), found));
            }
        }
        for (instance, key) in touched {
            if let Key::Value(value) = key {
                self.live.put(value, instance);
            }
        }
        missed
    }

    #[inline]
    pub(crate) fn reach(&mut self, stamp: Time, now: Time) {
        self.latest = self.latest.max(Some(stamp));
        self.stepped = self.stepped.max(Some(now));
    }
}

impl Instance {
    #[inline]
    pub(super) fn undergo(&mut self, change: Change, program: &Program) {
        match change {
            Change::Advance(advance) => self.advance(advance),
            Change::Stop(status) => *self = Self::new(program, status),
        }
    }
}

/// What becomes of an instance, once the fate of the message is known.
#[inline]
fn change(rule: &Rule, effect: Effect, fate: Fate, is_waived: bool) -> Option<Change> {
    Some(match (effect, fate) {
        (Effect::MeetsHalt(_) | Effect::MeetsLoss | Effect::Misses(_), _) => return None,
        (Effect::Violates(_, found), _) if rule.action == Action::Halt && !is_waived => {
            Change::Stop(Status::Halted(found.because))
        }
        (_, Fate::Withheld) => return None,
        (Effect::Undecided(_), _) => Change::Stop(rule.after_loss()),
        (Effect::Moves(advance), _) => Change::Advance(advance),
        (Effect::Violates(advance, found), _) => {
            match rule.after_violation(&found.because, is_waived) {
                Status::Running => Change::Advance(advance),
                status => Change::Stop(status),
            }
        }
    })
}
