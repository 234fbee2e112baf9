//! P waves.
//!
//! Almost any stretch of signal has a bump, so the one before a beat counts only if the stretches
//! before neighbouring beats look the same, or if it stands alone on a calm baseline. Neither
//! holds in atrial fibrillation.

use std::ops::Range;

use super::filter::{Pattern, best};
use super::signals::Signals;
use super::tape::Recent;

/// The steps before a beat that are searched, and the shifts at which two beats' are compared.
const POINTS: usize = 32;
const MOST_SHIFT: usize = 2;
/// The steps whose bulges are worked out together.
const RUN: usize = 16;
/// From a P wave's peak to its feet.
const FOOT_MS: f32 = 52.0;
const LEAST_MILLIVOLTS: f32 = 0.01;
/// For the beat's agreement with its neighbours, blended with that of the latest beats.
const LEAST_AGREEMENT: f32 = 0.47;
/// A sinus rhythm is mostly steady, so more is asked where the intervals change by this share.
const UNSTEADY: f32 = 0.18;
const MORE_IF_UNSTEADY: f32 = 0.4;
const SURE_LIKENESS: f32 = 0.9;
const OWN_WEIGHT: f32 = 0.55;
/// Before the complex's middle.
const LATEST_MS: f32 = 76.0;
/// The T wave ends after this part of the square root of the interval, in seconds.
const QT_FACTOR: f32 = 0.44;
/// For a wave that no neighbour confirms: its height, and that over the unrest around it.
const LONE_MILLIVOLTS: f32 = 0.05;
const LONE_CONTRAST: f32 = 7.0;
const FLUTTER_PERIOD_MS: Range<f32> = 170.0..290.0;
/// Of a flutter wave's height: the least for the waves before it, and for the troughs between.
const FLUTTER_SHARE: f32 = 0.55;

/// The bulges before a beat, earliest first.
type Stretch = Pattern<POINTS>;

#[derive(Default)]
pub(super) struct Atrium {
    stretches: Recent<Stretch, 5>,
    agreements: Recent<f32, 5>,
    flutters: Recent<bool, 8>,
    /// From each interval to the next, as a share.
    changes: Recent<f32, 9>,
    last_interval: Option<i64>,
}

/// What lies between two beats, in steps.
#[derive(Clone, Copy)]
pub(super) struct Gap {
    /// The earlier beat, and where its T wave has ended.
    previous: i64,
    start: i64,
    pub(super) onset: i64,
    middle: i64,
}

impl Gap {
    pub(super) fn new(signals: &Signals, previous: Option<i64>, onset: i64, middle: i64) -> Self {
        Self {
            previous: previous.unwrap_or(0),
            start: previous.map_or(-foot(signals), |it| end_of_t_wave(signals, it, middle - it)),
            onset,
            middle,
        }
    }

    fn first_point(self, signals: &Signals) -> i64 {
        self.middle - signals.scale.steps(LATEST_MS) + 1 - POINTS as i64
    }

    fn stretch(self, signals: &Signals) -> Stretch {
        let first = self.first_point(signals);
        let mut stretch = [0.0; POINTS];
        fill_with_bulges(signals, first, self.onset, &mut stretch);
        for (bulge, at) in stretch.iter_mut().zip(first..) {
            if !(self.start..self.onset).contains(&at) {
                *bulge = 0.0;
            }
        }
        Pattern::new(stretch)
    }
}

impl Atrium {
    /// The step of the P wave that leads to a beat. `upcoming` are the gaps before the next ones.
    pub(super) fn before_beat(
        &mut self,
        signals: &Signals,
        gap: Gap,
        upcoming: impl Iterator<Item = Gap>,
    ) -> Option<i64> {
        let own = gap.stretch(signals);
        // A bump has a dip on either side, so an inverted wave must be clearly the greater.
        let prominence = |it: i64| own.values[it as usize].max(-0.6 * own.values[it as usize]);
        let (point, height) = best(0..POINTS as i64, prominence);
        let at = gap.first_point(signals) + point;

        let mut likenesses = Recent::<f32, 8>::default();
        for other in self.stretches.all() {
            likenesses.push(best_likeness(&own, other));
        }
        if self.stretches.all().len() < 4 {
            upcoming.for_each(|it| likenesses.push(best_likeness(&own, &it.stretch(signals))));
        }
        let unsteadiness = self.unsteadiness(signals, gap);
        let agreement = likenesses.median().unwrap_or(0.0);
        let usual = self.agreements.median().unwrap_or(agreement);
        self.stretches.push(own);
        self.agreements.push(agreement);
        self.flutters
            .push(height > LONE_MILLIVOLTS && is_flutter(signals, at, gap));

        let flutters = self.flutters.all();
        if 4 * flutters.iter().filter(|&&it| it).count() >= flutters.len() {
            return None;
        }
        let least = LEAST_AGREEMENT + MORE_IF_UNSTEADY * unsteadiness;
        let is_confirmed = OWN_WEIGHT * agreement + (1.0 - OWN_WEIGHT) * usual > least;
        let counts = || is_confirmed || is_lone(signals, at, gap.start..gap.onset);
        (height > LEAST_MILLIVOLTS && counts()).then_some(at)
    }

    /// From 0 to 1, with this gap counted in.
    fn unsteadiness(&mut self, signals: &Signals, gap: Gap) -> f32 {
        let interval = (gap.previous > 0).then_some(gap.middle - gap.previous);
        if let (Some(last), Some(now)) = (self.last_interval, interval) {
            // The faster a sinus rhythm is, the steadier.
            let seconds = (signals.scale.duration(now) / 1000.0).min(1.0);
            self.changes
                .push(((now - last).abs() - 1) as f32 / now as f32 / seconds.powi(2));
        }
        self.last_interval = interval;
        self.changes
            .median()
            .map_or(0.5, |it| (it / UNSTEADY).clamp(0.0, 1.0))
    }
}

