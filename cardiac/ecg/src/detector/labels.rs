//! Turns beats and spikes into events: which chamber a spike paces, and which waves it evokes.

use super::atrial::{self, Atrium, Gap};
use super::candidates::Candidate;
use super::complex::Complex;
use super::signals::Signals;
use super::smeared::Smeared;
use super::spikes::Spike;
use super::tape::Recent;
use crate::{Chamber, Event, Kind};

/// From a ventricular spike to the middle of the complex that it evokes.
const CAPTURE_MS: f32 = 130.0;
/// From an atrial spike to the peak of its P wave.
const ATRIAL_CAPTURE_MS: f32 = 110.0;
const LONGEST_AV_DELAY_MS: f32 = 350.0;
/// Closer spikes are one stimulus, as in pacing of both ventricles.
const SAME_STIMULUS_MS: f32 = 50.0;
/// What is nearer to the next beat is left to be labelled with it.
const BEAT_REACH_MS: f32 = 480.0;

#[derive(Default)]
pub(super) struct Labeller {
    pub(super) wants_all_waves: bool,
    /// Narrow spikes that have no label yet, in order.
    pub(super) spikes: Vec<Spike>,
    atrium: Atrium,
    smeared: Smeared,
    last_beat: Option<i64>,
    last_r_wave: Option<f64>,
    intervals: Recent<f32, 4>,
    /// Where the last beat's T wave ends.
    calm_from: i64,
    /// P waves and spikes before this step have their labels.
    labelled: i64,
    /// The steps of the last atrial spike and the last P wave.
    atrial_spike: Option<i64>,
    p_wave: Option<i64>,
}

impl Labeller {
    pub(super) fn forget_rate(&mut self) {
        (self.last_r_wave, self.intervals) = (None, Recent::default());
    }

    pub(super) fn label_beat(
        &mut self,
        signals: &Signals,
        beat: &Candidate,
        upcoming: &[i64],
        out: &mut Vec<Event>,
    ) {
        let (scale, middle) = (signals.scale, beat.step);
        self.label_rest(signals, middle - scale.steps(BEAT_REACH_MS), out);
        let mut complex = Complex::around(signals, middle);
        let step_of = |spike: &Spike| spike.sample / scale.stride;
        let own = self
            .spikes
            .partition_point(|it| step_of(it) <= middle + scale.steps(40.0));
        let narrow = self.spikes[..own].last().copied();
        let narrow = narrow.filter(|it| step_of(it) >= middle - scale.steps(CAPTURE_MS));
        let stimulus = narrow.or_else(|| self.smeared.spike_of(signals, beat));
        if let Some(spike) = stimulus {
            complex.follow(signals, step_of(&spike));
            out.push(spike_event(signals, spike, Chamber::Ventricle));
        }
        let ventricular = stimulus.map_or(middle, |it| step_of(&it));
        let mut earlier = self.spikes.drain(..own);
        let atrial = earlier.rfind(|it| step_of(it) < ventricular - scale.steps(SAME_STIMULUS_MS));
        // Whatever came before the atrial spike has captured nothing.
        out.extend(earlier.map(|it| spike_event(signals, it, Chamber::Atrium)));
        if let Some(spike) = atrial {
            self.atrial_spike = Some(step_of(&spike));
            out.push(spike_event(signals, spike, Chamber::Atrium));
        }

        let gap = Gap::new(
            signals,
            self.last_beat,
            complex.onset.min(ventricular),
            middle,
        );
        let earlier = std::iter::once(&middle).chain(upcoming);
        let next_gaps = earlier.zip(upcoming).map(|(&last, &next)| {
            Gap::new(
                signals,
                Some(last),
                Complex::around(signals, next).onset,
                next,
            )
        });
        let conducted = self.atrium.before_beat(signals, gap, next_gaps);
        let evoked = || evoked_p_wave(signals, step_of(&atrial?), gap.onset);
        if let Some(step) = evoked().or(conducted) {
            self.report_p_wave(signals, step, out);
        }

        self.report_r_wave(signals.time_of_peak(complex.peak), stimulus.is_some(), out);
        let next = upcoming.first().map(|it| it - middle);
        let interval = next.unwrap_or(scale.steps(1500.0));
        if self.wants_all_waves {
            let waves = [
                (complex.q_wave(signals), Kind::QWave),
                (complex.s_wave(signals), Kind::SWave),
                (complex.t_wave(signals, interval), Kind::TWave),
            ];
            out.extend(waves.into_iter().filter_map(|(step, kind)| {
                let millis = signals.time_of_peak(step?);
                Some(Event { millis, kind })
            }));
        }
        self.calm_from = atrial::end_of_t_wave(signals, middle, interval) + scale.steps(120.0);
        (self.last_beat, self.labelled) = (Some(middle), middle);
    }

