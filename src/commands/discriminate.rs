//! `interlock discriminate`.

use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use interlock_conformance::morphology::{
    Discriminator, Judgement, Lead, Method, Sensed, Sensing, Settings,
};
use interlock_ecg::{Detector, Event, Kind};
use tracing::{info, warn};

use super::distance::{parse_epsilon, parse_nanos};
use super::ecg::source::{Source, parse_gain, record_at};
use crate::failure::{Failure, Outcome};

const USUAL_TAU_NANOS: i64 = 20_000_000;
const NANOS_PER_MILLI: f64 = 1e6;

/// Tell ventricular from supraventricular beats by their shape, and print them as a trace
#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// A WFDB record, as its path without an extension, or a CSV file; `-` is CSV on standard input
    record: PathBuf,
    /// The samples a second of a CSV file with no time column
    #[arg(long, value_name = "HZ")]
    rate: Option<f64>,
    /// Divide a CSV file's samples by this, if they are not in millivolts
    #[arg(long, value_name = "PER_MILLIVOLT", value_parser = parse_gain)]
    gain: Option<f32>,
    /// The lead whose shape is compared, counted from 0
    #[arg(long, value_name = "N", default_value_t = 0)]
    lead: usize,
    /// The lead in which beats are sensed, if it is another
    #[arg(long, value_name = "N")]
    rate_lead: Option<usize>,
    /// How a beat is compared with the template
    #[arg(long, value_enum, default_value = "conformance")]
    method: MethodFlag,
    /// How a beat is cut out [default: vtc for the two VTC methods, else wavelet]
    #[arg(long, value_enum)]
    sensing: Option<SensingFlag>,
    /// Learn the template from this other record of the patient
    #[arg(long, value_name = "RECORD")]
    template: Option<PathBuf>,
    /// Where in the template's record normal rhythm begins, such as 5min
    #[arg(long, value_name = "DURATION", value_parser = parse_nanos, default_value = "0")]
    normal_from: i64,
    /// The slip in time that conformance forgives [default: 20ms]
    #[arg(long, value_name = "DURATION", value_parser = parse_nanos)]
    tau: Option<i64>,
    /// The greatest distance that is a match [default: 0.25 for conformance, 0.3 for wavelet, 0.06 for VTC]
    #[arg(long, value_name = "NUMBER", value_parser = parse_epsilon)]
    threshold: Option<f64>,
    /// Take the best match among this many steps of 4 ms either way
    #[arg(long, value_name = "STEPS", default_value_t = 0)]
    realign: u8,
    /// Move each beat's window by this much of its length, as poor sensing would
    #[arg(
        long,
        value_name = "PERCENT",
        default_value_t = 0,
        allow_negative_numbers = true
    )]
    #[arg(value_parser = clap::value_parser!(i8).range(-100..=100))]
    sensing_error: i8,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum MethodFlag {
    Conformance,
    Wavelet,
    Vtc,
    /// VTC, in which an inverted beat does not match
    SignedVtc,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum SensingFlag {
    /// 192 ms around the largest deflection of the lead
    Wavelet,
    /// 200 ms around the R wave of the rate lead
    Vtc,
}

struct Recording {
    samples: Vec<f32>,
    rate_hz: f64,
    beats: Vec<Sensed>,
}

impl Arguments {
    fn settings(&self) -> Result<Settings, Failure> {
        let method = match (self.method, self.tau) {
            (MethodFlag::Conformance, tau) => Method::Conformance {
                tau: tau.unwrap_or(USUAL_TAU_NANOS),
            },
            (_, Some(_)) => return Err(Failure::input("--tau is only for --method conformance")),
            (MethodFlag::Wavelet, _) => Method::Wavelet,
            (MethodFlag::Vtc, _) => Method::Vtc { is_signed: false },
            (MethodFlag::SignedVtc, _) => Method::Vtc { is_signed: true },
        };
        let usual = Settings::usual(method);
        Ok(Settings {
            method,
            sensing: match self.sensing {
                None => usual.sensing,
                Some(SensingFlag::Wavelet) => Sensing::Wavelet,
                Some(SensingFlag::Vtc) => Sensing::Vtc,
            },
            threshold: self.threshold.unwrap_or(usual.threshold),
            realignments: self.realign,
            sensing_error: f64::from(self.sensing_error) / 100.0,
        })
    }

    /// Its samples and their rate.
    fn read_lead(&self, path: &Path, number: usize) -> Result<(Vec<f32>, f64), Failure> {
        // One of the record and the template may be a table, and the other not.
        let mut source = match record_at(path) {
            Some(_) => Source::open(path, number, None)?,
            None => Source::open(path, number, self.rate)?.with_gain(self.gain),
        };
        let (mut samples, mut block) = (Vec::new(), Vec::new());
        while source.read(&mut block)? {
            samples.extend(&block);
        }
        Ok((samples, source.rate()))
    }

    fn read(&self, path: &Path) -> Result<Recording, Failure> {
        if path == Path::new("-") && self.rate_lead.is_some() {
            return Err(Failure::input(
                "--rate-lead needs a file, which is read twice",
            ));
        }
        let (samples, rate_hz) = self.read_lead(path, self.lead)?;
        let beats = match self.rate_lead {
            Some(lead) => self
                .read_lead(path, lead)
                .and_then(|it| sense(&it.0, it.1))?,
            None => sense(&samples, rate_hz)?,
        };
        Ok(Recording {
            samples,
            rate_hz,
            beats,
        })
    }
}

impl Recording {
    fn lead(&self) -> Lead<'_> {
        Lead {
            samples: &self.samples,
            rate_hz: self.rate_hz,
        }
    }
}

