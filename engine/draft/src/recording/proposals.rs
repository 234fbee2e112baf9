//! The rules that a recording suggests. Its fields are all optional, so that none makes a message malformed.

use std::collections::BTreeMap;

use interlock_logic::Number;
use interlock_spec::yaml::quoted;

use super::habits::{Habits, Span};
use crate::draft::{Basis, Draft, Event, Rule};
use crate::quote::{if_decimal, literal};

/// Fewer show no habit.
const LEAST_VALUES: u64 = 3;
const LEAST_STEPS: u64 = 5;
/// Added to each time that was seen, after doubling it.
const SLACK_MILLIS: u64 = 100;

struct Proposer<'a> {
    draft: &'a mut Draft,
    event: &'a str,
    habits: &'a Habits,
}

fn allowance(micros: i64) -> u64 {
    2 * micros.unsigned_abs().div_ceil(1000) + SLACK_MILLIS
}

/// `more` has further keys of the line, and `fields` those of the fact.
fn line(time: u64, more: &str, event: &str, fields: &str) -> String {
    format!("{{time: {time}, {more}events: {{{event}: {{{fields}}}}}}}")
}

/// `end` is the time of the recording's last line.
pub(super) fn add(draft: &mut Draft, kinds: BTreeMap<String, Habits>, end: i64) {
    let named = BTreeMap::from_iter(kinds.iter().map(|(key, it)| (key, declare(draft, it))));
    for (key, habits) in &kinds {
        let (event, fields) = &named[key];
        let mut proposer = Proposer {
            draft,
            event,
            habits,
        };
        proposer.values(fields);
        proposer.heartbeat(end);
        // The last request may have been cut off from its answer.
        if let [(answer, &(count, longest))] = Vec::from_iter(&habits.answers)[..]
            && count >= LEAST_VALUES.max(habits.count - 1)
            && answer != key
        {
            proposer.answer(&named[answer].0, longest);
        }
    }
}

/// Gives the names of the event and of its fields.
fn declare(draft: &mut Draft, habits: &Habits) -> (String, Vec<String>) {
    let about = format!("Seen {} times.", habits.count);
    let mut event = Event {
        name: habits.name.clone(),
        about,
        nodes: habits.nodes.clone(),
        ..Event::default()
    };
    let fields = Vec::from_iter(habits.fields.iter().map(|it| match (&it.span, &it.xpath) {
        (Some(_), xpath) => {
            event.add_field(&it.name, "decimal", xpath.as_deref().map(if_decimal), true)
        }
        (None, xpath) => event.add_field(
            &it.name,
            "string",
            xpath.as_ref().map(|it| format!("({it})[1]")),
            true,
        ),
    }));
    let name = draft.add_event(event);
    if habits.fields.iter().any(|it| it.is_repeated) {
        draft.note(&format!("Some fields of {name} come several times in a message. They read the first, and have no rules."));
    }
    (name, fields)
}

