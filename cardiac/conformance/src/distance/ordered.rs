//! The values in a window of a scalar signal, in order of size.

use std::collections::BTreeSet;
use std::ops::Range;

use crate::robust::Margin;

pub(super) struct Ordered<'a> {
    values: &'a [f64],
    window: Range<usize>,
    /// Each with its place. A `Margin` is a float that has an order.
    inside: BTreeSet<(Margin, usize)>,
}

impl<'a> Ordered<'a> {
    pub(super) fn of(values: &'a [f64]) -> Self {
        Self {
            values,
            window: 0..0,
            inside: BTreeSet::new(),
        }
    }

    /// Takes time for each sample that has entered or left the window since the last call.
    pub(super) fn nearest(&mut self, value: f64, window: Range<usize>) -> f64 {
        self.move_to(window);
        let key = (Margin::new(value), 0);
        let below = self.inside.range(..key).next_back();
        let neighbours = below.into_iter().chain(self.inside.range(key..).next());
        let gaps = neighbours.map(|(other, _)| (other.value() - value).abs());
        gaps.fold(f64::INFINITY, f64::min)
    }

    fn move_to(&mut self, new: Range<usize>) {
        let entry = |place: usize| (Margin::new(self.values[place]), place);
        let old = std::mem::replace(&mut self.window, new.clone());
        if old.end <= new.start || new.end <= old.start {
            self.inside = new.map(entry).collect();
            return;
        }
        for place in (old.start..new.start).chain(new.end..old.end) {
            self.inside.remove(&entry(place));
        }
        let entering = (new.start..old.start).chain(old.end..new.end);
        self.inside.extend(entering.map(entry));
    }
}
