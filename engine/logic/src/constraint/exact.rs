//! The exact tier: decides any constraint, natively if it can and with Z3 if not.

use std::collections::HashMap;
use std::time::Duration;

use interlock_solver::{Answer, Solver};

use super::smt::Encoding;
use super::{Constraint, Marks};
use crate::Value;
use crate::error::Undecided;
use crate::formula::Var;

/// For one call to Z3.
const TIME_LIMIT: Duration = Duration::from_secs(1);
/// For compiling one rule, or stepping it once.
const MAX_CALLS: usize = 4096;
/// Native search beyond this many cases is better left to Z3.
const MAX_CASES: usize = 2000;
const REMEMBERED_ANSWERS: usize = 1024;

/// Values that meet a constraint. A variable that is left out may have any value, or an
/// irrational one.
pub(crate) type Model = Vec<(Var, Value)>;

pub(crate) struct Exact {
    solver: Solver,
    time_limit: Duration,
    calls: usize,
    answers: HashMap<Constraint, Option<Model>>,
}

/// Native code cannot settle it.
struct Beyond;

impl Exact {
    pub(crate) fn new(solver: &Solver) -> Self {
        Self {
            solver: solver.clone(),
            time_limit: TIME_LIMIT,
            calls: 0,
            answers: HashMap::new(),
        }
    }

    #[cfg(test)]
    pub(crate) fn set_time_limit(&mut self, limit: Duration) {
        self.time_limit = limit;
    }

    /// Starts the count of calls again.
    pub(crate) fn renew(&mut self) {
        self.calls = 0;
    }

    pub(crate) fn is_possible(&mut self, constraint: &Constraint) -> Result<bool, Undecided> {
        Ok(self.solve(constraint)?.is_some())
    }

    pub(crate) fn solve(&mut self, constraint: &Constraint) -> Result<Option<Model>, Undecided> {
        search(constraint, &mut 0).or_else(|Beyond| self.ask_solver(constraint))
    }

    pub(crate) fn ask_solver(
        &mut self,
        constraint: &Constraint,
    ) -> Result<Option<Model>, Undecided> {
        if let Some(truth) = constraint.known() {
            return Ok(truth.then(Vec::new));
        }
        if let Some(answer) = self.answers.get(constraint) {
            return Ok(answer.clone());
        }
        self.calls += 1;
        if self.calls > MAX_CALLS {
            return Err(Undecided::Limit {
                what: "calls to Z3",
                limit: MAX_CALLS,
            });
        }
        let mut encoding = Encoding::default();
        let answer = match self
            .solver
            .check(&encoding.query(constraint), self.time_limit)?
        {
            Answer::Sat(values) => Some(encoding.model(&values)),
            Answer::Unsat => None,
        };
        if self.answers.len() >= REMEMBERED_ANSWERS {
            self.answers.clear();
        }
        self.answers.insert(constraint.clone(), answer.clone());
        Ok(answer)
    }
}

/// Tries a value from each stretch of one variable that is tied to no other, then the rest.
fn search(constraint: &Constraint, cases: &mut usize) -> Result<Option<Model>, Beyond> {
    if let Some(truth) = constraint.known() {
        return Ok(truth.then(Vec::new));
    }
    let candidates = |var: Var| {
        let marks = Marks::of(var, [constraint]);
        if !marks.tied {
            return Some((var, marks.samples(var.ty)));
        }
        (constraint.without_keys(var).known() == Some(false)).then_some((var, marks.keys))
    };
    let (var, values) = constraint
        .free_vars()
        .into_iter()
        .find_map(candidates)
        .ok_or(Beyond)?;
    for value in values {
        *cases += 1;
        if *cases > MAX_CASES {
            return Err(Beyond);
        }
        if let Some(mut model) = search(&constraint.pinned(var, &value), cases)? {
            model.push((var, value));
            return Ok(Some(model));
        }
    }
    Ok(None)
}
