//! Z3 behind one small interface.
//!
//! Invariant: only a clean `sat` or `unsat` is an answer. Z3 drops an assertion that it cannot
//! read and then says `sat`, so any other output, like a time-out, is a [`SolverError`].

mod binding;
mod dialogue;
mod locate;
mod model;
#[cfg(test)]
mod tests;

use std::fmt::{self, Write};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use binding::{Context, Library};
pub use dialogue::Dialogue;
pub use locate::LoadError;
pub use model::ModelValue;

/// A context grows a little with every query, so it is replaced now and then.
const QUERIES_PER_CONTEXT: u32 = 20_000;

#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Sort {
    Bool,
    Int,
    Real,
}

impl fmt::Display for Sort {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(self, f)
    }
}

/// Asks whether some values of the constants make the assertion true.
#[derive(Clone, Debug)]
pub struct Query {
    pub constants: Vec<(String, Sort)>,
    /// One SMT-LIB term of sort `Bool`.
    pub assertion: String,
    pub has_quantifiers: bool,
}

#[derive(Clone, Debug, Eq, PartialEq)]
pub enum Answer {
    /// A value for each constant, in the query's order.
    Sat(Vec<ModelValue>),
    Unsat,
}

#[derive(Clone, Debug, Eq, PartialEq, thiserror::Error)]
pub enum SolverError {
    #[error("Z3 found no answer within {} ms", .limit.as_millis())]
    Unknown { limit: Duration },
    #[error("Z3 failed: {output}")]
    Failed { output: String },
}

/// A handle to Z3. Clones share one context and take turns.
#[derive(Clone)]
pub struct Solver {
    library: Arc<Library>,
    session: Arc<Mutex<Option<Session>>>,
}

struct Session {
    context: Context,
    queries: u32,
}

impl Solver {
    /// Loads the library named by `INTERLOCK_Z3`, else one beside the executable, else the system's.
    pub fn load() -> Result<Self, LoadError> {
        Ok(Self {
            library: Arc::new(locate::library()?),
            session: Arc::default(),
        })
    }

    pub fn version(&self) -> String {
        self.library.version()
    }

    /// Frees the context until the next question. Most rules ask none once they have loaded.
    pub fn rest(&self) {
        *self.session.lock().unwrap_or_else(PoisonError::into_inner) = None;
    }

    pub fn check(&self, query: &Query, limit: Duration) -> Result<Answer, SolverError> {
        let mut slot = self.session.lock().unwrap_or_else(PoisonError::into_inner);
        let mut session = match slot.take() {
            Some(session) if session.queries < QUERIES_PER_CONTEXT => session,
            _ => Session {
                context: Context::new(&self.library)?,
                queries: 0,
            },
        };
        session.queries += 1;
        // After a failure the context's state is unknown, so only a good one is put back.
        let answer = ask(&mut session.context, query, limit)?;
        *slot = Some(session);
        Ok(answer)
    }
}

impl fmt::Debug for Solver {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Solver({})", self.version())
    }
}

fn ask(context: &mut Context, query: &Query, limit: Duration) -> Result<Answer, SolverError> {
    // Elimination settles most linear quantifiers at once, but stalls on large moduli, which
    // the default engine handles.
    let strategies: &[&str] = if query.has_quantifiers {
        &["(check-sat-using (then qe smt))", "(check-sat)"]
    } else {
        &["(check-sat)"]
    };
    // Z3 reads a time-out of 0 as no limit.
    let share = (limit.as_millis() / strategies.len() as u128).clamp(1, i32::MAX as u128);
    let mut script = format!("(set-option :timeout {share})(push)");
    for (name, sort) in &query.constants {
        let _ = write!(script, "(declare-const {name} {sort})");
    }
    let _ = write!(script, "(assert {})", query.assertion);
    run_silently(context, &script)?;

    for strategy in strategies {
        let output = context.eval(strategy)?;
        let answer = match output.trim() {
            "sat" => Answer::Sat(read_model(context, query)?),
            "unsat" => Answer::Unsat,
            other if is_no_answer(other) => continue,
            _ => return Err(SolverError::Failed { output }),
        };
        run_silently(context, "(pop)")?;
        return Ok(answer);
    }
    Err(SolverError::Unknown { limit })
}

fn is_no_answer(output: &str) -> bool {
    output == "unknown" || output.contains("canceled") || output.contains("timeout")
}

fn run_silently(context: &mut Context, script: &str) -> Result<(), SolverError> {
    let output = context.eval(script)?;
    if output.trim().is_empty() {
        Ok(())
    } else {
        Err(SolverError::Failed { output })
    }
}

fn read_model(context: &mut Context, query: &Query) -> Result<Vec<ModelValue>, SolverError> {
    let names: Vec<&str> = query.constants.iter().map(|(name, _)| &**name).collect();
    read_values(context, &names)
}

fn read_values(context: &mut Context, names: &[&str]) -> Result<Vec<ModelValue>, SolverError> {
    if names.is_empty() {
        return Ok(Vec::new());
    }
    let output = context.eval(&format!("(get-value ({}))", names.join(" ")))?;
    match model::parse(&output) {
        Some(values) if values.len() == names.len() => Ok(values),
        _ => Err(SolverError::Failed { output }),
    }
}
