//! Takes the vital signs in an interceptor's messages to the service, without delaying them.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use interlock_handler_service::http::{Backoff, Client, Endpoint};
use interlock_handler_service::{Cause, Clock, Origin, Reporter};
use interlock_logic::Stamp;
use interlock_soap::Envelope;
use interlock_spec::PolicyKit;
use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use tokio::sync::mpsc;
use tokio_util::sync::CancellationToken;

use crate::{Batch, NewReading, Outcome, PatientName, Vitals};

pub const FEED_PATH: &str = "/v1/internal/readings";
const MOST_WAITING: usize = 65_536;
const MOST_IN_BATCH: usize = 2000;
const CALL_LIMIT: Duration = Duration::from_secs(10);

#[derive(Clone, Default, Deserialize, Serialize)]
pub struct FeedBatch(BTreeMap<PatientName, Vec<NewReading>>);

pub enum Outlet {
    InProcess(Arc<Vitals>),
    /// The handler.
    Http(Endpoint),
}

pub struct Feed {
    kit: Arc<PolicyKit>,
    /// For readings that name none.
    patient: Option<PatientName>,
    queue: mpsc::Sender<(PatientName, NewReading)>,
    trouble: Arc<Trouble>,
}

struct Trouble {
    origin: Origin,
    reporter: Reporter,
    lost: AtomicU64,
}

impl Vitals {
    /// A patient who is not known yet is added, so that no device's reading is turned away.
    pub fn take_feed(&self, FeedBatch(all): FeedBatch, now: Timestamp) -> Outcome<()> {
        for (patient, readings) in all {
            self.add_patient(&patient)?;
            self.upload(
                &patient,
                &Batch {
                    readings,
                    entered: false,
                },
                now,
            )?;
        }
        Ok(())
    }
}

impl Feed {
    pub fn start(
        interceptor: &str,
        kit: Arc<PolicyKit>,
        patient: Option<PatientName>,
        outlet: Outlet,
        reporter: Reporter,
        stop: &CancellationToken,
    ) -> Self {
        let (queue, waiting) = mpsc::channel(MOST_WAITING);
        let trouble = Arc::new(Trouble {
            origin: Origin {
                service: interceptor.into(),
                shadow: false,
            },
            reporter,
            lost: AtomicU64::new(0),
        });
        tokio::spawn(stop.clone().run_until_cancelled_owned(carry(
            waiting,
            outlet,
            Arc::clone(&trouble),
        )));
        Self {
            kit,
            patient,
            queue,
            trouble,
        }
    }

    pub fn see(&self, envelope: &Envelope, stamp: &Stamp) {
        for sighting in self.kit.sightings(envelope) {
            let reading = sighting.map_err(|it| it.to_string()).and_then(|it| {
                let named = it
                    .patient
                    .map(|it| it.parse::<PatientName>())
                    .transpose()
                    .map_err(|it| it.to_string())?;
                let patient = named
                    .or_else(|| self.patient.clone())
                    .ok_or("it names no patient")?;
                Ok((patient, NewReading::at(stamp.time, it.signal, it.value)))
            });
            match reading.map(|it| self.queue.try_send(it).is_ok()) {
                Ok(true) => {}
                Ok(false) if self.trouble.lost.fetch_add(1, Ordering::Relaxed) > 0 => {}
                Ok(false) => self.trouble.report(
                    Cause::EntriesLost,
                    "vital signs are being lost, since the service does not take them".to_owned(),
                ),
                Err(why) => self.trouble.report(
                    Cause::Malformed,
                    format!("a vital sign reaches no policy: {why}"),
                ),
            }
        }
    }
}

impl Trouble {
    fn report(&self, cause: Cause, message: String) {
        self.reporter.report(self.origin.entry(
            cause,
            message,
            Clock::start().now(),
            self.reporter.epoch(),
        ));
    }
}

async fn carry(
    mut waiting: mpsc::Receiver<(PatientName, NewReading)>,
    outlet: Outlet,
    trouble: Arc<Trouble>,
) {
    let mut taken = Vec::new();
    while waiting.recv_many(&mut taken, MOST_IN_BATCH).await > 0 {
        let (mut batch, mut backoff) = (FeedBatch::default(), Backoff::default());
        taken
            .drain(..)
            .for_each(|(patient, reading)| batch.0.entry(patient).or_default().push(reading));
        while let Err(cause) = outlet.take(&batch).await {
            if backoff.is_first_failure() {
                trouble.report(
                    Cause::RecordFailed,
                    format!("vital signs wait, and reach no policy: {cause}"),
                );
            }
            backoff.pause().await;
        }
        if let lost @ 1.. = trouble.lost.swap(0, Ordering::Relaxed) {
            trouble.report(Cause::EntriesLost, format!("{lost} vital signs were lost"));
        }
    }
}

impl Outlet {
    async fn take(&self, batch: &FeedBatch) -> Result<(), String> {
        match self {
            Self::InProcess(vitals) => {
                let (vitals, batch) = (Arc::clone(vitals), batch.clone());
                let taken =
                    tokio::task::spawn_blocking(move || vitals.take_feed(batch, Timestamp::now()))
                        .await;
                taken
                    .map_err(|it| it.to_string())?
                    .map_err(|it| it.to_string())
            }
            Self::Http(Endpoint { url, tls }) => {
                let answer = Client::unpooled(tls)
                    .call::<serde_json::Value>(&url.with_target(FEED_PATH), batch, CALL_LIMIT)
                    .await;
                answer.map(drop).map_err(|it| it.to_string())
            }
        }
    }
}
