//! Drives the ledger: makes calls wait their turn, runs its timer and sends its reports.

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
    places: Semaphore,
    /// Held by the call that is next. Tokio's mutex serves in order of arrival.
    head_of_queue: tokio::sync::Mutex<()>,
    /// Cancelled once the handler has been asked whether the site is suspended.
    joined: OnceLock<CancellationToken>,
}

impl MonitorService {
    /// The service's timer runs until `stop`.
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
            places: Semaphore::new(MOST_WAITING_CALLS),
            head_of_queue: tokio::sync::Mutex::default(),
            joined: OnceLock::new(),
        });
        (service.joined).get_or_init(|| service.reporter.join(service.clone(), stop));
        let timer = Arc::clone(&service).run_timer();
        tokio::spawn(stop.clone().run_until_cancelled_owned(timer));
        service
    }

    /// Dropping the future withdraws a call that is still waiting.
    pub(crate) async fn call(&self, call: &Call) -> Result<Answer, Busy> {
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
        let lease_end = ledger.lease_end();
        self.lease_end
            .send_if_modified(|known| std::mem::replace(known, lease_end) != lease_end);
        result
    }

    async fn run_timer(self: Arc<Self>) {
        let mut lease_end = self.lease_end.subscribe();
        loop {
            let due = *lease_end.borrow_and_update();
            let left = due.map(|due| due.micros().saturating_sub(self.clock.now().micros()));
            let left = Duration::from_micros(left.unwrap_or(0).max(0).unsigned_abs());
            tokio::select! {
                _ = lease_end.changed() => {}
                () = tokio::time::sleep(left), if due.is_some() => self.update(Ledger::expire),
            }
        }
    }
}

impl Part for MonitorService {
    fn name(&self) -> &str {
        &self.name
    }

    fn obey(&self, command: Command) -> BoxFuture<'_, Result<PartStatus, CallError>> {
        Box::pin(ready(Ok(self.update(|ledger, _| ledger.obey(command)))))
    }
}
