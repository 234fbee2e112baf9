//! Subscriptions, and the notifications that wait to be sent.
//!
//! Invariant: each notification is counted exactly once in [`Notifications`].

use std::collections::VecDeque;
use std::mem;

use serde::Serialize;

use crate::soap::Peer;

const MOST_SUBSCRIBERS: usize = 16;
const MOST_QUEUED: usize = 256;

/// How many notifications have met each fate. A change gives one for each subscriber.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq, Serialize)]
pub struct Notifications {
    /// Queued, or sent and not yet answered.
    pub pending: usize,
    pub delivered: usize,
    /// Answered with a fault, or not at all. They are not sent again.
    pub failed: usize,
    /// Never sent: because of the fault, a full queue or `standby`.
    pub dropped: usize,
}

pub(super) struct Notification {
    pub(super) subscriber: Peer,
    pub(super) name: String,
    pub(super) value: i64,
}

#[derive(Default)]
pub(super) struct Outbox {
    pub(super) subscribers: Vec<Peer>,
    pub(super) counts: Notifications,
    pub(super) loses_next: bool,
    queue: VecDeque<Notification>,
}

impl Outbox {
    /// False if there is no room. An address is subscribed at most once.
    pub(super) fn subscribe(&mut self, subscriber: Peer) -> bool {
        self.subscribers.retain(|known| known.url != subscriber.url);
        let has_room = self.subscribers.len() < MOST_SUBSCRIBERS;
        self.subscribers.extend(has_room.then_some(subscriber));
        has_room
    }

    pub(super) fn announce(&mut self, name: &str, value: i64) {
        for subscriber in &self.subscribers {
            if mem::take(&mut self.loses_next) || self.queue.len() == MOST_QUEUED {
                self.counts.dropped += 1;
                continue;
            }
            self.counts.pending += 1;
            self.queue.push_back(Notification {
                subscriber: subscriber.clone(),
                name: name.to_owned(),
                value,
            });
        }
    }

    pub(super) fn has_queued(&self) -> bool {
        !self.queue.is_empty()
    }

    /// The caller owes a `settle` for it.
    pub(super) fn take_next(&mut self) -> Option<Notification> {
        self.queue.pop_front()
    }

    pub(super) fn settle(&mut self, was_delivered: bool) {
        self.counts.pending -= 1;
        if was_delivered {
            self.counts.delivered += 1;
        } else {
            self.counts.failed += 1;
        }
    }

    pub(super) fn drop_queued(&mut self) {
        self.counts.pending -= self.queue.len();
        self.counts.dropped += self.queue.len();
        self.queue.clear();
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Version;

    #[test]
    fn subscribers_and_the_queue_are_bounded() {
        let peer = |n| Peer {
            url: format!("http://localhost/{n}").parse().unwrap(),
            version: Version::Soap12,
        };
        let mut outbox = Outbox::default();
        assert!((0..MOST_SUBSCRIBERS).all(|n| outbox.subscribe(peer(n))));
        assert!(outbox.subscribe(peer(0)) && !outbox.subscribe(peer(MOST_SUBSCRIBERS)));
        for _ in 0..=MOST_QUEUED / MOST_SUBSCRIBERS {
            outbox.announce("power", 5);
        }
        assert_eq!(
            (outbox.counts.pending, outbox.counts.dropped),
            (MOST_QUEUED, MOST_SUBSCRIBERS)
        );
    }
}
