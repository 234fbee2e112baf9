//! `interlock replay`.

mod robustness;

use std::collections::BTreeMap;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use interlock_logic::{Action, Cause, Compared, MessageId, Priority, Value, Verdict, Violation};
use interlock_solver::Solver;
use interlock_spec::trace::{Line, Mode, Replay, Trace};
use serde::Serialize;
use serde_json::value::RawValue;
use tracing::{info, warn};

use super::Format;
use super::dialect::DialectFlags;
use crate::failure::{Failure, Outcome};
use crate::files;
use robustness::RobustnessFlags;

/// Show the proxy's decisions on a trace, offline
#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// The spec file
    spec: PathBuf,
    /// JSON Lines or CSV; `-` is standard input
    trace: PathBuf,
    /// How to print the results
    #[arg(long, value_enum, default_value_t)]
    format: Format,
    /// Block nothing, and print each rule's verdict after each line, as JSON
    #[arg(long)]
    verdicts: bool,
    #[command(flatten)]
    dialect: DialectFlags,
    #[command(flatten)]
    robust: RobustnessFlags,
}

#[derive(Default)]
struct Tally {
    lines: u64,
    violations: u64,
    undecided: u64,
}

pub(super) fn run(arguments: &Arguments) -> Result<Outcome, Failure> {
    let spec = files::load_spec(&arguments.spec, &Solver::load()?)?;
    let path = &arguments.trace;
    let is_piped = path == Path::new("-");
    let (name, input) = files::open_trace(path)?;
    let bad_trace = |error| files::bad_trace(path, error);
    let mut trace = Trace::new(&spec, &name, input)
        .map_err(bad_trace)?
        .in_dialect(arguments.dialect.dialect());
    if arguments.robust.robustness {
        return robustness::run(&arguments.robust, &spec, &mut trace, path);
    }
    let mut replay = Replay::new(
        &spec,
        if arguments.verdicts {
            Mode::Observe
        } else {
            Mode::Enforce
        },
    );

    let (mut out, mut tally) = (BufWriter::new(io::stdout().lock()), Tally::default());
    while let Some(line) = trace.next_line().map_err(bad_trace)? {
        tally.lines += 1;
        let mut violations = replay.step(line);
        if arguments.verdicts {
            print_verdicts(&mut out, &mut replay, line, &violations, &mut tally)?;
        } else {
            for violation in &mut violations {
                let number = line.number_for(violation, spec.schema());
                let own = violation
                    .because
                    .iter_mut()
                    .filter(|it| it.0 == line.number);
                own.for_each(|it| it.0 = number);
                print_violation(&mut out, arguments.format, number, violation)
                    .map_err(Failure::output)?;
                tally.undecided += u64::from(violation.cause == Cause::Undecided);
                tally.violations += u64::from(violation.cause != Cause::Undecided);
            }
        }
        // A pipe may be a live feed, whose reader must not wait for a full buffer.
        if is_piped && !out.buffer().is_empty() {
            out.flush().map_err(Failure::output)?;
        }
    }
    out.flush().map_err(Failure::output)?;

    // The process ends now, which frees a million keys faster than their destructors would.
    std::mem::forget(replay);

    let ignored: Vec<&str> = trace.ignored_events().collect();
    if !ignored.is_empty() {
        info!(events = ?ignored, "ignored events that the spec does not declare");
    }
    for signal in trace.unread_signals() {
        warn!("a policy names {signal}, and the trace has no reading of it");
    }
    if tally.lines == 0 {
        warn!("the trace is empty, so nothing was checked");
    } else if !arguments.verdicts {
        info!(
            lines = tally.lines,
            violations = tally.violations,
            "replayed"
        );
    }
    match tally {
        Tally {
            violations: 1.., ..
        } => Ok(Outcome::Violation),
        Tally { undecided: 1.., .. } => Err(Failure::other("some messages could not be checked")),
        _ => Ok(Outcome::Success),
    }
}

