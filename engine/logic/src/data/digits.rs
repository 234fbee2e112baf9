//! Reads numbers from text.

use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::Zero;

use super::number::Repr;
use super::{Number, ValueError};

/// Keeps arithmetic on a peer's numbers cheap.
pub(super) const MAX_DIGITS: usize = 1000;

const SHORT_DIGITS: usize = 18;

impl Number {
    /// Reads XML Schema's `decimal`: a sign, digits and a point, but no exponent.
    pub fn parse_decimal(text: &str) -> Result<Self, ValueError> {
        Self::parse_within(text, MAX_DIGITS)
    }

    /// The plain decimal with which `bytes` begin, if it fits a machine word: its digits as a
    /// whole number, how many of them follow the point, and its length.
    #[inline(always)]
    pub fn scan(bytes: &[u8]) -> Option<(i64, u32, usize)> {
        let add_digits = |mut value: i64, mut at: usize| {
            while let Some(digit @ 0..=9) = bytes.get(at).map(|it| it.wrapping_sub(b'0')) {
                (value, at) = (value.wrapping_mul(10).wrapping_add(digit.into()), at + 1);
            }
            (value, at)
        };
        let start = usize::from(bytes.first() == Some(&b'-'));
        let (whole, point) = add_digits(0, start);
        let (digits, end) = match bytes.get(point) {
            Some(b'.') => add_digits(whole, point + 1),
            _ => (whole, point),
        };
        (start < point && end <= SHORT_DIGITS).then(|| {
            let places = (end - point).saturating_sub(1) as u32;
            (if start == 0 { digits } else { -digits }, places, end)
        })
    }

    /// From what [`Self::scan`] gives.
    #[inline]
    pub fn scaled(digits: i64, places: u32) -> Self {
        match places {
            0 => Self::from(digits),
            // Most readings have one place, and division by a constant is quick.
            1 => match (digits % 2 == 0, digits % 5 == 0) {
                (true, true) => Self::from(digits / 10),
                (true, false) => Self(Repr::Small(digits / 2, 5)),
                (false, true) => Self(Repr::Small(digits / 5, 2)),
                (false, false) => Self(Repr::Small(digits, 10)),
            },
            _ => Self::ratio(digits.into(), 10_i64.pow(places).into()),
        }
    }

    #[inline]
    fn parse_short(text: &str) -> Option<Self> {
        let (digits, places, length) = Self::scan(text.as_bytes())?;
        (length == text.len()).then(|| Self::scaled(digits, places))
    }

    pub(super) fn parse_within(text: &str, most_digits: usize) -> Result<Self, ValueError> {
        if let Some(short) = Self::parse_short(text).filter(|_| text.len() <= most_digits) {
            return Ok(short);
        }
        let unsigned = text.strip_prefix(['+', '-']).unwrap_or(text);
        let (whole, fraction) = unsigned.split_once('.').unwrap_or((unsigned, ""));
        let digits = || whole.bytes().chain(fraction.bytes());
        let count = whole.len() + fraction.len();
        if count == 0 || !digits().all(|byte| byte.is_ascii_digit()) {
            return Err(ValueError::NotDecimal);
        }
        if count > most_digits {
            return Err(ValueError::TooManyDigits(most_digits));
        }
        let places = fraction.len() as u32;
        let magnitude = if count <= SHORT_DIGITS {
            let value = digits().fold(0, |sum, byte| sum * 10 + i128::from(byte - b'0'));
            Self::ratio(value, 10_i128.pow(places))
        } else {
            let value = BigInt::parse_bytes(&digits().collect::<Vec<_>>(), 10);
            let value = value.ok_or(ValueError::NotDecimal)?;
            Self::from_big(shifted(value, places))
        };
        Ok(if text.starts_with('-') {
            -&magnitude
        } else {
            magnitude
        })
    }

    /// Reads a decimal with an optional exponent, as JSON and spreadsheets write numbers.
    #[inline]
    pub fn parse_scientific(text: &str) -> Result<Self, ValueError> {
        Self::parse_short(text).map_or_else(|| Self::parse_with_exponent(text), Ok)
    }

    fn parse_with_exponent(text: &str) -> Result<Self, ValueError> {
        let Some((mantissa, exponent)) = text.split_once(['e', 'E']) else {
            return Self::parse_decimal(text);
        };
        let mantissa = Self::parse_decimal(mantissa)?;
        let exponent: i32 = exponent.parse().map_err(|_| ValueError::NotDecimal)?;
        if exponent.unsigned_abs() as usize > MAX_DIGITS {
            return Err(ValueError::TooManyDigits(MAX_DIGITS));
        }
        let scale = BigRational::from(BigInt::from(10)).pow(exponent);
        Ok(&mantissa * &Self::from_big(scale))
    }
}

/// `value / 10^places` in lowest terms. A general gcd would take seconds on a message of long numbers.
fn shifted(mut value: BigInt, places: u32) -> BigRational {
    let twos = value
        .trailing_zeros()
        .map_or(places, |zeros| zeros.min(places.into()) as u32);
    value >>= twos;
    let mut fives = places;
    for step in [13, 1] {
        let power = 5_u32.pow(step);
        while fives >= step && (&value % power).is_zero() {
            value /= power;
            fives -= step;
        }
    }
    BigRational::new_raw(value, BigInt::from(5).pow(fives) << (places - twos))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn long_decimals_are_in_lowest_terms() {
        for (twos, fives, rest) in [(0, 0, 0), (0, 0, 7), (70, 3, 1), (2, 41, 3), (30, 30, 1)] {
            let value: BigInt = (BigInt::from(5).pow(fives) << twos) * rest;
            for places in [0, 1, 13, 29, 80] {
                let expected = BigRational::new(value.clone(), BigInt::from(10).pow(places));
                assert_eq!(
                    shifted(value.clone(), places).into_raw(),
                    expected.into_raw()
                );
            }
        }
    }
}
