//! The `.hea` file.

use std::str::FromStr;

use super::Error;

const DEFAULT_RATE: f64 = 250.0;
const DEFAULT_GAIN: f64 = 200.0;

#[derive(Clone, Debug)]
pub struct Header {
    pub rate: f64,
    /// Unknown if the header leaves it out.
    pub frames: Option<u64>,
    pub signals: Vec<Signal>,
}

#[derive(Clone, Debug)]
pub struct Signal {
    pub description: String,
    pub units: String,
    pub(super) file: String,
    pub(super) format: u32,
    pub(super) per_frame: u16,
    /// The frames by which this signal is stored late.
    pub(super) skew: u32,
    pub(super) offset: u64,
    pub(super) gain: f64,
    pub(super) baseline: i32,
    pub(super) initial: i32,
}

impl Header {
    pub fn parse(text: &str) -> Result<Self, Error> {
        let lines = text.trim_start_matches('\u{feff}').lines().map(str::trim);
        let mut lines = lines
            .zip(1..)
            .filter(|(it, _)| !it.is_empty() && !it.starts_with('#'));
        let at = |line| move |problem| Error::Header { line, problem };
        let (first, line) = lines.next().unwrap_or(("", 1));
        let mut words = first.split_whitespace();
        if words.next().is_some_and(|name| name.contains('/')) {
            return Err(Error::Unsupported("a record of several segments".into()));
        }
        let count = words.next().unwrap_or_default();
        let count: usize = number(count, "the number of signals").map_err(at(line))?;
        let rate = words.next().and_then(|it| it.split(['/', '(']).next());
        let rate = optional(rate, "a sampling rate").map_err(at(line))?;
        let frames = optional(words.next(), "the number of samples").map_err(at(line))?;
        let signals = lines
            .take(count)
            .map(|(text, line)| Signal::parse(text).map_err(at(line)))
            .collect::<Result<Vec<_>, _>>()?;
        if signals.len() < count {
            let found = signals.len();
            return Err(at(line)(format!(
                "it announces {count} signals, and {found} follow"
            )));
        }
        Ok(Self {
            rate: rate.unwrap_or(DEFAULT_RATE),
            frames: frames.filter(|&it| it > 0),
            signals,
        })
    }

    pub(super) fn signal(&self, lead: usize) -> Result<&Signal, Error> {
        let count = self.signals.len();
        self.signals
            .get(lead)
            .ok_or(Error::NoSuchLead { lead, count })
    }
}

impl Signal {
    /// `file format[xper_frame][:skew][+offset] gain[(baseline)][/units] bits zero initial ...`
    fn parse(line: &str) -> Result<Self, String> {
        let words: Vec<&str> = line.split_whitespace().collect();
        let word = |index: usize| words.get(index).copied();
        let (format, offset) = split(word(1).unwrap_or_default(), '+');
        let (format, skew) = split(format, ':');
        let (format, per_frame) = split(format, 'x');
        let (gain, units) = split(word(2).unwrap_or("0"), '/');
        let (gain, baseline) = split(gain.trim_end_matches(')'), '(');
        let gain: f64 = number(gain, "a gain")?;
        if !gain.is_finite() {
            return Err(format!("the gain is {gain}"));
        }
        let zero = optional(word(4), "the converter's zero")?.unwrap_or(0);
        Ok(Self {
            description: words.get(8..).unwrap_or_default().join(" "),
            units: units.unwrap_or("mV").into(),
            file: word(0).unwrap_or_default().into(),
            format: number(format, "a format's number")?,
            per_frame: optional(per_frame, "the samples in a frame")?.map_or(1, |n: u16| n.max(1)),
            skew: optional(skew, "a skew")?.unwrap_or(0),
            offset: optional(offset, "a byte offset")?.unwrap_or(0),
            gain: if gain == 0.0 { DEFAULT_GAIN } else { gain },
            baseline: optional(baseline, "a baseline")?.unwrap_or(zero),
            initial: optional(word(5), "the first value")?.unwrap_or(zero),
        })
    }
}

fn split(text: &str, mark: char) -> (&str, Option<&str>) {
    text.split_once(mark)
        .map_or((text, None), |(before, after)| (before, Some(after)))
}

fn number<T: FromStr>(text: &str, what: &str) -> Result<T, String> {
    text.parse()
        .map_err(|_| format!("expected {what}, found {text:.40?}"))
}

fn optional<T: FromStr>(text: Option<&str>, what: &str) -> Result<Option<T>, String> {
    text.map(|it| number(it, what)).transpose()
}
