//! Estimates what a question costs Z3, so that a budget needs no clock and is the same everywhere.

use crate::formula::{Arithmetic, Formula, Term};

const PER_CALL: usize = 64;
/// Such a question can take nearly the whole time limit, and still get an answer.
const PER_NONLINEAR_CALL: usize = 5000;

/// `rivals` is the number of atoms that one fact has to avoid.
pub(super) fn effort(question: &Formula, rivals: usize) -> usize {
    let (mut parts, mut is_linear) = (0, true);
    question.walk(&mut |part| {
        if let Formula::Compare(_, left, right) = part {
            parts += 1;
            is_linear &= linear(left) && linear(right);
        }
    });
    let call = if is_linear {
        PER_CALL
    } else {
        PER_NONLINEAR_CALL
    };
    call + parts + rivals * rivals / 8
}

fn linear(term: &Term) -> bool {
    let Term::Apply(operation, left, right) = term else {
        return true;
    };
    let is_number = |term: &Term| matches!(term, Term::Const(_));
    let is_simple = match operation {
        Arithmetic::Multiply => is_number(left) || is_number(right),
        Arithmetic::Modulo => is_number(right),
        _ => true,
    };
    is_simple && linear(left) && linear(right)
}
