//! Samples go in and events come out, in time order and in constant memory.
//!
//! All work happens in blocks at fixed places in the signal, so the way in which the caller
//! cuts the samples cannot change the result.

mod atrial;
mod beats;
mod candidates;
mod complex;
mod filter;
mod labels;
mod quality;
mod signals;
mod smeared;
mod spikes;
mod tape;

use beats::Beats;
use filter::BLOCK;
use labels::Labeller;
use quality::Judge;
use signals::{Scale, Signals};

use crate::{Event, Kind, Quality};

/// An event has come out when this much signal has followed it.
pub const DELAY_MS: u32 = 2900;
/// A beat is settled when it is this old.
const HORIZON_MS: f32 = 2000.0;
/// No event precedes the beat that it belongs to by more.
const REACH_BACK_MS: f32 = 550.0;
const CORNER_MS: f64 = 150.0;
pub(crate) const RATES_HZ: std::ops::RangeInclusive<f64> = 100.0..=32000.0;
/// Beyond any amplifier's range. Such a sample counts as invalid.
const MOST_MILLIVOLTS: f32 = 1e6;

#[derive(Debug, thiserror::Error)]
#[error("an ECG needs {} to {} samples a second, and this has {}", RATES_HZ.start(), RATES_HZ.end(), .0)]
pub struct UnsupportedRate(f64);

pub struct Detector {
    scale: Scale,
    signals: Signals,
    judge: Judge,
    beats: Beats,
    labeller: Labeller,
    /// The block that is being filled.
    block: Vec<f32>,
    /// The last valid sample, which stands in for invalid ones.
    held: Option<f32>,
    /// The number of samples, once the input has ended.
    end: Option<i64>,
    /// The quality that was last reported, and the first step whose quality has not been.
    quality: Option<Quality>,
    reported: i64,
    upcoming: Vec<i64>,
    /// Events that an earlier one may yet precede.
    waiting: Vec<Event>,
}

impl Detector {
    pub const DELAY_MS: u32 = DELAY_MS;

    pub fn new(rate_hz: f64) -> Result<Self, UnsupportedRate> {
        if !RATES_HZ.contains(&rate_hz) {
            return Err(UnsupportedRate(rate_hz));
        }
        Ok(Self::with_scale(Scale::new(rate_hz)))
    }

    fn with_scale(scale: Scale) -> Self {
        Self {
            scale,
            signals: Signals::new(scale, 0.0),
            judge: Judge::new(scale),
            beats: Beats::new(scale),
            labeller: Labeller::default(),
            block: Vec::new(),
            held: None,
            end: None,
            quality: None,
            reported: 0,
            upcoming: Vec::new(),
            waiting: Vec::new(),
        }
    }

    /// Also reports Q, S and T waves.
    #[must_use]
    pub fn with_all_waves(mut self) -> Self {
        self.labeller.wants_all_waves = true;
        self
    }

    /// NaN is an invalid sample. Samples after [`Self::finish`] are ignored.
    pub fn push(&mut self, mut millivolts: &[f32], out: &mut Vec<Event>) {
        while !millivolts.is_empty() && self.end.is_none() {
            let room = self.block_length() - self.block.len();
            let (now, later) = millivolts.split_at(room.min(millivolts.len()));
            self.block.extend_from_slice(now);
            millivolts = later;
            if now.len() == room {
                self.admit();
                self.advance(out);
            }
        }
    }

    /// The input has ended: gives the events that were held back.
    pub fn finish(&mut self, out: &mut Vec<Event>) {
        let end = self.signals.raw.end() + self.block.len() as i64;
        if self.end.is_some() || end == 0 {
            return;
        }
        self.admit();
        self.judge.end(end);
        self.end = Some(end);
        while self.signals.raw.end() < end + self.scale.samples(DELAY_MS as f32) {
            let held = self.held.unwrap_or(0.0);
            self.block.resize(self.block_length(), held);
            self.advance(out);
        }
    }

    fn block_length(&self) -> usize {
        BLOCK * self.scale.stride as usize
    }

    /// Shows the block to the judge, and then replaces its invalid samples.
    fn admit(&mut self) {
        let is_valid = |sample: f32| sample.abs() < MOST_MILLIVOLTS;
        let count = |count: u32, &it| count.wrapping_add(u32::from(!is_valid(it)));
        let has_invalid = self.block.iter().fold(0, count) > 0;
        let first = self.signals.raw.end();
        if first == 0 {
            self.held = self.block.iter().copied().find(|&it| is_valid(it));
            self.signals = Signals::new(self.scale, self.held.unwrap_or(0.0));
        }
        if has_invalid {
            let invalid = self.block.iter_mut().filter(|it| !is_valid(**it));
            invalid.for_each(|it| *it = f32::NAN);
        }
        self.judge.watch(first, &self.block, has_invalid);
        if has_invalid {
            for sample in &mut self.block {
                match sample.is_nan() {
                    true => *sample = self.held.unwrap_or(0.0),
                    false => self.held = Some(*sample),
                }
            }
        }
        self.held = self.block.last().copied().or(self.held);
    }

    fn advance(&mut self, out: &mut Vec<Event>) {
        let (scale, signals) = (self.scale, &mut self.signals);
        signals.extend(&self.block, &mut self.labeller.spikes);
        self.block.clear();
        self.judge.measure_noise(signals, self.beats.usual_size());
        self.beats.gather(signals);
        let end = self.end.map_or(i64::MAX, |it| it / scale.stride);
        if self.end.is_some() || !self.judge.is_all_good() {
            self.beats
                .discard(|step| step >= end || self.judge.is_unusable(step));
        }

        let horizon = signals.raw.end() / scale.stride - scale.steps(HORIZON_MS);
        while let Some(beat) = self.beats.next(horizon, &mut self.upcoming) {
            self.labeller
                .label_beat(signals, &beat, &self.upcoming, &mut self.waiting);
        }
        let settled = horizon - scale.steps(REACH_BACK_MS);
        self.labeller
            .label_rest(signals, settled, &mut self.waiting);
        self.report_quality(horizon.min(end));
        self.release(settled, out);
    }

    fn report_quality(&mut self, until: i64) {
        if self.quality != Some(Quality::Good) || !self.judge.is_all_good() {
            for step in self.reported..until.max(i64::from(self.end.is_some())) {
                let quality = self.judge.quality_at(step);
                if self.quality.replace(quality) != Some(quality) {
                    self.labeller.forget_rate();
                    self.waiting.push(Event {
                        millis: self.scale.time_of_step(step),
                        kind: Kind::Quality(quality),
                    });
                }
            }
        }
        self.reported = self.reported.max(until);
    }

    fn release(&mut self, settled: i64, out: &mut Vec<Event>) {
        let (scale, until) = (self.scale, self.scale.time_of_step(settled));
        self.waiting.sort_by(|a, b| a.millis.total_cmp(&b.millis));
        let due = self.waiting.partition_point(|it| it.millis < until);
        let end = self.end.map_or(f64::MAX, |it| scale.time_of_sample(it));
        out.extend(self.waiting.drain(..due).filter(|event| {
            match event.kind {
                Kind::Quality(_) => true,
                _ if !(0.0..end).contains(&event.millis) => false,
                // A beat's signal was found usable when it was chosen.
                Kind::RWave { .. } | Kind::HeartRate { .. } => true,
                // The padding after the end makes a corner.
                Kind::PWave { .. } if event.millis > end - CORNER_MS => false,
                _ => !self
                    .judge
                    .is_unusable((event.millis / scale.time_of_step(1)) as i64),
            }
        }));
    }
}
