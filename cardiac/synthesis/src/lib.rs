//! Robust parameters and falsification for networks of timed I/O automata.
//!
//! Invariant: a ball is reported only when each allowed setting in it has been proved safe, by a
//! run of its own or by Z3. Nothing here reads a clock or a file, or knows of hearts.

mod checker;
mod cost;
mod curve;
mod expression;
mod falsify;
mod grid;
mod judge;
mod language;
mod model;
mod network;
mod number;
mod property;
mod report;
mod run;
mod search;
mod setting;
#[cfg(test)]
mod tests;

pub use falsify::{Attempt, Falsification, FalsifyError, Finding, Strategy};
pub use grid::Axis;
pub use model::{Changes, Model, is_model, model_schema};
pub use number::Fixed;
pub use report::{ReportError, TraceError};
pub use run::{Extent, Fault, FaultKind};
pub use search::{
    Effort, InnerMethod, OuterMethod, Request, Stage, Synthesis, SynthesisError, Watch,
};
pub use setting::{Setting, Verdict};
