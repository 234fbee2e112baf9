//! Final verdicts against those of Spot, an independent translator of temporal logic.

use std::collections::BTreeMap;
use std::fs;
use std::process::Command;

use serde::Deserialize;
use serde_json::{Map, Value, json};

use crate::support::*;

const SEED: usize = 1;
const FORMULAS: usize = 400;
const TRACES: usize = 6;

#[derive(Deserialize)]
struct Expected {
    /// The events of each message.
    traces: Vec<Vec<Vec<String>>>,
    rules: Vec<Judged>,
}

#[derive(Deserialize)]
struct Judged {
    formula: String,
    /// By trace and message: `true`, `false` or `open`.
    verdicts: Vec<Vec<String>>,
}

#[test]
fn final_verdicts_come_at_the_message_at_which_spot_has_them() {
    let Some(python) = std::env::var_os("INTERLOCK_PYTHON") else {
        return skip(
            "Spot",
            "since INTERLOCK_PYTHON is not set, as `make test` sets it",
        );
    };
    let peer = run(Command::new(python)
        .arg(repository("tests/peers/spot_verdicts.py"))
        .args([SEED, FORMULAS, TRACES].map(|it| it.to_string())));
    assert_eq!(peer.code, 0, "{}", peer.stderr);
    let Some(expected) = serde_json::from_str::<Option<Expected>>(&peer.stdout).unwrap() else {
        return skip("Spot", "since it is not installed");
    };

    // Every message has a `tick`, so that every rule sees it.
    let rules = expected.rules.iter().enumerate();
    let rules: Vec<Value> = rules
        .map(
            |(index, it)| json!({"id": index.to_string(), "formula": it.formula, "sees": ["tick"]}),
        )
        .collect();
    let folder = tempfile::tempdir().unwrap();
    let (spec, trace) = (
        folder.path().join("spec.yaml"),
        folder.path().join("trace.jsonl"),
    );
    let events = json!({"a": {}, "b": {}, "c": {}, "tick": {}});
    fs::write(
        &spec,
        json!({"version": 1, "events": events, "rules": rules}).to_string(),
    )
    .unwrap();

    let mut counts = BTreeMap::new();
    for (index, messages) in expected.traces.iter().enumerate() {
        let line = |(time, events): (usize, &Vec<String>)| {
            let events = events.iter().cloned().chain(["tick".into()]);
            let events: Map<_, _> = events.map(|event| (event, json!({}))).collect();
            json!({"time": time, "events": events}).to_string() + "\n"
        };
        fs::write(
            &trace,
            messages.iter().enumerate().map(line).collect::<String>(),
        )
        .unwrap();
        let ended = replay(&spec, &trace, &["--verdicts"]);
        let rows = json_lines(&ended.stdout);
        assert_eq!(rows.len(), FORMULAS * messages.len(), "{}", ended.stderr);
        for row in rows {
            let rule = &expected.rules[row["rule"].as_str().unwrap().parse::<usize>().unwrap()];
            let theirs = &*rule.verdicts[index][row["line"].as_u64().unwrap() as usize - 1];
            let ours = row["verdict"].as_str().unwrap();
            let ours = if ours.starts_with("currently_") {
                "open"
            } else {
                ours
            };
            assert_eq!(ours, theirs, "{} on {messages:?}: {row}", rule.formula);
            *counts.entry(theirs).or_insert(0) += 1;
        }
    }
    assert!(
        counts.len() == 3 && counts.values().all(|it| *it > 1000),
        "{counts:?}"
    );
}
