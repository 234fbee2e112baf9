//! A table's times: numbers in a unit, hours and minutes, or dates.

use interlock_automata::policy::simplified;
use interlock_automata::{MILLISECOND, SECOND};
use interlock_logic::{Number, Time};

use super::Dialect;
use super::cells::with_points;
use super::dates::{self, DayOrder};
use super::quick::take_cell;
use crate::signal::split_unit;
use crate::{Diagnostic, node};

/// Simplified. The earlier one wins where a table has several.
#[rustfmt::skip]
const HEADINGS: [&str; 20] = [
    "time", "timestamp", "datetime", "dateandtime", "charttime", "recordedat", "measuredat", "elapsedtime",
    "elapsed", "unixtime", "epoch", "zeitstempel", "uhrzeit", "zeit", "heure", "hora", "ts", "t", "date", "datum",
];
const STAMPS: [&str; 5] = ["timestamp", "unixtime", "epoch", "zeitstempel", "ts"];
const DATES: [&str; 3] = ["date", "datum", "fecha"];
#[rustfmt::skip]
const UNITS: [(&[&str], i64); 7] = [
    (&["ns", "nanoseconds"], 1),
    (&["us", "µs", "μs", "microseconds"], 1000),
    (&["ms", "msec", "millis", "milliseconds"], MILLISECOND),
    (&["s", "sec", "secs", "second", "seconds"], SECOND),
    (&["min", "mins", "minute", "minutes"], 60 * SECOND),
    (&["h", "hours", "hour"], 3600 * SECOND),
    (&["d", "days"], 86_400 * SECOND),
];
/// Since 1970, each unit reaches the years from 1973 on with numbers of another size.
const MAGNITUDES: [(i64, i64); 4] = [
    (100_000_000_000_000_000, 1),
    (100_000_000_000_000, 1000),
    (100_000_000_000, MILLISECOND),
    (100_000_000, SECOND),
];

pub(super) struct Clock {
    pub(super) column: usize,
    /// One that has the date, where `column` has only the time of day.
    pub(super) date_column: Option<usize>,
    unit: Unit,
    starts_with_minutes: bool,
    dialect: Dialect,
    last: Option<LastDate>,
}

/// The next row's often differs only in its seconds.
struct LastDate {
    text: String,
    time: Time,
    seconds_at: usize,
}

impl LastDate {
    fn new(text: &str, time: Time) -> Option<Self> {
        let seconds_at = text.find(':')? + 4;
        (text.as_bytes().get(seconds_at - 1) == Some(&b':')).then(|| Self {
            text: text.to_owned(),
            time,
            seconds_at,
        })
    }

    #[inline]
    fn read(&self, text: &str) -> Option<Time> {
        let ((before, rest), (own_before, own_rest)) = (
            text.split_at_checked(self.seconds_at)?,
            self.text.split_at(self.seconds_at),
        );
        let seconds = |rest: &str| match rest.as_bytes() {
            [tens @ b'0'..=b'5', ones @ b'0'..=b'9', ..] => {
                Some(i64::from((tens - b'0') * 10 + (ones - b'0')))
            }
            _ => None,
        };
        let later = seconds(rest)? - seconds(own_rest)?;
        (before == own_before && rest[2..] == own_rest[2..]).then_some(())?;
        self.time
            .nanos()
            .checked_add(later * SECOND)
            .map(Time::from_nanos)
    }
}

#[derive(Clone, Copy)]
enum Unit {
    Nanos(i64),
    ByMagnitude,
    Unknown,
}

fn unit_named(name: &str) -> Option<i64> {
    let name = simplified(name);
    UNITS
        .iter()
        .find(|it| it.0.contains(&&*name))
        .map(|it| it.1)
}

