//! The conformance distances between two signals, which need not share their sampling times.
//!
//! They are two views of one relation: the spatial distance for `tau` is at most `epsilon` exactly
//! if the temporal distance for `epsilon` is at most `tau`.

mod boxes;
mod ordered;

use std::ops::Range;

use crate::window::around;
use boxes::Boxes;
use ordered::Ordered;

/// How many samples are tried one by one before an index is asked.
const GLANCE: usize = 32;

/// Samples of equal width, in time order.
#[derive(Clone, Copy, Debug)]
pub struct Signal<'a> {
    times: &'a [i64],
    values: &'a [f64],
    width: usize,
}

#[derive(Clone, Copy, Debug, Eq, PartialEq, thiserror::Error)]
pub enum BadSignal {
    #[error("it has no sample")]
    Empty,
    #[error("its samples do not all have the same number of values")]
    Ragged,
    #[error("its time goes back")]
    Unsorted,
    #[error("it has a value that is not finite")]
    NotFinite,
}

#[derive(Clone, Copy, Debug, Eq, PartialEq, thiserror::Error)]
#[error("one signal has {0} values in a sample, and the other has {1}")]
pub struct WidthsDiffer(usize, usize);

impl<'a> Signal<'a> {
    /// `values` has the first sample's, then the second's, and so on.
    pub fn new(times: &'a [i64], values: &'a [f64]) -> Result<Self, BadSignal> {
        if times.is_empty() || values.is_empty() {
            Err(BadSignal::Empty)
        } else if !values.len().is_multiple_of(times.len()) {
            Err(BadSignal::Ragged)
        } else if !times.is_sorted() {
            Err(BadSignal::Unsorted)
        } else if !values.iter().all(|it| it.is_finite()) {
            Err(BadSignal::NotFinite)
        } else {
            let width = values.len() / times.len();
            Ok(Self {
                times,
                values,
                width,
            })
        }
    }

    fn sample(self, place: usize) -> &'a [f64] {
        &self.values[place * self.width..][..self.width]
    }

    fn samples(self) -> impl Iterator<Item = &'a [f64]> {
        self.values.chunks_exact(self.width)
    }
}

/// The least `epsilon` such that each sample of either signal has one of the other within `tau` and
/// `epsilon`. Infinite if some sample has none within `tau`.
pub fn spatial(one: Signal<'_>, other: Signal<'_>, tau: i64) -> Result<f64, WidthsDiffer> {
    comparable(one, other)?;
    let mut worst = 0.0;
    for (from, to) in [(one, other), (other, one)] {
        let mut search = Search::of(to);
        for (sample, window) in from.samples().zip(around(from.times, to.times, tau)) {
            worst = search.nearest(sample, window, worst).max(worst);
            if worst == f64::INFINITY {
                return Ok(worst);
            }
        }
    }
    Ok(worst)
}

/// The least `tau` such that each sample of either signal has one of the other within `tau` and
/// `epsilon`. `None` if some sample has none within `epsilon` at any time.
pub fn temporal(
    one: Signal<'_>,
    other: Signal<'_>,
    epsilon: f64,
) -> Result<Option<u64>, WidthsDiffer> {
    comparable(one, other)?;
    // Values are written in decimal, where 0.4 and 0.1 are no more than 0.3 apart.
    let values = one.values.iter().chain(other.values);
    let largest = values.fold(0.0, |most: f64, it| most.max(it.abs()));
    let epsilon = epsilon + 4.0 * f64::EPSILON * largest.min(epsilon * 1e6);
    let there = shift(one, other, epsilon, 0);
    Ok(there.and_then(|tau| shift(other, one, epsilon, tau)))
}

/// Raises `tau` until each sample of `from` has a match in `to`.
fn shift(from: Signal<'_>, to: Signal<'_>, epsilon: f64, mut tau: u64) -> Option<u64> {
    let (mut search, mut window) = (Search::of(to), 0..0);
    for (sample, now) in from.samples().zip(from.times) {
        let gap = |place: usize| to.times.get(place).map(|it| it.abs_diff(*now));
        let (first, last) = (
            now.saturating_sub_unsigned(tau),
            now.saturating_add_unsigned(tau),
        );
        while to.times.get(window.start).is_some_and(|it| *it < first) {
            window.start += 1;
        }
        while to.times.get(window.end).is_some_and(|it| *it <= last) {
            window.end += 1;
        }
        let mut nearest = search.nearest(sample, window.clone(), epsilon);
        while nearest > epsilon {
            let (before, after) = (window.start.checked_sub(1).and_then(gap), gap(window.end));
            tau = before.into_iter().chain(after).min()?;
            // All the samples at the new distance come in, so that the window stays whole.
            while window.start > 0 && gap(window.start - 1) == Some(tau) {
                window.start -= 1;
                nearest = nearest.min(between(sample, to.sample(window.start)));
            }
            while gap(window.end) == Some(tau) {
                nearest = nearest.min(between(sample, to.sample(window.end)));
                window.end += 1;
            }
        }
    }
    Some(tau)
}

fn comparable(one: Signal<'_>, other: Signal<'_>) -> Result<(), WidthsDiffer> {
    let is_same = one.width == other.width;
    is_same
        .then_some(())
        .ok_or(WidthsDiffer(one.width, other.width))
}

/// The Euclidean distance.
fn between(one: &[f64], other: &[f64]) -> f64 {
    if let ([one], [other]) = (one, other) {
        return (one - other).abs();
    }
    let squares = one.iter().zip(other).map(|(a, b)| (a - b) * (a - b));
    squares.sum::<f64>().sqrt()
}

/// Finds the nearest value in a window of a signal.
struct Search<'a> {
    signal: Signal<'a>,
    ordered: Ordered<'a>,
    boxes: Option<Boxes<'a>>,
}

impl<'a> Search<'a> {
    fn of(signal: Signal<'a>) -> Self {
        Self {
            signal,
            ordered: Ordered::of(signal.values),
            boxes: None,
        }
    }

    /// Exact if it is more than `enough`. Only the worst sample counts, so most searches end early.
    fn nearest(&mut self, sample: &[f64], window: Range<usize>, enough: f64) -> f64 {
        let first = window.start + window.len().saturating_sub(GLANCE) / 2;
        let mut nearest = f64::INFINITY;
        for place in first..window.end.min(first + GLANCE) {
            nearest = nearest.min(between(sample, self.signal.sample(place)));
            if nearest <= enough {
                return nearest;
            }
        }
        match sample {
            _ if window.len() <= GLANCE => nearest,
            [value] => self.ordered.nearest(*value, window),
            _ => (self.boxes.get_or_insert_with(|| Boxes::of(self.signal)))
                .nearest(sample, window, enough, nearest),
        }
    }
}
