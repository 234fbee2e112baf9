//! Collects what a monitor writes and reports, and appends it to the log in batches.
//!
//! Invariant: a batch's entries are in the room's stream before the next batch is. So a new leader
//! passes on those of the last batch, none is lost, and a fenced leader reports nothing.

use std::io;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use interlock_handler_service::store::{Disk, Moment};
use interlock_handler_service::{Clock, Entry, lock};
use tokio::sync::{Notify, watch};
use tokio::time::Instant;

use super::format::{Batch, Change};
use crate::entries::encode;
use crate::stream::persist;
use crate::{Cluster, ClusterError, RoomId};

#[derive(Default)]
struct Pending {
    batch: Batch,
    ids: Vec<String>,
    /// Of the batches so far.
    number: u64,
    /// When the oldest thing that is not stored yet was wanted.
    since: Option<Instant>,
    in_flight_since: Option<Instant>,
    last_delay: Duration,
    /// The number of the log's last message.
    end: u64,
    /// Messages since the last snapshot.
    length: u64,
}

/// Its size is bounded by the calls that may wait, and by the time after which a leader gives up.
#[derive(Default)]
pub(crate) struct Tape {
    pending: Mutex<Pending>,
    has_work: Notify,
    /// The number of batches in the log.
    stored: watch::Sender<u64>,
}

impl Tape {
    /// Gives the count of stored batches at which this is among them.
    fn add(&self, change: impl FnOnce(&mut Pending)) -> u64 {
        let mut pending = lock(&self.pending);
        change(&mut pending);
        pending.since.get_or_insert_with(Instant::now);
        self.has_work.notify_one();
        pending.number + 1
    }

    pub(crate) fn report(&self, entry: Entry) {
        let (id, json) = (entry.id.clone(), encode(entry));
        self.add(|it| {
            it.batch.entries.push(json);
            it.ids.push(id);
        });
    }

    /// Waits until all so far is stored, by a write that begins after this call. For a leader that
    /// is fenced it never returns.
    pub(crate) async fn settle(&self) {
        let wanted = self.add(|_| ());
        let _ = self.stored.subscribe().wait_for(|it| *it >= wanted).await;
    }

    pub(crate) fn end(&self) -> u64 {
        lock(&self.pending).end
    }

    /// How long storing takes now, and the messages that a successor would have to read.
    pub(crate) fn lag(&self) -> (Duration, u64) {
        let pending = lock(&self.pending);
        let waiting = pending
            .in_flight_since
            .or(pending.since)
            .map(|it| it.elapsed());
        (
            waiting.unwrap_or_default().max(pending.last_delay),
            pending.length,
        )
    }

    /// Ends only when it can write no more. `end` is the number of the log's last message.
    pub(crate) async fn write(
        &self,
        cluster: &Cluster,
        room: &RoomId,
        subject: &str,
        mut end: u64,
    ) -> ClusterError {
        let writer = fastrand::u64(..);
        loop {
            self.has_work.notified().await;
            let Some((batch, ids)) = self.take() else {
                continue;
            };
            let (mut chunks, mut first, mut count) = (batch.chunks(), None, 0);
            while let Some(chunk) = chunks.next(writer, end) {
                end = match cluster.append(room, subject, end, chunk.into()).await {
                    Ok(sequence) => sequence,
                    Err(error) => return error,
                };
                (first, count) = (first.or(Some(end)), count + 1);
            }
            self.note_stored(end, count, batch.has_snapshot());
            if let Some(first) = first.filter(|_| batch.has_snapshot()) {
                let (cluster, room, subject) = (cluster.clone(), room.clone(), subject.to_owned());
                tokio::spawn(async move { cluster.trim(&room, &subject, first).await });
            }
            for (id, json) in ids.iter().zip(batch.entries) {
                let (subject, json) = (room.subject("entries"), bytes::Bytes::from(json));
                if let Err(error) = persist(|| cluster.store_once(&subject, id, json.clone())).await
                {
                    return error;
                }
            }
        }
    }

    fn take(&self) -> Option<(Batch, Vec<String>)> {
        let mut pending = lock(&self.pending);
        pending.in_flight_since = Some(pending.since.take()?);
        pending.number += 1;
        Some((
            std::mem::take(&mut pending.batch),
            std::mem::take(&mut pending.ids),
        ))
    }

    fn note_stored(&self, end: u64, messages: u64, has_snapshot: bool) {
        let mut pending = lock(&self.pending);
        pending.last_delay = pending
            .in_flight_since
            .take()
            .map(|it| it.elapsed())
            .unwrap_or_default();
        pending.length = messages + if has_snapshot { 0 } else { pending.length };
        pending.end = end;
        self.stored.send_replace(pending.number);
    }
}

/// What a journal takes for its disk. With no tape, it keeps nothing.
#[derive(Default)]
pub(crate) struct TapeDisk {
    pub name: String,
    pub tape: Option<Arc<Tape>>,
    /// As the last leader has left it.
    pub inherited: Option<(u64, Vec<u8>)>,
}

impl TapeDisk {
    fn change(&self, change: Change) -> io::Result<()> {
        self.tape
            .as_ref()
            .map(|tape| tape.add(|it| it.batch.changes.push(change)));
        Ok(())
    }
}

impl Disk for TapeDisk {
    fn name(&self, _: Option<u64>) -> String {
        self.name.clone()
    }

    /// The log outlives any machine, and only the wall clock is common to all leaders.
    fn moment(&self) -> Moment {
        let wall = Clock::start().now();
        Moment {
            boot: Some("cluster".into()),
            uptime: wall.micros(),
            wall,
        }
    }

    /// No write is torn.
    fn page(&self) -> u64 {
        u64::MAX
    }

    fn list(&self) -> io::Result<Vec<(u64, u64)>> {
        Ok(self
            .inherited
            .iter()
            .map(|it| (it.0, it.1.len() as u64))
            .collect())
    }

    fn read(&self, _: u64) -> io::Result<Vec<u8>> {
        self.inherited
            .clone()
            .map(|it| it.1)
            .ok_or(io::ErrorKind::NotFound.into())
    }

    fn create(&mut self, segment: u64, bytes: &[u8], _: bool) -> io::Result<()> {
        self.inherited = None;
        self.change(Change::Create(segment, bytes.into()))
    }

    fn write(&mut self, _: u64, at: u64, bytes: &[u8]) -> io::Result<()> {
        self.change(Change::Write {
            at,
            bytes: bytes.into(),
        })
    }

    fn cut(&mut self, _: u64, length: u64) -> io::Result<()> {
        self.change(Change::Cut(length))
    }

    /// The leader waits for [`Tape::settle`] before it answers.
    fn sync(&mut self, _: u64) -> io::Result<()> {
        Ok(())
    }

    fn remove(&mut self, _: u64) -> io::Result<()> {
        Ok(())
    }
}
