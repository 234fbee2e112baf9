//! The faults that no part can report, and the store's bounds.

use std::sync::Arc;
use std::time::{Duration, Instant};

use interlock_handler_service::{Cause, Entry, Incarnation, Origin, SiteStatus};

use super::clerk::Clerk;
use crate::store::Pruned;
use crate::{Incident, cut};

/// After the first call that has failed. A restart takes less.
const PART_GRACE: Duration = Duration::from_secs(3);
const CHANNEL_GRACE: Duration = Duration::from_secs(5);
const BETWEEN_PRUNINGS: Duration = Duration::from_secs(10);
pub(super) const HANDLER: &str = "handler";

impl Clerk {
    /// `missed` entries have found the spool full.
    pub(super) fn notice_faults(&mut self, status: Option<&SiteStatus>, missed: u64) {
        self.epoch = status.map_or(self.epoch, |it| it.epoch);
        if missed > 0 {
            let message =
                format!("{missed} repeats came too fast to be kept here. The log has them");
            self.raise(Cause::EntriesLost, HANDLER, message);
        }
        if let Some((why, _)) = &self.failure {
            let message =
                format!("{why}. Alerts are sent from memory, and may not survive a restart");
            self.raise(Cause::StoreFailed, HANDLER, message);
        }
        let unreachable = status.map_or(&[][..], |it| &it.unreachable);
        self.silent.retain(|part, _| unreachable.contains(part));
        for part in unreachable {
            let since = self.silent.entry(part.clone()).or_insert_with(Instant::now);
            if since.elapsed() >= PART_GRACE {
                self.raise(
                    Cause::PartUnreachable,
                    part,
                    format!("`{part}` does not answer the handler"),
                );
            }
        }
        for courier in Arc::clone(&self.couriers).iter() {
            let name = &courier.channel.name;
            for settled in courier.take_settled() {
                // Two channels that reject everything would tell each other of it for ever.
                let is_echo = |it: &Incident| it.cause == Cause::AlertLost;
                if let Some(why) = settled
                    .loss
                    .filter(|_| !settled.alert.incident().is_some_and(is_echo))
                {
                    let message = format!(
                        "channel `{name}` has not taken alert {}: {why}",
                        settled.alert.id
                    );
                    self.raise(Cause::AlertLost, name, message);
                }
                self.unsaved.settle(name, settled.alert.id.clone());
            }
            if courier.failing_for().is_some_and(|it| it >= CHANNEL_GRACE) {
                let why = courier.status().failure.unwrap_or_default();
                self.raise(
                    Cause::ChannelFailed,
                    name,
                    format!("channel `{name}` takes no alerts: {why}"),
                );
            }
        }
    }

    /// True if there is more to remove.
    pub(super) fn prune(&mut self) -> bool {
        let (now, is_due) = (
            self.now(),
            self.failure.is_none() && self.prune_at <= Instant::now(),
        );
        let Some(store) = self.store.as_mut().filter(|_| is_due) else {
            return false;
        };
        match store.prune(self.retention, now) {
            Ok(Pruned::Expired) => return true,
            Ok(Pruned::Excess) => {
                let most = self.retention.most_records;
                let message = format!(
                    "the store is at its bound of {most} records, so the largest incident loses its older ones"
                );
                // Its own record would be one too many again.
                if !self
                    .board
                    .open
                    .iter()
                    .any(|it| it.incident.message == message)
                {
                    self.raise(Cause::EntriesLost, "incidents", message);
                }
                return true;
            }
            Ok(Pruned::Nothing) => {}
            Err(failure) => tracing::warn!("old incidents cannot be removed: {failure}"),
        }
        self.prune_at = Instant::now() + BETWEEN_PRUNINGS;
        false
    }

    /// A fault that lasts is one record.
    pub(super) fn raise(&mut self, cause: Cause, part: &str, message: String) {
        let origin = Origin {
            service: HANDLER.into(),
            shadow: false,
        };
        let entry = Entry {
            id: Incarnation::random().to_string(),
            location: Some(part.into()),
            ..origin.entry(cause, cut(&message, 1000), self.clock.now(), self.epoch)
        };
        if !self.board.knows(&entry) {
            tracing::error!(cause = cause.name(), "{:?}", entry.message);
            self.note(&Arc::new(entry));
        }
    }
}
