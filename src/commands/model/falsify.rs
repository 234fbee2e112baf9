//! `interlock falsify`.

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

use interlock_solver::Solver;
use interlock_synthesis::{Attempt, Falsification, Finding, Fixed, Setting, Strategy, TraceError};
use serde::Serialize;
use tracing::warn;

use super::progress::{Progress, parse_limit};
use super::{ExtentFlags, ModelFlags, parse_time, save};
use crate::commands::{Format, print_json};
use crate::failure::{Failure, Outcome};
use crate::files;

/// Search a model's parameters for a run that breaks a rule
#[derive(clap::Args)]
pub(crate) struct Arguments {
    #[command(flatten)]
    model: ModelFlags,
    /// The rules [default: the model's `spec`]
    #[arg(long, value_name = "FILE")]
    spec: Option<PathBuf>,
    /// Try to break only this rule; repeatable
    #[arg(long, value_name = "ID")]
    rule: Vec<String>,
    /// Use the conformance robustness, in which the signal may slip by this long, such as 5ms
    #[arg(long, value_name = "DURATION", value_parser = parse_time)]
    tau: Option<Fixed>,
    /// How to choose the next setting
    #[arg(long, value_enum, default_value_t)]
    search: Search,
    /// The most runs to make
    #[arg(long, value_name = "RUNS", default_value_t = 2000, value_parser = clap::value_parser!(u64).range(1..=10_000_000))]
    budget: u64,
    /// Of the search
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// Stop after this long, such as 30s
    #[arg(long, value_name = "DURATION", value_parser = parse_limit)]
    time_limit: Option<Duration>,
    #[command(flatten)]
    extent: ExtentFlags,
    /// Where to write the run that breaks a rule [default: MODEL-counterexample.jsonl, here]
    #[arg(long, value_name = "FILE")]
    trace: Option<PathBuf>,
    /// How to print the result
    #[arg(long, value_enum, default_value_t)]
    format: Format,
}

#[derive(Clone, Copy, Default, clap::ValueEnum)]
enum Search {
    /// Towards less robustness
    #[default]
    Guided,
    /// Evenly over the grid, for comparison
    Random,
}

#[derive(Serialize)]
struct Row<'a> {
    falsified: bool,
    parameters: &'a Setting<'a>,
    robustness: Option<f64>,
    runs: u64,
    rule: Option<&'a str>,
    time: Option<Fixed>,
    fault: Option<String>,
    trace: Option<String>,
}

pub(crate) fn run(arguments: &Arguments) -> Result<Outcome, Failure> {
    let progress = Progress::start(arguments.time_limit);
    let model = arguments.model.load()?;
    let spec_path = arguments.spec.as_deref().or(model.spec());
    let spec_path = spec_path.ok_or_else(|| files::no_rules(&arguments.model.path))?;
    let attempt = Attempt {
        spec: &files::load_spec(spec_path, &Solver::load()?)?,
        rules: &arguments.rule,
        tau: arguments.tau,
        strategy: match arguments.search {
            Search::Guided => Strategy::Guided,
            Search::Random => Strategy::Random,
        },
        budget: arguments.budget,
        seed: arguments.seed,
        extent: arguments.extent.of(&model),
    };
    let found = model.falsify(attempt, &progress).map_err(Failure::input)?;
    for (rule, cause) in &found.unguided {
        warn!("rule `{rule}` is checked, but cannot guide the search: {cause}");
    }
    let stem = arguments
        .model
        .path
        .file_stem()
        .unwrap_or_default()
        .to_string_lossy();
    let trace_path = arguments
        .trace
        .clone()
        .unwrap_or_else(|| format!("{stem}-counterexample.jsonl").into());
    match arguments.format {
        Format::Json => print_json(&mut io::stdout(), &row(&found, &trace_path)),
        Format::Text => {
            let command = match found.finding {
                Some(Finding::Fault(_)) => arguments.model.simulation_of(&found.setting),
                _ => format!(
                    "interlock replay {} {}",
                    spec_path.display(),
                    trace_path.display()
                ),
            };
            write_text(&mut io::stdout(), &found, &command)
        }
    }
    .map_err(Failure::output)?;
    if found.finding.is_none() {
        return Ok(Outcome::Success);
    }
    let mut trace = Vec::new();
    if let Err(TraceError::Io(error)) = found.setting.write_trace(attempt.extent, &mut trace) {
        return Err(Failure::output(error));
    }
    save(&trace_path, trace)?;
    Ok(Outcome::Violation)
}

fn row<'a>(found: &'a Falsification<'a>, trace: &Path) -> Row<'a> {
    let (rule, time, fault) = match &found.finding {
        Some(Finding::Violation { rule, date }) => (Some(&**rule), Some(*date), None),
        Some(Finding::Fault(fault)) => (None, Some(fault.date), Some(fault.to_string())),
        None => (None, None, None),
    };
    Row {
        falsified: found.finding.is_some(),
        parameters: &found.setting,
        robustness: found.robustness.map(rounded),
        runs: found.runs,
        rule,
        time,
        fault,
        trace: found
            .finding
            .as_ref()
            .map(|_| trace.to_string_lossy().into()),
    }
}

/// To the decimals that a model has.
fn rounded(robustness: f64) -> f64 {
    (robustness * 1e6).round() / 1e6
}

fn write_text(out: &mut impl Write, found: &Falsification<'_>, command: &str) -> io::Result<()> {
    let Falsification { setting, runs, .. } = found;
    let robustness = found
        .robustness
        .map_or("none".into(), |it| rounded(it).to_string());
    match &found.finding {
        Some(Finding::Violation { rule, date }) => {
            writeln!(out, "Run {runs} breaks the rule {rule} at time {date}.")?
        }
        Some(Finding::Fault(fault)) => writeln!(out, "Run {runs} has a fault: {fault}.")?,
        None => {
            writeln!(
                out,
                "No rule was broken in {runs} runs. This is no proof that none can be."
            )?;
            if found.robustness.is_some_and(|it| it < 0.0) {
                writeln!(
                    out,
                    "A run ends with a rule still unmet, which only a window can turn into a violation."
                )?;
            }
            return writeln!(
                out,
                "least robustness  {robustness}\nparameters        {setting}"
            );
        }
    }
    writeln!(out, "parameters   {setting}\nrobustness   {robustness}")?;
    writeln!(out, "see it with  {command}")
}
