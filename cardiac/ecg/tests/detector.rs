//! The detector on signals whose waves are known.

use std::f32::consts::TAU;

use interlock_ecg::synthetic::{Heart, Rhythm};
use interlock_ecg::{Chamber, DELAY_MS, Detector, Event, Kind, Quality};

const RATE: f64 = 360.0;
const SINUS: Rhythm = Rhythm::Sinus { interval_ms: 800 };

fn paced(interval_ms: u32) -> Rhythm {
    Rhythm::Paced {
        interval_ms,
        av_delay_ms: 150,
    }
}

/// Each rhythm lasts for so many seconds.
fn signal(rate: f64, script: &[(Rhythm, f64)]) -> Vec<f32> {
    let (mut heart, mut samples) = (Heart::new(rate), Vec::new());
    for &(rhythm, seconds) in script {
        let start = samples.len();
        samples.resize(start + (seconds * rate) as usize, 0.0);
        heart.set(rhythm);
        heart.fill(&mut samples[start..]);
    }
    samples
}

fn detect(rate: f64, samples: &[f32]) -> Vec<Event> {
    let mut events = Vec::new();
    if let Ok(mut detector) = Detector::new(rate) {
        detector.push(samples, &mut events);
        detector.finish(&mut events);
    }
    assert!(events.is_sorted_by(|a, b| a.millis <= b.millis));
    events
}

/// `A` and `V` are spikes, capitals are paced waves, and brackets hold the quality.
fn spelled(events: &[Event]) -> String {
    let letters = events.iter().map(|event| match event.kind {
        Kind::Spike {
            chamber: Chamber::Atrium,
            ..
        } => "A",
        Kind::Spike { .. } => "V",
        Kind::PWave { paced: true } => "P",
        Kind::PWave { .. } => "p",
        Kind::RWave { paced: true } => "R",
        Kind::RWave { .. } => "r",
        Kind::QWave => "q",
        Kind::SWave => "s",
        Kind::TWave => "t",
        Kind::HeartRate { .. } => "",
        Kind::Quality(Quality::Good) => "[good]",
        Kind::Quality(Quality::Noisy) => "[noisy]",
        Kind::Quality(Quality::LeadOff) => "[off]",
    });
    letters.collect()
}

fn good(cycles: &[(&str, usize)]) -> String {
    let cycles = cycles.iter().map(|(it, count)| it.repeat(*count));
    format!("[good]{}", cycles.collect::<String>())
}

/// Adds a function of the time, in seconds, from second `from` on.
fn add(samples: &mut [f32], from: usize, mut wave: impl FnMut(f32) -> f32) {
    for (index, sample) in samples.iter_mut().enumerate().skip(from * RATE as usize) {
        *sample += wave(index as f32 / RATE as f32);
    }
}

fn noise(millivolts: f32) -> impl FnMut(f32) -> f32 {
    let mut state = 1_u64;
    move |_| {
        state = state
            .wrapping_mul(6_364_136_223_846_793_005)
            .wrapping_add(1);
        millivolts * ((state >> 40) as f32 / (1 << 23) as f32 - 1.0)
    }
}

fn bell(seconds: f32, width: f32) -> f32 {
    (-0.5 * (seconds / width).powi(2)).exp()
}

#[test]
fn paced_waves_are_on_time_at_every_rate() {
    for rate in [200.0, 250.0, 360.0, 500.0, 1000.0, 2000.0] {
        for interval in [400, 600, 1000, 1500] {
            let events = detect(rate, &signal(rate, &[(paced(interval), 12.05)]));
            let cycles = 12_000 / interval as usize;
            assert_eq!(
                spelled(&events),
                good(&[("APVR", cycles)]),
                "{rate} Hz, {interval} ms"
            );
            for event in &events[1..] {
                let phase = (event.millis - 100.0) % f64::from(interval);
                let (found, expected, margin) = match event.kind {
                    Kind::Spike {
                        chamber: Chamber::Atrium,
                        ..
                    } => (phase, 20.0, 3.0),
                    Kind::PWave { .. } => (phase, 70.0, 10.0),
                    Kind::Spike { amplitude, .. } if rate >= 1000.0 => (amplitude.into(), 2.0, 0.1),
                    Kind::Spike { .. } => (phase, 170.0, 3.0),
                    Kind::HeartRate { per_minute } => {
                        (60_000.0 / f64::from(per_minute), interval.into(), 4.0)
                    }
                    _ => (phase, 230.0, 4.0),
                };
                assert!((found - expected).abs() <= margin, "{rate} Hz: {event:?}");
            }
        }
    }
}

