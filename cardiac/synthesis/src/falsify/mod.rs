//! Robustness-guided search for a run that breaks a rule, after Abbas and Mangharam.

mod objective;
mod optimiser;

use ahash::AHashMap;
use fastrand::Rng;
use interlock_spec::Spec;
use rayon::prelude::*;

use crate::grid::Point;
use crate::model::Model;
use crate::number::Fixed;
use crate::run::{Extent, Fault};
use crate::search::Watch;
use crate::setting::Setting;
use objective::{Objective, Score};
use optimiser::Optimiser;

/// So many rounds in a row with no new setting show that the grid is as good as used up.
const IDLE_ROUNDS: u32 = 100_000;

#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Strategy {
    Guided,
    Random,
}

#[derive(Clone, Copy)]
pub struct Attempt<'a> {
    pub spec: &'a Spec,
    /// All of the spec's if it is empty.
    pub rules: &'a [String],
    /// Of the conformance semantics. Without it the robustness is classical.
    pub tau: Option<Fixed>,
    pub strategy: Strategy,
    pub budget: u64,
    pub seed: u64,
    pub extent: Extent,
}

#[derive(Debug, thiserror::Error)]
pub enum FalsifyError {
    #[error("the spec has no rules")]
    NoRules,
    #[error("the spec has no rule `{name}`; {hint}")]
    UnknownRule { name: String, hint: String },
    #[error("rule `{rule}` reads `{event}`, which no run of the model has; {hint}")]
    UnknownEvent {
        rule: String,
        event: String,
        hint: String,
    },
    #[error("the spec cannot check a run of the model: {0}")]
    Unreadable(String),
    #[error("no setting on the grid meets the model's `constraints`")]
    NothingAllowed,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Finding {
    /// The monitor's own verdict.
    Violation {
        rule: String,
        date: Fixed,
    },
    Fault(Fault),
}

#[derive(Debug)]
pub struct Falsification<'a> {
    /// The one with the finding, or else with the least robustness.
    pub setting: Setting<'a>,
    pub finding: Option<Finding>,
    /// `None` if no rule has a finite one.
    pub robustness: Option<f64>,
    pub runs: u64,
    /// The rules that have no robustness, each with the reason. They are checked all the same.
    pub unguided: Vec<(String, String)>,
}

impl Model {
    /// It makes at least one run, whatever the budget and the time limit.
    pub fn falsify(
        &self,
        attempt: Attempt<'_>,
        watch: &dyn Watch,
    ) -> Result<Falsification<'_>, FalsifyError> {
        let objective = Objective::new(self, attempt)?;
        let allowed = self.allowed_point().ok_or(FalsifyError::NothingAllowed)?;
        let mut optimiser = Optimiser::new(
            self.grid.whole(),
            attempt.strategy,
            Rng::with_seed(attempt.seed),
        );
        let mut scores: AHashMap<Point, Score> = AHashMap::new();
        let (mut least, mut idle) = (None::<(Score, Point)>, 0);
        while idle < IDLE_ROUNDS
            && (scores.len() as u64) < attempt.budget.min(self.grid.whole().size())
        {
            let proposed = optimiser.propose();
            let mut fresh = Vec::from_iter(
                proposed
                    .iter()
                    .filter(|it| !scores.contains_key(*it))
                    .cloned(),
            );
            fresh.dedup();
            fresh.retain(|it| Setting::new(self, it.clone()).is_allowed());
            fresh.truncate(
                usize::try_from(attempt.budget - scores.len() as u64).unwrap_or(usize::MAX),
            );
            idle = if fresh.is_empty() { idle + 1 } else { 0 };
            let measure = |it: &Point| objective.of(&Setting::new(self, it.clone()));
            for (point, result) in fresh
                .iter()
                .zip(fresh.par_iter().map(measure).collect::<Vec<_>>())
            {
                let (score, finding) = result?;
                scores.insert(point.clone(), score);
                if finding.is_some() {
                    return Ok(objective.result(
                        self,
                        point.clone(),
                        (score, finding),
                        scores.len(),
                    ));
                } else if least.as_ref().is_none_or(|it| score < it.0) {
                    least = Some((score, point.clone()));
                }
            }
            optimiser.learn(
                proposed
                    .into_iter()
                    .map(|it| (scores.get(&it).copied(), it)),
            );
            watch.tried(
                scores.len() as u64,
                least.as_ref().and_then(|it| it.0.robustness()),
            );
            if watch.go_on().is_err() {
                break;
            }
        }
        let (point, outcome) = match least {
            Some((score, point)) => (point, (score, None)),
            None => (allowed.clone(), objective.of(&Setting::new(self, allowed))?),
        };
        Ok(objective.result(self, point, outcome, scores.len().max(1)))
    }
}
