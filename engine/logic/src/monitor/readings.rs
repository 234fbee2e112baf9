//! A policy's part in [`crate::Enforcer::take_readings`]. `None` leaves the message to the general way.

use smallvec::SmallVec;

use super::instance::Instance;
use super::{Key, Monitor, Status};
use crate::constraint::Scene;
use crate::watch::{Change, Run};
use crate::{Fact, Message, MessageId, Time, Value};

impl Monitor {
    /// The only one that sees readings of this patient, or of none.
    #[inline(always)]
    fn instance_of(&self, patient: &Option<Value>) -> Option<&Instance> {
        let keyed = self.live.keyed();
        match patient {
            _ if self.pending.is_some() => None,
            _ if keyed.is_empty() => Some(&self.live.others),
            Some(_) if self.live.size() <= self.max_size => {
                Some(keyed.get(patient).unwrap_or(&self.live.others))
            }
            _ => None,
        }
    }

    #[inline(always)]
    pub(crate) fn stands_still(
        &self,
        patient: &Option<Value>,
        actions: &[usize],
        now: Time,
    ) -> Option<bool> {
        let instance = self.instance_of(patient)?;
        match instance.status {
            Status::Running => Some(self.rule.watch()?.ignores(
                instance.run.as_deref(),
                actions,
                now,
            )),
            Status::Resting => Some(true),
            Status::Halted(_) | Status::Lost => None,
        }
    }

    pub(crate) fn moved_run(
        &self,
        patient: &Option<Value>,
        id: MessageId,
        message: &Message,
    ) -> Option<Change> {
        let facts = SmallVec::<[&Fact; 8]>::from_iter(&message.facts);
        let meeting = (id, message.stamp.time, Scene::new(&facts, &message.stamp));
        let (change, breach) = self
            .rule
            .watch()?
            .meet(self.instance_of(patient)?.run.as_deref(), meeting)
            .ok()?;
        breach.is_none().then_some(change)
    }

    pub(crate) fn set_run(&mut self, patient: &Option<Value>, run: Option<Run>) {
        let key = patient
            .clone()
            .map_or(Key::Others, |it| Key::Value(Some(it)));
        self.live
            .change(key, |instance| match (run, &mut instance.run) {
                (Some(new), Some(old)) => **old = new,
                (new, old) => *old = new.map(Box::new),
            });
    }
}
