//! One automaton that accepts what all of several accept.

use std::collections::HashMap;

use crate::automaton::{Automaton, Edge, Location};
use crate::complete::{Budget, Way};
use crate::error::{Mistake, too_large};
use crate::reach::leading_to;
use crate::zone::{Constraint, Zone};

const MOST_LOCATIONS: usize = 20_000;
/// Where all runs end of which one part has failed for good.
const BAD: usize = 1;

/// What one part does, in the product's clocks. No target is a failure for good.
#[derive(Clone, Default)]
struct Move {
    guard: Vec<Constraint>,
    target: Option<usize>,
    resets: Vec<(usize, i64)>,
}

/// By location, and then by the product's action.
type Moves = Vec<Vec<Vec<Move>>>;

/// The parts share actions by name, and each keeps its own clocks and deadlines.
pub fn product(mut parts: Vec<Automaton>) -> Result<Automaton, Mistake> {
    if parts.len() == 1 {
        return Ok(parts.remove(0));
    }
    let (mut whole, budget) = (frame(&parts), &mut Budget::default());
    let (mut moves, mut offsets) = (Vec::new(), vec![0]);
    for (place, part) in parts.iter().enumerate() {
        moves.push(moves_of(part, offsets[place], &whole.actions, budget)?);
        offsets.push(offsets[place] + part.clocks.len());
    }
    let first = Vec::from_iter(parts.iter().map(|it| it.initial));
    whole.locations = vec![
        joint(&parts, &offsets, &first),
        Location::new("bad".into(), false),
    ];
    let mut known = HashMap::from([(first.clone(), 0)]);
    let mut waiting = vec![(0, first)];
    budget.store((whole.clocks.len() + 1).saturating_pow(2))?;
    let everything = Zone::all(whole.clocks.len());
    while let Some((source, places)) = waiting.pop() {
        for action in 0..whole.actions.len() {
            let choices = moves
                .iter()
                .zip(&places)
                .map(|(all, place)| &all[*place][action][..]);
            for (zone, targets, resets) in combinations(&everything, choices, budget)? {
                let target = targets.map_or(BAD, |targets| {
                    *known.entry(targets).or_insert_with_key(|targets| {
                        waiting.push((whole.locations.len(), targets.clone()));
                        whole.locations.push(joint(&parts, &offsets, targets));
                        whole.locations.len() - 1
                    })
                });
                if target != source || !resets.is_empty() {
                    budget.store(zone.cells())?;
                    whole.edges.push(Edge {
                        source,
                        target,
                        action,
                        guard: zone.constraints(),
                        resets,
                        span: 0..0,
                    });
                }
            }
        }
        if whole.locations.len() > MOST_LOCATIONS {
            return Err(too_large("locations"));
        }
    }
    Ok(whole)
}

/// With no location yet.
fn frame(parts: &[Automaton]) -> Automaton {
    let (mut actions, mut clocks) = (Vec::new(), Vec::new());
    for action in parts.iter().flat_map(|it| &it.actions) {
        if !actions.contains(action) {
            actions.push(action.clone());
        }
    }
    for (place, part) in parts.iter().enumerate() {
        clocks.extend(
            part.clocks
                .iter()
                .map(|name| format!("{name}_{}", place + 1)),
        );
    }
    Automaton {
        name: Vec::from_iter(parts.iter().map(|it| it.name.as_str())).join("_"),
        clocks,
        actions,
        locations: Vec::new(),
        initial: 0,
        edges: Vec::new(),
        dead_edges: Vec::new(),
        unit: parts.iter().map(|it| it.unit).min().unwrap_or(1),
    }
}

fn joint(parts: &[Automaton], offsets: &[usize], places: &[usize]) -> Location {
    let own = Vec::from_iter(
        parts
            .iter()
            .zip(places)
            .map(|(part, place)| &part.locations[*place]),
    );
    let name = Vec::from_iter(own.iter().map(|it| it.name.as_str())).join("_");
    let invariants = own
        .iter()
        .zip(offsets)
        .flat_map(|(it, offset)| shifted(&it.invariant, *offset));
    Location {
        invariant: invariants.collect(),
        ..Location::new(name, own.iter().all(|it| it.is_accepting))
    }
}

fn shifted(constraints: &[Constraint], offset: usize) -> Vec<Constraint> {
    let moved = |clock: usize| if clock == 0 { 0 } else { clock + offset };
    let each = constraints.iter();
    each.map(|it| Constraint::new(moved(it.clock), moved(it.other), it.bound))
        .collect()
}

fn moves_of(
    part: &Automaton,
    offset: usize,
    actions: &[String],
    budget: &mut Budget,
) -> Result<Moves, Mistake> {
    let ways = part.ways(budget)?;
    let hopeful = leading_to(true, part, &ways, budget)?;
    let has_hope =
        |place: &usize| part.locations[*place].is_accepting || !hopeful[*place].is_empty();
    let of_zone = |zone: &Zone, target: Option<usize>| Move {
        guard: shifted(&zone.constraints(), offset),
        target: target.filter(has_hope),
        resets: Vec::new(),
    };
    let of_way = |way: &Way| Move {
        resets: way.resets.iter().map(|it| (it.0 + offset, it.1)).collect(),
        ..of_zone(&way.zone, way.target)
    };
    let mut all = Moves::new();
    for (place, ways) in ways.iter().enumerate() {
        // Another part's action must not excuse a deadline that this one has missed.
        let mut late = vec![Zone::all(part.clocks.len())];
        let mut foreign = Vec::from_iter(hopeful[place].iter().map(|it| of_zone(it, Some(place))));
        for zone in &hopeful[place] {
            late = budget.without(late, zone)?;
        }
        let is_spared = foreign.is_empty();
        foreign.extend(
            late.iter()
                .map(|it| of_zone(it, is_spared.then_some(place))),
        );
        let moves = |name: &String| match part.actions.iter().position(|it| it == name) {
            Some(own) => ways
                .iter()
                .filter(|it| it.action == own)
                .map(of_way)
                .collect(),
            None => foreign.clone(),
        };
        all.push(actions.iter().map(moves).collect());
    }
    Ok(all)
}

/// Where it is enabled, the parts' targets unless one has failed, and their resets.
type Combination = (Zone, Option<Vec<usize>>, Vec<(usize, i64)>);

fn combinations<'a>(
    everything: &Zone,
    choices: impl Iterator<Item = &'a [Move]>,
    budget: &mut Budget,
) -> Result<Vec<Combination>, Mistake> {
    let mut all: Vec<Combination> = vec![(everything.clone(), Some(Vec::new()), Vec::new())];
    for moves in choices {
        let mut longer = Vec::new();
        for (zone, targets, resets) in all {
            let Some(targets) = targets else {
                longer.push((zone, None, Vec::new()));
                continue;
            };
            for it in moves {
                budget.spend(zone.cells() * (4 * it.guard.len() + 64))?;
                let targets = it.target.map(|last| [&targets[..], &[last]].concat());
                let resets = targets
                    .as_ref()
                    .map_or(Vec::new(), |_| [&resets[..], &it.resets].concat());
                longer.extend(
                    zone.clone()
                        .within(&it.guard)
                        .map(|zone| (zone, targets, resets)),
                );
            }
            if longer.len() > MOST_LOCATIONS {
                return Err(too_large("edges"));
            }
        }
        all = longer;
    }
    Ok(all)
}
