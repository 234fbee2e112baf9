//! Prints the timeline, and holds each step to what the devices really received.

use std::fmt::Display;
use std::io::{self, Write};
use std::sync::Arc;
use std::time::{Duration, Instant};

use interlock_device_stubs::{Activity, CallError, Parameters, Received, TimedOut};
use interlock_handler_service::{Cause, Clock, Entry, EntryKind};
use tokio::sync::broadcast;
use tokio::time::timeout;

use super::Room;

pub(super) const PATIENCE: Duration = Duration::from_secs(20);

/// What a monitor that takes over may report.
const FAILOVER: [Cause; 4] = [
    Cause::SpecLoaded,
    Cause::MonitorUnavailable,
    Cause::OutcomeUnknown,
    Cause::Recovered,
];

/// Why the story cannot go on.
#[derive(Debug, thiserror::Error)]
pub(crate) enum Stop {
    #[error("{0}")]
    WentWrong(String),
    #[error(transparent)]
    Output(#[from] io::Error),
}

impl From<TimedOut> for Stop {
    fn from(error: TimedOut) -> Self {
        Self::WentWrong(error.to_string())
    }
}

pub(super) type Step = Result<(), Stop>;

pub(crate) struct Stage<'a> {
    pub(super) room: &'a Room,
    log: broadcast::Receiver<Arc<Entry>>,
    start: Instant,
    /// How much of the dissector's own record the timeline has accounted for.
    accounted: usize,
    resets: usize,
    checks: usize,
}

impl<'a> Stage<'a> {
    pub(crate) fn new(room: &'a Room) -> Self {
        Self {
            room,
            log: room.handler.subscribe(),
            start: Instant::now(),
            accounted: 0,
            resets: 0,
            checks: 0,
        }
    }

    pub(crate) fn checks(&self) -> usize {
        self.checks
    }

    pub(crate) fn heading(&self, text: impl Display) -> Step {
        Ok(writeln!(io::stdout(), "\n{text}")?)
    }

    pub(crate) fn say(&self, who: &str, what: impl Display) -> Step {
        let seconds = self.start.elapsed().as_secs_f64();
        Ok(writeln!(
            io::stdout(),
            "  {seconds:6.3} s  {who:<10}  {what}"
        )?)
    }

    /// Shows the handler's entries as they come, without end.
    pub(crate) async fn follow_log(&mut self) -> Step {
        loop {
            match self.log.recv().await {
                Ok(entry) => self.say(
                    "handler",
                    format_args!(
                        "{}: {:?}",
                        entry.rule.clone().unwrap_or_else(|| entry.cause.name()),
                        entry.message
                    ),
                )?,
                Err(broadcast::error::RecvError::Lagged(missed)) => {
                    self.say("handler", format_args!("{missed} more are in the log"))?
                }
                Err(broadcast::error::RecvError::Closed) => return Ok(()),
            }
        }
    }

    pub(super) fn check<T: PartialEq + std::fmt::Debug>(
        &mut self,
        what: &str,
        found: T,
        expected: T,
    ) -> Step {
        self.checks += 1;
        if found == expected {
            return Ok(());
        }
        Err(Stop::WentWrong(format!(
            "{what} should be {expected:?}, but is {found:?}"
        )))
    }

    pub(super) fn allowed(&mut self, command: &str, outcome: Result<(), CallError>) -> Step {
        self.check(
            &format!("the outcome of `{command}`"),
            outcome.map_err(|error| error.to_string()),
            Ok(()),
        )?;
        self.say("interlock", format_args!("allows   {command}"))
    }

    pub(super) fn say_blocked(&self, command: &str, reason: &str) -> Step {
        self.say("interlock", format_args!("BLOCKS   {command}"))?;
        for sentence in reason
            .split_inclusive(". ")
            .flat_map(|it| it.split_inclusive("`, "))
        {
            self.say("", format_args!("         {}", sentence.trim_end()))?;
        }
        Ok(())
    }

