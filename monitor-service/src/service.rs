//! Drives the ledger: makes calls wait their turn, and runs its timers.

use std::future::ready;
use std::sync::{Arc, Mutex, OnceLock};
use std::time::Duration;

use futures_util::future::BoxFuture;
use interlock_handler_service::http::CallError;
use interlock_handler_service::store::{Journal, Segment};
use interlock_handler_service::{
    Clock, Command, Limits, Origin, Part, PartStatus, Reporter, between, later, lock,
};
use interlock_logic::Time;
use tokio::sync::{Semaphore, watch};
use tokio_util::sync::CancellationToken;

use crate::book::Book;
use crate::ledger::{Ledger, Readings};
use crate::protocol::{Answer, Call};
use crate::{LiveRules, Rules, gauges};

/// Each interceptor has one call under way, so this is reached only by a very large site.
const MOST_WAITING_CALLS: usize = 1024;

#[derive(Debug, thiserror::Error)]
#[error("{MOST_WAITING_CALLS} calls are already waiting")]
pub(crate) struct Busy;

pub struct MonitorService {
    name: Arc<str>,
    rules: LiveRules,
    pub(crate) limits: Limits,
    clock: Clock,
    ledger: Mutex<Ledger>,
    lease_end: watch::Sender<Option<Time>>,
    alarm: watch::Sender<Option<Time>>,
    override_end: watch::Sender<Option<Time>>,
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
    /// Goes on from what the journal holds. The service's timers run until `stop`.
    pub fn start(
        origin: Origin,
        rules: LiveRules,
        limits: Limits,
        journal: (Journal, Option<Segment>),
        reporter: &Reporter,
        stop: &CancellationToken,
    ) -> Arc<Self> {
        let (name, book) = (
            Arc::clone(&origin.service),
            Book::new(origin, limits.live_keys),
        );
        let (ledger, clock) = Ledger::start(book, rules.get(), journal, reporter.clone());
        let service = Arc::new(Self {
            name,
            ledger: Mutex::new(ledger),
            rules,
            limits,
            clock,
            override_end: watch::Sender::new(None),
            lease_end: watch::Sender::new(None),
            alarm: watch::Sender::new(None),
            missed: watch::Sender::new(0),
            calls: Mutex::default(),
            places: Semaphore::new(MOST_WAITING_CALLS),
            head_of_queue: tokio::sync::Mutex::default(),
            joined: OnceLock::new(),
        });
        // Sets the timers that the journal has left.
        service.update(|_, _| ());
        (service.joined).get_or_init(|| reporter.join(service.clone(), stop));
        gauges::register(&service, reporter.metrics());
        let overrides = Arc::clone(&service).end_overrides();
        tokio::spawn(stop.clone().run_until_cancelled_owned(overrides));
        let leases = Arc::clone(&service).end_leases();
        tokio::spawn(stop.clone().run_until_cancelled_owned(leases));
        let alarms = Arc::clone(&service).ring_alarms();
        tokio::spawn(stop.clone().run_until_cancelled_owned(alarms));
        service
    }

    /// For a caller whose messages come in bursts. The service's own clock waits so much longer
    /// before it finds a deadline missed. A message with a later stamp still shows it at once.
    pub fn allow_lateness(&self, lateness: Duration) {
        self.update(|ledger, _| ledger.book.allow_lateness(lateness));
    }

    /// For a service that takes over, and has yet to hear what has passed meanwhile. Its clock finds
    /// no deadline missed for so long.
    pub fn hold_deadlines(&self, grace: Duration) {
        self.update(|ledger, now| ledger.book.hold_deadlines(later(now, grace)));
    }

    /// Dropping the future withdraws a call that is still waiting.
    pub(crate) async fn call(&self, call: &Call) -> Result<Answer, Busy> {
        let _under_way = lock(&self.calls).subscribe();
        if let Some(joined) = self.joined.get() {
            joined.cancelled().await;
        }
        let rules = self.rules.get();
        let readings = read(&rules, call);
        let answer = |ledger: &mut Ledger, now, has_turn: bool| {
            self.answer(ledger, call, (&rules, &readings), has_turn, now)
        };
        if let Some(answer) = self.update(|ledger, now| answer(ledger, now, false)) {
            return Ok(answer);
        }
        let _place = self.places.try_acquire().map_err(|_| Busy)?;
        let answered = self.in_turn(|ledger, now| answer(ledger, now, true)).await;
        answered.ok_or(Busy)
    }

    /// For a message that its interceptor has read. `None` if the call would have to wait.
    pub(crate) fn answer_at_once(&self, call: &Call) -> Option<Answer> {
        let read = call.request.message()?.read.as_ref()?;
        self.joined.get()?.is_cancelled().then_some(())?;
        let readings = Ok(Arc::clone(&read.messages));
        self.update(|ledger, now| self.answer(ledger, call, (&read.by, &readings), false, now))
    }

