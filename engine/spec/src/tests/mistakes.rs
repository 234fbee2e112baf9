//! Mistakes in a spec file.

use super::*;

/// The line, the column, and the message with its hint.
fn located(found: &Diagnostics) -> Vec<(usize, usize, String)> {
    let locate = |it: crate::Located<'_>| {
        (
            it.line.unwrap(),
            it.column.unwrap(),
            format!("{}; {}", it.message, it.hint.unwrap()),
        )
    };
    found.iter().map(locate).collect()
}

#[test]
fn each_mistake_has_its_place_and_a_hint() {
    #[rustfmt::skip]
    let mistakes = [
        ("rule:\n- id: a", 11, 1, "unknown key `rule`; did you mean `rules`?"),
        ("rules:\n- {id: a, formula: set, on_violaton: halt}", 12, 25, "did you mean `on_violation`?"),
        ("rules:\n- {id: a, formula: set, on_violation: hlt}", 12, 39, "did you mean `halt`?"),
        ("rules:\n- id: a\n  formula: always not set(valeu > 1)", 13, 27, "did you mean `value`?"),
        ("rules:\n- id: a\n  formula: \"set(name == \\\"ä\\\") or sett\"", 13, 35, "no event `sett`"),
        ("rules:\n- id: a\n  formula: >\n    always (set\n      implies next ste)", 15, 20, "no event `ste`"),
        ("rules:\n- {id: a, formula: set}\n- {id: a, formula: set}", 13, 8, "two rules have the id `a`"),
        ("rules:\n- {id: a, formula: set, per: nam}", 12, 30, "did you mean `name`?"),
        ("rules:\n- {id: a, formula: set, sees: [get]}", 12, 32, "no event `get`"),
        ("rules:\n- {id: a, formula: set(value == $v), message: 'is {$w}'}", 12, 52, "no variable `$w`"),
        ("  get: {match: '//x:get'}", 11, 16, "`x`"),
        ("  get: {match: 'count(//d:get)'}", 11, 16, "must select nodes"),
        ("  get: {match: '//d:get', fields: {a: {type: int}}}", 11, 36, "has no `xpath`"),
        ("  get: {fields: {a: {type: float}}}", 11, 28, "`int`, `decimal`, `string`, `bool`"),
        ("  set: {}", 11, 3, "duplicate"),
        ("    where: value > $v", 11, 20, "a free variable cannot be used here"),
        ("never_block:\n- once set", 12, 3, "a temporal operator cannot be used here"),
        ("never_block:\n- 1 < 2", 12, 3, "names no event"),
        ("    where: @kind == \"request\"", 11, 12, "quote"),
    ];
    for (rest, line, column, text) in mistakes {
        let found = try_compile(&format!("{HEAD}{rest}\n"))
            .err()
            .unwrap_or_else(|| panic!("{rest} passed"));
        let [(found_line, found_column, message)] = &located(&found)[..] else {
            panic!("{found}")
        };
        assert_eq!((*found_line, *found_column), (line, column), "{found}");
        assert!(message.contains(text), "{found}");
        assert!(
            found
                .to_string()
                .contains(&format!("spec.yaml:{line}:{column}")),
            "{found}"
        );
    }
}

#[test]
fn several_mistakes_are_found_in_one_run() {
    let rules = "rules:\n- {id: a, formula: get and set(size > 1)}\n- {id: b, formula: set(}\n";
    let found = try_compile(&format!("{HEAD}{rules}")).unwrap_err();
    assert_eq!(
        located(&found)
            .iter()
            .map(|(line, ..)| *line)
            .collect::<Vec<_>>(),
        [12, 12, 13]
    );
}

#[test]
fn a_missing_or_newer_version_is_named() {
    for (text, expected) in [
        ("version: 2\nnovelty: 1\n", "version 2 is not known"),
        ("rules: []\n", "add `version: 1`"),
        ("", "version"),
    ] {
        let found = try_compile(text).unwrap_err().to_string();
        assert!(found.contains(expected), "{found}");
    }
}

#[test]
fn files_are_read_as_editors_save_them() {
    let text = "version: 1\r\n# Kühn\r\n";
    for bytes in [
        format!("\u{feff}{text}").into_bytes(),
        utf16(&format!("\u{feff}{text}")),
        utf16(text),
    ] {
        assert_eq!(Source::decode("spec.yaml", &bytes).unwrap().text(), text);
    }
    let legacy = Source::decode("spec.yaml", b"version: 1\r\n# K\xfchn\r\n");
    assert_eq!(legacy.unwrap().text(), text);
    let found = Source::decode("spec.yaml", b"version: 1 # \xb5g\nx: \xfc\n").unwrap_err();
    assert_eq!(
        located(&found),
        [(
            2,
            4,
            "this is not UTF-8 or UTF-16; save the file as UTF-8".into()
        )]
    );
}

#[test]
fn rules_that_guard_nothing_or_allow_nothing_are_warned_of() {
    let spec = compile(
        "rules:
- {id: sound, formula: always not set(value > 100)}
- {id: idle, formula: always not set(value mod 2 == 0 and value mod 4 == 1)}
- {id: harsh, formula: always set(value > $any and value < 9)}
- {id: blind, formula: always false}
",
    );
    let found = located(&spec.analyse().warnings);
    let expected = [
        (13, "`idle` can never be violated"),
        (14, "`harsh` is violated by every trace"),
        (15, "`blind` sees no message"),
    ];
    assert_eq!(found.len(), expected.len(), "{found:?}");
    for ((line, _, message), (expected_line, text)) in found.iter().zip(expected) {
        assert!(
            *line == expected_line && message.contains(text),
            "{found:?}"
        );
    }
}

#[test]
fn a_match_that_misses_every_envelope_is_warned_of() {
    let events = "  a: {match: /Envelope/Body/d:a}\n  b: {match: /d:Envelope/s:Body}\n  c: {match: s:Body/d:c}\n  d: {match: /*/s:Body/d:d}\n";
    let found = located(&compile(events).analyse().warnings);
    assert_eq!(
        found.iter().map(|(line, ..)| *line).collect::<Vec<_>>(),
        [11, 12, 13]
    );
}
