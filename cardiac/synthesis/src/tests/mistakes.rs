use fastrand::Rng;

use super::*;
use crate::Extent;

const SOUND: &str = "constants: {K: 2}
parameters: {P: {range: [1, 9], step: 2}}
constraints: [P > K]
variables: {v: 0}
automata:
  M:
    locations: [Idle, Busy]
    clocks: [t]
    edges:
      - {from: Idle, when: t >= P, emit: go, do: v := v + K; t := 0, to: Busy}
      - {from: Busy, when: t >= 1, to: Idle}
  N: {edges: [{on: go}]}
property: always count[0, 5](go) <= 2
path_length: 9
costs: {c: 'sum[0, 9](v when go)'}
";

/// The message of the first finding, and its line from where it points.
fn first(findings: &Diagnostics, text: &str) -> (String, String) {
    let found = findings.iter().next().unwrap();
    let line = text.lines().nth(found.line.unwrap() - 2).unwrap();
    (
        found.message.into(),
        line[found.column.unwrap() - 1..].into(),
    )
}

#[test]
fn a_mistake_is_named_at_its_place() {
    assert!(load(SOUND).warnings().is_empty());
    for (old, new, message, place) in [
        ("t >= P,", "t >= Q,", "unknown name `Q`", "Q,"),
        (
            "t >= P,",
            "t >= P or v > 1,",
            "cannot be told when",
            "t >= P or",
        ),
        ("t >= P,", "t * t >= P,", "cannot be told when", "t * t"),
        ("t >= P,", "t = P,", "found `=`", "= P"),
        (
            "t >= P,",
            "go,",
            "`go` is an action, which cannot be used here",
            "go, emit",
        ),
        (
            "v := v + K",
            "P := 1",
            "`P` is a parameter, which cannot be set",
            "P := 1",
        ),
        ("v + K", "epx(v)", "unknown function `epx`", "epx"),
        ("v + K", "1 / 0", "no number", "1 / 0"),
        (
            "v + K",
            "0.0000001",
            "not a number that a model can hold",
            "0.0000001",
        ),
        ("to: Busy", "to: Bsy", "`Bsy` is not among", "Bsy"),
        ("from: Busy, ", "", "no `from`", "{when"),
        ("{on: go}", "{on: go, emit: went}", "not both", "went"),
        ("{on: go}", "{wen: go}", "unknown key `wen`", "wen"),
        ("[1, 9]", "[1, 8]", "do not reach 8", "8]"),
        ("[1, 9]", "[9, 1]", "ends before", "1]"),
        ("[1, 9]", "[1, 5, 9]", "the least and the greatest", "[1, 5"),
        ("step: 2", "step: 0", "more than 0", "0}"),
        ("{K: 2}", "{K: L, L: K}", "defined by each other", "K: L"),
        (
            "{v: 0}",
            "{v: 0, go: 1}",
            "`go` is a variable already",
            "go, do",
        ),
        ("{v: 0}", "{v: 0, a-b: 1}", "cannot be a name", "a-b"),
        (
            "[P > K]",
            "[P > v]",
            "`v` is a variable, which cannot be used here",
            "v]",
        ),
        (
            "[0, 5]",
            "[0, P]",
            "`P` is a parameter, which cannot be used here",
            "P]",
        ),
        ("[0, 5]", "[6, 5]", "not after its end", "6,"),
        ("(go) <= 2", "(go) / 3 <= 2", "whole factors", "count"),
        ("(go) <= 2", "(go", "the text ends", "o"),
        ("path_length: 9", "path_length: 0", "from 1 to 10000", "0"),
        ("path_length: 9", "", "no `path_length`", "always"),
        ("[0, 9]", "", "a window with an end", "sum"),
    ] {
        let text = SOUND.replacen(old, new, 1);
        let (found, rest) = first(&load_with(&text, &Changes::default()).unwrap_err(), &text);
        assert!(
            found.contains(message) && rest.starts_with(place),
            "{new}: {found} at {rest}"
        );
    }
}

#[test]
fn a_likely_slip_is_a_warning() {
    for (old, new, message) in [
        ("{on: go}", "{on: goo}", "no automaton emits `goo`"),
        ("{K: 2}", "{K: 2, KK: 3}", "`KK` is never used"),
        ("Busy]", "Busy, Lost]", "no edge leads to `Lost`"),
    ] {
        let text = SOUND.replacen(old, new, 1);
        assert_eq!(first(load(&text).warnings(), &text).0, message);
    }
}

#[test]
fn a_bad_flag_is_named() {
    for (set, vary, message) in [
        ("k=1", "K=1..2", "did you mean `K`?"),
        ("K", "P=1..3", "no `=`"),
        ("K=abc", "P=1..3", "unknown name `abc`"),
        ("K=", "P=1..3", "expected a name or a number"),
        ("K=1", "P=1:2", "and a range"),
        ("K=1", "v=1..2", "needs a constant or a parameter"),
        ("K=1", "P=1..2", "do not reach 2"),
    ] {
        let changes = Changes {
            set: vec![set.into()],
            vary: vec![vary.into()],
        };
        let found = load_with(SOUND, &changes).unwrap_err().to_string();
        assert!(found.contains(message), "{found}");
    }
}

#[test]
fn no_damage_to_a_model_makes_it_panic() {
    let pieces = [
        "",
        "(",
        ")",
        "-",
        "not ",
        "999999999",
        " * 999",
        "^",
        "é",
        "*",
        "[0, *]",
        " until ",
        " when ",
        "; ",
        "t",
        "M.t",
        "count(",
        "max(",
    ];
    let (mut rng, mut loaded) = (Rng::with_seed(1), 0);
    for _ in 0..3000 {
        let mut text = SOUND.to_owned();
        for _ in 0..rng.usize(1..3) {
            let start = text.floor_char_boundary(rng.usize(..text.len()));
            text.replace_range(
                start..text.ceil_char_boundary(start + rng.usize(..3)),
                pieces[rng.usize(..pieces.len())],
            );
        }
        match load_with(&text, &Changes::default()) {
            Err(mistakes) => assert!(mistakes.to_string().starts_with("error")),
            Ok(model) => {
                let setting = model.usual_setting();
                drop((setting.verdict(), setting.plot(Extent::States(9), &[])));
                loaded += 1;
            }
        }
    }
    assert!(loaded > 30, "{loaded}");
    for long in [
        "(".repeat(5000),
        "1 + ".repeat(5000),
        "1 + ".repeat(245) + "t",
        "abs(".repeat(30) + "t" + &")".repeat(30),
    ] {
        let text = SOUND.replacen("v + K", &long, 1);
        assert_eq!(
            load_with(&text, &Changes::default()).is_ok(),
            long.ends_with('t')
        );
    }
}
