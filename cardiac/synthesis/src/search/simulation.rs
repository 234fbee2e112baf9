//! The inner method that simulates the grid, lazily and on all cores.

use ahash::AHashMap;
use num_integer::Integer;
use rayon::prelude::*;

use super::{Effort, Inner, Stop, Watch};
use crate::grid::{Grid, Point, Region};
use crate::judge::{Class, Judge, Judgement, Shortest};

const FIRST_BATCH: usize = 4;
const LARGEST_BATCH: usize = 2048;
/// Of 32 settings each. Beyond this, results are computed again.
const REMEMBERED_BLOCKS: usize = 4 << 20;

pub(crate) struct Simulation<'a> {
    judge: &'a Judge,
    grid: &'a Grid,
    whole: Region,
    /// Two bits for each setting: 0 for unknown, or its class.
    known: AHashMap<u64, u64>,
    runs: u64,
    shortest: Shortest,
}

fn code(class: Class) -> u64 {
    match class {
        Class::Safe => 1,
        Class::Unsafe => 2,
        Class::Excluded | Class::Open => 3,
    }
}

/// Each point once, in an order that spreads over the whole region at once.
fn scattered(region: &Region) -> impl Iterator<Item = Point> {
    let size = region.size();
    let golden = (size as f64 * 0.618_033_988_75) as u64;
    let stride = (golden..).find(|it| it.gcd(&size) == 1).unwrap_or(1);
    let mut number = region.number(&region.middle());
    (0..size).map(move |_| {
        let point = region.point(number);
        number = (number + stride) % size;
        point
    })
}

impl<'a> Simulation<'a> {
    pub(crate) fn new(judge: &'a Judge, grid: &'a Grid) -> Self {
        Self {
            judge,
            grid,
            whole: grid.whole(),
            known: AHashMap::new(),
            runs: 0,
            shortest: Shortest::default(),
        }
    }

    fn place(&self, point: &Point) -> (u64, u64) {
        let number = self.whole.number(point);
        (number / 32, 2 * (number % 32))
    }

    fn code_of(&self, point: &Point) -> u64 {
        let (block, shift) = self.place(point);
        self.known.get(&block).map_or(0, |it| (it >> shift) & 3)
    }

    fn remember(&mut self, point: &Point, judgement: &Judgement) {
        let class = judgement.class;
        self.shortest.note(self.judge, judgement, point);
        self.runs += u64::from(class != Class::Excluded);
        if self.known.len() < REMEMBERED_BLOCKS {
            let (block, shift) = self.place(point);
            *self.known.entry(block).or_default() |= code(class) << shift;
        }
    }
}

impl Inner for Simulation<'_> {
    fn find(
        &mut self,
        region: &Region,
        wanted: Class,
        watch: &dyn Watch,
    ) -> Result<Option<Region>, Stop> {
        let (mut points, mut size) = (scattered(region).peekable(), FIRST_BATCH);
        while points.peek().is_some() {
            watch.go_on()?;
            let mut batch = Vec::new();
            for point in points.by_ref().take(size) {
                match self.code_of(&point) {
                    0 => batch.push(point),
                    known if known == code(wanted) => return Ok(Some(Region::only(&point))),
                    _ => {}
                }
            }
            // A long path can make a batch outlast the time limit.
            let judge = |it: &Point| watch.go_on().map(|()| self.judge.of(&self.grid.values(it)));
            let found: Vec<Judgement> = batch.par_iter().map(judge).collect::<Result<_, _>>()?;
            batch
                .iter()
                .zip(&found)
                .for_each(|(point, it)| self.remember(point, it));
            watch.note(self.effort());
            if let Some(index) = found.iter().position(|it| it.class == wanted) {
                return Ok(Some(Region::only(&batch[index])));
            }
            size = LARGEST_BATCH.min(2 * size);
        }
        Ok(None)
    }

    fn shortest(&self) -> Shortest {
        self.shortest.clone()
    }

    fn effort(&self) -> Effort {
        Effort {
            runs: self.runs,
            ..Effort::default()
        }
    }
}
