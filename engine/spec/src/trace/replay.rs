//! Gives the lines of a trace to the rules, as the proxy gives them live messages.

use interlock_logic::{Enforcer, MessageId, Passage, Time, Undecided, Verdict, Violation};

use super::{Content, Line};
use crate::Spec;

/// The ids below this are those of messages before the trace, which a restored rule may know.
const FIRST_ID: u64 = 1 << 62;
/// In 1973. A trace that begins before it counts from its own start, and so do automata's clocks.
pub const FIRST_DATE: Time = Time::from_micros(100_000_000_000_000);

#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Mode {
    /// Messages are blocked as the proxy would block them.
    Enforce,
    /// Every message that can be read is delivered.
    Observe,
}

pub struct Replay {
    enforcer: Enforcer,
    mode: Mode,
    has_begun: bool,
}

impl Replay {
    pub fn new(spec: &Spec, mode: Mode) -> Self {
        Self {
            enforcer: spec.enforcer(),
            mode,
            has_begun: false,
        }
    }

    /// The deadlines that passed before the line, and then what the line itself breaks.
    #[inline]
    pub fn step(&mut self, line: &Line) -> Vec<Violation> {
        let id = MessageId(FIRST_ID + line.number);
        if !std::mem::replace(&mut self.has_begun, true) && line.time < FIRST_DATE {
            self.enforcer.begin(line.time.min(Time::default()));
        }
        if let Content::Message {
            message,
            is_delivered: true,
            ..
        } = &line.content
            && self.enforcer.take_readings(id, message)
        {
            return Vec::new();
        }
        let mut found = self.enforcer.expire(line.time);
        let own = self.judge(line, id);
        if found.is_empty() && own.is_empty() {
            return own;
        }
        // The clock stops at a trace's last line, so it takes this one to show the deadline.
        found.iter_mut().for_each(|missed| missed.because.push(id));
        found.extend(own);
        for violation in &mut found {
            violation.because.retain(|it| it.0 >= FIRST_ID);
            violation.because.iter_mut().for_each(|it| it.0 -= FIRST_ID);
        }
        found
    }

    fn judge(&mut self, line: &Line, id: MessageId) -> Vec<Violation> {
        match &line.content {
            Content::Clock => Vec::new(),
            Content::Reset => {
                self.enforcer.reset();
                Vec::new()
            }
            Content::State(rule, saved, facts, live_keys) => {
                self.enforcer.limit_live_keys(*live_keys);
                // It was tried when the line was read.
                let _ = self.enforcer.restore(rule, saved, facts);
                Vec::new()
            }
            Content::Overridden(rules) => {
                self.enforcer.waive(|id| rules.iter().any(|it| it == id));
                Vec::new()
            }
            Content::Resolved(message, was_delivered) => {
                self.enforcer.resolve(*message, *was_delivered).violations
            }
            Content::Malformed(cause) => vec![Violation {
                because: vec![id],
                ..Violation::malformed(line.time, cause)
            }],
            Content::Message {
                message,
                passage,
                leniency,
                is_delivered,
            } => {
                let passage = match self.mode {
                    Mode::Enforce => *passage,
                    Mode::Observe => Passage::Assured,
                };
                let step = self.enforcer.propose_with(id, message, passage, *leniency);
                if step.blocks() || (!is_delivered && self.mode == Mode::Enforce) {
                    self.enforcer.abort(step, message)
                } else {
                    self.enforcer.commit(step, message)
                }
            }
        }
    }

    pub fn verdicts(&mut self) -> impl Iterator<Item = (&str, Result<Verdict, Undecided>)> {
        self.enforcer.verdicts()
    }
}
