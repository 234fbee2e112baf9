//! What the headings and the first rows say about a table's columns.

use super::Error;
use super::rows::{self, Line};

const TIME_NAMES: [&str; 5] = ["time", "t", "timestamp", "elapsed", "elapsed time"];
const COUNTER_NAMES: [&str; 7] = [
    "",
    "#",
    "n",
    "index",
    "sample #",
    "sample_index",
    "sample no",
];

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Column {
    /// With the milliseconds in its unit, if it names one.
    Time(Option<f64>),
    Counter,
    /// With the millivolts in its unit, unless that is no voltage.
    Lead(Option<f64>),
}

pub(super) fn separator(heading: Option<&Line>, row: &Line) -> char {
    let first = heading.unwrap_or(row);
    let mut marks = ['\t', ';', ','].into_iter();
    let mark = marks.find(|&it| first.cells(it).count() > 1);
    let has_spaces = row.text.contains(' ') && !row.text.contains(", ");
    if heading.is_some() || mark != Some(',') {
        return mark.unwrap_or(if has_spaces { ' ' } else { ';' });
    }
    if has_spaces { ' ' } else { ',' }
}

/// `0,25` may be one number or two, which only a heading or a decimal point settles.
pub(super) fn check_commas(rows: &[Line]) -> Result<(), Error> {
    let could_be_one = |row: &Line| {
        let after = row.text.split_once(',').map(|it| it.1);
        !row.text.contains('.') && after.is_none_or(|it| it.bytes().all(|it| it.is_ascii_digit()))
    };
    match rows.iter().find(|it| it.text.contains(',')) {
        Some(row) if rows.iter().all(could_be_one) => Err(row.error(format!(
            "{:.40?} may be one number or two; add a line of headings",
            row.text
        ))),
        _ => Ok(()),
    }
}

/// `units` is a second line of headings, as PhysioNet's exports have.
pub(super) fn named_columns(heading: &Line, units: Option<&Line>, separator: char) -> Vec<Column> {
    let mut units = units.into_iter().flat_map(|it| it.cells(separator));
    let is_alone = heading.cells(separator).count() == 1;
    let columns = heading.cells(separator).enumerate().map(|(index, cell)| {
        let cell = cell.to_lowercase();
        let (name, unit) = match cell.split_once(['[', '(']) {
            Some((name, unit)) => (name.trim(), unit.trim_end_matches([']', ')']).trim()),
            None => cell
                .rsplit_once(['_', '/', ' '])
                .filter(|(_, it)| millis_in(it).or(crate::millivolts_in(it)).is_some())
                .unwrap_or((&cell, "")),
        };
        let unit = units.next().unwrap_or(unit).trim_matches(['(', ')']);
        let is_counter = COUNTER_NAMES.contains(&name) || name == "sample";
        if TIME_NAMES.contains(&name) || millis_in(name).is_some() {
            Column::Time(millis_in(unit).or(millis_in(name)))
        } else if index == 0 && is_counter && !is_alone {
            Column::Counter
        } else {
            Column::Lead(crate::millivolts_in(unit))
        }
    });
    columns.collect()
}

/// With no headings, a first column that only grows is the time, or counts the samples.
pub(super) fn guessed_columns(rows: &[Line], separator: char, has_rate: bool) -> Vec<Column> {
    let count = rows.first().map_or(0, |it| it.cells(separator).count());
    let mut columns = vec![Column::Lead(Some(1.0)); count];
    let first = |row: &Line| row.cells(separator).next().and_then(rows::time);
    let firsts: Vec<_> = rows.iter().map(first).collect();
    if count > 1 && firsts.is_sorted() && firsts.first() < firsts.last() {
        let mut pairs = firsts.array_windows();
        let counts = pairs.all(|[a, b]| a.map(|it| it + 1.0) == *b);
        columns[0] = match counts || has_rate {
            true => Column::Counter,
            false => Column::Time(None),
        };
    }
    columns
}

fn millis_in(unit: &str) -> Option<f64> {
    match unit.to_lowercase().as_str() {
        "s" | "sec" | "secs" | "seconds" => Some(1000.0),
        "ms" | "msec" | "milliseconds" => Some(1.0),
        "us" | "µs" | "μs" | "microseconds" => Some(0.001),
        _ => None,
    }
}
