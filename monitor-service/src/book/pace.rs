//! Tells the time of the interceptors' stamps from the service's own clock.
//!
//! The two may differ by any amount, so the rules' clock runs on from the latest message. It thus
//! lags by that message's way here, which is the best guess at the next one's.

use interlock_logic::Time;
use serde::{Deserialize, Serialize};

/// For a message that takes longer to get here than the one before it did.
const GRACE_MICROS: i64 = 1000;

#[derive(Clone, Copy, Default, Deserialize, Serialize)]
pub(crate) struct Pace {
    /// The enforcers' clock, which never goes back.
    reached: Option<Time>,
    /// The rules' time less the service's.
    offset_micros: i64,
    /// By the service's clock.
    quiet_until: Time,
}

impl Pace {
    /// A stamp that is behind counts as the time already reached, as it does for the rules.
    pub(super) fn follow(&mut self, stamp: Time, now: Time) {
        self.offset_micros = self.reach(stamp).micros().saturating_sub(now.micros());
    }

    pub(super) fn reached(&self) -> Option<Time> {
        self.reached
    }

    pub(super) fn reach(&mut self, time: Time) -> Time {
        *(self.reached).insert(self.reached.map_or(time, |reached| reached.max(time)))
    }

    /// A caller's next message may have been waiting behind the call that has just come.
    pub(super) fn linger(&mut self, now: Time) {
        self.quiet_until = shifted(now, GRACE_MICROS);
    }

    pub(super) fn rules_time(&self, now: Time) -> Time {
        shifted(now, self.offset_micros)
    }

    /// When, by the service's clock, `deadline` counts as missed.
    pub(super) fn alarm(&self, deadline: Time) -> Option<Time> {
        let wait = GRACE_MICROS.saturating_sub(self.offset_micros);
        // Nothing comes after the end of time.
        (just_after(deadline) > deadline).then(|| shifted(deadline, wait).max(self.quiet_until))
    }
}

/// The first stamp that is too late for `deadline`.
pub(super) fn just_after(deadline: Time) -> Time {
    shifted(deadline, 1)
}

pub(super) fn shifted(time: Time, micros: i64) -> Time {
    Time::from_micros(time.micros().saturating_add(micros))
}
