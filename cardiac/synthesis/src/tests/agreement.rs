//! Both inner methods against exhaustive enumeration, and the interval abstraction against values.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;

use super::naive::Network;
use super::*;
use crate::expression::Plain;
use crate::grid::Region;

type Table = BTreeMap<(i64, i64), Option<bool>>;

/// The largest radius, with its centres.
fn enumerate(table: &Table, b_step: i64) -> Option<(i64, Vec<(i64, i64)>)> {
    (0..=4).rev().find_map(|radius: i64| {
        let reach = (radius + b_step - 1) / b_step;
        let is_centre = |&(a, b): &(i64, i64)| {
            let mut ball = (-radius..=radius)
                .flat_map(|x| (-reach..=reach).map(move |y| (a + x, b + y * b_step)));
            table[&(a, b)].is_some()
                && ball.all(|it| table.get(&it).is_some_and(|it| *it != Some(false)))
        };
        let centres = Vec::from_iter(table.keys().copied().filter(is_centre));
        (!centres.is_empty()).then_some((radius, centres))
    })
}

#[test]
fn both_inner_methods_agree_with_enumeration_on_random_networks() {
    let networks = std::env::var("NETWORKS").map_or(60, |it| it.parse().unwrap());
    let (mut radii, mut spurious, mut faults) = (BTreeSet::new(), 0, 0);
    for seed in 0..networks {
        let network = Network::random(&mut Rng::with_seed(seed));
        let (model, context) = (
            load(&network.text()),
            format!("seed {seed}\n{}", network.text()),
        );
        let values = |point: &[i64]| (point[0], point[1] * network.b_step);
        let mut table = Table::new();
        for point in model.grid.whole().points() {
            let (a, b) = values(&point);
            let is_safe = *table.entry((a, b)).or_insert(network.is_safe(a, b));
            let expected = is_safe.map_or(Class::Excluded, |it| {
                if it { Class::Safe } else { Class::Unsafe }
            });
            assert_eq!(
                class(&model, &point),
                expected,
                "A = {a}, B = {b}, {context}"
            );
        }
        let best = enumerate(&table, network.b_step);
        let least = best
            .iter()
            .flat_map(|it| &it.1)
            .filter_map(|it| network.cost(it.0, it.1))
            .min();
        radii.insert(best.as_ref().map(|it| it.0));
        for found in by_both_methods(&model) {
            let chosen = values(&found.setting.point);
            assert_eq!(
                found.radius(),
                best.as_ref().map(|it| whole(it.0)),
                "{context}"
            );
            assert_eq!(
                found.cost.clone().and_then(|it| it.1.ok()),
                least.map(whole),
                "{context}"
            );
            match &best {
                Some((_, centres)) => assert!(centres.contains(&chosen), "{context}"),
                None => assert_eq!(table[&chosen], Some(false), "{context}"),
            }
            let mut claimed = found.unsafe_boxes.iter().cloned().flat_map(Region::points);
            assert!(
                claimed.all(|it| table[&values(&it)] == Some(false)),
                "{context}"
            );
            spurious += found.effort.spurious;
            faults += u32::from(found.fault.is_some());
        }
    }
    assert_eq!(radii.len(), 6, "{radii:?}");
    assert!(spurious > 0 && faults > 0);
}

fn random_expression(rng: &mut Rng, depth: u32) -> String {
    if depth == 0 || rng.f64() < 0.15 {
        return ["A", "B", "2", "0.5", "-3", "0"][rng.usize(..6)].into();
    }
    let (left, right) = (
        random_expression(rng, depth - 1),
        random_expression(rng, depth - 1),
    );
    match rng.usize(..12) {
        choice @ 0..5 => format!("({left}) {} ({right})", ["+", "-", "*", "/", "^"][choice]),
        choice @ 5..7 => format!("{}({left}, {right})", ["min", "max"][choice - 5]),
        choice => format!(
            "{}({left})",
            ["exp", "ln", "sqrt", "floor", "abs"][choice - 7]
        ),
    }
}

#[test]
fn the_bounds_of_an_expression_hold_each_of_its_values() {
    let (mut rng, mut bounded) = (Rng::with_seed(1), 0);
    for _ in 0..1500 {
        let text = random_expression(&mut rng, 3);
        let axes = "parameters: {A: {range: [-3, 3], step: 0.5}, B: {range: [-2, 10]}}";
        let model = format!("{axes}\nvariables: {{v: '{text}'}}\nautomata: {{M: {{edges: []}}}}");
        let Ok(model) = load_with(&model, &Changes::default()) else {
            continue;
        };
        let region = Region(
            [(); 2]
                .map(|()| rng.i64(0..9))
                .iter()
                .map(|it| (*it, it + rng.i64(0..4)))
                .collect(),
        );
        let expression = &model.network.start[0].value;
        let Some(bounds) = expression.bounds(&model.grid.bounds(&region)) else {
            continue;
        };
        for point in region.points() {
            let value =
                expression.value(&[&[0], &model.grid.values(&point)[..]].concat(), &mut Plain);
            assert!(
                value.is_ok_and(|it| (bounds.least..=bounds.most).contains(&it)),
                "{text} at {point:?}"
            );
        }
        bounded += 1;
    }
    assert!(bounded > 500, "{bounded}");
}
