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
    /// Those that a long table gives beside its values, by column.
    units: Vec<Option<String>>,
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
        let (mut row_line, mut patient) = (0, None);
        while let Some(reading) = readings.next().transpose().map_err(bad_trace)? {
            let is_chosen = |it: &String| {
                it.eq_ignore_ascii_case(&reading.name)
                    || it.eq_ignore_ascii_case(split_unit(&reading.name).0)
            };
            let is_wanted = chosen.is_empty() || chosen.iter().any(is_chosen);
            if !is_wanted || reading.value.eq_ignore_ascii_case("nan") {
                continue;
            }
            let (line, time) = (readings.line(), reading.time.nanos());
            let value = reading.value.parse().ok().filter(|it: &f64| it.is_finite());
            let Some(value) = value else {
                let (column, text) = (&reading.name, &reading.value);
                let cause = format!("`{column}` is {text:?}, which is not a number");
                let is_new = !table.columns.contains(column);
                let cause = cause
                    + if is_new {
                        "; to leave it out, name the others with --column"
                    } else {
                        ""
                    };
                return Err(table.mistake(line, &cause));
            };
            let column = table.columns.iter().position(|it| *it == reading.name);
            if *patient.get_or_insert_with(|| reading.patient.clone()) != reading.patient {
                return Err(table.mistake(line, "this is another patient; keep the rows of one"));
            } else if column.is_some_and(|it| table.units[it] != reading.unit) {
                let cause = format!("the unit of `{}` changes; convert to one", reading.name);
                return Err(table.mistake(line, &cause));
            }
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
                    table.units.push(reading.unit);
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
        let is_namesake = |it: &String| split_unit(it).0.eq_ignore_ascii_case(split_unit(name).0);
        exact
            .or_else(|| (self.columns.iter()).position(|it| it.eq_ignore_ascii_case(name)))
            .or_else(|| self.columns.iter().position(is_namesake))
    }

    fn unit_of(&self, column: usize) -> Option<String> {
        let unit = self.units[column]
            .as_deref()
            .or(split_unit(&self.columns[column]).1)?;
        Some(unit.replace(['µ', 'μ'], "u"))
    }

    /// `places` has this table's column for each of the model's.
    fn expect_units_of(&self, model: &Self, places: &[usize]) -> Result<(), Failure> {
        for (theirs, &ours) in places.iter().enumerate() {
            let units = model.unit_of(theirs).zip(self.unit_of(ours));
            if let Some((one, other)) = units.filter(|(a, b)| !a.eq_ignore_ascii_case(b)) {
                return Err(Failure::input(on_one_line(&format!(
                    "the units differ: `{}` of {} is in {one}, and `{}` of {} in {other}; convert one",
                    model.columns[theirs], model.file, self.columns[ours], self.file
                ))));
            }
        }
        Ok(())
    }

    /// Columns pair up by name, or in their order if the tables share no name.
    pub(super) fn arrange_as(&mut self, model: &Self) -> Result<(), Failure> {
        model.signal().and(self.signal())?;
        let width = self.columns.len();
        let mut places = Vec::from_iter(model.columns.iter().filter_map(|it| self.place_of(it)));
        let both = || {
            let list = |it: &Self| format!("{} has {}", it.file, it.columns.join(", "));
            on_one_line(&format!("{}, and {}", list(model), list(self)))
        };
        let has_all = (0..width).all(|it| places.contains(&it));
        if model.columns.len() != width || !(places.is_empty() || has_all) {
            let remedy = "choose among them with --column";
            return Err(Failure::input(format!(
                "the columns differ: {}; {remedy}",
                both()
            )));
        } else if places.is_empty() {
            if width > 1 {
                warn!("{}, so columns are paired in their order", both());
            }
            places.extend(0..width);
        }
        self.expect_units_of(model, &places)?;
        if !places.is_sorted() {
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

/// As in `II [mV]`, `II (mV)` or `ii_mv`.
fn split_unit(heading: &str) -> (&str, Option<&str>) {
    let inner = heading.strip_suffix([']', ')']);
    let is_voltage = |unit: &str| ["mv", "uv"].iter().any(|it| it.eq_ignore_ascii_case(unit));
    let parts = inner.and_then(|it| it.rsplit_once(['[', '(']));
    let parts = parts.or_else(|| {
        heading
            .rsplit_once(['_', ' '])
            .filter(|it| is_voltage(it.1))
    });
    parts.map_or((heading, None), |(name, unit)| {
        (name.trim_end(), Some(unit.trim()))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(text: &str, chosen: &[String]) -> Result<Table, Failure> {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, text).unwrap();
        Table::read(file.path(), Dialect::default(), chosen)
    }

    fn arranged(one: &str, other: &str) -> Result<Vec<f64>, Failure> {
        let mut other = read(other, &[])?;
        other.arrange_as(&read(one, &[])?)?;
        Ok(other.values)
    }

    #[test]
    fn a_unit_is_no_part_of_a_name() {
        let text = "time,x [mV],y_mv\n0,1,2\n";
        assert_eq!(
            arranged(text, "time,y,x\n0,4,3\n").ok(),
            Some(vec![3.0, 4.0])
        );
        assert_eq!(
            read(text, &["y".into()]).ok().map(|it| it.values),
            Some(vec![2.0])
        );
    }

    #[test]
    fn units_and_patients_are_not_mixed() {
        let model = "time,x [mV]\n0,1\n";
        assert!(arranged(model, "time,name,value,unit\n0,x,1,mV\n").is_ok());
        for other in [
            "time,x [uV]\n0,1\n",
            "time,y_uV\n0,1\n",
            "time,name,value,unit\n0,x,1,V\n",
            "time,name,value,unit\n0,x,1,mV\n1,x,1,V\n",
            "time,patient,x\n0,a,1\n1,b,1\n",
        ] {
            assert!(arranged(model, other).is_err(), "{other}");
        }
    }
}
