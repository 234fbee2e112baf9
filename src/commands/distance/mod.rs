//! `interlock distance`.

mod table;

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use interlock_conformance::distance::{spatial, temporal};
use tracing::warn;

use super::dialect::DialectFlags;
use crate::failure::{Failure, Outcome};
use table::Table;

const NANOS_PER_MILLI: f64 = 1e6;
/// Those that end another come after it.
const UNITS: [(&str, f64); 5] = [
    ("us", 1e3),
    ("ms", 1e6),
    ("s", 1e9),
    ("min", 6e10),
    ("h", 3.6e12),
];

/// Measure the conformance distance of two signals
#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("tolerance").required(true))]
pub(crate) struct Arguments {
    /// A CSV file with a time column and a column for each coordinate; `-` is standard input
    a: PathBuf,
    /// Another, with the same columns
    b: PathBuf,
    /// Print the distance in value, if samples this far apart in time may match, such as 5ms
    #[arg(long, value_name = "DURATION", value_parser = parse_nanos, group = "tolerance")]
    tau: Option<i64>,
    /// Print the distance in milliseconds, if samples this far apart in value may match
    #[arg(long, value_name = "NUMBER", value_parser = parse_epsilon, group = "tolerance")]
    epsilon: Option<f64>,
    /// Compare only this column; may be repeated
    #[arg(long = "column", value_name = "NAME")]
    columns: Vec<String>,
    #[command(flatten)]
    dialect: DialectFlags,
}

pub(super) fn run(arguments: &Arguments) -> Result<Outcome, Failure> {
    if [&arguments.a, &arguments.b] == [Path::new("-"); 2] {
        return Err(Failure::input(
            "only one signal can come from standard input",
        ));
    }
    let read = |path| Table::read(path, arguments.dialect.dialect(), &arguments.columns);
    let (one, mut other) = (read(&arguments.a)?, read(&arguments.b)?);
    other.arrange_as(&one)?;
    let (one, other) = (one.signal()?, other.signal()?);
    let (distance, flag) = match arguments.tau {
        Some(tau) => (spatial(one, other, tau).map(without_noise), "--tau"),
        None => {
            let nanos = temporal(one, other, arguments.epsilon.unwrap_or_default());
            let millis = |nanos: u64| nanos as f64 / NANOS_PER_MILLI;
            (
                nanos.map(|it| it.map_or(f64::INFINITY, millis)),
                "--epsilon",
            )
        }
    };
    let distance = distance.map_err(Failure::input)?;
    if distance.is_infinite() {
        warn!("a sample of one signal has none of the other within {flag}");
    }
    writeln!(io::stdout(), "{distance}").map_err(Failure::output)?;
    Ok(Outcome::Success)
}

/// To 12 digits, so that 0.4 and 0.1 are 0.3 apart.
fn without_noise(distance: f64) -> f64 {
    format!("{distance:.11e}").parse().unwrap_or(distance)
}

/// A duration as a formula spells it, which may be zero or have a fraction.
pub(super) fn parse_nanos(text: &str) -> Result<i64, &'static str> {
    let in_unit = |(unit, nanos): (&str, f64)| {
        Some(parse_epsilon(text.strip_suffix(unit)?.trim_end()).ok()? * nanos)
    };
    let nanos = UNITS.into_iter().find_map(in_unit);
    let nanos = nanos.or(parse_epsilon(text).ok().filter(|it| *it == 0.0));
    nanos
        .map(|it| it.round() as i64)
        .ok_or("write a duration such as 5ms; the units are us, ms, s, min and h")
}

pub(super) fn parse_epsilon(text: &str) -> Result<f64, &'static str> {
    let number = text.parse().ok();
    number
        .filter(|it: &f64| it.is_finite() && *it >= 0.0)
        .ok_or("write a number that is not negative")
}
