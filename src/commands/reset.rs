//! `interlock reset`.

use std::io::{self, Write};
use std::path::PathBuf;

use interlock_handler_service::request_reset;
use tokio::runtime::Runtime;

use crate::failure::{Failure, Outcome};
use crate::{files, site};

/// Ask a running site's handler to make the devices safe and start all rules afresh
#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// The site file, which gives the handler's address
    site: PathBuf,
}

pub(super) fn run(arguments: &Arguments) -> Result<Outcome, Failure> {
    let handler = site::handler_address(&files::read_source(&arguments.site)?)?;
    let runtime = Runtime::new().map_err(Failure::other)?;
    let answer = runtime.block_on(request_reset(&handler)).map_err(|error| {
        let address = handler.authority();
        Failure::other(format!("cannot ask the handler at {address}: {error}"))
    })?;
    let epoch = answer.map_err(Failure::other)?;
    writeln!(io::stdout(), "The site was reset. Epoch {epoch} has begun.")
        .map_err(Failure::output)?;
    Ok(Outcome::Success)
}
