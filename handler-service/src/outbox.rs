//! Delivers entries to one receiver: in order, at least once, and without delaying the sender.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use tokio::sync::watch;
use tokio_util::sync::CancellationToken;

use crate::clerk::Clerk;
use crate::http::Backoff;
use crate::{Counter, Courier, Entry, Spool, lock};

/// Makes the entry that tells the receiver how many entries it has missed.
pub(crate) type LossNotice = Box<dyn Fn(u64) -> Entry + Send + Sync>;

struct Queue {
    spool: Spool,
    dropped: u64,
}

pub(crate) struct Outbox {
    courier: Arc<dyn Courier>,
    lost: Counter,
    queue: Mutex<Queue>,
    /// The number of entries that the receiver does not have yet.
    backlog: watch::Sender<usize>,
}

impl Outbox {
    pub(crate) fn start(
        courier: Arc<dyn Courier>,
        spool: Spool,
        clerk: &Arc<Clerk>,
        stop: &CancellationToken,
    ) -> Arc<Self> {
        let backlog = watch::Sender::new(spool.unconfirmed());
        let (receiver, waiting) = (courier.receiver().to_owned(), backlog.subscribe());
        let help = "Entries that a receiver has missed.";
        let name = "interlock_outbox_lost_total";
        let lost = clerk
            .metrics
            .counter(name, help, &[("receiver", &receiver)]);
        let help = "Entries that wait for a receiver.";
        clerk
            .metrics
            .gauge("interlock_outbox_entries", help, move |it| {
                it.add(&[("receiver", &receiver)], *waiting.borrow());
            });
        let outbox = Arc::new(Self {
            courier,
            lost,
            queue: Mutex::new(Queue { spool, dropped: 0 }),
            backlog,
        });
        let deliveries = Arc::clone(&outbox).deliver_all(clerk.loss_notice());
        tokio::spawn(stop.clone().run_until_cancelled_owned(deliveries));
        outbox
    }

    /// A full queue drops the new entry. The first drop in a row gives a sentence to report.
    #[must_use = "an overflow must be reported"]
    pub(crate) fn push(&self, entry: Arc<Entry>) -> Option<String> {
        let mut queue = lock(&self.queue);
        if queue.spool.push(entry) {
            self.backlog.send_replace(queue.spool.unconfirmed());
            return None;
        }
        queue.dropped += 1;
        self.lost.add(1);
        (queue.dropped == 1).then(|| {
            let (server, count) = (self.courier.receiver(), queue.spool.unconfirmed());
            format!("{count} entries are waiting for {server}, so it will miss newer ones")
        })
    }

    pub(crate) async fn flush(&self, limit: Duration) {
        let mut backlog = self.backlog.subscribe();
        let emptied = async { drop(backlog.wait_for(|count| *count == 0).await) };
        if tokio::time::timeout(limit, emptied).await.is_err() {
            let left = *self.backlog.borrow();
            tracing::error!(
                "{left} entries were not sent to {}",
                self.courier.receiver()
            );
        }
    }

    async fn deliver_all(self: Arc<Self>, notice: LossNotice) {
        let mut backlog = self.backlog.subscribe();
        while backlog.wait_for(|count| *count > 0).await.is_ok() {
            let Some(entry) = lock(&self.queue).spool.take(1).first().cloned() else {
                return;
            };
            let accepted = deliver(&*self.courier, &entry).await;
            let queue = &mut *lock(&self.queue);
            queue.spool.confirm();
            if !accepted {
                queue.dropped += 1;
                self.lost.add(1);
            } else if queue.dropped > 0 && queue.spool.push(Arc::new(notice(queue.dropped))) {
                queue.dropped = 0;
            }
            self.backlog.send_replace(queue.spool.unconfirmed());
        }
    }
}

/// Tries until the receiver has accepted or rejected the entry.
async fn deliver(courier: &dyn Courier, entry: &Entry) -> bool {
    let server = courier.receiver();
    let mut backoff = Backoff::default();
    while let Err(error) = courier.deliver(entry).await {
        if error.is_rejection() {
            tracing::error!("{server} rejects entry {}: {error}", entry.id);
            return false;
        }
        if backoff.is_first_failure() {
            tracing::warn!("cannot report to {server}, and will keep trying: {error}");
        }
        backoff.pause().await;
    }
    true
}
