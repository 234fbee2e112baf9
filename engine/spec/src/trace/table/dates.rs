//! Dates as people and spreadsheets write them. One that can be read in two ways is refused.

use std::str::FromStr;

use interlock_automata::SECOND;
use interlock_logic::Time;
use jiff::civil::Date;
use jiff::tz::{Offset, TimeZone};
use jiff::{SignedDuration, Timestamp};
use smallvec::SmallVec;

use super::Dialect;
use crate::Diagnostic;

const MONTHS: [&str; 12] = [
    "jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec",
];
const WEEKDAYS: [&str; 7] = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"];
const HOUR: i64 = 3600 * SECOND;

#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum DayOrder {
    DayFirst,
    MonthFirst,
}

impl FromStr for DayOrder {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match text {
            "dmy" => Ok(Self::DayFirst),
            "mdy" => Ok(Self::MonthFirst),
            _ => Err("write dmy or mdy"),
        }
    }
}

/// The nanoseconds of the `hh:mm:ss.f pm` with which `text` begins, and what follows that.
/// Hours may pass 24, as those since an admission do.
pub(super) fn time_of_day(text: &str, starts_with_minutes: bool) -> Option<(i64, &str)> {
    let end = text
        .find(|it: char| !it.is_ascii_digit() && it != ':')
        .unwrap_or(text.len());
    let (mut rest, mut fraction) = (&text[end..], None);
    if let Some(after) = rest
        .strip_prefix(['.', ','])
        .filter(|it| it.starts_with(|it: char| it.is_ascii_digit()))
    {
        let (digits, after) = after.split_at(
            after
                .find(|it: char| !it.is_ascii_digit())
                .unwrap_or(after.len()),
        );
        let digits = &digits[..digits.len().min(9)];
        (rest, fraction) = (
            after,
            Some(digits.parse::<i64>().ok()? * 10_i64.pow(9 - digits.len() as u32)),
        );
    }
    let parts = text[..end]
        .split(':')
        .enumerate()
        .map(|(place, it)| it.parse::<u32>().ok().filter(|it| place == 0 || *it < 60));
    let (mut hours, seconds) = match parts.collect::<Option<SmallVec<[_; 3]>>>()?[..] {
        [minutes, seconds] if starts_with_minutes || fraction.is_some() => {
            (0, i64::from(minutes) * 60 + i64::from(seconds))
        }
        [hours, minutes] => (hours, i64::from(minutes * 60)),
        [hours, minutes, seconds] => (hours, i64::from(minutes * 60 + seconds)),
        _ => return None,
    };
    rest = rest.trim_start();
    for (word, added) in [("am", 0), ("pm", 12), ("a.m.", 0), ("p.m.", 12)] {
        if rest
            .get(..word.len())
            .is_some_and(|it| it.eq_ignore_ascii_case(word))
        {
            (1..=12).contains(&hours).then_some(())?;
            (hours, rest) = (hours % 12 + added, rest[word.len()..].trim_start());
        }
    }
    let nanos = (i64::from(hours) * 3600 + seconds).checked_mul(SECOND)?;
    Some((nanos.checked_add(fraction.unwrap_or(0))?, rest))
}

/// `None` if it is no date. A date that shows the order of days and months settles it for the rest.
pub(super) fn read(text: &str, dialect: &mut Dialect) -> Result<Option<Time>, Diagnostic> {
    match rfc_3339(text) {
        Some(time) => Ok(Some(time)),
        None => Ok(spelt(text, dialect)?.and_then(time_of)),
    }
}

/// An error costs more than a look at the text's end.
fn rfc_3339(text: &str) -> Option<Time> {
    let has_zone = text
        .as_bytes()
        .get(16..)?
        .iter()
        .rev()
        .any(|it| matches!(it, b'Z' | b'z' | b'+' | b'-'));
    time_of(has_zone.then(|| text.parse().ok())??)
}

fn time_of(stamp: Timestamp) -> Option<Time> {
    stamp.as_nanosecond().try_into().ok().map(Time::from_nanos)
}

