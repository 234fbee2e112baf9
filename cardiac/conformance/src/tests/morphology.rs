use super::MILLI;
use crate::morphology::{
    Discriminator, Judgement, Lead, Method, NoTemplate, Sensed, Sensing, Settings,
};

const RATE_HZ: f64 = 360.0;
const INTERVAL_MS: f64 = 800.0;
const CONFORMANCE: Method = Method::Conformance { tau: 20 * MILLI };
const VTC: Method = Method::Vtc { is_signed: false };

/// A beat for each letter, on a baseline that wanders: `n` is normal, `v` wide with a deep trough,
/// `i` inverted, `h` half as high, and `p` paced.
fn recording(beats: &str) -> (Vec<f32>, Vec<Sensed>) {
    let sample = |place: usize| {
        let millis = place as f64 * 1000.0 / RATE_HZ;
        let from_peak = millis % INTERVAL_MS - INTERVAL_MS / 2.0;
        let bump = |at: f64, width: f64| (-((from_peak - at) / width).powi(2)).exp();
        let normal = bump(0.0, 14.0) - 0.3 * bump(28.0, 12.0);
        let height = match beats.as_bytes()[(millis / INTERVAL_MS) as usize] {
            b'v' | b'p' => 1.4 * bump(0.0, 40.0) - bump(80.0, 40.0),
            b'i' => -normal,
            b'h' => normal / 2.0,
            _ => normal,
        };
        (height + (millis / 9000.0).sin()) as f32
    };
    let count = (beats.len() as f64 * INTERVAL_MS * RATE_HZ / 1000.0) as usize;
    let sensed = beats.bytes().enumerate().map(|(place, kind)| Sensed {
        millis: (place as f64 + 0.5) * INTERVAL_MS,
        is_paced: kind == b'p',
    });
    ((0..count).map(sample).collect(), sensed.collect())
}

fn lead(samples: &[f32]) -> Lead<'_> {
    let rate_hz = RATE_HZ;
    Lead { samples, rate_hz }
}

/// The template comes from a recording with paced and stray beats among the normal ones.
fn judge(settings: Settings, beats: &str) -> Vec<Judgement> {
    let (samples, sensed) = recording(&("p".repeat(40) + &"nnnv".repeat(8)));
    let mut discriminator = Discriminator::learn(settings, lead(&samples), &sensed).unwrap();
    let (samples, sensed) = recording(beats);
    let each = sensed
        .iter()
        .map(|it| discriminator.judge(lead(&samples), it.millis));
    each.map(Option::unwrap).collect()
}

fn ventricular(settings: Settings, beats: &str) -> Vec<bool> {
    judge(settings, beats)
        .iter()
        .map(|it| it.is_ventricular)
        .collect()
}

#[test]
fn each_method_tells_wide_beats_from_normal_ones_under_either_sensing() {
    for method in [CONFORMANCE, Method::Wavelet, VTC] {
        for sensing in [Sensing::Wavelet, Sensing::Vtc] {
            let settings = Settings {
                sensing,
                ..Settings::usual(method)
            };
            assert_eq!(
                ventricular(settings, "nvn"),
                [false, true, false],
                "{settings:?}"
            );
        }
    }
}

#[test]
fn only_conformance_sees_a_lower_beat_and_only_plain_vtc_misses_an_inverted_one() {
    let of = |method| ventricular(Settings::usual(method), "hi");
    assert_eq!(of(CONFORMANCE), [true, true]);
    assert_eq!(of(Method::Wavelet), [false, true]);
    assert_eq!(of(VTC), [false, false]);
    assert_eq!(of(Method::Vtc { is_signed: true }), [false, true]);
}

#[test]
fn conformance_forgives_a_sensing_error_that_the_others_must_realign_for() {
    for method in [CONFORMANCE, Method::Wavelet, VTC] {
        let mut settings = Settings::usual(method);
        settings.sensing_error = 0.08;
        assert_eq!(ventricular(settings, "nv"), [method != CONFORMANCE, true]);
        settings.realignments = 5;
        assert_eq!(ventricular(settings, "nv"), [false, true]);
    }
}

#[test]
fn a_rhythm_is_ventricular_while_fewer_than_three_recent_beats_match() {
    for (method, expected) in [(Method::Wavelet, "-----VVVVV--"), (VTC, "-------VVV--")] {
        let letter = |it: &Judgement| if it.is_rhythm_ventricular { 'V' } else { '-' };
        let judged = judge(Settings::usual(method), "vvvvvvvvnnnn");
        assert_eq!(String::from_iter(judged.iter().map(letter)), expected);
    }
}

#[test]
fn no_template_is_made_of_too_little() {
    let learn = |samples: &[f32], sensed: &[Sensed]| {
        Discriminator::learn(Settings::usual(VTC), lead(samples), sensed).err()
    };
    let (samples, sensed) = recording(&"n".repeat(20));
    let too_few = |found| Some(NoTemplate::TooFewBeats { needed: 16, found });
    assert_eq!(learn(&samples, &sensed[..7]), too_few(5));
    assert_eq!(learn(&vec![f32::NAN; samples.len()], &sensed), too_few(0));
    assert_eq!(
        learn(&vec![0.5; samples.len()], &sensed),
        Some(NoTemplate::Flat)
    );
}
