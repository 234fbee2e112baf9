//! Finds the states from which one or more actions can lead to a goal.
//!
//! The search goes backwards, so it is exact and ends without widening any zone.

use std::collections::VecDeque;

use crate::automaton::Automaton;
use crate::complete::{Budget, Way};
use crate::error::Mistake;
use crate::zone::Zone;

/// For each location, the clock values from which a word that is not empty ends in an accepting
/// location, or else in one that is not. Whatever can wait for such a value is among them.
pub(crate) fn leading_to(
    accepting: bool,
    automaton: &Automaton,
    ways: &[Vec<Way>],
    budget: &mut Budget,
) -> Result<Vec<Vec<Zone>>, Mistake> {
    // The last stands for a broken invariant.
    let broken = automaton.locations.len();
    let is_goal = |place: usize| {
        let location = automaton.locations.get(place);
        location.is_some_and(|it| it.is_accepting) == accepting
    };
    let mut incoming = vec![Vec::new(); broken + 1];
    for (source, ways) in ways.iter().enumerate() {
        for way in ways {
            incoming[way.target.unwrap_or(broken)].push((
                source,
                way.zone.constraints(),
                &way.resets,
            ));
        }
    }
    let everything = Zone::all(automaton.clocks.len());
    let goals = (0..=broken).filter(|it| is_goal(*it));
    let mut waiting = VecDeque::from_iter(goals.map(|it| (it, everything.clone())));
    let mut found: Vec<Vec<Zone>> = vec![Vec::new(); broken];
    while let Some((target, zone)) = waiting.pop_front() {
        // A larger one has taken its place.
        if !is_goal(target) && !found[target].contains(&zone) {
            continue;
        }
        for (source, guard, resets) in &incoming[target] {
            let known = &mut found[*source];
            budget
                .spend(zone.cells() * (2 * known.len() + 4 * (guard.len() + resets.len()) + 16))?;
            let before = zone
                .clone()
                .before_resets(resets)
                .and_then(|it| it.within(guard));
            let Some(before) = before.map(Zone::before_waiting) else {
                continue;
            };
            if known.iter().any(|it| it.includes(&before)) {
                continue;
            }
            budget.store(before.cells())?;
            known.retain(|it| !before.includes(it));
            known.push(before.clone());
            if !is_goal(*source) {
                waiting.push_back((*source, before));
            }
        }
    }
    Ok(found)
}

/// For each location, whether each clock can be read before it is set again. Clock 0 comes first.
pub(crate) fn clocks_in_use(automaton: &Automaton) -> Vec<Vec<bool>> {
    let mut in_use = vec![vec![false; automaton.clocks.len() + 1]; automaton.locations.len()];
    let mut incoming = vec![Vec::new(); automaton.locations.len()];
    (automaton.edges.iter()).for_each(|it| incoming[it.target].push(it));
    let invariants = automaton
        .locations
        .iter()
        .map(|it| &it.invariant)
        .enumerate();
    let guards = automaton.edges.iter().map(|it| (it.source, &it.guard));
    let reads = invariants.chain(guards).flat_map(|(place, constraints)| {
        (constraints.iter()).flat_map(move |it| [(place, it.clock), (place, it.other)])
    });
    let mut waiting = Vec::from_iter(reads.filter(|it| it.1 > 0));
    while let Some((place, clock)) = waiting.pop() {
        if !std::mem::replace(&mut in_use[place][clock], true) {
            let edges = incoming[place].iter();
            let keeping = edges.filter(|edge| edge.resets.iter().all(|it| it.0 != clock));
            waiting.extend(keeping.map(|edge| (edge.source, clock)));
        }
    }
    in_use
}