    /// The microscope got a fault that names `rule`, and the handler heard of it.
    pub(super) async fn blocked(
        &mut self,
        command: &str,
        outcome: Result<(), CallError>,
        rule: &str,
    ) -> Step {
        let reason = match outcome {
            Err(CallError::Fault {
                status: 400..,
                reason,
                ..
            }) if reason.contains(rule) => reason,
            other => {
                return Err(Stop::WentWrong(format!(
                    "`{command}` should be blocked by {rule}, but gave {other:?}"
                )));
            }
        };
        self.say_blocked(command, &reason)?;
        let entry = self.next_entry(EntryKind::Violation).await?;
        self.check(
            "the violation in the handler's log",
            (entry.rule.as_deref(), entry.blocked),
            (Some(rule), true),
        )?;
        self.say(
            "handler",
            format_args!(
                "logs the violation that the {} monitor found",
                entry.service
            ),
        )
    }

    /// The handler hears that a deadline of `rule` has passed, with no message to reveal it.
    pub(super) async fn missed(&mut self, rule: &str) -> Step {
        let entry = self.next_entry(EntryKind::Violation).await?;
        let late = Clock::start().now().micros() - entry.time.micros();
        self.check(
            "the violation in the handler's log",
            (entry.rule.as_deref(), entry.cause, entry.seq),
            (Some(rule), Cause::Deadline, None),
        )?;
        let late = late as f64 / 1000.0;
        self.say(
            "interlock",
            format_args!("NOTICES  the silence, {late:.1} ms after the deadline"),
        )?;
        self.say(
            "",
            format_args!("         rule `{rule}`: {}", entry.message),
        )
    }

    /// The dissector's next messages are exactly these.
    pub(super) fn dissector_received(&mut self, expected: &[&str]) -> Step {
        let arrived: Vec<String> = self
            .room
            .dissector
            .received()
            .iter()
            .skip(self.accounted)
            .map(describe)
            .collect();
        self.accounted += arrived.len();
        self.check(
            "what the dissector received",
            arrived.join(", "),
            expected.join(", "),
        )?;
        self.say("dissector", format_args!("received {}", arrived.join(", ")))
    }

    /// The handler resets the room. Since the last account, the dissector got `delivered` and then
    /// its safe state, and so not `withheld`.
    pub(super) async fn reset(&mut self, delivered: &[&str], withheld: Option<&str>) -> Step {
        let entry = self.next_entry(EntryKind::Reset).await?;
        self.say(
            "handler",
            format_args!(
                "resets both devices and all monitors: epoch {} begins",
                entry.epoch
            ),
        )?;
        self.dissector_received(&[delivered, &["trigger off", "standby"]].concat())?;
        if let Some(withheld) = withheld {
            self.say("dissector", format_args!("never received {withheld}"))?;
        }
        let state = self.room.dissector.state();
        self.check(
            "the dissector after a reset",
            (state.activity, state.parameters),
            (Activity::Off, Parameters::default()),
        )?;
        let standbys = self
            .room
            .microscope
            .received()
            .iter()
            .filter(|it| it.operation == "standby")
            .count();
        self.resets += 1;
        self.check("the microscope's count of resets", standbys, self.resets)
    }

    /// Passes over notifications that a reset turned away, and the silence during a slow one.
    async fn next_entry(&mut self, kind: EntryKind) -> Result<Arc<Entry>, Stop> {
        loop {
            match timeout(PATIENCE, self.log.recv()).await {
                Ok(Ok(entry)) if entry.kind == kind => return Ok(entry),
                Ok(Ok(entry)) if entry.kind == EntryKind::Refusal => {}
                Ok(Ok(entry)) if entry.cause == Cause::Deadline => {}
                Ok(Ok(entry))
                    if self.room.replicas.is_some() && FAILOVER.contains(&entry.cause) => {}
                Ok(Ok(entry)) => {
                    return Err(Stop::WentWrong(format!(
                        "the handler logged {:?}",
                        entry.message
                    )));
                }
                _ => return Err(Stop::WentWrong(format!("the handler logged no {kind:?}"))),
            }
        }
    }
}

fn describe(message: &Received) -> String {
    let fields = ["name", "value", "state"]
        .into_iter()
        .filter_map(|name| message.field(name));
    [message.operation.as_str()]
        .into_iter()
        .chain(fields)
        .collect::<Vec<_>>()
        .join(" ")
}
