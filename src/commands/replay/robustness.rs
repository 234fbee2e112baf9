//! `interlock replay --robustness`.

use std::io::{self, Write};
use std::path::Path;

use interlock_conformance::robust::{Margin, Measure, Semantics, Side, Until};
use interlock_logic::Rule;
use interlock_logic::outline::{Outline, Sampler, Unmeasurable};
use interlock_spec::Spec;
use interlock_spec::trace::Trace;
use serde::Serialize;
use serde_json::value::RawValue;
use tracing::warn;

use crate::commands::distance::{parse_epsilon, parse_nanos};
use crate::failure::{Failure, Outcome};
use crate::files;

#[derive(clap::Args)]
#[command(next_help_heading = "Robustness")]
pub(super) struct RobustnessFlags {
    /// Print by how much each rule holds or fails, as JSON
    #[arg(long, conflicts_with = "verdicts")]
    pub robustness: bool,
    /// Use the conformance semantics, in which the signal may slip by this long, such as 5ms
    #[arg(long, value_name = "DURATION", value_parser = parse_nanos, requires = "robustness")]
    #[arg(conflicts_with_all = ["temporal", "epsilon"])]
    tau: Option<i64>,
    /// Measure the shift in time, in milliseconds, that would change the verdict
    #[arg(long, value_name = "SIDE", value_enum, requires = "robustness")]
    #[arg(num_args = 0..=1, require_equals = true, default_missing_value = "both")]
    temporal: Option<SideFlag>,
    /// As --temporal, if the values may also be off by this much
    #[arg(long, value_name = "NUMBER", value_parser = parse_epsilon, requires = "robustness")]
    epsilon: Option<f64>,
    /// Let `f until g` do without `f` where `g` is met, as the monitors and rtamt do
    #[arg(long, requires = "robustness")]
    half_open_until: bool,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum SideFlag {
    Both,
    Past,
    Future,
}

#[derive(Debug, thiserror::Error)]
enum Refusal {
    #[error(transparent)]
    Unmeasurable(#[from] Unmeasurable),
    #[error("it compares no number of a signal; --temporal measures its timing")]
    Boolean,
}

impl RobustnessFlags {
    fn semantics(&self) -> Semantics {
        let side = match self.temporal {
            None | Some(SideFlag::Both) => Side::Both,
            Some(SideFlag::Past) => Side::Past,
            Some(SideFlag::Future) => Side::Future,
        };
        let measure = match (self.tau, self.temporal, self.epsilon) {
            (Some(tau), ..) => Measure::Conformance { tau },
            (None, None, None) => Measure::Classical,
            (None, _, epsilon) => Measure::Temporal { epsilon, side },
        };
        let until = match self.half_open_until {
            true => Until::HalfOpen,
            false => Until::Closed,
        };
        Semantics { measure, until }
    }
}

/// A rule with no robust meaning does not keep the others from being measured.
pub(super) fn run(
    flags: &RobustnessFlags,
    spec: &Spec,
    trace: &mut Trace<'_>,
    path: &Path,
) -> Result<Outcome, Failure> {
    let semantics = flags.semantics();
    let (mut outlines, mut outcome) = (Vec::new(), Outcome::Success);
    for (rule, _) in spec.rules() {
        match outline(rule, semantics.measure) {
            Ok(outline) => outlines.push((rule.id(), outline)),
            Err(cause) => {
                Failure::input(format!("rule `{}` has no robustness: {cause}", rule.id())).report();
                outcome = Outcome::BadInput;
            }
        }
    }
    if outlines.is_empty() {
        return Ok(outcome);
    }
    let mut samplers = Vec::from_iter(outlines.iter().map(|it| Sampler::new(&it.1)));
    while let Some(line) = trace.next_line().map_err(|it| files::bad_trace(path, it))? {
        let message = line.message().transpose().map_err(|cause| {
            let cause = crate::commands::on_one_line(cause);
            Failure::input(format!("line {} is malformed: {cause}", line.number))
        })?;
        if let Some(message) = message {
            samplers.iter_mut().for_each(|it| it.take(message));
        }
    }
    let mut out = io::stdout().lock();
    for ((rule, outline), sampler) in outlines.iter().zip(samplers) {
        let first = |series| semantics.margins(&outline.shape, &series).first().copied();
        let margin = sampler.finish().filter_map(first).min().unwrap_or_else(|| {
            warn!("rule `{rule}` sees no line of the trace, so nothing was measured");
            Margin::of(outline.holds_on_empty_trace(), f64::INFINITY)
        });
        print(&mut out, rule, margin).map_err(Failure::output)?;
        if !margin.holds() && outcome == Outcome::Success {
            outcome = Outcome::Violation;
        }
    }
    Ok(outcome)
}

fn outline(rule: &Rule, measure: Measure) -> Result<Outline<'_>, Refusal> {
    let outline = rule.outline()?;
    if outline.is_boolean() && !matches!(measure, Measure::Temporal { .. }) {
        return Err(Refusal::Boolean);
    }
    Ok(outline)
}

fn print(out: &mut impl Write, rule: &str, margin: Margin) -> io::Result<()> {
    #[derive(Serialize)]
    struct Row<'a> {
        rule: &'a str,
        robustness: Box<RawValue>,
        verdict: bool,
    }
    // JSON has no infinity, but most readers round these numbers to it.
    let robustness = match margin {
        Margin::TRUE => RawValue::from_string("1e999".into()),
        Margin::FALSE => RawValue::from_string("-1e999".into()),
        _ => serde_json::value::to_raw_value(&margin.value()),
    }?;
    let row = Row {
        rule,
        robustness,
        verdict: margin.holds(),
    };
    crate::commands::print_json(out, &row)
}
