//! Drives the ledger: makes calls wait their turn, runs its timers and sends its reports.

use std::future::ready;
use std::sync::{Arc, Mutex, OnceLock};
use std::time::Duration;

use futures_util::future::BoxFuture;
use interlock_handler_service::http::CallError;
use interlock_handler_service::{
    Clock, Command, Incarnation, Origin, Part, PartStatus, Reporter, lock,
};
use interlock_logic::Time;
use tokio::sync::{Semaphore, watch};
use tokio_util::sync::CancellationToken;

use crate::Rules;
use crate::ledger::{Ledger, Readings};
use crate::protocol::{Answer, Call};

/// Each interceptor has one call under way, so this is reached only by a very large site.
const MOST_WAITING_CALLS: usize = 1024;

#[derive(Debug, thiserror::Error)]
#[error("{MOST_WAITING_CALLS} calls are already waiting")]
pub(crate) struct Busy;

pub struct MonitorService {
    name: Arc<str>,
    rules: Rules,
    clock: Clock,
    reporter: Reporter,
    ledger: Mutex<Ledger>,
    lease_end: watch::Sender<Option<Time>>,
    alarm: watch::Sender<Option<Time>>,
    /// Counts the deadlines that were missed.
    pub(crate) missed: watch::Sender<u64>,
    /// Each call holds a receiver until it is answered.
    calls: Mutex<watch::Sender<()>>,
    places: Semaphore,
    /// Held by the call that is next. Tokio's mutex serves in order of arrival.
    head_of_queue: tokio::sync::Mutex<()>,
    /// Cancelled once the handler has been asked whether the site is suspended.
    joined: OnceLock<CancellationToken>,
}

impl MonitorService {
    /// The service's timers run until `stop`.
    pub fn start(
        origin: Origin,
        rules: Rules,
        reporter: Reporter,
        stop: &CancellationToken,
    ) -> Arc<Self> {
        let service = Arc::new(Self {
            name: Arc::clone(&origin.service),
            ledger: Mutex::new(Ledger::new(
                origin,
                Incarnation::random(),
                rules.enforcers(),
            )),
            rules,
            clock: Clock::start(),
            reporter,
            lease_end: watch::Sender::new(None),
            alarm: watch::Sender::new(None),
            missed: watch::Sender::new(0),
            calls: Mutex::default(),
            places: Semaphore::new(MOST_WAITING_CALLS),
            head_of_queue: tokio::sync::Mutex::default(),
            joined: OnceLock::new(),
        });
        (service.joined).get_or_init(|| service.reporter.join(service.clone(), stop));
        let leases = Arc::clone(&service).end_leases();
        tokio::spawn(stop.clone().run_until_cancelled_owned(leases));
        let alarms = Arc::clone(&service).ring_alarms();
        tokio::spawn(stop.clone().run_until_cancelled_owned(alarms));
        service
    }

    /// Dropping the future withdraws a call that is still waiting.
    pub(crate) async fn call(&self, call: &Call) -> Result<Answer, Busy> {
        let _under_way = lock(&self.calls).subscribe();
        if let Some(joined) = self.joined.get() {
            joined.cancelled().await;
        }
        let readings = self.read(call);
        if let Some(answer) = self.answer_out_of_turn(call, &readings) {
            return Ok(answer);
        }
        let _place = self.places.try_acquire().map_err(|_| Busy)?;
        let _head = self.head_of_queue.lock().await;
        // Only the head of the queue opens proposals, so none can be opened in between.
        let _ = self.lease_end.subscribe().wait_for(Option::is_none).await;
        Ok(self.update(|ledger, now| ledger.answer(call, &readings, now)))
    }

    pub(crate) fn answer_out_of_turn(&self, call: &Call, readings: &Readings) -> Option<Answer> {
        self.update(|ledger, now| {
            (!ledger.needs_turn(call, readings)).then(|| ledger.answer(call, readings, now))
        })
    }

    fn read(&self, call: &Call) -> Readings {
        let Some(message) = call.request.message() else {
            return Ok(Vec::new());
        };
        let readings = self.rules.read(&message.envelope, &message.stamp);
        readings.map_err(|malformed| malformed.to_string())
    }

    /// Reports are sent under the lock, so that the log has them in the order of the decisions.
    fn update<T>(&self, change: impl FnOnce(&mut Ledger, Time) -> T) -> T {
        let mut ledger = lock(&self.ledger);
        let result = change(&mut ledger, self.clock.now());
        for entry in ledger.take_reports() {
            self.reporter.report(entry);
        }
        publish(&self.lease_end, ledger.lease_end());
        publish(&self.alarm, ledger.alarm());
        publish(&self.missed, ledger.missed());
        result
    }

    async fn end_leases(self: Arc<Self>) {
        loop {
            self.until(&self.lease_end).await;
            self.update(Ledger::end_lease);
        }
    }

    async fn ring_alarms(self: Arc<Self>) {
        loop {
            self.until(&self.alarm).await;
            // A call that is already here may have been stamped in time. Later ones are not
            // waited for, or steady traffic could put off a deadline without end.
            let earlier_calls = std::mem::take(&mut *lock(&self.calls));
            earlier_calls.closed().await;
            self.update(Ledger::ring);
        }
    }

    /// Waits for a time that may be set, moved or withdrawn meanwhile.
    async fn until(&self, time: &watch::Sender<Option<Time>>) {
        let mut time = time.subscribe();
        loop {
            let due = *time.borrow_and_update();
            let left = due.map(|due| due.micros().saturating_sub(self.clock.now().micros()));
            let left = Duration::from_micros(left.unwrap_or(0).max(0).unsigned_abs());
            tokio::select! {
                _ = time.changed() => {}
                () = tokio::time::sleep(left), if due.is_some() => return,
            }
        }
    }
}

fn publish<T: Copy + PartialEq>(to: &watch::Sender<T>, value: T) {
    to.send_if_modified(|known| std::mem::replace(known, value) != value);
}

impl Part for MonitorService {
    fn name(&self) -> &str {
        &self.name
    }

    fn obey(&self, command: Command) -> BoxFuture<'_, Result<PartStatus, CallError>> {
        Box::pin(ready(Ok(
            self.update(|ledger, now| ledger.obey(command, now))
        )))
    }
}
