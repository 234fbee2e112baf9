//! Morphology discriminators: a beat that looks like the patient's normal one came from above the
//! ventricles, and any other from within them.
//!
//! Wavelet and VTC are in the style of Medtronic's and Boston Scientific's, whose exact arithmetic
//! is not public.

mod measures;
mod sensing;
mod template;

use std::collections::VecDeque;

use sensing::Grid;
pub use sensing::{Lead, Sensed, Sensing};
pub use template::NoTemplate;

/// Among the recent beats, this many matches make a rhythm supraventricular.
const ENOUGH_MATCHES: usize = 3;
const REALIGNMENT_STEP_MS: f64 = 4.0;

#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Method {
    /// `tau` is in nanoseconds.
    Conformance {
        tau: i64,
    },
    Wavelet,
    /// If signed, an inverted beat does not match.
    Vtc {
        is_signed: bool,
    },
}

#[derive(Clone, Copy, Debug)]
pub struct Settings {
    pub method: Method,
    pub sensing: Sensing,
    /// The greatest distance that is a match.
    pub threshold: f64,
    /// A beat is also tried this many steps of 4 ms earlier and later, and its best match counts.
    pub realignments: u8,
    /// Moves each beat's window, but not the template's, by this part of its length.
    pub sensing_error: f64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Judgement {
    pub distance: f64,
    pub is_ventricular: bool,
    /// Too few of the recent beats have matched.
    pub is_rhythm_ventricular: bool,
}

pub struct Discriminator {
    settings: Settings,
    template: Vec<f64>,
    /// Of the template's samples, in nanoseconds.
    times: Vec<i64>,
    /// Whether each has matched, oldest first.
    recent: VecDeque<bool>,
}

impl Settings {
    pub fn usual(method: Method) -> Self {
        let (sensing, threshold) = match method {
            Method::Conformance { .. } => (Sensing::Wavelet, 0.25),
            Method::Wavelet => (Sensing::Wavelet, 0.3),
            Method::Vtc { .. } => (Sensing::Vtc, 0.06),
        };
        Self {
            method,
            sensing,
            threshold,
            realignments: 0,
            sensing_error: 0.0,
        }
    }

    /// Wavelet and VTC need their own samples, and take only the centre from the sensing.
    fn grid(self) -> Grid {
        match self.method {
            Method::Conformance { .. } => self.sensing.grid(),
            Method::Wavelet => Sensing::Wavelet.grid(),
            Method::Vtc { .. } => Sensing::Vtc.grid(),
        }
    }
}

impl Discriminator {
    /// Takes its template from the first normal beats among those `sensed`.
    pub fn learn(
        settings: Settings,
        lead: Lead<'_>,
        sensed: &[Sensed],
    ) -> Result<Self, NoTemplate> {
        let (in_template, remembered) = match settings.method {
            Method::Wavelet => (6, 8),
            Method::Conformance { .. } | Method::Vtc { .. } => (16, 10),
        };
        let grid = settings.grid();
        let beats = template::normal_beats(sensed)
            .filter_map(|it| lead.cut(settings.sensing.centre(lead, it)?, grid));
        Ok(Self {
            settings,
            template: template::average(beats, in_template)?,
            times: grid.offsets().map(|it| (it * 1e6) as i64).collect(),
            recent: vec![true; remembered].into(),
        })
    }

    /// `None` for a beat that the lead does not have in full.
    pub fn judge(&mut self, lead: Lead<'_>, sensed_millis: f64) -> Option<Judgement> {
        let settings = self.settings;
        let error = settings.sensing_error * settings.sensing.grid().length();
        let centre = settings.sensing.centre(lead, sensed_millis)? + error;
        let steps = i32::from(settings.realignments);
        let centres = (-steps..=steps).map(|it| centre + f64::from(it) * REALIGNMENT_STEP_MS);
        let distances = centres.filter_map(|it| self.distance(&lead.cut(it, settings.grid())?));
        let distance = distances.reduce(f64::min)?;
        let is_match = distance <= settings.threshold;
        self.recent.pop_front();
        self.recent.push_back(is_match);
        Some(Judgement {
            distance,
            is_ventricular: !is_match,
            is_rhythm_ventricular: self.recent.iter().filter(|it| **it).count() < ENOUGH_MATCHES,
        })
    }

    fn distance(&self, beat: &[f64]) -> Option<f64> {
        let template = &self.template;
        match self.settings.method {
            Method::Conformance { tau } => measures::conformance(beat, template, &self.times, tau),
            Method::Wavelet => Some(measures::wavelet(beat, template)),
            Method::Vtc { is_signed } => Some(measures::vtc(beat, template, is_signed)),
        }
    }
}
