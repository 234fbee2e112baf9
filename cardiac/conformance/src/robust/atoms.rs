//! What each semantics makes of an atom's classical margins. They differ in nothing else.

use super::{Margin, Measure, Side};
use crate::window::{around, extremes};

const NANOS_PER_MILLI: f64 = 1e6;

pub(super) fn measured(times: &[i64], classical: &[f64], measure: Measure) -> Vec<Margin> {
    let margins = classical.iter().copied().map(Margin::new).collect();
    match measure {
        Measure::Classical => margins,
        Measure::Conformance { tau } => conformant(times, &margins, tau),
        Measure::Temporal { epsilon, side } => temporal(times, &margins, epsilon, side),
    }
}

/// How near the signal comes, within `tau`, to giving the atom the other truth.
fn conformant(times: &[i64], margins: &[Margin], tau: i64) -> Vec<Margin> {
    // Where a margin is infinite the signal has no sample, which tells its neighbours nothing.
    let or_else = |neutral| {
        let finite = |it: &Margin| if it.is_finite() { *it } else { neutral };
        Vec::from_iter(margins.iter().map(finite))
    };
    let (lows, highs) = (or_else(Margin::TRUE), or_else(Margin::FALSE));
    let least = extremes(&lows, around(times, times, tau), Margin::TRUE, Ord::min);
    let most = extremes(&highs, around(times, times, tau), Margin::FALSE, Ord::max);
    let worst = |(own, (least, most)): (&Margin, (Margin, Margin))| match own.holds() {
        _ if !own.is_finite() => *own,
        true => least.max(Margin::BARELY_TRUE),
        false => most.min(Margin::BARELY_FALSE),
    };
    margins.iter().zip(least.zip(most)).map(worst).collect()
}

/// The milliseconds to the nearest sample that has the other truth, or is within `epsilon` of it.
fn temporal(times: &[i64], margins: &[Margin], epsilon: Option<f64>, side: Side) -> Vec<Margin> {
    let mut nearest = vec![f64::INFINITY; times.len()];
    let mut sweep = |places: &mut dyn Iterator<Item = usize>| {
        // When the atom last could have been false, and when true.
        let mut last = [None; 2];
        for place in places {
            let (now, margin) = (times[place], margins[place]);
            last[usize::from(margin.holds())] = Some(now);
            if epsilon.is_some_and(|it| margin.value().abs() <= it) {
                last = [Some(now); 2];
            }
            if let Some(then) = last[usize::from(!margin.holds())] {
                nearest[place] = nearest[place].min(now.abs_diff(then) as f64 / NANOS_PER_MILLI);
            }
        }
    };
    if side != Side::Future {
        sweep(&mut (0..times.len()));
    }
    if side != Side::Past {
        sweep(&mut (0..times.len()).rev());
    }
    let signed = |(margin, size): (&Margin, f64)| Margin::of(margin.holds(), size);
    margins.iter().zip(nearest).map(signed).collect()
}
