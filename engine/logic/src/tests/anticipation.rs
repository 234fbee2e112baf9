//! Verdicts that come before the trace itself shows them.

use super::*;

#[test]
fn an_impossible_condition_blocks_the_message_that_asks_for_it() {
    for impossible in [
        "a(2 * n > 10, n < 6)",
        "a(n mod 2 == 0, n mod 4 == 1)",
        "(a(n > 5) and not a(n > 3))",
        "(a and not a(n > 3) and not a(n <= 3))",
        "(a(o > 0) and not a(o != 0))",
        "a(s == \"x\", s == \"y\")",
        "a(f, not f)",
        "a(@direction != \"send\", @direction != \"receive\")",
        "a(exists $k: n == 2 * $k and n == 2 * $k + 1)",
        "((exists $k: a(n == $k) and b(n == $k)) and not b)",
        "(exists $k: 2 * $k == 7)",
    ] {
        assert_eq!(
            blocked(
                &format!("always (p implies eventually {impossible})"),
                "a; p"
            ),
            [2],
            "{impossible}"
        );
    }
}

#[test]
fn a_possible_condition_does_not() {
    for possible in [
        "a(d > 5, d < 6)",
        "(a(n > 5) and a(n < 3))",
        "(a and not a(o > 3) and not a(o <= 3))",
        "(a and not a(@sent_seq >= 0) and not a(@sent_seq < 0))",
        "(forall $k: a(n == $k) implies b(n == $k))",
    ] {
        assert_eq!(
            blocked(&format!("always (p implies eventually {possible})"), "a; p"),
            [],
            "{possible}"
        );
    }
}

#[test]
fn what_is_possible_may_depend_on_the_binding() {
    let rising = "always (a(n == $v) implies eventually b(n > $v, n < 10))";
    assert_eq!(blocked(rising, "a n=8; a n=9; a n=20; a n=-1"), [2, 3]);
    let capped = "always (a(n == $v) implies next (b(n > $v) and not b(n > 10)))";
    assert_eq!(blocked(capped, "a n=10; a n=9"), [1]);
    assert_eq!(
        blocked(
            "always (a(n == $v) implies next next $v > 5)",
            "a n=6; a n=5"
        ),
        [2]
    );
}

#[test]
fn an_events_where_limits_what_is_possible() {
    let mut event = schema()[schema().find("a").unwrap()].clone();
    event.filter = Some(Condition::on_fact("n > 0", &event, &schema(), &solver()).unwrap());
    let mut schema = Schema::default();
    schema.add(event);
    let rule = Rule::compile(&rule("always not a(n < 0)"), &schema, &solver())
        .ok()
        .unwrap();
    let mut enforcer = Enforcer::new(&[Arc::new(rule)], &solver());
    assert_eq!(enforcer.verdicts().next().unwrap().1, Ok(Verdict::True));
}

#[test]
fn the_past_can_close_off_the_future() {
    assert_eq!(
        blocked("eventually (p and historically not q)", "q; p; q"),
        [1]
    );
    assert_eq!(blocked("always (p implies next not once q)", "q; p"), [2]);
}

#[test]
fn a_verdict_is_given_before_the_first_message() {
    for (formula, expected) in [
        ("always p", Verdict::CurrentlyTrue),
        ("eventually p", Verdict::CurrentlyFalse),
        ("weak_next p", Verdict::CurrentlyTrue),
        ("next (p or not p)", Verdict::True),
        ("always p and eventually not p", Verdict::False),
        ("always eventually a(n > $v, n < 10)", Verdict::False),
    ] {
        let mut enforcer = enforcer(&[rule(formula)]);
        assert_eq!(
            enforcer.verdicts().next().unwrap().1,
            Ok(expected),
            "{formula}"
        );
    }
}

#[test]
fn a_formula_that_is_too_large_is_refused() {
    // Each atom is tied to one at the far end, which no order of the variables survives.
    let far = |name: &str| {
        (0..24)
            .map(|n| format!("next {name}(n == {n})"))
            .collect::<Vec<_>>()
            .join(" or ")
    };
    let pairs: Vec<String> = (0..24)
        .map(|n| format!("(next a(n == {n}) iff next b(n == {n}))"))
        .collect();
    let formula = format!(
        "({}) and ({}) and {}",
        far("a"),
        far("b"),
        pairs.join(" and ")
    );
    let errors = Rule::compile(&rule(&formula), &schema(), &solver())
        .err()
        .unwrap();
    assert_eq!(errors[0].1.mistake, Mistake::TooLarge);
}
