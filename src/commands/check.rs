//! `interlock check`.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use interlock_solver::Solver;
use interlock_spec::{Diagnostic, Diagnostics, Severity, Source, Spec};

use super::Format;
use crate::failure::{Failure, Outcome};
use crate::files;
use crate::site::{Site, is_site_file};

/// Compile and analyse specs and site files
#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// Spec files, and site files with the specs that they name
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// How to print the findings
    #[arg(long, value_enum, default_value_t)]
    format: Format,
    /// Count a warning as an error
    #[arg(long)]
    deny_warnings: bool,
}

pub(super) fn run(arguments: &Arguments) -> Result<Outcome, Failure> {
    let solver = Solver::load()?;
    let mut outcome = Outcome::Success;
    for path in &arguments.files {
        let findings = findings(path, &solver);
        let count = |severity| {
            findings
                .iter()
                .flat_map(Diagnostics::iter)
                .filter(|it| it.severity == severity)
                .count()
        };
        let (errors, warnings) = (count(Severity::Error), count(Severity::Warning));
        if errors > 0 || (arguments.deny_warnings && warnings > 0) {
            outcome = Outcome::BadInput;
        }
        match arguments.format {
            Format::Json => {
                let mut rows = findings.iter().flat_map(Diagnostics::iter);
                rows.try_for_each(|row| super::print_json(&mut io::stdout(), &row))
            }
            Format::Text => print_text(path, &findings, errors, warnings),
        }
        .map_err(Failure::output)?;
    }
    Ok(outcome)
}

/// For the file, and for each one that it names.
fn findings(path: &Path, solver: &Solver) -> Vec<Diagnostics> {
    let name = path.to_string_lossy();
    let source = match files::read(path) {
        Ok(bytes) => Source::decode(&name, &bytes),
        Err(error) => Source::decode(&name, b"").and_then(|empty| {
            Err(Diagnostics::new(
                &empty,
                vec![Diagnostic::new(format!("cannot read it: {error}"))],
            ))
        }),
    };
    match source {
        Err(mistakes) => vec![mistakes],
        Ok(source) if is_site_file(&source) => match Site::load_from_disk(&source, path, solver) {
            Ok(site) => site
                .monitors
                .iter()
                .flat_map(|it| &it.rules.specs)
                .map(|spec| spec.warnings())
                .chain(site.warnings.clone())
                .collect(),
            Err(mistakes) => mistakes.0,
        },
        Ok(source) => vec![
            Spec::load(&source, path, &files::read, solver)
                .map_or_else(|mistakes| mistakes, |spec| spec.warnings()),
        ],
    }
}

fn print_text(
    path: &Path,
    findings: &[Diagnostics],
    errors: usize,
    warnings: usize,
) -> io::Result<()> {
    for found in findings
        .iter()
        .filter(|found| found.iter().next().is_some())
    {
        writeln!(io::stderr(), "{found}\n")?;
    }
    let counted = |count, what| format!("{count} {what}{}", if count == 1 { "" } else { "s" });
    let summary = match (errors, warnings) {
        (0, 0) => "ok".to_owned(),
        (0, _) => counted(warnings, "warning"),
        _ => counted(errors, "error"),
    };
    writeln!(io::stdout(), "{}: {summary}", path.display())
}
