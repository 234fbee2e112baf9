//! The humps of the envelope, measured for how much each looks like a QRS complex.

use super::filter::{Pattern, best, greatest_of, mean_of, span};
use super::signals::Signals;

/// The steps of a complex's shape.
const SHAPE: usize = 24;
/// Of the envelope, for a narrow complex.
pub(super) const HEIGHT_OF_A_MILLIVOLT: f32 = 0.1;
/// Of the envelope. A narrow complex of 0.05 mV reaches it.
const LEAST_HEIGHT: f32 = 0.005;
const APART_MS: f32 = 84.0;
const COMPLEX_REACH_MS: f32 = 60.0;
const NOISE_REACH_MS: f32 = 450.0;
/// A wide complex has a low envelope for its size, so its height counts both.
const SIZE_WEIGHT: f32 = 0.4;
/// A P wave is smaller and blunter than this.
const TALLEST_P_MILLIVOLTS: f32 = 0.29;
const SHARPEST_P: f32 = 0.85;
const SHARPEST_SMOOTH: f32 = 0.25;

pub(super) type Shape = Pattern<SHAPE>;

#[derive(Clone, Copy)]
pub(super) struct Candidate {
    pub(super) step: i64,
    /// This and the next two are logarithms.
    pub(super) height: f32,
    /// The height over that of the valleys on the noisier side.
    pub(super) contrast: f32,
    /// The greatest curvature, for the height.
    pub(super) sharpness: f32,
    pub(super) could_be_p_wave: bool,
    /// Too blunt to be broadband noise.
    pub(super) is_smooth: bool,
    pub(super) shape: Shape,
}

#[derive(Default)]
pub(super) struct Candidates {
    /// The first step that has not been searched.
    pub(super) searched: i64,
}

impl Candidates {
    /// The next one whose surroundings are known, and whose height is at least `least`.
    pub(super) fn next(&mut self, signals: &Signals, least: f32) -> Option<Candidate> {
        let (envelope, scale) = (&signals.envelope, signals.scale);
        let (least, apart) = (least.max(LEAST_HEIGHT), scale.steps(APART_MS));
        let end = envelope.end() - scale.steps(NOISE_REACH_MS);
        while self.searched < end {
            let mut triples = envelope.over(self.searched - 1..end + 1).array_windows();
            let Some(offset) = triples.position(|&[a, b, c]| b > least && b > a && b >= c) else {
                break;
            };
            let step = self.searched + offset as i64;
            let height = envelope.at(step);
            self.searched = step + 1;
            if greatest_of(envelope.over(step - apart..step + apart + 1)) <= height {
                return Some(measure(signals, step, height));
            }
        }
        self.searched = self.searched.max(end);
        None
    }
}

fn measure(signals: &Signals, step: i64, height: f32) -> Candidate {
    let (scale, reach) = (signals.scale, signals.scale.steps(COMPLEX_REACH_MS));
    // The valleys dominate a harmonic mean, so that neighbouring beats do not count as noise.
    let floor = 0.02 * height;
    let valleys = |range| 1.0 / mean_of(signals.envelope.over(range), |it| 1.0 / (it + floor));
    let far = scale.steps(NOISE_REACH_MS);
    let noise = valleys(step - far..step).max(valleys(step..step + far));
    let complex = signals.clean.over(step - reach..step + reach + 1);
    let bends = complex.array_windows().map(|[a, b, c]| a + c - 2.0 * b);
    let bend = bends.fold(
        0.0,
        |most, it| if it.abs() > most { it.abs() } else { most },
    ) * (8.0 / scale.duration(1)).powi(2);
    let (size, band) = (span(complex), &signals.band);
    let (peak, _) = best(step - reach / 2..step + reach / 2 + 1, |it| {
        band.at(it).abs()
    });
    let shape = band.over(peak - SHAPE as i64 / 2..band.end()).first_chunk();
    Candidate {
        step,
        height: (1.0 - SIZE_WEIGHT) * height.ln()
            + SIZE_WEIGHT * (HEIGHT_OF_A_MILLIVOLT * size).max(f32::EPSILON).ln(),
        contrast: (height / noise).ln(),
        sharpness: (bend / height).max(f32::EPSILON).ln(),
        could_be_p_wave: size < TALLEST_P_MILLIVOLTS && is_blunt(signals, peak, size),
        is_smooth: bend < SHARPEST_SMOOTH * size,
        shape: Pattern::new(shape.copied().unwrap_or_default()),
    }
}

/// Looks two steps to either side, which noise disturbs less than one.
fn is_blunt(signals: &Signals, peak: i64, size: f32) -> bool {
    let [before, here, after] = [-2, 0, 2].map(|it| signals.clean.at(peak + it));
    let unit = (8.0 / signals.scale.duration(1)).powi(2);
    (before + after - 2.0 * here).abs() * unit < SHARPEST_P * size
}
