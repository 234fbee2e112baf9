//! `interlock schema`.

use std::io::{self, Write};

use clap::ValueEnum;

use crate::failure::{Failure, Outcome};

/// Print the JSON Schema of a kind of file, for an editor
#[derive(clap::Args)]
pub(crate) struct Arguments {
    kind: Kind,
}

#[derive(Clone, Copy, ValueEnum)]
enum Kind {
    Spec,
    Site,
    Model,
}

pub(super) fn run(arguments: &Arguments) -> Result<Outcome, Failure> {
    let schema = match arguments.kind {
        Kind::Spec => interlock_spec::spec_schema(),
        Kind::Site => crate::site::site_schema(),
        Kind::Model => interlock_synthesis::model_schema(),
    };
    writeln!(io::stdout(), "{schema:#}").map_err(Failure::output)?;
    Ok(Outcome::Success)
}
