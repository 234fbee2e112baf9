use super::*;
use crate::policy::Signal;
use crate::{Policy, SECOND};

const LASTING: &str = "if (HR = high, TIME = 0) then if (HR = high, TIME > 10) then return unsafe; \
    else return safe; end if; else return safe; end if;";

fn parse(text: &str) -> Result<Policy, Mistake> {
    let signals = [
        ("HR", "heart rate"),
        ("BP", "blood pressure"),
        ("TEMP", "temperature"),
    ]
    .map(|it| Signal {
        name: it.0.into(),
        spoken: it.1.into(),
        aliases: Vec::new(),
        is_paired: it.0 == "BP",
    });
    Policy::parse("test", text, &signals, SECOND)
}

fn policy(body: &str) -> Policy {
    parse(&format!("begin := {body} end;")).unwrap()
}

/// Each test inside the one before, and then `return unsafe`.
fn nested(tests: &[&str]) -> String {
    let opening = String::from_iter(tests.iter().map(|it| format!("if ({it}) then ")));
    format!("{opening} return unsafe; {}", "endif; ".repeat(tests.len()))
}

/// The second at which readings such as `HR-high@3` first break it.
fn breach(body: &str, readings: &str) -> Option<i64> {
    let word = readings.split(' ').map(|it| it.split_once('@').unwrap());
    let word = Vec::from_iter(word.map(|it| (it.0, it.1.parse().unwrap())));
    let judge = Judge::new(policy(body).automaton().clone()).unwrap();
    assert!(
        word.iter()
            .all(|it| judge.automaton().actions().contains(&it.0.to_owned()))
    );
    let place = verdicts(&judge, SECOND, &word)
        .iter()
        .position(|it| *it == Verdict::False);
    place.map(|it| word[it].1)
}

#[test]
fn table_one_of_the_vital_signs_paper() {
    let judge = Judge::new(policy(LASTING).automaton().clone()).unwrap();
    let found = verdicts(
        &judge,
        SECOND,
        &[
            ("HR-high", 1),
            ("BP-low", 3),
            ("BP-low", 5),
            ("HR-high", 14),
        ],
    );
    assert_eq!(found[..3], [Verdict::CurrentlyTrue; 3]);
    assert_eq!(found[3], Verdict::False);
}

#[test]
fn every_spelling_gives_the_same_automaton() {
    let expected = policy(LASTING).automaton().definition();
    for text in [
        "1. begin:=\r\n2. if ( HR = HIGH , TIME = 0 ) then\r\n3.   if ( HR = HIGH , TIME > 10 )then\r\n4.     return unsafe;\r\n\
         5.   else\r\n6.     return safe;\r\n7.   end if ;\r\n8. else\r\n9.   return safe;\r\n10. end if ;\r\n11. end;\r\n",
        "BEGIN := IF ( HR , HIGH , TIME == 0 ) THEN IF ( HR , HIGH , TIME ≤ 10 ) THEN RETURN SAFE ELSE RETURN UNSAFE ENDIF ; ENDIF ; END ;",
        "# Tachycardia\nbegin:=if(HeartRate-high,time=0)then if(heart rate is High,time>10 s)then return unsafe end-if endif end // done",
    ] {
        assert_eq!(
            parse(text).unwrap().automaton().definition(),
            expected,
            "{text}"
        );
    }
}