/// Its place in [`HEADINGS`], and what follows its name.
fn time_heading(heading: &str) -> Option<(usize, &str)> {
    let rank = |name: &str| HEADINGS.iter().position(|it| *it == simplified(name));
    let (name, unit) = split_unit(heading);
    let is_described = heading.ends_with([']', ')'])
        || unit_named(unit).is_some()
        || unit.eq_ignore_ascii_case("utc");
    let by_unit = || {
        (heading.len() > 3 && unit_named(heading).is_some()).then_some((HEADINGS.len(), heading))
    };
    (rank(name).filter(|_| is_described).map(|it| (it, unit)))
        .or_else(|| Some((rank(heading)?, "")))
        .or_else(by_unit)
}

impl Clock {
    /// `None` if no heading is that of a time.
    pub(super) fn find(headings: &[&str], dialect: &Dialect) -> Option<Result<Self, Diagnostic>> {
        let all = headings
            .iter()
            .enumerate()
            .filter_map(|(column, it)| Some((time_heading(it)?, column)));
        let ((rank, unit), column) = all.clone().min_by_key(|it| (it.0.0, !it.0.1.is_empty()))?;
        if all.filter(|it| it.0 == (rank, unit)).count() > 1 {
            let mistake = Diagnostic::new(format!(
                "two columns are called `{}`",
                headings[column].to_lowercase()
            ));
            return Some(Err(mistake.hint("keep one of them")));
        }
        let is_date = |it: &&str| {
            DATES.contains(&&*simplified(split_unit(it).0)) || DATES.contains(&&*simplified(it))
        };
        let mut clock = Self {
            column,
            date_column: headings.iter().position(is_date).filter(|it| *it != column),
            unit: match HEADINGS.get(rank) {
                Some(&"time") => Unit::Nanos(MILLISECOND),
                Some(name) if STAMPS.contains(name) => Unit::ByMagnitude,
                _ => Unit::Unknown,
            },
            starts_with_minutes: false,
            dialect: dialect.clone(),
            last: None,
        };
        if !unit.is_empty() {
            clock.unit = Unit::Unknown;
            clock.describe(unit);
        }
        clock
            .date_column
            .into_iter()
            .for_each(|it| _ = clock.describe(split_unit(headings[it]).1));
        clock.unit = dialect.time_unit.map_or(clock.unit, Unit::Nanos);
        Some(Ok(clock))
    }

    /// Takes a unit, or a pattern such as `dd/mm/yyyy`. False if it is neither.
    pub(super) fn describe(&mut self, text: &str) -> bool {
        let pattern = simplified(text);
        if let Some(unit) = unit_named(text) {
            self.unit = Unit::Nanos(self.dialect.time_unit.unwrap_or(unit));
        } else if pattern == "utc" {
            self.dialect.zone = None;
        } else if ["hhmm", "mmss", "mss", "ddmm", "mmdd", "yyyy"]
            .iter()
            .any(|it| pattern.contains(it))
        {
            self.starts_with_minutes = pattern.starts_with("mmss") || pattern.starts_with("mss");
            let orders = [
                ("ddmmyy", DayOrder::DayFirst),
                ("mmddyy", DayOrder::MonthFirst),
            ];
            self.dialect.days = self.dialect.days.or(orders
                .iter()
                .find(|it| pattern.contains(it.0))
                .map(|it| it.1));
        } else {
            return false;
        }
        true
    }

    /// Of a plain number in the column, if all have the same.
    pub(super) fn nanos_per_unit(&self) -> Option<i64> {
        match self.unit {
            Unit::Nanos(nanos) => Some(nanos),
            Unit::ByMagnitude | Unit::Unknown => None,
        }
    }

    /// Takes the cell with which `rest` begins.
    #[inline(always)]
    pub(super) fn scan(&mut self, rest: &mut &[u8], separator: u8) -> Option<Time> {
        if let Some((digits, places, length)) = Number::scan(rest)
            && rest.get(length) == Some(&separator)
        {
            let unit = match self.unit {
                Unit::Nanos(unit) => unit,
                Unit::ByMagnitude if places == 0 => MAGNITUDES.iter().find(|it| digits >= it.0)?.1,
                _ => return self.scan_spelt(rest, separator),
            };
            *rest = &rest[length..];
            return scaled(digits, places, unit);
        }
        self.scan_spelt(rest, separator)
    }

