//! Robust optimal synthesis: the largest radius, and then the cheapest centre with that radius.

mod centres;
pub(crate) mod evolution;
mod exact;
mod radius;
pub(crate) mod simulation;
mod watch;

use interlock_solver::{Solver, SolverError};
use interlock_spec::suggest;

use crate::checker::Checker;
use crate::cost::Cost;
use crate::grid::Region;
use crate::judge::{Class, Judge, Shortest};
use crate::model::Model;
use crate::number::Fixed;
use crate::run::Fault;
use crate::setting::Setting;
pub(crate) use radius::Ball;
use radius::Search;
use simulation::Simulation;
pub(crate) use watch::Stop;
pub use watch::{Effort, Stage, Watch};

/// Z3's time grows with the branches of a model and not with its grid, unless curves must be
/// refined. The manual's watchdog takes both methods about as long on a grid of this size.
const LARGE_GRID: u64 = 500_000;

/// An inner method.
pub(crate) trait Inner {
    /// A box of settings that are all `wanted`, and of which one is in `region`. `None` proves
    /// that `region` has no such setting.
    fn find(
        &mut self,
        region: &Region,
        wanted: Class,
        watch: &dyn Watch,
    ) -> Result<Option<Region>, Stop>;

    fn effort(&self) -> Effort;

    fn shortest(&self) -> Shortest;
}

#[derive(Clone, Copy, Debug)]
pub enum InnerMethod<'a> {
    Simulation,
    Z3(&'a Solver),
}

#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum OuterMethod {
    Exact,
    Evolution { seed: u64 },
}

#[derive(Clone, Copy, Debug)]
pub struct Request<'a> {
    pub inner: InnerMethod<'a>,
    pub outer: OuterMethod,
    /// The model's first if it is `None`.
    pub cost: Option<&'a str>,
}

