//! `interlock report`.

mod evidence;
mod failures;
mod page;

use std::io::{self, Write};
use std::path::PathBuf;

use interlock_solver::Solver;
use interlock_spec::Diagnostics;

use super::check;
use crate::failure::{Failure, Outcome};
use crate::files;
use crate::site::{Site, is_site_file};
use evidence::Evidence;

/// Print a risk-control report, as one HTML page
#[derive(clap::Args)]
#[command(after_help = "The exit code is 1 if a test fails. The page is printed all the same.")]
pub(crate) struct Arguments {
    /// A spec or a site file
    file: PathBuf,
}

pub(super) fn run(arguments: &Arguments) -> Result<Outcome, Failure> {
    let (solver, path) = (Solver::load()?, &arguments.file);
    let joined = |mistakes: Vec<Diagnostics>| {
        let mut all = Diagnostics::default();
        mistakes.into_iter().for_each(|it| all.append(it));
        all
    };
    let (specs, warnings) = check::load(path, &solver).map_err(joined)?;
    let source = files::read_source(path)?;
    let site = is_site_file(&source).then(|| Site::load_from_disk(&source, path, &solver));
    let site = site.transpose().map_err(|it| joined(it.0))?;
    let mut evidence = Evidence::gather(&specs, &solver)?;
    evidence.add_warnings(&joined(warnings));
    if site.is_some() {
        evidence.add_file(&source);
    }
    let heading = page::Heading {
        subject: source.name(),
        made: jiff::Timestamp::now(),
    };
    let text = page::html(&heading, &evidence, &failures::rows(site.as_ref()));
    io::stdout()
        .write_all(text.as_bytes())
        .map_err(Failure::output)?;
    Ok(match evidence.failed_tests() {
        0 => Outcome::Success,
        _ => Outcome::Violation,
    })
}
