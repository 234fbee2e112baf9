//! Whether the signal can be trusted, judged for each block with those around it.

use std::collections::VecDeque;
use std::ops::Range;

use super::filter::{BLOCK, span};
use super::signals::{Scale, Signals};
use crate::Quality;

/// Fewer invalid samples are bridged.
const INVALID_MS: f32 = 40.0;
/// A connected lead has more noise than this.
const FLAT_MILLIVOLTS: f32 = 0.004;
/// Longer than the rest between two beats of a noiseless simulator.
const FLAT_MS: f32 = 1500.0;
/// A line that is flat this far from the baseline has hit the amplifier's limit.
const SATURATED_MILLIVOLTS: f32 = 2.0;
const SATURATED_MS: f32 = 300.0;
/// A converter adds a step of its own noise to an amplifier's limit.
const SATURATED_FLAT_MILLIVOLTS: f32 = 0.011;
/// A loose electrode picks up this much mains hum, from trough to peak, or far more.
const LEAST_HUM_MILLIVOLTS: f32 = 1.0;
/// The filter lets through less of it than this, even if it is clipped.
const SHARE_OF_HUM: f32 = 0.3;
/// The jump with which a lead comes off or on looks like a beat.
const JUMP_MS: f32 = 120.0;
/// Curvature of the clean signal between beats that could hide a small complex.
const LEAST_NOISE: f32 = 0.02;
/// That curvature, as a share of the usual beat's size, and of the greatest swing nearby.
const SHARE_OF_BEAT: f32 = 0.05;
const SHARE_OF_SWING: f32 = 0.18;
/// Noise has ended when it has fallen to this part of what counts as noisy.
const CALM: f32 = 0.65;
/// Noise is measured in parts of a block, short enough to fit between fast beats.
const PARTS: usize = 4;
const BLOCKS_AROUND: i64 = 2;
const BLOCKS_KEPT: usize = 32;

#[derive(Clone, Copy, Default)]
struct Block {
    /// The clean signal's curvature in each part, and its greatest swing in either half.
    bends: [f32; PARTS],
    swing: f32,
    /// The swing of the unfiltered signal in one part.
    raw_swing: f32,
}

pub(super) struct Judge {
    scale: Scale,
    /// In samples. The last may still be growing.
    dead: VecDeque<Range<i64>>,
    flat_since: i64,
    flat_value: f32,
    baseline: f32,
    invalid_run: i64,
    blocks: [Block; BLOCKS_KEPT],
    measured: i64,
    /// A bit for each of the latest blocks that have been judged.
    noisy: u64,
    judged: i64,
    last_step: i64,
}

impl Judge {
    pub(super) fn new(scale: Scale) -> Self {
        Self {
            scale,
            dead: VecDeque::new(),
            flat_since: 0,
            flat_value: f32::NAN,
            baseline: f32::NAN,
            invalid_run: 0,
            blocks: Default::default(),
            measured: 0,
            noisy: 0,
            judged: 0,
            last_step: i64::MAX,
        }
    }

    /// Looks for a dead line in the input from sample `first` on.
    pub(super) fn watch(&mut self, first: i64, samples: &[f32], has_invalid: bool) {
        let run = self.scale.samples(INVALID_MS);
        if has_invalid {
            for (sample, end) in samples.iter().zip(first + 1..) {
                self.invalid_run = (self.invalid_run + 1) * i64::from(sample.is_nan());
                if self.invalid_run >= run {
                    self.mark_dead(end - self.invalid_run..end);
                }
            }
        } else {
            self.invalid_run = 0;
        }
        // Only the end of the input can be part of a long flat run, unless it continues one.
        let Some(&newest) = samples.last() else {
            return;
        };
        let baseline = self.baseline;
        let is_saturated = |level: f32| (level - baseline).abs() > SATURATED_MILLIVOLTS;
        let same_as = |level: f32| {
            let most = match is_saturated(level) {
                true => SATURATED_FLAT_MILLIVOLTS,
                false => FLAT_MILLIVOLTS,
            };
            move |it: &&f32| (**it - level).abs() <= most
        };
        let continued = samples.iter().take_while(same_as(self.flat_value)).count();
        let (length, end) = (samples.len() as i64, first + continued as i64);
        let least = if is_saturated(self.flat_value) {
            SATURATED_MS
        } else {
            FLAT_MS
        };
        if end - self.flat_since >= self.scale.samples(least) {
            self.mark_dead(self.flat_since..end);
        }
        if continued < samples.len() {
            let flat = samples.iter().rev().take_while(same_as(newest)).count() as i64;
            (self.flat_since, self.flat_value) = (first + length - flat, newest);
            self.baseline = match self.baseline.is_nan() {
                true => samples[0],
                false => self.baseline + (samples[0] - self.baseline).clamp(-0.2, 0.2),
            };
        }
        let forgotten = first - (BLOCKS_KEPT * BLOCK) as i64 * self.scale.stride;
        while self.dead.pop_front_if(|it| it.end < forgotten).is_some() {}
    }

