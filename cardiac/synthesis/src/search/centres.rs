//! The centres that the counterexamples so far leave for one radius: Algorithm 3's candidates.

use super::{Stop, Watch};
use crate::expression::Plain;
use crate::grid::{Point, Region};
use crate::judge::allows;
use crate::model::Model;

/// Boxes are cut only when they are reached, so that few are ever made.
pub(super) struct Centres<'a> {
    model: &'a Model,
    reach: Point,
    /// Each with the number of unsafe boxes that it is known to be clear of.
    stack: Vec<(Region, usize)>,
}

impl<'a> Centres<'a> {
    pub(super) fn new(model: &'a Model, reach: Point, among: &Region) -> Self {
        let inside = model
            .grid
            .whole()
            .shrunk(&reach)
            .and_then(|it| it.overlap(among));
        Self {
            model,
            reach,
            stack: Vec::from_iter(inside.map(|it| (it, 0))),
        }
    }

    /// Takes out a box of candidates, whose middle meets the constraints.
    pub(super) fn take(
        &mut self,
        unsafe_boxes: &[Region],
        watch: &dyn Watch,
    ) -> Result<Option<Region>, Stop> {
        let Model {
            grid, constraints, ..
        } = self.model;
        while let Some((region, checked)) = self.stack.pop() {
            watch.go_on()?;
            if constraints.throughout(&grid.bounds(&region)) == Some(false) {
                continue;
            }
            let mut fresh = unsafe_boxes.iter().enumerate().skip(checked);
            match fresh
                .find_map(|(index, it)| Some((index, it.grown(&self.reach).overlap(&region)?)))
            {
                Some((index, struck)) => {
                    let mut pieces = region.without(&struck);
                    pieces.sort_by_key(Region::size);
                    self.stack
                        .extend(pieces.into_iter().map(|it| (it, index + 1)));
                }
                None if allows(constraints, &grid.values(&region.middle()), &mut Plain) => {
                    return Ok(Some(region));
                }
                None => self.put_back(region.halves().into_iter().flatten(), unsafe_boxes.len()),
            }
        }
        Ok(None)
    }

    pub(super) fn put_back(&mut self, regions: impl IntoIterator<Item = Region>, checked: usize) {
        self.stack
            .extend(regions.into_iter().map(|it| (it, checked)));
    }
}
