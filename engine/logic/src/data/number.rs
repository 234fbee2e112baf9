//! Exact numbers: no wrap-around and no binary rounding.

use std::cmp::Ordering;
use std::fmt;
use std::ops::{Add, Mul, Neg, Sub};
use std::sync::Arc;

use num_bigint::BigInt;
use num_integer::Integer;
use num_rational::BigRational;
use num_traits::{One, Signed, ToPrimitive, Zero};

/// A rational of any size.
#[derive(Clone, Eq, Hash, PartialEq)]
pub struct Number(pub(super) Repr);

/// In lowest terms, and `Small` whenever it fits, so that equal numbers are equal as data.
#[derive(Clone, Eq, Hash, PartialEq)]
pub(super) enum Repr {
    Small(i64, u32),
    Big(Arc<BigRational>),
}

impl Number {
    pub(crate) const ZERO: Self = Self(Repr::Small(0, 1));
    pub(crate) const ONE: Self = Self(Repr::Small(1, 1));

    #[inline]
    pub fn is_integer(&self) -> bool {
        match &self.0 {
            Repr::Small(_, denominator) => *denominator == 1,
            Repr::Big(big) => big.is_integer(),
        }
    }

    /// `denominator` is positive.
    #[inline]
    pub(crate) fn ratio(numerator: i128, denominator: i128) -> Self {
        match i64::try_from(numerator) {
            Ok(whole) if denominator == 1 => Self::from(whole),
            _ => Self::reduced(numerator, denominator),
        }
    }

    fn reduced(numerator: i128, denominator: i128) -> Self {
        let (numerator, denominator) = match (i64::try_from(numerator), i64::try_from(denominator))
        {
            // Far quicker in one word. The remainder spares the binary algorithm most of its steps.
            (Ok(above), Ok(below)) => {
                let divisor = (above % below).gcd(&below);
                ((above / divisor).into(), (below / divisor).into())
            }
            _ => {
                let divisor = numerator.gcd(&denominator);
                (numerator / divisor, denominator / divisor)
            }
        };
        match (i64::try_from(numerator), u32::try_from(denominator)) {
            (Ok(numerator), Ok(denominator)) => Self(Repr::Small(numerator, denominator)),
            _ => Self::from_big(BigRational::new_raw(numerator.into(), denominator.into())),
        }
    }

    pub fn to_i64(&self) -> Option<i64> {
        match self.0 {
            Repr::Small(value, 1) => Some(value),
            _ => None,
        }
    }

    /// Its product with `factor`, if that is plainly whole and small.
    #[inline]
    pub(super) fn whole_multiple(&self, factor: i64) -> Option<i64> {
        match self.0 {
            Repr::Small(above, 1) => above.checked_mul(factor),
            Repr::Small(above, below) if factor % i64::from(below) == 0 => {
                above.checked_mul(factor / i64::from(below))
            }
            _ => None,
        }
    }

    pub(crate) fn is_zero(&self) -> bool {
        *self == Self::ZERO
    }

    pub fn is_negative(&self) -> bool {
        *self < Self::ZERO
    }

    pub(crate) fn abs(&self) -> Self {
        if self.is_negative() {
            -self
        } else {
            self.clone()
        }
    }

    #[inline]
    pub(crate) fn floor(&self) -> Self {
        match &self.0 {
            Repr::Small(whole, 1) => Self::from(*whole),
            Repr::Small(above, below) => Self::from(above.div_euclid(i64::from(*below))),
            Repr::Big(big) => Self::from_big(big.floor()),
        }
    }

    #[inline]
    pub(crate) fn ceil(&self) -> Self {
        self.to_i64().map_or_else(|| -&(-self).floor(), Self::from)
    }

    /// To the nearest thousandth.
    pub fn in_thousandths(&self) -> Self {
        &(&(self * &Self::from(1000)) + &Self::ratio(1, 2)).floor() * &Self::ratio(1, 1000)
    }

    pub(crate) fn denominator(&self) -> Self {
        match &self.0 {
            Repr::Small(_, denominator) => Self::from(i64::from(*denominator)),
            Repr::Big(big) => Self::from_big(big.denom().clone().into()),
        }
    }

    pub fn checked_div(&self, divisor: &Self) -> Option<Self> {
        if divisor.is_zero() {
            return None;
        }
        Some(self.combine(
            divisor,
            |a, b, c, d| (a * d * c.signum(), b * c.abs()),
            |a, b| a / b,
        ))
    }

