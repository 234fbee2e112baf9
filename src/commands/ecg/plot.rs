//! `interlock ecg --plot`.

use std::fs::{self, File};
use std::io::{self, BufReader, BufWriter, Seek};
use std::path::{Path, PathBuf};

use interlock_ecg::{Event, Plot};
use interlock_solver::Solver;
use interlock_spec::Spec;
use interlock_spec::trace::{Mode, Replay, Trace};

use super::source::{self, Source};
use super::{Arguments, write_trace};
use crate::failure::{Failure, Outcome};
use crate::files;

const USUAL_SECONDS: f64 = 10.0;
const LONGEST_SECONDS: f64 = 600.0;

#[derive(clap::Args)]
#[group(id = "plotting")]
pub(super) struct Flags {
    /// Draw a stretch of the signal as SVG, instead of printing the trace
    #[arg(long, value_name = "FILE")]
    pub(super) plot: Option<PathBuf>,
    /// Where the stretch starts, such as 90 or 90s [default: 0]
    #[arg(long, value_name = "SECONDS", value_parser = parse_seconds, requires = "plot")]
    from: Option<f64>,
    /// Where it ends [default: 10 s later]
    #[arg(long, value_name = "SECONDS", value_parser = parse_seconds, requires = "plot")]
    to: Option<f64>,
    /// Mark the violations of this spec
    #[arg(long, requires = "plot")]
    spec: Option<PathBuf>,
}

pub(super) fn run(arguments: &Arguments, source: Source, path: &Path) -> Result<Outcome, Failure> {
    let flags = &arguments.plot;
    let from = flags.from.unwrap_or(0.0);
    let to = flags.to.unwrap_or(from + USUAL_SECONDS);
    if to <= from || to - from > LONGEST_SECONDS {
        let problem = format!("--to must follow --from, by at most {LONGEST_SECONDS} s");
        return Err(Failure::input(problem));
    }
    let load = |path| files::load_spec(path, &Solver::load()?);
    let spec = flags.spec.as_deref().map(load).transpose()?;
    let (name, millis) = (source.name.clone(), 1000.0 * from..1000.0 * to);
    let mut plot = Plot::new(source.rate(), millis.clone());
    let watch = |samples: &[f32], events: &[Event]| {
        plot.add_samples(samples);
        events.iter().for_each(|&it| plot.add_event(it));
    };
    if let Some(spec) = spec {
        // The rules must see all that precedes the stretch, which may be days.
        let mut trace = tempfile::tempfile().map_err(Failure::output)?;
        write_trace(arguments, source, millis.end, BufWriter::new(&trace), watch)?;
        trace.rewind().map_err(Failure::output)?;
        mark_violations(&spec, trace, &mut plot)?;
    } else {
        write_trace(arguments, source, millis.end, io::sink(), watch)?;
    }
    if !plot.has_samples() {
        return Err(source::bad(
            &name,
            format!("it has no samples from {from} s on"),
        ));
    }
    let record = Path::new(&name).file_name().unwrap_or_default().display();
    let (title, mut svg) = (format!("{record}, lead {}", arguments.lead), Vec::new());
    plot.write(&title, &mut svg)
        .and_then(|()| fs::write(path, svg))
        .map_err(|error| Failure::other(format!("cannot write {}: {error}", path.display())))?;
    Ok(match plot.has_violations() {
        true => Outcome::Violation,
        false => Outcome::Success,
    })
}

fn mark_violations(spec: &Spec, trace: File, plot: &mut Plot) -> Result<(), Failure> {
    const NAME: &str = "the ECG's trace";
    let bad_trace = |error| files::bad_trace(Path::new(NAME), error);
    let mut trace = Trace::new(spec, NAME, BufReader::new(trace)).map_err(bad_trace)?;
    let mut replay = Replay::new(spec, Mode::Enforce);
    while let Some(line) = trace.next_line().map_err(bad_trace)? {
        for violation in replay.step(line) {
            let rule = violation.rule.as_deref().unwrap_or("malformed");
            let millis = violation.time.micros() as f64 / 1000.0;
            plot.add_violation(millis, format!("{rule}: {}", violation.message));
        }
    }
    Ok(())
}

fn parse_seconds(text: &str) -> Result<f64, &'static str> {
    let units = [
        ("ms", 0.001),
        ("s", 1.0),
        ("min", 60.0),
        ("h", 3600.0),
        ("", 1.0),
    ];
    let seconds = units
        .into_iter()
        .find_map(|(unit, factor)| Some(text.strip_suffix(unit)?.parse::<f64>().ok()? * factor));
    seconds
        .filter(|it| (0.0..1e9).contains(it))
        .ok_or("expected a time such as 90, 90s or 1.5min")
}
