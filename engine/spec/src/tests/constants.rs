//! Constants and macros.

use super::*;

const PACK: &str = "constants:
  limit: 80
  names: [on, \"5\"]
  pause: 1s
macros:
  within(x, low, high): low <= x and x <= high
  too_much($v): set(name in names, value == $v) and not within($v, 0, limit)
rules:
- {id: limit, formula: always not too_much($v), message: '{$v} > {limit} {of} {names}, {pause}'}
";

fn with_site(site: &str) -> Result<Spec, Diagnostics> {
    try_load(&[
        ("site.yaml", &format!("version: 1\n{site}")),
        ("pack.yaml", &format!("{HEAD}{PACK}")),
        (
            "low.yaml",
            "version: 1\ninclude: [pack.yaml]\nconstants: {limit: 10}",
        ),
        (
            "same.yaml",
            "version: 1\nconstants: {limit: 80.0, pause: 1000ms}",
        ),
    ])
}

fn messages(site: &str, value: &str) -> Vec<String> {
    let spec = with_site(site).unwrap_or_else(|mistakes| panic!("{mistakes}"));
    let line = format!(r#"{{"time": 0, "events": {{"set": {{"name": "on", "value": {value}}}}}}}"#);
    Vec::from_iter(
        violations(&spec, &line)
            .into_iter()
            .map(|(_, it)| it.message),
    )
}

#[test]
fn the_outermost_value_counts_in_rules_macros_and_messages() {
    for (site, limit) in [
        ("include: [pack.yaml]", 80),
        ("include: [pack.yaml, same.yaml]", 80),
        ("include: [low.yaml]", 10),
        ("include: [low.yaml]\nconstants: {limit: 20}", 20),
        ("include: [pack.yaml, low.yaml]\nconstants: {limit: 30}", 30),
    ] {
        assert_eq!(messages(site, &limit.to_string()), [""; 0], "{site}");
        let above = (limit + 1).to_string();
        let expected = format!("{above} > {limit} {{of}} on, 5, 1s");
        assert_eq!(messages(site, &above), [expected]);
    }
}

#[test]
fn numbers_keep_all_their_digits() {
    let site = "include: [pack.yaml]\nconstants: {limit: &a 79.99999999999999999999999}";
    assert!(messages(site, "80")[0].starts_with("80 > 79.99999999999999999999999 "));
}

#[test]
fn a_where_and_a_never_block_can_use_constants() {
    let spec = compile(
        "    where: value != idle
constants: {idle: -1, safe: 0}
never_block: [set(value == safe)]
rules: [{id: a, formula: always not set}]",
    );
    let line =
        |value| format!(r#"{{"time": 0, "events": {{"set": {{"name": "a", "value": {value}}}}}}}"#);
    let found = violations(&spec, &[-1, 0, 1].map(line).join("\n"));
    let found = Vec::from_iter(found.iter().map(|(line, it)| (*line, it.blocked)));
    assert_eq!(found, [(2, false), (3, true)]);
}

#[test]
fn mistakes_in_constants_and_macros_are_named() {
    #[rustfmt::skip]
    let mistakes = [
        ("constants: {limit: 80ms}", "`limit` is a number in pack.yaml, but a duration here"),
        ("constants: {limit: '80'}", "but text here"),
        ("constants: {pause: 500}", "but a number here; write it like `1000ms`"),
        ("constants: {names: [1]}", "but a list that starts with a number"),
        ("constants: {limt: 5}", "overrides no constant, and nothing uses it; did you mean `limit`?"),
        ("constants: {a: [1, b]}", "this is text, after a number"),
        ("constants: {a: {b: 1}}", "expected a single value"),
        ("constants: {max-power: 1}", "cannot be the name"),
        ("constants: {always: 1}", "cannot be the name"),
        ("macros: {'within(x)': x > 1}", "`within` is already a macro in pack.yaml"),
        ("macros: {limit: '1'}", "`limit` is already a constant in pack.yaml"),
        ("macros: {'f(x, x)': x > 1}", "head of a macro"),
        ("macros: {'f(x)': x >}", "expected"),
        ("events: {pause: }", "`pause` is already a constant"),
        ("rules: [{id: a, formula: set, message: '{limt}'}]", "there is no constant `limt`"),
        ("rules: [{id: a, formula: set, message: '{limit} {$w}'}]", "no variable `$w`"),
    ];
    for (site, expected) in mistakes {
        let found = listed(&with_site(&format!("include: [pack.yaml]\n{site}")).unwrap_err());
        let is_named = found[0].starts_with("site.yaml:3: ") && found[0].contains(expected);
        assert!(found.len() == 1 && is_named, "{found:?}");
    }
}

#[test]
fn includes_must_agree_and_an_idle_override_is_warned_of() {
    let found = listed(&with_site("include: [pack.yaml, low.yaml]").unwrap_err());
    assert!(found[0].starts_with("site.yaml:2: `limit` is 80 in pack.yaml, but 10 in low.yaml"));
    let spec = with_site("include: [pack.yaml]\nconstants: {ceiling: 5}").unwrap();
    assert!(
        listed(&spec.analyse().warnings)
            .concat()
            .contains("`ceiling` overrides no constant")
    );
}
