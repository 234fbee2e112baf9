//! Decides the fate of messages, one at a time.
//!
//! Invariant: a message is committed in all the services that hold it or in none, and copied only
//! if it is delivered. The turn is never held while a device answers.

mod life;
mod lineup;
mod logbook;
mod outstanding;
mod passage;
mod record;
mod refusal;
mod routing;
mod saved;
mod turn;
mod vote;

use std::sync::Arc;

use interlock_handler_service::{Cause, Epoch, InterceptorMetrics};
use interlock_logic::{Kind, Stamp, Violation};
use interlock_monitor_service::{Link, Standing};
use interlock_soap::{Envelope, Heading, Version};
use interlock_spec::Spec;
use tokio::time::Instant;

use crate::{NextInterceptor, Timeouts};
pub(crate) use lineup::Lineage;
use lineup::{Lead, Lineup};
use logbook::Logbook;
pub(crate) use logbook::{encode, report_health};
pub(crate) use outstanding::Outstanding;
pub(crate) use passage::{Decision, Turn};
pub(crate) use record::Record;
pub(crate) use refusal::Refusal;
use routing::{Destination, Routing};
use turn::Turns;

/// A message that is waiting to be judged.
pub(crate) struct Arrival {
    pub(crate) content: Result<Arc<Envelope>, Garbled>,
    /// What it counts as, unless it must be delivered, if its sender's stamp cannot be read.
    pub(crate) bad_stamp: Option<Garbled>,
    /// The time and `seq` are set when its turn comes.
    pub(crate) stamp: Stamp,
    /// The epoch in which its exchange began, if that was elsewhere or earlier.
    pub(crate) epoch: Option<Epoch>,
    /// When the `never_block` request arrived, if this is the response to one.
    pub(crate) answers_stop: Option<Instant>,
}

/// Bytes that are no readable envelope.
pub(crate) struct Garbled {
    pub(crate) cause: String,
    pub(crate) lossy_text: String,
}

/// An arrival that has been read, and has yet to take its turn.
pub(crate) struct Candidate<'a> {
    gate: &'a Gate,
    arrival: Arrival,
    pub(crate) arrived: Instant,
    routing: Routing<'a>,
    malformed: Option<String>,
    /// What the interceptor itself has against it.
    objection: Option<Refusal>,
}

pub(crate) struct Gate {
    pub(crate) standing: Arc<Standing>,
    /// By name: all interceptors propose in this order, so none waits for one that waits for it.
    destinations: Vec<Destination>,
    next: Option<NextInterceptor>,
    timeouts: Timeouts,
    lineup: Lineup,
    tap: Option<crate::Tap>,
    turns: Turns<Record>,
    logbook: Logbook,
    pub(crate) metrics: InterceptorMetrics,
}

impl Gate {
    /// Reads a message before its turn, to know how long it may be kept waiting.
    pub(crate) fn read(&self, mut arrival: Arrival) -> Candidate<'_> {
        self.stamp(&mut arrival.stamp, self.logbook.next_seq());
        let mut routing = match &arrival.content {
            Ok(envelope) => Routing::of(
                &self.destinations,
                self.next.as_ref(),
                envelope,
                &arrival.stamp,
            )
            .map_err(|malformed| malformed.to_string()),
            Err(garbled) => Err(garbled.cause.clone()),
        };
        let is_assured = routing.as_ref().is_ok_and(|routing| routing.assured);
        if let Some(garbled) = arrival.bad_stamp.take_if(|_| !is_assured) {
            routing = Err(garbled.cause.clone());
            arrival.content = Err(garbled);
        }
        Candidate {
            gate: self,
            arrival,
            arrived: Instant::now(),
            malformed: routing.as_ref().err().cloned(),
            objection: None,
            routing: routing.unwrap_or_default(),
        }
    }

    pub(crate) fn any_spec(&self, test: impl Fn(&Spec) -> bool) -> bool {
        (self.destinations.iter()).any(|to| to.rules.get().specs.iter().any(|it| test(it)))
    }

    fn links(&self) -> impl Iterator<Item = &Link> {
        self.destinations.iter().map(|to| to.link.as_ref())
    }

    /// The status and the envelope that a rule gives in place of a fault.
    pub(crate) fn reply(
        &self,
        refusal: &Refusal,
        version: Version,
        heading: Heading<'_>,
    ) -> Option<(u16, String)> {
        let Refusal::Rules(objections) = refusal else {
            return None;
        };
        objections.iter().find_map(|objection| {
            let mut all = self.destinations.iter();
            let monitor = all.find(|to| *to.link.monitor() == *objection.monitor)?;
            let rules = monitor.rules.get();
            let reply = rules
                .specs
                .iter()
                .find_map(|it| it.reply(&objection.rule))?;
            let text = reply.envelope(&objection.bindings, version, heading).ok()?;
            Some((reply.status, text))
        })
    }

    /// Waits briefly for the requests that the same sender has sent before this one.
    pub(crate) async fn line_up(&self, request: Lineage) -> Option<Lead> {
        self.lineup.wait(request).await.unwrap_or_else(|crowded| {
            self.standing.report(Cause::Overloaded, crowded.to_string());
            None
        })
    }

    /// Tells the handler, unless the monitor services do.
    pub(crate) fn report(&self, refusal: &Refusal, message: &Stamp, blocked: bool) {
        let standing = &self.standing;
        let entry = match refusal {
            Refusal::Rules(_) => return,
            Refusal::Malformed(cause) => {
                let violation = Violation::malformed(message.time, cause.clone());
                standing.origin.violation(violation, standing.epoch())
            }
            _ => standing.entry(refusal.cause(), refusal.to_string()),
        };
        let entry = entry.about(message).blocked(blocked);
        standing.reporter.report(entry);
    }

    fn stamp(&self, stamp: &mut Stamp, seq: u64) {
        stamp.time = self.standing.clock.now();
        stamp.seq = Some(seq);
        if stamp.kind == Kind::Request {
            stamp.exchange = Some(seq);
        }
    }
}
