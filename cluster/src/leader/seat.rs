//! One monitor service of a room, on its log.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use axum::http::StatusCode;
use bytes::Bytes;
use interlock_handler_service::store::{Durability, Journal};
use interlock_handler_service::{Cause, Clock, Command, Origin, Part, PartStatus, Reporter, lock};
use interlock_monitor_service::{LiveRules, MonitorService, Rules, Understudy, answer_json};
use tokio_util::sync::{CancellationToken, DropGuard};

use super::Leadership;
use crate::log::{Tape, TapeDisk};
use crate::receipt::Receipt;
use crate::{Cluster, ClusterError};

/// A snapshot after so many bytes of records keeps a successor's reading short.
const DURABILITY: Durability = Durability {
    sync: false,
    keep: 0,
    segment: 64 << 10,
};
/// In which interceptors tell a new leader what has passed meanwhile, and may have met a deadline.
const CATCHING_UP: Duration = Duration::from_millis(1200);
/// A message waits for the write of the one before it.
const LATENESS: Duration = Duration::from_millis(20);

pub(super) struct Seat {
    pub name: String,
    cluster: Cluster,
    plan: Arc<Leadership>,
    service: Arc<MonitorService>,
    reporter: Reporter,
    tape: Arc<Tape>,
    /// This term, and the log's end when it began.
    inherited: Receipt,
    has_noted_loss: AtomicBool,
    is_unpublished: AtomicBool,
    understudy: Mutex<Option<(Understudy, DropGuard)>>,
    running: CancellationToken,
    answering: CancellationToken,
}

impl Seat {
    pub(super) async fn take(
        cluster: &Cluster,
        plan: &Arc<Leadership>,
        name: &str,
        rules: Arc<Rules>,
        running: &CancellationToken,
    ) -> Result<Arc<Self>, ClusterError> {
        let (room, tape) = (&plan.room, Arc::<Tape>::default());
        let found = cluster
            .read_log(room, &room.subject(&format!("log.{name}")))
            .await?;
        found.entries.into_iter().for_each(|it| tape.report(it));
        let grace = if found.segment.is_some() {
            CATCHING_UP
        } else {
            Duration::ZERO
        };
        let disk = TapeDisk {
            name: format!("the log of room {room}"),
            tape: Some(Arc::clone(&tape)),
            inherited: found.segment,
        };
        let journal = Journal::open(disk, DURABILITY).map_err(ClusterError::other)?;
        let own = Arc::clone(&tape);
        let reporter = Reporter::to(name, move |entry| own.report(entry));
        let origin = Origin {
            service: name.into(),
            shadow: plan.monitors.get(name) == Some(&true),
        };
        let service = MonitorService::start(
            origin,
            LiveRules::of(rules),
            plan.limits,
            journal,
            &reporter,
            running,
        );
        service.allow_lateness(LATENESS);
        // Its timers run on this thread, so none has rung yet.
        service.hold_deadlines(grace);
        Ok(Arc::new(Self {
            name: name.into(),
            cluster: cluster.clone(),
            plan: Arc::clone(plan),
            service,
            reporter,
            tape,
            inherited: Receipt {
                term: fastrand::u64(..),
                end: found.end,
            },
            has_noted_loss: AtomicBool::new(false),
            is_unpublished: AtomicBool::new(false),
            understudy: Mutex::default(),
            running: running.clone(),
            answering: running.child_token(),
        }))
    }

    pub(super) async fn write(&self) -> ClusterError {
        let (room, name) = (&self.plan.room, &self.name);
        self.tape
            .write(
                &self.cluster,
                room,
                &room.subject(&format!("log.{name}")),
                self.inherited.end,
            )
            .await
    }

    pub(super) async fn settle(&self) {
        self.tape.settle().await;
    }

    /// A room with no published specs is new, unless its log or an interceptor shows a past.
    pub(super) fn note_unpublished(&self) {
        match self.inherited.end {
            0 => self.is_unpublished.store(true, Ordering::Relaxed),
            _ => self.warn_of_lost_specs(),
        }
    }

