//! The inner problem: the largest radius of a safe ball (Algorithms 1 and 3).

use num_integer::Integer;

use super::centres::Centres;
use super::{Inner, Stage, Stop, Watch};
use crate::grid::{Point, Region};
use crate::judge::Class;
use crate::model::Model;
use crate::number::Fixed;

/// A new ball is compared with so many of the latest.
const SAFE_BOXES: usize = 256;

/// It has been proved safe.
#[derive(Clone, Debug)]
pub(crate) struct Ball {
    pub centre: Point,
    pub radius: Fixed,
    /// `None` until it is known, and where it has no value.
    pub cost: Option<Fixed>,
}

pub(super) struct Search<'a> {
    pub model: &'a Model,
    pub watch: &'a dyn Watch,
    pub inner: Box<dyn Inner + 'a>,
    /// Each of their points is allowed and unsafe.
    pub unsafe_boxes: Vec<Region>,
    pub best: Option<Ball>,
    safe_boxes: Vec<Region>,
}

impl<'a> Search<'a> {
    pub(super) fn new(model: &'a Model, inner: Box<dyn Inner + 'a>, watch: &'a dyn Watch) -> Self {
        Self {
            model,
            watch,
            inner,
            unsafe_boxes: Vec::new(),
            best: None,
            safe_boxes: Vec::new(),
        }
    }

    pub(super) fn is_struck(&self, ball: &Region) -> bool {
        self.unsafe_boxes
            .iter()
            .any(|it| it.overlap(ball).is_some())
    }

    /// Looks for a counterexample in this ball alone, and keeps it.
    pub(super) fn prove(&mut self, ball: &Region) -> Result<bool, Stop> {
        let latest = self.safe_boxes.iter().rev().take(SAFE_BOXES);
        let proved = latest
            .filter_map(|it| it.overlap(ball))
            .max_by_key(Region::size);
        for rest in proved.map_or_else(|| vec![ball.clone()], |it| ball.clone().without(&it)) {
            if let Some(found) = self.inner.find(&rest, Class::Unsafe, self.watch)? {
                self.unsafe_boxes.push(found);
                return Ok(false);
            }
        }
        self.safe_boxes.push(ball.clone());
        Ok(true)
    }

    /// Leaves the largest ball in `best`, or nothing if no setting is safe.
    ///
    /// A first ball is doubled where it is, so that a time limit leaves a result. Then the radius is
    /// bisected, since a counterexample rules out the more centres the larger the radius is.
    pub(super) fn maximise(&mut self) -> Result<(), Stop> {
        let grid = &self.model.grid;
        self.watch.enter(Stage::AnySafeSetting);
        let Some(safe) = self.inner.find(&grid.whole(), Class::Safe, self.watch)? else {
            return Ok(());
        };
        self.best = Some(Ball {
            centre: safe.middle(),
            radius: Fixed(0),
            cost: None,
        });
        let unit = grid.axes.iter().fold(0, |unit, it| it.step.0.gcd(&unit));
        let widest = grid
            .axes
            .iter()
            .map(|it| it.last() / 2 * it.step.0 / unit)
            .min();
        let (mut proved, mut possible) = (0, widest.unwrap_or(0));
        let mut is_doubling = true;
        while proved < possible {
            let tried = match is_doubling {
                true => (2 * proved).clamp(1, possible),
                false => proved.midpoint(possible + 1),
            };
            let radius = Fixed(tried * unit);
            self.watch.enter(Stage::Radius {
                tried: radius,
                proved: Fixed(proved * unit),
            });
            let near = self
                .best
                .clone()
                .filter(|_| is_doubling)
                .map(|it| it.centre);
            match self.centre_for(radius, near)? {
                Some(centre) => {
                    (proved, self.best) = (
                        tried,
                        Some(Ball {
                            centre,
                            radius,
                            cost: None,
                        }),
                    )
                }
                None if is_doubling => is_doubling = false,
                None => possible = tried - 1,
            }
        }
        Ok(())
    }

    /// With `near`, it looks only among the balls that hold this setting.
    fn centre_for(&mut self, radius: Fixed, near: Option<Point>) -> Result<Option<Point>, Stop> {
        let reach = self.model.grid.reach(radius);
        let among = near.map_or(self.model.grid.whole(), |it| {
            Region::only(&it).grown(&reach)
        });
        let mut centres = Centres::new(self.model, reach.clone(), &among);
        while let Some(region) = centres.take(&self.unsafe_boxes, self.watch)? {
            let (centre, checked) = (region.middle(), self.unsafe_boxes.len());
            if self.prove(&Region::only(&centre).grown(&reach))? {
                return Ok(Some(centre));
            }
            centres.put_back([region], checked);
        }
        Ok(None)
    }
}
