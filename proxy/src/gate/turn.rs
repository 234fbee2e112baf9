//! The one order in which an interceptor's messages are stamped, judged, recorded and sent.
//!
//! A stop command keeps its place, since a command that it overtook could undo it. It hurries
//! those ahead of it instead.

use std::pin::pin;
use std::time::Duration;

use tokio::sync::{Mutex, MutexGuard, watch};

pub(super) struct Turns<T> {
    /// Tokio's mutex serves in order of arrival.
    state: Mutex<T>,
    /// Each urgent message that has waited too long holds a receiver.
    overdue: watch::Sender<()>,
    became_overdue: tokio::sync::Notify,
}

impl<T> Turns<T> {
    pub(super) fn new(state: T) -> Self {
        Self {
            state: Mutex::new(state),
            overdue: watch::Sender::new(()),
            became_overdue: tokio::sync::Notify::new(),
        }
    }

    pub(super) async fn take(&self) -> MutexGuard<'_, T> {
        self.state.lock().await
    }

    pub(super) async fn take_urgently(&self, grace: Duration) -> MutexGuard<'_, T> {
        let mut turn = pin!(self.state.lock());
        if let Ok(turn) = tokio::time::timeout(grace, &mut turn).await {
            return turn;
        }
        let _overdue = self.overdue.subscribe();
        self.became_overdue.notify_waiters();
        turn.await
    }

    /// Completes when the holder of the turn should stop waiting for anything.
    pub(super) async fn hurry(&self) {
        let became_overdue = self.became_overdue.notified();
        if self.overdue.receiver_count() == 0 {
            became_overdue.await;
        }
    }
}

#[cfg(test)]
mod tests {
    use futures_util::FutureExt;
    use tokio::time::Instant;

    use super::*;

    #[tokio::test(start_paused = true)]
    async fn a_stop_hurries_those_ahead_and_not_those_behind() {
        const GRACE: Duration = Duration::from_millis(100);
        let (turns, start) = (Turns::new(Vec::new()), Instant::now());
        let stuck = async |name| {
            let mut order = turns.take().await;
            turns.hurry().await;
            order.push(name);
        };
        let stop = async { turns.take_urgently(GRACE).await.push("stop") };
        let behind = async {
            let mut order = turns.take().await;
            assert_eq!(turns.hurry().now_or_never(), None);
            order.push("behind");
        };
        tokio::join!(biased; stuck("first"), stuck("second"), stop, behind);
        assert_eq!(*turns.take().await, ["first", "second", "stop", "behind"]);
        assert_eq!(start.elapsed(), GRACE);
    }
}
