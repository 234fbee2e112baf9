//! Holds the zones against a search that tries every delay and action.
//!
//! Constants are whole milliseconds and traces have halves. The search keeps whole parts and the
//! order of the fractions, which is the classical region of a state, so it is exact.

use std::collections::HashSet;

use fastrand::Rng;

use super::*;
use crate::zone::Constraint;

const LARGEST: i64 = 3;
const ACTIONS: [&str; 2] = ["a", "b"];
/// A millisecond, in steps that leave room between any two of three clocks' fractions.
const GRAIN: i64 = 8;

/// A location, and the clocks from clock 0. `None` has broken an invariant.
type Point = Option<(usize, Vec<i64>)>;

fn holds(constraints: &[Constraint], clocks: &[i64]) -> bool {
    constraints.iter().all(|it| {
        let (difference, limit) = (
            clocks[it.clock] - clocks[it.other],
            it.bound.limit() / MILLISECOND * GRAIN,
        );
        difference < limit || (difference == limit && !it.bound.is_strict())
    })
}

fn waited(automaton: &Automaton, point: &Point, delay: i64) -> Point {
    let (location, mut clocks) = point.clone()?;
    clocks[1..].iter_mut().for_each(|it| *it += delay);
    holds(&automaton.locations[location].invariant, &clocks).then_some((location, clocks))
}

fn stepped(automaton: &Automaton, point: &Point, action: &str) -> Point {
    let (mut location, mut clocks) = point.clone()?;
    let mut edges = automaton
        .edges
        .iter()
        .filter(|it| it.source == location && automaton.actions[it.action] == action);
    if let Some(edge) = edges.find(|it| holds(&it.guard, &clocks)) {
        edge.resets
            .iter()
            .for_each(|it| clocks[it.0] = it.1 / MILLISECOND * GRAIN);
        location = edge.target;
    }
    waited(automaton, &Some((location, clocks)), 0)
}

/// One point for each region. Large gaps between clocks shrink by whole milliseconds.
fn typical(point: Point) -> Point {
    let (location, mut clocks) = point?;
    let mut fractions = Vec::from_iter(clocks.iter().map(|it| it % GRAIN));
    fractions.sort_unstable();
    fractions.dedup();
    for clock in &mut clocks {
        *clock += 2 * fractions.binary_search(&(*clock % GRAIN)).unwrap() as i64 - *clock % GRAIN;
    }
    let far = (LARGEST + 2) * GRAIN;
    let gap = |clocks: &[i64]| {
        let is_far = |low: &i64| {
            clocks
                .iter()
                .filter(|it| *it > low)
                .min()
                .is_some_and(|it| it - low > far + GRAIN)
        };
        clocks.iter().copied().find(is_far)
    };
    while let Some(low) = gap(&clocks) {
        clocks
            .iter_mut()
            .filter(|it| **it > low)
            .for_each(|it| *it -= GRAIN);
    }
    Some((location, clocks))
}

fn to_next_region(point: &Point) -> i64 {
    let fractions = point.iter().flat_map(|it| &it.1[1..]).map(|it| it % GRAIN);
    match fractions.clone().min() {
        Some(1..) => GRAIN - fractions.max().unwrap(),
        _ => 1,
    }
}

fn accepts(automaton: &Automaton, point: &Point) -> bool {
    point
        .as_ref()
        .is_some_and(|it| automaton.locations[it.0].is_accepting)
}

/// Whether some word that is not empty is rejected, and whether some is accepted.
fn outcomes(automaton: &Automaton, start: &Point) -> [bool; 2] {
    let (mut found, mut seen, mut waiting) =
        ([false; 2], HashSet::new(), vec![typical(start.clone())]);
    while let Some(point) = waiting.pop().filter(|_| found != [true; 2]) {
        if seen.insert(point.clone()) {
            waiting.push(typical(waited(automaton, &point, to_next_region(&point))));
            for action in &automaton.actions {
                let next = stepped(automaton, &point, action);
                found[usize::from(accepts(automaton, &next))] = true;
                waiting.push(typical(next));
            }
        }
    }
    found
}

fn searched(automaton: &Automaton, word: &[(&str, i64)]) -> Vec<Verdict> {
    let (mut point, mut last) = (
        Some((automaton.initial, vec![0; automaton.clocks.len() + 1])),
        0,
    );
    Vec::from_iter(word.iter().map(|(action, halves)| {
        let had_hope = outcomes(automaton, &point)[1];
        point = waited(
            automaton,
            &point,
            (halves - std::mem::replace(&mut last, *halves)) * GRAIN / 2,
        );
        point = point
            .take()
            .filter(|it| !had_hope || outcomes(automaton, &Some(it.clone()))[1]);
        point = stepped(automaton, &point, action);
        match (accepts(automaton, &point), outcomes(automaton, &point)) {
            (true, [false, _]) => Verdict::True,
            (true, _) => Verdict::CurrentlyTrue,
            (false, [_, true]) => Verdict::CurrentlyFalse,
            (false, _) => Verdict::False,
        }
    }))
}

