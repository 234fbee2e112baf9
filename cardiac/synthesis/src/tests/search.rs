//! Time limits, seeds, changes from the command line, and what is written of a result.

use std::sync::atomic::{AtomicI64, Ordering};
use std::time::Duration;

use interlock_spec::Spec;

use super::*;
use crate::{ReportError, SynthesisError, Watch};

/// Its time is up after so many looks at it.
struct Countdown(AtomicI64);

impl Watch for Countdown {
    fn time_left(&self) -> Option<Duration> {
        let has_time = self.0.fetch_sub(1, Ordering::Relaxed) > 0;
        Some(Duration::from_secs(if has_time { 3600 } else { 0 }))
    }
}

#[test]
fn a_time_limit_gives_a_safe_ball_that_is_marked_as_not_proved() {
    let (model, solver) = (shipped("running-example", &[]), Solver::load().unwrap());
    for inner in [InnerMethod::Simulation, InnerMethod::Z3(&solver)] {
        let within = |looks| model.synthesize(exact(inner), &Countdown(AtomicI64::new(looks)));
        assert!(matches!(within(0), Err(SynthesisError::NothingInTime)));
        let mut cut_short = Vec::from_iter((3..11).filter_map(|it| within(1 << it).ok()));
        cut_short.retain(|it| !it.is_complete);
        assert!(cut_short.iter().any(|it| !it.is_radius_largest));
        for found in cut_short {
            assert!(!found.is_cost_least && matches!(found.to_spec(), Err(ReportError::NotProved)));
            assert!(
                found
                    .region()
                    .unwrap()
                    .points()
                    .all(|it| class(&model, &it) == Class::Safe)
            );
        }
    }
}

#[test]
fn the_evolution_strategy_repeats_with_its_seed_and_finds_a_narrow_optimum() {
    let model = load(
        "parameters: {A: {range: [0, 900]}, B: {range: [0, 900]}, C: {range: [0, 6]}}\nclocks: [t]
automata: {M: {edges: [{when: t >= 1, do: t := 0}]}}\nproperty: A + B >= 600\npath_length: 1
costs: {c: abs(A - 100) + 2 * abs(B - 400)}",
    );
    let evolve = |seed| {
        let request = Request {
            outer: OuterMethod::Evolution { seed },
            ..exact(InnerMethod::Simulation)
        };
        model.synthesize(request, &()).unwrap()
    };
    // The cheapest setting is unsafe, so the optimum lies where the ball touches the unsafe region.
    let (first, again, other) = (evolve(1), evolve(1), evolve(2));
    assert_eq!(first.radius(), Some(whole(3)));
    assert!(
        (whole(106)..=whole(112)).contains(&cost(&first)),
        "{}",
        cost(&first)
    );
    assert_eq!(
        (&first.setting.point, first.effort),
        (&again.setting.point, again.effort)
    );
    assert_ne!(first.effort, other.effort);
}

#[test]
fn a_small_safe_island_in_a_fine_grid_takes_few_runs() {
    let model = load(
        "parameters: {A: {range: [0, 2000]}, B: {range: [0, 2000]}}\nclocks: [t]\npath_length: 1
automata: {M: {edges: [{when: t >= 1, do: t := 0}]}}\nproperty: abs(A - 300) <= 40 and abs(B - 1700) <= 50",
    );
    assert!(model.suits_z3() && !shipped("bradycardia", &[]).suits_z3());
    for found in by_both_methods(&model) {
        assert_eq!(found.radius(), Some(whole(40)));
        assert!(found.effort.runs < 40_000, "{:?}", found.effort);
    }
}

