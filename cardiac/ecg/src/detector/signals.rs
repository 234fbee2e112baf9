//! The filtered versions of the input.
//!
//! `raw` has the input's rate. The others have about 125 *steps* a second: step `n` is at
//! sample `n * stride`.

use super::filter::{BLOCK, Decimator, Kernel};
use super::spikes::{Spike, SpikeFinder};
use super::tape::Tape;

const STEPS_A_SECOND: f64 = 125.0;
const HISTORY_MS: f32 = 6000.0;
/// Together these put the stop band's edge below 50 Hz.
const CUTOFF_HZ: f64 = 35.0;
const LOW_PASS_REACH_MS: f32 = 66.0;
const BAND_NARROW_MS: f32 = 9.5;
const BAND_WIDE_MS: f32 = 20.0;
const ENVELOPE_MS: f32 = 32.0;

#[derive(Clone, Copy)]
pub(super) struct Scale {
    samples_a_ms: f32,
    steps_a_ms: f32,
    pub(super) rate_hz: f64,
    pub(super) stride: i64,
}

impl Scale {
    pub(super) fn new(rate_hz: f64) -> Self {
        let stride = (rate_hz / STEPS_A_SECOND + 0.25).floor().max(1.0);
        Self {
            samples_a_ms: (rate_hz / 1000.0) as f32,
            steps_a_ms: (rate_hz / stride / 1000.0) as f32,
            rate_hz,
            stride: stride as i64,
        }
    }

    pub(super) fn samples(self, millis: f32) -> i64 {
        ((millis * self.samples_a_ms + 0.5) as i64).max(1)
    }

    pub(super) fn steps(self, millis: f32) -> i64 {
        (millis * self.steps_a_ms + 0.5) as i64
    }

    /// The milliseconds that so many steps last.
    pub(super) fn duration(self, steps: i64) -> f32 {
        steps as f32 / self.steps_a_ms
    }

    pub(super) fn time_of_sample(self, sample: i64) -> f64 {
        sample as f64 * 1000.0 / self.rate_hz
    }

    pub(super) fn time_of_step(self, step: i64) -> f64 {
        self.time_of_sample(step * self.stride)
    }
}

pub(super) struct Signals {
    pub(super) scale: Scale,
    /// The input, less its narrow pacing spikes.
    pub(super) raw: Tape,
    /// Without mains hum and most muscle noise.
    pub(super) clean: Tape,
    /// The frequencies of a QRS complex, so without baseline wander.
    pub(super) band: Tape,
    /// The root mean square of `band`, with one hump for each complex.
    pub(super) envelope: Tape,
    power: Tape,
    spikes: SpikeFinder,
    low_pass: Decimator,
    band_pass: Kernel,
    smoothing: Kernel,
}

impl Signals {
    /// The signal is taken to have rested at `first` until now.
    pub(super) fn new(scale: Scale, first: f32) -> Self {
        let width = |millis: f32| millis * scale.steps_a_ms;
        let reach = |millis: f32| scale.steps(2.5 * millis);
        let cutoff = (CUTOFF_HZ / scale.rate_hz) as f32;
        let low_pass = Kernel::low_pass(cutoff, scale.samples(LOW_PASS_REACH_MS) - 1);
        let (narrow, wide) = (width(BAND_NARROW_MS), width(BAND_WIDE_MS));
        let band_pass = Kernel::band_pass(narrow, wide, reach(BAND_WIDE_MS));
        let smoothing = Kernel::bell(width(ENVELOPE_MS), reach(ENVELOPE_MS));
        let spikes = SpikeFinder::new(scale);
        // Each tape ends where its filter has all its input.
        let clean_end = -(spikes.lag() + low_pass.reach) / scale.stride - 2;
        let band_end = clean_end - band_pass.reach;
        let keep = scale.steps(HISTORY_MS);
        Self {
            scale,
            raw: Tape::new(keep * scale.stride, 0, first),
            clean: Tape::new(keep, clean_end, first),
            band: Tape::new(keep, band_end, 0.0),
            power: Tape::new(keep, band_end, 0.0),
            envelope: Tape::new(keep, band_end - smoothing.reach, 0.0),
            spikes,
            low_pass: Decimator::new(&low_pass, scale.stride as usize),
            band_pass,
            smoothing,
        }
    }

    /// Takes the samples of [`BLOCK`] steps, and adds the narrow spikes in them to `spikes`.
    pub(super) fn extend(&mut self, samples: &[f32], spikes: &mut Vec<Spike>) {
        self.raw.grow(samples.len()).copy_from_slice(samples);
        self.spikes.cut_out(&mut self.raw, spikes);
        let clean = self
            .low_pass
            .apply(&self.raw, self.clean.end() * self.scale.stride);
        self.clean.grow(BLOCK).copy_from_slice(&clean);
        let band = self.band_pass.apply(&self.clean, self.band.end());
        self.band.grow(BLOCK).copy_from_slice(&band);
        for (power, value) in self.power.grow(BLOCK).iter_mut().zip(&band) {
            *power = value * value;
        }
        let mean = self.smoothing.apply(&self.power, self.envelope.end());
        for (height, power) in self.envelope.grow(BLOCK).iter_mut().zip(&mean) {
            *height = power.sqrt();
        }
    }

    /// The time of the clean signal's peak or trough at `step`, to a fraction of a step.
    pub(super) fn time_of_peak(&self, step: i64) -> f64 {
        let [before, here, after] = [-1, 0, 1].map(|it| self.clean.at(step + it));
        let shift = 0.5 * (before - after) / (before - 2.0 * here + after);
        let shift = if shift.abs() <= 0.5 { shift } else { 0.0 };
        self.scale.time_of_step(step) + f64::from(shift / self.scale.steps_a_ms)
    }
}