#[derive(Debug, thiserror::Error)]
pub enum SynthesisError {
    #[error("the model has no `property`, so nothing tells a safe setting from an unsafe one")]
    NoProperty,
    #[error("the model has no cost `{name}`; {hint}")]
    UnknownCost { name: String, hint: String },
    #[error("the grid has too many settings to number; take larger steps or fewer parameters")]
    GridTooLarge,
    #[error("no setting on the grid meets the model's `constraints`")]
    NothingAllowed,
    #[error("the time limit passed before any safe setting was found")]
    NothingInTime,
    #[error(transparent)]
    Solver(#[from] SolverError),
}

#[derive(Debug)]
pub struct Synthesis<'a> {
    pub(crate) model: &'a Model,
    pub(crate) judge: &'a Judge,
    pub(crate) ball: Option<Ball>,
    pub(crate) unsafe_boxes: Vec<Region>,
    /// The centre of the ball. If no setting is safe, a counterexample.
    pub setting: Setting<'a>,
    /// The cost's name and its value at the centre, if the model has a cost.
    pub cost: Option<(&'a str, Result<Fixed, Fault>)>,
    pub is_radius_largest: bool,
    pub is_cost_least: bool,
    /// The time limit did not end the search.
    pub is_complete: bool,
    /// The first counterexample that was a fault of the run.
    pub fault: Option<(Setting<'a>, Fault)>,
    /// A safe setting whose path ends inside the property's window, and the date at which it does.
    /// If there is none, the whole window is proved throughout the ball.
    pub cut_short: Option<(Setting<'a>, Fixed)>,
    pub effort: Effort,
}

impl Model {
    /// Whether Z3 should be the faster inner method.
    pub fn suits_z3(&self) -> bool {
        self.grid.whole().size() > LARGE_GRID
            && self.judge.as_ref().is_some_and(|it| it.network.is_linear())
    }

    fn cost(&self, name: Option<&str>) -> Result<Option<&Cost>, SynthesisError> {
        let Some(name) = name else {
            return Ok(self.costs.first());
        };
        let found = self.costs.iter().find(|it| it.name == name);
        found.map(Some).ok_or_else(|| SynthesisError::UnknownCost {
            name: name.into(),
            hint: suggest(name, self.costs.iter().map(|it| &*it.name)),
        })
    }

    pub fn synthesize(
        &self,
        request: Request<'_>,
        watch: &dyn Watch,
    ) -> Result<Synthesis<'_>, SynthesisError> {
        let judge = self.judge.as_ref().ok_or(SynthesisError::NoProperty)?;
        let cost = self.cost(request.cost)?;
        if self.grid.whole().size() > u64::MAX / 2 {
            return Err(SynthesisError::GridTooLarge);
        }
        let inner: Box<dyn Inner> = match request.inner {
            InnerMethod::Simulation => Box::new(Simulation::new(judge, &self.grid)),
            InnerMethod::Z3(solver) => Box::new(Checker::new(judge, &self.grid, solver)?),
        };
        let mut search = Search::new(self, inner, watch);
        let is_radius_largest = has_finished(search.maximise())?;
        let is_complete = is_radius_largest && has_finished(search.minimise(cost, request.outer))?;
        let point = match &search.best {
            Some(ball) => ball.centre.clone(),
            None if is_complete => self.allowed_point().ok_or(SynthesisError::NothingAllowed)?,
            None => return Err(SynthesisError::NothingInTime),
        };
        let mut counterexamples = search
            .unsafe_boxes
            .iter()
            .map(|it| Setting::new(self, it.middle()));
        Ok(Synthesis {
            model: self,
            judge,
            cost: (cost.filter(|_| search.best.is_some()))
                .map(|it| (&*it.name, it.of(&self.grid.values(&point)))),
            setting: Setting::new(self, point),
            is_radius_largest,
            is_cost_least: is_complete && request.outer == OuterMethod::Exact,
            is_complete,
            fault: counterexamples
                .find_map(|it| judge.of(&it.values()).fault.map(|fault| (it, fault))),
            cut_short: search
                .inner
                .shortest()
                .0
                .map(|(date, it)| (Setting::new(self, it), date)),
            effort: search.inner.effort(),
            ball: search.best,
            unsafe_boxes: search.unsafe_boxes,
        })
    }

    /// The usual setting if it meets the constraints, or else another that does.
    pub(crate) fn allowed_point(&self) -> Option<crate::grid::Point> {
        if Setting::new(self, self.grid.usual()).is_allowed() {
            return Some(self.grid.usual());
        }
        let mut centres =
            centres::Centres::new(self, self.grid.reach(Fixed(0)), &self.grid.whole());
        Some(centres.take(&[], &()).ok()??.middle())
    }
}

fn has_finished(result: Result<(), Stop>) -> Result<bool, SolverError> {
    match result {
        Ok(()) => Ok(true),
        Err(Stop::TimeUp) => Ok(false),
        Err(Stop::Solver(error)) => Err(error),
    }
}

impl Search<'_> {
    fn minimise(&mut self, cost: Option<&Cost>, method: OuterMethod) -> Result<(), Stop> {
        let Some(mut first) = self.best.clone() else {
            return Ok(());
        };
        first.cost = self.costs(cost, std::slice::from_ref(&first.centre))?[0];
        match method {
            OuterMethod::Exact => self.enumerate(cost, first),
            OuterMethod::Evolution { seed } => self.evolve(cost, first, seed),
        }
    }
}

impl Synthesis<'_> {
    /// `None` if no setting is safe.
    pub fn radius(&self) -> Option<Fixed> {
        self.ball.as_ref().map(|it| it.radius)
    }

    pub fn path_length(&self) -> usize {
        self.judge.path_length
    }

    pub(crate) fn region(&self) -> Option<Region> {
        let ball = self.ball.as_ref()?;
        Some(Region::only(&ball.centre).grown(&self.model.grid.reach(ball.radius)))
    }

    /// The least and the greatest value of each parameter in the ball.
    pub fn ranges(&self) -> Vec<(&str, [Fixed; 2])> {
        let ends = self.region().into_iter().flat_map(|it| it.0);
        let axes = self.model.grid.axes.iter().zip(ends);
        axes.map(|(axis, ends)| {
            (
                &*axis.name,
                [ends.0, ends.1].map(|it| Fixed(axis.value(it))),
            )
        })
        .collect()
    }
}
