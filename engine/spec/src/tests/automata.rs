//! UPPAAL automata as rules.

use interlock_logic::{Cause, Translation};

use super::*;

const SOON: &str = include_str!("not-too-soon.xml");

/// The same automaton with its guards the other way round: an R wave must come within the gap.
/// It knows no P wave, which would be a way to go on for ever.
fn late() -> String {
    let kept = SOON.lines().filter(|it| !it.contains("p?"));
    String::from_iter(kept.map(|it| format!("{it}\n")))
        .replace("&gt;= GAP", "&lt;= GAP")
        .replace("&lt; GAP", "&gt; GAP")
}

/// From `time action` pairs.
fn trace(word: &str) -> String {
    let line = |pair: &str| match pair.trim().split_once(' ') {
        Some((time, action)) => {
            format!("{{\"time\": {time}, \"events\": {{\"{action}\": {{}}}}}}\n")
        }
        None => format!("{{\"time\": {pair}}}\n"),
    };
    word.split(',').map(line).collect()
}

fn with_rules(rest: &str) -> Result<Spec, Diagnostics> {
    try_load(&[
        ("spec.yaml", &format!("{HEAD}{rest}")),
        ("soon.xml", SOON),
        ("late.xml", &late()),
    ])
}

fn times(spec: &Spec, trace: &str) -> Vec<String> {
    Vec::from_iter(
        violations(spec, trace)
            .iter()
            .map(|it| it.1.time.to_string()),
    )
}

/// Pinisetty et al., "Security of Pacemakers using Runtime Verification", Table I.
#[test]
fn a_file_is_one_alert_rule_with_the_papers_verdicts() {
    let (spec, word) = (
        load(&[("p4.xml", SOON)]),
        trace("50 p, 208 r, 300 p, 451 r, 460 r"),
    );
    assert_eq!(
        verdicts(&spec, &word),
        "currently_true currently_true currently_true false false"
    );
    let [(4, found)] = &violations(&spec, &word)[..] else {
        panic!()
    };
    assert_eq!((found.rule.as_deref(), found.blocked), (Some("p4"), false));
    assert_eq!(
        found.because.iter().map(|it| it.0).collect::<Vec<_>>(),
        [2, 4]
    );
    assert!(
        found.explanation.contains("when x is 243 ms"),
        "{}",
        found.explanation
    );
}

#[test]
fn silence_is_a_violation_at_its_deadline_and_an_action_right_then_is_in_time() {
    let spec = load(&[("late.xml", &late())]);
    assert_eq!(times(&spec, &trace("100 r, 1000 r, 1900")), [""; 0]);
    let [(_, found)] = &violations(&spec, &trace("100 r, 1000 r, 5000, 9000 r"))[..] else {
        panic!()
    };
    assert_eq!(
        (found.cause, found.time.to_string()),
        (Cause::Deadline, "1900".to_owned())
    );
}

#[test]
fn a_spec_sets_constants_units_accepting_locations_and_restarts() {
    let word = trace("0 r, 1000 r, 2500 r, 3000 r");
    for (rest, expected) in [
        ("include: [soon.xml]", &["3000"][..]),
        ("include: [soon.xml]\nconstants: {GAP: 1.2s}", &["1000"]),
        (
            "constants: {GAP: 2}\nrules: [{id: a, automaton: soon.xml, time_unit: s, on_violation: alert}]",
            &["1000"],
        ),
        (
            "constants: {GAP: 2s}\nrules: [{id: a, automaton: soon.xml, on_violation: alert, after_violation: restart}]",
            &["1000", "2500", "3000"],
        ),
        // A blocked action sets no clock.
        (
            "constants: {GAP: 2s}\nrules: [{id: a, automaton: soon.xml}]",
            &["1000", "3000"],
        ),
        (
            "rules: [{id: a, automaton: soon.xml, accepting: [l0], on_violation: alert}]",
            &["0"],
        ),
    ] {
        assert_eq!(times(&with_rules(rest).unwrap(), &word), expected, "{rest}");
    }
}

#[test]
fn a_list_of_files_is_their_product_which_reads_back_as_it_is_written() {
    let spec =
        with_rules("rules: [{id: both, automaton: [soon.xml, late.xml], on_violation: alert}]")
            .unwrap();
    let written = load(&[("both.xml", &spec.uppaal("both").unwrap())]);
    for spec in [spec, written] {
        assert_eq!(times(&spec, &trace("0 r, 900 r, 1000 p, 1800 r")), [""; 0]);
        assert_eq!(times(&spec, &trace("0 r, 899 r")), ["899"]);
        assert_eq!(times(&spec, &trace("0 r, 500 p, 901")), ["900"]);
        assert!(spec.draw("both").unwrap().contains("x_1 < 900"));
    }
}