fn print_verdicts(
    out: &mut impl Write,
    replay: &mut Replay,
    line: &Line,
    violations: &[Violation],
    tally: &mut Tally,
) -> Result<(), Failure> {
    #[derive(Serialize)]
    struct Row<'a> {
        rule: &'a str,
        line: u64,
        verdict: Verdict,
    }
    let stop = |rule: &str, cause: &dyn std::fmt::Display| {
        Failure::other(format!(
            "rule {rule} has no verdict at line {}: {cause}",
            line.number
        ))
    };
    for violation in violations {
        match (violation.cause, &violation.rule) {
            (Cause::Undecided, Some(rule)) => return Err(stop(rule, &violation.message)),
            (Cause::Malformed, _) => {
                warn!(
                    line = line.number,
                    cause = violation.message,
                    "no rule sees this malformed message"
                );
                tally.violations += 1;
            }
            _ => {}
        }
    }
    for line in line.numbers.clone() {
        for (rule, verdict) in replay.verdicts() {
            let verdict = verdict.map_err(|cause| stop(rule, &cause))?;
            tally.violations += u64::from(verdict == Verdict::False);
            super::print_json(
                out,
                &Row {
                    rule,
                    line,
                    verdict,
                },
            )
            .map_err(Failure::output)?;
        }
    }
    Ok(())
}

fn print_violation(
    out: &mut impl Write,
    format: Format,
    line: u64,
    violation: &Violation,
) -> io::Result<()> {
    #[derive(Serialize)]
    struct Row<'a> {
        rule: Option<&'a str>,
        cause: Cause,
        line: Option<u64>,
        time: Box<RawValue>,
        blocked: bool,
        bindings: BTreeMap<&'a str, Box<RawValue>>,
        because: &'a [MessageId],
        message: &'a str,
        explanation: &'a str,
        failed: Option<&'a str>,
        compared: &'a [Compared],
        on_violation: Action,
        priority: Priority,
        #[serde(skip_serializing_if = "Option::is_none")]
        hazard: Option<&'a str>,
    }
    if format == Format::Text {
        return writeln!(out, "{}", sentence(line, violation));
    }
    let bindings = violation
        .bindings
        .iter()
        .map(|(name, value)| Ok((&**name, exact_json(value)?)));
    let row = Row {
        rule: violation.rule.as_deref(),
        cause: violation.cause,
        line: (violation.cause != Cause::Deadline).then_some(line),
        time: RawValue::from_string(violation.time.to_string())?,
        blocked: violation.blocked,
        bindings: bindings.collect::<serde_json::Result<_>>()?,
        because: &violation.because,
        message: &violation.message,
        explanation: &violation.explanation,
        failed: violation.failed.as_deref(),
        compared: &violation.compared,
        on_violation: violation.action,
        priority: violation.priority,
        hazard: violation.hazard.as_deref(),
    };
    super::print_json(out, &row)
}

/// A number with all its digits. One with no end, such as 1/3, becomes a string.
fn exact_json(value: &Value) -> serde_json::Result<Box<RawValue>> {
    let digits =
        matches!(value, Value::Number(_)).then(|| RawValue::from_string(value.to_string()).ok());
    digits
        .flatten()
        .map_or_else(|| serde_json::value::to_raw_value(value), Ok)
}

pub(super) fn sentence(line: u64, violation: &Violation) -> String {
    let Violation {
        time,
        message,
        explanation,
        ..
    } = violation;
    let place = format!("Line {line}, at {time} ms,");
    let mut text = match (&violation.rule, violation.cause, violation.blocked) {
        (None, ..) => format!("{place} is malformed and blocked"),
        (Some(rule), Cause::Deadline, _) => {
            format!("At {time} ms a deadline of rule `{rule}` passed")
        }
        (Some(rule), _, true) => {
            format!("{place} is blocked by rule `{rule}`")
        }
        (Some(rule), _, false) => format!("{place} breaks rule `{rule}`, and is delivered"),
    };
    // The explanation names the variables of the part that failed.
    let is_named = |name: &String| {
        violation
            .compared
            .iter()
            .any(|it| it.term.strip_prefix('$') == Some(name))
    };
    let others = violation
        .bindings
        .iter()
        .filter(|(name, _)| !is_named(name));
    let others: Vec<String> = others
        .map(|(name, value)| format!("{name} {value}"))
        .collect();
    if !others.is_empty() {
        text += &format!(" for {}", others.join(", "));
    }
    text += &format!(": {}.", message.trim_end_matches('.'));
    if explanation != message {
        text += &format!(" {explanation}.");
    }
    let earlier = violation
        .because
        .iter()
        .filter(|MessageId(number)| *number != line);
    match &earlier
        .map(|MessageId(number)| number.to_string())
        .collect::<Vec<_>>()[..]
    {
        [] => {}
        [only] => text += &format!(" See line {only}."),
        several => text += &format!(" See lines {}.", several.join(", ")),
    }
    super::on_one_line(&text)
}
