//! What `check` proves, and the sound rules about which it says nothing.

use super::*;

pub(super) fn analysed<T>(
    rules: &[RuleText<'_>],
    never_block: &[&str],
    run: impl FnOnce(Analysis<'_>) -> T,
) -> T {
    let (schema, solver) = (&schema(), &solver());
    let condition = |text: &&str| Condition::on_message(text, schema, solver).unwrap();
    run(Analysis {
        rules: &rules.iter().map(compile).collect::<Vec<_>>(),
        texts: &rules.iter().map(|it| it.formula).collect::<Vec<_>>(),
        never_block: &never_block.iter().map(condition).collect::<Vec<_>>(),
        schema,
        solver,
    })
}

/// Parts are separated by `;`. One is a rule, perhaps after `halt` or `alert`; or `sees EVENT`
/// for the rule before; or `never_block CONDITION`.
fn warnings(spec: &str) -> Vec<Warning> {
    let (mut rules, mut never_block): (Vec<RuleText<'_>>, Vec<&str>) = Default::default();
    for (part, id) in spec.split("; ").zip(["one", "two", "three", "four"]) {
        let acting = |action, formula| RuleText {
            id,
            action,
            ..rule(formula)
        };
        match part.split_once(' ').unwrap_or_default() {
            ("never_block", condition) => never_block.push(condition),
            ("sees", event) => rules.last_mut().unwrap().sees.push(event),
            ("halt", formula) => rules.push(acting(Action::Halt, formula)),
            ("alert", formula) => rules.push(acting(Action::Alert, formula)),
            _ => rules.push(acting(Action::Block, part)),
        }
    }
    let findings = analysed(&rules, &never_block, |it| it.run());
    assert!(findings.profiles.iter().all(|it| it.is_complete), "{spec}");
    findings.warnings
}

/// Each flawed spec has this warning alone, with a trace if `is_shown`. Sound ones have none.
fn expect(code: &str, is_shown: bool, flawed: &[&str], sound: &[&str]) {
    let found = |spec| {
        let summary = |it: &Warning| (it.code, !it.trace.is_empty());
        warnings(spec).iter().map(summary).collect::<Vec<_>>()
    };
    let wrong = flawed
        .iter()
        .filter(|spec| found(spec) != [(code, is_shown)]);
    let wrong = wrong.chain(sound.iter().filter(|spec| !found(spec).is_empty()));
    let wrong: Vec<_> = wrong.map(|spec| (spec, found(spec))).collect();
    assert!(wrong.is_empty(), "{wrong:#?}");
}

#[test]
fn a_rule_that_can_never_be_violated() {
    let flawed = [
        "always (p implies once p)",
        "always not a(n mod 2 == 0, n mod 4 == 1)",
        "always (a(n > 5, n < 3) implies next p)",
        "always (a(n == $v) implies ($v > 3 or $v < 5))",
        "always (p implies next p)",
    ];
    let sound = [
        "always not (a(n mod 2 == 0) and a(n mod 4 == 1))",
        "always not a(d > 5, d < 6)",
        "always (p implies next p); sees q",
    ];
    expect("never-violated", false, &flawed, &sound);
}

#[test]
fn a_part_with_an_impossible_trigger_is_underlined() {
    let spec = "always ((p implies once q) and (a(n > 5, n < 6) implies q))";
    let sound = spec.replace("(n > 5, n < 6)", "(n > 5, n < 7)");
    expect("impossible-trigger", false, &[spec], &[&sound]);
    assert_eq!(
        &spec[warnings(spec)[0].span.clone().unwrap()],
        "a(n > 5, n < 6)"
    );
}

#[test]
fn a_rule_that_every_trace_violates() {
    let flawed = [
        "always a(n > 5, n < 3)",
        "always p and eventually not p",
        "always a(n > $any, n < 9)",
    ];
    expect(
        "always-violated",
        true,
        &flawed,
        &["always not p", "always a(n > 5)"],
    );
}

#[test]
fn a_rule_that_no_finite_trace_decides() {
    let flawed = [
        "always (p implies eventually q)",
        "alert always (a(n == $i) implies eventually b(n == $i))",
        "eventually p and eventually q",
        "always (p implies eventually[1ms, *] q)",
        "always (a(n == $i) implies not always[1s, *] not b(n == $i))",
    ];
    let sound = [
        "always (p implies not eventually[1ms, *] q)",
        "always (p implies (not r until[1ms, *] q))",
        "always ((p implies eventually[1ms, *] q) and (r implies always not q))",
        "(always p) implies eventually[1ms, *] q",
        "always (p implies (not r until q))",
        "always ((p implies eventually q) and (r implies always not q))",
    ];
    expect("undecidable", false, &flawed, &sound);
}

#[test]
fn always_without_parentheses() {
    let flawed = [
        "always p implies q",
        "always p and q implies next r",
        "always (p) implies q",
        "always not p or q",
    ];
    let sound = [
        "(always p) implies q",
        "((always p) and q) implies not r",
        "always (p implies q)",
        "always not p or always not q",
    ];
    expect("missing-parentheses", false, &flawed, &sound);
    assert_eq!(warnings(flawed[0])[0].span, Some(0..8));
}

#[test]
fn a_forgotten_always() {
    let flawed = [
        "not a(n > 100)",
        "p implies next q",
        "p implies once q",
        "historically not p",
    ];
    let sound = [
        "not p until q",
        "p and always (q implies previous p)",
        "not eventually p",
    ];
    expect("missing-always", false, &flawed, &sound);
}

#[test]
fn a_variable_that_nothing_ties_down() {
    let flawed = [
        "always a(n < $limit)",
        "always not a(d > $limit)",
        "always (p implies once a(s == $who))",
    ];
    let sound = [
        "always (a(s == $who) implies once b(s == $who))",
        "always (a(n >= $v) implies $v <= 100)",
        "always (a(n > $v) implies once b(n > $v))",
        "always (p implies exists $v: a(n == $v) and b(n == $v))",
    ];
    expect("unbound-variable", true, &flawed, &sound);
}

#[test]
fn rules_that_cannot_hold_together() {
    let flawed = [
        "always not a(n > 50); always not a(n < 60)",
        "always (a(n == $v) implies $v <= 50); always (a(n == $w) implies $w >= 60)",
        "always not a(n < 0); always not a(n > 9); always not a(n >= 0, n <= 9)",
        "always (a(f) implies b(n > 5)); always not b(n > 3)",
    ];
    let sound = [
        "always not a(n > 60); always not a(n < 50)",
        "always not a(n > 50); always (a(n > 60) implies once p)",
        "always (p implies q); always (p implies not r)",
        // Each counts the messages that it sees.
        "alert always (p implies next q); alert always (p implies next r)",
    ];
    expect("conflict", true, &flawed, &sound);
    expect(
        "conflict",
        false,
        &["alert always (p implies (not r until q)); alert always (q implies historically not p)"],
        &[],
    );
}

#[test]
fn a_state_in_which_every_message_is_blocked() {
    let flawed = [
        "always (p implies weak_next not p)",
        "always (p implies next q); always (p implies next not q)",
        "always (a(n == $i) implies next a(n > $i)); always not a(n > 255)",
        "always (a(n == $i) implies next a(n > $i, n <= 255))",
        "always (a(n == $i) implies next a(n > $i)) and always not a(n > 255)",
    ];
    let sound = [
        "always (a(d == $i) implies next a(d > $i, d <= 255))",
        "always (a(n == $i) implies next a(n >= $i, n <= 255))",
        "always (p implies weak_next not p); sees q",
        "always (p implies next q); always (q implies next p)",
        "alert always (p implies weak_next not p)",
        "always (a(not f) implies weak_next not a); never_block a(f)",
        "always (p implies not previous once p)",
        "always (a(n == $i) implies next a(n > $i))",
    ];
    expect("dead-end", true, &flawed, &sound);
    let trace = &warnings(flawed[2])[0].trace;
    assert_eq!(trace[0].facts[0].values[0], Some(255.into()));
}

#[test]
fn a_never_block_that_makes_a_rule_powerless() {
    let flawed = [
        "always not a(n > 100); never_block a",
        "always (a(n == $v) implies $v <= 100); never_block a(n > 50)",
        "always (a(f) implies once p); never_block a(f)",
        "halt always not a(n > 100); never_block a",
    ];
    let sound = [
        "always not a(n > 100); never_block a(n > 200)",
        "always (a(f) implies once p); never_block a(not f)",
        "alert always not a(n > 100); never_block a",
        "halt always not a(n > 100); never_block a(n > 50)",
    ];
    expect("powerless", true, &flawed, &sound);
}

#[test]
fn a_rule_that_sees_only_exempt_events_is_powerless_without_a_trace() {
    let flawed = [
        "always (p implies count[0, 1h](p) <= 4); never_block p",
        "always (a(n < 9) implies sum[0, 1h](a.n) <= 1000000); never_block a",
        "halt always (p implies count[0, 1h](p) <= 4); never_block p",
    ];
    let sound = [
        "always (a implies count[0, 1h](a) <= 4); never_block a(f)",
        "always (p implies count[0, 1h](q) <= 4); never_block q",
        "alert always (p implies count[0, 1h](p) <= 4); never_block p",
    ];
    expect("powerless", false, &flawed, &sound);
}

#[test]
fn a_block_rule_that_only_a_deadline_can_break() {
    let flawed = [
        "always (p implies eventually[0, 1s] q)",
        "always (a(n == $i) implies eventually[1s, 2s] b(n == $i))",
        "always (a(f) implies next[0, 250ms] a)",
    ];
    let sound = [
        "halt always (p implies eventually[0, 1s] q)",
        "always (p implies next[0, 1s] q)",
        "always (p implies next[1s, 2s] p)",
        "always (p implies (not r until[0, 1s] q))",
        "always (p implies always[0, 1s] not q)",
        "always (p implies (eventually[0, 1s] q or always not r))",
    ];
    expect("deadline-only", true, &flawed, &sound);
}

#[test]
fn windows_and_aggregates_keep_what_they_imply() {
    let idle = [
        "always (once[0, 1s] p implies once p)",
        "always (p implies once[0, 1s] p)",
        "halt always (a(n > 5, n < 3) implies eventually[0, 1s] q)",
        "always (p implies count[0, 1s](p) >= 0)",
        "always not (sum[0, 1s](a.n) > 5 and sum[0, 1s](a.n) < 3)",
    ];
    let sound = [
        "always (once p implies once[0, 1s] p); sees q",
        "always (p implies once[1s, 2s] p)",
        "always (p implies (last[0, 1s](a.n) > 5 or last[0, 1s](a.n) <= 5))",
        "always not (sum[0, 1s](a.n) > 5 and sum[0, 2s](a.n) < 3)",
        // Time frees these.
        "always (p implies weak_next[0, 1s] not p)",
        "always (p implies not previous[0, 1s] p)",
    ];
    expect("never-violated", false, &idle, &sound);
    expect(
        "powerless",
        true,
        &["always (a implies count[0, 1s](a) <= 0); never_block a"],
        &[],
    );
    expect(
        "conflict",
        true,
        &["halt always (p implies eventually[0, 1s] q); always not q"],
        &[],
    );
}
