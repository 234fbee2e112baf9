//! `interlock test`.

mod junit;

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use interlock_solver::Solver;
use interlock_spec::{Finding, TestReport, TestResult};

use super::on_one_line;
use crate::failure::{Failure, Outcome};
use crate::files;

/// Run the tests in specs, on a simulated clock
#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// Spec files
    #[arg(required = true, value_name = "SPEC")]
    specs: Vec<PathBuf>,
    /// Also write the results to this file, as JUnit XML
    #[arg(long, value_name = "FILE")]
    junit: Option<PathBuf>,
}

struct Suite<'a> {
    path: &'a Path,
    /// Or else why its tests could not be run.
    report: Result<TestReport, String>,
}

pub(super) fn run(arguments: &Arguments) -> Result<Outcome, Failure> {
    let solver = Solver::load()?;
    let mut suites = Vec::new();
    for path in &arguments.specs {
        let report = files::load_spec(path, &solver)
            .and_then(|spec| Ok(spec.test(&files::read)?))
            .map_err(|failure| failure.to_string());
        let suite = Suite { path, report };
        print(&suite).map_err(Failure::output)?;
        suites.push(suite);
    }
    if let Some(path) = &arguments.junit {
        std::fs::write(path, junit::document(&suites))
            .map_err(|error| Failure::other(format!("cannot write {}: {error}", path.display())))?;
    }
    let mut reports = suites.iter().flat_map(|suite| &suite.report);
    Ok(if suites.iter().any(|suite| suite.report.is_err()) {
        Outcome::BadInput
    } else if reports.any(|report| failures(report) > 0) {
        Outcome::Violation
    } else {
        Outcome::Success
    })
}

fn failures(report: &TestReport) -> usize {
    report.tests.iter().filter(|test| !test.passed()).count()
}

fn print(suite: &Suite<'_>) -> io::Result<()> {
    let (mut out, path) = (io::stdout().lock(), suite.path.display());
    let report = match &suite.report {
        Ok(report) => report,
        Err(mistakes) => {
            writeln!(io::stderr(), "{mistakes}\n")?;
            return writeln!(out, "{path}: not run");
        }
    };
    for test in &report.tests {
        let name = on_one_line(&test.name);
        if test.passed() {
            writeln!(out, "ok      {name}")?;
        } else {
            writeln!(out, "FAILED  {name} ({path}:{})", test.line)?;
            write!(out, "{}", comparison(test))?;
        }
    }
    write!(out, "{}", gaps(report))?;
    match (report.tests.len(), failures(report)) {
        (0, _) => writeln!(out, "{path}: no tests"),
        (all, failed) => writeln!(out, "{path}: {} passed, {failed} failed", all - failed),
    }
}

fn comparison(test: &TestResult) -> String {
    let side = |title: &str, odd: &str, findings: &[Finding]| {
        let none = if findings.is_empty() {
            " no violation"
        } else {
            ""
        };
        let rows = findings.iter().map(|finding| {
            let mark = if finding.is_matched { "ok" } else { odd };
            format!("    {mark:<10}  {}\n", on_one_line(&finding.text))
        });
        format!("  {title}:{none}\n{}", String::from_iter(rows))
    };
    side("expected", "missing", &test.expected) + &side("actual", "unexpected", &test.actual)
}

fn gaps(report: &TestReport) -> String {
    let rows = report.gaps.iter().map(|gap| {
        let lack = match (gap.is_passed, gap.is_broken) {
            (false, false) => "passes or breaks",
            (false, true) => "passes",
            (true, _) => "breaks",
        };
        format!("gap     no test {lack} rule `{}`\n", gap.rule)
    });
    rows.collect()
}