    /// `None` if the call needs a turn that it does not have.
    fn answer(
        &self,
        ledger: &mut Ledger,
        call: &Call,
        (rules, readings): (&Arc<Rules>, &Readings),
        has_turn: bool,
        now: Time,
    ) -> Option<Answer> {
        let again = (!Arc::ptr_eq(&ledger.rules, rules)).then(|| read(&ledger.rules, call));
        let readings = again.as_ref().unwrap_or(readings);
        // With nothing open and nobody waiting, it has its turn.
        let is_free =
            ledger.lease_end().is_none() && self.places.available_permits() == MOST_WAITING_CALLS;
        (has_turn || is_free || !ledger.needs_turn(call, readings))
            .then(|| ledger.answer(call, readings, now))
    }

    /// For a commit or an abort.
    pub(crate) fn answer_out_of_turn(&self, call: &Call) -> Option<Answer> {
        let readings = Ok(Arc::default());
        self.update(|ledger, now| {
            (!ledger.needs_turn(call, &readings)).then(|| ledger.answer(call, &readings, now))
        })
    }

    /// Unchanged rules keep their history. Gives those that start afresh.
    pub async fn reload(&self, rules: Arc<Rules>, by: &str) -> Vec<String> {
        let _place = self.places.acquire().await;
        let change = |ledger: &mut Ledger, now| {
            self.rules.set(Arc::clone(&rules));
            ledger.reload(Arc::clone(&rules), by, now)
        };
        self.in_turn(change).await
    }

    /// Lets the next start trust the journal, even after a reboot.
    pub fn close(&self) {
        self.update(Ledger::close);
    }

    /// For a service that turns out to lack something. The rules that need a past halt until a reset.
    pub async fn lose_history(&self, why: &str) {
        let _place = self.places.acquire().await;
        self.in_turn(|ledger, now| ledger.lose_history(why, now))
            .await;
    }

    /// As [`Self::close`], once no proposal is open.
    pub async fn close_in_turn(&self) {
        let _place = self.places.acquire().await;
        self.in_turn(Ledger::close).await;
    }

    /// Each rule's id, and its keys, open checks and remembered facts.
    pub fn live_keys(&self) -> Vec<(String, usize)> {
        let ledger = lock(&self.ledger);
        let rules = ledger.book.live_keys();
        rules.map(|(id, count)| (id.to_owned(), count)).collect()
    }

    pub(crate) fn waiting_calls(&self) -> usize {
        MOST_WAITING_CALLS - self.places.available_permits()
    }

    pub(crate) fn status(&self) -> PartStatus {
        self.update(|ledger, now| ledger.obey(&Command::Status, now))
    }

    /// The latest stamp that its rules have seen in this epoch.
    pub(crate) fn rules_time(&self) -> Option<Time> {
        lock(&self.ledger).book.rules_time()
    }

    pub(crate) fn note_malformed(&self, time: Time, cause: &str) {
        self.update(|ledger, now| ledger.note_malformed(time, cause, now));
    }

    /// Waits behind earlier calls, and until no proposal is open. The caller holds a place.
    async fn in_turn<T>(&self, change: impl Fn(&mut Ledger, Time) -> T) -> T {
        let _head = self.head_of_queue.lock().await;
        loop {
            let _ = self.lease_end.subscribe().wait_for(Option::is_none).await;
            let attempt = |ledger: &mut Ledger, now| {
                ledger.lease_end().is_none().then(|| change(ledger, now))
            };
            if let Some(result) = self.update(attempt) {
                return result;
            }
        }
    }

    /// Reports are sent under the lock, so that the log has them in the order of the decisions.
    fn update<T>(&self, change: impl FnOnce(&mut Ledger, Time) -> T) -> T {
        let mut ledger = lock(&self.ledger);
        ledger.prepare(self.clock.now());
        let now = self.clock.now();
        let result = change(&mut ledger, now);
        ledger.work += between(now, self.clock.now());
        ledger.conclude(now);
        publish(&self.lease_end, ledger.lease_end());
        // A window moves its alarm on with every message. One that rings early does no harm.
        let (alarm, set) = (ledger.book.alarm(), *self.alarm.borrow());
        if set.is_none_or(|set| set <= now || alarm.is_some_and(|it| it < set)) {
            publish(&self.alarm, alarm);
        }
        publish(&self.override_end, ledger.book.overrides.next_end());
        publish(&self.missed, ledger.book.missed());
        result
    }

    async fn end_overrides(self: Arc<Self>) {
        loop {
            self.until(&self.override_end).await;
            self.update(|_, _| ());
        }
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
            let left = due.map(|due| self.clock.until(due)).unwrap_or_default();
            tokio::select! {
                biased;
                _ = time.changed() => {}
                () = tokio::time::sleep(left), if due.is_some() => return,
            }
        }
    }
}

fn read(rules: &Rules, call: &Call) -> Readings {
    let Some(message) = call.request.message() else {
        return Ok(Arc::default());
    };
    let readings = rules.read(&message.envelope, &message.stamp);
    readings
        .map(Arc::from)
        .map_err(|malformed| malformed.to_string())
}

fn publish<T: Copy + PartialEq>(to: &watch::Sender<T>, value: T) {
    if *to.borrow() != value {
        to.send_replace(value);
    }
}

impl Part for MonitorService {
    fn name(&self) -> &str {
        &self.name
    }

    fn obey(&self, command: Command) -> BoxFuture<'_, Result<PartStatus, CallError>> {
        Box::pin(ready(Ok(
            self.update(|ledger, now| ledger.obey(&command, now))
        )))
    }
}
