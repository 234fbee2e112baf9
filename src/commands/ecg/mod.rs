//! `interlock ecg`.

mod plot;
pub(super) mod source;

use std::io::{self, BufWriter, Write};
use std::path::PathBuf;

use interlock_ecg::{DELAY_MS, Detector, Event, TraceWriter};

use crate::failure::{Failure, Outcome};
use source::{Source, parse_gain};

const OUTPUT_BYTES: usize = 64 * 1024;

/// Turn an ECG into a trace of waves and pacing spikes
#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// A WFDB record, without extension, or a CSV file; `-` is CSV on standard input
    record: PathBuf,
    /// The lead, counted from 0
    #[arg(long, value_name = "N", default_value_t = 0)]
    lead: usize,
    /// Samples a second, for CSV with no time column
    #[arg(long, value_name = "HZ")]
    rate: Option<f64>,
    /// Divide the samples by this, for CSV that holds a converter's raw numbers
    #[arg(long, value_name = "PER_MILLIVOLT", value_parser = parse_gain)]
    gain: Option<f32>,
    /// Also report Q, S and T waves
    #[arg(long)]
    all_waves: bool,
    #[command(flatten)]
    plot: plot::Flags,
}

pub(super) fn run(arguments: &Arguments) -> Result<Outcome, Failure> {
    let source = Source::open(&arguments.record, arguments.lead, arguments.rate)?;
    let source = source.with_gain(arguments.gain);
    if let Some(path) = &arguments.plot.plot {
        return plot::run(arguments, source, path);
    }
    let out = BufWriter::with_capacity(OUTPUT_BYTES, io::stdout().lock());
    write_trace(arguments, source, f64::INFINITY, out, |_, _| {})?;
    Ok(Outcome::Success)
}

/// Stops when the trace is complete up to `until`, in milliseconds. `watch` sees all samples
/// and events.
fn write_trace(
    arguments: &Arguments,
    mut source: Source,
    until: f64,
    out: impl Write,
    mut watch: impl FnMut(&[f32], &[Event]),
) -> Result<(), Failure> {
    let rate = source.rate();
    let mut detector = Detector::new(rate).map_err(|it| source::bad(&source.name, it))?;
    if arguments.all_waves {
        detector = detector.with_all_waves();
    }
    let (mut trace, mut block, mut events) = (TraceWriter::new(out), Vec::new(), Vec::new());
    let mut samples = 0;
    loop {
        let has_more = source.read(&mut block)?;
        samples += block.len() as u64;
        match has_more {
            true => detector.push(&block, &mut events),
            false if samples == 0 => return Err(source::bad(&source.name, "there are no samples")),
            false => detector.finish(&mut events),
        }
        watch(&block, &events);
        for event in events.drain(..) {
            trace.event(&event).map_err(Failure::output)?;
        }
        let now = samples as f64 * 1000.0 / rate;
        let settled = now - f64::from(DELAY_MS);
        if !has_more {
            return trace.end(now).map_err(Failure::output);
        } else if settled > until {
            return trace.end(settled).map_err(Failure::output);
        }
        trace.silent_until(settled).map_err(Failure::output)?;
        if source.could_be_live() {
            trace.flush().map_err(Failure::output)?;
        }
    }
}
