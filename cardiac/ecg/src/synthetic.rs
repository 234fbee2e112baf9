//! A deterministic single-lead ECG, for tests and demonstrations that need no data set.

use std::f64::consts::TAU;

/// From the start of a cycle to its atrial spike, or to the onset of its P wave.
const LEAD_IN_MS: f64 = 20.0;
const SINUS_PR_MS: f64 = 160.0;
const SHORTEST_INTERVAL_MS: u32 = 200;

#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Rhythm {
    /// Both chambers are paced. The P wave peaks 50 ms after the atrial spike, and the R wave
    /// 60 ms after the ventricular one, which follows the atrial one by `av_delay_ms`.
    Paced { interval_ms: u32, av_delay_ms: u32 },
    /// The R wave follows the peak of the P wave by 160 ms.
    Sinus { interval_ms: u32 },
    /// The lead is connected, and shows only noise.
    Stopped,
    /// A flat line.
    LeadOff,
}

/// Starts in sinus rhythm at 75 beats a minute.
pub struct Heart {
    rate_hz: f64,
    rhythm: Rhythm,
    samples: u64,
    next_cycle_ms: f64,
    waves: Vec<Wave>,
    random: u64,
}

struct Wave {
    peak_ms: f64,
    /// The standard deviation of its bell.
    width_ms: f64,
    millivolts: f64,
}

impl Heart {
    pub fn new(rate_hz: f64) -> Self {
        Self {
            rate_hz,
            rhythm: Rhythm::Sinus { interval_ms: 800 },
            samples: 0,
            next_cycle_ms: 100.0,
            waves: Vec::new(),
            random: 0x9E37_79B9_7F4A_7C15,
        }
    }

    /// The cycle that has begun runs to its end, but a lead comes off at once.
    pub fn set(&mut self, rhythm: Rhythm) {
        self.rhythm = rhythm;
    }

    /// The next samples, in millivolts.
    pub fn fill(&mut self, out: &mut [f32]) {
        for sample in out {
            let now = self.samples as f64 * 1000.0 / self.rate_hz;
            self.samples += 1;
            if now >= self.next_cycle_ms {
                self.begin_cycle(now);
            }
            *sample = match self.rhythm {
                Rhythm::LeadOff => 0.0,
                _ => (self.waves.iter().map(|it| it.at(now)).sum::<f64>() + self.noise(now)) as f32,
            };
        }
    }

    fn begin_cycle(&mut self, now: f64) {
        self.waves.retain(|it| it.peak_ms + 5.0 * it.width_ms > now);
        let (start, period) = (self.next_cycle_ms + LEAD_IN_MS, 1000.0 / self.rate_hz);
        let mut add = |after: f64, width_ms, millivolts| {
            self.waves.push(Wave {
                peak_ms: start + after,
                width_ms,
                millivolts,
            });
        };
        let length = |interval: u32| f64::from(interval.max(SHORTEST_INTERVAL_MS));
        // Repolarisation is quicker in a fast heart.
        let squeeze = |interval| (length(interval) / 1000.0).powf(0.6).min(1.1);
        self.next_cycle_ms += match self.rhythm {
            Rhythm::Paced {
                interval_ms,
                av_delay_ms,
            } => {
                let (delay, squeeze) = (f64::from(av_delay_ms), squeeze(interval_ms));
                // A recorder's filter spreads a spike over a sample or two.
                let spike = 0.6 * period.max(1.0);
                add(0.0, spike, 1.0);
                add(50.0, 17.0, 0.15);
                add(delay, spike, 2.0);
                add(delay + 60.0, 18.0, 1.2);
                add(delay + 105.0, 15.0, -0.35);
                add(delay + 330.0 * squeeze, 45.0 * squeeze, -0.3);
                length(interval_ms)
            }
            Rhythm::Sinus { interval_ms } => {
                let (r_wave, squeeze) = (50.0 + SINUS_PR_MS, squeeze(interval_ms));
                add(50.0, 18.0, 0.15);
                add(r_wave - 28.0, 8.0, -0.14);
                add(r_wave, 10.0, 1.1);
                add(r_wave + 27.0, 9.0, -0.25);
                add(r_wave + 280.0 * squeeze, 45.0 * squeeze, 0.3);
                length(interval_ms)
            }
            Rhythm::Stopped | Rhythm::LeadOff => 100.0,
        };
    }

    /// Breathing, mains hum, and 10 µV of broadband noise.
    fn noise(&mut self, now: f64) -> f64 {
        self.random ^= self.random << 13;
        self.random ^= self.random >> 7;
        self.random ^= self.random << 17;
        let uniform = |shift: u32| f64::from((self.random >> shift) as u16) / 32768.0 - 1.0;
        let turns = TAU * now / 1000.0;
        0.08 * (0.25 * turns).sin()
            + 0.015 * (50.0 * turns).sin()
            + 0.01 * (uniform(0) + uniform(16) + uniform(32))
    }
}

impl Wave {
    fn at(&self, now: f64) -> f64 {
        self.millivolts * (-0.5 * ((now - self.peak_ms) / self.width_ms).powi(2)).exp()
    }
}
