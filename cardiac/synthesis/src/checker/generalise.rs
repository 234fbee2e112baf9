//! Widens a counterexample to a box of them (Algorithm 2).
//!
//! The paper's cores are over equalities. Ours are over a lower and an upper bound on each
//! parameter, which its Figure 5 needs.

use std::fmt::Write;

use super::symbols::Branch;
use super::{Checker, script, skip};
use crate::grid::{Point, Region};
use crate::judge::Class;
use crate::search::{Stop, Watch};

/// The literal of a side: twice its axis, and one more for the upper side.
pub(super) fn bound(side: usize) -> String {
    format!("bound_{side}")
}

fn end(region: &Region, side: usize) -> i64 {
    let (first, last) = region.0[side / 2];
    if side.is_multiple_of(2) { first } else { last }
}

fn moved(region: &Region, side: usize, position: i64) -> Region {
    let mut region = region.clone();
    let (first, last) = &mut region.0[side / 2];
    *(if side.is_multiple_of(2) { first } else { last }) = position;
    region
}

impl Checker<'_> {
    pub(super) fn generalise(
        &mut self,
        point: &Point,
        branch: &Branch,
        watch: &dyn Watch,
    ) -> Result<Region, Stop> {
        let (whole, only) = (self.grid.whole(), Region::only(point));
        let mut region = self.widened_by_core(&only, branch, watch)?.unwrap_or(only);
        // The sides that the core needed are pushed out by bisection.
        for side in 0..2 * point.len() {
            let outward = if side % 2 == 0 { -1 } else { 1 };
            let mut refused = end(&whole, side) + outward;
            let mut tried = end(&region, side) + outward;
            while (refused - end(&region, side)) * outward > 1 {
                match self.widened_by_core(&moved(&region, side, tried), branch, watch)? {
                    Some(wider) => region = wider,
                    None => refused = tried,
                }
                tried = end(&region, side).midpoint(refused);
            }
        }
        Ok(region)
    }

    /// If all of `region` is on unsafe branches: the region without the sides that do not matter.
    fn widened_by_core(
        &mut self,
        region: &Region,
        branch: &Branch,
        watch: &dyn Watch,
    ) -> Result<Option<Region>, Stop> {
        let sides = 0..2 * region.0.len();
        let mut text = String::from("(push)");
        for side in sides.clone() {
            let comparison = if side % 2 == 0 { ">=" } else { "<=" };
            let (literal, axis) = (bound(side), script::unknown(side / 2));
            let _ = write!(
                text,
                "(assert (=> {literal} ({comparison} {axis} {})))",
                end(region, side)
            );
        }
        for (unknown, bounds) in branch
            .opaques
            .iter()
            .zip(self.unknowns.bounds_within(region, &branch.opaques))
        {
            let inside = script::inside(
                region,
                self.unknowns.opaques[unknown - self.unknowns.axes].axes,
            );
            let _ = write!(
                text,
                "(assert (=> {inside} {}))",
                script::between(*unknown, bounds)
            );
        }
        self.dialogue.tell(&text)?;
        let assumptions = Vec::from_iter(sides.clone().map(bound).chain([skip(Class::Unsafe, 0)]));
        let core = match self.check(&assumptions, watch)? {
            true => None,
            false => Some(self.dialogue.core()?),
        };
        self.dialogue.tell("(pop)")?;
        let whole = self.grid.whole();
        Ok(core.map(|core| {
            let needless = sides.filter(|it| !core.contains(&bound(*it)));
            needless.fold(region.clone(), |region, side| {
                moved(&region, side, end(&whole, side))
            })
        }))
    }
}
