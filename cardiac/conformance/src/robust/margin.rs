//! A robustness value that carries its own verdict.

use std::fmt;
use std::ops::Neg;

/// A float in which the two zeros differ: `+0` is true with no room to spare, and `-0` is false.
///
/// So `min`, `max` and negation give the Boolean verdict together with the value. It is kept as an
/// integer that sorts as the float does.
#[derive(Clone, Copy, Eq, Ord, PartialEq, PartialOrd)]
pub struct Margin(i64);

impl Margin {
    pub const TRUE: Self = Self::new(f64::INFINITY);
    pub const FALSE: Self = Self::new(f64::NEG_INFINITY);
    pub const BARELY_TRUE: Self = Self::new(0.0);
    pub const BARELY_FALSE: Self = Self::new(-0.0);

    /// The sign bit is the verdict.
    pub const fn new(value: f64) -> Self {
        Self(reordered(value.to_bits().cast_signed()))
    }

    pub fn of(holds: bool, size: f64) -> Self {
        Self::new(if holds { size } else { -size })
    }

    pub fn holds(self) -> bool {
        self.0 >= 0
    }

    /// Zero has no sign here.
    pub fn value(self) -> f64 {
        f64::from_bits(reordered(self.0).cast_unsigned()) + 0.0
    }

    pub fn is_finite(self) -> bool {
        self != Self::TRUE && self != Self::FALSE
    }
}

/// Between sign-and-magnitude and two's complement, either way.
const fn reordered(bits: i64) -> i64 {
    bits ^ ((bits >> 63) & i64::MAX)
}

impl Neg for Margin {
    type Output = Self;

    fn neg(self) -> Self {
        Self(!self.0)
    }
}

impl fmt::Debug for Margin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} ({})", self.value(), self.holds())
    }
}
