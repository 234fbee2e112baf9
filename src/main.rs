//! The `interlock` command: wiring only.

mod commands;
mod demo;
mod failure;
mod files;
mod site;

use std::io::{self, IsTerminal};
use std::process::ExitCode;

use clap::Parser;
use tracing_subscriber::filter::{LevelFilter, Targets};
use tracing_subscriber::prelude::*;

use commands::Command;

/// A safety proxy for networked medical devices. Not a certified medical device.
#[derive(Parser)]
#[command(
    version,
    after_help = "\
Exit codes: 0 all is well, 1 a violation or a failed step, 2 bad input or usage, 3 any other failure.
Environment: INTERLOCK_Z3 is the path of the Z3 library. RUST_LOG sets the log level, as in `debug`."
)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

fn main() -> ExitCode {
    let Arguments { command } = Arguments::parse();
    start_logging(command.usual_log_level());
    match command.run() {
        Ok(outcome) => outcome.into(),
        Err(failure) => failure.report(),
    }
}

fn start_logging(usual: LevelFilter) {
    let wanted = std::env::var("RUST_LOG")
        .ok()
        .filter(|levels| !levels.is_empty());
    let levels = wanted.and_then(|levels| levels.parse().ok());
    let lines = tracing_subscriber::fmt::layer()
        .with_writer(io::stderr)
        .with_ansi(io::stderr().is_terminal())
        .with_target(false)
        .log_internal_errors(false);
    tracing_subscriber::registry()
        .with(levels.unwrap_or_else(|| Targets::new().with_default(usual)))
        .with(lines)
        .init();
}
