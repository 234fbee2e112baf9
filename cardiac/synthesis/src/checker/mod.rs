//! The inner method on Z3: incremental bounded model checking (Algorithms 1 and 2).
//!
//! The path is unrolled one branch of control at a time. Z3 is asked for a setting in the ball
//! that no harmless branch covers. It is replayed: either it is a counterexample, or it gives a new
//! branch, or it is spurious and the intervals of the curves are refined. `unsat` is the proof.

mod generalise;
mod script;
mod symbols;

use std::fmt::Write;

use ahash::AHashSet;
use interlock_solver::{Dialogue, Solver, SolverError};

use crate::grid::{Grid, Point, Region};
use crate::judge::{Class, Judge, Shortest};
use crate::search::{Effort, Inner, Stop, Watch};
use symbols::{Branch, Sum, Tracer, Unknowns};

/// The path is checked to these fractions of its length in turn, so that short counterexamples,
/// which generalise best, come first.
const DEPTH_DIVISORS: [usize; 3] = [16, 4, 1];

pub(crate) struct Checker<'a> {
    judge: &'a Judge,
    grid: &'a Grid,
    dialogue: Dialogue,
    unknowns: Unknowns,
    /// How many of the unknowns Z3 has been told of.
    declared: usize,
    branches: AHashSet<(String, Vec<Sum>)>,
    /// The unknowns whose bounds Z3 has, each with the cell on which they hold.
    lemmas: AHashSet<(usize, String)>,
    effort: Effort,
    shortest: Shortest,
}

/// While this literal is assumed, the known branches of the class are left out of the search.
fn skip(class: Class, depth: usize) -> String {
    match class {
        Class::Open => format!("skip_open_{depth}"),
        other => format!("skip_{other:?}"),
    }
}

impl<'a> Checker<'a> {
    pub(crate) fn new(
        judge: &'a Judge,
        grid: &'a Grid,
        solver: &Solver,
    ) -> Result<Self, SolverError> {
        let mut checker = Self {
            judge,
            grid,
            dialogue: solver.dialogue()?,
            unknowns: Unknowns::new(grid),
            declared: 0,
            branches: AHashSet::new(),
            lemmas: AHashSet::new(),
            effort: Effort::default(),
            shortest: Shortest::default(),
        };
        let open = checker.depths().into_iter().map(|it| skip(Class::Open, it));
        let decided = [Class::Safe, Class::Unsafe, Class::Excluded].map(|it| skip(it, 0));
        let bounds = (0..2 * grid.axes.len()).map(generalise::bound);
        let literals = open
            .chain(decided)
            .chain(bounds)
            .map(|it| format!("(declare-const {it} Bool)"));
        checker.dialogue.tell(&String::from_iter(literals))?;
        checker.declare_unknowns()?;
        Ok(checker)
    }

    fn depths(&self) -> Vec<usize> {
        let mut depths = DEPTH_DIVISORS
            .map(|it| self.judge.path_length.div_ceil(it))
            .to_vec();
        depths.dedup();
        depths
    }

    fn declare_unknowns(&mut self) -> Result<(), SolverError> {
        let Unknowns { axes, bounds, .. } = &self.unknowns;
        let fresh =
            (self.declared..bounds.len()).map(|it| script::declaration(it, it < *axes, bounds[it]));
        self.dialogue.tell(&String::from_iter(fresh))?;
        self.declared = bounds.len();
        Ok(())
    }

    fn check(&mut self, assumptions: &[String], watch: &dyn Watch) -> Result<bool, Stop> {
        watch.go_on()?;
        self.effort.queries += 1;
        watch.note(self.effort);
        match self.dialogue.is_satisfiable(assumptions, watch.time_left()) {
            Err(SolverError::Unknown { .. }) if watch.time_left().is_some() => Err(Stop::TimeUp),
            answer => Ok(answer?),
        }
    }

