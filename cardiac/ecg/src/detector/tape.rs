//! The recent part of an endless signal, indexed from the signal's start.

use std::ops::Range;

pub(super) struct Tape {
    /// The index of `values[0]`.
    start: i64,
    values: Vec<f32>,
    keep: usize,
}

impl Tape {
    /// Remembers at least `keep` values, and begins with that many of `value` before `end`.
    pub(super) fn new(keep: i64, end: i64, value: f32) -> Self {
        Self {
            start: end - keep,
            values: vec![value; keep as usize],
            keep: keep as usize,
        }
    }

    pub(super) fn end(&self) -> i64 {
        self.start + self.values.len() as i64
    }

    /// Room for `count` more values.
    pub(super) fn grow(&mut self, count: usize) -> &mut [f32] {
        if self.values.len() > 5 * self.keep {
            let old = self.values.len() - self.keep;
            self.values.drain(..old);
            self.start += old as i64;
        }
        let length = self.values.len();
        self.values.resize(length + count, 0.0);
        &mut self.values[length..]
    }

    /// Beyond either end, the nearest value.
    #[inline]
    pub(super) fn at(&self, index: i64) -> f32 {
        self.values[((index - self.start).max(0) as usize).min(self.values.len() - 1)]
    }

    /// As much of `range` as there is.
    #[inline]
    pub(super) fn over(&self, range: Range<i64>) -> &[f32] {
        &self.values[self.within(range)]
    }

    pub(super) fn over_mut(&mut self, range: Range<i64>) -> &mut [f32] {
        let range = self.within(range);
        &mut self.values[range]
    }

    #[inline]
    fn within(&self, range: Range<i64>) -> Range<usize> {
        let place = |index: i64| ((index - self.start).max(0) as usize).min(self.values.len());
        place(range.start)..place(range.end.max(range.start))
    }
}

/// The latest `N` values of a series.
pub(super) struct Recent<T, const N: usize> {
    values: [T; N],
    count: usize,
}

impl<T: Copy + Default, const N: usize> Default for Recent<T, N> {
    fn default() -> Self {
        Self {
            values: [T::default(); N],
            count: 0,
        }
    }
}

impl<T, const N: usize> Recent<T, N> {
    pub(super) fn push(&mut self, value: T) {
        self.values[self.count % N] = value;
        self.count += 1;
    }

    /// In no particular order.
    pub(super) fn all(&self) -> &[T] {
        &self.values[..self.count.min(N)]
    }
}

impl<const N: usize> Recent<f32, N> {
    pub(super) fn median(&self) -> Option<f32> {
        self.quantile(0.5)
    }

    pub(super) fn quantile(&self, share: f32) -> Option<f32> {
        const MOST: usize = 12;
        const { assert!(N <= MOST) };
        let values = self.all();
        let mut padded = [f32::MAX; MOST];
        padded[..N].copy_from_slice(&self.values);
        // Counting has no branch to mispredict, so for a few values it beats sorting.
        let mut below = [0_u32; MOST];
        for &value in values {
            for lane in 0..MOST {
                below[lane] += u32::from(value < padded[lane]);
            }
        }
        let (rank, mut found) = ((values.len() as f32 * share) as u32, f32::MIN);
        for (&value, below) in values.iter().zip(below) {
            let value = if below <= rank { value } else { f32::MIN };
            found = if value > found { value } else { found };
        }
        (!values.is_empty()).then_some(found)
    }
}
