//! Finds the pacing spike of a beat where the recorder has smeared it into the complex.
//!
//! Such a spike may be no sharper than a narrow R wave. What gives it away is its place: it
//! leaps from a calm baseline, and a wide, blunt complex follows. Beats of one shape are judged
//! together, so that noise does not flip single ones.

use super::candidates::{Candidate, Shape};
use super::filter::{greatest_of, span};
use super::signals::Signals;
use super::spikes::Spike;
use super::tape::Recent;

/// Around the envelope's peak.
const EARLIEST_MS: f32 = 150.0;
const LATEST_MS: f32 = 25.0;
/// Curvature is measured over this distance to either side.
const BEND_MS: f32 = 5.5;
const MOST_SHORTFALL: f32 = 0.12;
const LEAST_BEND: f32 = 0.07;
/// The ratios at which each sign speaks neither for nor against a spike.
const SHARP: f32 = 0.35;
const CALM_BEFORE: f32 = 0.15;
const WIDE_AFTER: f32 = 0.5;
const BLUNT_AFTER: f32 = 2.3;
const ABOVE_NOISE: f32 = 5.0;
/// No sign can outweigh a clear one to the contrary.
const MOST_IN_FAVOUR: f32 = 0.35;
/// For the logarithm of the odds, as a mean over beats of one shape.
const LEAST_SCORE: f32 = 0.55;
/// A beat that scores no more has no spike, whatever its shape.
const WORST_SCORE: f32 = -1.0;
const SAME_SHAPE: f32 = 0.8;

#[derive(Default)]
pub(super) struct Smeared {
    scores: Recent<(Shape, f32), 24>,
    bends: Vec<f32>,
}

impl Smeared {
    pub(super) fn spike_of(&mut self, signals: &Signals, beat: &Candidate) -> Option<Spike> {
        let best = self.likeliest(signals, beat.step);
        let own = best.map_or(WORST_SCORE, |it| it.1.max(WORST_SCORE));
        self.scores.push((beat.shape, own));
        let (spike, _) = best.filter(|_| own > WORST_SCORE)?;
        let (mut sum, mut count) = (own, 1.0);
        for (shape, score) in self.scores.all() {
            if beat.shape.likeness(shape) > SAME_SHAPE {
                (sum, count) = (sum + score, count + 1.0);
            }
        }
        // A shape that has not been seen needs a clearer case.
        (sum / (count + 1.0) > LEAST_SCORE).then_some(spike)
    }

    fn likeliest(&mut self, signals: &Signals, middle: i64) -> Option<(Spike, f32)> {
        let (raw, scale) = (&signals.raw, signals.scale);
        let (samples, middle) = (|millis| scale.samples(millis), middle * scale.stride);
        let (lag, before, after) = (samples(BEND_MS), samples(70.0), samples(120.0));
        let first = middle - samples(EARLIEST_MS) - before;
        let last = middle + samples(LATEST_MS) + after;
        let shifted = |by: i64| raw.over(first + by..last + by).iter();
        let over = |lag: i64| {
            let triples = shifted(-lag).zip(shifted(0)).zip(shifted(lag));
            triples.map(|((a, b), c)| a + c - 2.0 * b)
        };
        self.bends.clear();
        // At 250 Hz, whole samples fall so far short of the distance that spikes would seem blunt.
        let shortfall = (f64::from(BEND_MS) / scale.time_of_sample(1)) as f32 - lag as f32;
        if shortfall > MOST_SHORTFALL * lag as f32 {
            let between = |(near, far): (f32, f32)| (near + shortfall * (far - near)).abs();
            self.bends.extend(over(lag).zip(over(lag + 1)).map(between));
        } else {
            self.bends.extend(over(lag).map(f32::abs));
        }
        let bends = |from: i64, to: i64| {
            let range = (from - first) as usize..(to - first) as usize;
            self.bends.get(range).unwrap_or_default()
        };
        let greatest = |from, to| greatest_of(bends(from, to));
        let least = LEAST_BEND.max(0.5 * greatest(first + before, last - after));
        let places = bends(first + before, last - after)
            .iter()
            .zip(first + before..);
        let peaks = places.filter(|&(&bend, at)| bend > least && bend >= greatest(at - 1, at + 2));
        let scored = peaks.map(|(&bend, at)| {
            let amplitude = span(raw.over(at - samples(20.0)..at + samples(14.0)));
            let clean = |from: i64, to: i64| {
                span(
                    signals
                        .clean
                        .over((at + from) / scale.stride..(at + to) / scale.stride + 1),
                )
            };
            let signs = [
                (bend / amplitude / SHARP).powi(2),
                CALM_BEFORE * amplitude / clean(-samples(56.0), -samples(22.0)),
                clean(samples(52.0), samples(135.0)) / amplitude / WIDE_AFTER,
                bend / greatest(at + samples(25.0), at + after) / BLUNT_AFTER,
                bend / greatest(at - before, at - samples(22.0)) / ABOVE_NOISE,
            ];
            let most = MOST_IN_FAVOUR.exp();
            let odds: f32 = signs.iter().map(|it| it.min(most)).product();
            let sample = at;
            (Spike { sample, amplitude }, odds.ln())
        });
        scored.max_by(|a, b| a.1.total_cmp(&b.1))
    }
}
