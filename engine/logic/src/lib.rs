//! The rule language: parse, type, compile and run.
//!
//! Nothing here reads a clock or opens a socket, so the same messages give the same verdicts in
//! a live proxy, in a replay and in a test.
//!
//! A formula's text becomes a typed formula (`syntax`), and that a Moore machine over its atoms
//! (`automaton`). A message turns each atom into a constraint on the free variables
//! (`constraint`), which moves sets of bindings between the machine's states (`bindings`).
//! Past windows, aggregates and quantified pasts keep trees of their own (`memory`), and a rule
//! with deadlines has another control in place of the machine (`timed`). Most messages take a shorter
//! way to the same trees (`direct`). A rule can also be a timed automaton (`watch`).

mod analysis;
mod automaton;
mod bindings;
mod condition;
mod constraint;
mod data;
mod direct;
mod enforcer;
mod error;
mod explain;
mod formula;
mod memory;
mod monitor;
pub mod outline;
mod program;
#[cfg(any(test, feature = "reference"))]
#[cfg_attr(not(test), allow(dead_code, reason = "other crates need only a part"))]
mod reference;
mod report;
mod rule;
mod saved;
mod syntax;
mod table;
mod template;
#[cfg(test)]
mod tests;
mod timed;
mod violation;
mod watch;

pub use analysis::{Analysis, Findings, Memory, Profile, Promptness, Warning};
pub use condition::Condition;
pub use data::{
    Direction, EventId, EventType, Fact, FieldType, Kind, Layout, Message, MessageId, Number,
    Schema, Stamp, StoredMessage, Time, Translation, Type, Value, ValueError,
};
pub use enforcer::{Aftermath, Enforcer, Leniency, Passage, Step};
pub use error::{FormulaError, Mistake, Undecided, did_you_mean, suggest};
#[cfg(feature = "reference")]
pub use reference::failed_checks;
pub use rule::{Rule, RulePart, RuleText};
pub use saved::BadState;
pub use template::inert;
pub use violation::{Action, Cause, Compared, Priority, Verdict, Violation};
pub use watch::{Actions, Watch, reading};
