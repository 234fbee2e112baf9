//! Finds a table's headings, and gives each row with its time. It knows nothing of specs.

use interlock_automata::policy::{Level, simplified};

use super::Dialect;
use super::cells::{Cells, Row};
use super::clock::Clock;
use super::ids::Ids;
use crate::signal::split_unit;
use crate::trace::TraceError;
use crate::trace::lines::Lines;
use crate::{Diagnostic, Diagnostics, Source};

const SEPARATORS: [u8; 4] = [b',', b';', b'\t', b'|'];
const MOST_TITLE_ROWS: usize = 50;
/// Simplified, with the earlier one winning.
#[rustfmt::skip]
const NAMES: [&str; 14] = [
    "parameter", "signal", "vitalsign", "vital", "variable", "sign", "event", "metric", "measurement", "measure",
    "label", "type", "item", "name",
];
const VALUES: [&str; 6] = ["value", "valuenum", "reading", "result", "level", "val"];
const UNITS: [&str; 4] = ["unit", "units", "uom", "valueuom"];
#[rustfmt::skip]
const PATIENTS: [&str; 14] = [
    "patient", "patientid", "patientname", "patientno", "subject", "subjectid", "mrn", "pid", "recordid",
    "stayid", "caseid", "participant", "bed", "bedid",
];

pub(super) struct Rows {
    /// The line of the headings.
    source: Source,
    pub(super) headings: Vec<String>,
    pub(super) clock: Clock,
    pub(super) patient: Option<usize>,
    pub(super) ids: Option<Ids>,
    pub(super) long: Option<Long>,
    cells: Cells,
}

/// The columns of a table that has one reading in each row.
#[derive(Clone, Copy)]
pub(super) struct Long {
    pub(super) name: usize,
    pub(super) value: usize,
    pub(super) unit: Option<usize>,
}

impl Rows {
    /// Begins with the present line, and ends on the headings or on the row of units below them.
    pub(super) fn open(lines: &mut Lines<'_>, dialect: &Dialect) -> Result<Self, TraceError> {
        let hint = "a trace is JSON Lines, or a table whose headings name a `time` column";
        let mistake = Diagnostic::new("this is not the start of a trace").at(0..lines.text().len());
        let refusal = Diagnostics::new(&lines.source(), vec![mistake.hint(hint)]);
        for _ in 0..=MOST_TITLE_ROWS {
            let found = SEPARATORS
                .iter()
                .filter_map(|it| Self::under(lines.source(), *it, dialect));
            if let Some(rows) =
                found.min_by_key(|it| it.as_ref().map_or(0, |it| usize::MAX - it.headings.len()))
            {
                let mut rows = rows.map_err(|it| lines.explain(it))?;
                rows.take_units(lines)?;
                return Ok(rows);
            } else if !lines.advance(false)? {
                break;
            }
        }
        Err(refusal.into())
    }

    /// `None` for a title.
    fn under(source: Source, separator: u8, dialect: &Dialect) -> Option<Result<Self, Diagnostic>> {
        let (mut splitter, mut cells) = (Cells::new(separator), Row::new());
        splitter.split(
            source.text().trim_start_matches(['#', ' ']),
            false,
            &mut cells,
        );
        let headings = Vec::from_iter(
            cells
                .into_iter()
                .map(|it| it.trim_matches(['\'', '"']).to_owned()),
        );
        // As in `Date;2026-03-01`.
        let is_value = |it: &String| {
            it.starts_with(|it: char| it.is_ascii_digit()) && !it.contains(char::is_alphabetic)
        };
        let is_whole = |it: &String| !it.contains(['\t', ';']);
        (!headings.iter().any(is_value) && headings.iter().all(is_whole)).then_some(())?;
        let clock = Clock::find(
            &Vec::from_iter(headings.iter().map(String::as_str)),
            dialect,
        )?;
        let names = Vec::from_iter(headings.iter().map(|it| simplified(it)));
        let find = |known: &[&str]| {
            known
                .iter()
                .find_map(|known| names.iter().position(|it| it == known))
        };
        let long = find(&NAMES).zip(find(&VALUES)).map(|(name, value)| Long {
            name,
            value,
            unit: find(&UNITS),
        });
        Some(clock.map(|clock| {
            Self {
                source,
                patient: find(&PATIENTS),
                ids: find(&["id"])
                    .filter(|_| find(&PATIENTS).is_none())
                    .map(Ids::of),
                long,
                clock,
                headings,
                cells: splitter,
            }
        }))
    }

