//! `interlock check`, as its user sees it.

use std::fs;
use std::time::Instant;

use serde_json::{Value, json};
use tempfile::TempDir;

use crate::support::*;

const EVENTS: &str = "version: 1
events:
  a: {}
  b: {}
  set: {fields: {name: {type: string}, value: {type: int}, dose: {type: decimal, optional: true}}}
  reply: {where: '@kind == \"response\" and @direction == \"receive\"'}
";

struct Checked {
    folder: TempDir,
}

impl Checked {
    fn new(rest: &str, formulas: &[&str]) -> Self {
        let rule = |(index, formula)| json!({"id": format!("r{index}"), "formula": formula});
        let rules: Vec<String> = formulas
            .iter()
            .enumerate()
            .map(|it| format!("- {}\n", rule(it)))
            .collect();
        let folder = tempfile::tempdir().unwrap();
        let text = format!("{EVENTS}{rest}\nrules:\n{}", rules.concat());
        fs::write(folder.path().join("spec.yaml"), text).unwrap();
        Self { folder }
    }

    fn check(&self, flags: &[&str]) -> Ended {
        run(interlock()
            .current_dir(self.folder.path())
            .args(["check", "spec.yaml"])
            .args(flags))
    }

    fn rows(&self, severity: &str) -> Vec<Value> {
        let rows = json_lines(&self.check(&["--format", "json"]).stdout);
        rows.into_iter()
            .filter(|row| row["severity"] == severity)
            .collect()
    }
}

#[test]
fn each_printed_trace_replays_to_a_violation_at_its_last_line() {
    let flaws: [(&str, &str, &[&str]); 7] = [
        (
            "deadline-only",
            "",
            &["always (set(value == $v) implies eventually[0, 2s] set(value > $v))"],
        ),
        ("always-violated", "", &["always set(value > 5, value < 3)"]),
        (
            "unbound-variable",
            "",
            &["always (reply implies set(value < $limit))"],
        ),
        (
            "conflict",
            "",
            &["always not set(value > 5)", "always not set(value < 9)"],
        ),
        (
            "dead-end",
            "",
            &["always (a implies next b)", "always (a implies next not b)"],
        ),
        (
            "powerless",
            "never_block: [set]",
            &["always not set(name == \"it's\", dose > 0.1, dose < 0.2)"],
        ),
        (
            "powerless",
            "never_block: [set]",
            &["always (set(@seq > 7) implies once a)"],
        ),
    ];
    for (code, rest, formulas) in flaws {
        let spec = Checked::new(rest, formulas);
        let [warning] = &spec.rows("warning")[..] else {
            panic!("{formulas:?}: {}", spec.check(&[]).stderr)
        };
        let shown = spec.check(&["--deny-warnings"]);
        let (text, trace) = shown.stderr.split_once("This trace shows it:\n").unwrap();
        let named = format!("`{}`", warning["rule"].as_str().unwrap());
        assert!(text.contains(&named) && text.contains('^'), "{text}");
        assert_eq!((shown.code, &warning["code"]), (2, &json!(code)));
        let lines = json_lines(trace.trim());
        assert_eq!(json!(lines), warning["trace"]);

        let path = |name| spec.folder.path().join(name);
        fs::write(path("trace.jsonl"), trace).unwrap();
        let found = json_lines(&replay(&path("spec.yaml"), &path("trace.jsonl"), &[]).stdout);
        let expected = match code {
            "deadline-only" => json!(["deadline", null, false]),
            _ => json!(["message", lines.len(), code != "powerless"]),
        };
        assert_eq!(
            json!([found[0]["cause"], found[0]["line"], found[0]["blocked"]]),
            expected,
            "{trace}"
        );
    }
}

