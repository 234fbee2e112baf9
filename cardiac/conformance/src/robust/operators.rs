//! The future operators, from margins at each sample to margins at each sample. A window ends with
//! the trace. The past ones are these, on the trace played backwards.

use interlock_logic::outline::Reach;

use super::Margin;
use crate::window::{ahead, extremes};

const UNBOUNDED: Reach = Reach {
    lower: 0,
    upper: None,
};

pub(super) fn negated(mut margins: Vec<Margin>) -> Vec<Margin> {
    margins.iter_mut().for_each(|it| *it = -*it);
    margins
}

pub(super) fn pointwise(
    mut left: Vec<Margin>,
    right: impl IntoIterator<Item = Margin>,
    join: impl Fn(Margin, Margin) -> Margin,
) -> Vec<Margin> {
    for (own, other) in left.iter_mut().zip(right) {
        *own = join(*own, other);
    }
    left
}

pub(super) fn next(times: &[i64], reach: Reach, mut margins: Vec<Margin>) -> Vec<Margin> {
    let allowed = reach.lower..=reach.upper.unwrap_or(i64::MAX);
    for (place, now) in times.iter().enumerate() {
        margins[place] = match times.get(place + 1) {
            Some(then) if allowed.contains(&then.saturating_sub(*now)) => margins[place + 1],
            _ => Margin::FALSE,
        };
    }
    margins
}

pub(super) fn eventually(times: &[i64], reach: Reach, mut margins: Vec<Margin>) -> Vec<Margin> {
    if reach != UNBOUNDED {
        return extremes(&margins, ahead(times, reach), Margin::FALSE, Ord::max).collect();
    }
    let mut best = Margin::FALSE;
    for margin in margins.iter_mut().rev() {
        best = best.max(*margin);
        *margin = best;
    }
    margins
}

/// `left` is needed up to the sample that meets `right`, but not at it.
///
/// With a window, it is the least of three things: `left` until the window opens, the unbounded
/// `until` from there, and the best `right` in the window. If the unbounded one is best met beyond
/// the window, then `left` is at least that good all through the window.
pub(super) fn until(times: &[i64], reach: Reach, left: &[Margin], right: &[Margin]) -> Vec<Margin> {
    let mut unbounded = vec![Margin::FALSE; times.len() + 1];
    for place in (0..times.len()).rev() {
        unbounded[place] = right[place].max(left[place].min(unbounded[place + 1]));
    }
    if reach == UNBOUNDED {
        unbounded.pop();
        return unbounded;
    }
    let waits = ahead(times, reach).enumerate();
    let waits = waits.map(|(place, window)| place..window.start);
    let lasts = extremes(left, waits, Margin::TRUE, Ord::min);
    let comes = extremes(right, ahead(times, reach), Margin::FALSE, Ord::max);
    let from_opening = ahead(times, reach).map(|window| unbounded[window.start]);
    let all = lasts.zip(comes).zip(from_opening);
    all.map(|((lasts, comes), rest)| lasts.min(comes).min(rest))
        .collect()
}
