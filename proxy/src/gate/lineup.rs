//! Puts requests that raced here on separate connections back into their sender's order.
//!
//! A request waits only briefly for its predecessor, so the rules still see a network that
//! really reorders.

use std::collections::{BTreeSet, HashMap};
use std::sync::Mutex;
use std::time::Duration;

use interlock_handler_service::{Incarnation, lock};
use tokio::sync::watch;
use tokio::time::{Instant, timeout};

const LONGEST_WAIT: Duration = Duration::from_millis(100);
const MOST_SENDERS: usize = 256;
/// For each sender. It has no more requests under way than this, stops aside.
const MOST_WAITING: usize = 1024;

/// A request's place among those that one run of an interceptor has sent here.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub(crate) struct Lineage {
    pub(crate) run: Incarnation,
    pub(crate) seq: u64,
    /// The latest earlier request that was still unanswered, or 0.
    pub(crate) after: u64,
}

#[derive(Debug, thiserror::Error)]
#[error("too many requests wait for their predecessors, so one is judged as it has arrived")]
pub(super) struct Crowded;

#[derive(Default)]
pub(super) struct Lineup {
    senders: Mutex<HashMap<Incarnation, (Instant, watch::Sender<Line>)>>,
}

#[derive(Default)]
struct Line {
    /// No request up to this `seq` is waited for: it has come, or is given up.
    passed: u64,
    /// Those that are here, and not yet in the queue for a turn.
    waiting: BTreeSet<u64>,
}

/// Keeps the sender's later requests waiting until it is dropped.
pub(crate) struct Lead {
    line: watch::Sender<Line>,
    seq: u64,
}

impl Lineup {
    /// Completes when the request is its sender's next. `None` for a repeat of one that waits.
    pub(super) async fn wait(&self, request: Lineage) -> Result<Option<Lead>, Crowded> {
        let Some(lead) = self.enter(request)? else {
            return Ok(None);
        };
        let mut changes = lead.line.subscribe();
        let is_next = |line: &Line| {
            line.passed >= request.after && line.waiting.first() == Some(&request.seq)
        };
        let is_late = timeout(LONGEST_WAIT, changes.wait_for(is_next))
            .await
            .is_err();
        if is_late {
            // Those that are missing are given up, but earlier ones that are here still go first.
            lead.line
                .send_modify(|line| line.passed = line.passed.max(request.after));
            let _ = timeout(LONGEST_WAIT, changes.wait_for(is_next)).await;
        }
        Ok(Some(lead))
    }

    fn enter(&self, Lineage { run, seq, .. }: Lineage) -> Result<Option<Lead>, Crowded> {
        let mut senders = lock(&self.senders);
        if senders.len() >= MOST_SENDERS && !senders.contains_key(&run) {
            let idle = (senders.iter()).filter(|(_, (_, line))| line.borrow().waiting.is_empty());
            let (&oldest, _) = idle.min_by_key(|(_, (heard, _))| *heard).ok_or(Crowded)?;
            senders.remove(&oldest);
            // At worst its next request waits in vain.
            tracing::warn!("more than {MOST_SENDERS} senders: run {oldest} is forgotten");
        }
        let now = Instant::now();
        let (heard, line) = (senders.entry(run)).or_insert_with(|| (now, watch::Sender::default()));
        *heard = now;
        if line.borrow().waiting.len() >= MOST_WAITING {
            return Err(Crowded);
        }
        let is_new = line.send_if_modified(|line| line.waiting.insert(seq));
        Ok(is_new.then(|| Lead {
            line: line.clone(),
            seq,
        }))
    }
}

impl Drop for Lead {
    fn drop(&mut self) {
        self.line.send_modify(|line| {
            line.waiting.remove(&self.seq);
            line.passed = line.passed.max(self.seq);
        });
    }
}

#[cfg(test)]
mod tests {
    use futures_util::future::join_all;
    use tokio::time::sleep;

    use super::*;

    fn request(run: u64, seq: u64, after: u64) -> Lineage {
        let run = Incarnation(run);
        Lineage { run, seq, after }
    }

    /// From (ms of arrival, `seq`, `after`) to (`seq`, ms of leaving).
    async fn leaving(arrivals: &[(u64, u64, u64)]) -> Vec<(u64, u128)> {
        let (lineup, start, left) = (Lineup::default(), Instant::now(), Mutex::new(Vec::new()));
        let arrive = async |&(millis, seq, after): &(u64, u64, u64)| {
            sleep(Duration::from_millis(millis)).await;
            let _lead = lineup.wait(request(1, seq, after)).await.unwrap();
            lock(&left).push((seq, start.elapsed().as_millis()));
        };
        join_all(arrivals.iter().map(&arrive)).await;
        left.into_inner().unwrap()
    }

    #[tokio::test(start_paused = true)]
    async fn racing_requests_leave_in_order_as_soon_as_all_are_here() {
        let left = leaving(&[(0, 7, 4), (5, 4, 1), (9, 1, 0), (20, 9, 7), (30, 15, 0)]).await;
        assert_eq!(left, [(1, 9), (4, 9), (7, 9), (9, 20), (15, 30)]);
    }

    #[tokio::test(start_paused = true)]
    async fn one_that_is_held_back_is_overtaken_and_the_rest_keep_their_order() {
        let left = leaving(&[(0, 3, 2), (50, 2, 1), (120, 4, 1), (500, 1, 0)]).await;
        assert_eq!(left, [(2, 100), (3, 100), (4, 120), (1, 500)]);
    }

    #[tokio::test]
    async fn the_tables_are_bounded_and_keep_senders_that_wait() {
        let lineup = Lineup::default();
        let enter = |run: usize, seq: usize| lineup.enter(request(run as u64, seq as u64, 0));
        let mut leads: Vec<_> = (0..MOST_SENDERS).map(|run| enter(run, 0)).collect();
        assert!(enter(MOST_SENDERS, 1).is_err());
        leads.pop();
        assert!(enter(MOST_SENDERS, 1).is_ok());
        assert_eq!(lock(&lineup.senders).len(), MOST_SENDERS);
        leads.extend((1..MOST_WAITING).map(|seq| enter(0, seq)));
        assert!(leads.iter().all(Result::is_ok) && enter(0, MOST_WAITING).is_err());
    }
}
