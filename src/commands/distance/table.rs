//! Reads a table of numbers as one signal, with a coordinate for each column.

use std::path::Path;

use interlock_conformance::distance::Signal;
use interlock_spec::trace::{Dialect, Readings};
use tracing::warn;

use crate::commands::on_one_line;
use crate::failure::Failure;
use crate::files;

#[derive(Default)]
pub(super) struct Table {
    file: String,
    columns: Vec<String>,
    times: Vec<i64>,
    /// Row after row. While the last row is being read, its empty cells are NaN.
    values: Vec<f64>,
}

impl Table {
    /// With no `chosen` column, it takes them all.
    pub(super) fn read(path: &Path, dialect: Dialect, chosen: &[String]) -> Result<Self, Failure> {
        let (name, input) = files::open_trace(path)?;
        let bad_trace = |error| files::bad_trace(path, error);
        let mut readings = Readings::new(&name, input, dialect).map_err(bad_trace)?;
        let mut table = Self {
            file: name.clone(),
            ..Self::default()
        };
        let mut row_line = 0;
        while let Some(reading) = readings.next().transpose().map_err(bad_trace)? {
            let is_chosen = |it: &String| it.eq_ignore_ascii_case(&reading.name);
            let is_wanted = chosen.is_empty() || chosen.iter().any(is_chosen);
            if !is_wanted || reading.value.eq_ignore_ascii_case("nan") {
                continue;
            }
            let (line, time) = (readings.line(), reading.time.nanos());
            let value = reading.value.parse().ok().filter(|it: &f64| it.is_finite());
            let Some(value) = value else {
                let (column, text) = (&reading.name, &reading.value);
                let cause = format!("`{column}` is {text:?}, which is not a number");
                return Err(table.mistake(line, &cause));
            };
            let column = table.columns.iter().position(|it| *it == reading.name);
            let row = table.values.len() - table.columns.len();
            let is_taken = column.is_some_and(|it| !table.values[row + it].is_nan());
            if is_taken || table.times.last() != Some(&time) {
                table.expect_whole_row(row_line)?;
                if table.times.last().is_some_and(|last| time < *last) {
                    return Err(table.mistake(line, "time goes back; sort the rows"));
                }
                table.times.push(time);
                table.values.extend(table.columns.iter().map(|_| f64::NAN));
                row_line = line;
            }
            let row = table.values.len() - table.columns.len();
            match column {
                Some(column) => table.values[row + column] = value,
                None if table.times.len() == 1 => {
                    table.columns.push(reading.name);
                    table.values.push(value);
                }
                None => return Err(table.gap(line, &reading.name, "the first row")),
            }
        }
        table.expect_whole_row(row_line)?;
        match chosen.iter().find(|it| table.place_of(it).is_none()) {
            Some(lacking) => Err(Failure::input(format!("{name} has no column `{lacking}`"))),
            None => Ok(table),
        }
    }

    fn expect_whole_row(&self, line: u64) -> Result<(), Failure> {
        let row = &self.values[self.values.len() - self.columns.len()..];
        match row.iter().position(|it| it.is_nan()) {
            Some(column) => Err(self.gap(line, &self.columns[column], "this row")),
            None => Ok(()),
        }
    }

    fn gap(&self, line: u64, column: &str, row: &str) -> Failure {
        let remedy = "fill it in, or compare one --column at a time";
        self.mistake(line, &format!("`{column}` has no value in {row}; {remedy}"))
    }

    fn mistake(&self, line: u64, cause: &str) -> Failure {
        Failure::input(on_one_line(&format!("{}, line {line}: {cause}", self.file)))
    }

    fn place_of(&self, name: &str) -> Option<usize> {
        let exact = self.columns.iter().position(|it| it == name);
        exact.or_else(|| (self.columns.iter()).position(|it| it.eq_ignore_ascii_case(name)))
    }

    /// Columns pair up by name, or in their order if the tables share no name.
    pub(super) fn arrange_as(&mut self, model: &Self) -> Result<(), Failure> {
        model.signal().and(self.signal())?;
        let width = self.columns.len();
        let places = Vec::from_iter(model.columns.iter().filter_map(|it| self.place_of(it)));
        let both = || {
            let list = |it: &Self| format!("{} has {}", it.file, it.columns.join(", "));
            on_one_line(&format!("{}, and {}", list(model), list(self)))
        };
        if model.columns.len() != width || ![0, width].contains(&places.len()) {
            let remedy = "choose among them with --column";
            return Err(Failure::input(format!(
                "the columns differ: {}; {remedy}",
                both()
            )));
        } else if places.is_empty() && width > 1 {
            warn!("{}, so columns are paired in their order", both());
        } else if !places.is_sorted() {
            let rows = self.values.chunks_exact(width);
            self.values = rows
                .flat_map(|row| places.iter().map(|it| row[*it]))
                .collect();
        }
        Ok(())
    }

    pub(super) fn signal(&self) -> Result<Signal<'_>, Failure> {
        Signal::new(&self.times, &self.values)
            .map_err(|cause| Failure::input(format!("{} is no signal: {cause}", self.file)))
    }
}
