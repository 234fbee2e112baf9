//! How far apart two exact numbers are, as a float.

use std::cmp::Ordering;

use num_traits::ToPrimitive;

use super::number::{Number, Repr};

impl Number {
    /// Their exact order, and the size of their difference. Only the difference is rounded, so
    /// 1.44 and 1 are 0.44 apart.
    #[inline]
    pub(crate) fn gap(&self, other: &Self) -> (Ordering, f64) {
        if let (Repr::Small(a, b), Repr::Small(c, d)) = (&self.0, &other.0)
            && let Some(left) = a.checked_mul(i64::from(*d))
            && let Some(right) = c.checked_mul(i64::from(*b))
        {
            let below = u64::from(*b) * u64::from(*d);
            return (left.cmp(&right), left.abs_diff(right) as f64 / below as f64);
        }
        self.wide_gap(other).unwrap_or_else(|| {
            let size = match (self - other).abs().0 {
                Repr::Small(above, below) => above as f64 / f64::from(below),
                Repr::Big(big) => big.to_f64().unwrap_or(f64::MAX).min(f64::MAX),
            };
            (self.cmp(other), size)
        })
    }

    /// A float printed in full has 17 digits, which is no reason to allocate.
    fn wide_gap(&self, other: &Self) -> Option<(Ordering, f64)> {
        let parts = |number: &Self| match &number.0 {
            Repr::Small(above, below) => Some((i128::from(*above), i128::from(*below))),
            Repr::Big(big) => big.numer().to_i128().zip(big.denom().to_i128()),
        };
        let ((a, b), (c, d)) = (parts(self)?, parts(other)?);
        let (left, right) = (a.checked_mul(d)?, c.checked_mul(b)?);
        let size = left.abs_diff(right) as f64 / b.checked_mul(d)? as f64;
        Some((left.cmp(&right), size))
    }
}
