//! Where the site stands, as its parts tell it.

use std::time::Duration;

use futures_util::future::join_all;
use serde::Serialize;
use tokio::time::timeout;

use super::Handler;
use crate::{Command, Contact, Epoch, PartStatus, SitePhase, Traffic, lock};

/// Well within the time that a starting part waits for its answer.
const SURVEY_LIMIT: Duration = Duration::from_secs(1);

#[derive(Clone, Copy, Debug, Eq, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum SiteState {
    Running,
    /// A rule is halted or a part is suspended.
    Halted,
    /// A part does not answer, or cannot write its journal.
    Degraded,
    Overridden,
    Resetting,
    ResetFailed,
}

#[derive(Clone, Debug, Serialize)]
pub struct SiteStatus {
    pub epoch: Epoch,
    pub state: SiteState,
    pub halted: Vec<HaltedRule>,
    pub suspended: Vec<String>,
    pub unreachable: Vec<String>,
    pub journal_failing: Vec<String>,
    pub overrides: Vec<OverrideStatus>,
    #[serde(skip)]
    pub links: Vec<LinkStatus>,
}

#[derive(Clone, Debug)]
pub struct LinkStatus {
    pub interceptor: String,
    /// `None` is the interceptor's upstream.
    pub monitor: Option<String>,
    pub contact: Contact,
}

#[derive(Clone, Debug, Serialize)]
pub struct HaltedRule {
    pub service: String,
    pub rule: String,
}

/// An override that is in force.
#[derive(Clone, Debug, Serialize)]
pub struct OverrideStatus {
    pub service: String,
    /// `None` is every rule that the service has or asks.
    pub rule: Option<String>,
    pub seconds_left: u64,
    pub reason: String,
    pub by: String,
}

impl Handler {
    pub async fn status(&self) -> SiteStatus {
        let parts = || self.parts.monitors.iter().chain(&self.parts.interceptors);
        let answers = join_all(parts().map(|part| part.obey(Command::Status))).await;
        let mut epoch = self.inbox.clerk.epoch();
        let (mut halted, mut suspended, mut unreachable) = (Vec::new(), Vec::new(), Vec::new());
        let (mut overrides, mut journal_failing, mut links) = (Vec::new(), Vec::new(), Vec::new());
        for (part, answer) in parts().zip(answers) {
            let name = || part.name().to_owned();
            let Ok(status) = answer else {
                unreachable.push(name());
                continue;
            };
            epoch = epoch.max(status.epoch);
            journal_failing.extend(status.is_journal_failing.then(name));
            suspended.extend(status.suspended.then(name));
            halted.extend(status.halted.into_iter().map(|rule| HaltedRule {
                service: name(),
                rule,
            }));
            links.extend(
                status
                    .links
                    .into_iter()
                    .map(|(monitor, contact)| LinkStatus {
                        interceptor: name(),
                        monitor,
                        contact,
                    }),
            );
            overrides.extend(status.overrides.into_iter().map(|it| OverrideStatus {
                service: name(),
                rule: it.rule,
                seconds_left: it.lasts.as_secs(),
                reason: it.reason,
                by: it.by,
            }));
        }
        let state = match *lock(&self.last_reset) {
            Some(Traffic::Resetting) => SiteState::Resetting,
            Some(Traffic::Suspended) => SiteState::ResetFailed,
            _ if !halted.is_empty() || !suspended.is_empty() => SiteState::Halted,
            _ if !unreachable.is_empty() || !journal_failing.is_empty() => SiteState::Degraded,
            _ if !overrides.is_empty() => SiteState::Overridden,
            _ => SiteState::Running,
        };
        SiteStatus {
            epoch,
            state,
            halted,
            suspended,
            unreachable,
            journal_failing,
            overrides,
            links,
        }
    }

    /// For a handler that takes over, and may be given entries whose reset is long over. False if no
    /// part has answered. A reset that was cut short leaves its epoch open.
    pub async fn learn_epoch(&self) -> bool {
        let statuses = self.survey().await;
        let epochs = statuses.iter().map(|it| it.epoch);
        let epoch = match statuses.iter().any(|it| it.suspended) {
            true => epochs.min(),
            false => epochs.max(),
        };
        epoch.inspect(|it| self.inbox.clerk.reach(*it)).is_some()
    }

    async fn survey(&self) -> Vec<PartStatus> {
        let parts = self.parts.monitors.iter().chain(&self.parts.interceptors);
        let answers = parts.map(|part| timeout(SURVEY_LIMIT, part.obey(Command::Status)));
        join_all(answers)
            .await
            .into_iter()
            .flatten()
            .flatten()
            .collect()
    }

    /// For a part that starts.
    pub async fn phase(&self) -> SitePhase {
        let mut statuses = Vec::new();
        // Only the parts know of a reset that an earlier run of the handler left unfinished.
        if lock(&self.last_reset).is_none() {
            statuses = self.survey().await;
        }
        let surveyed = match statuses.iter().any(|status| status.suspended) {
            true => Traffic::Suspended,
            false => Traffic::Flowing,
        };
        let last_reset = lock(&self.last_reset);
        let epochs = statuses.iter().map(|status| status.epoch);
        SitePhase {
            epoch: epochs.fold(self.inbox.clerk.epoch(), Epoch::max),
            traffic: last_reset.unwrap_or(surveyed),
        }
    }
}
