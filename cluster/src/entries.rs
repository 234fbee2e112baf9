//! A room's entries, from its stream to whichever handler holds the room.
//!
//! Invariant: an entry is acknowledged only when all that it calls for is done or stored in the
//! cluster. Until then NATS gives it again, also to the next handler.

use std::collections::BTreeSet;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use async_nats::jetstream::Message;
use async_nats::jetstream::consumer::{AckPolicy, PullConsumer, pull};
use futures_util::StreamExt;
use futures_util::future::BoxFuture;
use interlock_handler_service::Entry;
use tokio::sync::mpsc;
use tokio::time::sleep;

use crate::{Cluster, ClusterError, RoomId};

const DURABLE: &str = "handler";
/// After this, what a dead handler had taken goes to the next.
const ACK_WAIT: Duration = Duration::from_secs(3);
const MOST_UNACKNOWLEDGED: usize = 4096;
const BETWEEN_ROUNDS: Duration = Duration::from_millis(200);
/// Handled entries are removed from the stream when there are so many.
const TRIM_AFTER: usize = 1000;
/// Within the least `max_payload` that is usual.
const LARGEST_VALUE: usize = 512 << 10;

/// What a handler does with a room's entries.
pub trait Consumer: Sync {
    fn receive(&self, entry: Entry);

    /// Waits until the staff are told of all so far, and any reset is over. Gives the evidence of
    /// each incident that is still active.
    fn conclude(&self) -> BoxFuture<'_, Vec<Entry>>;
}

/// One that is too large keeps its sentence, and loses what it quotes.
pub(crate) fn encode(mut entry: Entry) -> Vec<u8> {
    let whole = serde_json::to_vec(&entry).unwrap_or_default();
    if whole.len() <= LARGEST_VALUE {
        return whole;
    }
    entry
        .message
        .truncate(entry.message.floor_char_boundary(4096));
    entry.because_forgotten += entry.because.len();
    (
        entry.bindings,
        entry.compared,
        entry.because,
        entry.explanation,
        entry.failed,
    ) = Default::default();
    serde_json::to_vec(&entry).unwrap_or_default()
}

impl Cluster {
    /// As the room's last handler has left them.
    pub async fn active_incidents(&self, room: &RoomId) -> Result<Vec<Entry>, ClusterError> {
        Ok(self
            .get(&format!("incidents.{room}"))
            .await?
            .0
            .unwrap_or_default())
    }

    /// Ends only with a failure. `waiting` follows the number of entries that it has yet to get.
    pub async fn consume(
        &self,
        room: &RoomId,
        consumer: &dyn Consumer,
        waiting: &AtomicU64,
    ) -> Result<(), ClusterError> {
        self.ensure_stream(room).await?;
        let config = pull::Config {
            durable_name: Some(DURABLE.into()),
            filter_subject: room.subject("entries"),
            ack_policy: AckPolicy::Explicit,
            ack_wait: ACK_WAIT,
            max_ack_pending: MOST_UNACKNOWLEDGED as i64,
            ..pull::Config::default()
        };
        let stream = self
            .jetstream
            .get_stream_no_info(room.stream())
            .await
            .map_err(ClusterError::nats)?;
        let durable: PullConsumer = stream
            .get_or_create_consumer(DURABLE, config)
            .await
            .map_err(ClusterError::nats)?;
        let (received, unacknowledged) = mpsc::channel(2 * MOST_UNACKNOWLEDGED);
        tokio::select! {
            failure = receive(&durable, consumer, waiting, received) => failure,
            () = self.acknowledge(room, durable.clone(), consumer, unacknowledged) => Ok(()),
        }
    }

    async fn acknowledge(
        &self,
        room: &RoomId,
        mut durable: PullConsumer,
        consumer: &dyn Consumer,
        mut received: mpsc::Receiver<Message>,
    ) {
        let (mut stored, mut untrimmed, mut round) = (None, 0, Vec::new());
        loop {
            sleep(BETWEEN_ROUNDS).await;
            let room_left = (2 * MOST_UNACKNOWLEDGED).saturating_sub(round.len());
            round.extend(std::iter::from_fn(|| received.try_recv().ok()).take(room_left));
            let mut active = consumer.conclude().await;
            let mut bytes = 0;
            active.retain(|it| {
                bytes += serde_json::to_vec(it).map_or(0, |it| it.len());
                bytes <= LARGEST_VALUE
            });
            let ids = Some(Vec::from_iter(active.iter().map(|it| it.id.clone())));
            if ids != stored
                && self
                    .put(&format!("incidents.{room}"), &active)
                    .await
                    .is_err()
            {
                continue;
            }
            (stored, untrimmed) = (ids, untrimmed + round.len());
            for message in round.drain(..) {
                // It comes again if this is lost.
                let _ = message.ack().await;
            }
            if untrimmed >= TRIM_AFTER
                && let Ok(info) = durable.info().await
            {
                self.trim(
                    room,
                    &room.subject("entries"),
                    info.ack_floor.stream_sequence + 1,
                )
                .await;
                untrimmed = 0;
            }
        }
    }
}

async fn receive(
    durable: &PullConsumer,
    consumer: &dyn Consumer,
    waiting: &AtomicU64,
    received: mpsc::Sender<Message>,
) -> Result<(), ClusterError> {
    // A request that has gone to a server which then died is not answered, so each is short.
    let pulls = durable
        .stream()
        .max_messages_per_batch(256)
        .expires(Duration::from_secs(2))
        .heartbeat(Duration::from_secs(1));
    let mut messages = pulls.messages().await.map_err(ClusterError::nats)?;
    let mut seen = BTreeSet::new();
    while let Some(message) = messages.next().await {
        let message = message.map_err(ClusterError::nats)?;
        let info = message.info().map_err(ClusterError::nats)?;
        waiting.store(info.pending, Ordering::Relaxed);
        if seen.insert(info.stream_sequence) {
            match serde_json::from_slice(&message.payload) {
                Ok(entry) => consumer.receive(entry),
                Err(error) => tracing::error!(
                    "entry {} of {} cannot be read: {error}",
                    info.stream_sequence,
                    info.stream
                ),
            }
        }
        if seen.len() > 4 * MOST_UNACKNOWLEDGED {
            seen.pop_first();
        }
        // If the queue is full of repeats, this one comes again.
        let _ = received.try_send(message);
    }
    Ok(())
}
