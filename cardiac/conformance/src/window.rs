//! Windows that slide over sorted times, and the extremes in them.
//!
//! All of it takes time in proportion to the number of samples, however long the windows are.

use std::ops::Range;

use interlock_logic::outline::Reach;

/// For each of `centres`, the places of the `times` that are at most `tau` from it.
pub(crate) fn around(
    centres: &[i64],
    times: &[i64],
    tau: i64,
) -> impl Iterator<Item = Range<usize>> {
    let (mut start, mut end) = (0, 0);
    centres.iter().map(move |centre| {
        let (first, last) = (centre.saturating_sub(tau), centre.saturating_add(tau));
        while start < times.len() && times[start] < first {
            start += 1;
        }
        while end < times.len() && times[end] <= last {
            end += 1;
        }
        start..end
    })
}

/// For each place, those from it on that are within `reach`. Of samples that share a time, an
/// earlier one is not in a later one's future.
pub(crate) fn ahead(times: &[i64], reach: Reach) -> impl Iterator<Item = Range<usize>> {
    let (mut start, mut end) = (0, 0);
    let upper = reach.upper.unwrap_or(i64::MAX);
    times.iter().enumerate().map(move |(place, now)| {
        start = start.max(place);
        while start < times.len() && times[start].saturating_sub(*now) < reach.lower {
            start += 1;
        }
        while end < times.len() && times[end].saturating_sub(*now) <= upper {
            end += 1;
        }
        start..end
    })
}

/// Combines the values in each window, whose ends must never move back. `pick` is `min` or `max`,
/// and `neutral` its result for an empty window.
///
/// The older part of the window has the extreme of each of its suffixes, and the newer part only
/// that of the whole. When the older part is used up, the newer takes its place. Unlike a
/// monotonic queue, this has no branch that depends on the values.
pub(crate) fn extremes<T: Copy>(
    values: &[T],
    windows: impl Iterator<Item = Range<usize>>,
    neutral: T,
    pick: impl Fn(T, T) -> T,
) -> impl Iterator<Item = T> {
    // The suffixes end at `middle`, and the shortest comes first.
    let (mut suffixes, mut middle) = (Vec::new(), 0);
    let (mut newer, mut taken) = (neutral, 0);
    windows.map(move |Range { start, end }| {
        if start >= end {
            return neutral;
        }
        if start >= middle {
            let mut suffix = neutral;
            suffixes.clear();
            suffixes.extend(values[start..end].iter().rev().map(|value| {
                suffix = pick(suffix, *value);
                suffix
            }));
            (middle, taken, newer) = (end, end, neutral);
        }
        while taken < end {
            newer = pick(newer, values[taken]);
            taken += 1;
        }
        pick(suffixes[middle - 1 - start], newer)
    })
}
