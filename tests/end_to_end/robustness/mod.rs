//! `replay --robustness`, and the other commands that rest on conformance.

mod discriminate;
mod distance;

use std::fs;
use std::process::Command;

use serde_json::{Value, json};

use crate::support::{Ended, interlock, repository, run, tool};

const INFINITY: f64 = f64::INFINITY;
const EVENTS: &str = "
version: 1
constants: {limit: 1, soon: 10ms}
macros: {high: x(value > limit)}
events:
  x: {fields: {value: {type: decimal}}}
  y: {fields: {value: {type: decimal}}}
  z: {fields: {value: {type: decimal}}}
  metric: {fields: {handle: {type: string}, value: {type: decimal}, low: {type: int, optional: true}}}
";
const TABLE: &str = "time,x,y\n0,1.44,5\n10,2,\n15,,7\n20,3,4\n40,0.5,6\n";

/// Runs a command on two files with these contents.
fn on_files(command: &str, contents: [&str; 2], flags: &[&str]) -> Ended {
    let folder = tempfile::tempdir().unwrap();
    let paths = ["a.yaml", "b"].map(|it| folder.path().join(it));
    for (path, content) in paths.iter().zip(contents) {
        fs::write(path, content).unwrap();
    }
    run(interlock().arg(command).args(paths).args(flags))
}

/// Each rule is a formula, or a map with one. Its id is `r` and its place.
fn measure(rules: &[Value], trace: &str, flags: &[&str]) -> Ended {
    let mut spec = format!("{EVENTS}rules:\n");
    for (place, rule) in rules.iter().enumerate() {
        let mut rule = match rule {
            Value::String(formula) => json!({"formula": formula}),
            whole => whole.clone(),
        };
        rule["id"] = format!("r{place}").into();
        spec += &format!("  - {rule}\n");
    }
    on_files(
        "replay",
        [&spec, trace],
        &[&["--robustness"], flags].concat(),
    )
}

/// `serde_json::Value` has no room for the infinities.
fn results(ended: &Ended) -> Vec<(f64, bool)> {
    #[derive(serde::Deserialize)]
    struct Row {
        robustness: Box<serde_json::value::RawValue>,
        verdict: bool,
    }
    let rows = ended.stdout.lines().map(serde_json::from_str::<Row>);
    rows.map(Result::unwrap)
        .map(|it| (it.robustness.get().parse().unwrap(), it.verdict))
        .collect()
}

fn expect(trace: &str, flags: &[&str], cases: &[(&str, f64, bool)]) {
    let ended = measure(
        &Vec::from_iter(cases.iter().map(|it| it.0.into())),
        trace,
        flags,
    );
    let found = cases.iter().zip(results(&ended));
    let found = Vec::from_iter(found.map(|(case, it)| (case.0, it.0, it.1)));
    assert_eq!(found, cases, "{}", ended.stderr);
    assert_eq!(ended.code, i32::from(cases.iter().any(|it| !it.2)));
}

#[test]
fn the_value_is_printed_with_its_verdict() {
    let ended = measure(&["high".into(), "next[0, 1ms] high".into()], TABLE, &[]);
    let expected = r#"{"rule":"r0","robustness":0.44,"verdict":true}
{"rule":"r1","robustness":-1e999,"verdict":false}
"#;
    assert_eq!((&*ended.stdout, ended.code), (expected, 1));
}

#[test]
fn the_classical_semantics_covers_the_language() {
    let cases = [
        ("always high", -0.5, false),
        ("eventually[0, soon] high", 1.0, true),
        ("x(value >= 1.44)", 0.0, true),
        ("x(value > 1.44)", 0.0, false),
        ("x(value in [1, 1.5])", -0.06, false),
        ("x(value != 1)", 0.44, true),
        ("x(value > 1, value < 1.5)", 0.06, true),
        ("x(max(2 * value, 1) - 0.1 < 3)", 0.22, true),
        ("high iff y(value < 2)", -0.44, false),
        ("next next high", 2.0, true),
        ("always[1s, 2s] high", INFINITY, true),
        ("eventually[1s, *] high", -INFINITY, false),
        ("always[40ms, *] weak_next high", INFINITY, true),
        ("always (y implies y(value > 3))", 1.0, true),
        ("always (high or y(value > 6.5))", -0.5, false),
        ("high until x(value < 1)", -0.44, false),
        ("high unless[0, 20ms] x(value < 0)", 0.44, true),
        (
            "eventually (previous high and x(value > 0) since x(value > 2.9))",
            0.1,
            true,
        ),
        ("always last(y.value) - last(x.value) > 0.5", 0.5, true),
        ("eventually avg[0, 10ms](x.value) > 2", 0.5, true),
        ("always[40ms, *] max[1ms, 25ms](y.value) < 8", 1.0, true),
        (
            "always[40ms, *] min[0, 20ms](y.value) + sum[0, 20ms](y.value) < 15",
            1.0,
            true,
        ),
        ("always x(@time > 30 or value > 1)", 0.44, true),
        ("always z(value > 0)", INFINITY, true),
    ];
    expect(TABLE, &[], &cases);
    let half_open = [("high until x(value < 1)", 0.44, true)];
    expect(TABLE, &["--half-open-until"], &half_open);
}

