//! One lead's samples out of a table with a row for each sample.
//!
//! With a time column, the samples are kept within [`MOST_DRIFT_MS`] of their stated times:
//! missing rows become invalid samples, and surplus ones are dropped.

mod layout;
mod preamble;
mod rows;

use std::io::{self, Read};

use layout::Column;
use preamble::Start;
use rows::{Line, Lines};

use crate::detector::RATES_HZ;

const BLOCK_SAMPLES: usize = 4096;
/// The rows that show what a column is. They last 2 s at the lowest rate.
const FIRST_ROWS: usize = 200;
/// The rate is measured over this much signal, which is less than the detector's delay.
const MEASURED_SECONDS: f64 = 2.0;
const MOST_DRIFT_MS: f64 = 20.0;
const LONGEST_GAP_MS: f64 = 3_600_000.0;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("cannot read the samples: {0}")]
    Read(#[from] io::Error),
    #[error("line {line}: {problem}")]
    Line { line: u64, problem: String },
    #[error("there are no samples")]
    Empty,
    #[error("there is no time column, so give the samples a second with --rate")]
    NoRate,
    #[error("the time column has {measured:.1} samples a second, and --rate says {given}")]
    RatesDiffer { measured: f64, given: f64 },
    #[error("there is no lead {lead}: the table has {count}, counted from 0")]
    NoSuchLead { lead: usize, count: usize },
    #[error("lead {0} is not in V, mV or uV")]
    NotVoltage(usize),
}

pub struct Table<R> {
    lines: Lines<R>,
    /// Rows that were read to learn the layout.
    first_rows: std::vec::IntoIter<Line>,
    line: Line,
    separator: char,
    width: usize,
    column: usize,
    millivolts_per_unit: f64,
    rate: f64,
    clock: Option<Clock>,
    /// Invalid samples that stand for a gap, and the sample after them.
    gap: u64,
    after_gap: Option<f32>,
}

struct Clock {
    column: usize,
    millis_per_unit: f64,
    first: f64,
    last: f64,
    samples: u64,
}

impl<R: Read> Table<R> {
    /// `lead` counts the columns of samples from 0.
    pub fn new(input: R, lead: usize, rate: Option<f64>) -> Result<Self, Error> {
        let mut lines = Lines::new(input);
        let Start {
            heading,
            units,
            mut rows,
        } = Start::read(&mut lines)?;
        read_rows(&mut lines, &mut rows, FIRST_ROWS)?;
        let separator = layout::separator(heading.as_ref(), rows.first().ok_or(Error::Empty)?);
        let mut columns = match &heading {
            Some(heading) => layout::named_columns(heading, units.as_ref(), separator),
            None => layout::guessed_columns(&rows, separator, rate.is_some()),
        };
        let found = rows[0].cells(separator).count();
        if let Some(heading) = heading.as_ref().filter(|_| found != columns.len()) {
            let (line, expected) = (heading.number, columns.len());
            let problem = format!("expected {expected} cells, as in line {line}, found {found}");
            return Err(rows[0].error(problem));
        }
        layout::drop_false_leads(&mut columns, &rows, separator);
        if heading.is_none() && separator == ',' && !matches!(columns[0], Column::Time(_)) {
            layout::check_commas(&rows)?;
        }
        let leads = columns.iter().enumerate().filter_map(|it| match it {
            (index, Column::Lead(unit)) => Some((index, *unit)),
            _ => None,
        });
        let count = leads.clone().count();
        let (column, unit) = { leads }
            .nth(lead)
            .ok_or(Error::NoSuchLead { lead, count })?;
        let time = columns.iter().enumerate().find_map(|it| match it {
            (index, Column::Time(unit)) => Some((index, *unit)),
            _ => None,
        });
        let (clock, rate) = match time {
            None => (None, rate.ok_or(Error::NoRate)?),
            Some((column, unit)) => {
                let (_, rough) = Clock::measure(&rows, separator, column, unit)?;
                let wanted = MEASURED_SECONDS * rough.min(*RATES_HZ.end());
                read_rows(&mut lines, &mut rows, wanted as usize)?;
                let (clock, measured) = Clock::measure(&rows, separator, column, unit)?;
                if let Some(given) = rate.filter(|it| (it / measured - 1.0).abs() > 0.02) {
                    return Err(Error::RatesDiffer { measured, given });
                }
                (Some(clock), rate.unwrap_or(measured))
            }
        };
        Ok(Self {
            lines,
            first_rows: rows.into_iter(),
            line: Line::default(),
            separator,
            width: columns.len(),
            column,
            millivolts_per_unit: unit.ok_or(Error::NotVoltage(lead))?,
            rate,
            clock,
            gap: 0,
            after_gap: None,
        })
    }

    /// Samples a second.
    pub fn rate(&self) -> f64 {
        self.rate
    }