#[test]
fn sinus_rhythm_is_found_at_every_rate() {
    for rate in [100.0, 128.0, 180.0, 257.0, 500.0, 8000.0] {
        for interval_ms in [500, 800, 2000, 4000] {
            let events = detect(
                rate,
                &signal(rate, &[(Rhythm::Sinus { interval_ms }, 8.05)]),
            );
            let expected = good(&[("pr", 8000 / interval_ms as usize)]);
            assert_eq!(spelled(&events), expected, "{rate} Hz, {interval_ms} ms");
        }
    }
}

#[test]
fn changes_of_rhythm_lose_nothing() {
    let script = [
        (paced(1000), 6.0),
        (paced(400), 6.0),
        (SINUS, 8.0),
        (Rhythm::Stopped, 9.0),
        (paced(1000), 4.0),
    ];
    for rate in [250.0, 360.0, 500.0] {
        let expected = good(&[("APVR", 21), ("pr", 10), ("APVR", 4)]);
        assert_eq!(
            spelled(&detect(rate, &signal(rate, &script))),
            expected,
            "{rate} Hz"
        );
    }
}

#[test]
fn events_come_in_time_however_the_samples_are_cut() {
    for rate in [100.0, 219.0, 360.0] {
        let samples = signal(
            rate,
            &[(paced(700), 6.0), (Rhythm::LeadOff, 4.0), (SINUS, 9.0)],
        );
        let (mut detector, mut events) = (Detector::new(rate).unwrap(), Vec::new());
        for (sample, count) in samples.iter().zip(1..) {
            let known = events.len();
            detector.push(&[*sample], &mut events);
            let oldest = f64::from(count) * 1000.0 / rate - f64::from(DELAY_MS);
            assert!(events[known..].iter().all(|it| it.millis >= oldest));
        }
        detector.finish(&mut events);
        assert_eq!(events, detect(rate, &samples));
    }
}

#[test]
fn other_waves_come_on_request() {
    let (mut detector, mut events) = (Detector::new(RATE).unwrap().with_all_waves(), Vec::new());
    detector.push(&signal(RATE, &[(SINUS, 8.0)]), &mut events);
    detector.finish(&mut events);
    assert_eq!(spelled(&events), good(&[("pqrst", 10)]));
}

#[test]
fn wander_hum_and_muscle_noise_are_removed() {
    for mains in [50.0, 60.0] {
        let mut samples = signal(RATE, &[(SINUS, 16.0)]);
        add(&mut samples, 0, |it| {
            300.0 + (TAU * 0.3 * it).sin() + 0.5 * (TAU * mains * it).sin()
        });
        add(&mut samples, 0, noise(0.06));
        assert_eq!(spelled(&detect(RATE, &samples)), good(&[("pr", 20)]));
    }
}

#[test]
fn a_dead_lead_is_no_arrest() {
    for level in [0.0, 5.0, f32::NAN, f32::INFINITY] {
        let mut samples = signal(RATE, &[(SINUS, 12.0)]);
        samples[4 * 360..79 * 36].fill(level);
        let events = detect(RATE, &samples);
        assert_eq!(
            spelled(&events),
            good(&[("pr", 5), ("[off][good]", 1), ("pr", 5)]),
            "{level}"
        );
        let off = events
            .iter()
            .find(|it| it.kind == Kind::Quality(Quality::LeadOff));
        assert!((off.unwrap().millis - 4000.0).abs() < 10.0);
        assert_eq!(spelled(&detect(RATE, &[level; 300])), "[off]");
    }
}

