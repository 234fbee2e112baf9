//! A context of one's own, for questions that build on each other.

use std::time::Duration;

use crate::binding::Context;
use crate::{ModelValue, Solver, SolverError, read_values, run_silently};

pub struct Dialogue {
    context: Context,
}

impl Solver {
    pub fn dialogue(&self) -> Result<Dialogue, SolverError> {
        let with = |option: &str| {
            let mut context = Context::new(&self.library)?;
            run_silently(&mut context, &format!("(set-option :{option} true)"))?;
            Ok(Dialogue { context })
        };
        // Z3 4.8 refuses the standard option here. Its own holds for the whole process.
        with("produce-unsat-cores").or_else(|_: SolverError| with("unsat_core"))
    }
}

impl Dialogue {
    /// Runs SMT-LIB commands that print nothing, such as `assert`, `push` and `pop`.
    pub fn tell(&mut self, script: &str) -> Result<(), SolverError> {
        run_silently(&mut self.context, script)
    }

    /// Each assumption names a constant of sort `Bool`.
    pub fn is_satisfiable(
        &mut self,
        assumptions: &[String],
        limit: Option<Duration>,
    ) -> Result<bool, SolverError> {
        if let Some(limit) = limit {
            // Z3 reads a time-out of 0 as no limit.
            let millis = limit.as_millis().clamp(1, i32::MAX as u128);
            self.tell(&format!("(set-option :timeout {millis})"))?;
        }
        let output = self
            .context
            .eval(&format!("(check-sat-assuming ({}))", assumptions.join(" ")))?;
        match (output.trim(), limit) {
            ("sat", _) => Ok(true),
            ("unsat", _) => Ok(false),
            (other, Some(limit)) if crate::is_no_answer(other) => {
                Err(SolverError::Unknown { limit })
            }
            _ => Err(SolverError::Failed { output }),
        }
    }

    /// The values of constants of sort `Int`, after a question that was satisfiable.
    pub fn integers(&mut self, names: &[String]) -> Result<Vec<i64>, SolverError> {
        let integer = |value: ModelValue| {
            let whole = match &value {
                ModelValue::Fraction {
                    negative,
                    numerator,
                    denominator,
                } if denominator == "1" => numerator
                    .parse()
                    .ok()
                    .map(|it: i64| if *negative { -it } else { it }),
                _ => None,
            };
            whole.ok_or_else(|| SolverError::Failed {
                output: format!("{value:?} is no integer of 64 bits"),
            })
        };
        let names = Vec::from_iter(names.iter().map(|it| &**it));
        read_values(&mut self.context, &names)?
            .into_iter()
            .map(integer)
            .collect()
    }

    /// Assumptions that are enough to make the last question unsatisfiable.
    pub fn core(&mut self) -> Result<Vec<String>, SolverError> {
        let output = self.context.eval("(get-unsat-core)")?;
        let inner = output
            .trim()
            .strip_prefix('(')
            .and_then(|it| it.strip_suffix(')'));
        match inner.filter(|it| !it.contains(['"', '('])) {
            Some(names) => Ok(names.split_whitespace().map(String::from).collect()),
            None => Err(SolverError::Failed { output }),
        }
    }
}
