use interlock_logic::outline::{Reach, Series, Shape};

use super::{MILLI, any_shape, any_times, any_values, cases, series};
use crate::robust::{Margin, Measure, Semantics, Side, Until};

/// The value and the verdict, each worked out by itself.
type Pair = (f64, bool);

fn not((value, holds): Pair) -> Pair {
    (-value, !holds)
}

fn any(pairs: impl IntoIterator<Item = Pair>) -> Pair {
    let or = |a: Pair, b: Pair| (a.0.max(b.0), a.1 || b.1);
    pairs.into_iter().fold((f64::NEG_INFINITY, false), or)
}

fn all(pairs: impl IntoIterator<Item = Pair>) -> Pair {
    not(any(pairs.into_iter().map(not)))
}

fn atom(times: &[i64], margins: &[f64], measure: Measure, now: usize) -> Pair {
    let holds = margins[now].is_sign_positive();
    let to_other_truth = |then: usize| match margins[then].is_sign_positive() == holds {
        true => margins[then].abs(),
        false => 0.0,
    };
    let gap = |then: usize| (times[then] - times[now]).abs();
    let size = match measure {
        Measure::Conformance { tau } if margins[now].is_finite() => (0..times.len())
            .filter(|then| gap(*then) <= tau && margins[*then].is_finite())
            .map(to_other_truth)
            .fold(f64::INFINITY, f64::min),
        Measure::Temporal { epsilon, side } => (0..times.len())
            .filter(|then| match side {
                Side::Both => true,
                Side::Past => *then <= now,
                Side::Future => *then >= now,
            })
            .filter(|then| match epsilon {
                Some(epsilon) => to_other_truth(*then) <= epsilon,
                None => margins[*then].is_sign_positive() != holds,
            })
            .map(|then| (gap(then) / MILLI) as f64)
            .fold(f64::INFINITY, f64::min),
        _ => margins[now].abs(),
    };
    (if holds { size } else { -size }, holds)
}

fn defined(shape: &Shape, series: &Series, semantics: Semantics) -> Vec<Pair> {
    let (times, end) = (&series.times, series.times.len());
    let of = |part: &Shape| defined(part, series, semantics);
    let each = |at: &dyn Fn(usize) -> Pair| Vec::from_iter((0..end).map(at));
    let within = |reach: &Reach, now: usize, places: std::ops::Range<usize>| {
        let allowed = reach.lower..=reach.upper.unwrap_or(i64::MAX);
        places.filter(move |then| allowed.contains(&(times[*then] - times[now]).abs()))
    };
    let until = |reach: &Reach, left: &[Pair], right: &[Pair], now: usize| {
        let extra = usize::from(semantics.until == Until::Closed);
        let ends_at = |then: usize| all([right[then], all(left[now..then + extra].to_vec())]);
        any(within(reach, now, now..end).map(ends_at))
    };
    let some = |reach, part: &Shape, places: &dyn Fn(usize) -> std::ops::Range<usize>| {
        let part = of(part);
        each(&|now| any(within(reach, now, places(now)).map(|then| part[then])))
    };
    match shape {
        Shape::Const(true) => each(&|_| all([])),
        Shape::Const(false) => each(&|_| any([])),
        Shape::Atom(index) => {
            each(&|now| atom(times, &series.atoms[*index], semantics.measure, now))
        }
        Shape::Not(part) => of(part).into_iter().map(not).collect(),
        Shape::And(parts) | Shape::Or(parts) => {
            let parts = Vec::from_iter(parts.iter().map(of));
            let join = if matches!(shape, Shape::And(_)) {
                all
            } else {
                any
            };
            each(&|now| join(Vec::from_iter(parts.iter().map(|it| it[now]))))
        }
        Shape::Iff(left, right) => (of(left).into_iter().zip(of(right)))
            .map(|(a, b)| all([any([not(a), b]), any([a, not(b)])]))
            .collect(),
        Shape::Next(reach, part) => some(reach, part, &|now| now + 1..end.min(now + 2)),
        Shape::Previous(reach, part) => some(reach, part, &|now| now.saturating_sub(1)..now),
        Shape::Eventually(reach, part) => some(reach, part, &|now| now..end),
        Shape::Once(reach, part) => some(reach, part, &|now| 0..now + 1),
        Shape::Until(reach, left, right) => {
            let (left, right) = (of(left), of(right));
            each(&|now| until(reach, &left, &right, now))
        }
        Shape::Unless(reach, left, right) => {
            let (left, right, whole) = (of(left), of(right), Reach { lower: 0, ..*reach });
            let lasts = |now| all(within(&whole, now, now..end).map(|then| left[then]));
            each(&|now| any([until(reach, &left, &right, now), lasts(now)]))
        }
        Shape::Since(reach, left, right) => {
            let (left, right) = (of(left), of(right));
            each(&|now| {
                let from = |then: usize| all([right[then], all(left[then + 1..now + 1].to_vec())]);
                any(within(reach, now, 0..now + 1).map(from))
            })
        }
    }
}

#[test]
fn each_semantics_agrees_with_its_definition() {
    for (seed, mut rng) in cases(4000) {
        let count = rng.usize(0..24);
        let mut series = series(&any_times(&mut rng, count, 0), &any_values(&mut rng, count));
        let missing = series.atoms[0].iter_mut().filter(|_| rng.u8(..5) == 0);
        missing.for_each(|it| *it = f64::NEG_INFINITY);
        let (tau, epsilon) = (rng.i64(0..6) * MILLI, f64::from(rng.u8(..4)) / 4.0);
        let measure = match seed % 4 {
            0 => Measure::Classical,
            1 => Measure::Conformance { tau },
            kind => Measure::Temporal {
                epsilon: (kind == 2).then_some(epsilon),
                side: [Side::Both, Side::Past, Side::Future][rng.usize(..3)],
            },
        };
        let until = [Until::Closed, Until::HalfOpen][rng.usize(..2)];
        let (semantics, shape) = (Semantics { measure, until }, any_shape(&mut rng, 4));
        let found = semantics.margins(&shape, &series);
        let found = Vec::from_iter(found.iter().map(|it| (it.value(), it.holds())));
        assert_eq!(found, defined(&shape, &series, semantics), "seed {seed}");
    }
}

#[test]
fn the_ends_of_time_do_not_overflow() {
    let series = series(&[i64::MIN, 0, i64::MAX], &[1.0, 2.0, 3.0]);
    let (lower, upper) = (1, None);
    let ahead = Shape::Eventually(Reach { lower, upper }, Box::new(Shape::Atom(1)));
    let semantics = Semantics {
        measure: Measure::Conformance { tau: 1 },
        ..Semantics::default()
    };
    let found = semantics.margins(&Shape::Once(Reach { lower, upper }, ahead.into()), &series);
    assert_eq!(found, [Margin::FALSE, Margin::new(3.0), Margin::new(3.0)]);
}
