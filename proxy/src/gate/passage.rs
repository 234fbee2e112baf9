//! One message's turn at the gate.

use std::pin::pin;
use std::sync::Arc;

use futures_util::future::poll_immediate;
use interlock_handler_service::{Epoch, Outcome};
use interlock_logic::Stamp;
use interlock_monitor_service::{Hurry, Sighting};
use interlock_spec::trace::Fate;
use tokio::sync::MutexGuard;
use tokio::task::unconstrained;
use tokio::time::Instant;

use super::vote::Count;
use super::{Candidate, Lead, Record, Refusal, record};
use crate::Tap;

/// No other message is stamped, judged or sent until this is dropped.
pub(crate) struct Turn<'a> {
    candidate: Candidate<'a>,
    record: MutexGuard<'a, Record>,
}

pub(crate) struct Decision {
    pub(crate) stamp: Stamp,
    /// The epoch that the message belongs to.
    pub(crate) epoch: Epoch,
    /// `None` if the message is to be delivered.
    pub(crate) refusal: Option<Refusal>,
    pub(crate) passes_only_in_shadow: bool,
}

impl<'a> Candidate<'a> {
    /// A `never_block` message, or an answer to one that no rule can block.
    pub(crate) fn is_stop(&self) -> bool {
        self.routing.never_block || (self.arrival.answers_stop.is_some() && self.routing.assured)
    }

    /// It is refused unless it is a stop, and reported either way.
    pub(crate) fn object(&mut self, refusal: Refusal) {
        self.objection = Some(refusal);
    }

    /// Gives up the `lead` once it is in the queue, so that a stop behind it can hurry the queue.
    pub(crate) async fn take_turn(self, lead: Option<Lead>) -> Turn<'a> {
        let record = match self.gate.turns.take_if_free() {
            Some(record) => record,
            None => Box::pin(self.queue(lead)).await,
        };
        Turn {
            candidate: self,
            record,
        }
    }

    async fn queue(&self, lead: Option<Lead>) -> MutexGuard<'a, Record> {
        let (turns, is_stop) = (&self.gate.turns, self.is_stop());
        let mut turn = pin!(async move {
            match is_stop {
                true => turns.take_urgently().await,
                false => turns.take().await,
            }
        });
        // The first poll joins the queue, unless tokio's budget makes it yield before that.
        let at_once = unconstrained(poll_immediate(&mut turn)).await;
        drop(lead);
        match at_once {
            Some(record) => record,
            None => turn.await,
        }
    }

    fn is_straggler(&self) -> bool {
        let current = self.gate.standing.epoch();
        self.arrival.epoch.is_some_and(|epoch| epoch < current)
    }

    /// A refusal that needs no monitor.
    fn refusal_at_sight(&self) -> Option<Refusal> {
        if let Some(cause) = &self.malformed {
            Some(Refusal::Malformed(cause.clone()))
        } else if self.objection.is_some() && !self.routing.never_block {
            self.objection.clone()
        } else if self.routing.assured || self.routing.is_report {
            None
        } else if self.gate.standing.is_suspended() {
            Some(Refusal::Suspended)
        } else {
            (self.is_straggler() && self.routing.is_guarded()).then_some(Refusal::Stale)
        }
    }

    pub(super) async fn hurry(&self) -> Hurry {
        if self.is_stop() {
            std::future::pending::<()>().await;
        }
        self.gate.turns.hurry().await
    }
}

impl Turn<'_> {
    pub(crate) fn arrived(&self) -> Instant {
        self.candidate.arrived
    }

    /// Why the message will be refused whatever the monitors say.
    pub(crate) fn certain_refusal(&self) -> Option<Refusal> {
        self.candidate
            .refusal_at_sight()
            .filter(|_| !self.is_shadow())
    }

    /// Completes when a stop command has waited too long for this turn to end.
    pub(crate) async fn hurry(&self) -> Hurry {
        if self.is_shadow() {
            std::future::pending::<()>().await;
        }
        self.candidate.hurry().await
    }

    /// Stamps, judges, reports and records the message. This must not be cancelled.
    ///
    /// With an `obstacle` it cannot be delivered, and so no rule remembers it, unless it is a report.
    pub(crate) async fn decide(&mut self, obstacle: Option<Refusal>) -> Decision {
        let (mut stamp, gate) = (self.candidate.arrival.stamp.clone(), self.candidate.gate);
        gate.stamp(&mut stamp, gate.logbook.take_seq());
        self.candidate.routing.restamp(&stamp);
        let candidate = &self.candidate;

        let counted = !candidate.is_straggler();
        // What a device says of itself is true, whether or not a subscriber is there to hear it.
        let is_unheard =
            candidate.routing.is_report && matches!(obstacle, Some(Refusal::NotSent(_)));
        let memorable = obstacle.is_none() || is_unheard;
        let Count {
            refusal,
            lacks_a_vote,
        } = match (candidate.refusal_at_sight(), &candidate.arrival.content) {
            (None, Ok(envelope)) if counted && candidate.routing.concerns_a_monitor() => {
                let message = Sighting {
                    envelope: Arc::clone(envelope),
                    stamp: stamp.clone(),
                    is_waived: gate.logbook.is_overridden(),
                    read: None,
                };
                candidate.put_to_vote(&message, memorable).await
            }
            (refusal, _) => Count {
                refusal,
                lacks_a_vote: false,
            },
        };
        if let Some(cause) = &candidate.malformed {
            gate.links()
                .for_each(|it| it.note_malformed(stamp.time, cause));
        }
        gate.metrics.delay(candidate.arrived.elapsed());
        gate.metrics
            .verdict(match refusal.as_ref().or(obstacle.as_ref()) {
                Some(Refusal::Rules(_) | Refusal::Malformed(_)) => Outcome::Blocked,
                Some(_) => Outcome::Refused,
                None if lacks_a_vote => Outcome::Unchecked,
                None => Outcome::Delivered,
            });
        let fate = match &refusal {
            Some(_) if refusal == candidate.objection => Fate::Uncounted,
            Some(Refusal::Rules(_) | Refusal::Malformed(_)) => Fate::Judged,
            Some(Refusal::Stale | Refusal::Suspended) => Fate::Uncounted,
            _ if !counted => Fate::Uncounted,
            None if memorable => Fate::Judged,
            _ => Fate::Undelivered,
        };
        if let (Some(Tap(see)), Ok(envelope)) = (&gate.tap, &candidate.arrival.content) {
            see(envelope, &stamp);
        }
        let line = || record::line(&stamp, &candidate.arrival.content, fate);
        self.record.write(&gate.standing, line);
        let distinct = obstacle.iter().filter(|&it| Some(it) != refusal.as_ref());
        for reason in refusal.iter().chain(distinct) {
            gate.report(reason, &stamp, true);
        }
        if let Some(overruled) = candidate
            .objection
            .as_ref()
            .filter(|_| candidate.routing.never_block)
        {
            gate.report(overruled, &stamp, obstacle.is_some());
        }
        if let Some(bad) = &candidate.arrival.bad_stamp {
            let flaw = Refusal::Malformed(bad.cause.clone());
            gate.report(&flaw, &stamp, obstacle.is_some());
        }
        let current = gate.standing.epoch();
        Decision {
            epoch: candidate.arrival.epoch.map_or(current, |e| e.min(current)),
            passes_only_in_shadow: refusal.is_some() && self.is_shadow(),
            refusal: refusal.filter(|_| !self.is_shadow()).or(obstacle),
            stamp,
        }
    }

    fn is_shadow(&self) -> bool {
        self.candidate.gate.standing.origin.shadow
    }
}