#[test]
fn conformance_and_time_have_semantics_of_their_own() {
    let spatial = [
        ("next next high", 1.0, true),
        ("x(value > 1.5)", 0.0, false),
        ("high and next next y(value > 1)", 0.44, true),
    ];
    expect(TABLE, &["--tau", "10ms"], &spatial);
    let temporal = [
        ("high", 40.0, true),
        ("next x(value > 2.5)", -10.0, false),
        ("x and y", 10.0, true),
    ];
    expect(TABLE, &["--temporal"], &temporal);
    expect(TABLE, &["--temporal=past"], &[("high", INFINITY, true)]);
    expect(
        TABLE,
        &["--epsilon", "0.5"],
        &[("next next high", 20.0, true)],
    );
}

#[test]
fn strings_sees_and_per_choose_the_facts() {
    let trace = r#"{"time": 0}
{"time": 1, "events": {"metric": [{"handle": "a", "value": 3, "low": 1}, {"handle": "b", "value": 9}]}}
{"time": 2, "events": {"x": {"value": 1}}}
{"time": 3, "events": {"metric": {"handle": "b", "value": 7}}}
{"time": 4, "events": {"metric": {"handle": "a", "value": 5}}}"#;
    let rules = [
        json!(r#"metric(handle == "a", value > 2)"#),
        json!("metric(value > low)"),
        json!("next metric(value > 2)"),
        json!({"formula": "next metric(value > 2)", "sees": ["x"]}),
        json!({"formula": "next metric(value > 2)", "per": "handle"}),
    ];
    let values = results(&measure(&rules, trace, &[]));
    let values = Vec::from_iter(values.iter().map(|it| it.0));
    assert_eq!(values, [1.0, 2.0, 5.0, -INFINITY, 3.0]);
}

#[test]
fn a_rule_with_no_robust_meaning_is_named_with_the_cause() {
    let refused = [
        ("always (x(value == $v) implies next x(value > $v))", "`$v`"),
        ("always exists $w: x(value > $w)", "`$w`"),
        ("always x(value mod 2 < 1)", "`mod`"),
        ("always count[0, 1s](x) < 3", "`count`"),
        ("always sum(x(value > 1).value) < 3", "by a number"),
        (r#"always metric(handle == "a")"#, "compares no number"),
    ];
    let formulas = refused.iter().map(|it| it.0).chain(["high"]);
    let ended = measure(&Vec::from_iter(formulas.map(Value::from)), TABLE, &[]);
    assert_eq!((ended.code, results(&ended)), (2, vec![(0.44, true)]));
    assert_eq!(ended.stderr.lines().count(), refused.len());
    for (place, line) in ended.stderr.lines().enumerate() {
        let is_named = line.contains(&format!("`r{place}`"));
        assert!(is_named && line.contains(refused[place].1), "{line}");
    }
    let malformed = measure(&["high".into()], "time,x\n0,1\n1,much\n", &[]);
    assert_eq!((malformed.code, &*malformed.stdout), (2, ""));
    assert!(malformed.stderr.contains("line 3"), "{}", malformed.stderr);
}

#[test]
fn conformance_narrows_the_margin_of_the_svt_rate() {
    let wave = |time: i32| 2.0 - f64::from((time % 400 - 200).abs().min(50)) / 16.0;
    let rows = String::from_iter((0..3000).map(|time| format!("{time},{}\n", wave(time))));
    let spec = fs::read_to_string(repository("specs/cardiac/svt.yaml")).unwrap();
    let files = [&*spec, &format!("time,x\n{rows}")];
    let rate = |tau| results(&on_files("replay", files, &["--robustness", "--tau", tau]))[0];
    assert_eq!([rate("0"), rate("5ms")], [(0.875, true), (0.5625, true)]);
}

#[test]
fn classical_values_agree_with_rtamt() {
    let Some(python) = tool("INTERLOCK_CARDIAC") else {
        return;
    };
    let script = repository("tests/peers/rtamt_robustness.py");
    let peer = run(Command::new(python).arg(script).args(["1", "200", "3"]));
    let made: Value = serde_json::from_str(&peer.stdout).expect(&peer.stderr);
    let rules = made["rules"].as_array().unwrap();
    let formulas = Vec::from_iter(rules.iter().map(|it| it["formula"].clone()));
    for (place, trace) in made["traces"].as_array().unwrap().iter().enumerate() {
        let row = |time| {
            format!(
                "{time},{},{},{}\n",
                trace["x"][time], trace["y"][time], trace["z"][time]
            )
        };
        let rows = String::from_iter((0..trace["x"].as_array().unwrap().len()).map(row));
        let ended = measure(
            &formulas,
            &format!("time,x,y,z\n{rows}"),
            &["--half-open-until"],
        );
        assert_eq!(results(&ended).len(), rules.len(), "{}", ended.stderr);
        for (rule, (ours, _)) in rules.iter().zip(results(&ended)) {
            let theirs: f64 = rule["values"][place].as_str().unwrap().parse().unwrap();
            assert!(
                ours == theirs || (ours - theirs).abs() < 1e-9,
                "{ours}, for {rule}"
            );
        }
    }
}
