//! A gate's start from its journal, its part in resets and overrides, and its end.

use std::sync::Arc;
use std::time::Duration;

use futures_util::future::join_all;
use interlock_handler_service::store::{Journal, Segment};
use interlock_handler_service::{
    Cause, Command, FileError, Incarnation, Origin, PartStatus, Phase, Reporter,
};
use interlock_monitor_service::{Link, Standing};
use interlock_spec::trace;
use tokio::sync::watch;
use tokio_util::sync::CancellationToken;

use super::saved::Legacy;
use super::{Destination, Gate, Lineup, Logbook, Record, Turns};
use crate::{Settings, Watcher};

impl Gate {
    /// Its links and timers last until `stop`.
    pub(crate) fn start(
        settings: &Settings,
        mut watchers: Vec<Watcher>,
        (mut journal, last): (Journal, Option<Segment>),
        reporter: &Reporter,
        stop: &CancellationToken,
    ) -> Result<Arc<Self>, FileError> {
        let (record, record_end) = Record::open(settings.record.as_deref(), last.is_none())?;
        let legacy = last.as_ref().map(Legacy::read).unwrap_or_default();
        let saved = legacy.snapshot.as_ref();
        let stamped = watchers.iter().filter_map(|it| it.transport.rules_time());
        let earliest = stamped
            .chain(record_end)
            .chain(saved.map(|it| it.time))
            .max();
        let origin = Origin {
            service: Arc::clone(&settings.name),
            shadow: settings.shadow,
        };
        // Only a whole journal can speak for the earlier run's messages.
        let incarnation = saved
            .filter(|_| legacy.loss.is_none())
            .map_or_else(Incarnation::random, |it| it.incarnation);
        let phase = saved
            .map(|it| Phase::restored(it.epoch, it.suspended))
            .unwrap_or_default();
        let clock = journal.clock(earliest.unwrap_or_default());
        let standing = Arc::new(Standing::new(
            origin,
            clock,
            reporter.clone(),
            settings.limits,
            (incarnation, phase),
        ));

        watchers.sort_by(|a, b| a.name.cmp(&b.name));
        let destinations = Vec::from_iter(watchers.into_iter().map(|watcher| Destination {
            link: Link::start(&watcher.name, watcher.transport, standing.clone(), stop),
            rules: watcher.rules,
            routes: watcher.routes,
        }));
        let links = destinations.iter().map(|to| Arc::clone(&to.link)).collect();
        let gate = Arc::new(Self {
            logbook: Logbook::start(Arc::clone(&standing), links, journal, legacy),
            metrics: reporter.metrics().interceptor(&settings.name),
            destinations,
            standing,
            next: settings.next.clone(),
            timeouts: settings.timeouts,
            lineup: Lineup::default(),
            tap: settings.tap.clone(),
            turns: Turns::new(record, settings.timeouts.stop),
        });
        gate.show_gauges();
        let (own, is_recording) = (Arc::clone(&gate), settings.record.is_some());
        tokio::spawn(stop.clone().run_until_cancelled_owned(async move {
            let recording = async {
                if is_recording {
                    own.record_deadlines().await;
                }
            };
            tokio::join!(own.logbook.end_overrides(), recording)
        }));
        Ok(gate)
    }

    /// A suspension returns once every message that was allowed before has been handed on.
    pub(crate) async fn obey(&self, command: &Command) -> PartStatus {
        match command {
            Command::Status => {}
            Command::Override(order) => self.logbook.apply(order),
            Command::Join(_) => self.change_phase(command),
            Command::Suspend => {
                self.change_phase(command);
                drop(self.turns.take_urgently().await);
            }
            Command::Resume(epoch) => {
                let mut record = self.turns.take_urgently().await;
                if self.standing.can_begin(*epoch) {
                    self.links().for_each(Link::forget);
                    self.change_phase(command);
                    let now = self.standing.clock.now();
                    record.write(&self.standing, || trace::reset_line(now));
                }
            }
        }
        PartStatus {
            overrides: self.logbook.overrides(),
            is_journal_failing: self.logbook.is_failing(),
            links: (self
                .links()
                .map(|it| (Some(it.monitor().to_owned()), it.contact())))
            .collect(),
            ..self.standing.obey(&Command::Status)
        }
    }

    /// Waits until the monitor services are up to date, and reports those that are not.
    pub(crate) async fn flush(&self, limit: Duration) {
        let flush = async |link: &Link| {
            let (monitor, left) = (link.monitor(), link.flush(limit).await);
            if left > 0 {
                let message = format!("monitor `{monitor}` has not heard of {left} messages");
                self.standing.report(Cause::MonitorUnavailable, message);
            }
        };
        join_all(self.links().map(flush)).await;
    }

    /// Lets a replay find each deadline that a monitor in this process finds, even after a crash.
    async fn record_deadlines(&self) {
        let follow = async |mut missed: watch::Receiver<u64>| {
            // One may have been missed before this task first ran.
            if *missed.borrow() > 0 {
                missed.mark_changed();
            }
            while missed.changed().await.is_ok() {
                self.record_time(&mut *self.turns.take().await);
            }
        };
        let links = self.links();
        join_all(links.filter_map(|it| it.missed_deadlines()).map(follow)).await;
    }

    /// For the end of a run, once no more messages come.
    pub(crate) async fn close(&self) {
        let mut record = self.turns.take_urgently().await;
        // Lets a replay find the deadlines that have passed since the last message.
        if self.links().any(Link::may_have_missed_deadlines) {
            self.record_time(&mut record);
        }
        self.logbook.close();
    }

    fn record_time(&self, record: &mut Record) {
        let now = self.standing.clock.now();
        record.write(&self.standing, || trace::clock_line(now));
    }

    fn change_phase(&self, command: &Command) {
        self.standing.obey(command);
        self.logbook.bring_up_to_date();
    }

    fn show_gauges(self: &Arc<Self>) {
        let (metrics, weak) = (self.standing.reporter.metrics(), Arc::downgrade(self));
        let (gate, help) = (
            weak.clone(),
            "What an interceptor has yet to tell a monitor.",
        );
        metrics.gauge("interlock_queued_messages", help, move |to| {
            let Some(gate) = gate.upgrade() else { return };
            for link in gate.links() {
                let labels = [
                    ("interceptor", &*gate.standing.origin.service),
                    ("monitor", link.monitor()),
                ];
                to.add(&labels, link.backlog().1);
            }
        });
        let (gate, help) = (weak.clone(), "1 while a journal cannot be written.");
        metrics.gauge("interlock_journal_failing", help, move |to| {
            let Some(gate) = gate.upgrade() else { return };
            to.add(
                &[("service", &*gate.standing.origin.service)],
                gate.logbook.is_failing().into(),
            );
        });
        metrics.gauge("interlock_overrides", "Overrides in force.", move |to| {
            let Some(gate) = weak.upgrade() else { return };
            to.add(
                &[("service", &*gate.standing.origin.service)],
                gate.logbook.is_overridden().into(),
            );
        });
    }
}