/// Where the T wave of the beat at `step` has ended.
pub(super) fn end_of_t_wave(signals: &Signals, step: i64, interval: i64) -> i64 {
    let seconds = (signals.scale.duration(interval) / 1000.0).min(1.5);
    step + signals.scale.steps(1000.0 * QT_FACTOR * seconds.sqrt())
}

/// A clear P wave that peaks in `range`, where `calm` holds no part of a beat.
pub(super) fn unconducted(signals: &Signals, range: Range<i64>, calm: Range<i64>) -> Option<i64> {
    let (at, foot) = (clear_bump(signals, range, calm.end)?, foot(signals));
    let is_peak = clear_bump(signals, at - 2 * foot..at + 2 * foot, calm.end) == Some(at);
    (is_peak && is_lone(signals, at, calm)).then_some(at)
}

/// The tallest bump in `range`, if it has a P wave's size. Nothing after `onset` is looked at.
pub(super) fn clear_bump(signals: &Signals, range: Range<i64>, onset: i64) -> Option<i64> {
    let (at, height) = tallest(signals, range, onset, 1.0);
    (height > LONE_MILLIVOLTS).then_some(at)
}

/// The peak of the wave whose bulge is greatest at `step`, which a neighbouring wave displaces.
pub(super) fn summit(signals: &Signals, step: i64) -> i64 {
    let (at, _) = best(step - 3..step + 4, |it| signals.clean.at(it));
    if (at - step).abs() < 3 { at } else { step }
}

/// Allows for a change in the conduction time.
fn best_likeness(own: &Stretch, other: &Stretch) -> f32 {
    let mut padded = [0.0; POINTS + 2 * MOST_SHIFT];
    let mut best = own.likeness(other);
    if best < SURE_LIKENESS {
        padded[MOST_SHIFT..][..POINTS].copy_from_slice(&own.values);
        for shifted in padded.array_windows() {
            best = best.max(own.likeness_of(shifted, other));
        }
    }
    best
}

/// Whether the wave at `at` is the third of a sawtooth.
fn is_flutter(signals: &Signals, at: i64, gap: Gap) -> bool {
    let steps = |millis| signals.scale.steps(millis);
    let (shortest, longest) = (steps(FLUTTER_PERIOD_MS.start), steps(FLUTTER_PERIOD_MS.end));
    let (mut peak, mut height) = tallest(
        signals,
        at - shortest / 2..at + shortest / 2,
        gap.onset,
        1.0,
    );
    height > LONE_MILLIVOLTS
        && (0..2).all(|_| {
            let (before, tall) = tallest(signals, peak - longest..peak - shortest, gap.onset, 1.0);
            let least = FLUTTER_SHARE * tall.max(height);
            let is_alike = tall.min(height) > least
                && tallest(signals, before..peak, gap.onset, -1.0).1 > least;
            (peak, height) = (before, tall);
            is_alike && before > gap.previous + steps(80.0)
        })
}

fn is_lone(signals: &Signals, at: i64, calm: Range<i64>) -> bool {
    let foot = foot(signals);
    let first = at - 3 * RUN as i64;
    let mut bulges = [0.0; 6 * RUN];
    fill_with_bulges(signals, first, calm.end, &mut bulges);
    let height = bulges[3 * RUN].abs();
    let (mut unrest, mut count) = (0.0, 0);
    for (bulge, other) in bulges.iter().zip(first..) {
        if (other - at).abs() > 2 * foot && (calm.start + foot..calm.end - foot).contains(&other) {
            (unrest, count) = (unrest + bulge.abs(), count + 1);
        }
    }
    height > LONE_MILLIVOLTS && 2 * count >= foot && height * count as f32 > LONE_CONTRAST * unrest
}

/// The place and size of the greatest bulge in the direction of `sign`.
fn tallest(signals: &Signals, range: Range<i64>, onset: i64, sign: f32) -> (i64, f32) {
    let (mut tallest, mut bulges) = ((range.start, f32::MIN), [0.0; RUN]);
    for first in range.clone().step_by(RUN) {
        fill_with_bulges(signals, first, onset, &mut bulges);
        for (bulge, at) in bulges.iter().zip(first..range.end) {
            if sign * bulge > tallest.1 {
                tallest = (at, sign * bulge);
            }
        }
    }
    tallest
}

fn foot(signals: &Signals) -> i64 {
    signals.scale.steps(FOOT_MS).clamp(1, RUN as i64 - 1)
}

/// How far the signal is above that on both sides, from step `first` on. The signal is taken
/// to stay level after `onset`, so that the complex casts no shadow.
fn fill_with_bulges(signals: &Signals, first: i64, onset: i64, out: &mut [f32]) {
    let foot = foot(signals) as usize % RUN;
    for (out, first) in out
        .as_chunks_mut::<RUN>()
        .0
        .iter_mut()
        .zip((first..).step_by(RUN))
    {
        let start = first - foot as i64 - 1;
        let known = signals.clean.over(start..onset.min(start + 3 * RUN as i64));
        let mut values = [signals.clean.at(onset); 3 * RUN];
        values[..known.len()].copy_from_slice(known);
        let smooth = |at: usize| values[at] + values[at + 1] + values[at + 2];
        for (at, out) in out.iter_mut().enumerate() {
            *out = (smooth(at + foot) - 0.5 * (smooth(at) + smooth(at + 2 * foot))) * (1.0 / 3.0);
        }
    }
}
