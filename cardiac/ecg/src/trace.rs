//! Events as a JSON Lines trace.

use std::io::{self, Write};

use crate::{Event, Kind};

/// In tenths of a millisecond, as all times here.
const CLOCK_PERIOD: u64 = 10_000;

/// Fills silences with lines that only move the clock, so that a reader's deadlines fire.
pub struct TraceWriter<W> {
    out: W,
    written: u64,
    line: Vec<u8>,
}

impl<W: Write> TraceWriter<W> {
    pub fn new(out: W) -> Self {
        Self {
            out,
            written: 0,
            line: Vec::new(),
        }
    }

    pub fn event(&mut self, event: &Event) -> io::Result<()> {
        self.silent_until(event.millis)?;
        self.begin(rounded(event.millis, 1));
        self.add(&[",\"events\":{\"", event.name(), "\":{"]);
        match event.kind {
            Kind::RWave { paced } | Kind::PWave { paced } => {
                self.add(&["\"paced\":", if paced { "true" } else { "false" }]);
            }
            Kind::Spike { chamber, amplitude } => {
                self.add(&["\"chamber\":\"", chamber.name(), "\",\"amplitude\":"]);
                self.add_decimal(rounded(amplitude.into(), 2), 2);
            }
            Kind::HeartRate { per_minute } => {
                self.add(&["\"value\":"]);
                self.add_decimal(rounded(per_minute.into(), 1), 1);
            }
            Kind::Quality(quality) => self.add(&["\"quality\":\"", quality.name(), "\""]),
            Kind::QWave | Kind::SWave | Kind::TWave => {}
        }
        self.add(&["}}}\n"]);
        self.out.write_all(&self.line)
    }

    /// No event before this time is still to come.
    pub fn silent_until(&mut self, millis: f64) -> io::Result<()> {
        while self.written + CLOCK_PERIOD < rounded(millis, 1) {
            self.clock(self.written + CLOCK_PERIOD)?;
        }
        Ok(())
    }

    /// The trace ends at this time, or with its last event if that is later.
    pub fn end(&mut self, millis: f64) -> io::Result<()> {
        self.silent_until(millis)?;
        self.clock(rounded(millis, 1).max(self.written))?;
        self.flush()
    }

    pub fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }

    fn clock(&mut self, time: u64) -> io::Result<()> {
        self.begin(time);
        self.add(&["}\n"]);
        self.out.write_all(&self.line)
    }

    fn begin(&mut self, time: u64) {
        self.written = time;
        self.line.clear();
        self.add(&["{\"time\":"]);
        self.add_decimal(time, 1);
    }

    #[inline]
    fn add(&mut self, parts: &[&str]) {
        for part in parts {
            self.line.extend_from_slice(part.as_bytes());
        }
    }

    /// The standard formatting of floats would take as long as finding the beats.
    fn add_decimal(&mut self, mut digits: u64, places: usize) {
        let start = self.line.len();
        while digits > 0 || self.line.len() - start < places + 2 {
            if self.line.len() - start == places {
                self.line.push(b'.');
            }
            self.line.push(b'0' + (digits % 10) as u8);
            digits /= 10;
        }
        self.line[start..].reverse();
    }
}

fn rounded(value: f64, places: i32) -> u64 {
    (value * 10_f64.powi(places) + 0.5) as u64
}