    fn take_units(&mut self, lines: &mut Lines<'_>) -> Result<(), TraceError> {
        if !lines.advance(true)? {
            return Ok(());
        }
        let mut cells = Row::new();
        self.cells.split(lines.text(), false, &mut cells);
        let units = Vec::from_iter(
            cells
                .into_iter()
                .map(|it| it.trim_matches(['\'', '[', ']', '(', ')'])),
        );
        let is_reading = |it: &&str| {
            it.starts_with(|it: char| it.is_ascii_digit())
                || it.split('/').any(|it| Level::named(it).is_some())
        };
        let has_units = match units.get(self.clock.column) {
            Some(&"" | &"-") => {
                units.iter().any(|it| !it.is_empty()) && !units.iter().any(is_reading)
            }
            own => own.is_some_and(|it| {
                !it.contains(|it: char| it.is_ascii_digit()) && self.clock.describe(it)
            }),
        };
        if !has_units {
            lines.hold();
            return Ok(());
        }
        for (heading, unit) in self
            .headings
            .iter_mut()
            .zip(units)
            .filter(|it| !matches!(it.1, "" | "-"))
        {
            if !heading.ends_with([']', ')']) {
                *heading = format!("{heading} [{unit}]");
            }
        }
        Ok(())
    }

    /// For a mistake in the table as a whole.
    pub(super) fn explain(&self, mistake: Diagnostic) -> Diagnostics {
        Diagnostics::new(&self.source, vec![mistake.at(0..self.source.text().len())])
    }

    pub(super) fn separator(&self) -> u8 {
        self.cells.separator
    }

    /// Whether the column has readings, in a table that is not long.
    pub(super) fn has_readings(&self, column: usize) -> bool {
        column != self.clock.column && !self.headings[column].is_empty()
    }

    /// Fills `cells`. `None` for an empty row, a comment, or the headings again.
    #[inline]
    pub(super) fn read<'a>(
        &'a mut self,
        lines: &'a Lines<'_>,
        cells: &mut Row<'a>,
    ) -> Result<Option<interlock_logic::Time>, Diagnostic> {
        let (text, separator) = (lines.text(), self.cells.separator);
        self.cells.split(text, lines.is_plain(), cells);
        let (found, expected) = (cells.len(), self.headings.len());
        let time = match found == expected {
            true => self.clock.read(cells, separator),
            false => fit(cells, &self.headings).and_then(|()| self.clock.read(cells, separator)),
        };
        // A spreadsheet's `#REF!` is no comment.
        let is_comment = || text.starts_with("# ") || (text.starts_with('#') && found != expected);
        let is_heading = || {
            let name = |it: &str| simplified(split_unit(it).0);
            cells.len() == expected
                && cells
                    .iter()
                    .zip(&self.headings)
                    .all(|(cell, it)| name(cell) == name(it))
        };
        match time {
            Ok(time) => self
                .ids
                .iter_mut()
                .try_for_each(|it| it.see(cells))
                .map(|()| Some(time)),
            Err(_) if is_comment() || cells.iter().all(|it| it.is_empty()) || is_heading() => {
                Ok(None)
            }
            Err(mistake) => Err(mistake),
        }
    }
}

/// Spreadsheets add and leave out separators where no column has a heading.
#[cold]
fn fit(cells: &mut Row<'_>, headings: &[String]) -> Result<(), Diagnostic> {
    let (found, expected) = (cells.len(), headings.len());
    let mut odd = cells
        .iter()
        .skip(expected)
        .copied()
        .chain(headings.iter().skip(found).map(String::as_str));
    if !odd.all(str::is_empty) {
        let mistake = Diagnostic::new(format!(
            "this row has {found} cells, but there are {expected} columns"
        ));
        return Err(
            mistake.hint("keep the separators of empty cells, and write decimals with a point")
        );
    }
    cells.resize(expected, "");
    Ok(())
}
