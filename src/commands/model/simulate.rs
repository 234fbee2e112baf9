//! `interlock simulate`.

use std::io::{self, BufWriter, Write};
use std::path::PathBuf;

use interlock_synthesis::{Setting, TraceError};
use tracing::{info, warn};

use super::{ExtentFlags, ModelFlags, save, summary};
use crate::failure::{Failure, Outcome};

/// Print a run of a model as a trace
#[derive(clap::Args)]
pub(crate) struct Arguments {
    #[command(flatten)]
    model: ModelFlags,
    #[command(flatten)]
    extent: ExtentFlags,
    /// Also draw the run, as SVG
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
    /// The actions, variables and shared clocks to draw [default: all but the clocks]
    #[arg(
        long,
        value_name = "NAME,...",
        value_delimiter = ',',
        requires = "plot"
    )]
    show: Vec<String>,
}

pub(crate) fn run(arguments: &Arguments) -> Result<Outcome, Failure> {
    let model = arguments.model.load()?;
    let (setting, extent) = (model.usual_setting(), arguments.extent.of(&model));
    if let Some(path) = &arguments.plot {
        save(
            path,
            setting
                .plot(extent, &arguments.show)
                .map_err(Failure::input)?,
        )?;
    }
    let mut out = BufWriter::new(io::stdout().lock());
    let written = setting.write_trace(extent, &mut out);
    out.flush().map_err(Failure::output)?;
    if !model.parameters().is_empty() {
        info!("ran with {setting}; --set chooses other values");
    }
    match written {
        Ok(()) => Ok(judge(&setting)),
        Err(TraceError::Io(error)) => Err(Failure::output(error)),
        Err(TraceError::Fault(fault)) => {
            Failure::other(fault).report();
            Ok(Outcome::Violation)
        }
    }
}

fn judge(setting: &Setting<'_>) -> Outcome {
    if !setting.is_allowed() {
        warn!("this setting fails the model's constraints, so its property is not checked");
    }
    for (name, cost) in setting.costs() {
        match cost {
            Ok(cost) => info!("{name}: {cost}"),
            Err(fault) => warn!("{name} has no value: {fault}"),
        }
    }
    let verdict = setting.verdict();
    verdict
        .iter()
        .for_each(|it| info!("{}", summary::sentence(it)));
    match verdict.is_none_or(|it| it.holds) {
        true => Outcome::Success,
        false => Outcome::Violation,
    }
}
