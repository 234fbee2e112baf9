//! `interlock compare`.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{self, BufReader, BufWriter, Seek, Write};
use std::path::{Path, PathBuf};

use interlock_logic::{Action, Cause};
use interlock_solver::Solver;
use interlock_spec::trace::{Mode, Replay, Trace};
use serde::Serialize;

use crate::commands::dialect::DialectFlags;
use crate::commands::{Format, on_one_line, print_json};
use crate::failure::{Failure, Outcome};
use crate::files;

/// List the decisions on a recording that a new version of a spec changes
#[derive(clap::Args)]
#[command(after_help = "The exit code is 1 if a decision changes.")]
pub(crate) struct Arguments {
    /// The spec in force
    old: PathBuf,
    /// Its next version
    new: PathBuf,
    /// JSON Lines or CSV; `-` is standard input
    recording: PathBuf,
    /// How to print the results
    #[arg(long, value_enum, default_value_t)]
    format: Format,
    #[command(flatten)]
    dialect: DialectFlags,
}

/// The default is a message that passes, or a time with no missed deadline.
#[derive(Default, Serialize)]
struct Decision {
    blocked: bool,
    halts: bool,
    /// `None` stands for a malformed message.
    rules: BTreeSet<Option<String>>,
    messages: Vec<String>,
}

/// A deadline passes before the line that shows it.
#[derive(Clone, Copy, Eq, Ord, PartialEq, PartialOrd, Serialize)]
struct Place {
    line: u64,
    is_message: bool,
}

pub(crate) fn run(arguments: &Arguments) -> Result<Outcome, Failure> {
    let (solver, path) = (Solver::load()?, &arguments.recording);
    // Both must read the same lines, though it may be a pipe or still be growing.
    let ((name, mut input), unreadable) =
        (files::open_trace(path)?, |it| files::unreadable(path, &it));
    let mut copy = tempfile::tempfile().map_err(Failure::other)?;
    io::copy(&mut input, &mut copy).map_err(unreadable)?;
    let mut decide = |spec: &Path| {
        copy.rewind().map_err(unreadable)?;
        let (spec, bad_trace) = (files::load_spec(spec, &solver)?, |it| {
            files::bad_trace(path, it)
        });
        let trace = Trace::new(&spec, &name, BufReader::new(&copy)).map_err(bad_trace)?;
        let mut trace = trace.in_dialect(arguments.dialect.dialect());
        let (mut replay, mut decisions) = (
            Replay::new(&spec, Mode::Enforce),
            None::<BTreeMap<Place, Decision>>,
        );
        while let Some(line) = trace.next_line().map_err(bad_trace)? {
            let decisions = decisions.get_or_insert_default();
            for violation in replay.step(line) {
                let place = Place {
                    line: line.number,
                    is_message: violation.cause != Cause::Deadline,
                };
                let decision = decisions.entry(place).or_default();
                decision.blocked |= violation.blocked;
                decision.halts |= violation.action == Action::Halt;
                decision.rules.insert(violation.rule);
                decision.messages.push(violation.message);
            }
        }
        decisions.ok_or_else(|| Failure::input(format!("{name} is empty, so nothing was compared")))
    };
    let (old, new) = (decide(&arguments.old)?, decide(&arguments.new)?);
    let changed = print(&old, &new, arguments.format).map_err(Failure::output)?;
    Ok(if changed {
        Outcome::Violation
    } else {
        Outcome::Success
    })
}

/// Whether there is any change.
fn print(
    old: &BTreeMap<Place, Decision>,
    new: &BTreeMap<Place, Decision>,
    format: Format,
) -> io::Result<bool> {
    #[derive(Serialize)]
    struct Row<'a> {
        line: u64,
        deadline: bool,
        old: &'a Decision,
        new: &'a Decision,
    }
    let (mut out, none) = (BufWriter::new(io::stdout().lock()), Decision::default());
    let (mut changes, mut stricter, mut looser) = (0, 0, 0);
    for place in BTreeSet::from_iter(old.keys().chain(new.keys())) {
        let (old, new) = (
            old.get(place).unwrap_or(&none),
            new.get(place).unwrap_or(&none),
        );
        if (old.blocked, old.halts, &old.rules) == (new.blocked, new.halts, &new.rules) {
            continue;
        }
        changes += 1;
        stricter += u64::from(new.blocked && !old.blocked);
        looser += u64::from(old.blocked && !new.blocked);
        let (line, deadline) = (place.line, !place.is_message);
        match format {
            Format::Json => print_json(
                &mut out,
                &Row {
                    line,
                    deadline,
                    old,
                    new,
                },
            )?,
            Format::Text => {
                let at = if deadline { "Before line" } else { "Line" };
                writeln!(
                    out,
                    "{at} {line}\n  old: {}\n  new: {}",
                    old.words(deadline),
                    new.words(deadline)
                )?;
            }
        }
    }
    if format == Format::Text {
        writeln!(
            out,
            "Changed: {changes}. Newly blocked: {stricter}. No longer blocked: {looser}."
        )?;
    }
    out.flush()?;
    Ok(changes > 0)
}

impl Decision {
    fn words(&self, is_deadline: bool) -> String {
        let what = match (self.rules.is_empty(), is_deadline, self.blocked) {
            (true, true, _) => return "no deadline passes".into(),
            (true, false, _) => return "delivered".into(),
            (false, true, _) => "a deadline passes",
            (false, false, true) => "blocked",
            (false, false, false) => "delivered with an alert",
        };
        let rules = Vec::from_iter(
            self.rules
                .iter()
                .map(|it| it.as_deref().unwrap_or("malformed")),
        );
        let halt = if self.halts { ", with a halt" } else { "" };
        on_one_line(&format!(
            "{what}{halt} ({}): {}",
            rules.join(", "),
            self.messages.join("; ")
        ))
    }
}
