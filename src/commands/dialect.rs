//! The flags that say what a table leaves unsaid about its times.

use interlock_spec::trace::{DayOrder, Dialect};
use jiff::tz::TimeZone;

#[derive(clap::Args)]
pub(super) struct DialectFlags {
    /// The time zone of a table's dates that name none, such as Europe/Berlin
    #[arg(long, value_name = "NAME", value_parser = |it: &str| TimeZone::get(it))]
    zone: Option<TimeZone>,
    /// Whether a date such as 01/02/2026 begins with the day (dmy) or the month (mdy)
    #[arg(long, value_name = "ORDER")]
    dates: Option<DayOrder>,
    /// The unit of a table's times that are numbers
    #[arg(long, value_name = "UNIT", value_enum)]
    time_unit: Option<Unit>,
}

/// In nanoseconds.
#[derive(Clone, Copy, clap::ValueEnum)]
#[repr(i64)]
enum Unit {
    Us = 1000,
    Ms = 1_000_000,
    S = 1_000_000_000,
    Min = 60_000_000_000,
    H = 3_600_000_000_000,
}

impl DialectFlags {
    pub(super) fn dialect(&self) -> Dialect {
        Dialect {
            zone: self.zone.clone(),
            days: self.dates,
            time_unit: self.time_unit.map(|it| it as i64),
        }
    }
}
