//! The worked cases of `tests/cases`, by `replay` and live through the proxy.

use std::collections::BTreeSet;
use std::fs;
use std::path::PathBuf;

use serde_json::Value;

use crate::support::*;

struct Case {
    spec: PathBuf,
    trace: PathBuf,
    expected: Vec<Value>,
    /// It has a window or an aggregate.
    is_timed: bool,
}

/// `kind` is `violations` or `verdicts`.
fn cases(kind: &str) -> Vec<Case> {
    let folders = fs::read_dir(repository("tests/cases"))
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let numbered = folders.flat_map(|folder| [1, 2].map(|number| (folder.clone(), number)));
    let case = |(folder, number): (PathBuf, u8)| {
        let expected = fs::read_to_string(folder.join(format!("{number}.{kind}.jsonl"))).ok()?;
        let spec = folder.join("spec.yaml");
        let is_timed = fs::read_to_string(&spec).unwrap().contains("[0, ");
        Some(Case {
            spec,
            trace: folder.join(format!("{number}.trace.jsonl")),
            expected: json_lines(&expected),
            is_timed,
        })
    };
    numbered.filter_map(case).collect()
}

fn on_keys(rows: &[Value], keys: &[&str]) -> BTreeSet<Vec<String>> {
    rows.iter()
        .map(|row| keys.iter().map(|key| row[key].to_string()).collect())
        .collect()
}

/// Replays only the lines that a violation gives as its reason.
fn assert_shows_again(case: &Case, row: &Value) {
    let text = fs::read_to_string(&case.trace).unwrap();
    let lines: Vec<&str> = text.lines().collect();
    let because = row["because"].as_array().unwrap().iter();
    let subset: Vec<&str> = because
        .map(|line| lines[line.as_u64().unwrap() as usize - 1])
        .collect();
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, subset.join("\n")).unwrap();
    let keys = ["rule", "cause", "time", "blocked"];
    let again = on_keys(
        &json_lines(&replay(&case.spec, file.path(), &[]).stdout),
        &keys,
    );
    assert!(
        again.is_superset(&on_keys(std::slice::from_ref(row), &keys)),
        "{:?}: {row}",
        case.trace
    );
}

#[test]
fn replay_gives_the_expected_violations() {
    let cases = cases("violations");
    assert_eq!(cases.len(), 34);
    for case in cases {
        let ended = replay(&case.spec, &case.trace, &[]);
        let (found, keys) = (
            json_lines(&ended.stdout),
            ["rule", "cause", "line", "time", "blocked"],
        );
        assert_eq!(
            on_keys(&found, &keys),
            on_keys(&case.expected, &keys),
            "{:?}",
            case.trace
        );
        for row in &found {
            assert!(
                row["bindings"].is_object() && row["explanation"].is_string(),
                "{row}"
            );
            assert_shows_again(&case, row);
        }
        assert_eq!(
            ended.code,
            i32::from(!case.expected.is_empty()),
            "{}",
            ended.stderr
        );
    }
}

#[test]
fn replay_gives_the_expected_verdicts() {
    let cases = cases("verdicts");
    assert_eq!(cases.len(), 10);
    for case in cases {
        let ended = replay(&case.spec, &case.trace, &["--verdicts"]);
        assert_eq!(json_lines(&ended.stdout), case.expected, "{:?}", case.trace);
    }
}

fn as_soap(events: &Value) -> String {
    let mut body = String::new();
    for (event, facts) in events.as_object().unwrap() {
        for fact in facts
            .as_array()
            .map_or(std::slice::from_ref(facts), Vec::as_slice)
        {
            let field = |(name, value): (&String, &Value)| {
                format!(
                    "<d:{name}>{}</d:{name}>",
                    value.to_string().trim_matches('"')
                )
            };
            body += &format!(
                "<d:{event}>{}</d:{event}>",
                fact.as_object()
                    .unwrap()
                    .iter()
                    .map(field)
                    .collect::<String>()
            );
        }
    }
    envelope(&body)
}

#[test]
fn the_live_proxy_decides_alike_and_its_recording_replays_alike() {
    let (device, arrivals) = recording_device();
    for case in cases("violations")
        .into_iter()
        .filter(|case| !case.is_timed)
    {
        let folder = tempfile::tempdir().unwrap();
        let recording = folder.path().join("recording.jsonl");
        let (mut running, address) = proxy(
            device,
            &case.spec,
            folder.path(),
            &["--record".as_ref(), recording.as_ref()],
        );
        for (number, line) in (1..).zip(read_json_lines(&case.trace)) {
            if line["reset"] == true {
                running.signal("USR1");
                running.wait_for("has begun");
            }
            let Some(request) = line.get("events").map(as_soap) else {
                continue;
            };
            let (status, reply) = post(address, &request);
            let arrived: Vec<String> = arrivals.try_iter().collect();
            match case
                .expected
                .iter()
                .find(|row| row["line"] == number && row["blocked"] == true)
            {
                Some(row) => {
                    let names_rule =
                        reply.contains("Fault") && reply.contains(row["rule"].as_str().unwrap());
                    assert!(
                        status >= 400 && names_rule && arrived.is_empty(),
                        "{:?}:{number}: {reply}",
                        case.trace
                    );
                }
                None => assert_eq!(
                    (status, arrived),
                    (202, vec![request]),
                    "{:?}:{number}",
                    case.trace
                ),
            }
        }
        assert_eq!(running.stop().0, Some(0));

        let keys = ["rule", "cause", "line", "blocked"];
        let replayed = json_lines(&replay(&case.spec, &recording, &[]).stdout);
        assert_eq!(
            on_keys(&replayed, &keys),
            on_keys(&case.expected, &keys),
            "{:?}",
            case.trace
        );
        let logged: Vec<Value> = handler_log(folder.path())
            .into_iter()
            .filter(|entry| entry["kind"] == "violation")
            .collect();
        let keys = ["rule", "cause", "time", "blocked", "bindings"];
        assert_eq!(
            on_keys(&logged, &keys),
            on_keys(&replayed, &keys),
            "{:?}",
            case.trace
        );
    }
}
