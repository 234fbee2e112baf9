//! Dates the detector's events, across the gaps in a signal.

use interlock_ecg::{DELAY_MS, Detector, Event, Kind, Quality};
use interlock_logic::Time;

/// How often a good signal is confirmed, which lets the rules' time pass when no beat does.
const CONFIRM_MS: f64 = 250.0;
/// A wave that the end of a signal cuts may not be found, and must not count as missing.
const CUT_WAVE_MS: f64 = 300.0;

/// Why no more samples come.
#[derive(Clone, Copy, Eq, PartialEq)]
pub(super) enum Ending {
    NoSamples,
    Closed,
}

pub(super) struct Finding {
    pub(super) time: Time,
    pub(super) name: &'static str,
    pub(super) fields: Vec<(&'static str, String)>,
}

pub(super) struct Reader {
    rate_hz: f64,
    stretch: Option<Stretch>,
    /// That of the latest finding. None is dated before it.
    reached: Time,
    /// The last one told, unless samples have come since.
    ending: Option<Ending>,
}

/// Samples without a gap.
struct Stretch {
    detector: Detector,
    start: Time,
    samples: u64,
    is_good: bool,
}

impl Reader {
    pub(super) fn new(rate_hz: f64, now: Time) -> Self {
        Self {
            rate_hz,
            stretch: None,
            reached: now,
            ending: None,
        }
    }

    pub(super) fn push(&mut self, millivolts: &[f32], now: Time) -> Vec<Finding> {
        let Some(mut stretch) = self.stretch.take().or_else(|| self.begin(now)) else {
            return self.end(Ending::NoSamples, now);
        };
        let mut events = Vec::new();
        stretch.detector.push(millivolts, &mut events);
        stretch.samples += millivolts.len() as u64;
        let mut findings = self.date(&mut stretch, &events);
        // Every event up to here has come out, so no deadline before it can still be met.
        let known_ms = self.length_ms(&stretch) - f64::from(DELAY_MS);
        if stretch.is_good && stretch.time(known_ms - CONFIRM_MS) >= self.reached {
            findings.push(self.signal(Quality::Good.name(), stretch.time(known_ms)));
        }
        (self.stretch, self.ending) = (Some(stretch), None);
        findings
    }

    pub(super) fn end(&mut self, ending: Ending, now: Time) -> Vec<Finding> {
        let (mut findings, mut time) = (Vec::new(), now);
        if let Some(mut stretch) = self.stretch.take() {
            let mut events = Vec::new();
            stretch.detector.finish(&mut events);
            findings = self.date(&mut stretch, &events);
            time = stretch.time(self.length_ms(&stretch) - CUT_WAVE_MS);
        }
        if self.ending.replace(ending) != Some(ending) {
            let quality = match ending {
                Ending::NoSamples => "no_samples",
                Ending::Closed => "closed",
            };
            findings.push(self.signal(quality, time));
        }
        findings
    }

    fn begin(&self, now: Time) -> Option<Stretch> {
        Some(Stretch {
            detector: Detector::new(self.rate_hz).ok()?,
            start: now.max(self.reached),
            samples: 0,
            is_good: false,
        })
    }

    fn length_ms(&self, stretch: &Stretch) -> f64 {
        stretch.samples as f64 * 1000.0 / self.rate_hz
    }

    fn date(&mut self, stretch: &mut Stretch, events: &[Event]) -> Vec<Finding> {
        let date = |event: &Event| {
            if let Kind::Quality(quality) = event.kind {
                stretch.is_good = quality == Quality::Good;
            }
            self.finding(event.name(), event.fields(), stretch.time(event.millis))
        };
        events.iter().map(date).collect()
    }

    fn signal(&mut self, quality: &str, time: Time) -> Finding {
        self.finding("signal", vec![("quality", quality.to_owned())], time)
    }

    fn finding(
        &mut self,
        name: &'static str,
        fields: Vec<(&'static str, String)>,
        time: Time,
    ) -> Finding {
        self.reached = self.reached.max(time);
        let time = self.reached;
        Finding { time, name, fields }
    }
}

impl Stretch {
    fn time(&self, millis: f64) -> Time {
        Time::from_micros(self.start.micros().saturating_add((millis * 1000.0) as i64))
    }
}

#[cfg(test)]
mod tests {
    use interlock_ecg::synthetic::{Heart, Rhythm};

    use super::*;

    #[test]
    fn time_passes_for_a_still_heart_and_never_overtakes_a_beat() {
        let (mut heart, start) = (Heart::new(500.0), Time::from_micros(0));
        let (mut reader, mut block) = (Reader::new(500.0, start), [0.0; 10]);
        let mut findings = Vec::new();
        for millis in (0..20_000).step_by(20) {
            if millis == 10_000 {
                heart.set(Rhythm::Stopped);
            }
            heart.fill(&mut block);
            findings.extend(reader.push(&block, start));
        }
        let beats = findings.iter().filter(|it| it.name == "r_wave");
        let beats = Vec::from_iter(beats.map(|it| it.time.micros() / 1000));
        let is_regular = beats.windows(2).all(|it| (it[1] - it[0] - 800).abs() < 10);
        assert!(beats.len() == 13 && is_regular, "{beats:?}");
        let last = findings.last().unwrap();
        assert_eq!(last.fields, [("quality", "good".to_owned())]);
        assert!(last.time.micros() / 1000 >= 20_000 - i64::from(DELAY_MS) - 270);
    }
}
