//! What goes to standard error.

use std::env;
use std::io::{self, IsTerminal};

use clap::ValueEnum;
use tracing_subscriber::filter::{LevelFilter, Targets};
use tracing_subscriber::prelude::*;

use crate::failure::Failure;

const FORMAT_VARIABLE: &str = "INTERLOCK_LOG_FORMAT";

#[derive(Clone, Copy, Default, Eq, PartialEq, ValueEnum)]
pub(crate) enum LogFormat {
    /// For people
    #[default]
    Text,
    /// One JSON object on each line
    Json,
}

impl LogFormat {
    pub(crate) fn of_environment() -> Result<Self, Failure> {
        let Some(name) = env::var_os(FORMAT_VARIABLE).filter(|it| !it.is_empty()) else {
            return Ok(Self::default());
        };
        let name = name.to_string_lossy();
        Self::from_str(&name, true).map_err(|_| {
            Failure::input(format!(
                "{FORMAT_VARIABLE} is {name:?}; use `text` or `json`"
            ))
        })
    }
}

pub(crate) fn start(usual: LevelFilter, format: LogFormat) {
    let wanted = env::var("RUST_LOG")
        .ok()
        .filter(|levels| !levels.is_empty());
    let levels = wanted.and_then(|levels| levels.parse::<Targets>().ok());
    // The NATS client reports each attempt to connect. We report the outage once.
    let levels = levels.unwrap_or_else(|| {
        let ours = Targets::new().with_default(usual);
        ours.with_target("async_nats", LevelFilter::OFF)
    });
    let lines = tracing_subscriber::fmt::layer()
        .with_writer(io::stderr)
        .with_target(false)
        .log_internal_errors(false);
    let lines = match format {
        LogFormat::Text => lines.with_ansi(io::stderr().is_terminal()).boxed(),
        LogFormat::Json => lines.json().flatten_event(true).boxed(),
    };
    // Why a command has failed is said at every level.
    let levels = levels.with_target("interlock::failure", LevelFilter::ERROR);
    tracing_subscriber::registry()
        .with(levels)
        .with(lines)
        .init();
}
