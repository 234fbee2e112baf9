//! The distances of a beat from a template. Each is 0 for the template itself, and has no unit.

use std::f64::consts::FRAC_1_SQRT_2;

use crate::distance::{Signal, spatial};

const HAAR_LEVELS: u32 = 4;
/// Coefficients below this part of the largest count as noise.
const SMALLEST_KEPT: f64 = 1.0 / 16.0;
/// Of the eight points that VTC compares, in samples.
const FEATURE_SPACING: usize = 25;
const FEATURES: usize = 8;

/// As a part of the template's height, so that one threshold can serve many patients.
pub(super) fn conformance(beat: &[f64], template: &[f64], times: &[i64], tau: i64) -> Option<f64> {
    let (one, other) = (
        Signal::new(times, beat).ok()?,
        Signal::new(times, template).ok()?,
    );
    Some(spatial(one, other, tau).ok()? / height(template))
}

/// From the lowest point to the highest.
pub(super) fn height(beat: &[f64]) -> f64 {
    let extreme = |pick: fn(f64, f64) -> f64| beat.iter().copied().reduce(pick).unwrap_or_default();
    extreme(f64::max) - extreme(f64::min)
}

/// One less the match, which is never below 0. Both have 48 samples.
pub(super) fn wavelet(beat: &[f64], template: &[f64]) -> f64 {
    let pairs = signature(beat).into_iter().zip(signature(template));
    pairs.map(|(a, b)| (a - b).abs()).sum::<f64>().min(1.0)
}

/// The large Haar coefficients, with sizes that sum to 1.
fn signature(beat: &[f64]) -> Vec<f64> {
    let (mut averages, mut all) = (centred(beat), Vec::new());
    for _ in 0..HAAR_LEVELS {
        let pairs = averages.as_chunks().0.iter();
        all.extend(pairs.clone().map(|[a, b]| (a - b) * FRAC_1_SQRT_2));
        averages = pairs.map(|[a, b]| (a + b) * FRAC_1_SQRT_2).collect();
    }
    all.extend(averages);
    let floor = all.iter().fold(0.0, |most: f64, it| most.max(it.abs())) * SMALLEST_KEPT;
    all.iter_mut()
        .filter(|it| it.abs() < floor)
        .for_each(|it| *it = 0.0);
    let total = all
        .iter()
        .map(|it| it.abs())
        .sum::<f64>()
        .max(f64::MIN_POSITIVE);
    all.into_iter().map(|it| it / total).collect()
}

/// One less the squared correlation of eight points. Squaring lets an inverted beat match, unless
/// `is_signed`. A flat beat matches nothing. Both have 201 samples.
pub(super) fn vtc(beat: &[f64], template: &[f64], is_signed: bool) -> f64 {
    let [x, y] = [beat, template].map(|samples| {
        let features = samples.iter().step_by(FEATURE_SPACING).take(FEATURES);
        centred(&Vec::from_iter(features.copied()))
    });
    let product = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    let (shared, spread) = (product(&x, &y), product(&x, &x) * product(&y, &y));
    if spread == 0.0 || (is_signed && shared < 0.0) {
        return 1.0;
    }
    (1.0 - shared * shared / spread).max(0.0)
}

fn centred(values: &[f64]) -> Vec<f64> {
    let mean = values.iter().sum::<f64>() / values.len() as f64;
    values.iter().map(|it| it - mean).collect()
}