    fn warn_of_lost_specs(&self) {
        let message = "the cluster's store has lost the published specs, so those of the site file are in force";
        let origin = Origin {
            service: self.name.as_str().into(),
            shadow: false,
        };
        let (now, epoch) = (Clock::start().now(), self.reporter.epoch());
        self.reporter
            .report(origin.entry(Cause::SpecRejected, message.into(), now, epoch));
    }

    pub(super) fn lag(&self) -> (Duration, u64) {
        self.tape.lag()
    }

    pub(super) fn serve(self: &Arc<Self>) {
        let (cluster, room, name) = (&self.cluster, &self.plan.room, &self.name);
        let own = Arc::clone(self);
        cluster.serve(
            room,
            &format!("calls.{name}"),
            &self.answering,
            move |call| Arc::clone(&own).answer(call),
        );
        let own = Arc::clone(self);
        cluster.answer(
            room,
            &format!("monitors.{name}"),
            &self.answering,
            move |order| Arc::clone(&own).obey(order),
        );
    }

    async fn answer(self: Arc<Self>, call: Bytes) -> Option<Vec<u8>> {
        let Some((receipt, call)) = Receipt::split(&call) else {
            return Some(Vec::new());
        };
        if receipt.shows_loss(self.inherited) && !self.has_noted_loss.load(Ordering::Relaxed) {
            self.service
                .lose_history("NATS has lost the end of the room's log")
                .await;
            self.has_noted_loss.store(true, Ordering::Relaxed);
            if self.is_unpublished.swap(false, Ordering::Relaxed) {
                self.warn_of_lost_specs();
            }
        }
        let answer = match answer_json(Arc::clone(&self.service), call).await {
            Ok(answer) => answer,
            Err(status) => return (status == StatusCode::UNPROCESSABLE_ENTITY).then(Vec::new),
        };
        lock(&self.understudy)
            .iter()
            .for_each(|it| it.0.overhear(call, &answer));
        self.tape.settle().await;
        Some(
            Receipt {
                end: self.tape.end(),
                ..self.inherited
            }
            .before(&answer),
        )
    }

    async fn obey(self: Arc<Self>, command: Command) -> Option<PartStatus> {
        let status = self.service.obey(command.clone()).await.ok()?;
        if command != Command::Status {
            lock(&self.understudy)
                .iter()
                .for_each(|it| it.0.obey(command.clone()));
            self.tape.settle().await;
        }
        // A log that takes no writes is this monitor's failing journal.
        Some(PartStatus {
            is_journal_failing: self.lag().0 > CATCHING_UP,
            ..status
        })
    }

    pub(super) async fn reload(&self, rules: Arc<Rules>, by: &str) {
        self.service.reload(rules, by).await;
    }

    /// Runs these rules in shadow, in place of any that did. Their history is not in the log.
    pub(super) fn rehearse(&self, rules: Option<Arc<Rules>>) -> Result<(), ClusterError> {
        let start = |rules| {
            let (stop, origin) = (
                self.running.child_token(),
                Origin {
                    service: self.name.as_str().into(),
                    shadow: true,
                },
            );
            let journal = Journal::open(TapeDisk::default(), Durability::default())
                .map_err(ClusterError::other)?;
            let service = MonitorService::start(
                origin,
                LiveRules::of(rules),
                self.plan.limits,
                journal,
                &self.reporter,
                &stop,
            );
            service.allow_lateness(LATENESS);
            Ok((Understudy::start(service), stop.drop_guard()))
        };
        *lock(&self.understudy) = rules.map(start).transpose()?;
        Ok(())
    }

    pub(super) async fn close(&self) {
        self.service.close_in_turn().await;
        self.tape.settle().await;
        self.answering.cancel();
        // The batch after it shows that its entries are passed on.
        self.tape.settle().await;
    }
}
