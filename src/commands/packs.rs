//! `interlock packs`.

use std::io::{self, Write};

use interlock_spec::{BUILT_IN, built_in_path};

use crate::failure::{Failure, Outcome};
use crate::packs;

/// List the built-in specs, or print one
#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// As in the list
    name: Option<String>,
}

pub(super) fn run(arguments: &Arguments) -> Result<Outcome, Failure> {
    let bytes = match &arguments.name {
        None => String::from_iter(
            packs::FILES
                .iter()
                .map(|it| format!("{BUILT_IN}{}\n", it.0)),
        )
        .into_bytes(),
        Some(name) => {
            let whole = format!("{BUILT_IN}{}", name.trim_start_matches(BUILT_IN));
            let path = built_in_path(whole.as_ref()).unwrap_or_default();
            packs::read(&path)
                .map_err(|error| Failure::input(format!("cannot read {whole}: {error}")))?
        }
    };
    io::stdout().write_all(&bytes).map_err(Failure::output)?;
    Ok(Outcome::Success)
}