    /// Replaces `block` with the next samples, in millivolts, where NaN is an invalid one. Waits
    /// for no more than one row. Gives `false` at the end.
    pub fn read(&mut self, block: &mut Vec<f32>) -> Result<bool, Error> {
        block.clear();
        while block.len() < BLOCK_SAMPLES {
            if self.gap > 0 {
                self.gap -= 1;
                block.push(f32::NAN);
            } else if let Some(sample) = self.after_gap.take() {
                block.push(sample);
            } else if let Some(line) = self.first_rows.next() {
                self.line = line;
                self.parse_row()?;
            } else if (block.is_empty() || self.lines.has_more())
                && self.lines.read(&mut self.line)?
            {
                self.parse_row()?;
            } else {
                break;
            }
        }
        Ok(!block.is_empty())
    }

    fn parse_row(&mut self) -> Result<(), Error> {
        let (line, time_column) = (&self.line, self.clock.as_ref().map(|it| it.column));
        let (mut count, mut sample, mut time) = (0, "", "");
        for cell in line.cells(self.separator) {
            if count == self.column {
                sample = cell;
            } else if Some(count) == time_column {
                time = cell;
            }
            count += 1;
        }
        if time_column.is_some() && time.is_empty() && line.words().next().is_none() {
            return Ok(());
        } else if count != self.width {
            return Err(line.error(format!("expected {} cells, found {count}", self.width)));
        }
        let value = rows::value(sample)
            .ok_or_else(|| line.error(format!("expected a number, found {sample:.40?}")))?;
        let gap = match &mut self.clock {
            Some(clock) => clock.gap_before(line, time, self.rate)?,
            None => Some(0),
        };
        self.after_gap = gap.map(|_| (value * self.millivolts_per_unit) as f32);
        self.gap = gap.unwrap_or(0);
        Ok(())
    }
}

impl Clock {
    /// Also gives the rate.
    fn measure(
        rows: &[Line],
        separator: char,
        column: usize,
        unit: Option<f64>,
    ) -> Result<(Self, f64), Error> {
        let time = |row: &Line| time_in(row, row.cells(separator).nth(column).unwrap_or_default());
        let filled = rows.iter().filter(|it| it.words().next().is_some());
        let times = filled.map(time).collect::<Result<Vec<_>, _>>()?;
        let mut steps: Vec<f64> = times.array_windows().map(|[a, b]| b - a).collect();
        steps.sort_by(f64::total_cmp);
        // Times may be rounded, so the mean step is needed, but without the gaps.
        let usual = steps.get(steps.len() * 9 / 10).copied().unwrap_or(0.0);
        steps.retain(|it| (0.0..=2.5 * usual).contains(it));
        let step = steps.iter().sum::<f64>() / steps.len() as f64;
        if !step.is_normal() {
            return Err(rows[0].error("the time does not advance from here on"));
        }
        // The range of rates is narrow enough that only one of the two units can fit.
        let is_seconds = RATES_HZ.contains(&(1.0 / step).round());
        let millis_per_unit = unit.unwrap_or(if is_seconds { 1000.0 } else { 1.0 });
        let rate = 1000.0 / (step * millis_per_unit);
        let is_whole = (rate.round() / rate - 1.0).abs() < 0.001;
        let clock = Self {
            column,
            millis_per_unit,
            first: times[0],
            last: times[0],
            samples: 0,
        };
        Ok((clock, if is_whole { rate.round() } else { rate }))
    }

    /// The samples that are missing before this row, or nothing if the row is one too many.
    fn gap_before(&mut self, line: &Line, cell: &str, rate: f64) -> Result<Option<u64>, Error> {
        let time = time_in(line, cell)?;
        if time < self.last {
            return Err(line.error("the time goes back"));
        }
        self.last = time;
        let late = (time - self.first) * self.millis_per_unit - self.samples as f64 * 1000.0 / rate;
        if late > LONGEST_GAP_MS {
            return Err(line.error("the time jumps by more than an hour"));
        } else if late < -MOST_DRIFT_MS {
            return Ok(None);
        }
        let gap = match late > MOST_DRIFT_MS {
            true => (late * rate / 1000.0).round() as u64,
            false => 0,
        };
        self.samples += gap + 1;
        Ok(Some(gap))
    }
}

fn time_in(line: &Line, cell: &str) -> Result<f64, Error> {
    rows::time(cell).ok_or_else(|| line.error(format!("expected a time, found {cell:.40?}")))
}

fn read_rows(
    lines: &mut Lines<impl Read>,
    rows: &mut Vec<Line>,
    count: usize,
) -> Result<(), Error> {
    while rows.len() < count {
        let Some(row) = lines.next()? else { break };
        rows.push(row);
    }
    Ok(())
}
