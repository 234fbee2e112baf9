//! The `interlock` command: wiring only.

mod bedside;
mod commands;
mod demo;
mod failure;
mod files;
mod logging;
mod packs;
mod site;

use std::process::ExitCode;

use clap::Parser;

use commands::Command;
use logging::LogFormat;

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
    /// The form of the log on standard error [default: INTERLOCK_LOG_FORMAT, or else text]
    #[arg(long, global = true, value_name = "FORMAT", display_order = 900)]
    log_format: Option<LogFormat>,
}

fn main() -> ExitCode {
    let Arguments {
        command,
        log_format,
    } = Arguments::parse();
    let format = match log_format.map_or_else(LogFormat::of_environment, Ok) {
        Ok(format) => format,
        Err(failure) => return failure.report(),
    };
    logging::start(command.usual_log_level(), format);
    match command.run() {
        Ok(outcome) => outcome.into(),
        Err(failure) if format == LogFormat::Json => failure.log(),
        Err(failure) => failure.report(),
    }
}
