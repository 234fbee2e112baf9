//! The dead man's switch. Time is an argument.

use std::time::{Duration, Instant};

use serde::Serialize;

const LONGEST_SILENCE: Duration = Duration::from_millis(250);

/// What the foot switch says.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Trigger {
    On,
    Continue,
    Off,
}

impl Trigger {
    /// As it is written in a message.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::On => "on",
            Self::Continue => "continue",
            Self::Off => "off",
        }
    }

    pub(super) fn parse(text: &str) -> Option<Self> {
        [Self::On, Self::Continue, Self::Off]
            .into_iter()
            .find(|state| state.as_str() == text)
    }
}

#[derive(Clone, Copy, Debug, Eq, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Activity {
    Off,
    Running,
    /// It ran, and no trigger message came in time.
    StoppedBySilence,
}

#[derive(Clone, Copy, Default)]
pub(super) struct HandPiece {
    deadline: Option<Instant>,
}

impl HandPiece {
    pub(super) fn trigger(&mut self, trigger: Trigger, now: Instant) {
        match trigger {
            Trigger::Off => self.deadline = None,
            Trigger::Continue if self.activity(now) != Activity::Running => {}
            Trigger::On | Trigger::Continue => self.deadline = Some(now + LONGEST_SILENCE),
        }
    }

    pub(super) fn activity(self, now: Instant) -> Activity {
        match self.deadline {
            None => Activity::Off,
            Some(deadline) if now <= deadline => Activity::Running,
            Some(_) => Activity::StoppedBySilence,
        }
    }

    /// The last moment of running, unless it has stopped already.
    pub(super) fn runs_until(self, now: Instant) -> Option<Instant> {
        self.deadline
            .filter(|_| self.activity(now) == Activity::Running)
    }
}

#[cfg(test)]
mod tests {
    use super::Activity::{Running, StoppedBySilence};
    use super::*;

    #[test]
    fn it_runs_from_on_until_off_or_250_ms_of_silence() {
        let start = Instant::now();
        let mut hand_piece = HandPiece::default();
        for (ms, trigger, expected) in [
            (0, Some(Trigger::Continue), Activity::Off),
            (0, Some(Trigger::On), Running),
            (250, Some(Trigger::Continue), Running),
            (500, None, Running),
            (501, None, StoppedBySilence),
            (502, Some(Trigger::Continue), StoppedBySilence),
            (503, Some(Trigger::On), Running),
            (504, Some(Trigger::Off), Activity::Off),
        ] {
            let now = start + Duration::from_millis(ms);
            if let Some(trigger) = trigger {
                hand_piece.trigger(trigger, now);
            }
            assert_eq!(hand_piece.activity(now), expected, "at {ms} ms");
        }
    }
}
