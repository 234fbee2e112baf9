//! What `check` reports about each rule, and how it draws one.

use super::flaws::analysed;
use super::*;

fn profile(formula: &str, per: Option<&str>) -> Profile {
    analysed(
        &[RuleText {
            per,
            ..rule(formula)
        }],
        &[],
        |it| it.run(),
    )
    .profiles[0]
}

fn drawing(formula: &str) -> Result<String, Undecided> {
    analysed(&[rule(formula)], &[], |it| it.draw(&it.rules[0]))
}

#[test]
fn memory_is_told_from_the_machine() {
    use Memory::*;
    let cases = [
        ("always (a(n == $v) implies $v < 9)", None, Constant),
        ("always (p implies once q)", None, Constant),
        ("always (a(n == $i) implies next a(n > $i))", None, Constant),
        (
            "always ((a(n == $v) and (not b since b(n == $max))) implies $v <= $max)",
            None,
            Constant,
        ),
        (
            "always (a(n == $i) implies (not c(n == $i) since b(n == $i)))",
            None,
            ByLiveKey,
        ),
        (
            "always (a(n == $i) implies eventually b(n == $i))",
            None,
            ByLiveKey,
        ),
        (
            "always (a(n == $i) implies once b(n == $i))",
            None,
            WithoutBound,
        ),
        (
            "always (a(n == $i) implies weak_next always not a(n == $i))",
            None,
            WithoutBound,
        ),
        ("always (p implies next[0, 1s] q)", None, Constant),
        (
            "always (a(n == $i) implies eventually[0, 1s] b(n == $i))",
            None,
            ByWindow,
        ),
        (
            "always (a(s == $p) implies sum[0, 1h](a(s == $p).n) < 9)",
            None,
            ByWindow,
        ),
        (
            "always (a(s == $p) implies sum(a(s == $p).n) < 9)",
            None,
            WithoutBound,
        ),
        (
            "always (p implies exists $i: a(n == $i) and once b(n == $i))",
            None,
            WithoutBound,
        ),
        ("always not a(n > 9)", Some("s"), Constant),
        ("always (a implies (not c since b))", Some("s"), ByLiveKey),
        ("always (a implies once b)", Some("s"), WithoutBound),
    ];
    for (formula, per, expected) in cases {
        assert_eq!(profile(formula, per).memory, expected, "{formula}");
    }
}

#[test]
fn verdicts_are_called_the_earliest_only_where_that_is_known() {
    let is_earliest = |formula, per| profile(formula, per).promptness == Promptness::Earliest;
    assert!(is_earliest(
        "always (a(n == $v) implies next a(n > $v, n < 10))",
        None
    ));
    assert!(is_earliest("always (a(n > 1) implies next b)", Some("s")));
    assert!(!is_earliest("always (a(n > 1) implies next b)", Some("n")));
    assert!(!is_earliest(
        "always (p implies next (a(@seq == 1) and b(@seq == 2)))",
        None
    ));
    assert!(!is_earliest(
        "always (p implies next exists $v: a(n == $v) and b(n == $v))",
        None
    ));

    assert_eq!(
        profile("always (p implies once[0, 1s] q)", None).promptness,
        Promptness::WhenDecided
    );

    let overlapping: Vec<String> = (0..12)
        .map(|it| format!("a(n >= {it}, n <= {it} + 3)"))
        .collect();
    let intricate = format!(
        "always (p implies next (a(n >= 0, n < 14) and not ({})))",
        overlapping.join(" or ")
    );
    let found = profile(&intricate, None).promptness;
    assert!(found.to_string().ends_with("cut short"), "{found}");
}

#[test]
fn a_drawing_is_minimal_and_its_labels_are_short() {
    let edges = |formula| {
        let dot = drawing(formula).unwrap();
        let lines = dot
            .lines()
            .filter(|line| line.starts_with("  s") && line.contains("label"));
        lines.map(|line| line.trim().to_owned()).collect::<Vec<_>>()
    };
    let expected = [
        r#"s0 [label="currently_false", fillcolor=lightyellow];"#,
        r#"s0 -> s0 [label="p and not q"];"#,
        r#"s0 -> s1 [label="not p and not q"];"#,
        r#"s0 -> s2 [label="q"];"#,
        r#"s1 [label="false", fillcolor=lightpink];"#,
        r#"s1 -> s1 [label="any message"];"#,
        r#"s2 [label="true", fillcolor=palegreen];"#,
        r#"s2 -> s2 [label="any message"];"#,
    ];
    assert_eq!(edges("p until q"), expected);
    assert_eq!(edges("p until (p until q)"), expected);
}

#[test]
fn a_drawing_with_a_window_says_that_it_is_a_sketch() {
    let dot = drawing("always (p implies eventually[0, 1s] q)").unwrap();
    assert!(
        dot.contains("A sketch") && dot.contains("‹[0, 1s] is over›"),
        "{dot}"
    );
    assert!(
        !drawing("always (p implies next q)")
            .unwrap()
            .contains("sketch")
    );
}

#[test]
fn a_drawing_keeps_text_as_text_and_has_a_bound() {
    let dot = drawing(r#"always not a(s == "\"]; x -> y \\N &lt;")"#).unwrap();
    assert!(
        dot.contains(r#"a(s == \"\\\"]; x -> y \\\\N &amp;lt;\")"#),
        "{dot}"
    );
    let wide: Vec<String> = (0..11).map(|it| format!("a(n == {it})")).collect();
    let refused = drawing(&format!("always ({})", wide.join(" or ")));
    assert!(matches!(refused, Err(Undecided::Limit { .. })));
}
