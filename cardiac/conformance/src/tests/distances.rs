use fastrand::Rng;

use super::{MILLI, any_times, cases};
use crate::distance::{BadSignal, Signal, spatial, temporal};

struct Samples {
    times: Vec<i64>,
    values: Vec<f64>,
}

impl Samples {
    /// A noisy wave, whose values are multiples of 1/64.
    fn any(rng: &mut Rng, count: usize, width: usize) -> Self {
        let (times, noise) = (any_times(rng, count, 0), rng.i32(0..64));
        let value = |entry: usize| {
            let wave =
                ((times[entry / width] / MILLI) as f64 / 20.0 + (entry % width) as f64).sin();
            ((wave * 128.0).round() + f64::from(rng.i32(-noise..=noise))) / 64.0
        };
        let values = (0..count * width).map(value).collect();
        Self { times, values }
    }

    fn signal(&self) -> Signal<'_> {
        Signal::new(&self.times, &self.values).unwrap()
    }

    fn each(&self) -> impl Iterator<Item = (&i64, &[f64])> {
        let width = self.values.len() / self.times.len();
        self.times.iter().zip(self.values.chunks(width))
    }
}

/// The worst sample's cheapest match. `cost` takes the gaps in time and in value.
fn defined(x: &Samples, y: &Samples, cost: impl Fn(i64, f64) -> Option<f64>) -> f64 {
    let cheapest = |(t, a): (&i64, &[f64]), to: &Samples| {
        let costs = to.each().filter_map(|(s, b)| {
            let square: f64 = a.iter().zip(b).map(|(a, b)| (a - b) * (a - b)).sum();
            cost((t - s).abs(), square.sqrt())
        });
        costs.fold(f64::INFINITY, f64::min)
    };
    let (there, back) = (
        x.each().map(|it| cheapest(it, y)),
        y.each().map(|it| cheapest(it, x)),
    );
    there.chain(back).fold(0.0, f64::max)
}

#[test]
fn both_distances_agree_with_their_definitions() {
    let mut finite = [0; 2];
    for (seed, mut rng) in cases(300) {
        let (count, width) = (rng.usize(1..120), rng.usize(1..=3));
        let (x, more) = (Samples::any(&mut rng, count, width), rng.usize(..4));
        let y = Samples::any(&mut rng, count + more, width);
        let (tau, epsilon) = (rng.i64(0..100) * MILLI, f64::from(rng.u8(..128)) / 64.0);

        let expected = defined(&x, &y, |time, value| (time <= tau).then_some(value));
        assert_eq!(
            spatial(x.signal(), y.signal(), tau),
            Ok(expected),
            "seed {seed}"
        );
        finite[0] += u32::from(expected.is_finite());

        let expected = defined(&x, &y, |time, value| {
            (value <= epsilon).then_some(time as f64)
        });
        let expected = expected.is_finite().then_some(expected as u64);
        assert_eq!(
            temporal(x.signal(), y.signal(), epsilon),
            Ok(expected),
            "seed {seed}"
        );
        finite[1] += u32::from(expected.is_some());
    }
    assert!(finite.iter().all(|it| *it > 100), "{finite:?}");
}

#[test]
fn conformance_is_not_a_metric() {
    let pulses = [
        [0.0, 1.0, 0.0, 0.0, 0.0],
        [0.0, 0.0, 1.0, 0.0, 0.0],
        [0.0, 0.0, 0.0, 1.0, 0.0],
    ];
    let [x, y, z] = [0, 1, 2].map(|it| Signal::new(&[0, 1, 2, 3, 4], &pulses[it]).unwrap());
    let distances = [(x, y), (y, z), (x, z)].map(|(a, b)| spatial(a, b, 1).unwrap());
    assert_eq!(distances, [0.0, 0.0, 1.0]);
}

#[test]
fn a_gap_of_exactly_epsilon_is_a_match_whatever_the_rounding() {
    let [x, y] = [&[0.4], &[0.1]].map(|it| Signal::new(&[0], it).unwrap());
    assert_eq!(temporal(x, y, 0.3), Ok(Some(0)));
    assert_eq!(temporal(x, y, 0.299_999_999), Ok(None));
}

#[test]
fn what_is_no_signal_is_refused() {
    let refusal = |times, values| Signal::new(times, values).unwrap_err();
    assert_eq!(refusal(&[], &[]), BadSignal::Empty);
    assert_eq!(refusal(&[0, 1], &[0.0; 3]), BadSignal::Ragged);
    assert_eq!(refusal(&[1, 0], &[0.0; 2]), BadSignal::Unsorted);
    assert_eq!(refusal(&[0], &[f64::NAN]), BadSignal::NotFinite);
}
