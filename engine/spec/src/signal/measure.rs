//! One reading: a number or a level, or two of them, in its signal's unit.

use std::fmt;

use interlock_automata::policy::{Level, simplified};
use interlock_logic::Number;

use super::{Channel, Signal, level_of};

/// In lower case.
const NO_READING: [&str; 12] = [
    "", "nan", "-nan", "na", "n/a", "#n/a", "null", "none", "-", "--", "---", "?",
];
/// No living body has this temperature in °C or in °F, so a number shows which of them it is in.
pub(super) const BETWEEN_SCALES: i64 = 60;
const LONGEST_TEXT: usize = 64;

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Amount {
    Number(Number),
    Level(Level),
}

/// The value or the systolic one, and the diastolic one. A reading that is missing has neither.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Measure(pub(super) [Option<Amount>; 2]);

#[derive(Clone, Debug, thiserror::Error)]
pub enum BadReading {
    #[error("{1:?} is not a reading of {0}: write a number, or high, normal or low")]
    Unreadable(String, String),
    #[error("{0} cannot be {1}: a site can declare it as `missing`")]
    Negative(String, String),
    #[error("{name} is measured in {own}, and {given:?} does not convert to that")]
    Unit {
        name: String,
        own: String,
        given: String,
    },
}

impl Measure {
    #[inline]
    pub fn is_missing(&self) -> bool {
        matches!(self.0, [None, None])
    }

    #[inline]
    pub fn number(&self, part: usize) -> Option<&Number> {
        match self.0.get(part)? {
            Some(Amount::Number(number)) => Some(number),
            _ => None,
        }
    }

    #[inline]
    pub(super) fn level(&self, part: usize, band: &[Number; 2]) -> Option<Level> {
        Some(match self.0[part].as_ref()? {
            Amount::Number(number) => level_of(number, band),
            Amount::Level(level) => *level,
        })
    }
}

/// As [`Signal::measure`] reads it.
impl fmt::Display for Measure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0
            .iter()
            .zip(["", "/"])
            .try_for_each(|(amount, before)| match amount {
                Some(Amount::Number(number)) => write!(f, "{before}{number}"),
                Some(Amount::Level(level)) => write!(f, "{before}{}", level.name()),
                None => Ok(()),
            })
    }
}

impl Signal {
    /// Without a `unit`, it is in the signal's own.
    #[inline]
    pub fn measure(
        &self,
        channel: Channel,
        text: &str,
        unit: Option<&str>,
    ) -> Result<Measure, BadReading> {
        let mut measure = Measure::default();
        let slash = self
            .is_paired()
            .then(|| text.bytes().position(|it| it == b'/'))
            .flatten();
        match slash.filter(|_| channel.part.is_none() && !self.is_marker(text)) {
            Some(at) => {
                measure.0 = [
                    self.amount(&text[..at], unit)?,
                    self.amount(&text[at + 1..], unit)?,
                ]
            }
            None => measure.0[channel.part.unwrap_or(0)] = self.amount(text, unit)?,
        }
        Ok(measure)
    }

    /// Whether a column in this unit reads as one that names none.
    pub(super) fn check_unit(&self, unit: &str) -> Result<bool, BadReading> {
        self.in_own_unit(Number::from(0), Some(unit))?;
        Ok(self.is_celsius.is_none() && (self.unit.is_empty() || is_same_unit(unit, &self.unit)))
    }

    #[inline]
    fn is_marker(&self, text: &str) -> bool {
        let is_word = !text.as_bytes().first().is_some_and(u8::is_ascii_digit);
        let is_it = |marker: &str| marker.eq_ignore_ascii_case(text);
        self.missing.iter().any(|it| is_it(it)) || (is_word && NO_READING.into_iter().any(is_it))
    }

    fn amount(&self, text: &str, unit: Option<&str>) -> Result<Option<Amount>, BadReading> {
        let text = text.trim();
        if self.is_marker(text) {
            return Ok(None);
        } else if let Some(level) = Level::named(text) {
            return Ok(Some(Amount::Level(level)));
        }
        let excerpt = || text[..text.floor_char_boundary(LONGEST_TEXT)].to_owned();
        let number = Number::parse_scientific(text)
            .ok()
            .filter(|_| text.len() <= LONGEST_TEXT);
        let number = number.ok_or_else(|| BadReading::Unreadable(self.name.clone(), excerpt()))?;
        let is_it = |marker: &String| Number::parse_scientific(marker).as_ref() == Ok(&number);
        if (number.is_negative() || self.plain_bands.is_none()) && self.missing.iter().any(is_it) {
            Ok(None)
        } else if number.is_negative() && !self.bands.normal[0].is_negative() && self.is_built_in()
        {
            Err(BadReading::Negative(self.name.clone(), excerpt()))
        } else {
            Ok(Some(Amount::Number(self.in_own_unit(number, unit)?)))
        }
    }

    /// A site's own signal, such as a venous pressure, may well be negative.
    fn is_built_in(&self) -> bool {
        matches!(&*self.name, "HR" | "BP" | "TEMP")
    }

    #[inline]
    fn in_own_unit(&self, number: Number, unit: Option<&str>) -> Result<Number, BadReading> {
        let given = match unit {
            Some(given) => given,
            None if self.is_celsius.is_none() => return Ok(number),
            None if number < Number::from(BETWEEN_SCALES) => "°C",
            None => "°F",
        };
        if given == self.unit || self.unit.is_empty() {
            return Ok(number);
        }
        converted(&number, given, &self.unit).ok_or_else(|| BadReading::Unit {
            name: self.name.clone(),
            own: self.unit.clone(),
            given: given[..given.floor_char_boundary(LONGEST_TEXT)].to_owned(),
        })
    }
}

/// What it measures. Its number plus the offset, times the fraction, is in that quantity's usual unit.
fn scale(unit: &str) -> (String, Number, [i64; 2]) {
    let name = simplified(
        &unit
            .replace('%', "percent")
            .replace('℃', "c")
            .replace('℉', "f")
            .replace('º', ""),
    );
    let plain = ["degrees", "degree", "deg"]
        .iter()
        .find_map(|it| name.strip_prefix(it))
        .unwrap_or(&name);
    let (quantity, hundredths, fraction) = match plain {
        "c" | "cel" | "celsius" => ("c", 0, [1, 1]),
        "f" | "fahrenheit" => ("c", -3200, [5, 9]),
        "k" | "kelvin" => ("c", -27315, [1, 1]),
        "kpa" => ("mmhg", 0, [7_500_617, 1_000_000]),
        "bpm" | "min" | "1min" | "min1" | "permin" | "beatsmin" | "beatsminute"
        | "beatsperminute" | "breathsmin" | "rpm" => ("bpm", 0, [1, 1]),
        other => (other, 0, [1, 1]),
    };
    (quantity.to_owned(), Number::scaled(hundredths, 2), fraction)
}

pub(super) fn is_same_unit(one: &str, other: &str) -> bool {
    scale(one) == scale(other)
}

/// `None` if the units measure different things.
pub(super) fn converted(number: &Number, from: &str, to: &str) -> Option<Number> {
    let (from, to) = (scale(from), scale(to));
    if from == to {
        return Some(number.clone());
    }
    let factor =
        Number::from(from.2[0] * to.2[1]).checked_div(&Number::from(from.2[1] * to.2[0]))?;
    (from.0 == to.0).then(|| (&(&(number + &from.1) * &factor) - &to.1).in_thousandths())
}
