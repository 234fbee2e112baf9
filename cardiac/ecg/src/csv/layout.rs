//! What the headings and the first rows say about a table's columns.

use super::Error;
use super::rows::{self, Line};

const TIME_NAMES: [&str; 5] = ["time", "t", "timestamp", "elapsed", "elapsed time"];
/// No ECG rises for so many samples from its start.
const LONGEST_RISE: usize = 150;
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
    /// Numbers the rows, or holds words.
    Other,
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
        let below = units.next().map(bare_unit).filter(|it| !it.is_empty());
        let is_bare_unit = unit.is_empty() && name != "v" && crate::millivolts_in(name).is_some();
        let unit = below.unwrap_or(if is_bare_unit { name } else { unit });
        let is_counter = COUNTER_NAMES.contains(&name) || name == "sample";
        if TIME_NAMES.contains(&name) || millis_in(name).is_some() {
            Column::Time(millis_in(unit).or(millis_in(name)))
        } else if index == 0 && millis_in(unit).is_some() {
            Column::Time(millis_in(unit))
        } else if index == 0 && is_counter && !is_alone {
            Column::Other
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
            true => Column::Other,
            false => Column::Time(None),
        };
    }
    columns
}

/// A column of words is no lead, and nor is one that only grows, whatever its heading. Taken for
/// one, that would show a good signal with no beats.
pub(super) fn drop_false_leads(columns: &mut [Column], rows: &[Line], separator: char) {
    let has_others = columns.len() > 1;
    for (index, column) in columns.iter_mut().enumerate() {
        let cells = || rows.iter().filter_map(|it| it.cells(separator).nth(index));
        let numbers = Vec::from_iter(cells().filter_map(rows::time));
        let is_words = numbers.is_empty() && cells().any(|it| rows::value(it).is_none());
        let rises = numbers.array_windows().filter(|[a, b]| a < b).count();
        let grows = rises >= LONGEST_RISE && numbers.is_sorted();
        if matches!(column, Column::Lead(_)) && has_others && (is_words || grows) {
            *column = Column::Other;
        }
    }
}

/// Whether this is a second line of headings, rather than the first below a title.
pub(super) fn has_only_units(line: &Line) -> bool {
    let is_voltage = |it: &str| !it.is_empty() && crate::millivolts_in(it).is_some();
    let is_known = |it: &str| is_voltage(it) || millis_in(it).is_some() || it.contains("mm:ss");
    let cells = || line.text.split(['\t', ';', ',']).map(bare_unit);
    let is_time = |it: &str| TIME_NAMES.contains(&it.to_lowercase().as_str());
    let words = || line.words().map(bare_unit);
    // `V` is also the name of a lead.
    let has_unit = cells().any(|it| it != "V" && is_known(it));
    (has_unit && !cells().any(is_time)) || words().all(|it| it.is_empty() || is_known(it))
}

fn bare_unit(cell: &str) -> &str {
    cell.trim_matches([' ', '"', '\'', '(', ')', '[', ']', '-'])
}

fn millis_in(unit: &str) -> Option<f64> {
    match unit.to_lowercase().as_str() {
        "s" | "sec" | "secs" | "seconds" => Some(1000.0),
        "ms" | "msec" | "milliseconds" => Some(1.0),
        "us" | "µs" | "μs" | "microseconds" => Some(0.001),
        "ns" | "nanoseconds" => Some(1e-6),
        _ => None,
    }
}