    #[inline(never)]
    fn scan_spelt(&mut self, rest: &mut &[u8], separator: u8) -> Option<Time> {
        let cell = str::from_utf8(take_cell(rest, separator))
            .ok()
            .filter(|_| self.date_column.is_none())?;
        self.read_spelt(cell, None, separator).ok()
    }

    #[inline]
    pub(super) fn read(&mut self, cells: &[&str], separator: u8) -> Result<Time, Diagnostic> {
        let cell = cells[self.column];
        if let (Unit::Nanos(unit), Some((digits, places, length))) =
            (self.unit, Number::scan(cell.as_bytes()))
            && let Some(time) = scaled(digits, places, unit).filter(|_| length == cell.len())
        {
            return Ok(time);
        }
        let date = self
            .date_column
            .map(|it| cells[it])
            .filter(|it| !it.is_empty());
        self.read_spelt(cell, date, separator)
    }

    fn read_spelt(
        &mut self,
        cell: &str,
        date: Option<&str>,
        separator: u8,
    ) -> Result<Time, Diagnostic> {
        if let Some(time) = self.last.as_ref().and_then(|it| it.read(cell)) {
            return Ok(time);
        }
        let cell = cell.trim_matches(['\'', '[', ']', ' ']);
        let refuse = || {
            let hint = "write a number, hh:mm:ss, or a date such as 2026-03-01T09:30:00Z, within 292 years of 1970";
            Diagnostic::new(format!("{cell:?} is not a time")).hint(hint)
        };
        if !cell.contains(':') {
            if let Ok(number) = Number::parse_scientific(&with_points(cell, separator)?) {
                let millis = &(&number * &Number::from(self.unit_of(&number, cell)?))
                    * &Number::scaled(1, 6);
                return Time::from_millis(&millis).ok_or_else(refuse);
            } else if let Some(millis) = node::duration(cell) {
                return Time::from_millis(&millis).ok_or_else(refuse);
            }
        }
        let of_day =
            dates::time_of_day(cell, self.starts_with_minutes).filter(|it| it.1.is_empty());
        let joined = date
            .filter(|_| of_day.is_some())
            .map(|date| format!("{date} {cell}"));
        let text = joined.as_deref().unwrap_or(cell);
        if let Some((nanos, _)) = of_day.filter(|_| joined.is_none()) {
            return Ok(Time::from_nanos(nanos));
        }
        let time = dates::read(text, &mut self.dialect)?.ok_or_else(refuse)?;
        self.last = LastDate::new(text, time);
        Ok(time)
    }

    fn unit_of(&self, number: &Number, cell: &str) -> Result<i64, Diagnostic> {
        let unit = match self.unit {
            Unit::Nanos(unit) => Some(unit),
            Unit::ByMagnitude => MAGNITUDES
                .iter()
                .find(|it| *number >= Number::from(it.0))
                .map(|it| it.1),
            Unit::Unknown => None,
        };
        unit.ok_or_else(|| {
            let hint = "name it in the heading, as in `Time [s]`, or give --time-unit";
            Diagnostic::new(format!("the time {cell} has no unit")).hint(hint)
        })
    }
}

/// From what [`Number::scan`] gives, if that is a whole number of nanoseconds.
#[inline]
pub(super) fn scaled(digits: i64, places: u32, unit: i64) -> Option<Time> {
    let factor = match places {
        0 => unit,
        _ => Some(10_i64.pow(places))
            .filter(|it| unit % it == 0)
            .map(|it| unit / it)?,
    };
    digits.checked_mul(factor).map(Time::from_nanos)
}