impl Proposer<'_> {
    fn propose(
        &mut self,
        what: &str,
        formula: String,
        message: String,
        [passing, breaking]: [Vec<String>; 2],
        deadline: Option<u64>,
    ) {
        self.draft.add_rule(Rule {
            id: format!("observed_{}_{what}", self.event),
            basis: Basis::Observed,
            formula,
            message,
            passing,
            breaking,
            deadline: deadline.map(|it| (self.event.into(), it)),
        });
    }

    fn values(&mut self, names: &[String]) {
        let habits = self.habits;
        for (values, field) in habits
            .fields
            .iter()
            .zip(names)
            .filter(|it| !it.0.is_repeated)
        {
            let Some(span) = &values.span else { continue };
            let is_whole = |it: &Number| it.modulo(&1.into()) == 0.into();
            let counts = span.count >= LEAST_STEPS
                && span.least < span.most
                && is_whole(&span.least)
                && is_whole(&span.most);
            if values.is_serial() {
                if counts && !values.has_fallen {
                    self.counter(field, values.is_rising);
                }
            } else if counts && values.is_rising && values.by_subject.is_empty() {
                self.counter(field, true);
            } else if let Some(subject) = habits.subject.filter(|_| !values.by_subject.is_empty()) {
                values.by_subject.iter().for_each(|(text, span)| {
                    self.range(field, span, Some((&names[subject], text)))
                });
            } else {
                self.range(field, span, None);
            }
        }
    }

    fn counter(&mut self, field: &str, is_strict: bool) {
        let event = self.event;
        let (sign, flaw) = match is_strict {
            true => ("<=", "has not risen, as it always did"),
            false => ("<", "has fallen, as it never did"),
        };
        let test = |second: u8| {
            [1, second]
                .map(|it| line(0, "", event, &format!("{field}: {it}")))
                .to_vec()
        };
        let formula = format!(
            "always ({event}({field} == $last) implies weak_next not {event}({field} {sign} $last))"
        );
        let message = format!("The {field} of {event} {flaw}");
        self.propose(
            &format!("{field}_rises"),
            formula,
            message,
            [test(2), test(0)],
            None,
        );
    }

    fn range(
        &mut self,
        field: &str,
        Span { least, most, count }: &Span,
        subject: Option<(&str, &str)>,
    ) {
        if *count < LEAST_VALUES {
            return;
        }
        let event = self.event;
        let [condition, fact, what] = subject.map_or_else(Default::default, |(name, text)| {
            [
                format!("{name} == {}, ", literal(text)),
                format!("{name}: {}, ", quoted(text)),
                format!("{text} "),
            ]
        });
        let test = |value: &Number| vec![line(0, "", event, &format!("{fact}{field}: {value}"))];
        let formula =
            format!("always not {event}({condition}{field} < {least} or {field} > {most})");
        let message = format!(
            "The {what}{field} of {event} is outside {least} to {most}, where all {count} recorded values were"
        );
        self.propose(
            &format!("{what}{field}_range"),
            formula,
            message,
            [test(most), test(&(most + &1.into()))],
            None,
        );
    }

    fn heartbeat(&mut self, end: i64) {
        let (
            event,
            &Habits {
                count,
                times: (first, last),
                longest_gap,
                ..
            },
        ) = (self.event, self.habits);
        let mean = (last - first) / (count.cast_signed() - 1).max(1);
        let (is_regular, limit) = (
            count > LEAST_STEPS && mean >= 10_000 && 2 * longest_gap <= 3 * mean,
            allowance(longest_gap),
        );
        if is_regular && (end - last).unsigned_abs() <= limit * 1000 {
            let (formula, beat) = (
                format!("always ({event} implies next[0, {limit}ms] {event})"),
                |time| line(time, "exchange: 1, ", event, ""),
            );
            let tests = [
                vec![beat(0), beat(1)],
                vec![beat(0), format!("{{time: {}}}", limit + 1)],
            ];
            self.propose(
                "heartbeat",
                formula,
                format!(
                    "{event} has stopped, and came about every {} ms",
                    mean / 1000
                ),
                tests,
                Some(limit),
            );
        }
    }

    fn answer(&mut self, answer: &str, longest: i64) {
        let (event, limit) = (self.event, allowance(longest));
        let formula = format!(
            "always ({event}(@exchange == $call) implies eventually[0, {limit}ms] {answer}(@exchange == $call))"
        );
        let asked = line(0, "exchange: 1, ", event, "");
        let tests = [
            vec![
                asked.clone(),
                line(1, "exchange: 1, kind: response, ", answer, ""),
            ],
            vec![asked, format!("{{time: {}}}", limit + 1)],
        ];
        self.propose(
            "answered",
            formula,
            format!(
                "{event} has had no {answer}, which took at most {} ms",
                longest.unsigned_abs().div_ceil(1000)
            ),
            tests,
            Some(limit),
        );
    }
}