    /// A setting in `region` that is on none of the skipped branches, as far as Z3 can tell.
    fn uncovered(
        &mut self,
        region: &Region,
        skipped: &[String],
        watch: &dyn Watch,
    ) -> Result<Option<Point>, Stop> {
        self.dialogue.tell(&format!(
            "(push)(assert {})",
            script::inside(region, u32::MAX)
        ))?;
        let axes = Vec::from_iter((0..self.unknowns.axes).map(script::unknown));
        let found = match self.check(skipped, watch)? {
            true => Some(self.dialogue.integers(&axes)?.into()),
            false => None,
        };
        self.dialogue.tell("(pop)")?;
        Ok(found)
    }

    /// Also tells whether its branch is new.
    fn replay(
        &mut self,
        point: &Point,
        depth: usize,
    ) -> Result<(Class, Branch, bool), SolverError> {
        let mut tracer = Tracer::new(&mut self.unknowns);
        let judgement =
            self.judge
                .within(depth, &Tracer::parameters(self.grid, point), &mut tracer);
        self.shortest.note(self.judge, &judgement, point);
        let class = judgement.class;
        let (branch, literal) = (tracer.branch(point), skip(class, depth));
        self.effort.runs += 1;
        self.declare_unknowns()?;
        let clause = format!(
            "(assert (not (and {literal} {})))",
            script::all(&branch.conditions)
        );
        let is_new = self.branches.insert((literal, branch.conditions.clone()));
        if is_new {
            self.dialogue.tell(&clause)?;
        }
        Ok((class, branch, is_new))
    }

    /// Bounds the branch's curves on the largest cell around `point` that tells Z3 more. Cells
    /// halve, and on a cell of one setting the bounds are exact.
    fn refine(&mut self, point: &Point, branch: &Branch) -> Result<(), SolverError> {
        let longest = self.grid.axes.iter().map(|it| it.last()).max().unwrap_or(0);
        for level in (0..=longest.checked_ilog2().unwrap_or(0)).rev() {
            let ends = |it: &i64| (it >> level << level, it | ((1 << level) - 1));
            let cell = Region(point.iter().map(ends).collect());
            let mut lemmas = String::new();
            for (unknown, bounds) in branch
                .opaques
                .iter()
                .zip(self.unknowns.bounds_within(&cell, &branch.opaques))
            {
                let inside = script::inside(
                    &cell,
                    self.unknowns.opaques[unknown - self.unknowns.axes].axes,
                );
                if self.lemmas.insert((*unknown, inside.clone())) {
                    let _ = write!(
                        lemmas,
                        "(assert (=> {inside} {}))",
                        script::between(*unknown, bounds)
                    );
                }
            }
            if !lemmas.is_empty() {
                return self.dialogue.tell(&lemmas);
            }
        }
        Err(SolverError::Failed {
            output: "it gave a setting that its own assertions rule out".into(),
        })
    }
}

impl Inner for Checker<'_> {
    fn find(
        &mut self,
        region: &Region,
        wanted: Class,
        watch: &dyn Watch,
    ) -> Result<Option<Region>, Stop> {
        let unwanted = if wanted == Class::Safe {
            Class::Unsafe
        } else {
            Class::Safe
        };
        for depth in self.depths() {
            let skipped = [unwanted, Class::Excluded, Class::Open].map(|it| skip(it, depth));
            while let Some(point) = self.uncovered(region, &skipped, watch)? {
                match self.replay(&point, depth)? {
                    (Class::Safe, ..) if wanted == Class::Safe => {
                        return Ok(Some(Region::only(&point)));
                    }
                    (class, branch, _) if class == wanted => {
                        return self.generalise(&point, &branch, watch).map(Some);
                    }
                    (_, _, true) => {}
                    (_, branch, false) => {
                        self.effort.spurious += 1;
                        self.refine(&point, &branch)?;
                    }
                }
            }
        }
        Ok(None)
    }

    fn shortest(&self) -> Shortest {
        self.shortest.clone()
    }

    fn effort(&self) -> Effort {
        self.effort
    }
}
