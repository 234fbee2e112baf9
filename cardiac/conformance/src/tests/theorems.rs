//! Section IV of the paper. Its inequalities hold for sizes, and not for signed values as printed.

use fastrand::Rng;
use interlock_logic::outline::Shape;

use super::{MILLI, any_shape, any_times, any_values, cases, series};
use crate::distance::{Signal, spatial, temporal};
use crate::robust::{Margin, Measure, Semantics, Side};

struct Case {
    shape: Shape,
    times: Vec<i64>,
    values: Vec<f64>,
}

impl Case {
    fn any(rng: &mut Rng) -> Self {
        let count = rng.usize(1..20);
        Self {
            shape: any_shape(rng, 3),
            times: any_times(rng, count, 1),
            values: any_values(rng, count),
        }
    }

    fn margins(&self, values: &[f64], measure: Measure) -> Vec<Margin> {
        let semantics = Semantics {
            measure,
            ..Semantics::default()
        };
        semantics.margins(&self.shape, &series(&self.times, values))
    }

    /// Its signal, a little earlier or later and with noise.
    fn disturbed(&self, rng: &mut Rng) -> Vec<f64> {
        let (last, slip, noise) = (self.values.len() - 1, rng.i32(-1..=1), rng.i32(0..8));
        let value = |place: usize| {
            let from = place.saturating_add_signed(slip as isize).min(last);
            self.values[from] + f64::from(rng.i32(-noise..=noise)) / 4.0
        };
        (0..=last).map(value).collect()
    }

    /// Checks that `other` keeps each verdict whose margin is more than `distance`, and counts those.
    fn keeps_verdicts(&self, other: &[f64], measure: Measure, distance: f64, seed: u64) -> usize {
        let own = self.margins(&self.values, measure).into_iter();
        let pairs = own.zip(self.margins(other, Measure::Classical));
        let safe = pairs.filter(|(own, _)| own.value().is_finite() && distance < own.value().abs());
        safe.map(|(own, other)| assert_eq!(own.holds(), other.holds(), "seed {seed}"))
            .count()
    }
}

fn temporal_measure(epsilon: Option<f64>) -> Measure {
    let side = Side::Both;
    Measure::Temporal { epsilon, side }
}

/// Theorems IV.1 and IV.2 for `tau` 0, and else IV.3 and IV.4: no signal with another verdict is
/// nearer than the margin, so the margin is a lower bound of the robustness degree.
#[test]
fn a_signal_nearer_than_the_margin_has_the_same_verdict() {
    let mut checked = [0; 2];
    for (seed, mut rng) in cases(4000) {
        let (case, tau) = (Case::any(&mut rng), rng.i64(0..4) * MILLI);
        let other = case.disturbed(&mut rng);
        let [x, y] = [&case.values, &other].map(|it| Signal::new(&case.times, it).unwrap());
        let measure = match tau {
            0 => Measure::Classical,
            tau => Measure::Conformance { tau },
        };
        let distance = spatial(x, y, tau).unwrap();
        checked[usize::from(tau > 0)] += case.keeps_verdicts(&other, measure, distance, seed);
    }
    assert!(checked.iter().all(|it| *it > 1000), "{checked:?}");
}

#[test]
fn a_signal_shifted_by_less_than_the_temporal_margin_has_the_same_verdict() {
    let mut checked = 0;
    for (seed, mut rng) in cases(4000) {
        let (case, epsilon) = (Case::any(&mut rng), f64::from(rng.u8(..6)) / 4.0);
        let other = case.disturbed(&mut rng);
        let [x, y] = [&case.values, &other].map(|it| Signal::new(&case.times, it).unwrap());
        if let Some(tau) = temporal(x, y, epsilon).unwrap() {
            let (measure, millis) = (temporal_measure(Some(epsilon)), tau as f64 / MILLI as f64);
            checked += case.keeps_verdicts(&other, measure, millis, seed);
        }
    }
    assert!(checked > 500, "{checked}");
}

/// Theorems IV.5 and IV.6.
#[test]
fn conformance_lies_between_zero_and_the_classical_value() {
    for (seed, mut rng) in cases(2000) {
        let (case, tau) = (Case::any(&mut rng), rng.i64(0..5) * MILLI);
        let of = |measure| case.margins(&case.values, measure);
        assert_eq!(of(Measure::Conformance { tau: 0 }), of(Measure::Classical));
        let pairs = [
            (Measure::Conformance { tau }, Measure::Classical),
            (
                Measure::Conformance { tau: 2 * tau },
                Measure::Conformance { tau },
            ),
            (temporal_measure(Some(0.5)), temporal_measure(None)),
        ];
        for (weaker, stronger) in pairs {
            for (weaker, stronger) in of(weaker).into_iter().zip(of(stronger)) {
                assert_eq!(weaker.holds(), stronger.holds(), "seed {seed}");
                assert!(
                    weaker.value().abs() <= stronger.value().abs(),
                    "seed {seed}"
                );
            }
        }
    }
}

/// Why Theorem IV.5 is false as printed.
#[test]
fn an_atom_that_will_soon_be_true_scores_above_its_classical_value() {
    let case = Case {
        shape: Shape::Atom(1),
        times: vec![0, MILLI],
        values: vec![-2.0, 2.0],
    };
    let first = |measure| case.margins(&case.values, measure)[0];
    assert_eq!(first(Measure::Classical), Margin::new(-2.0));
    assert_eq!(
        first(Measure::Conformance { tau: MILLI }),
        Margin::BARELY_FALSE
    );
}
