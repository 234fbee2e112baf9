//! Spells branches and bounds in SMT-LIB.

use super::symbols::Sum;
use crate::grid::Region;
use crate::number::Interval;

fn numeral(value: i64) -> String {
    match value < 0 {
        true => format!("(- {})", value.unsigned_abs()),
        false => value.to_string(),
    }
}

pub(super) fn unknown(number: usize) -> String {
    format!("u{number}")
}

pub(super) fn between(number: usize, Interval { least, most }: Interval) -> String {
    format!("(<= {} u{number} {})", numeral(least), numeral(most))
}

/// A position is whole. The value of a curve is left real, which is sound and faster.
pub(super) fn declaration(number: usize, is_axis: bool, bounds: Interval) -> String {
    let sort = if is_axis { "Int" } else { "Real" };
    format!(
        "(declare-const u{number} {sort})(assert {})",
        between(number, bounds)
    )
}

pub(super) fn all(conditions: &[Sum]) -> String {
    let one = |sum: &Sum| {
        let terms = sum
            .terms
            .iter()
            .map(|it| format!(" (* {} u{})", numeral(it.1), it.0));
        format!(
            " (>= (+ 0{}) {})",
            String::from_iter(terms),
            numeral(-sum.constant)
        )
    };
    format!(
        "(and true{})",
        String::from_iter(conditions.iter().map(one))
    )
}

/// `axes` has a bit for each axis that is to be bounded.
pub(super) fn inside(region: &Region, axes: u32) -> String {
    let chosen = region
        .0
        .iter()
        .enumerate()
        .filter(|it| (axes >> it.0) & 1 == 1);
    let each = chosen.map(|(axis, ends)| between(axis, Interval::new(ends.0, ends.1)));
    format!("(and true {})", String::from_iter(each))
}
