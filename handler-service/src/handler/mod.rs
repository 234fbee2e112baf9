//! Resets the site.
//!
//! Invariant: traffic flows in a new epoch only after every part was suspended and every device
//! took its safe state. Otherwise all parts that can be reached stay suspended.

mod status;

use std::sync::{Arc, Mutex};
use std::time::Duration;

use futures_util::future::{join, join_all};
use serde::{Deserialize, Serialize};
use tokio::sync::{broadcast, watch};
use tokio_util::sync::CancellationToken;

use crate::{
    Cause, Command, Device, Entry, Epoch, Inbox, Override, Part, PartStatus, Traffic, lock,
};
pub use status::{HaltedRule, LinkStatus, OverrideStatus, SiteState, SiteStatus};

/// How long a reset or the end of the process waits for corrective commands.
const CORRECTIONS_LIMIT: Duration = Duration::from_secs(1);

#[derive(Default)]
pub struct Parts {
    pub interceptors: Vec<Arc<dyn Part>>,
    pub monitors: Vec<Arc<dyn Part>>,
}

#[derive(Clone, Debug, Deserialize, Serialize, thiserror::Error)]
#[error("the reset failed: {}", failures.join("; "))]
pub struct ResetFailed {
    pub failures: Vec<String>,
}

pub struct Handler {
    pub(crate) inbox: Arc<Inbox>,
    parts: Parts,
    devices: Vec<Device>,
    one_reset_at_a_time: tokio::sync::Mutex<()>,
    /// What the latest reset of this run has come to.
    last_reset: Mutex<Option<Traffic>>,
    /// The latest epoch whose call for a reset has been dealt with.
    answered: watch::Sender<Option<Epoch>>,
}

impl Handler {
    /// Carries out automatic resets until `stop`.
    pub fn start(
        inbox: Arc<Inbox>,
        parts: Parts,
        devices: Vec<Device>,
        stop: &CancellationToken,
    ) -> Arc<Self> {
        let handler = Arc::new(Self {
            inbox,
            parts,
            devices,
            one_reset_at_a_time: tokio::sync::Mutex::default(),
            last_reset: Mutex::default(),
            answered: watch::Sender::new(None),
        });
        let resets = Arc::clone(&handler).reset_when_due();
        tokio::spawn(stop.clone().run_until_cancelled_owned(resets));
        handler
    }

    /// As [`Self::reset_by`], for code in this process.
    pub async fn reset(self: &Arc<Self>) -> Result<Epoch, ResetFailed> {
        self.reset_by("handler").await
    }

    /// Resets on a person's request. The reset is finished even if the caller stops waiting.
    pub async fn reset_by(self: &Arc<Self>, by: impl ToString) -> Result<Epoch, ResetFailed> {
        let (handler, by) = (Arc::clone(self), by.to_string());
        let reset = tokio::spawn(async move {
            let _turn = handler.one_reset_at_a_time.lock().await;
            handler.reset_and_report(Cause::Manual, by).await
        });
        reset.await.unwrap_or_else(|error| {
            let failures = vec![error.to_string()];
            Err(ResetFailed { failures })
        })
    }

    /// Gives `order` to the parts with these names, and says which of them have not taken it.
    pub async fn order_override(&self, names: &[String], order: Override) -> Vec<String> {
        let all = self.parts.monitors.iter().chain(&self.parts.interceptors);
        let named = Vec::from_iter(
            all.filter(|it| names.iter().any(|name| name == it.name()))
                .cloned(),
        );
        command(&named, Command::Override(Box::new(order)))
            .await
            .failures
    }

    /// Log entries from now on.
    pub fn subscribe(&self) -> broadcast::Receiver<Arc<Entry>> {
        self.inbox.subscribe()
    }

    /// Waits for a reset that is under way.
    pub async fn settle(&self) {
        drop(self.one_reset_at_a_time.lock().await);
    }

    /// Waits until each reset that an entry so far calls for has been tried.
    pub async fn await_resets(&self) {
        let due = *self.inbox.reset_due.borrow();
        let _ = self.answered.subscribe().wait_for(|it| *it >= due).await;
    }

    /// Gives the corrective commands that are under way a moment to end.
    pub async fn await_corrections(&self) {
        self.inbox.corrector.settle(CORRECTIONS_LIMIT).await;
    }

    /// Logs those that are left as given up, and sends no more.
    pub async fn abandon_corrections(&self) {
        self.inbox.corrector.abandon().await;
    }

