//! `interlock summary`.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{self, Write};
use std::path::PathBuf;

use interlock_logic::{EventId, Message, Violation};
use interlock_soap::{Envelope, Limits};
use interlock_solver::Solver;
use interlock_spec::Spec;
use interlock_spec::trace::{Mode, Replay, Trace};
use serde::{Deserialize, Serialize};

use crate::commands::dialect::DialectFlags;
use crate::commands::replay::sentence;
use crate::commands::{Format, on_one_line, print_json};
use crate::failure::{Failure, Outcome};
use crate::files;

const EXAMPLES: usize = 3;
const MAX_KINDS: usize = 200;

/// Sum up what each rule saw in a recording, and what it would have blocked
#[derive(clap::Args)]
#[command(after_help = "The exit code is 1 if a rule is broken or a message is malformed.")]
pub(crate) struct Arguments {
    /// The spec file
    spec: PathBuf,
    /// As `proxy --record` or `journal export` writes it, or any trace; `-` is standard input
    recording: PathBuf,
    /// How to print the results
    #[arg(long, value_enum, default_value_t)]
    format: Format,
    #[command(flatten)]
    dialect: DialectFlags,
}

#[derive(Default, Serialize)]
struct Summary {
    messages: u64,
    /// Messages, however many rules object to each.
    blocked: u64,
    rules: Vec<RuleSummary>,
    malformed: Tally,
    /// By the first element of the Body.
    unmatched: BTreeMap<String, Unmatched>,
    /// Optional fields of events that occurred, as `event.field`.
    never_filled: Vec<String>,
}

#[derive(Serialize)]
struct RuleSummary {
    rule: String,
    seen: u64,
    /// Those of its events that no message had.
    never_matched: Vec<String>,
    #[serde(flatten)]
    tally: Tally,
    #[serde(skip)]
    events: BTreeSet<EventId>,
}

#[derive(Default, Serialize)]
struct Tally {
    violations: u64,
    blocked: u64,
    examples: Vec<String>,
}

#[derive(Serialize)]
struct Unmatched {
    count: u64,
    first_line: u64,
}

pub(crate) fn run(arguments: &Arguments) -> Result<Outcome, Failure> {
    let spec = files::load_spec(&arguments.spec, &Solver::load()?)?;
    let (name, input) = files::open_trace(&arguments.recording)?;
    let bad_trace = |error| files::bad_trace(&arguments.recording, error);
    let trace = Trace::new(&spec, &name, input).map_err(bad_trace)?;
    let mut trace = trace.in_dialect(arguments.dialect.dialect());
    let (mut replay, mut summary) = (Replay::new(&spec, Mode::Enforce), Summary::of(&spec));
    // For each event that has occurred, which of its fields have had a value.
    let mut filled = BTreeMap::<EventId, Vec<bool>>::new();
    while let Some(line) = trace.next_line().map_err(bad_trace)? {
        let (number, violations) = (line.number, replay.step(line));
        summary.blocked += u64::from(violations.iter().any(|it| it.blocked));
        violations.iter().for_each(|it| summary.note(number, it));
        summary.messages += u64::from(line.message().is_some());
        let Some(Ok(message)) = line.message() else {
            continue;
        };
        summary.see(message);
        for fact in &message.facts {
            let fields = filled
                .entry(fact.event)
                .or_insert_with(|| vec![false; fact.values.len()]);
            fields
                .iter_mut()
                .zip(&fact.values)
                .for_each(|(known, it)| *known |= it.is_some());
        }
        if message.facts.is_empty() {
            summary.miss(kind_of(trace.text()), number);
        }
    }
    if summary.messages == 0 {
        return Err(Failure::input(format!(
            "{name} has no message, so nothing was checked"
        )));
    }
    summary.finish(&spec, &filled);
    let out = &mut io::stdout().lock();
    match arguments.format {
        Format::Json => print_json(out, &summary),
        Format::Text => summary.print(out),
    }
    .map_err(Failure::output)?;
    let mut tallies = summary
        .rules
        .iter()
        .map(|it| &it.tally)
        .chain([&summary.malformed]);
    Ok(match tallies.any(|it| it.violations > 0) {
        true => Outcome::Violation,
        false => Outcome::Success,
    })
}

