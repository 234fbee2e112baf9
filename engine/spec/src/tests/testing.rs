//! The `tests` of a spec.

use super::*;
use crate::{Gap, TestReport};

const RULES: &str = "rules:
- {id: limit, formula: always (set(value == $v) implies $v <= 9)}
- {id: naming, formula: 'always not set(name == \"off\")'}
tests:
";

/// The first test stands at line 15.
fn try_run(tests: &str) -> Result<TestReport, Diagnostics> {
    let files = [
        ("a.csv", "time,other\n0,1\n"),
        ("bad.jsonl", "{\"time\": 0}\n{}"),
    ];
    compile(&format!("{RULES}{tests}")).test(&|path| read(&files, path))
}

fn passes(expect: &str) -> bool {
    let test = format!(
        "- name: a
  trace:
  - {{time: 1s, set: {{name: a, value: 10}}}}
  - {{time: +0.5, events: {{set: [{{name: on, value: 123456789012345678901234567890}}]}}}}
  expect: [{expect}]"
    );
    try_run(&test).unwrap().tests[0].passed()
}

#[test]
fn each_violation_needs_an_expectation_of_its_own() {
    for (expect, verdict) in [
        ("limit, limit", true),
        ("limit, {rule: limit, line: 1}", true),
        (
            "limit, {rule: limit, time: 1000.5, cause: message, blocked: true}",
            true,
        ),
        (
            "limit, {rule: limit, bindings: {v: 123456789012345678901234567890}}",
            true,
        ),
        (
            "limit, {rule: limit, bindings: {v: 123456789012345678901234567891}}",
            false,
        ),
        ("limit, {rule: limit, bindings: {w: 10}}", false),
        ("limit, {rule: limit, line: 3}", false),
        ("limit, {rule: limit, line: null}", false),
        ("limit, {rule: limit, time: 2s}", false),
        ("limit, {rule: limit, cause: halted}", false),
        ("limit, {rule: limit, blocked: false}", false),
        ("limit, {cause: malformed}", false),
        ("limit, naming", false),
        ("limit, limit, limit", false),
        ("limit", false),
        ("", false),
    ] {
        assert_eq!(passes(expect), verdict, "{expect}");
    }
}

#[test]
fn only_tests_that_succeed_and_reach_a_rule_cover_it() {
    let tests = "- {name: a, trace: [{set: {name: off, value: 1}}], expect: [naming]}
- {name: b, trace: [{set: {name: a, value: 10}}]}
- {name: c, trace: a.csv}";
    let gap = |rule: &str, is_passed, is_broken| Gap {
        rule: rule.into(),
        is_passed,
        is_broken,
    };
    let expected = [gap("limit", true, false), gap("naming", false, true)];
    assert_eq!(try_run(tests).unwrap().gaps, expected);
}

#[test]
fn a_test_that_cannot_mean_what_it_says_is_a_mistake() {
    #[rustfmt::skip]
    let mistakes = [
        ("[{sett: {}}]", "spec.yaml:16: there is no event `sett`; did you mean `set`?"),
        ("[{set: {valeu: 1}}]", "did you mean `value`?"),
        ("[{time: soon}]", "spec.yaml:16: this is not a time"),
        ("\n  - {time: 5}\n  - {time: 4}", "spec.yaml:18: time goes back"),
        ("[{set: {}, kind: reply}]", "spec.yaml:16: unknown variant `reply`"),
        ("[]", "has no lines"),
        ("gone.jsonl", "spec.yaml:16: cannot read gone.jsonl"),
        ("bad.jsonl", "bad.jsonl:2: this line has no `time`"),
        ("a.csv\n  expect: [limt]", "spec.yaml:17: there is no rule `limt`; did you mean `limit`?"),
        ("a.csv\n  expect: [{line: 1}]", "names no rule"),
        ("a.csv\n  expect: [{rule: limit, lin: 1}]", "did you mean `line`?"),
        ("a.csv\n- {name: a, trace: a.csv}", "spec.yaml:17: two tests have this name"),
    ];
    for (trace, expected) in mistakes {
        let found = listed(&try_run(&format!("- name: a\n  trace: {trace}")).unwrap_err());
        assert!(found.len() == 1 && found[0].contains(expected), "{found:?}");
    }
}

#[test]
fn the_tests_of_an_included_file_do_not_run() {
    let pack = format!("{HEAD}{RULES}- {{name: a, trace: gone.csv}}");
    let site = "version: 1\ninclude: [pack.yaml]\nrules: [{id: own, formula: always set}]";
    let spec = load(&[("site.yaml", site), ("pack.yaml", &pack)]);
    let report = spec.test(&|path| read(&[], path)).unwrap();
    let open = Vec::from_iter(report.gaps.iter().map(|gap| &*gap.rule));
    assert_eq!((report.tests.len(), open), (0, vec!["own"]));
}
