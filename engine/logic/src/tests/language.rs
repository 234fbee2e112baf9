//! Syntax, types and numbers.

use super::*;
use crate::syntax::{self, Place};

fn parsed(text: &str) -> crate::formula::Formula {
    syntax::check(text, &schema(), Place::Rule)
        .unwrap_or_else(|errors| panic!("{text}: {errors:?}"))
        .formula
}

#[test]
fn operators_bind_as_documented() {
    for (plain, bracketed) in [
        ("p iff q implies r", "p iff (q implies r)"),
        ("p implies q implies r", "p implies (q implies r)"),
        ("p implies q or r", "p implies (q or r)"),
        ("p or q and r", "p or (q and r)"),
        ("p and q until r", "p and (q until r)"),
        ("p until q since r", "p until (q since r)"),
        ("not p since q", "(not p) since q"),
        ("always p implies q", "(always p) implies q"),
        ("not next p unless q", "(not (next p)) unless q"),
        ("a(not n == 1)", "a(not (n == 1))"),
        (
            "a(n - 1 - 2 * n mod 3 < -n)",
            "a(((n - 1) - ((2 * n) mod 3)) < (0 - n))",
        ),
        (
            "p and exists $x: $x > 1 iff q",
            "p and (exists $x: (($x > 1) iff q))",
        ),
        ("a(n in [1, 2])", "a(n == 1 or n == 2)"),
        ("a(f)", "a(f == true)"),
        ("`p`", "p()"),
    ] {
        assert_eq!(parsed(plain), parsed(bracketed), "{plain}");
    }
}

#[test]
fn variables_take_the_type_of_their_company() {
    for (text, expected) in [
        ("a(s == $x)", Type::String),
        ("a(f == $y) and $x == $y", Type::Bool),
        ("a(n == $x) and $x < 10.5", Type::Int),
        ("a(n == $x) and b(d == $x)", Type::Decimal),
        ("a(n == $x + 0.5)", Type::Decimal),
        ("a(n == $v) and $v == 5 * $x", Type::Int),
        ("a(d == $v) and $w > $v and $x > $w", Type::Decimal),
        ("a(@time == $x)", Type::Decimal),
    ] {
        let free = syntax::check(text, &schema(), Place::Rule)
            .ok()
            .unwrap()
            .free;
        assert_eq!(
            free.iter().find(|(name, _)| name == "$x").unwrap().1.ty,
            expected,
            "{text}"
        );
    }
}

#[test]
fn a_mistake_is_underlined_and_has_a_hint() {
    #[rustfmt::skip]
    let mistakes = [
        ("always tock", "tock", "no event `tock`", "did you mean `tick`"),
        ("alwys p", "p", "expected an operator", "did you mean `always`"),
        ("always (p implys q)", "implys", "expected an operator", "did you mean `implies`"),
        ("a(speed > 1)", "speed", "has no field `speed`", "`n`, `s`"),
        ("a(@tme > 1)", "@tme", "has no field", "`@time`"),
        ("a(n = 1)", "=", "no meaning", "`==`"),
        ("p -> q", "->", "no meaning", "`implies`"),
        ("a(s == 'x')", "'", "no meaning", "double quotes"),
        ("a(s == \"x)", "\"", "never closed", "closing"),
        ("a(s == 1)", "s == 1", "a string cannot be compared with an int", "quotes"),
        ("a(s < \"x\")", "s", "expected a number", "`==`"),
        ("a(s == $x) and b(n == $x)", "n == $x", "cannot be compared", "type"),
        ("a(0 < n < 5)", "0 < n", "expected a value", "a < b and b < c"),
        ("a(n)", "n", "true or false", "compare"),
        ("a(n mod 0 == 1)", "0", "mod 0", "step"),
        ("n > 5", "n", "not a value here", "inside its event"),
        ("a(@direction == \"recieve\")", "\"recieve\"", "is never", "`receive`"),
        ("a(next n > 1)", "next n > 1", "cannot be used here", "around the event"),
        ("always (p", "", "the end of the formula", "parenthesis"),
        ("", "", "expected a formula", "missing"),
        ("next[0, 250] p", "250", "has no unit", "`250ms`"),
        ("next[0, 2sec] p", "sec", "expected `]`", "us, ms, s, min and h"),
        ("next[2s, 1s] p", "1s", "ends before it begins", "shorter"),
        ("next[0, 1000000h] p", "1000000h", "century", "`*`"),
        ("sum[0, 1s](a) > 1", "a", "an event with a field", "event(...).field"),
        ("sum[0, 1s](a.s) > 1", "s", "expected a number", "`==`"),
        ("count(a.n) > 1", "n", "no field", "count[0, 1s]"),
    ];
    for (text, underlined, message, hint) in mistakes {
        let errors = syntax::check(text, &schema(), Place::Rule)
            .err()
            .unwrap_or_else(|| panic!("{text} passed"));
        let [error] = &errors[..] else {
            panic!("{text}: {errors:?}")
        };
        assert_eq!(&text[error.span.clone()], underlined, "{text}");
        assert!(error.to_string().contains(message), "{text}: {error}");
        assert!(
            error.hint.as_ref().unwrap().contains(hint),
            "{text}: {error:?}"
        );
    }
}

