//! What a violation says of itself.

use super::random::{
    self, AGGREGATES, PAST, QUANTIFIED_PAST, TIMED, WITH_DATA, for_each_seed, pick,
};
use super::*;

#[test]
fn a_violation_names_the_part_that_failed_its_values_and_its_messages() {
    #[rustfmt::skip]
    let cases: [(&str, &str, &str, &[u64]); 13] = [
        ("always not a(s == \"x\", n < 0 or n > 100)", "a s=x n=150",
         "forbids `a(s == \"x\", n < 0 or n > 100)`, but s is \"x\" and n is 150", &[1]),
        ("always (a(n == $v) implies $v >= 0 and $v <= 100)", "a n=150",
         "requires `$v <= 100`, but $v is 150", &[1]),
        ("always (a(n == $i) implies next a(n > $i))", "a n=1; a n=5; a n=3",
         "requires `next a(n > $i)`, but n is 3 and $i is 5", &[2, 3]),
        ("always ((p implies next q) and (r implies not next a(f)))", "r; a f=1",
         "forbids `next a(f == true)`, but f is true", &[1, 2]),
        ("always (p implies (not q since r))", "r; q; r; q; p",
         "requires `not q since r`, but the earlier messages say otherwise", &[3, 4, 5]),
        ("always (p implies (not q since[0, 1s] r))", "r; q; p",
         "requires `not q since[0, 1s] r`, but the earlier messages say otherwise", &[2, 3]),
        ("always (p implies next a(n > 5) and always not q)", "p; a n=3",
         "requires `next a(n > 5)`, but n is 3", &[1, 2]),
        ("always (p implies next a(n > 5) and always[0, 1s] not q)", "p; a n=3",
         "requires `next a(n > 5)`, but n is 3", &[1, 2]),
        ("always (p implies next q)", "p; p",
         "requires `next q`, but this message has no `q`", &[1, 2]),
        ("always (a(s == $p) implies sum[0, 1s](a(s == $p).d) <= 0.6)", "a s=x d=0.4; a s=y d=0.1; a s=x d=0.3",
         "requires `sum[0, 1s](a(s == $p).d) <= 0.6`, but sum[0, 1s](a(s == $p).d) is 0.7 and $p is \"x\"", &[1, 3]),
        ("always (p implies not exists $x: once (a(n == $x) and once[0, 1s] b(n == $x)))", "b n=1; b n=2; a n=3; a n=2; p",
         "forbids `exists $x: once (a(n == $x) and once[0, 1s] b(n == $x))`, but the earlier messages say otherwise: $x is 2", &[2, 4, 5]),
        ("always (a(n == $k) implies eventually[0, 5ms] b(n == $k))", "a n=1; 1: a n=2; 2: b n=1; 9: b",
         "requires `eventually[0, 5ms] b(n == $k)`, but the time ran out: $k is 2", &[2]),
        ("always (p implies next a(n > 5, n < 6))", "p",
         "requires `next a(n > 5, n < 6)`, but nothing that follows could satisfy the rule", &[1]),
    ];
    for (formula, trace, sentence, because) in cases {
        let found = play(&mut enforcer(&[rule(formula)]), trace);
        let [(_, violation)] = &found[..] else {
            panic!("{formula}: {found:?}")
        };
        assert_eq!(violation.explanation, format!("The rule {sentence}"));
        assert_eq!(
            violation.because.iter().map(|id| id.0).collect::<Vec<_>>(),
            because,
            "{formula}"
        );
    }
}

#[test]
fn explanations_do_not_grow_with_the_trace() {
    let trace = "a; b; ".repeat(500) + "c";
    for formula in [
        "always (c implies (not b since a))",
        "always (c implies count(a) < 5)",
        "always (c implies not once[0, 1h] a)",
    ] {
        let found = play(&mut enforcer(&[rule(formula)]), &trace);
        assert!(
            matches!(&found[..], [(1001, it)] if it.because.len() <= 257),
            "{formula}"
        );
    }
}

/// How many random violations show again on their `because` messages alone, and out of how many.
fn replayed(seeds: u64, formula: impl Fn(&mut fastrand::Rng) -> String) -> (usize, usize) {
    let (mut shown, mut total) = (0, 0);
    for_each_seed(seeds, |rng| {
        let text = formula(rng);
        let rule = compile(&RuleText {
            action: Action::Alert,
            sees: vec!["tick"],
            ..rule(&text)
        });
        let run = |lines: &[String]| {
            play(
                &mut Enforcer::new(&[Arc::clone(&rule)], &solver()),
                &lines.join(";"),
            )
        };
        let lines: Vec<String> = (0..14)
            .map(|time| format!("{time}: {}", random::message(rng)))
            .collect();
        for (line, violation) in run(&lines) {
            let because = violation.because.iter().map(|id| id.0 as usize);
            let subset: Vec<String> = because
                .chain((violation.cause == Cause::Deadline).then_some(line))
                .map(|line| lines[line - 1].clone())
                .collect();
            total += 1;
            shown +=
                usize::from(run(&subset).iter().any(|(_, again)| {
                    (again.cause, again.time) == (violation.cause, violation.time)
                }));
        }
    });
    (shown, total)
}

#[test]
fn the_messages_behind_a_violation_show_it_again() {
    for (families, operators) in [
        (&WITH_DATA[..4], PAST),
        (&WITH_DATA[..2], TIMED),
        (&WITH_DATA[..2], QUANTIFIED_PAST),
        (&AGGREGATES[..2], PAST),
    ] {
        let (shown, total) = replayed(60, |rng| {
            let (atoms, size) = (pick(rng, families), rng.usize(1..=3));
            let formula = format!(
                "always (a and {} implies {})",
                pick(rng, atoms),
                random::formula(rng, atoms, operators, size)
            );
            random::with_windows(rng, &formula)
        });
        println!("{shown} of {total} show again");
        assert!(
            total > 50 && shown * 100 >= total * 95,
            "{shown} of {total}"
        );
    }
}
