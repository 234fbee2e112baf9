//! Waiting for a state, so that callers need not sleep.

use std::time::Duration;

use tokio::sync::watch;

/// The longest that a stub waits for anything.
pub(crate) const PATIENCE: Duration = Duration::from_secs(20);

#[derive(Clone, Debug, Eq, PartialEq, thiserror::Error)]
#[error("waited in vain until {0}")]
pub struct TimedOut(String);

pub(crate) async fn patiently<T>(goal: &str, wait: impl Future<Output = T>) -> Result<T, TimedOut> {
    tokio::time::timeout(PATIENCE, wait)
        .await
        .map_err(|_| TimedOut(goal.to_owned()))
}

pub(crate) async fn until<T>(state: &watch::Sender<T>, is_reached: impl FnMut(&T) -> bool) {
    // The channel cannot close while its sender is borrowed.
    drop(state.subscribe().wait_for(is_reached).await);
}

/// Changes a state and wakes those who wait on it.
pub(crate) fn update<T, R: Default>(
    state: &watch::Sender<T>,
    change: impl FnOnce(&mut T) -> R,
) -> R {
    let mut result = R::default();
    state.send_modify(|state| result = change(state));
    result
}