fn spelt(text: &str, dialect: &mut Dialect) -> Result<Option<Timestamp>, Diagnostic> {
    let hours = text.find(':').map(|it| {
        text[..it]
            .trim_end_matches(|it: char| it.is_ascii_digit())
            .len()
    });
    let before = text[..hours.unwrap_or(text.len())].trim_end_matches(['T', 't', ' ', ',']);
    let of_day = hours.map_or(Some((0, "")), |it| time_of_day(&text[it..], false));
    let Some((nanos, after)) = of_day.filter(|it| it.0 <= 24 * HOUR) else {
        return Ok(None);
    };
    let (day, zone) = if before.is_empty() {
        (after, "")
    } else {
        (before, after)
    };
    let local = date(day, &mut dialect.days)?.and_then(|it| {
        it.at(0, 0, 0, 0)
            .checked_add(SignedDuration::from_nanos(nanos))
            .ok()
    });
    let zone = if zone.is_empty() {
        Some(dialect.zone.clone().unwrap_or(TimeZone::UTC))
    } else {
        offset(zone)
    };
    let Some((local, zone)) = local.zip(zone) else {
        return Ok(None);
    };
    let candidates = zone.to_ambiguous_timestamp(local);
    if candidates.is_ambiguous() {
        let mistake = Diagnostic::new(format!(
            "{text:?} comes twice, or not at all, since the clocks change then"
        ));
        return Err(mistake.hint("write the offset, as in 2026-10-25T02:30:00+01:00"));
    }
    Ok(candidates.unambiguous().ok())
}

fn offset(text: &str) -> Option<TimeZone> {
    let text = text.to_ascii_uppercase();
    let text = ["UTC", "GMT", "Z"]
        .iter()
        .find_map(|it| text.strip_prefix(it))
        .unwrap_or(&text);
    let Some(digits) = text.strip_prefix(['+', '-']) else {
        return text.is_empty().then_some(TimeZone::UTC);
    };
    let (hours, minutes) = digits
        .split_once(':')
        .or_else(|| digits.split_at_checked(2).filter(|it| !it.1.is_empty()))
        .unwrap_or((digits, "0"));
    let seconds =
        i32::from(hours.parse::<u8>().ok()?) * 3600 + i32::from(minutes.parse::<u8>().ok()?) * 60;
    Offset::from_seconds(if text.starts_with('-') {
        -seconds
    } else {
        seconds
    })
    .ok()
    .map(TimeZone::fixed)
}

fn date(text: &str, order: &mut Option<DayOrder>) -> Result<Option<Date>, Diagnostic> {
    let place_in = |names: &[&str], word: &str| {
        names.iter().position(|it| {
            word.get(..3)
                .is_some_and(|start| start.eq_ignore_ascii_case(it))
        })
    };
    let words = text
        .split(|it: char| !it.is_alphanumeric())
        .filter(|it| !it.is_empty() && place_in(&WEEKDAYS, it).is_none());
    let [first, second, third] = words.collect::<SmallVec<[_; 3]>>()[..] else {
        return Ok(None);
    };
    let number = |word: &str| word.parse::<i16>().ok();
    let named = |word: &str| place_in(&MONTHS, word).map(|it| it as i16 + 1);
    let (year, month, day) = match (number(first), number(second)) {
        (Some(_), month) if first.len() == 4 => (first, month.or(named(second)), number(third)),
        (None, day) => (third, named(first), day),
        (day, None) => (third, named(second), day),
        (Some(one), Some(other)) => {
            let shown = match (one > 12 || text.contains('.'), other > 12) {
                (true, _) => Some(DayOrder::DayFirst),
                (_, true) => Some(DayOrder::MonthFirst),
                _ => None,
            };
            *order = order.or(shown);
            match order {
                Some(DayOrder::MonthFirst) => (third, Some(one), Some(other)),
                None if one != other => {
                    let hint = "name the order in the heading, as in `Time (dd/mm/yyyy)`, or give --dates dmy or mdy";
                    return Err(Diagnostic::new(format!(
                        "{text:?} may begin with the day or with the month"
                    ))
                    .hint(hint));
                }
                _ => (third, Some(other), Some(one)),
            }
        }
    };
    let year = number(year)
        .filter(|_| matches!(year.len(), 2 | 4))
        .map(|it| if it < 100 { it + 2000 } else { it });
    let small = |it: Option<i16>| i8::try_from(it?).ok();
    Ok(year
        .zip(small(month))
        .zip(small(day))
        .and_then(|((year, month), day)| Date::new(year, month, day).ok()))
}
