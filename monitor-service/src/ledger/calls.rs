//! What each call of an interceptor does.

use std::sync::Arc;

use interlock_handler_service::{Cause, later};
use interlock_logic::{Leniency, Message, Passage, StoredMessage, Time};

use super::Ledger;
use crate::book::{Event, History, Steps, Ticket, Turnout};
use crate::protocol::{Answer, Call, Objection, Reply, Request, Sighting, Terms, Vote};

/// Interceptors, and new runs of those that have lost their journals, in one epoch.
const MOST_CALLERS: usize = 65_536;

/// A call's message as each spec reads it. Empty if no rule can see it.
pub(crate) type Readings = Result<Arc<[Message]>, String>;

impl Call {
    fn ticket(&self) -> Ticket {
        Ticket {
            caller: self.caller,
            seq: self.request.seq(),
        }
    }

    /// Whether the message was delivered, if this call tells. An interceptor speaks of messages in
    /// order, so one that it passes over was not.
    fn fate_of(&self, earlier: Ticket) -> Option<bool> {
        let own = self.ticket();
        match self.request {
            _ if own.caller != earlier.caller || own.seq < earlier.seq => None,
            Request::Lost { .. } => None,
            _ if own.seq > earlier.seq => Some(false),
            Request::Propose { .. } => None,
            Request::Abort { .. } => Some(false),
            Request::Commit { .. } | Request::Copy(_) | Request::Missed(_) => Some(true),
        }
    }
}

impl Ledger {
    /// Whether the call must wait behind earlier ones, and until no proposal is open.
    pub(crate) fn needs_turn(&self, call: &Call, readings: &Readings) -> bool {
        let steps_rules = match call.request {
            Request::Commit { .. } | Request::Abort { .. } => false,
            Request::Lost { .. } => true,
            _ => !readings.as_ref().is_ok_and(|it| it.is_empty()),
        };
        let ends_doubt = self.book.doubted_up_to(call.ticket()).is_some();
        !self.is_about_open(call) && (steps_rules || ends_doubt || self.reveals_restart(call))
    }

    pub(crate) fn answer(&mut self, call: &Call, readings: &Readings, now: Time) -> Answer {
        let (reply, book) = (self.reply(call, readings, now), &self.book);
        Answer {
            epoch: book.phase.epoch,
            history: (book.history != History::Empty).then_some(book.identity),
            is_timed: book.missed() > 0 || book.next_deadline().is_some(),
            reply,
        }
    }

    pub(crate) fn lose_history(&mut self, why: &str, now: Time) {
        self.book.history = History::Lost;
        self.book.lose_history(Cause::HistoryLost, why, now);
        self.record(Event::HistoryLost(None), now);
    }

    fn open_ticket(&self) -> Option<Ticket> {
        self.book.open.as_ref().map(|it| it.steps.ticket)
    }

    fn is_about_open(&self, call: &Call) -> bool {
        (self.open_ticket()).is_some_and(|it| it == call.ticket() && call.fate_of(it).is_some())
    }

    fn reveals_restart(&self, call: &Call) -> bool {
        let book = &self.book;
        book.history != History::Lost && call.history.is_some_and(|it| it != book.identity)
    }

    fn reply(&mut self, call: &Call, readings: &Readings, now: Time) -> Reply {
        let (ticket, is_about_open) = (call.ticket(), self.is_about_open(call));
        if let Some(is_delivered) = self.open_ticket().and_then(|it| call.fate_of(it)) {
            self.close_proposal(is_delivered, now);
        }
        if is_about_open {
            return Reply::Done;
        }
        if call.epoch < self.book.phase.epoch {
            return Reply::Outdated;
        }
        // Only a service that has no journal of the last reset is behind.
        if call.epoch > self.book.phase.epoch {
            self.book.phase.epoch = call.epoch;
            let _ = self.write(Event::Phase(call.epoch, self.book.phase.suspended), now);
        }
        if self.reveals_restart(call) {
            self.lose_history("the monitor service has restarted without its journal", now);
        }
        while let Some(doubted) = self.book.doubted_up_to(ticket)
            && let Some(is_delivered) = call.fate_of(doubted)
        {
            self.book.resolve(doubted, is_delivered, now);
            self.record(Event::Resolved(doubted, is_delivered), now);
        }
        match self.book.settled.get(&call.caller) {
            Some(&settled) if ticket.seq <= settled => Reply::Done,
            None if self.book.settled.len() >= MOST_CALLERS => {
                Reply::Declined("too many interceptors since the last reset".to_owned())
            }
            _ => self.take_new(call, readings, now),
        }
    }