fn random_automaton(rng: &mut Rng, most_clocks: usize) -> Automaton {
    let clocks = &["x", "y", "z"][..rng.usize(1..=most_clocks)];
    let names = Vec::from_iter(
        (0..rng.usize(2..=4)).map(|it| format!("{}{it}", ["l", "l", "bad"][rng.usize(..3)])),
    );
    let comparison = |rng: &mut Rng| {
        let (one, other) = (rng.choice(clocks).unwrap(), rng.choice(clocks).unwrap());
        let term = if one != other && rng.u8(..4) == 0 {
            format!("{one} - {other}")
        } else {
            (*one).to_owned()
        };
        format!(
            "{term} {} {}",
            rng.choice(["<", "<=", "==", ">=", ">"]).unwrap(),
            rng.i64(0..=LARGEST)
        )
    };
    let mut parts = Vec::new();
    for (source, action) in names
        .iter()
        .flat_map(|it| ACTIONS.map(|action| (it, action)))
    {
        let guard = format!(
            "{} {} {}",
            comparison(rng),
            rng.choice(["&&", "||"]).unwrap(),
            comparison(rng)
        );
        let guards = [guard.clone(), format!("!({guard})")];
        for guard in &guards[..rng.usize(usize::from(*source == names[0])..=2)] {
            let resets = clocks.iter().filter_map(|it| {
                ["0", "0", "1"]
                    .get(rng.usize(..8))
                    .map(|to| format!("{it} := {to}"))
            });
            let resets = Vec::from_iter(resets).join(", ");
            parts.push(format!(
                "{source} {} {action}?; {guard}; {resets}",
                rng.choice(&names).unwrap()
            ));
        }
        if rng.u8(..12) == 0 {
            let (clock, sign) = (
                rng.choice(clocks).unwrap(),
                rng.choice(["<", "<="]).unwrap(),
            );
            parts.push(format!(
                "{source} while {clock} {sign} {}",
                rng.i64(1..=LARGEST)
            ));
        }
    }
    read(&xml(
        "clock x, y, z; chan a, b;",
        &Vec::from_iter(parts.iter().map(String::as_str)),
    ))
    .unwrap()
}

fn random_word(rng: &mut Rng, actions: &[&'static str]) -> Vec<(&'static str, i64)> {
    let mut halves = 0;
    Vec::from_iter((0..5).map(|_| {
        halves += rng.i64(0..5);
        (*rng.choice(actions).unwrap(), halves)
    }))
}

#[test]
fn verdicts_agree_with_a_search_and_survive_being_written() {
    let mut seen = Vec::new();
    for seed in 0..300 {
        let rng = &mut Rng::with_seed(seed);
        let automaton = random_automaton(rng, if seed % 10 == 0 { 3 } else { 2 });
        let judges = [automaton.clone(), read(&automaton.uppaal()).unwrap()]
            .map(|it| Judge::new(it).unwrap());
        for _ in 0..3 {
            let word = random_word(rng, &["a", "b", "a", "b", ""]);
            let expected = searched(&automaton, &word);
            for judge in &judges {
                assert_eq!(
                    verdicts(judge, MILLISECOND / 2, &word),
                    expected,
                    "{word:?} on {}",
                    automaton.definition()
                );
            }
            seen.extend(expected);
        }
    }
    for verdict in [
        Verdict::False,
        Verdict::CurrentlyFalse,
        Verdict::CurrentlyTrue,
        Verdict::True,
    ] {
        assert!(
            seen.iter().filter(|it| **it == verdict).count() > 200,
            "{verdict:?}"
        );
    }
}

#[test]
fn a_product_accepts_what_both_parts_accept() {
    let is_accepted = |it: &Verdict| matches!(it, Verdict::True | Verdict::CurrentlyTrue);
    for seed in 0..150 {
        let rng = &mut Rng::with_seed(seed);
        let parts = [0; 2].map(|_| random_automaton(rng, 2));
        let whole = read(&product(parts.to_vec()).unwrap().uppaal()).unwrap();
        let judges = [&whole, &parts[0], &parts[1]].map(|it| Judge::new(it.clone()).unwrap());
        for _ in 0..10 {
            let word = random_word(rng, &ACTIONS);
            let [both, one, other] = judges
                .each_ref()
                .map(|it| verdicts(it, MILLISECOND / 2, &word));
            let expected = one
                .iter()
                .zip(&other)
                .map(|it| is_accepted(it.0) && is_accepted(it.1));
            assert!(
                both.iter().map(is_accepted).eq(expected),
                "seed {seed}: {word:?}"
            );
        }
    }
}
