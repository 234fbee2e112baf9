//! What is written for others to read: traces, plots and specs.

mod region;
mod run_plot;
mod spec;
mod trace;

use std::io;

use crate::run::Fault;

#[derive(Debug, thiserror::Error)]
pub enum TraceError {
    /// The run up to the fault has been written.
    #[error(transparent)]
    Fault(#[from] Fault),
    #[error(transparent)]
    Io(#[from] io::Error),
}

#[derive(Debug, thiserror::Error)]
pub enum ReportError {
    #[error("the model has no parameters")]
    NoParameters,
    #[error("the model has no {kind} `{name}`; {hint}")]
    Unknown {
        kind: &'static str,
        name: String,
        hint: String,
    },
    #[error("the two axes are the same")]
    SameAxes,
    #[error("no setting is safe")]
    NoBall,
    #[error("the search did not finish")]
    NotProved,
    #[error("the model's `command` has no field for the parameter `{0}`")]
    NoField(String),
    #[error(
        "a rule cannot say a constraint that cuts the ball; use whole factors, as `3 * A <= B` for `A <= B / 3`"
    )]
    CurvedConstraint,
}

impl ReportError {
    fn unknown<'a>(
        kind: &'static str,
        name: &str,
        known: impl IntoIterator<Item = &'a str>,
    ) -> Self {
        Self::Unknown {
            kind,
            name: name.into(),
            hint: interlock_spec::suggest(name, known),
        }
    }
}
