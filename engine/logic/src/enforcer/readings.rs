//! A short way for a delivered message through a set of rules that are all policies.

use smallvec::SmallVec;

use super::Enforcer;
use crate::{Fact, Message, MessageId, Value, reading};

impl Enforcer {
    /// Does what [`Self::propose`] and [`Self::commit`] would, if every rule is a policy, and the
    /// message is about one patient and breaks nothing. Else it changes nothing, and gives false.
    #[inline]
    pub fn take_readings(&mut self, id: MessageId, message: &Message) -> bool {
        self.has_only_policies && self.step_policies(id, message).is_some()
    }

    fn step_policies(&mut self, id: MessageId, message: &Message) -> Option<()> {
        let (now, mut actions) = (message.stamp.time, [0; 8]);
        (self.clock <= Some(now) && self.dues.earliest().is_none() && self.overdue.is_empty())
            .then_some(())?;
        // The policies of one spec have the same signals.
        let (watch, actions) = (
            self.monitors.first()?.rule.watch()?,
            actions.get_mut(..message.facts.len())?,
        );
        let patient = message.facts.first().map_or(&None, patient_of);
        for (action, fact) in actions.iter_mut().zip(&message.facts) {
            *action = watch
                .letter(fact)
                .filter(|_| patient_of(fact) == patient)?
                .1;
        }
        let mut changes = SmallVec::<[_; 2]>::new();
        for (index, monitor) in self.monitors.iter().enumerate() {
            if !monitor.stands_still(patient, actions, now)? {
                changes.extend(
                    monitor
                        .moved_run(patient, id, message)?
                        .map(|it| (index, it)),
                );
            }
        }
        while let Some((index, run)) = changes.pop() {
            self.monitors[index].set_run(patient, run);
            self.dues.set(index, self.monitors[index].due());
        }
        if !actions.is_empty() {
            self.monitors.iter_mut().for_each(|it| it.reach(now, now));
        }
        self.clock = Some(now);
        Some(())
    }
}

#[inline(always)]
fn patient_of(fact: &Fact) -> &Option<Value> {
    fact.values.get(reading::PATIENT).unwrap_or(&None)
}
