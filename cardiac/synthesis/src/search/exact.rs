//! The outer problem by enumeration: cost each candidate, and prove the cheapest.

use rayon::prelude::*;

use super::centres::Centres;
use super::radius::{Ball, Search};
use super::{Stage, Stop};
use crate::cost::Cost;
use crate::expression::Plain;
use crate::grid::{Point, Region};
use crate::judge::allows;
use crate::number::Fixed;

/// So many candidates are costed before counterexamples thin out the rest.
const BATCH: u64 = 256;

/// The least is the best: one with a cost, the cheaper, the nearer to the usual setting.
pub(super) type Rank = (bool, Option<Fixed>, i128, Point);

impl Search<'_> {
    pub(super) fn rank(&self, centre: &Point, cost: Option<Fixed>) -> Rank {
        let offsets = self.model.grid.axes.iter().zip(centre);
        let distance = offsets.map(|(axis, at)| i128::from((at - axis.usual) * axis.step.0).pow(2));
        (cost.is_none(), cost, distance.sum(), centre.clone())
    }

    /// On all cores. With no cost, all settings cost nothing.
    pub(super) fn costs(
        &self,
        cost: Option<&Cost>,
        centres: &[Point],
    ) -> Result<Vec<Option<Fixed>>, Stop> {
        let (grid, watch) = (&self.model.grid, self.watch);
        let of =
            |centre: &Point| cost.map_or(Some(Fixed(0)), |it| it.of(&grid.values(centre)).ok());
        centres
            .par_iter()
            .map(|it| watch.go_on().map(|()| of(it)))
            .collect()
    }

    pub(super) fn enumerate(&mut self, cost: Option<&Cost>, mut best: Ball) -> Result<(), Stop> {
        let model = self.model;
        let reach = model.grid.reach(best.radius);
        let (mut centres, mut costed) =
            (Centres::new(model, reach.clone(), &model.grid.whole()), 0);
        while let Some(region) = centres.take(&self.unsafe_boxes, self.watch)? {
            if region.size() > BATCH {
                centres.put_back(
                    region.halves().into_iter().flatten(),
                    self.unsafe_boxes.len(),
                );
                continue;
            }
            self.watch.enter(Stage::Cost {
                costed,
                least: best.cost,
            });
            let is_allowed =
                |it: &Point| allows(&model.constraints, &model.grid.values(it), &mut Plain);
            let points = Vec::from_iter(region.points().filter(is_allowed));
            let costs = self.costs(cost, &points)?;
            costed += points.len() as u64;
            let mut ranks = Vec::from_iter(
                points
                    .iter()
                    .zip(costs)
                    .map(|(it, cost)| self.rank(it, cost)),
            );
            ranks.sort_unstable();
            let to_beat = self.rank(&best.centre, best.cost);
            for (_, cost, _, centre) in ranks.into_iter().take_while(|it| *it < to_beat) {
                let ball = Region::only(&centre).grown(&reach);
                if !self.is_struck(&ball) && self.prove(&ball)? {
                    best = Ball {
                        centre,
                        cost,
                        ..best
                    };
                    self.best = Some(best.clone());
                    break;
                }
            }
        }
        Ok(())
    }
}