    /// A crash in the middle of a reset would otherwise leave the site suspended. After one that
    /// failed, a part that was down then must not serve while the others do not.
    async fn finish_interrupted_reset(&self) {
        let _turn = self.one_reset_at_a_time.lock().await;
        match (self.phase().await.traffic, self.inbox.reset_mark.is_set()) {
            (Traffic::Suspended, true) => {
                // A failure is in the log, and there is no caller to tell.
                let _ = self
                    .reset_and_report(Cause::Automatic, "restart".into())
                    .await;
            }
            (Traffic::Suspended, false) => {
                let suspend = |parts| command(parts, Command::Suspend);
                // A part that is still down asks when it starts.
                join(
                    suspend(&self.parts.interceptors),
                    suspend(&self.parts.monitors),
                )
                .await;
            }
            _ => {}
        }
        self.inbox.reset_mark.clear();
    }

    async fn reset_when_due(self: Arc<Self>) {
        self.finish_interrupted_reset().await;
        let mut due = self.inbox.reset_due.subscribe();
        due.mark_changed();
        while due.changed().await.is_ok() {
            let _turn = self.one_reset_at_a_time.lock().await;
            // An incident of an earlier epoch has had its reset.
            let epoch = *due.borrow_and_update();
            if epoch >= Some(self.inbox.clerk.epoch()) {
                // A failure is in the log, and there is no caller to tell.
                let _ = self
                    .reset_and_report(Cause::Automatic, "policy".into())
                    .await;
            }
            self.answered.send_replace(epoch);
        }
    }

    async fn reset_and_report(&self, cause: Cause, by: String) -> Result<Epoch, ResetFailed> {
        *lock(&self.last_reset) = Some(Traffic::Resetting);
        // The suspension would refuse them, and the safe state must be the last word.
        self.await_corrections().await;
        self.inbox.corrector.reset_begins();
        self.inbox.reset_mark.set();
        let outcome = self.start_new_epoch().await;
        self.inbox.reset_mark.clear();
        self.inbox
            .corrector
            .reset_ends(outcome.as_ref().ok().copied());
        // Held until the entry has moved the epoch on, so that no part joins the old one.
        let mut last_reset = lock(&self.last_reset);
        *last_reset = Some(match outcome {
            Ok(_) => Traffic::Flowing,
            Err(_) => Traffic::Suspended,
        });
        let clerk = &self.inbox.clerk;
        let mut entry = match &outcome {
            Ok(epoch) => {
                let message = format!("the site was reset, and epoch {epoch} has begun");
                let mut entry = clerk.entry(cause, message);
                entry.epoch = *epoch;
                entry
            }
            Err(failed) => {
                let message = format!("{failed}. The site is halted until a reset succeeds");
                clerk.entry(Cause::ResetFailed, message)
            }
        };
        entry.by = Some(by);
        self.inbox.accept(entry);
        outcome
    }

    async fn start_new_epoch(&self) -> Result<Epoch, ResetFailed> {
        let Parts {
            interceptors,
            monitors,
        } = &self.parts;
        // The safe state waits for the interceptors, lest a command land after it, but not for
        // the monitors. Devices get it whatever else has failed.
        let make_safe = async {
            let mut round = command(interceptors, Command::Suspend).await;
            let devices = join_all(self.devices.iter().map(Device::make_safe)).await;
            round.failures.extend(devices.into_iter().flatten());
            round
        };
        let (first, second) = join(make_safe, command(monitors, Command::Suspend)).await;
        let statuses = first.statuses.iter().chain(&second.statuses);
        let epochs = statuses.map(|status| status.epoch);
        let epoch = epochs.fold(self.inbox.clerk.epoch(), Epoch::max).next();
        let mut failures = [first.failures, second.failures].concat();

        for parts in [monitors, interceptors] {
            if failures.is_empty() {
                failures = command(parts, Command::Resume(epoch)).await.failures;
                if !failures.is_empty() {
                    let suspend = |parts| command(parts, Command::Suspend);
                    let (first, second) = join(suspend(interceptors), suspend(monitors)).await;
                    failures.extend([first.failures, second.failures].concat());
                }
            }
        }
        if failures.is_empty() {
            Ok(epoch)
        } else {
            Err(ResetFailed { failures })
        }
    }
}

#[derive(Default)]
struct Round {
    statuses: Vec<PartStatus>,
    failures: Vec<String>,
}

async fn command(parts: &[Arc<dyn Part>], command: Command) -> Round {
    let answers = join_all(parts.iter().map(|part| part.obey(command.clone()))).await;
    let done = match command {
        Command::Status | Command::Join(_) => "asked",
        Command::Override(_) => "told",
        Command::Suspend => "suspended",
        Command::Resume(_) => "resumed",
    };
    let mut round = Round::default();
    for (part, answer) in parts.iter().zip(answers) {
        match answer {
            Ok(status) if status.suspended && matches!(command, Command::Resume(_)) => {
                round
                    .failures
                    .push(format!("`{}` has stayed suspended", part.name()));
            }
            Ok(status) => round.statuses.push(status),
            Err(error) => {
                let failure = format!("`{}` could not be {done}: {error}", part.name());
                round.failures.push(failure);
            }
        }
    }
    round
}