#[test]
fn policies_mean_what_the_manual_says() {
    let soon = nested(&["HR = low, TIME = 0", "BP = high, TIME < 20"]);
    let late = nested(&["HR = low, TIME = 0", "BP = high, TIME > 20"]);
    let pair = nested(&["BP = high/low, TIME = 0"]);
    let three = nested(&[
        "HR = low, TIME = 0",
        "BP = high, TIME < 20",
        "TEMP = high, TIME < 30",
    ]);
    let twice = nested(&[
        "HR = low, TIME = 0",
        "BP = high, TIME = 0",
        "BP = high, TIME >= 5",
    ]);
    let either = format!(
        "if (HR = low, TIME = 0) then {} else {} endif",
        nested(&["HR = low, TIME > 5"]),
        nested(&["HR = high, TIME = 0", "HR = high, TIME > 5"])
    );
    let only = "if (HR = normal, TIME = 0) then return safe else return unsafe endif";
    for (body, readings, expected) in [
        (LASTING, "HR-high@1 HR-high@11", None),
        (LASTING, "HR-high@1 HR-high@6 HR-high@12", Some(12)),
        (LASTING, "HR-high@1 HR-normal@2 HR-high@14", None),
        (
            &soon,
            "HR-low@0 HR-normal@1 BP-normal@2 BP-normal/high@19",
            Some(19),
        ),
        (
            &soon,
            "HR-low@0 BP-high@20 HR-low@21 HR-low@30 BP-high@49",
            Some(49),
        ),
        (&late, "HR-low@0 BP-high@5 BP-high@21", Some(21)),
        (
            &pair,
            "BP-high@0 BP-low/high@1 BP-high/normal@2 BP-high/low@3",
            Some(3),
        ),
        (
            &three,
            "HR-low@0 TEMP-high@1 BP-high@19 TEMP-high@29",
            Some(29),
        ),
        (
            &three,
            "HR-low@0 BP-high@19 TEMP-high@30 HR-low@40 TEMP-high@41 BP-high@42 TEMP-high@43",
            Some(43),
        ),
        (
            &twice,
            "HR-low@0 BP-high@50 BP-low@52 BP-high@56 BP-high@60 BP-high@61",
            Some(61),
        ),
        (&either, "HR-low@0 HR-high@4 HR-high@9 HR-high@10", Some(10)),
        (only, "HR-normal@0 TEMP-normal@1", Some(1)),
        ("return unsafe", "BP-low@3", Some(3)),
        ("return safe", "BP-low@3", None),
    ] {
        assert_eq!(breach(body, readings), expected, "{readings} on {body}");
    }
    assert_eq!(
        [only, LASTING].map(|it| policy(it).sweeping_tests().len()),
        [1, 0]
    );
}

#[test]
fn it_nests_to_any_depth() {
    const DEPTH: i64 = 2000;
    let tests = Vec::from_iter((1..DEPTH).map(|it| format!("HR = high, TIME >= {it}")));
    let body = nested(&Vec::from_iter(
        ["HR = high, TIME = 0"]
            .into_iter()
            .chain(tests.iter().map(String::as_str)),
    ));
    let readings = Vec::from_iter((0..DEPTH).map(|it| format!("HR-high@{it}"))).join(" ");
    assert_eq!(breach(&body, &readings), Some(DEPTH - 1));
    assert!(policy(&body).english().contains("at least 1999 s"));
}

#[test]
fn a_policy_reads_back_in_english() {
    let expected = "If heart rate is high, start the clock, and watch what follows:
  If heart rate is high more than 10 s after the clock started, that is unsafe.
  At any other time, that is safe.
  Stop watching when heart rate is no longer high.
Any other reading, of any vital sign, is safe.";
    assert_eq!(policy(LASTING).english(), expected);
    let expected = "If temperature is low, start the clock, and watch what follows:
  If systolic blood pressure is high and diastolic is low at most 2 min after the clock started, that is unsafe.
  Start the clock again each time temperature is low.";
    assert_eq!(
        policy(&nested(&[
            "TEMP = low, TIME = 0",
            "BP = high/low, TIME <= 120"
        ]))
        .english(),
        expected
    );
}

#[test]
fn a_mistake_is_pointed_at_and_explained() {
    for (from, to, place, words) in [
        ("begin := ", "", "if", "starts with `begin :=`"),
        (
            "HR = high, TIME = 0",
            "HRR = high, TIME = 0",
            "HRR",
            "did you mean HR?",
        ),
        (
            "HR = high, TIME = 0",
            "Glucose = high, TIME = 0",
            "Glucose",
            "this site has HR, BP, TEMP",
        ),
        (
            "high, TIME = 0",
            "hihg, TIME = 0",
            "hihg",
            "`high`, `normal` or `low`",
        ),
        (
            "= high, TIME = 0",
            "> 100, TIME = 0",
            ">",
            "bands say which numbers are high",
        ),
        (
            "high, TIME = 0",
            "high/low, TIME = 0",
            "/",
            "HR has only one level",
        ),
        (", TIME = 0", "", ")", "to start the clock"),
        ("> 10", "> -1", "-", "not negative"),
        ("> 10", "> 99999999999", "99999999999", "too long"),
        ("10) then", "10)", "return", "expected `then`"),
        ("unsafe", "bad", "bad", "`safe` or `unsafe`"),
        (
            "end if; end;",
            "end;",
            "end",
            "the `if` on line 1 is still open",
        ),
        ("end;", "endif; end;", "endif", "no open `if`"),
        ("end;", "end; begin", "begin", "already ended"),
    ] {
        let text = format!("begin := {LASTING} end;").replacen(from, to, 1);
        let mistake = parse(&text).err().unwrap();
        assert!(
            format!("{mistake} {}", mistake.hint).contains(words),
            "{mistake:?}"
        );
        assert_eq!(&text[mistake.span], place, "{text}");
    }
}