#[test]
fn a_loose_lead_is_no_arrest() {
    let hum =
        |mains: f32, size: f32| move |it: f32| (size * (TAU * mains * it).sin()).clamp(-5.0, 5.0);
    for (mains, size) in [
        (50.0, 0.8),
        (60.0, 0.8),
        (50.0, 4.0),
        (50.0, 20.0),
        (60.0, 20.0),
    ] {
        let mut samples = signal(RATE, &[(SINUS, 8.0), (Rhythm::LeadOff, 9.0)]);
        add(&mut samples, 8, hum(mains, size));
        let text = spelled(&detect(RATE, &samples));
        assert_eq!(
            text,
            good(&[("pr", 10), ("[noisy]", 1)]),
            "{size} mV, {mains} Hz"
        );
    }
    let mut samples = signal(RATE, &[(SINUS, 8.0), (Rhythm::LeadOff, 9.0)]);
    add(&mut samples, 8, |_| 5.0);
    add(&mut samples, 8, noise(0.005));
    assert_eq!(
        spelled(&detect(RATE, &samples)),
        good(&[("pr", 10), ("[off]", 1)])
    );
}

#[test]
fn volts_that_are_taken_for_millivolts_are_no_arrest() {
    let samples = signal(RATE, &[(SINUS, 8.0)]);
    let volts = Vec::from_iter(samples.iter().map(|it| it * 0.0025));
    assert_eq!(spelled(&detect(RATE, &volts)), "[off]");
}

#[test]
fn noise_makes_no_beats() {
    for millivolts in [0.03, 0.1, 0.2, 0.3, 0.5, 1.0, 3.0] {
        let mut samples = signal(RATE, &[(SINUS, 8.0), (Rhythm::Stopped, 60.0)]);
        add(&mut samples, 8, noise(millivolts));
        let mut events = detect(RATE, &samples);
        let text = spelled(&events);
        events.retain(|it| it.millis > 9000.0 && it.name() == "r_wave");
        assert_eq!(events, [], "{millivolts} mV");
        assert!(millivolts > 0.05 || text == good(&[("pr", 10)]), "{text}");
        assert!(millivolts < 0.5 || text.ends_with("[noisy]"), "{text}");
    }
}

#[test]
fn p_waves_and_spikes_alone_are_no_beats() {
    let arrest = signal(RATE, &[(SINUS, 8.0), (Rhythm::Stopped, 20.0)]);
    let (mut standstill, mut no_capture) = (arrest.clone(), arrest);
    add(&mut standstill, 8, |it| 0.22 * bell(it.fract() - 0.5, 0.02));
    assert_eq!(
        spelled(&detect(RATE, &standstill)),
        good(&[("pr", 10), ("p", 20)])
    );
    assert_eq!(
        spelled(&detect(RATE, &standstill[8 * 360..])),
        good(&[("p", 20)])
    );
    add(&mut no_capture, 8, |it| {
        3.0 * bell(it.fract() - 0.5, 0.0015)
    });
    assert_eq!(
        spelled(&detect(RATE, &no_capture)),
        good(&[("pr", 10), ("V", 20)])
    );
}

#[test]
fn a_slow_heart_with_tall_t_waves_is_not_counted_twice() {
    for interval_ms in [2000, 3000, 6000] {
        let mut samples = signal(RATE, &[(Rhythm::Sinus { interval_ms }, 60.0)]);
        let seconds = interval_ms as f32 / 1000.0;
        add(&mut samples, 0, |it| 0.4 * bell(it % seconds - 0.64, 0.04));
        assert_eq!(
            spelled(&detect(RATE, &samples)),
            good(&[("pr", 60_000 / interval_ms as usize)])
        );
    }
}

#[test]
fn a_ventricular_tachycardia_is_not_noise() {
    let mut samples = signal(RATE, &[(SINUS, 8.0), (Rhythm::Stopped, 20.0)]);
    add(&mut samples, 8, |it| {
        let phase = (it - 8.0) % 0.3;
        1.5 * bell(phase - 0.09, 0.028) - 0.7 * bell(phase - 0.21, 0.04)
    });
    let events = detect(RATE, &samples);
    let count = |name| events.iter().filter(|it| it.name() == name).count();
    assert_eq!(count("signal"), 1);
    assert!((75..=77).contains(&count("r_wave")), "{}", count("r_wave"));
}

#[test]
fn beats_are_found_again_after_a_change_of_gain() {
    for gain in [0.2, 8.0] {
        let mut samples = signal(RATE, &[(SINUS, 32.0)]);
        samples[8 * 360..].iter_mut().for_each(|it| *it *= gain);
        let mut events = detect(RATE, &samples);
        events.retain(|it| it.millis > 16_000.0 && it.name() == "r_wave");
        assert_eq!(events.len(), 20, "{gain}");
    }
}
