//! Deterministic timed automata as monitors, after Pinisetty et al., "Security of Pacemakers using
//! Runtime Verification".
//!
//! An [`Automaton`] comes from an UPPAAL file, a [`Policy`] or a [`product`]. A [`Judge`] works out
//! once from which zones it can still accept and reject, so that a step is a look-up. All times
//! are nanoseconds, and are passed in.

mod automaton;
mod complete;
mod drawing;
mod error;
mod judge;
pub mod policy;
mod product;
mod reach;
#[cfg(test)]
mod tests;
pub mod uppaal;
mod zone;

pub use automaton::{Automaton, MILLISECOND, SECOND, spoken_duration};
pub use drawing::{Arrow, Drawing, Node};
pub use error::{Flaw, Mistake};
pub use judge::{Deadline, Judge, State, Step, Verdict};
pub use policy::Policy;
pub use product::product;
