//! Learns the shape of a patient's normal beat.

use super::measures::height;
use super::sensing::{Sensed, median};

/// 120 beats a minute.
const SHORTEST_NORMAL_INTERVAL_MS: f64 = 500.0;
/// The most by which the intervals on the two sides of a normal beat differ.
const STEADY_RATIO: f64 = 1.2;
/// For each beat in the template, how many are looked at.
const CHOICE: usize = 3;

#[derive(Clone, Copy, Debug, Eq, PartialEq, thiserror::Error)]
pub enum NoTemplate {
    #[error(
        "a template needs {needed} unpaced beats in a steady rhythm of at most 120 a minute, and there are {found}"
    )]
    TooFewBeats { needed: usize, found: usize },
    #[error("the lead is flat where the beats are")]
    Flat,
}

/// The times of the beats that are unpaced, and neither fast, early nor late.
pub(super) fn normal_beats(sensed: &[Sensed]) -> impl Iterator<Item = f64> {
    sensed.array_windows().filter_map(|[before, beat, after]| {
        let (one, other) = (beat.millis - before.millis, after.millis - beat.millis);
        let (shorter, longer) = (one.min(other), one.max(other));
        let is_steady = shorter >= SHORTEST_NORMAL_INTERVAL_MS && longer <= shorter * STEADY_RATIO;
        (is_steady && !beat.is_paced).then_some(beat.millis)
    })
}

/// The mean of the `needed` most typical of the first `beats`, so that a stray one leaves no mark.
pub(super) fn average(
    beats: impl Iterator<Item = Vec<f64>>,
    needed: usize,
) -> Result<Vec<f64>, NoTemplate> {
    let mut beats = Vec::from_iter(beats.take(needed * CHOICE));
    let found = beats.len();
    if found < needed {
        return Err(NoTemplate::TooFewBeats { needed, found });
    }
    let places = 0..beats.first().map_or(0, Vec::len);
    let middle = |place: usize| median(beats.iter().map(|it| it[place]).collect());
    let typical = Vec::from_iter(places.clone().filter_map(middle));
    let oddness = |beat: &[f64]| {
        beat.iter()
            .zip(&typical)
            .map(|(a, b)| (a - b).abs())
            .sum::<f64>()
    };
    beats.sort_by(|a, b| oddness(a).total_cmp(&oddness(b)));
    let mean =
        |place: usize| beats[..needed].iter().map(|it| it[place]).sum::<f64>() / needed as f64;
    let template = Vec::from_iter(places.map(mean));
    (height(&template) > 0.0)
        .then_some(template)
        .ok_or(NoTemplate::Flat)
}
