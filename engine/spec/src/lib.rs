//! From spec files and traces to compiled rules and messages.
//!
//! Invariant: what cannot be read never passes unchecked. A mistake in a file is a
//! [`Diagnostics`] that points at its place, and a message that cannot be read is [`Malformed`].

mod analysis;
mod command;
mod compile;
mod constant;
mod diagnostic;
mod entries;
mod event;
mod file;
mod identity;
mod include;
mod json_schema;
mod node;
mod origin;
mod part;
mod policies;
mod selectors;
mod signal;
mod source;
mod spec;
mod tdl;
mod testing;
#[cfg(test)]
mod tests;
pub mod trace;
pub mod yaml;

pub use analysis::{DrawingError, Report, RuleReport};
pub use command::{Bindings, Command, Reply, Unbound};
pub use diagnostic::{Diagnostic, Diagnostics, Located, Severity};
pub use event::Malformed;
pub use file::spec_schema;
pub use identity::Fingerprint;
pub use include::{BUILT_IN, Includes, ReadFile, built_in_path, gather};
pub use interlock_logic::{did_you_mean, suggest};
pub use policies::{PolicyKit, Sighting};
pub use signal::{BadReading, Bands, Channel, Instant, Measure, Signal, Signals, SignalsFile};
pub use source::Source;
pub use spec::{Spec, is_report};
pub use testing::{Finding, Gap, TestReport, TestResult};
