//! Symmetric FIR filters, which shift no wave in time, and sums over samples.
//!
//! The loops keep a fixed number of independent lanes, which compile to vector instructions.

use std::f32::consts::{PI, TAU};

use super::tape::Tape;

const LANES: usize = 8;
/// Outputs that [`Kernel::apply`] works out together.
pub(super) const BLOCK: usize = 32;

pub(super) struct Kernel {
    taps: Vec<f32>,
    /// The taps on either side of the middle one.
    pub(super) reach: i64,
}

impl Kernel {
    /// A windowed sinc. `cutoff` is in cycles a sample.
    pub(super) fn low_pass(cutoff: f32, reach: i64) -> Self {
        Self::with_unit_gain(reach, |at| {
            let window = 0.54 + 0.46 * (PI * at / reach as f32).cos();
            let phase = TAU * cutoff * at;
            window * if at == 0.0 { 1.0 } else { phase.sin() / phase }
        })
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
        convolve(&self.taps, input, [0.0; BLOCK])
    }
}

/// Filters and keeps every `stride`th output. Each phase of the input has its own share of the
/// taps, so that nothing is worked out only to be dropped.
pub(super) struct Decimator {
    phases: Vec<Vec<f32>>,
    pub(super) reach: i64,
    column: Vec<f32>,
}

impl Decimator {
    pub(super) fn new(kernel: &Kernel, stride: usize) -> Self {
        let phase = |it| {
            kernel
                .taps
                .iter()
                .skip(it)
                .step_by(stride)
                .copied()
                .collect()
        };
        Self {
            phases: (0..stride).map(phase).collect(),
            reach: kernel.reach,
            column: vec![0.0; kernel.taps.len().div_ceil(stride) + BLOCK - 1],
        }
    }

    /// [`BLOCK`] outputs, of which the first is at index `first` of the input.
    pub(super) fn apply(&mut self, input: &Tape, first: i64) -> [f32; BLOCK] {
        let (mut sums, stride) = ([0.0; BLOCK], self.phases.len());
        for (taps, start) in self.phases.iter().zip(first - self.reach..) {
            let input = input.over(start..input.end());
            // The usual strides are spelled out, so that their loops are unrolled.
            match stride {
                3 => pick(input, 3, &mut self.column),
                4 => pick(input, 4, &mut self.column),
                _ => pick(input, stride, &mut self.column),
            }
            sums = convolve(taps, &self.column, sums);
        }
        sums
    }
}

#[inline(always)]
fn pick(input: &[f32], stride: usize, out: &mut [f32]) {
    for (value, row) in out.iter_mut().zip(input.chunks_exact(stride)) {
        *value = row[0];
    }
}

/// Inlined, this and [`dot`] are not reliably vectorised.
#[inline(never)]
fn convolve(taps: &[f32], input: &[f32], mut sums: [f32; BLOCK]) -> [f32; BLOCK] {
    for (tap, values) in taps.iter().zip(input.array_windows::<BLOCK>()) {
        for lane in 0..BLOCK {
            sums[lane] += tap * values[lane];
        }
    }
    sums
}

#[inline(never)]
fn dot<const N: usize>(one: &[f32; N], other: &[f32; N]) -> f32 {
    const { assert!(N.is_multiple_of(LANES)) };
    let (one, other) = (one.as_chunks::<LANES>().0, other.as_chunks::<LANES>().0);
    let mut sums = [0.0; LANES];
    for (a, b) in one.iter().zip(other) {
        for lane in 0..LANES {
            sums[lane] += a[lane] * b[lane];
        }
    }
    total(sums)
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

#[inline(always)]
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
        for lane in 0..4 {
            lanes[lane] = pick(lanes[lane], chunk[lane]);
        }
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

/// A short stretch of signal, to be compared with others.
#[derive(Clone, Copy)]
pub(super) struct Pattern<const N: usize> {
    pub(super) values: [f32; N],
    energy: f32,
}

impl<const N: usize> Default for Pattern<N> {
    fn default() -> Self {
        Self::new([0.0; N])
    }
}

impl<const N: usize> Pattern<N> {
    pub(super) fn new(values: [f32; N]) -> Self {
        let energy = dot(&values, &values) + f32::MIN_POSITIVE;
        Self { values, energy }
    }

    /// 1 for equal shapes of equal size, 0 for unrelated ones, -1 for opposite ones.
    #[inline]
    pub(super) fn likeness(&self, other: &Self) -> f32 {
        self.likeness_of(&self.values, other)
    }

    /// With this pattern's values `shifted` in time.
    #[inline]
    pub(super) fn likeness_of(&self, shifted: &[f32; N], other: &Self) -> f32 {
        2.0 * dot(shifted, &other.values) / (self.energy + other.energy)
    }
}
