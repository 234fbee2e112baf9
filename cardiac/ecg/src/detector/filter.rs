//! Symmetric FIR filters, which shift no wave in time, and sums over samples.
//!
//! The loops keep a fixed number of independent lanes, which compile to vector instructions.

use std::f32::consts::{PI, TAU};

use super::tape::Tape;

pub(super) const LANES: usize = 8;
/// Outputs that [`Kernel::apply`] works out together.
pub(super) const BLOCK: usize = 32;

pub(super) struct Kernel {
    taps: Vec<f32>,
    /// The taps on either side of the middle one.
    pub(super) reach: i64,
}

impl Kernel {
    /// A windowed sinc, for [`Self::decimate`]. `cutoff` is in cycles a sample.
    pub(super) fn low_pass(cutoff: f32, reach: i64) -> Self {
        let mut kernel = Self::with_unit_gain(reach, |at| {
            let window = 0.54 + 0.46 * (PI * at / reach as f32).cos();
            let phase = TAU * cutoff * at;
            window * if at == 0.0 { 1.0 } else { phase.sin() / phase }
        });
        // Whole vectors leave no slow remainder.
        kernel
            .taps
            .resize(kernel.taps.len().next_multiple_of(LANES), 0.0);
        kernel
    }

    /// `width` is the standard deviation, in samples.
    pub(super) fn bell(width: f32, reach: i64) -> Self {
        Self::with_unit_gain(reach, |at| (-0.5 * (at / width).powi(2)).exp())
    }

    /// A narrow bell less a wide one, which passes neither an offset nor a drift.
    pub(super) fn band_pass(narrow: f32, wide: f32, reach: i64) -> Self {
        let (mut kernel, wide) = (Self::bell(narrow, reach), Self::bell(wide, reach));
        for (tap, other) in kernel.taps.iter_mut().zip(wide.taps) {
            *tap -= other;
        }
        kernel
    }

    fn with_unit_gain(reach: i64, shape: impl Fn(f32) -> f32) -> Self {
        let mut taps: Vec<f32> = (-reach..=reach).map(|at| shape(at as f32)).collect();
        let gain: f32 = taps.iter().sum();
        taps.iter_mut().for_each(|tap| *tap /= gain);
        Self { taps, reach }
    }

    /// The [`BLOCK`] outputs from index `first` on.
    pub(super) fn apply(&self, input: &Tape, first: i64) -> [f32; BLOCK] {
        let input = input.over(first - self.reach..first + self.reach + BLOCK as i64);
        let mut sums = [0.0; BLOCK];
        for (tap, values) in self.taps.iter().zip(input.array_windows::<BLOCK>()) {
            for lane in 0..BLOCK {
                sums[lane] += tap * values[lane];
            }
        }
        sums
    }

    /// Fills `out` with every `step`th output from index `first` on.
    pub(super) fn decimate(&self, input: &Tape, first: i64, step: usize, out: &mut [f32]) {
        let input = input.over(first - self.reach..input.end());
        let taps = self.taps.as_chunks::<LANES>().0;
        for (number, outs) in out.as_chunks_mut::<4>().0.iter_mut().enumerate() {
            let windows: [&[[f32; LANES]]; 4] = std::array::from_fn(|it| {
                &input[(4 * number + it) * step..].as_chunks().0[..taps.len()]
            });
            let mut sums = [[0.0; LANES]; 4];
            for (index, taps) in taps.iter().enumerate() {
                for (sums, window) in sums.iter_mut().zip(windows) {
                    for lane in 0..LANES {
                        sums[lane] += taps[lane] * window[index][lane];
                    }
                }
            }
            // Or the compiler fills its vectors across the outputs, which takes a shuffle for each tap.
            *outs = std::hint::black_box(sums).map(total);
        }
    }
}

#[inline(always)]
pub(super) fn dot(one: &[f32], other: &[f32]) -> f32 {
    let ((one, one_rest), (other, other_rest)) = (one.as_chunks::<LANES>(), other.as_chunks());
    let mut sums = [0.0; LANES];
    for (a, b) in one.iter().zip::<&[[f32; LANES]]>(other) {
        for lane in 0..LANES {
            sums[lane] += a[lane] * b[lane];
        }
    }
    let rest: f32 = one_rest.iter().zip(other_rest).map(|(a, b)| a * b).sum();
    total(sums) + rest
}

#[inline]
pub(super) fn mean_of(values: &[f32], map: impl Fn(f32) -> f32) -> f32 {
    let (chunks, rest) = values.as_chunks::<LANES>();
    let mut sums = [0.0; LANES];
    for chunk in chunks {
        for lane in 0..LANES {
            sums[lane] += map(chunk[lane]);
        }
    }
    let rest: f32 = rest.iter().map(|&it| map(it)).sum();
    (total(sums) + rest) / values.len().max(1) as f32
}

fn total([a, b, c, d, e, f, g, h]: [f32; LANES]) -> f32 {
    ((a + e) + (c + g)) + ((b + f) + (d + h))
}

/// From the least value to the greatest.
#[inline]
pub(super) fn span(values: &[f32]) -> f32 {
    (extreme(values, |a, b| a > b) - extreme(values, |a, b| a < b)).max(0.0)
}

#[inline]
pub(super) fn greatest_of(values: &[f32]) -> f32 {
    extreme(values, |a, b| a > b)
}

/// 0 if there are no values.
#[inline]
fn extreme(values: &[f32], beats: impl Fn(f32, f32) -> bool) -> f32 {
    let pick = |a: f32, b: f32| if beats(a, b) { a } else { b };
    let Some(mut lanes) = values.last_chunk::<4>().copied() else {
        return values.iter().copied().reduce(pick).unwrap_or(0.0);
    };
    for chunk in values.as_chunks::<4>().0 {
        lanes = std::array::from_fn(|lane| pick(lanes[lane], chunk[lane]));
    }
    pick(pick(lanes[0], lanes[2]), pick(lanes[1], lanes[3]))
}

/// The place of the greatest score in `range`, and that score.
pub(super) fn best(range: std::ops::Range<i64>, score: impl Fn(i64) -> f32) -> (i64, f32) {
    let mut best = (range.start, f32::MIN);
    for at in range {
        let score = score(at);
        if score > best.1 {
            best = (at, score);
        }
    }
    best
}

/// 1 for equal shapes of equal size, 0 for unrelated ones, -1 for opposite ones.
#[inline]
pub(super) fn likeness(one: &[f32], other: &[f32]) -> f32 {
    2.0 * dot(one, other) / (dot(one, one) + dot(other, other) + f32::MIN_POSITIVE)
}
