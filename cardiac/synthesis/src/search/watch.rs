//! How a search tells of its progress and learns of its time limit. It reads no clock itself.

use std::time::Duration;

use interlock_solver::SolverError;
use serde::Serialize;

use crate::number::Fixed;

#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Stage {
    AnySafeSetting,
    Radius { tried: Fixed, proved: Fixed },
    Cost { costed: u64, least: Option<Fixed> },
}

/// Of the inner method.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq, Serialize)]
pub struct Effort {
    pub runs: u64,
    pub queries: u64,
    /// Counterexamples from Z3 that the simulator did not bear out.
    pub spurious: u64,
}

pub trait Watch: Sync {
    /// `None` if there is no limit.
    fn time_left(&self) -> Option<Duration> {
        None
    }

    fn enter(&self, _stage: Stage) {}

    fn note(&self, _effort: Effort) {}

    /// Of a falsification.
    fn tried(&self, _runs: u64, _least_robustness: Option<f64>) {}
}

impl Watch for () {}

#[derive(Debug)]
pub(crate) enum Stop {
    TimeUp,
    Solver(SolverError),
}

impl From<SolverError> for Stop {
    fn from(error: SolverError) -> Self {
        Self::Solver(error)
    }
}

impl dyn Watch + '_ {
    pub(crate) fn go_on(&self) -> Result<(), Stop> {
        match self.time_left() {
            Some(Duration::ZERO) => Err(Stop::TimeUp),
            _ => Ok(()),
        }
    }
}
