//! The results of Kwiatkowska et al., from the shipped models.

use super::*;
use crate::grid::Region;
use crate::run::play;
use crate::{Extent, Fault};

#[test]
fn the_path_for_j_4_and_p_32_is_the_one_that_the_paper_prints() {
    // The delay, A1's location, alpha, beta, t, x, y and act.
    let mut printed = vec![[0, 0, 0, 0, 0, 0, 0, -1]];
    printed.extend([4, 8, 12, 16, 20, 24, 28, 32].map(|x| [4, 1, 0, 5, 0, x, 0, 1]));
    printed.push([0, 0, 10, 5, 0, 0, 0, 0]);
    printed.extend([4, 8, 12, 16, 20].map(|x| [4, 1, 10, 5, 0, x, 0, 1]));

    let model = shipped("running-example", &["J=4", "P=32"]);
    let (mut path, mut before) = (Vec::new(), 0);
    let played = play(&model.network, &[], Extent::States(15), |run| {
        let value = |name| {
            model
                .readings(&run.state)
                .find(|it| it.0 == name)
                .unwrap()
                .1
        };
        let mut state = vec![
            Fixed(run.now() - before),
            whole(run.state.locations[0] as i64),
        ];
        state.extend(["alpha", "beta", "t", "x", "y", "act"].map(value));
        before = *run.now();
        path.push(state);
        Ok::<_, Fault>(())
    });
    played.unwrap();
    assert_eq!(
        path,
        Vec::from_iter(printed.iter().map(|it| it.map(whole).to_vec()))
    );
    assert!(model.usual_setting().verdict().unwrap().holds);
}

#[test]
fn the_running_example_has_radius_2_and_cost_2() {
    let model = shipped("running-example", &[]);
    let safe = Vec::from_iter(
        model
            .grid
            .whole()
            .points()
            .filter(|it| class(&model, it) == Class::Safe),
    );
    assert_eq!(safe.len(), 246);
    assert!(safe.iter().all(|it| (2..=7).contains(&(it[0] + 1))));
    for found in by_both_methods(&model) {
        assert_eq!((found.radius(), cost(&found)), (Some(whole(2)), whole(2)));
        assert_eq!(found.setting.to_string(), "J = 5, P = 41");
        // The counterexamples rule out none of the 74 true centres.
        let mut balls = Region([(3, 4), (2, 38)][..].into())
            .points()
            .map(|it| Region::only(&it).grown(&[2, 2]));
        assert!(balls.all(|ball| {
            found
                .unsafe_boxes
                .iter()
                .all(|it| it.overlap(&ball).is_none())
        }));
    }
}

/// The paper's Figure 5 has a counterexample widened in the same way.
#[test]
fn z3_widens_a_counterexample_to_a_box() {
    let model = shipped("running-example", &[]);
    let [_, by_z3] = by_both_methods(&model);
    assert!(
        by_z3.unsafe_boxes.iter().any(|it| it.size() > 100),
        "{:?}",
        by_z3.unsafe_boxes
    );
}

#[test]
fn the_two_hearts_give_the_papers_table() {
    for (name, radius, interval, energy, output) in [
        ("bradycardia", 240, 770, 160, 9.29),
        ("av-defect", 250, 750, 400, 9.37),
    ] {
        let model = shipped(name, &[]);
        let [simulated, by_z3] = by_both_methods(&model);
        for found in [&simulated, &by_z3] {
            assert_eq!(
                (found.radius(), cost(found)),
                (Some(whole(radius)), whole(energy))
            );
            assert_eq!(found.setting.iter().next(), Some(("TLRI", whole(interval))));
        }
        assert!(by_z3.effort.spurious > 0);
        assert!(simulated.effort.runs < model.grid.whole().size() / 10);

        let outer = OuterMethod::Evolution { seed: 1 };
        let request = Request {
            outer,
            cost: Some("cardiac_output"),
            inner: InnerMethod::Simulation,
        };
        let evolved = model.synthesize(request, &()).unwrap();
        assert!(
            (cost(&evolved).to_f64() - output).abs() < 0.005,
            "{}",
            cost(&evolved)
        );
        assert!(evolved.is_radius_largest && !evolved.is_cost_least);

        // The path is long enough for the property's four seconds.
        for corner in simulated
            .region()
            .unwrap()
            .points()
            .filter(|it| it[1] % 8 == 0)
        {
            let judged = simulated.judge.of(&model.grid.values(&corner));
            assert!(judged.class == Class::Excluded || judged.date > whole(4000));
        }
    }
}

#[test]
fn a_patients_constants_change_the_result() {
    let radius = |set| {
        shipped("bradycardia", set)
            .synthesize(exact(InnerMethod::Simulation), &())
            .unwrap()
            .radius()
    };
    assert_eq!(radius(&["AV_anteDMin=150"]), Some(whole(250)));
    assert!(radius(&["SA_d=850"]) >= Some(whole(300)));
}
