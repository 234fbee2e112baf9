//! Seeded random formulas and traces.

use fastrand::Rng;

use crate::{Number, Type, Value};

pub(super) const FUTURE_AND_PAST: Operators = Operators {
    prefix: &[
        "not",
        "always",
        "eventually",
        "next",
        "weak_next",
        "once",
        "historically",
        "previous",
    ],
    infix: &["and", "or", "implies", "iff", "until", "unless", "since"],
};
pub(super) const PAST: Operators = Operators {
    prefix: &["not", "once", "historically", "previous"],
    infix: &["and", "or", "implies", "iff", "since", "since"],
};

#[rustfmt::skip]
pub(super) const TIMED: Operators = Operators {
    prefix: &[
        "not", "always[]", "eventually[]", "eventually[]", "next[]", "weak_next[]", "once[]",
        "historically[]", "previous[]", "always", "eventually", "next", "once",
    ],
    infix: &["and", "or", "implies", "implies", "iff", "until[]", "unless[]", "since[]", "until", "since"],
};
#[rustfmt::skip]
pub(super) const QUANTIFIED_PAST: Operators = Operators {
    prefix: &[
        "not", "once", "historically", "previous", "once[]", "historically[]", "previous[]",
        "exists $x:", "forall $x:", "exists $y:", "forall $y:", "exists $t:",
    ],
    infix: &["and", "or", "implies", "iff", "since", "since[]"],
};
#[rustfmt::skip]
pub(super) const QUANTIFIED_FUTURE: Operators = Operators {
    prefix: &["not", "always[]", "eventually[]", "next[]", "once", "historically", "exists $x:", "forall $x:", "forall $x:"],
    infix: &["and", "or", "implies", "until[]", "unless[]", "since[]"],
};

#[rustfmt::skip]
pub(super) const AGGREGATES: [&[&str]; 3] = [
    &["count[](a) <= 1", "sum[](a.d) > 1", "avg[](b.n) >= 1.5", "min[](a(f).n) != 1", "max[](b.o) == 2",
      "last[](a.s) == \"x\"", "a(n > avg[](b.n))", "count[](a(n >= max[](a.n))) > 1", "b", "a(n > 1)"],
    &["count[](a(s == $t)) <= 1", "sum[](b(s == $t).n) < 3", "last[](b(s != $t).n) > 1", "a(s == $t)",
      "max[](a(s == $t, n == $x).d) >= 1", "b(n == $x)"],
    &["count[](a(n > $x)) == 1", "min[](b.n) < $x", "last[](a.n) == $x", "a(n == $x)", "b(n == $y)",
      "count[](b(n == $x + $y)) > 0"],
];

#[derive(Clone, Copy)]
pub(super) struct Operators {
    prefix: &'static [&'static str],
    infix: &'static [&'static str],
}

/// Families of atoms. `$x` and `$y` are ints, `$t` a string, `$z` a decimal and `$g` a bool.
#[rustfmt::skip]
pub(super) const WITH_DATA: [&[&str]; 8] = [
    &["a(n == $x)", "b(n == $x)", "a(n > $x)", "b(n <= $x)", "a(n != $x)", "$x > 1", "p"],
    &["a(n == $x, s == $t)", "a(s == $t)", "b(s == $t, n == $x)", "b(s != $t)", "$t == \"x\"", "b"],
    &["a(d == $z)", "b(d > $z)", "a(d >= $z + 0.5)", "b(2 * $z == d)", "a(d < $z, d > 0)"],
    &["a(f == $g)", "b(f != $g)", "a(f, n == $x)", "$g", "b(o == $x)", "a(o != $x)", "b(not o > $x)"],
    &["a(n == $x)", "b(n == $y)", "$x < $y", "$x + $y == 3", "a(n >= $y)", "$x == $y"],
    &["a(n == $x + $y)", "b(n > $x - $y)", "a(n == $y)", "b(min($x, n) == 1)", "p"],
    &["a(n == $x)", "b(n mod 2 == $x mod 2)", "(exists $k: $x == 2 * $k)", "a(n > $x, n < 3)", "a(n > 1)"],
    &["a(n == $x)", "(exists $k: a(n == $k) and b(n > $k))", "(forall $k: b(n == $k) implies $k > $x)", "b",
      "a(b(n == $x), n > 0)"],
];

/// Wide enough to hold a value from every set of bindings that these atoms can tell apart.
pub(super) fn universe(ty: Type) -> Vec<Value> {
    match ty {
        Type::Int => (-8..=9).map(Value::from).collect(),
        Type::Decimal => (-8..=16)
            .map(|eighths| Value::Number(Number::ratio(eighths, 8)))
            .collect(),
        Type::String => ["x", "y", "z", "never seen"].map(Value::from).into(),
        Type::Bool => vec![Value::Bool(false), Value::Bool(true)],
    }
}

pub(super) fn pick<T: Copy>(rng: &mut Rng, choices: &[T]) -> T {
    choices[rng.usize(..choices.len())]
}

/// A formula with `size` operators.
pub(super) fn formula(rng: &mut Rng, atoms: &[&str], operators: Operators, size: usize) -> String {
    if size == 0 {
        return pick(rng, atoms).to_owned();
    }
    if rng.bool() {
        return format!(
            "({} {})",
            pick(rng, operators.prefix),
            formula(rng, atoms, operators, size - 1)
        );
    }
    let left_size = rng.usize(..size);
    let left = formula(rng, atoms, operators, left_size);
    let right = formula(rng, atoms, operators, size - 1 - left_size);
    format!("({left} {} {right})", pick(rng, operators.infix))
}

/// Fills in each `[]`.
pub(super) fn with_windows(rng: &mut Rng, formula: &str) -> String {
    let windows = [
        "[0, 0]",
        "[0, 2ms]",
        "[0, 3ms]",
        "[0, 5ms]",
        "[1ms, 3ms]",
        "[2ms, 2ms]",
        "[2ms, *]",
        "[0, *]",
    ];
    let pieces = formula.split("[]").map(str::to_owned);
    pieces
        .reduce(|text, piece| text + pick(rng, &windows) + &piece)
        .unwrap()
}

/// A message of up to three facts. Each has a `tick`, so that a rule can see them all.
pub(super) fn message(rng: &mut Rng) -> String {
    let count = pick(rng, &[0, 1, 1, 1, 2, 3]);
    let fact = |_| match pick(rng, &["a", "a", "b", "b", "p"]) {
        "p" => "p + ".to_owned(),
        event => format!(
            "{event} n={} s={} d={} f={} {} + ",
            rng.u8(0..4),
            pick(rng, &["x", "y", "z"]),
            pick(rng, &["0", "0.5", "1", "1.5"]),
            rng.bool(),
            pick(rng, &["", "o=1", "o=2"]),
        ),
    };
    (0..count).map(fact).collect::<String>() + "tick"
}

/// Runs `case` on seeds `0..count`, or on `INTERLOCK_SEEDS` times as many.
pub(super) fn for_each_seed(count: u64, mut case: impl FnMut(&mut Rng)) {
    let factor = std::env::var("INTERLOCK_SEEDS").map_or(1, |factor| factor.parse().unwrap());
    (0..count * factor).for_each(|seed| case(&mut Rng::with_seed(seed)));
}
