//! The usual readings, straight from a row's bytes to a fact. [`Signal::measure`] reads them alike.

use std::sync::Arc;

use interlock_automata::policy::{Level, Levels};
use interlock_logic::{Fact, Number, Time, Value, reading};

use super::instant::{level_text, set_text};
use super::measure::{BETWEEN_SCALES, is_same_unit};
use super::{Bands, Signal};

/// Bands are compared in millionths.
const FACTORS: [i64; 7] = [1_000_000, 100_000, 10_000, 1000, 100, 10, 1];

/// A number with its level, or a level alone.
#[derive(Clone, Copy)]
pub(crate) struct Plain {
    digits: i64,
    /// `None` for a level alone.
    places: Option<u8>,
    level: Level,
}

/// What a column says of its unit.
#[derive(Clone, Copy, Eq, PartialEq)]
pub(crate) enum Scale {
    Unnamed,
    Own,
    /// For a signal in °C.
    Fahrenheit,
}

impl Bands {
    /// `None` if a limit has more places than that.
    pub(super) fn in_millionths(&self) -> Option<[[i64; 2]; 2]> {
        let exact = |limit: &Number| {
            Time::from_millis(limit)
                .filter(|it| it.millis() == *limit)
                .map(Time::nanos)
        };
        let band = |[least, greatest]: &[Number; 2]| Some([exact(least)?, exact(greatest)?]);
        Some([
            band(&self.normal)?,
            band(self.diastolic.as_ref().unwrap_or(&self.normal))?,
        ])
    }
}

impl Signal {
    /// `None` if [`Self::scan`] cannot convert it.
    pub(crate) fn scale(&self, unit: Option<&str>) -> Option<Scale> {
        match unit {
            None => Some(Scale::Unnamed),
            Some(unit) if is_same_unit(unit, &self.unit) => Some(Scale::Own),
            Some(unit) => (self.is_celsius == Some(true) && is_same_unit(unit, "°F"))
                .then_some(Scale::Fahrenheit),
        }
    }

    pub(crate) fn has_bands_by_patient(&self) -> bool {
        !self.by_patient.is_empty()
    }

    /// Takes a value, or a diastolic one, from the start of `bytes`. `None` leaves them as they are.
    #[inline(always)]
    pub(crate) fn scan(&self, part: usize, scale: Scale, bytes: &mut &[u8]) -> Option<Plain> {
        let [least, greatest] = self.plain_bands.as_ref()?[part & 1];
        let Some((mut digits @ 0.., mut places, length)) = Number::scan(bytes) else {
            return scan_level(bytes);
        };
        let mut value = digits.checked_mul(*FACTORS.get(places as usize)?)?;
        let is_fahrenheit = match (scale, self.is_celsius) {
            (Scale::Unnamed, Some(true)) => value >= BETWEEN_SCALES * FACTORS[0],
            (Scale::Unnamed, Some(false)) => return None,
            _ => scale == Scale::Fahrenheit,
        };
        if is_fahrenheit {
            // To the nearest thousandth.
            (digits, places) = (
                (value - 32 * FACTORS[0]).checked_add(900)?.div_euclid(1800),
                3,
            );
            value = digits * FACTORS[3];
        }
        let level = [Level::Low, Level::Normal, Level::High]
            [usize::from(value >= least) + usize::from(value > greatest)];
        *bytes = &bytes[length..];
        Some(Plain {
            digits,
            places: Some(places as u8),
            level,
        })
    }

    /// Writes over a fact. Its patient's bands must be the usual ones.
    #[inline(always)]
    pub(crate) fn write_plain(
        &self,
        first: Plain,
        second: Option<Plain>,
        patient: Option<&Arc<str>>,
        fact: &mut Fact,
    ) {
        let number = |it: Plain| Some(Value::Number(Number::scaled(it.digits, it.places?.into())));
        let length = 1 + match patient {
            Some(_) => reading::PATIENT,
            None if second.is_some_and(|it| it.places.is_some()) => reading::DIASTOLIC,
            None => reading::VALUE,
        };
        if fact.values.len() != length {
            fact.values.resize(length, None);
        }
        fact.event = self.event;
        if let [level, value, rest @ ..] = &mut fact.values[..] {
            set_text(
                level,
                level_text(Levels(first.level, second.map(|it| it.level))),
            );
            *value = number(first);
            if let [diastolic, rest @ ..] = rest {
                *diastolic = second.and_then(number);
                rest.iter_mut()
                    .zip(patient)
                    .for_each(|(value, patient)| set_text(value, patient));
            }
        }
    }
}

fn scan_level(bytes: &mut &[u8]) -> Option<Plain> {
    let (level, rest) = match *bytes {
        [b'l', b'o', b'w', rest @ ..] => (Level::Low, rest),
        [b'n', b'o', b'r', b'm', b'a', b'l', rest @ ..] => (Level::Normal, rest),
        [b'h', b'i', b'g', b'h', rest @ ..] => (Level::High, rest),
        _ => return None,
    };
    *bytes = rest;
    Some(Plain {
        digits: 0,
        places: None,
        level,
    })
}
