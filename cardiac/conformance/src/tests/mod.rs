//! The fast algorithms against definitions that read like the paper's, and the paper's theorems.

mod distances;
mod morphology;
mod semantics;
mod theorems;

use fastrand::Rng;
use interlock_logic::outline::{Reach, Series, Shape};

const MILLI: i64 = 1_000_000;
/// Atom `n` is `x > LIMITS[n]`.
const LIMITS: [f64; 3] = [-1.0, 0.0, 1.5];

/// Each case has a seed of its own, which a failure names.
fn cases(count: u64) -> impl Iterator<Item = (u64, Rng)> {
    (0..count).map(|seed| (seed, Rng::with_seed(seed)))
}

/// Steps of `least` to 3 ms.
fn any_times(rng: &mut Rng, count: usize, least: i64) -> Vec<i64> {
    let mut now = rng.i64(-3..3) * MILLI;
    let step = |_| {
        now += rng.i64(least..=3) * MILLI;
        now
    };
    (0..count).map(step).collect()
}

/// A walk in quarters, which floats hold exactly and which often meet a limit.
fn any_values(rng: &mut Rng, count: usize) -> Vec<f64> {
    let (mut value, stride) = (rng.i32(-16..16), rng.i32(1..12));
    let step = |_| {
        value = (value + rng.i32(-stride..=stride)).clamp(-24, 24);
        f64::from(value) / 4.0
    };
    (0..count).map(step).collect()
}

fn series(times: &[i64], values: &[f64]) -> Series {
    // Negated, so that a value at the limit gives -0.
    let atom = |limit: &f64| values.iter().map(|it| -(limit - it)).collect();
    Series {
        times: times.to_vec(),
        atoms: LIMITS.iter().map(atom).collect(),
    }
}

fn any_shape(rng: &mut Rng, depth: u32) -> Shape {
    if depth == 0 {
        return match rng.u8(..12) {
            0 => Shape::Const(rng.bool()),
            _ => Shape::Atom(rng.usize(..LIMITS.len())),
        };
    }
    let lower = rng.i64(-4..5).max(0) * MILLI;
    let upper = (rng.u8(..4) > 0).then(|| lower + rng.i64(0..12) * MILLI);
    let (reach, kind) = (Reach { lower, upper }, rng.u8(..13));
    let mut part = || {
        let depth = rng.u32(..depth);
        Box::new(any_shape(rng, depth))
    };
    match kind {
        0 => Shape::And(vec![*part(), *part()]),
        1 => Shape::Or(vec![*part(), *part(), *part()]),
        2 => Shape::Iff(part(), part()),
        3 => Shape::Next(reach, part()),
        4 => Shape::Previous(reach, part()),
        5 => Shape::Eventually(reach, part()),
        6 => Shape::Once(reach, part()),
        7 | 8 => Shape::Until(reach, part(), part()),
        9 => Shape::Unless(reach, part(), part()),
        10 => Shape::Since(reach, part(), part()),
        _ => Shape::Not(part()),
    }
}
