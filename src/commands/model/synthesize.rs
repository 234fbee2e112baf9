//! `interlock synthesize`.

use std::io;
use std::path::{Path, PathBuf};
use std::time::Duration;

use interlock_solver::Solver;
use interlock_spec::{Source, Spec};
use interlock_synthesis::{
    InnerMethod, OuterMethod, ReportError, Request, Synthesis, SynthesisError,
};
use serde::Serialize;
use tracing::warn;

use super::progress::{Progress, parse_limit};
use super::summary::Summary;
use super::{ModelFlags, save};
use crate::commands::{Format, print_json};
use crate::failure::{Failure, Outcome};
use crate::files;

/// Find a model's most robust parameters, and the cheapest of those
#[derive(clap::Args)]
pub(crate) struct Arguments {
    #[command(flatten)]
    model: ModelFlags,
    /// The cost to minimise [default: the model's first]
    #[arg(long, value_name = "NAME")]
    cost: Option<String>,
    /// How to prove a ball safe [default: the one that should be faster]
    #[arg(long, value_enum)]
    inner: Option<Inner>,
    /// How to find the cheapest centre
    #[arg(long, value_enum, default_value_t)]
    outer: Outer,
    /// Of the evolution strategy
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// Stop after this long, such as 30s, with the best result so far
    #[arg(long, value_name = "DURATION", value_parser = parse_limit)]
    time_limit: Option<Duration>,
    /// Draw the safe and unsafe regions and the ball, as SVG
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
    /// The two parameters to draw [default: the first two]
    #[arg(long, value_name = "X,Y", value_delimiter = ',', requires = "plot")]
    axes: Vec<String>,
    /// Write the proved ball as a spec for the proxy
    #[arg(long, value_name = "FILE")]
    write_spec: Option<PathBuf>,
    /// How to print the result
    #[arg(long, value_enum, default_value_t)]
    format: Format,
}

#[derive(Clone, Copy, Eq, PartialEq, Serialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub(super) enum Inner {
    /// Run the settings that the radius depends on
    Simulation,
    /// Bounded model checking
    Z3,
}

#[derive(Clone, Copy, Default, Eq, PartialEq, Serialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub(super) enum Outer {
    /// Compare all centres
    #[default]
    Exact,
    /// An evolution strategy, which may miss the cheapest
    Evolution,
}

pub(crate) fn run(arguments: &Arguments) -> Result<Outcome, Failure> {
    let progress = Progress::start(arguments.time_limit);
    let model = arguments.model.load()?;
    let cannot = |what: &str, cause: ReportError| format!("cannot {what}: {cause}");
    // What can be refused is refused before the long work.
    if arguments.plot.is_some() {
        model
            .plane(&arguments.axes)
            .map_err(|it| Failure::input(cannot("draw the regions", it)))?;
    }
    if arguments.write_spec.is_some() {
        compile(
            &model
                .draft_spec()
                .map_err(|it| Failure::input(cannot("write a spec", it)))?,
        )?;
    }
    let inner = arguments.inner.unwrap_or(if model.suits_z3() {
        Inner::Z3
    } else {
        Inner::Simulation
    });
    let solver = (inner == Inner::Z3).then(Solver::load).transpose()?;
    let request = Request {
        inner: solver
            .as_ref()
            .map_or(InnerMethod::Simulation, InnerMethod::Z3),
        outer: match arguments.outer {
            Outer::Exact => OuterMethod::Exact,
            Outer::Evolution => OuterMethod::Evolution {
                seed: arguments.seed,
            },
        },
        cost: arguments.cost.as_deref(),
    };
    let found = model
        .synthesize(request, &progress)
        .map_err(|error| match error {
            SynthesisError::NothingInTime | SynthesisError::Solver(_) => Failure::other(error),
            _ => Failure::input(error),
        })?;
    let summary = Summary::new(&model, &found, inner, arguments.outer);
    match arguments.format {
        Format::Json => print_json(&mut io::stdout(), &summary),
        Format::Text => summary.write(
            &mut io::stdout(),
            &arguments.model.simulation_of(&found.setting),
        ),
    }
    .map_err(Failure::output)?;
    if let (Some((setting, date)), Format::Json) = (&found.cut_short, arguments.format) {
        warn!(
            "with {setting} the path ends at time {date}, inside the property's window; raise `path_length`"
        );
    }
    if let Some((setting, fault)) = &found.fault {
        warn!("with {setting} the run has a fault, which counts as unsafe: {fault}");
    }
    if let Some((name, Err(fault))) = &found.cost {
        warn!("{name} has no value at this centre: {fault}");
    }
    if let Some(path) = &arguments.plot {
        save(path, found.draw(&arguments.axes).map_err(Failure::input)?)?;
    }
    match (found.radius(), &arguments.write_spec) {
        (None, _) => Ok(Outcome::Violation),
        (Some(_), Some(path)) => write_spec(&found, path).map(|()| Outcome::Success),
        (Some(_), None) => Ok(Outcome::Success),
    }
}

fn write_spec(found: &Synthesis<'_>, path: &Path) -> Result<(), Failure> {
    let text = found
        .to_spec()
        .map_err(|it| Failure::other(format!("no spec is written: {it}")))?;
    compile(&text)?;
    save(path, text)
}

fn compile(spec: &str) -> Result<Spec, Failure> {
    let source = Source::excerpt(
        "the spec made from the model's parameters and `command`",
        spec,
        1,
    );
    Ok(Spec::load(
        &source,
        Path::new(""),
        &files::read,
        &Solver::load()?,
    )?)
}
