//! Runs, faults, and what the end of a path leaves open.

use super::*;
use crate::{Extent, FaultKind};

const TICKER: &str =
    "clocks: [t]\nautomata: {M: {edges: [{when: t >= 10, emit: tick, do: t := 0}]}}";

fn trace(text: &str, extent: Extent) -> Vec<serde_json::Value> {
    let mut out = Vec::new();
    load(text)
        .usual_setting()
        .write_trace(extent, &mut out)
        .unwrap();
    out.split_inclusive(|it| *it == b'\n')
        .map(|it| serde_json::from_slice(it).unwrap())
        .collect()
}

#[test]
fn an_edge_sees_its_own_updates_and_the_last_automaton_wins() {
    let lines = trace(
        "variables: {a: 1, b: 0, c: 0, seen: 0}
automata:
  First: {edges: [{emit: go, do: a := a + 1; b := a; a := 10 * a; c := 1}]}
  Second: {edges: [{on: go, do: seen := a; c := 2}]}",
        Extent::States(2),
    );
    let values =
        ["a", "b", "c", "seen"].map(|it| lines[1]["events"][it]["value"].as_i64().unwrap());
    assert_eq!(values, [20, 2, 2, 1]);
}

#[test]
fn times_are_exact_and_a_strict_bound_is_met_a_nanosecond_later() {
    let dates = |guard: &str| {
        let text = TICKER.replace("t >= 10", guard);
        Vec::from_iter(
            trace(&text, Extent::States(4))
                .iter()
                .map(|it| it["time"].to_string()),
        )
    };
    assert_eq!(dates("t >= 0.1"), ["0", "0.1", "0.2", "0.3"]);
    assert_eq!(
        dates("t > 1s"),
        ["0", "1000.000001", "2000.000002", "3000.000003"]
    );
    assert_eq!(dates("t == -2 ^ 2 + 2 ^ 3 ^ 2 / 64"), ["0", "4", "8", "12"]);
    assert_eq!(trace(TICKER, Extent::Until(whole(30))).len(), 4);
    let last = trace(TICKER, Extent::Until(whole(37))).remove(4);
    assert_eq!(
        last,
        serde_json::json!({"time": 37, "events": {"t": {"value": 7}}})
    );
}

#[test]
fn a_window_that_the_path_cuts_short_neither_fails_always_nor_meets_eventually() {
    // The states are at 0, 10, 20 and 30.
    for (property, holds) in [
        ("always count[0, 15](tick) >= 1", true),
        ("always count[0, 9](tick) >= 1", false),
        ("always count[0, 25](tick) <= 2", false),
        ("always eventually[5, 10] tick", true),
        ("always eventually[5, 9] tick", false),
        ("eventually[0, 100] count[0, 100](tick) == 3", false),
        ("count(tick) == 3", true),
        ("eventually[35, 50] tick", false),
        ("not eventually[35, 50] tick", true),
        ("always[35, 50] not tick and eventually M.running", true),
    ] {
        let text = TICKER.replace("{edges", "{locations: [running], edges");
        let model = load(&format!("{text}\npath_length: 4\nproperty: {property}"));
        assert_eq!(
            model.usual_setting().verdict().unwrap().holds,
            holds,
            "{property}"
        );
    }
}

#[test]
fn a_fault_is_unsafe_and_is_named() {
    for (edge, kind, words) in [
        (
            "when: t >= 5 and v < 2, do: t := 0; v := v + 1",
            FaultKind::Deadlock,
            "deadlock at time 10: no edge can ever fire in M.",
        ),
        (
            "when: t >= 5",
            FaultKind::TimeStands,
            "without time passing at time 5",
        ),
        (
            "when: t >= 5, do: v := 1 / (t - 5)",
            FaultKind::Undefined,
            "the new value of `v` is no number",
        ),
        (
            "when: t >= 5, do: v := 1000 * v + 1000; t := 0",
            FaultKind::Undefined,
            "at time 15, the new value of `v`",
        ),
        (
            "when: t >= ln(v)",
            FaultKind::Undefined,
            "a value in a guard of M.",
        ),
    ] {
        let model = load(&format!(
            "parameters: {{P: {{range: [1, 3]}}}}\nvariables: {{v: 0}}\nclocks: [t]\n\
             automata: {{M: {{edges: [{{{edge}}}]}}}}\nproperty: always v >= 0\npath_length: 20"
        ));
        let fault = model
            .usual_setting()
            .fault(Extent::Until(whole(100)))
            .unwrap();
        assert!(
            fault.kind == kind && fault.to_string().contains(words),
            "{fault}"
        );
        for found in by_both_methods(&model) {
            assert_eq!(found.radius(), None);
            assert_eq!(
                found.setting.verdict().unwrap().fault.as_ref(),
                Some(&fault)
            );
        }
    }
}

#[test]
fn a_run_may_come_to_rest_once_its_goal_is_reached() {
    let model = load(
        "clocks: [t]\nautomata: {M: {locations: [Busy, Done], edges: [{from: Busy, when: t >= 5, to: Done}]}}
property: eventually M.Done\npath_length: 9
costs: {rest: 'sum[0, 1h](t when M.Done) / 2', none: 'avg[0, 4](t when M.Done)'}",
    );
    let setting = model.usual_setting();
    assert!(setting.verdict().unwrap().holds);
    assert_eq!(setting.fault(Extent::Until(whole(100))), None);
    let costs = Vec::from_iter(
        setting
            .costs()
            .map(|it| it.1.map(Fixed::to_f64).map_err(|it| it.kind)),
    );
    assert_eq!(costs, [Ok(2.5), Err(FaultKind::Undefined)]);
}

#[test]
fn a_run_of_tiny_steps_ends() {
    let model = load(&TICKER.replace("t >= 10", "t > 0"));
    let fault = model
        .usual_setting()
        .fault(Extent::Until(whole(1000)))
        .unwrap();
    assert_eq!(fault.kind, FaultKind::TooLong);
}