#[test]
fn of_the_worked_cases_only_those_that_are_flawed_on_purpose_get_a_warning() {
    let mut found = Vec::new();
    for case in fs::read_dir(repository("tests/cases")).unwrap().flatten() {
        let spec = case.path().join("spec.yaml");
        if spec.exists() {
            let ended = run(interlock().args(["check", "--format", "json"]).arg(spec));
            let flaws = json_lines(&ended.stdout)
                .into_iter()
                .filter(|row| row["severity"] == "warning");
            found
                .extend(flaws.map(|row| format!("{} {}", case.file_name().display(), row["code"])));
        }
    }
    found.sort();
    assert_eq!(
        found,
        [
            r#"verdict-response "undecidable""#,
            r#"verdict-with-data "undecidable""#
        ]
    );
}

#[test]
fn each_rule_has_a_profile_and_an_error_names_its_rule() {
    let spec = Checked::new(
        "",
        &["always (set(value == $v) implies once set(dose == $v))"],
    );
    let [row] = &spec.rows("info")[..] else {
        panic!()
    };
    assert_eq!(
        json!([row["rule"], row["memory"], row["verdicts"], row["complete"]]),
        json!(["r0", "without_bound", "earliest", true])
    );
    assert_eq!(
        spec.check(&[]).stdout,
        "spec.yaml: ok\n  r0: memory grows without bound; verdicts are the earliest possible\n"
    );
    let shown = Checked::new("", &["always not st"]).check(&[]).stderr;
    assert!(
        shown.starts_with("error: in rule `r0`: there is no event `st`"),
        "{shown}"
    );
}

#[test]
fn graphviz_draws_the_rule_that_is_named() {
    let spec = Checked::new("", &["always not a", "always (a implies next b)"]);
    let drawn = spec.check(&["--graphviz", "r1"]);
    assert!(
        drawn.code == 0 && drawn.stdout.starts_with("digraph \"r1\" {"),
        "{}",
        drawn.stderr
    );
    assert_eq!(drawn.stdout.matches("fillcolor").count(), 3);
    let refused = spec.check(&["--graphviz", "r11"]);
    assert!(
        refused.code == 2 && refused.stderr.contains("did you mean `r1`?"),
        "{}",
        refused.stderr
    );
}

#[test]
fn two_hundred_ordinary_rules_are_checked_in_full() {
    let rule = |it| match it % 2 {
        0 => format!("always (set(name == \"p{it}\", value == $v) implies $v <= {it})"),
        _ => format!("always not set(name == \"p{it}\", value < 0 or value mod 5 != 0)"),
    };
    let rules: Vec<String> = (0..200).map(rule).collect();
    let spec = Checked::new("", &rules.iter().map(String::as_str).collect::<Vec<_>>());
    let start = Instant::now();
    let rows = json_lines(&spec.check(&["--format", "json"]).stdout);
    assert!(start.elapsed() < PATIENCE);
    assert_eq!(rows.len(), 200);
    assert!(rows.iter().all(|row| row["complete"] == true));
}

#[test]
fn a_formula_that_is_too_large_is_refused_without_a_hang() {
    let joined = |count, word, part: &dyn Fn(usize) -> String| {
        (0..count).map(part).collect::<Vec<_>>().join(word)
    };
    let atom = |it| format!("set(value == {it})");
    let answered = |it| format!("({} iff eventually set(dose == {it}))", atom(it));
    let formulas = [
        joined(3000, " or ", &atom),
        joined(45, " until ", &atom),
        format!(
            "({}) and {}",
            joined(40, " or ", &atom),
            joined(40, " and ", &answered)
        ),
    ];
    for formula in formulas {
        let start = Instant::now();
        let ended = Checked::new("", &[&format!("always ({formula})")]).check(&[]);
        assert!(start.elapsed() < PATIENCE);
        assert!(
            ended.code == 2 && ended.stderr.contains("too large to compile"),
            "{}",
            ended.stderr
        );
    }
}

#[test]
fn sound_clinical_rules_get_no_warning() {
    let spec = repository("tests/end_to_end/clinical.yaml");
    let ended = run(interlock().args(["check", "--deny-warnings"]).arg(spec));
    assert!(
        ended.code == 0 && !ended.stdout.contains("not every search"),
        "{}{}",
        ended.stdout,
        ended.stderr
    );
}
