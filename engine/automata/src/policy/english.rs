//! A policy, and what has broken it, in plain English.

use super::compile::{chain, must_last};
use super::letters::{Levels, letter};
use super::{Policy, Statement, Test};

const DEEPEST_INDENT: usize = 12;

/// What is still to be said.
enum Pending {
    Line(String),
    /// A chain of tests, and the test that has led to it.
    Stage(usize, Option<usize>),
}

impl Policy {
    /// A sentence on each line. Those that depend on another are indented under it.
    pub fn english(&self) -> String {
        let (mut lines, mut pending) = (Vec::new(), vec![(0, Pending::Stage(0, None))]);
        while let Some((depth, next)) = pending.pop() {
            match next {
                Pending::Line(line) => lines.push("  ".repeat(DEEPEST_INDENT.min(depth)) + &line),
                Pending::Stage(first, cause) => {
                    let parts = self.stage(first, cause.and_then(|it| self.statements[it].test()));
                    let deeper =
                        |it: Pending| (depth + usize::from(matches!(it, Pending::Stage(..))), it);
                    pending.extend(parts.into_iter().rev().map(deeper));
                }
            }
        }
        lines.join("\n")
    }

    /// `elapsed` is the clock's value in `location`, if it matters there.
    pub fn breach(&self, location: usize, action: usize, elapsed: Option<&str>) -> String {
        let (signal, levels) = letter(&self.signals, action);
        let cause = self
            .causes
            .get(location)
            .and_then(|it| self.statements[(*it)?].test());
        let now = self.state(signal, levels);
        capital(&match (cause, elapsed) {
            (Some(cause), Some(elapsed)) if cause.times.is_none() => {
                match cause.signal == signal && cause.levels.is_met_by(levels) {
                    true => format!("{now} for {elapsed}"),
                    false => format!(
                        "{now} {elapsed} after {}",
                        self.state(cause.signal, cause.levels)
                    ),
                }
            }
            (Some(cause), _) => format!("{now} after {}", self.state(cause.signal, cause.levels)),
            (None, _) => now,
        })
    }

    /// The words of [`Self::english`] for the test that an action meets in a location.
    pub fn broken_line(&self, location: usize, action: usize) -> String {
        let (signal, levels) = letter(&self.signals, action);
        let first = self
            .causes
            .get(location)
            .copied()
            .flatten()
            .map_or(0, |it| it + 1);
        let mut tests = chain(&self.statements, first).map(|it| it.1);
        let met = tests.find(|it| it.signal == signal && it.levels.is_met_by(levels));
        met.map_or("Any other reading,".to_owned(), |it| {
            self.condition(it, first > 0)
        })
    }

    fn condition(&self, test: &Test, is_inner: bool) -> String {
        let since = if is_inner {
            "after the clock started"
        } else {
            "after the start"
        };
        let when = test.times.map(|it| format!(" {} {since}", it.spoken()));
        self.subject(test) + &when.unwrap_or_default()
    }

    fn state(&self, signal: usize, levels: Levels) -> String {
        let (name, first) = (&self.signals[signal].spoken, levels.0.name());
        match levels.1.filter(|it| *it != levels.0) {
            Some(second) => format!(
                "{name} was {first} (systolic) and {} (diastolic)",
                second.name()
            ),
            None => format!("{name} was {first}"),
        }
    }

    fn subject(&self, test: &Test) -> String {
        let (signal, Levels(first, second)) = (&self.signals[test.signal], test.levels);
        let (name, first) = (&signal.spoken, first.name());
        match second {
            Some(second) => format!(
                "systolic {name} is {first} and diastolic is {}",
                second.name()
            ),
            None if signal.is_paired => format!("{name} is {first} (systolic or diastolic)"),
            None => format!("{name} is {first}"),
        }
    }

    fn stage(&self, first: usize, cause: Option<&Test>) -> Vec<Pending> {
        let (mut parts, mut last) = (Vec::new(), None);
        let result = |place: usize| match self.statements[place] {
            Statement::Return { is_safe: true } => Some("that is safe"),
            Statement::Return { is_safe: false } => Some("that is unsafe"),
            Statement::If(_) => None,
        };
        for (place, test) in chain(&self.statements, first) {
            let lead = if last.is_some() {
                "Otherwise, if"
            } else {
                "If"
            };
            let outcome = match (result(place + 1), test.times) {
                (Some(result), _) => format!("{result}."),
                (None, None) => "start the clock, and watch what follows:".to_owned(),
                (None, Some(_)) => "watch what follows:".to_owned(),
            };
            parts.push(Pending::Line(format!(
                "{lead} {}, {outcome}",
                self.condition(test, cause.is_some())
            )));
            parts.extend(
                result(place + 1)
                    .is_none()
                    .then_some(Pending::Stage(place + 1, Some(place))),
            );
            last = Some(test);
        }
        let ending = last.map_or(Some(first), |it| it.otherwise).and_then(result);
        parts.extend(ending.map(|result| {
            let verdict = result.trim_start_matches("that ");
            Pending::Line(match last {
                None => format!("Every reading {verdict}."),
                Some(test) if cause.is_none() || test.times.is_none() => {
                    format!("Any other reading, of any vital sign, {verdict}.")
                }
                Some(_) => format!("At any other time, {result}."),
            })
        }));
        if chain(&self.statements, first)
            .filter(|it| result(it.0 + 1).is_none())
            .count()
            > 1
        {
            parts.push(Pending::Line(
                "While one of these cases is being watched, the others are not.".to_owned(),
            ));
        }
        if let Some(cause) = cause {
            let name = &self.signals[cause.signal].spoken;
            let is_named = |it: &Test| it.signal == cause.signal;
            if must_last(&self.statements, cause, first) {
                let others = chain(&self.statements, first)
                    .filter(|it| is_named(it.1))
                    .any(|it| it.1.levels != cause.levels);
                let which = if others {
                    "at any other level".to_owned()
                } else {
                    format!("no longer {}", cause.levels)
                };
                parts.push(Pending::Line(format!(
                    "Stop watching when {name} is {which}."
                )));
            } else if cause.times.is_none() {
                parts.push(Pending::Line(format!(
                    "Start the clock again each time {name} is {}.",
                    cause.levels
                )));
            }
        }
        parts
    }
}

fn capital(text: &str) -> String {
    let mut characters = text.chars();
    characters
        .next()
        .into_iter()
        .flat_map(char::to_uppercase)
        .chain(characters)
        .collect()
}