    fn take_new(&mut self, call: &Call, readings: &Readings, now: Time) -> Reply {
        let ticket = call.ticket();
        match (&call.request, readings) {
            (Request::Propose { .. }, Err(why)) => return Reply::Malformed(why.clone()),
            (Request::Propose { message, terms }, Ok(readings)) => {
                return self.vote(ticket, message, readings, *terms, now);
            }
            (Request::Commit { .. } | Request::Abort { .. }, _) => {
                // Its proposal may still be on the way. If this fails, that ends in a doubt.
                let _ = self.write(Event::Settled(ticket), now);
            }
            (Request::Lost { .. }, _) => {
                let why = "an interceptor could not pass on all that it delivered";
                self.book.lose_history(Cause::HistoryLost, why, now);
                self.record(Event::HistoryLost(Some(ticket)), now);
            }
            (_, Err(why)) => {
                let why = format!("a delivered message cannot be read: {why}");
                self.book.lose_history(Cause::OutcomeUnknown, &why, now);
                self.record(Event::HistoryLost(Some(ticket)), now);
            }
            (Request::Copy(message), Ok(readings)) => {
                let how = (Passage::Assured, leniency(message, false));
                if let Some(steps) = self.book.weigh(ticket, readings, how, now) {
                    self.book.propose(steps, now);
                    self.book.close(true, now);
                    self.record(step(ticket, readings, how, Turnout::Delivered, None), now);
                }
            }
            (Request::Missed(message), Ok(readings)) if self.book.sees(readings) => {
                let how = (Passage::Assured, leniency(message, false));
                self.book.catch_up(ticket, readings, message.is_waived, now);
                self.record(step(ticket, readings, how, Turnout::Missed, None), now);
            }
            (Request::Missed(_), Ok(_)) => {}
        }
        self.book.settled.insert(call.caller, ticket.seq);
        Reply::Done
    }

    fn vote(
        &mut self,
        ticket: Ticket,
        message: &Sighting,
        readings: &Arc<[Message]>,
        terms: Terms,
        now: Time,
    ) -> Reply {
        let passage = match terms.assured {
            true => Passage::Assured,
            false if message.is_report() => Passage::Report,
            false if self.book.phase.suspended => return Reply::Vote(Vote::Suspended),
            false => Passage::Held,
        };
        let how = (passage, leniency(message, terms.fails_open));
        let Some(steps) = self.book.weigh(ticket, readings, how, now) else {
            return Reply::Vote(Vote::Unseen);
        };
        let turnout = match (terms.is_final, steps.blocks()) {
            (false, _) => Turnout::Open,
            (true, true) => Turnout::Withheld,
            (true, false) => Turnout::Delivered,
        };
        if let Err(why) = self.write(step(ticket, readings, how, turnout, Some(&steps)), now) {
            if !steps.blocks() && !terms.assured && !terms.fails_open {
                return Reply::Declined(why.to_string());
            }
            if !steps.blocks() || steps.halts() {
                self.journal.note_gap();
            }
        }
        let vote = self.vote_on(&steps);
        self.book.propose(steps, later(now, terms.lease));
        if terms.is_final {
            self.book.close(turnout == Turnout::Delivered, now);
        }
        Reply::Vote(vote)
    }

    fn vote_on(&self, steps: &Steps) -> Vote {
        let objection = |violation| Objection::of(violation, &self.book.origin.service);
        match steps.blocks() {
            true => Vote::Block(steps.objections().map(objection).collect()),
            false => Vote::Allow,
        }
    }

    fn close_proposal(&mut self, is_delivered: bool, now: Time) {
        self.book.close(is_delivered, now);
        // After a restart, the interceptor's next call would say that it was not delivered.
        if self.write(Event::Closed(is_delivered), now).is_err() && is_delivered {
            self.journal.note_gap();
        }
    }
}

fn leniency(message: &Sighting, fails_open: bool) -> Leniency {
    Leniency {
        fails_open,
        is_waived: message.is_waived,
    }
}

fn step<'a>(
    ticket: Ticket,
    readings: &'a [Message],
    (passage, leniency): (Passage, Leniency),
    turnout: Turnout,
    weighed: Option<&Steps>,
) -> Event<'a> {
    Event::Step {
        ticket,
        readings: readings.iter().map(StoredMessage::of).collect(),
        passage,
        leniency,
        turnout,
        breaking: weighed.map_or(Vec::new(), Steps::breaking),
        is_excused: weighed.is_some_and(Steps::is_excused),
    }
}
