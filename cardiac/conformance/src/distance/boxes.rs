//! A tree of bounding boxes over stretches of a vector signal. A search skips each stretch whose
//! box is farther away than the nearest sample so far.

use std::ops::Range;

use super::{Signal, between};

/// The samples in a stretch that is not divided.
const LEAF: usize = 8;

pub(super) struct Boxes<'a> {
    signal: Signal<'a>,
    /// A power of two. Node 1 is the root, and node `n` has the children `2n` and `2n + 1`.
    leaves: usize,
    /// For each node and coordinate, the least and the greatest value.
    bounds: Vec<(f64, f64)>,
}

impl<'a> Boxes<'a> {
    pub(super) fn of(signal: Signal<'a>) -> Self {
        let (leaves, width) = (
            signal.times.len().div_ceil(LEAF).next_power_of_two(),
            signal.width,
        );
        let mut bounds = vec![(f64::INFINITY, f64::NEG_INFINITY); 2 * leaves * width];
        let widen = |own: &mut (f64, f64), (low, high)| *own = (own.0.min(low), own.1.max(high));
        for (place, sample) in signal.samples().enumerate() {
            let leaf = &mut bounds[(leaves + place / LEAF) * width..];
            for (own, value) in leaf.iter_mut().zip(sample) {
                widen(own, (*value, *value));
            }
        }
        for entry in (2 * width..bounds.len()).rev() {
            let child = bounds[entry];
            widen(
                &mut bounds[entry / width / 2 * width + entry % width],
                child,
            );
        }
        Self {
            signal,
            leaves,
            bounds,
        }
    }

    /// The distance to the nearest sample in the window, if that is less than `known`. It may stop
    /// at any that is no more than `enough`.
    pub(super) fn nearest(
        &self,
        sample: &[f64],
        window: Range<usize>,
        enough: f64,
        known: f64,
    ) -> f64 {
        let (mut nearest, mut waiting) = (known, vec![(0.0, 1, 0..self.leaves * LEAF)]);
        while nearest > enough
            && let Some((bound, node, Range { start, end })) = waiting.pop()
        {
            let shared = start.max(window.start)..end.min(window.end);
            if bound >= nearest || shared.is_empty() {
                continue;
            } else if node >= self.leaves {
                let each = shared.map(|place| between(sample, self.signal.sample(place)));
                nearest = each.fold(nearest, f64::min);
                continue;
            }
            let middle = start.midpoint(end);
            let mut children = [(2 * node, start..middle), (2 * node + 1, middle..end)]
                .map(|(child, stretch)| (self.distance_to(child, sample), child, stretch));
            // The nearer one goes on top.
            if children[0].0 < children[1].0 {
                children.reverse();
            }
            waiting.extend(children);
        }
        nearest
    }

    fn distance_to(&self, node: usize, sample: &[f64]) -> f64 {
        let sides = self.bounds[node * self.signal.width..].iter().zip(sample);
        let gaps = sides.map(|((low, high), value)| (low - value).max(value - high).max(0.0));
        gaps.map(|it| it * it).sum::<f64>().sqrt()
    }
}
