//! The test cases of two other monitors, translated by `tests/suites`.

use std::collections::BTreeMap;
use std::fs;
use std::process::Command;

use crate::support::*;

/// Nothing disagrees, and the manual's table has every outcome with its count.
fn check_suite(name: &str) {
    let folder = repository("../shared/suites").join(name.to_lowercase());
    let Some(python) = std::env::var_os("INTERLOCK_PYTHON").filter(|_| folder.exists()) else {
        return skip(name, "since it needs ../shared and INTERLOCK_PYTHON");
    };
    let ended = run(Command::new(python)
        .arg("-B")
        .arg(repository("tests/suites/run.py"))
        .arg(interlock().get_program())
        .arg(folder));
    assert_eq!(ended.code, 0, "{}", ended.stderr);
    let outcomes: BTreeMap<String, Vec<String>> = serde_json::from_str(&ended.stdout).unwrap();
    assert_eq!(outcomes.get("disagree"), None);
    let manual = fs::read_to_string(repository("docs/evidence.md")).unwrap();
    for (outcome, cases) in outcomes {
        let row = format!("| {name} | {outcome} | {} |", cases.len());
        assert!(manual.contains(&row), "the manual lacks {row}");
    }
}

#[test]
fn dejavus_cases_agree() {
    check_suite("DejaVu");
}

#[test]
fn monpolys_cases_agree() {
    check_suite("MonPoly");
}