    /// Never negative. Only 0 is a multiple of 0, so `x mod 0` is the size of `x`.
    #[must_use]
    pub fn modulo(&self, modulus: &Self) -> Self {
        if let (Some(whole), Some(modulus @ 1..)) = (self.to_i64(), modulus.to_i64()) {
            return Self::from(whole.rem_euclid(modulus));
        }
        let modulus = modulus.abs();
        match self.checked_div(&modulus) {
            Some(quotient) => self - &(&quotient.floor() * &modulus),
            None => self.abs(),
        }
    }

    pub(crate) fn midpoint(&self, other: &Self) -> Self {
        &(self + other) * &Self(Repr::Small(1, 2))
    }

    pub(super) fn from_big(big: BigRational) -> Self {
        match (big.numer().to_i64(), big.denom().to_u32()) {
            (Some(numerator), Some(denominator)) => Self(Repr::Small(numerator, denominator)),
            _ => Self(Repr::Big(Arc::new(big))),
        }
    }

    fn to_big(&self) -> BigRational {
        match &self.0 {
            Repr::Small(above, below) => BigRational::new_raw((*above).into(), (*below).into()),
            Repr::Big(big) => (**big).clone(),
        }
    }

    #[cold]
    fn cmp_big(&self, other: &Self) -> Ordering {
        self.to_big().cmp(&other.to_big())
    }

    /// `small` gets `a/b` and `c/d`; sums and products of two such parts fit in 128 bits.
    fn combine(
        &self,
        other: &Self,
        small: impl FnOnce(i128, i128, i128, i128) -> (i128, i128),
        big: impl FnOnce(BigRational, BigRational) -> BigRational,
    ) -> Self {
        if let (&Repr::Small(a, b), &Repr::Small(c, d)) = (&self.0, &other.0) {
            let (numerator, denominator) = small(a.into(), b.into(), c.into(), d.into());
            return Self::ratio(numerator, denominator);
        }
        Self::from_big(big(self.to_big(), other.to_big()))
    }
}

impl From<i64> for Number {
    fn from(value: i64) -> Self {
        Self(Repr::Small(value, 1))
    }
}

impl Add for &Number {
    type Output = Number;
    fn add(self, other: Self) -> Number {
        self.combine(other, |a, b, c, d| (a * d + c * b, b * d), |a, b| a + b)
    }
}

impl Sub for &Number {
    type Output = Number;
    fn sub(self, other: Self) -> Number {
        self.combine(other, |a, b, c, d| (a * d - c * b, b * d), |a, b| a - b)
    }
}

impl Mul for &Number {
    type Output = Number;
    fn mul(self, other: Self) -> Number {
        self.combine(other, |a, b, c, d| (a * c, b * d), |a, b| a * b)
    }
}

impl Neg for &Number {
    type Output = Number;
    fn neg(self) -> Number {
        &Number::ZERO - self
    }
}

impl Ord for Number {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        match (&self.0, &other.0) {
            (Repr::Small(a, b), Repr::Small(c, d)) if b == d => a.cmp(c),
            (&Repr::Small(a, b), &Repr::Small(c, d)) => {
                (i128::from(a) * i128::from(d)).cmp(&(i128::from(c) * i128::from(b)))
            }
            _ => self.cmp_big(other),
        }
    }
}

impl PartialOrd for Number {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

/// Exact: in decimal where that ends, else as a fraction.
impl fmt::Display for Number {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(whole) = self.to_i64() {
            return write!(f, "{whole}");
        }
        let big = self.to_big();
        let mut rest = big.denom().clone();
        let mut places = 0;
        for prime in [2_u32, 5] {
            let mut power = 0;
            while (&rest % prime).is_zero() {
                rest /= prime;
                power += 1;
            }
            places = power.max(places);
        }
        if !rest.is_one() || places == 0 {
            return write!(f, "{big}");
        }
        let scaled = big.numer().abs() * BigInt::from(10).pow(places) / big.denom();
        let digits = format!("{scaled:0>width$}", width = places as usize + 1);
        let (whole, fraction) = digits.split_at(digits.len() - places as usize);
        let sign = if big.is_negative() { "-" } else { "" };
        write!(f, "{sign}{whole}.{fraction}")
    }
}

impl fmt::Debug for Number {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
