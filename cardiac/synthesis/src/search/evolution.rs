//! The outer problem by the paper's self-adaptive (50/2 + 100) evolution strategy.

use ahash::AHashMap;
use fastrand::Rng;

use super::exact::Rank;
use super::radius::{Ball, Search};
use super::{Stage, Stop};
use crate::cost::Cost;
use crate::expression::Plain;
use crate::grid::{Point, Region};
use crate::judge::allows;
use crate::number::Fixed;

const PARENTS: usize = 50;
const OFFSPRING: usize = 100;
const GENERATIONS: usize = 50;
/// Of a step's mean length, in positions. Below it an individual would stop changing.
const LEAST_STRENGTH: f64 = 0.3;

#[derive(Clone)]
struct Individual {
    centre: Point,
    strengths: Vec<f64>,
}

/// The feasible-first order, by the two conditions of the paper's Proposition 1.
#[derive(Clone, Eq, Ord, PartialEq, PartialOrd)]
enum Standing {
    Proved(Rank),
    /// It was clear of the known counterexamples, and had a new one.
    Refuted,
    Struck,
}

pub(crate) fn normal(rng: &mut Rng) -> f64 {
    (-2.0 * (1.0 - rng.f64()).ln()).sqrt() * (std::f64::consts::TAU * rng.f64()).cos()
}

/// The difference of two geometric draws, whose mean length is `strength`. See Rudolph, "An
/// evolutionary algorithm for integer programming".
fn integer_step(strength: f64, rng: &mut Rng) -> i64 {
    let failure = strength / (strength.hypot(1.0) + 1.0);
    let mut draw = || ((1.0 - rng.f64()).ln() / failure.ln()).floor() as i64;
    draw() - draw()
}

fn child(parents: &[Individual], inside: &Region, rng: &mut Rng) -> Individual {
    let pair = [(); 2].map(|()| &parents[rng.usize(..parents.len())]);
    let axes = inside.0.len() as f64;
    let shared = normal(rng) / (2.0 * axes).sqrt();
    let gene = |(axis, &(first, last)): (usize, &(i64, i64))| {
        let parent = pair[usize::from(rng.bool())];
        let factor = (shared + normal(rng) / (2.0 * axes.sqrt()).sqrt()).exp();
        let strength =
            (parent.strengths[axis] * factor).clamp(LEAST_STRENGTH, (1 + last - first) as f64);
        let position = parent.centre[axis].saturating_add(integer_step(strength, rng));
        (position.clamp(first, last), strength)
    };
    let (centre, strengths) = inside.0.iter().enumerate().map(gene).unzip();
    Individual { centre, strengths }
}

impl Search<'_> {
    pub(super) fn evolve(
        &mut self,
        cost: Option<&Cost>,
        first: Ball,
        seed: u64,
    ) -> Result<(), Stop> {
        let reach = self.model.grid.reach(first.radius);
        let Some(inside) = self.model.grid.whole().shrunk(&reach) else {
            return Ok(());
        };
        let mut rng = Rng::with_seed(seed);
        let strengths = Vec::from_iter(inside.0.iter().map(|it| 1.0 + (it.1 - it.0) as f64 / 20.0));
        // The inner problem's centre makes sure that one parent is feasible.
        let random = (1..PARENTS).map(|_| inside.0.iter().map(|it| rng.i64(it.0..=it.1)).collect());
        let centres = [first.centre.clone()].into_iter().chain(random);
        let mut population = Vec::from_iter(centres.map(|centre| Individual {
            centre,
            strengths: strengths.clone(),
        }));
        let mut standings = AHashMap::new();
        for _ in 0..GENERATIONS {
            let least = self.best.as_ref().and_then(|it| it.cost);
            self.watch.enter(Stage::Cost {
                costed: standings.len() as u64,
                least,
            });
            let children =
                Vec::from_iter((0..OFFSPRING).map(|_| child(&population, &inside, &mut rng)));
            population.extend(children);
            self.assess(cost, first.radius, &population, &mut standings)?;
            population.sort_by_cached_key(|it| standings.get(&it.centre).cloned());
            population.dedup_by(|a, b| a.centre == b.centre);
            population.truncate(PARENTS);
            if let Some(Standing::Proved((_, cost, _, centre))) =
                standings.get(&population[0].centre)
            {
                self.best = Some(Ball {
                    centre: centre.clone(),
                    cost: *cost,
                    ..first
                });
            }
        }
        Ok(())
    }

    fn assess(
        &mut self,
        cost: Option<&Cost>,
        radius: Fixed,
        population: &[Individual],
        standings: &mut AHashMap<Point, Standing>,
    ) -> Result<(), Stop> {
        let (model, mut feasible) = (self.model, Vec::new());
        for Individual { centre, .. } in population {
            if standings.contains_key(centre) || feasible.contains(centre) {
                continue;
            }
            let ball = Region::only(centre).grown(&model.grid.reach(radius));
            if self.is_struck(&ball)
                || !allows(&model.constraints, &model.grid.values(centre), &mut Plain)
            {
                standings.insert(centre.clone(), Standing::Struck);
            } else if self.prove(&ball)? {
                feasible.push(centre.clone());
            } else {
                standings.insert(centre.clone(), Standing::Refuted);
            }
        }
        for (centre, cost) in feasible.iter().zip(self.costs(cost, &feasible)?) {
            standings.insert(centre.clone(), Standing::Proved(self.rank(centre, cost)));
        }
        Ok(())
    }
}