    /// Labels the P waves and spikes before `until`, which belong to no beat.
    pub(super) fn label_rest(&mut self, signals: &Signals, until: i64, out: &mut Vec<Event>) {
        let scale = signals.scale;
        let step_of = |spike: &Spike| spike.sample / scale.stride;
        let calm = self.calm_from..until + scale.steps(300.0);
        let range = self.labelled.max(calm.start)..until;
        self.labelled = self.labelled.max(until);
        let mut p_wave = atrial::unconducted(signals, range, calm);
        while let Some(spike) = self
            .spikes
            .first()
            .copied()
            .filter(|it| step_of(it) < until)
        {
            let step = step_of(&spike);
            if let Some(earlier) = p_wave.take_if(|it| *it < step) {
                self.report_p_wave(signals, earlier, out);
            }
            let (same, delay) = (
                scale.steps(SAME_STIMULUS_MS),
                scale.steps(LONGEST_AV_DELAY_MS),
            );
            self.spikes.retain(|it| step_of(it) >= step + same);
            let is_recent = |it: Option<i64>| it.is_some_and(|it| step - it < delay);
            let is_first_of_two = self
                .spikes
                .first()
                .is_some_and(|it| step_of(it) - step < delay);
            let is_atrial = !is_recent(self.atrial_spike.take())
                && !is_recent(self.p_wave)
                && (is_first_of_two || evoked_p_wave(signals, step, step + delay).is_some());
            self.atrial_spike = is_atrial.then_some(step);
            let chamber = match is_atrial {
                true => Chamber::Atrium,
                false => Chamber::Ventricle,
            };
            out.push(spike_event(signals, spike, chamber));
        }
        if let Some(step) = p_wave {
            self.report_p_wave(signals, step, out);
        }
    }

    fn report_p_wave(&mut self, signals: &Signals, step: i64, out: &mut Vec<Event>) {
        let capture = 0..=signals.scale.steps(ATRIAL_CAPTURE_MS);
        let paced = self
            .atrial_spike
            .is_some_and(|it| capture.contains(&(step - it)));
        self.p_wave = Some(step);
        out.push(Event {
            millis: signals.time_of_peak(atrial::summit(signals, step)),
            kind: Kind::PWave { paced },
        });
    }

    fn report_r_wave(&mut self, millis: f64, paced: bool, out: &mut Vec<Event>) {
        let kind = Kind::RWave { paced };
        out.push(Event { millis, kind });
        if let Some(last) = self.last_r_wave.replace(millis) {
            self.intervals.push((millis - last) as f32);
            let intervals = self.intervals.all();
            let per_minute = 60_000.0 * intervals.len() as f32 / intervals.iter().sum::<f32>();
            let kind = Kind::HeartRate { per_minute };
            out.push(Event { millis, kind });
        }
    }
}

fn evoked_p_wave(signals: &Signals, spike: i64, onset: i64) -> Option<i64> {
    let after = |millis| spike + signals.scale.steps(millis);
    atrial::clear_bump(
        signals,
        after(20.0)..after(ATRIAL_CAPTURE_MS).min(onset),
        onset,
    )
}

fn spike_event(signals: &Signals, spike: Spike, chamber: Chamber) -> Event {
    let amplitude = spike.amplitude;
    Event {
        millis: signals.scale.time_of_sample(spike.sample),
        kind: Kind::Spike { chamber, amplitude },
    }
}