    /// The input has ended at this sample, so what is dead at the end stays so.
    pub(super) fn end(&mut self, sample: i64) {
        self.last_step = sample / self.scale.stride;
        if self.flat_since == 0 || self.invalid_run == sample {
            self.mark_dead(0..sample);
        }
        if let Some(last) = self.dead.back_mut().filter(|it| it.end == sample) {
            last.end = i64::MAX / 2;
        }
    }

    fn mark_dead(&mut self, range: Range<i64>) {
        match self.dead.back_mut() {
            Some(last) if last.end >= range.start => {
                *last = last.start.min(range.start)..last.end.max(range.end);
            }
            _ => self.dead.push_back(range),
        }
    }

    pub(super) fn measure_noise(&mut self, signals: &Signals, beat_size: Option<f32>) {
        const PART: usize = BLOCK / PARTS;
        while (self.measured + 1) * (BLOCK as i64) < signals.clean.end() {
            let first = self.measured * BLOCK as i64;
            let clean = signals.clean.over(first - 1..first + BLOCK as i64 + 1);
            let (mut bends, unit) = ([0.0; BLOCK], (8.0 / self.scale.duration(1)).powi(2));
            for (bend, [a, b, c]) in bends.iter_mut().zip(clean.array_windows()) {
                *bend = a + c - 2.0 * b;
            }
            let mut parts = [0.0; PARTS];
            for (part, bends) in parts.iter_mut().zip(bends.as_chunks::<PART>().0) {
                *part = 0.5 * unit * span(bends);
            }
            let (early, late) = clean.split_at(clean.len() / 2);
            let stride = self.scale.stride;
            self.blocks[self.measured as usize % BLOCKS_KEPT] = Block {
                bends: parts,
                swing: span(early).max(span(late)),
                raw_swing: span(
                    signals
                        .raw
                        .over(first * stride..(first + PART as i64) * stride),
                ),
            };
            self.measured += 1;
            if self.judged + BLOCKS_AROUND < self.measured {
                // The padding after the end says nothing about the noise.
                let is_past_end = self.measured * BLOCK as i64 > self.last_step;
                let is_noisy = match is_past_end {
                    true => self.noisy & 1 == 1,
                    false => self.is_next_noisy(beat_size),
                };
                self.noisy = self.noisy << 1 | u64::from(is_noisy);
                self.judged += 1;
            }
        }
    }

    /// Judges by curvature, since a ventricular tachycardia is restless too, but smooth.
    fn is_next_noisy(&self, beat_size: Option<f32>) -> bool {
        let (mut bends, mut swing) = ([[0.0; PARTS]; 2 * BLOCKS_AROUND as usize + 1], 0.0_f32);
        let (mut hum, mut last_raw_swing) = (0.0_f32, 0.0_f32);
        for (parts, block) in bends.iter_mut().zip(self.judged - BLOCKS_AROUND..) {
            let block = self.blocks[block.unsigned_abs() as usize % BLOCKS_KEPT];
            (*parts, swing) = (block.bends, swing.max(block.swing));
            hum = hum.max(last_raw_swing.min(block.raw_swing));
            last_raw_swing = block.raw_swing;
        }
        // The filter leaves nothing of a loose lead's hum, which would pass for a still heart.
        if hum > LEAST_HUM_MILLIVOLTS && swing < SHARE_OF_HUM * hum {
            return true;
        }
        // Noise matters only if neither the usual beat nor any wave nearby towers over it.
        let limit = (SHARE_OF_SWING * swing).max(SHARE_OF_BEAT * beat_size.unwrap_or(0.0));
        let limit = limit.max(LEAST_NOISE) * if self.noisy & 1 == 1 { CALM } else { 1.0 };
        let bends = bends.as_flattened();
        4 * bends.iter().filter(|&&it| it > limit).count() >= 3 * bends.len()
    }

    pub(super) fn quality_at(&self, step: i64) -> Quality {
        if self.is_dead_near(step, 0) {
            return Quality::LeadOff;
        }
        match self.judged - 1 - step.max(0) / BLOCK as i64 {
            age @ 0..64 if self.noisy >> age & 1 == 1 => Quality::Noisy,
            _ => Quality::Good,
        }
    }

    /// Whether all the signal that is remembered is good.
    pub(super) fn is_all_good(&self) -> bool {
        self.dead.is_empty() && self.noisy as u32 == 0
    }

    pub(super) fn is_unusable(&self, step: i64) -> bool {
        !self.is_all_good()
            && (self.quality_at(step) != Quality::Good
                || self.is_dead_near(step, self.scale.samples(JUMP_MS)))
    }

    fn is_dead_near(&self, step: i64, margin: i64) -> bool {
        let sample = step * self.scale.stride;
        let mut dead = self.dead.iter();
        dead.any(|it| (it.start - margin..it.end + margin).contains(&sample))
    }
}
