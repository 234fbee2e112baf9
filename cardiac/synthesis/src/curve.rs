//! Non-linear functions: their rounded values, and bounds on them over ranges of arguments.

use crate::number::{Fixed, Interval, LIMIT};

/// The value of a curve that has none, or one that is out of range.
pub(crate) const UNDEFINED: i64 = LIMIT + 1;

#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub(crate) enum Unary {
    Exp,
    Ln,
    Sqrt,
    Floor,
}

#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub(crate) enum Binary {
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
    Min,
    Max,
}

/// Computed in floating point, and rounded once.
#[derive(Clone, Debug)]
pub(crate) enum Curve<Leaf = usize> {
    Leaf(Leaf),
    Unary(Unary, Box<Self>),
    Binary(Binary, Box<[Self; 2]>),
}

impl Unary {
    /// Each of them rises with its argument.
    fn apply(self, value: f64) -> f64 {
        match self {
            Self::Exp => value.exp(),
            Self::Ln => value.ln(),
            Self::Sqrt => value.sqrt(),
            Self::Floor => value.floor(),
        }
    }
}

impl Binary {
    fn apply(self, left: f64, right: f64) -> f64 {
        match self {
            Self::Add => left + right,
            Self::Subtract => left - right,
            Self::Multiply => left * right,
            Self::Divide => left / right,
            Self::Power => left.powf(right),
            Self::Min => left.min(right),
            Self::Max => left.max(right),
        }
    }

    /// The extremes lie at the corners, or where the base of a power is zero.
    fn range(self, left: [f64; 2], right: [f64; 2]) -> Option<[f64; 2]> {
        let spans_zero = |[least, most]: [f64; 2]| least <= 0.0 && 0.0 <= most;
        let is_whole = right[0] == right[1] && right[0].fract() == 0.0;
        let inner = match self {
            Self::Divide if spans_zero(right) => return None,
            Self::Power if left[0] < 0.0 && !is_whole => return None,
            Self::Power if spans_zero(left) => 0.0,
            _ => left[0],
        };
        let corners = [left[0], left[1], inner].map(|a| right.map(|b| self.apply(a, b)));
        let range = hull(corners.as_flattened())?;
        Some(if self == Self::Power {
            padded(range)
        } else {
            range
        })
    }
}

fn hull(values: &[f64]) -> Option<[f64; 2]> {
    let empty = [f64::INFINITY, f64::NEG_INFINITY];
    values.iter().try_fold(empty, |[least, most], &it| {
        it.is_finite().then_some([least.min(it), most.max(it)])
    })
}

/// The maths library may be off in the last place, and so need not be monotonic.
fn padded([least, most]: [f64; 2]) -> [f64; 2] {
    match least == most {
        true => [least, most],
        false => [least - least.abs() * 1e-14, most + most.abs() * 1e-14],
    }
}

impl Curve {
    pub(crate) fn value(&self, arguments: &[i64]) -> i64 {
        let value = self.real(arguments).and_then(Fixed::rounded);
        value.map_or(UNDEFINED, |it| it.0)
    }

    fn real(&self, arguments: &[i64]) -> Option<f64> {
        let value = match self {
            Self::Leaf(index) => Fixed(arguments[*index]).to_f64(),
            Self::Unary(function, part) => function.apply(part.real(arguments)?),
            Self::Binary(function, parts) => {
                function.apply(parts[0].real(arguments)?, parts[1].real(arguments)?)
            }
        };
        value.is_finite().then_some(value)
    }

    /// The interval abstraction. It is exact where the arguments are.
    pub(crate) fn bounds(&self, arguments: &[Interval]) -> Interval {
        if arguments.iter().all(|it| it.least == it.most) {
            let exact = Vec::from_iter(arguments.iter().map(|it| it.least));
            return Interval::exactly(self.value(&exact));
        }
        match self.range(arguments).map(|ends| ends.map(Fixed::rounded)) {
            Some([Some(least), Some(most)]) => Interval::new(least.0, most.0),
            _ => Interval::new(-LIMIT, UNDEFINED),
        }
    }

    fn range(&self, arguments: &[Interval]) -> Option<[f64; 2]> {
        match self {
            Self::Leaf(index) => {
                let Interval { least, most } = arguments[*index];
                Some([least, most].map(|it| Fixed(it).to_f64()))
            }
            Self::Unary(function, part) => {
                hull(&part.range(arguments)?.map(|it| function.apply(it))).map(padded)
            }
            Self::Binary(function, parts) => {
                function.range(parts[0].range(arguments)?, parts[1].range(arguments)?)
            }
        }
    }
}
