use Verdict::*;

use super::*;

const DECLARED: &str = "clock x, y; chan p, r; const int RP = 2 * 450, E = RP % 7;";
const NOT_TOO_SOON: [&str; 4] = [
    "l0 l1 r?;; x := 0",
    "l1 l1 r?; x >= RP; x = 0",
    "l1 bad r?; x < RP",
    "l0 l0 p?",
];
const NOT_TOO_LATE: [&str; 3] = [
    "l0 l1 r?;; x := 0",
    "l1 l1 r?; x <= 1000; x := 0",
    "l1 bad r?; x > 1000",
];

#[test]
fn table_one_of_the_pacemaker_paper() {
    let word = [("p", 50), ("r", 208), ("p", 300), ("r", 451)];
    let found = verdicts(&judge(DECLARED, &NOT_TOO_SOON), MILLISECOND, &word);
    assert_eq!(found, [CurrentlyTrue, CurrentlyTrue, CurrentlyTrue, False]);
}

#[test]
fn a_deadline_comes_from_guards_from_an_invariant_or_from_a_goal_that_gets_out_of_reach() {
    let after_r = |parts: &[&str]| {
        let judge = judge(DECLARED, parts);
        let mut state = judge.start(0);
        let step = judge.enabled(&state, 0, 7).unwrap();
        judge.take(&mut state, step, 7);
        judge.deadline(&state, 7).map(|it| [it.last - 7, it.at - 7])
    };
    let second = 1000 * MILLISECOND;
    assert_eq!(after_r(&NOT_TOO_LATE), Some([second; 2]));
    assert_eq!(
        after_r(&["l0 l1 r?;; x := 0", "l1 l0 p?", "l1 while x < 1000"]),
        Some([second - 1, second])
    );
    let two_steps = [
        "l0 l1 r?;; x := 0",
        "l1 l2 r?;; y := 0",
        "l2 Final p?; y >= 300 && x <= 1300",
    ];
    assert_eq!(after_r(&two_steps), Some([second; 2]));
    assert_eq!(after_r(&NOT_TOO_SOON), None);
}

#[test]
fn a_product_keeps_the_deadline_of_a_part_that_does_not_know_the_other_action() {
    let parts = [&NOT_TOO_SOON[..], &NOT_TOO_LATE].map(|it| read(&xml(DECLARED, it)).unwrap());
    let both = Judge::new(product(parts.into()).unwrap()).unwrap();
    for (last, expected) in [
        (("r", 899), False),
        (("r", 900), CurrentlyTrue),
        (("", 1000), CurrentlyTrue),
        (("", 1001), False),
    ] {
        assert_eq!(
            verdicts(&both, MILLISECOND, &[("r", 0), ("p", 500), last])[2],
            expected,
            "{last:?}"
        );
    }
}

#[test]
fn two_enabled_edges_are_shown_with_a_clock_value() {
    let text = xml(
        DECLARED,
        &["a b r?; x > 3 && y - x >= 2", "a c r?; x < 4; y := 0"],
    );
    let mistake = Judge::new(read(&text).unwrap()).err().unwrap();
    let expected = "when x = 3.5 and y = 5.5, both `a -(r, x > 3 && y - x >= 2)-> b` and `a -(r, x < 4, y := 0)-> c`";
    assert!(mistake.to_string().contains(expected), "{mistake}");
    assert_eq!(mistake.span.start, text.rfind("<transition").unwrap());
}

#[test]
fn guards_have_all_of_uppaals_connectives() {
    for (guard, expected) in [
        ("x < 2 || 4 <= x", "01..45"),
        ("not x == 2 and !(x > 3)", "01.3.."),
        ("x != 1, x + 1 < E + 1 /* 5 */", "0.23.."),
        ("x > 1 imply -x <= -(3 + 1) // 4", "01..45"),
        ("RP > 1 && true", "012345"),
        ("x < 3 && x > 3 or E < 0", "......"),
    ] {
        let judge = judge(DECLARED, &["a a p?", &format!("a bad r?; {guard}")]);
        let mark = |time: i64| match verdicts(&judge, MILLISECOND, &[("r", time)])[0] {
            False => time.to_string(),
            _ => ".".to_owned(),
        };
        assert_eq!(String::from_iter((0..6).map(mark)), expected, "{guard}");
    }
}

