//! Works off one channel's outbox, in a task of its own.

pub(crate) mod queue;

use std::sync::{Arc, Mutex};
use std::time::Duration;

use interlock_handler_service::{Incarnation, lock};
use jiff::Timestamp;
use serde::Serialize;
use tokio::sync::{Notify, watch};
use tokio::time::{Instant, Interval, MissedTickBehavior, interval_at, sleep, sleep_until};

use crate::alert::{About, Alert};
use crate::channel::{Failure, Line};
use crate::{Channel, Places, Protocol, Sender, View};
use queue::{Queue, pause_after};

/// Between the times that Alertmanager hears of all open incidents again.
const BETWEEN_REFRESHES: Duration = Duration::from_secs(10);
/// Shorter than an alert's own longest pause, so that another gets its turn in between.
const LONGEST_PAUSE: Duration = Duration::from_secs(1);
/// After so long, a call gives way to a more urgent alert, and is made again later.
const RIGHT_OF_WAY: Duration = Duration::from_secs(1);

#[derive(Clone, Debug, Serialize)]
pub struct ChannelStatus {
    pub name: String,
    pub protocol: Protocol,
    /// `None` until it has been tried.
    pub works: Option<bool>,
    pub waiting: usize,
    /// Since the start.
    pub delivered: u64,
    pub lost: u64,
    pub failure: Option<String>,
}

/// What has become of an alert.
pub(crate) struct Settled {
    pub(crate) alert: Arc<Alert>,
    /// Why it is given up.
    pub(crate) loss: Option<String>,
}

struct State {
    queue: Queue,
    /// For the desk to take.
    settled: Vec<Settled>,
    /// Since when nothing has got through, and the last reason.
    failing: Option<(Instant, String)>,
    has_answered: bool,
    delivered: u64,
    lost: u64,
}

pub(crate) struct Courier {
    pub(crate) channel: Channel,
    state: Mutex<State>,
    has_work: Notify,
    desk: Arc<Notify>,
}

impl Courier {
    /// `desk` is notified when an alert is settled, or the channel's health changes.
    pub(crate) fn new(channel: Channel, capacity: usize, desk: Arc<Notify>) -> Self {
        let state = State {
            queue: Queue::new(capacity),
            settled: Vec::new(),
            failing: None,
            has_answered: false,
            delivered: 0,
            lost: 0,
        };
        Self {
            channel,
            state: Mutex::new(state),
            has_work: Notify::new(),
            desk,
        }
    }

    pub(crate) fn push(&self, alert: Arc<Alert>) {
        let mut state = lock(&self.state);
        let displaced = state.queue.push(alert);
        for alert in displaced.outdated {
            state.settle(alert, None);
        }
        if let Some(alert) = displaced.lost {
            state.settle(alert, Some("its outbox is full".to_owned()));
        }
        self.has_work.notify_one();
    }

    pub(crate) fn take_settled(&self) -> Vec<Settled> {
        std::mem::take(&mut lock(&self.state).settled)
    }

    /// For how long nothing has got through.
    pub(crate) fn failing_for(&self) -> Option<Duration> {
        lock(&self.state).failing.as_ref().map(|it| it.0.elapsed())
    }

    pub(crate) fn status(&self) -> ChannelStatus {
        let state = lock(&self.state);
        ChannelStatus {
            name: self.channel.name.clone(),
            protocol: self.channel.target.protocol,
            works: (state.has_answered || state.failing.is_some()).then(|| state.failing.is_none()),
            waiting: state.queue.stored(),
            delivered: state.delivered,
            lost: state.lost,
            failure: state.failing.as_ref().map(|it| it.1.clone()),
        }
    }

    pub(crate) async fn run(self: Arc<Self>, sender: Sender, view: watch::Receiver<View>) {
        let channel = &self.channel;
        // Alertmanager holds a state, which must be there from the start. The others count events.
        let is_stateful = channel.target.protocol == Protocol::Alertmanager;
        let heartbeats = async {
            let Some(every) = channel.heartbeat else {
                return;
            };
            let mut ticks = ticks(every, is_stateful);
            loop {
                ticks.tick().await;
                self.push(passing(About::Heartbeat { every }));
            }
        };
        let refreshes = async {
            let mut ticks = ticks(BETWEEN_REFRESHES, true);
            loop {
                ticks.tick().await;
                if !self.refresh(&view, &sender.places).is_empty() {
                    self.push(passing(About::Refresh(Vec::new())));
                }
            }
        };
        let upkeep = async {
            match is_stateful {
                true => tokio::join!(heartbeats, refreshes).0,
                false => heartbeats.await,
            }
        };
        tokio::join!(self.deliver_all(&sender, &view), upkeep);
    }

