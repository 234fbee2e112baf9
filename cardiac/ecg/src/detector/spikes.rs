//! Finds pacing spikes that are narrower than any wave of the heart, and cuts them out of the
//! signal, so that a spike which fails to capture is not taken for a beat.

use std::ops::Range;

use super::filter::{best, span};
use super::signals::Scale;
use super::tape::Tape;

/// Below this, a narrow R wave is as few samples wide as a spike.
const LEAST_RATE_HZ: f64 = 200.0;
const LEAST_MILLIVOLTS: f32 = 0.12;
const FOOT_MS: f32 = 8.0;
/// At half the height.
const WIDEST_MS: f64 = 8.5;
const SURROUNDINGS_MS: f32 = 40.0;
/// Over the mean change from one sample to the next in the surroundings.
const LEAST_CONTRAST: f32 = 12.0;
/// Of the height.
const MOST_RUN_UP: f32 = 0.17;

#[derive(Clone, Copy)]
pub(super) struct Spike {
    pub(super) sample: i64,
    pub(super) amplitude: f32,
}

pub(super) struct SpikeFinder {
    scale: Scale,
    /// From a spike's peak to where it has not begun.
    foot: i64,
    surroundings: i64,
    next: i64,
}

impl SpikeFinder {
    pub(super) fn new(scale: Scale) -> Self {
        Self {
            scale,
            foot: scale.samples(FOOT_MS),
            surroundings: scale.samples(SURROUNDINGS_MS),
            next: 0,
        }
    }

    /// The number of newest samples that may yet be changed.
    pub(super) fn lag(&self) -> i64 {
        3 * self.foot + self.surroundings
    }

    pub(super) fn cut_out(&mut self, raw: &mut Tape, spikes: &mut Vec<Spike>) {
        if self.scale.rate_hz < LEAST_RATE_HZ {
            return;
        }
        let (foot, end) = (self.foot, raw.end() - 2 * self.foot - self.surroundings);
        let range = self.next..end;
        self.next = self.next.max(end);
        if !has_suspects(raw, &range, foot) {
            return;
        }
        for at in range {
            if let Some(spike) = self.spike_at(raw, at) {
                let (from, to) = (raw.at(at - foot), raw.at(at + foot));
                for (value, index) in raw.over_mut(at - foot..at + foot).iter_mut().zip(0..) {
                    *value = from + (to - from) * index as f32 / (2 * foot) as f32;
                }
                spikes.push(spike);
            }
        }
    }

    fn spike_at(&self, raw: &Tape, at: i64) -> Option<Spike> {
        let (foot, base) = (self.foot, raw.at(at - self.foot));
        if !stands_out(base, raw.at(at), raw.at(at + foot)) {
            return None;
        }
        let (height, near) = (raw.at(at) - base, at - foot..at + foot + 1);
        // The tip of a sharp R wave is narrow too, but the signal is already rising at its foot.
        if span(raw.over(at - 3 * foot..at - foot + 1)) > MOST_RUN_UP * height.abs() {
            return None;
        }
        if best(near.clone(), |it| (raw.at(it) - base).abs()).0 != at {
            return None;
        }
        let high = raw.over(near).iter();
        let width = high.filter(|&it| (it - base) / height > 0.5).count();
        if self.scale.time_of_sample(width as i64) > WIDEST_MS.max(self.scale.time_of_sample(2)) {
            return None;
        }
        let before = raw.over(at - foot - self.surroundings..at - foot + 1);
        let after = raw.over(at + foot..at + foot + self.surroundings);

        let changes = before.array_windows().map(|[a, b]| (b - a).abs());
        // The complex that a spike evokes is steep too, but smooth.
        let bends = after
            .array_windows()
            .map(|[a, b, c]| (a + c - 2.0 * b).abs());
        let unrest = changes.sum::<f32>().max(0.5 * bends.sum::<f32>()) / self.surroundings as f32;
        (height.abs() > LEAST_CONTRAST * unrest).then_some(Spike {
            sample: at,
            amplitude: height.abs(),
        })
    }
}

/// A quick screen, which spares most blocks a closer look.
fn has_suspects(raw: &Tape, range: &Range<i64>, foot: i64) -> bool {
    let shifted = |by: i64| raw.over(range.start + by..range.end + by);
    let peaks = shifted(-foot).iter().zip(shifted(0)).zip(shifted(foot));
    let mut count = 0_u32;
    for (((&before, &here), &after), &earlier) in peaks.zip(shifted(-3 * foot)) {
        let is_sudden = (before - earlier).abs() <= MOST_RUN_UP * (here - before).abs();
        count = count.wrapping_add(u32::from(is_sudden & stands_out(before, here, after)));
    }
    count > 0
}

/// Whether the signal leaps, and comes at least half of the way back.
fn stands_out(before: f32, here: f32, after: f32) -> bool {
    let (rise, fall) = (here - before, here - after);
    (rise.abs() > LEAST_MILLIVOLTS) & (rise * fall > 0.5 * rise * rise)
}