#[test]
fn a_path_that_ends_inside_the_window_is_owned_up_to() {
    let bomb = |length| {
        load(&format!(
            "parameters: {{P: {{range: [10, 50], step: 10}}}}\nclocks: [t]\npath_length: {length}
automata: {{M: {{edges: [{{when: t >= P, emit: tick, do: t := 0}}]}}}}\nproperty: always[0, 1s] t <= P"
        ))
    };
    for found in by_both_methods(&bomb(50)) {
        assert!(found.cut_short.as_ref().unwrap().1 < whole(1000));
        assert!(found.to_spec().unwrap().contains("The path is shorter"));
    }
    assert!(
        by_both_methods(&bomb(102))
            .iter()
            .all(|it| it.cut_short.is_none())
    );
}

#[test]
fn a_spec_holds_a_fixed_parameter_to_its_value() {
    let found = shipped("running-example", &["J=4"]);
    let spec = found
        .synthesize(exact(InnerMethod::Simulation), &())
        .unwrap()
        .to_spec()
        .unwrap();
    assert!(spec.contains("program(J != 4)"), "{spec}");
}

#[test]
fn any_timer_can_be_made_a_parameter_and_any_parameter_fixed() {
    for timer in ["TAVI", "TPVARP", "TPVAB", "TVRP"] {
        let changes = Changes {
            set: vec!["TURI=0.5s".into()],
            vary: vec![format!("{timer}=20..320:50")],
        };
        let model = load_with("include: [bradycardia.yaml]", &changes).unwrap();
        let [simulated, by_z3] = by_both_methods(&model);
        assert_eq!(
            Vec::from_iter(simulated.setting.iter().map(|it| it.0)),
            ["TLRI", timer]
        );
        assert!(simulated.radius() >= Some(whole(100)));
        assert_eq!(
            (simulated.radius(), &simulated.setting.point),
            (by_z3.radius(), &by_z3.setting.point)
        );
    }
}

#[test]
fn a_written_spec_passes_exactly_the_settings_that_were_proved() {
    let model = load(
        "parameters: {A: {range: [-4.5, 3.5], step: 0.5}, B: {range: [1, 19], step: 2}}
constraints: ['2 * A + 9 != B', 'min(A, B - 8) < 1 or B > 11', A * B < 1000]\nclocks: [t]
automata: {M: {edges: [{when: t >= 1, do: t := 0}]}}\nproperty: A >= -3 and B > 3\npath_length: 1",
    );
    let found = model
        .synthesize(exact(InnerMethod::Simulation), &())
        .unwrap();
    let (text, solver) = (found.to_spec().unwrap(), Solver::load().unwrap());
    let source = Source::excerpt("ball.yaml", &text, 1);
    let spec = Spec::load(
        &source,
        Path::new("ball.yaml"),
        &|it| std::fs::read(it),
        &solver,
    )
    .unwrap();
    let passes = |a: f64, b: f64| {
        let body = format!("<x:any xmlns:x='urn:x'><x:A>{a}</x:A><B>{b}</B></x:any>");
        let soap = format!(
            "<Envelope xmlns='http://schemas.xmlsoap.org/soap/envelope/'><Body>{body}</Body></Envelope>"
        );
        let line = serde_json::json!({"time": 0, "soap": soap}).to_string();
        let mut trace = interlock_spec::trace::Trace::new(&spec, "", line.as_bytes()).unwrap();
        let mut replay =
            interlock_spec::trace::Replay::new(&spec, interlock_spec::trace::Mode::Enforce);
        replay.step(trace.next_line().unwrap().unwrap()).is_empty()
    };
    let (ball, mut excluded) = (found.region().unwrap(), 0);
    for point in model.grid.whole().points() {
        let [a, b] = [0, 1].map(|it| Fixed(model.grid.values(&point)[it]).to_f64());
        let is_inside = ball.overlap(&crate::grid::Region::only(&point)).is_some();
        excluded += u32::from(is_inside && class(&model, &point) == Class::Excluded);
        assert_eq!(
            passes(a, b),
            is_inside && class(&model, &point) == Class::Safe,
            "{a}, {b}\n{text}"
        );
        assert!(!passes(a + 0.25, b) && !passes(a, b + 1.0));
    }
    assert!(excluded > 3 && ball.size() > 30);
}
