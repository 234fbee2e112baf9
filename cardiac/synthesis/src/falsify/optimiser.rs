//! A (1 + 2) evolution strategy on the grid, which starts again when it stalls.

use fastrand::Rng;

use super::Strategy;
use super::objective::Score;
use crate::grid::{Point, Region};
use crate::search::evolution::normal;

/// It does not follow the cores, so that a seed gives the same result on any machine.
const PER_ROUND: usize = 2;
/// Of random settings, from the best of which a descent begins.
const FIRST_ROUNDS: u32 = 5;
/// Rounds without a gain, times the root of the number of parameters.
const PATIENCE: usize = 6;
/// As shares of each axis.
const FIRST_STEP: f64 = 0.2;
const LONGEST_STEP: f64 = 0.4;

pub(super) struct Optimiser {
    whole: Region,
    strategy: Strategy,
    rng: Rng,
    descent: Descent,
}

#[derive(Default)]
struct Descent {
    best: Option<(Score, Point)>,
    rounds: u32,
    stalled: usize,
    /// The logarithm of the step, from [`FIRST_STEP`].
    growth: f64,
}

impl Optimiser {
    pub(super) fn new(whole: Region, strategy: Strategy, rng: Rng) -> Self {
        Self {
            whole,
            strategy,
            rng,
            descent: Descent::default(),
        }
    }

    pub(super) fn propose(&mut self) -> [Point; PER_ROUND] {
        let Self {
            whole,
            rng,
            descent,
            ..
        } = self;
        let is_descending = self.strategy == Strategy::Guided && descent.rounds >= FIRST_ROUNDS;
        let Some((_, from)) = descent.best.as_ref().filter(|_| is_descending) else {
            return [(); PER_ROUND]
                .map(|()| whole.0.iter().map(|it| rng.i64(it.0..=it.1)).collect());
        };
        let step = FIRST_STEP * descent.growth.exp();
        let offsets = Vec::from_iter(
            whole
                .0
                .iter()
                .map(|it| normal(rng) * (step * (it.1 - it.0) as f64).max(0.6)),
        );
        // On a slope, one of two opposite steps goes down.
        [1.0, -1.0].map(|sign| {
            let each = whole.0.iter().zip(from).zip(&offsets);
            each.map(|((ends, at), offset)| {
                (at + (sign * offset).round() as i64).clamp(ends.0, ends.1)
            })
            .collect()
        })
    }

    /// A setting that is not allowed has no score.
    pub(super) fn learn(&mut self, results: impl Iterator<Item = (Option<Score>, Point)>) {
        let descent = &mut self.descent;
        let found = results
            .filter_map(|(score, point)| Some((score?, point)))
            .min();
        let change = found.as_ref().map(|new| {
            descent
                .best
                .as_ref()
                .map_or(std::cmp::Ordering::Less, |old| new.0.cmp(&old.0))
        });
        if change.is_some_and(|it| it.is_le()) {
            descent.best = found;
        }
        descent.rounds = descent.rounds.saturating_add(1);
        if descent.rounds > FIRST_ROUNDS {
            let has_gained = change.is_some_and(|it| it.is_lt());
            // On a plateau a shorter step would learn nothing.
            let growth = match change {
                _ if has_gained => 0.2,
                Some(std::cmp::Ordering::Equal) => 0.0,
                _ => -0.3,
            };
            descent.growth = (descent.growth + growth).min((LONGEST_STEP / FIRST_STEP).ln());
            descent.stalled = if has_gained { 0 } else { descent.stalled + 1 };
        }
        if descent.stalled > PATIENCE * self.whole.0.len().isqrt().max(1) {
            *descent = Descent::default();
        }
    }
}