#[test]
fn what_a_monitor_cannot_have_is_named_and_pointed_at() {
    let declared = "clock x, y; chan a, c[2]; urgent chan u; int i, k = 0; int f(int n) { if (n) { return 1; } return 2; } chan b;";
    assert!(read(&xml(declared, &["l l b?"])).is_ok());
    let deep = format!("l l a?; {}", "(".repeat(10_000));
    for (part, message, place) in [
        (
            "l l a?; x < 1 && i == 1",
            "data variables, such as `i`, are not supported",
            "i",
        ),
        (
            "l l a?; k == 0; k = 1",
            "assignments to anything but clocks",
            "k",
        ),
        ("l l c[0]?", "arrays of channels", "c"),
        ("l l u?", "urgent channels", "u"),
        ("l l a?; x < f(1)", "functions", "f"),
        ("l l a?; x + y < 2", "sums of clocks", "y"),
        ("l l a?; x < 1.5", "floating-point", "1.5"),
        ("l l a?; x < 1 / 0", "divides by zero", "0"),
        ("l l a?; x < 99999999999999", "too long", "99999999999999"),
        ("l l a?;; x := y", "depend on a clock", "y"),
        ("l l d?", "there is no channel `d`", "d"),
        ("l l", "edges with no action", "<transition"),
        (&deep, "too many brackets", "("),
    ] {
        let text = xml(declared, &[part]);
        let mistake = read(&text).unwrap_err();
        assert!(mistake.to_string().contains(message), "{mistake}");
        assert_eq!(&text[mistake.span], place, "{part}");
    }
    let nested = format!("<nta>{}", "<a b='/>'>".repeat(100_000));
    assert!(
        read(&nested)
            .unwrap_err()
            .to_string()
            .contains("inside each other")
    );
}

#[test]
fn a_file_as_the_tool_saves_it_is_the_product_of_its_processes() {
    let text = "<?xml version='1.0' encoding='utf-8'?><!DOCTYPE nta PUBLIC '-//Uppaal Team//DTD Flat System 1.1//EN' \
        'http://www.it.uu.se/research/group/darts/uppaal/flat-1_2.dtd'>\r\n<nta><!-- saved -->\
        <declaration>// Place global declarations here.\r\ntypedef int[0,9] small;\r\nconst small N = 2; broadcast chan a;</declaration>\
        <template><name x='5' y='5'>Within</name><parameter>const int T</parameter><declaration>clock x; //clock y;</declaration>\
        <location id='id0' x='0' y='0'><label kind='comments'>first</label></location><location id='id1'><name>Final1</name></location><init ref='id0'/>\
        <transition><source ref='id0'/><target ref='id1'/><label kind='guard'>x&gt;=N &amp;&amp; x&lt;=T</label>\
        <label kind='synchronisation'>a?</label><nail x='1' y='2'/></transition></template>\
        <system>A = Within(5); B = Within(N + 1);\nsystem A, B;</system><queries><query><formula>A[] true</formula></query></queries></nta>";
    let judge = Judge::new(read(text).unwrap()).unwrap();
    let first = |time| verdicts(&judge, MILLISECOND, &[("a", time)])[0];
    assert_eq!([1, 3, 4].map(first), [CurrentlyFalse, True, False]);
}

#[test]
fn a_drawing_quotes_names() {
    let mut automaton = read(&xml(DECLARED, &NOT_TOO_SOON)).unwrap();
    automaton.locations[0].name = "a\"]; evil [\\".into();
    let dot = automaton.drawing().graphviz("P4");
    assert!(
        dot.contains(r#"n0 [label="a\"]; evil [\\", peripheries=2];"#),
        "{dot}"
    );
    assert!(dot.contains(r#"n1 -> n2 [label="r; x < 900"];"#), "{dot}");
}