    async fn deliver_all(&self, sender: &Sender, view: &watch::Receiver<View>) {
        let (mut line, mut failures) = (Line::new(&self.channel, sender), 0_u32);
        loop {
            let next = lock(&self.state).queue.next(Instant::now(), failures > 0);
            let alert = match next {
                Ok(alert) => alert,
                Err(due) => {
                    tokio::select! {
                        () = self.has_work.notified() => {}
                        () = sleep_until(due.unwrap_or_else(Instant::now)), if due.is_some() => {}
                    }
                    continue;
                }
            };
            let sent = match alert.about {
                // The list is made only now, so that it cannot revive what was resolved meanwhile.
                About::Refresh(_) => passing(About::Refresh(self.refresh(view, &sender.places))),
                _ => Arc::clone(&alert),
            };
            let outcome = tokio::select! {
                outcome = line.send(&sent) => Some(outcome),
                () = self.outranked(&alert) => None,
            };
            let Some(outcome) = outcome else {
                // Its late answer must not be taken for the next one's.
                line = Line::new(&self.channel, sender);
                continue;
            };
            failures = match &outcome {
                Ok(()) | Err(Failure::Rejected(_)) => 0,
                Err(_) => failures.saturating_add(1),
            };
            let is_gone = matches!(outcome, Err(Failure::Gone));
            self.note(alert, outcome);
            if is_gone {
                return;
            } else if failures > 0 {
                sleep(pause_after(failures).min(LONGEST_PAUSE)).await;
            }
        }
    }

    /// Ends once the call has had its time, and a more urgent alert waits.
    async fn outranked(&self, alert: &Alert) {
        sleep(RIGHT_OF_WAY).await;
        while !lock(&self.state).queue.outranks(&alert.id) {
            self.has_work.notified().await;
        }
    }

    fn refresh(&self, view: &watch::Receiver<View>, places: &Places) -> Vec<Arc<crate::Incident>> {
        let mut open = view.borrow().open.clone();
        open.retain(|it| self.channel.takes(it, places));
        open
    }

    fn note(&self, alert: Arc<Alert>, outcome: Result<(), Failure>) {
        let (mut state, name) = (lock(&self.state), &self.channel.name);
        match outcome {
            Ok(()) | Err(Failure::Rejected(_)) => {
                if state.failing.take().is_some() {
                    tracing::info!("channel `{name}` works again");
                }
                state.has_answered = true;
                state.delivered += u64::from(outcome.is_ok() && alert.is_stored());
                state.queue.remove(&alert.id);
                state.settle(alert, outcome.err().map(|it| it.to_string()));
            }
            Err(failure) => {
                if !matches!(failure, Failure::NotSent(_)) {
                    state.queue.put_off(&alert.id, Instant::now());
                }
                if state.failing.is_none() {
                    tracing::warn!("cannot send to channel `{name}`: {failure}");
                }
                let since = state.failing.take().map_or_else(Instant::now, |it| it.0);
                state.failing = Some((since, failure.to_string()));
            }
        }
        self.desk.notify_one();
    }
}

impl State {
    fn settle(&mut self, alert: Arc<Alert>, loss: Option<String>) {
        self.lost += u64::from(loss.is_some());
        if alert.is_stored() || loss.is_some() {
            self.settled.push(Settled { alert, loss });
        }
    }
}

fn ticks(every: Duration, begins_now: bool) -> Interval {
    let first = Instant::now() + if begins_now { Duration::ZERO } else { every };
    let mut ticks = interval_at(first, every);
    ticks.set_missed_tick_behavior(MissedTickBehavior::Delay);
    ticks
}

/// One that is worth nothing after a restart.
fn passing(about: About) -> Arc<Alert> {
    let (id, at) = (Incarnation::random().to_string(), Timestamp::now());
    Arc::new(Alert { id, at, about })
}