#[test]
fn an_action_is_a_fact_that_meets_its_condition_for_each_key_apart() {
    let spec = with_rules("rules: [{id: a, automaton: soon.xml, per: name, actions: {r: set(value > 5), p: set(value == 0)}}]").unwrap();
    let set = |(time, name, value)| {
        format!(
            "{{\"time\": {time}, \"events\": {{\"set\": {{\"name\": \"{name}\", \"value\": {value}}}}}}}\n"
        )
    };
    let trace = [
        (0, "a", 6),
        (1, "b", 6),
        (2, "a", 5),
        (3, "a", 7),
        (900, "a", 7),
    ]
    .map(set)
    .concat();
    assert_eq!(times(&spec, &trace), ["3"]);
    assert!(spec.analyse().warnings.is_empty());
}

#[test]
fn a_template_takes_channels_and_numbers_and_a_dead_edge_is_pointed_out() {
    let text = SOON
        .replace("r?", "e?")
        .replace("GAP<", "G<")
        .replace("const int", "int")
        .replace("clock x; ", "");
    let text = text.replace("Gap</name>", "Gap</name><parameter>chan &amp;e, const int G</parameter><declaration>clock x;</declaration>");
    let text = text.replace(
        "Process = Gap(); system Process;",
        "A = Gap(p, 10); B = Gap(r, GAP); system A, B;",
    );
    let text = String::from_iter(text.lines().filter(|it| !it.contains("p?")));
    let spec = load(&[("a.xml", &text)]);
    assert_eq!(
        times(&spec, &trace("0 p, 0 r, 10 p, 900 r, 1799 r")),
        ["1799"]
    );
    assert_eq!(times(&spec, &trace("0 p, 9 p")), ["9"]);
    let dead = load(&[("a.xml", &SOON.replace("&gt;= GAP", "&gt; 5 and x &lt; 5"))]).analyse();
    assert!(listed(&dead.warnings)[0].starts_with("a.xml:14: no clock value meets"));
}

#[test]
fn a_saved_run_keeps_its_clock_and_its_deadline() {
    let spec = load(&[("late.xml", &late())]);
    let (mut before, mut after) = (spec.enforcer(), spec.enforcer());
    let fact = interlock_logic::Fact {
        event: spec.schema().find("r").unwrap(),
        values: Default::default(),
    };
    let message = interlock_logic::Message {
        facts: vec![fact],
        ..Default::default()
    };
    let step = before.propose(
        interlock_logic::MessageId(1),
        &message,
        interlock_logic::Passage::Held,
    );
    before.commit(step, &message);
    let (id, state) = before.save().next().unwrap();
    after.restore(id, &state, &Translation::default()).unwrap();
    assert_eq!(after.next_deadline().unwrap().to_string(), "900");
}

#[test]
fn a_mistake_has_its_file_and_line() {
    for (rest, expected) in [
        ("rules: [{id: a}]", "spec.yaml:11: this rule needs one"),
        (
            "rules: [{id: a, automaton: soon.xml, formula: 'true'}]",
            "spec.yaml:11: this rule needs one",
        ),
        (
            "rules: [{id: a, formula: 'true', time_unit: s}]",
            "spec.yaml:11: `time_unit` does not apply",
        ),
        (
            "rules: [{id: a, automaton: gone.xml}]",
            "spec.yaml:11: cannot read gone.xml",
        ),
        (
            "rules: [{id: a, automaton: soon.xml, accepting: [l2]}]",
            "spec.yaml:11: there is no location `l2`",
        ),
        (
            "rules: [{id: a, automaton: soon.xml, actions: {q: set}}]",
            "spec.yaml:11: the automaton has no action `q`",
        ),
        (
            "rules: [{id: a, automaton: soon.xml, time_unit: weeks}]",
            "spec.yaml:11: this is not a unit",
        ),
        (
            "include: [soon.xml]\nconstants: {GAP: 0.5}",
            "soon.xml:5: the spec sets `GAP` to 0.5",
        ),
    ] {
        let found = listed(&with_rules(rest).unwrap_err());
        assert!(found[0].starts_with(expected), "{rest}: {found:?}");
    }
    let found =
        listed(&try_load(&[("a.xml", &SOON.replace("&lt; GAP", "&lt;= GAP"))]).unwrap_err());
    assert!(
        found[0].starts_with("a.xml:15: the automaton is not deterministic: when x = 900"),
        "{found:?}"
    );
    let unbound = with_rules("rules: [{id: a, automaton: soon.xml, actions: {r: set}}]")
        .unwrap()
        .analyse()
        .warnings;
    assert!(listed(&unbound)[0].contains("no SOAP message is the action `p`"));
}