pub(super) fn run(arguments: &Arguments) -> Result<Outcome, Failure> {
    let settings = arguments.settings()?;
    let recording = arguments.read(&arguments.record)?;
    let other = arguments
        .template
        .as_deref()
        .map(|it| arguments.read(it))
        .transpose()?;
    let normal = other.as_ref().unwrap_or(&recording);
    let from = arguments.normal_from as f64 / NANOS_PER_MILLI;
    let beats = &normal.beats[normal.beats.partition_point(|it| it.millis < from)..];
    let mut discriminator =
        Discriminator::learn(settings, normal.lead(), beats).map_err(|cause| {
            Failure::input(format!(
                "{cause}; name a record of normal rhythm with --template"
            ))
        })?;

    let mut out = BufWriter::new(io::stdout().lock());
    let (mut judged, mut ventricular) = (0, 0);
    for beat in &recording.beats {
        if let Some(judgement) = discriminator.judge(recording.lead(), beat.millis) {
            print(&mut out, beat, judgement).map_err(Failure::output)?;
            judged += 1;
            ventricular += usize::from(judgement.is_ventricular);
        }
    }
    out.flush().map_err(Failure::output)?;
    match recording.beats.len() - judged {
        _ if judged == 0 => warn!("the record has no whole beat, so nothing was classified"),
        cut_off => info!(beats = judged, ventricular, cut_off, "classified"),
    }
    Ok(Outcome::Success)
}

fn sense(samples: &[f32], rate_hz: f64) -> Result<Vec<Sensed>, Failure> {
    let (mut detector, mut events) = (Detector::new(rate_hz).map_err(Failure::input)?, Vec::new());
    detector.push(samples, &mut events);
    detector.finish(&mut events);
    let beat = |Event { millis, kind }| match kind {
        Kind::RWave { paced } => Some(Sensed {
            millis,
            is_paced: paced,
        }),
        _ => None,
    };
    Ok(events.into_iter().filter_map(beat).collect())
}

fn print(out: &mut impl Write, beat: &Sensed, judgement: Judgement) -> io::Result<()> {
    writeln!(
        out,
        r#"{{"time":{:.1},"events":{{"beat":{{"distance":{:.6},"ventricular":{},"ventricular_rhythm":{},"paced":{}}}}}}}"#,
        beat.millis,
        judgement.distance,
        judgement.is_ventricular,
        judgement.is_rhythm_ventricular,
        beat.is_paced,
    )
}