/// What a person would call the message on this line.
fn kind_of(line: &str) -> String {
    #[derive(Deserialize)]
    struct Content {
        soap: Option<String>,
        events: Option<BTreeMap<String, serde::de::IgnoredAny>>,
    }
    let named = serde_json::from_str::<Content>(line)
        .ok()
        .and_then(|content| {
            let Some(text) = content.soap else {
                return content.events?.into_keys().next();
            };
            let envelope = Envelope::parse(text, &Limits::default()).ok()?;
            Some(
                match envelope.operation().zip(envelope.operation_namespace()) {
                    Some((name, namespace)) => format!("{{{namespace}}}{name}"),
                    None => "an empty Body".into(),
                },
            )
        });
    named.unwrap_or_else(|| "others".into())
}

impl Summary {
    fn of(spec: &Spec) -> Self {
        let rules = spec.rules().map(|(rule, _)| RuleSummary {
            rule: rule.id().into(),
            seen: 0,
            never_matched: Vec::new(),
            tally: Tally::default(),
            events: rule.events().collect(),
        });
        Self {
            rules: rules.collect(),
            ..Self::default()
        }
    }

    fn see(&mut self, message: &Message) {
        for rule in &mut self.rules {
            rule.seen += u64::from(
                message
                    .facts
                    .iter()
                    .any(|it| rule.events.contains(&it.event)),
            );
        }
    }

    fn note(&mut self, line: u64, violation: &Violation) {
        let rule = self
            .rules
            .iter_mut()
            .find(|it| Some(&it.rule) == violation.rule.as_ref());
        let tally = rule.map_or(&mut self.malformed, |it| &mut it.tally);
        tally.violations += 1;
        tally.blocked += u64::from(violation.blocked);
        if tally.examples.len() < EXAMPLES {
            tally.examples.push(sentence(line, violation));
        }
    }

    fn miss(&mut self, kind: String, first_line: u64) {
        let has_room = self.unmatched.len() < MAX_KINDS || self.unmatched.contains_key(&kind);
        let entry = self
            .unmatched
            .entry(if has_room { kind } else { "others".into() });
        entry
            .or_insert(Unmatched {
                count: 0,
                first_line,
            })
            .count += 1;
    }

    fn finish(&mut self, spec: &Spec, filled: &BTreeMap<EventId, Vec<bool>>) {
        let schema = spec.schema();
        for rule in &mut self.rules {
            let absent = rule.events.iter().filter(|it| !filled.contains_key(it));
            rule.never_matched = absent.map(|it| schema[*it].name.clone()).collect();
        }
        for (event, fields) in filled
            .iter()
            .map(|(event, fields)| (&schema[*event], fields))
        {
            let empty = event.fields.iter().zip(fields).filter(|it| !it.1);
            self.never_filled
                .extend(empty.map(|it| format!("{}.{}", event.name, it.0.name)));
        }
    }

    fn print(&self, out: &mut impl Write) -> io::Result<()> {
        writeln!(
            out,
            "{} of {} messages would be blocked.\n",
            self.blocked, self.messages
        )?;
        let width = self
            .rules
            .iter()
            .map(|it| it.rule.chars().count())
            .fold(4, usize::max);
        writeln!(
            out,
            "{:width$}  {:>8}  {:>8}  {:>8}",
            "rule", "seen", "broken", "blocked"
        )?;
        for RuleSummary {
            rule, seen, tally, ..
        } in &self.rules
        {
            writeln!(
                out,
                "{rule:width$}  {seen:>8}  {:>8}  {:>8}",
                tally.violations, tally.blocked
            )?;
        }
        let mut section = |title: &str, lines: Vec<String>| match lines.is_empty() {
            true => Ok(()),
            false => writeln!(out, "\n{title}:\n  {}", lines.join("\n  ")),
        };
        let examples = self.rules.iter().flat_map(|it| it.tally.examples.clone());
        section("Examples", examples.collect())?;
        section(
            &format!("Malformed, {} in all", self.malformed.violations),
            self.malformed.examples.clone(),
        )?;
        let blind = |has_seen: bool| {
            let rules = self
                .rules
                .iter()
                .filter(|it| (it.seen > 0) == has_seen && !it.never_matched.is_empty());
            Vec::from_iter(rules.map(|it| {
                format!(
                    "{}: no message matched {}",
                    it.rule,
                    it.never_matched.join(", ")
                )
            }))
        };
        section(
            "Rules that guarded nothing. Check each `match` and its namespaces",
            blind(false),
        )?;
        section("Rules that saw only some of their events", blind(true))?;
        section(
            "Fields that never had a value. Check each `xpath`",
            self.never_filled.clone(),
        )?;
        let unmatched = self.unmatched.iter().map(|(kind, it)| {
            format!(
                "{} of {}, first on line {}",
                it.count,
                on_one_line(kind),
                it.first_line
            )
        });
        section("Messages that no event matched", unmatched.collect())
    }
}
