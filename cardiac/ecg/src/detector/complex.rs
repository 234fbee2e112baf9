//! The parts of one beat, in steps.

use super::filter::best;
use super::signals::Signals;

const PEAK_REACH_MS: f32 = 64.0;
const LONGEST_UPSTROKE_MS: f32 = 130.0;
/// Of the steepest slope. A complex has begun where the signal is steeper.
const ONSET_SLOPE: f32 = 0.12;
/// Of the R wave's height, for a Q, S or T wave to count.
const LEAST_SHARE: f32 = 0.03;

#[derive(Clone, Copy)]
pub(super) struct Complex {
    pub(super) onset: i64,
    /// The greatest deflection, upward unless the downward one is much greater.
    pub(super) peak: i64,
    baseline: f32,
}

impl Complex {
    /// `middle` is where the envelope peaks.
    pub(super) fn around(signals: &Signals, middle: i64) -> Self {
        let (clean, scale) = (&signals.clean, signals.scale);
        let reach = scale.steps(PEAK_REACH_MS);
        let slope = |at: i64| (clean.at(at) - clean.at(at - 1)).abs();
        let (_, steepest) = best(middle - reach..middle + reach, slope);
        let (earliest, calm) = (
            middle - scale.steps(LONGEST_UPSTROKE_MS),
            ONSET_SLOPE * steepest,
        );
        let steep = (middle - reach..=middle).find(|&it| slope(it) > 0.5 * steepest);
        let onset = (earliest..steep.unwrap_or(middle))
            .rfind(|&it| slope(it) < calm && slope(it - 1) < calm)
            .unwrap_or(earliest);
        let baseline = clean.at(onset);
        let (peak, _) = best(onset.max(middle - reach)..middle + reach + 1, |it| {
            let height = clean.at(it) - baseline;
            height.max(-0.5 * height)
        });
        Self {
            onset,
            peak,
            baseline,
        }
    }

    /// Moves the peak out of the stimulus at `spike`, into the wave that it evokes.
    pub(super) fn follow(&mut self, signals: &Signals, spike: i64) {
        let after = |millis| spike + signals.scale.steps(millis);
        if self.peak < after(24.0) {
            let deflection = |it| (signals.clean.at(it) - self.baseline).abs();
            self.peak = best(after(32.0)..after(90.0), deflection).0;
        }
    }

    pub(super) fn q_wave(&self, signals: &Signals) -> Option<i64> {
        self.trough(signals, self.peak - signals.scale.steps(60.0)..self.peak)
    }

    pub(super) fn s_wave(&self, signals: &Signals) -> Option<i64> {
        self.trough(signals, self.peak..self.peak + signals.scale.steps(100.0))
    }

    fn trough(&self, signals: &Signals, range: std::ops::Range<i64>) -> Option<i64> {
        let height = signals.clean.at(self.peak) - self.baseline;
        // A shallow Q wave may come before what counts as the onset.
        let level = self
            .baseline
            .max(signals.clean.at(self.onset - signals.scale.steps(24.0)));
        let (at, depth) = best(range.clone(), |it| level - signals.clean.at(it));
        let is_inside = at > range.start && at < range.end - 1;
        (height > 0.0 && is_inside && depth > LEAST_SHARE * height).then_some(at)
    }

    /// `interval` is the steps to the next beat.
    pub(super) fn t_wave(&self, signals: &Signals, interval: i64) -> Option<i64> {
        let (clean, scale) = (&signals.clean, signals.scale);
        let first = self.peak + scale.steps(130.0);
        let last = self.peak + scale.steps(480.0).min(interval * 6 / 10);
        let side = |at: i64| scale.steps(80.0).min(at - first + scale.steps(50.0));
        let bulge = |at| 2.0 * clean.at(at) - clean.at(at - side(at)) - clean.at(at + side(at));
        let (at, size) = best(first..last, |it| 0.5 * bulge(it).abs());
        let height = (clean.at(self.peak) - self.baseline).abs();
        (size > LEAST_SHARE * height).then_some(at)
    }
}
