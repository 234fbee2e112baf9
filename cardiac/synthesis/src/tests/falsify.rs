use interlock_spec::Spec;

use super::*;
use crate::{Attempt, FalsifyError, Finding, Strategy};

/// About one setting in 70,000 takes the level past 990.
const TANK: &str = "
parameters: {A: {range: [0, 1000]}, B: {range: [0, 1000]}, first: {range: [0, 1000]}}
variables: {level: 0}
clocks: [t]
automata:
  Pump:
    start: t := first / 1000
    edges: [{when: t >= 10, emit: fill, do: t := 0; level := 1000 - (abs(A - 700) + abs(B - 200) + abs(first - 500)) / 2.2}]
duration: 40";

fn rules(formula: &str) -> Spec {
    let value = "{fields: {value: {type: decimal}}}";
    let text = format!(
        "version: 1\nevents: {{level: {value}, levl: {value}, fill: {{}}}}\nrules: [{{id: r, formula: '{formula}'}}]"
    );
    let source = Source::excerpt("rules.yaml", &text, 1);
    Spec::load(
        &source,
        Path::new("rules.yaml"),
        &|it| std::fs::read(it),
        &Solver::load().unwrap(),
    )
    .unwrap()
}

fn attempt<'a>(model: &Model, spec: &'a Spec) -> Attempt<'a> {
    Attempt {
        spec,
        rules: &[],
        tau: None,
        strategy: Strategy::Guided,
        budget: 400,
        seed: 0,
        extent: model.extent(),
    }
}

#[test]
fn guidance_finds_a_rare_failure_that_random_search_misses() {
    let (model, spec) = (load(TANK), rules("always level(value <= 990)"));
    let successes = |strategy, tau| {
        let found = (0..10).map(|seed| {
            model
                .falsify(
                    Attempt {
                        strategy,
                        tau,
                        seed,
                        ..attempt(&model, &spec)
                    },
                    &(),
                )
                .unwrap()
        });
        found.filter(|it| it.finding.is_some()).count()
    };
    assert_eq!(successes(Strategy::Guided, None), 10);
    assert_eq!(successes(Strategy::Guided, Some(whole(15))), 10);
    assert!(successes(Strategy::Random, None) <= 1);
}

#[test]
fn a_rule_that_holds_gives_its_least_robustness_within_the_budget() {
    let model = load(TANK);
    // A window that the end of the run cuts short is no failure.
    for formula in [
        "always level(value <= 1100)",
        "always (fill implies eventually[5ms, 15ms] level(value <= 1100))",
    ] {
        let spec = rules(formula);
        let found = model.falsify(attempt(&model, &spec), &()).unwrap();
        assert_eq!((found.finding, found.runs), (None, 400));
        assert!(
            (100.0..110.0).contains(&found.robustness.unwrap()),
            "{:?}",
            found.robustness
        );
    }
}

#[test]
fn a_rule_with_no_robustness_is_still_checked_and_a_small_grid_ends_the_search() {
    let set = vec!["A=1".into(), "B=1".into()];
    let model = load_with(
        TANK,
        &Changes {
            set,
            vary: vec!["first=0..9000:1000".into()],
        },
    )
    .unwrap();
    let spec = rules("always count[0, 1s](fill) <= 4");
    let found = model.falsify(attempt(&model, &spec), &()).unwrap();
    assert_eq!(
        (
            found.finding,
            found.robustness,
            found.runs,
            found.unguided.len()
        ),
        (None, None, 10, 1)
    );
    let spec = rules("always not fill(@time < 2)");
    let found = model.falsify(attempt(&model, &spec), &()).unwrap();
    assert_eq!(
        found.finding,
        Some(Finding::Violation {
            rule: "r".into(),
            date: whole(1)
        })
    );
    assert_eq!(found.setting.to_string(), "first = 9000");
}

#[test]
fn a_rule_about_an_event_that_no_run_has_is_refused() {
    let (model, spec) = (load(TANK), rules("always levl(value <= 1)"));
    let refused = model.falsify(attempt(&model, &spec), &()).unwrap_err();
    assert!(
        matches!(&refused, FalsifyError::UnknownEvent { hint, .. } if hint.contains("`level`")),
        "{refused}"
    );
}