#[test]
fn deep_nesting_is_an_error_and_a_long_list_is_not() {
    for deep in [
        "(".repeat(50_000),
        "not ".repeat(50_000),
        "p iff ".repeat(50_000) + "p",
        format!("a(n{})", "+1".repeat(50_000)),
    ] {
        let errors = syntax::check(&deep, &schema(), Place::Rule).err().unwrap();
        assert!(
            matches!(errors[0].mistake, Mistake::TooDeep(_)),
            "{errors:?}"
        );
    }
    let long: Vec<String> = (0..500).map(|n| format!("n == {n}")).collect();
    assert_eq!(
        blocked(
            &format!("always not a({})", long.join(" or ")),
            "a n=499; a n=500"
        ),
        [1]
    );
}

#[test]
fn arithmetic_is_exact() {
    for truth in [
        "0.1 + 0.2 == 0.3",
        "9223372036854775807 + 1 == 9223372036854775808",
        "-9223372036854775808 * -9223372036854775808 == 85070591730234615865843651857942052864",
        "100.00000000000000000001 > 100",
        "0.00001 * 0.00001 * 10000000000 == 1",
        "-7 mod 5 == 3 and 7 mod -5 == 2 and -7 mod -5 == 3",
        "1.25 mod 0.5 == 0.25 and -0.1 mod 0.25 == 0.15",
        "-4 mod n == 4",
        "min(1, 0.5) == 0.5 and max(-1, -2) == -1",
        "not o == 1 and not o != 1 and not o + 1 < 9 and not o in [0]",
    ] {
        assert_eq!(
            blocked(&format!("always not a({truth})"), "a"),
            [1],
            "{truth}"
        );
    }
}

#[test]
fn values_are_read_as_xml_schema_reads_them() {
    let shown = |ty: Type, text| ty.read(text).map(|value| value.to_string()).ok();
    for (ty, text, expected) in [
        (Type::Int, " +042\n", Some("42")),
        (Type::Int, "-0", Some("0")),
        (Type::Decimal, "42.", Some("42")),
        (Type::Decimal, "-.050", Some("-0.05")),
        (
            Type::Decimal,
            "100.00000000000000000001",
            Some("100.00000000000000000001"),
        ),
        (Type::Bool, " 1 ", Some("true")),
        (Type::String, "\t on \r\n", Some("\"on\"")),
        (Type::Bool, "True", None),
        (Type::Int, "5.0", None),
    ] {
        assert_eq!(shown(ty, text).as_deref(), expected, "{text:?}");
    }
    for text in [
        "",
        ".",
        "+",
        "--1",
        "4.2e1",
        "NaN",
        "INF",
        "1,5",
        "1 000",
        "1_0",
        "0x10",
        "1.2.3",
        "\u{664}",
        &"9".repeat(1001),
    ] {
        assert_eq!(
            (shown(Type::Int, text), shown(Type::Decimal, text)),
            (None, None),
            "{text:?}"
        );
    }
}

fn with_definitions(text: &str) -> Result<crate::formula::Formula, Vec<FormulaError>> {
    let mut schema = schema();
    for (name, parameters, body) in [
        ("limit", &[][..], "80"),
        ("soon", &[], "1.5 s"),
        ("modes", &[], r#"["x", "y"]"#),
        ("d", &[], "1"),
        ("above", &["event", "$bound"], "event(n > $bound)"),
        (
            "answers",
            &["ask", "reply", "delay"],
            "ask implies eventually[0, delay] reply",
        ),
        ("even", &["term"], "exists $k: term == 2 * $k"),
        ("loop", &[], "p and loop"),
        ("twice", &["f"], "twice(f and f)"),
    ] {
        schema.define(name, parameters, body).unwrap();
    }
    syntax::check(text, &schema, Place::Rule).map(|checked| checked.formula)
}

#[test]
fn constants_and_macros_stand_for_their_bodies() {
    for (short, long) in [
        (
            "a(n <= limit, s in modes)",
            r#"a(n <= 80, s in ["x", "y"])"#,
        ),
        ("above(b, limit + 1) and q", "b(n > 81) and q"),
        (
            "answers(p or q, above(a, 1), soon) and r",
            "((p or q) implies eventually[0, 1500ms] a(n > 1)) and r",
        ),
        (
            "a(n == $k) and even($k)",
            "a(n == $k) and exists $j: $k == 2 * $j",
        ),
        ("sum[0, soon](a.d) < limit", "sum[0, 1500ms](a.d) < 80"),
        ("a(@time < 2min)", "a(@time < 120000)"),
    ] {
        assert_eq!(with_definitions(short), Ok(parsed(long)), "{short}");
    }
    for (text, underlined, message) in [
        ("p and above(a)", "above(a)", "takes 2 arguments, not 1"),
        ("p and above(q, 1)", "above(q, 1)", "has no field `n`"),
        ("a(n > d)", "d", "both a field and a constant"),
        ("once[0, limit] p", "limit", "has no unit"),
        ("q or loop", "loop", "nested more than"),
        ("twice(p)", "twice(p)", "too large"),
    ] {
        let error = &with_definitions(text).unwrap_err()[0];
        assert!(
            &text[error.span.clone()] == underlined && error.to_string().contains(message),
            "{text}: {error:?}"
        );
    }
}
