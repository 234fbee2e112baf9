//! The violations that a test expects, and which actual one each stands for.

use std::fmt;

use interlock_logic::{Cause, Number, Time, Value};

use super::Actual;
use super::inline::read_time;
use crate::node::{self, Node, Yaml};
use crate::{Diagnostic, Source, Spec, suggest, yaml};

const KEYS: [&str; 6] = ["rule", "line", "time", "cause", "blocked", "bindings"];
const CAUSES: [(&str, Cause); 4] = [
    ("message", Cause::Message),
    ("deadline", Cause::Deadline),
    ("halted", Cause::Halted),
    ("malformed", Cause::Malformed),
];
const EXAMPLE: &str = "write a rule's id, `{rule: power-limit, line: 2}` or `{cause: malformed}`";

/// What is left out may be anything, except the rule.
#[derive(Default)]
pub(super) struct Expected {
    rule: Option<String>,
    /// The inner `None` is a deadline's.
    line: Option<Option<u64>>,
    time: Option<Time>,
    cause: Option<Cause>,
    blocked: Option<bool>,
    bindings: Vec<(String, String)>,
}

impl Expected {
    pub(super) fn read(spec: &Spec, node: &Yaml) -> Result<Self, Diagnostic> {
        let source = &spec.suite.source;
        let mut expected = Self::default();
        let Node::Map(entries) = &node.value else {
            expected.rule = Some(rule(spec, node)?);
            return Ok(expected);
        };
        for (key, value) in entries {
            match (&*key.value, &value.value) {
                ("rule", Node::Null) => {}
                ("rule", _) => expected.rule = Some(rule(spec, value)?),
                ("line", Node::Null) => expected.line = Some(None),
                ("line", _) => expected.line = Some(Some(parse(source, value, "a line number")?)),
                ("time", _) => expected.time = Some(read_time(source, value, None)?),
                ("cause", _) => expected.cause = Some(cause(source, value)?),
                ("blocked", _) => expected.blocked = Some(parse(source, value, "true or false")?),
                ("bindings", Node::Map(bindings)) => {
                    for (name, value) in bindings {
                        let name = name.value.trim_start_matches('$').to_owned();
                        let value = parse(source, value, "a single value")?;
                        expected.bindings.push((name, value));
                    }
                }
                ("bindings", _) => {
                    let mistake = Diagnostic::new("expected a map of variables to values");
                    return Err(mistake.at(yaml::span(value)).hint("write `{power: 90}`"));
                }
                (other, _) => {
                    let mistake = Diagnostic::new(format!("unknown key `{other}`"));
                    return Err(mistake.at(yaml::span(key)).hint(suggest(other, KEYS)));
                }
            }
        }
        if expected.rule.is_none() && expected.cause != Some(Cause::Malformed) {
            let mistake = Diagnostic::new("this names no rule");
            return Err(mistake.at(yaml::span(node)).hint(EXAMPLE));
        }
        Ok(expected)
    }

    pub(super) fn exactly(Actual { line, violation }: &Actual) -> Self {
        let bindings = violation.bindings.iter();
        Self {
            rule: violation.rule.clone(),
            line: line.map(Some),
            time: Some(violation.time),
            cause: Some(violation.cause),
            blocked: Some(violation.blocked),
            bindings: Vec::from_iter(bindings.map(|(name, it)| (name.clone(), it.to_string()))),
        }
    }

    fn matches(&self, Actual { line, violation }: &Actual) -> bool {
        let is_bound = |(name, text): &(String, String)| match violation.bindings.get(name) {
            Some(Value::Text(actual)) => **actual == **text,
            Some(Value::Number(actual))
                if Number::parse_scientific(text).as_ref() == Ok(actual) =>
            {
                true
            }
            Some(actual) => actual.to_string() == *text,
            None => false,
        };
        // A rule that could not decide has not shown that it works.
        violation.cause != Cause::Undecided
            && self.rule == violation.rule
            && self.line.is_none_or(|it| it == *line)
            && self.time.is_none_or(|it| it == violation.time)
            && self.cause.is_none_or(|it| it == violation.cause)
            && self.blocked.is_none_or(|it| it == violation.blocked)
            && self.bindings.iter().all(is_bound)
    }
}

/// As it would be written under `expect`.
impl fmt::Display for Expected {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let bindings = self.bindings.iter();
        let bindings = Vec::from_iter(bindings.map(|(name, value)| format!("{name}: {value}")));
        let values = [
            self.rule.clone(),
            (self.line).map(|line| line.map_or("null".into(), |line| line.to_string())),
            self.time.map(|time| time.to_string()),
            self.cause.map(|cause| cause.to_string()),
            self.blocked.map(|blocked| blocked.to_string()),
            (!bindings.is_empty()).then(|| format!("{{{}}}", bindings.join(", "))),
        ];
        let entries = KEYS.iter().zip(values);
        let entries = entries.filter_map(|(key, value)| Some(format!("{key}: {}", value?)));
        write!(f, "{{{}}}", Vec::from_iter(entries).join(", "))
    }
}

fn parse<T: std::str::FromStr>(source: &Source, node: &Yaml, what: &str) -> Result<T, Diagnostic> {
    let value = node::scalar(source, node).and_then(|scalar| scalar.text.parse().ok());
    value.ok_or_else(|| {
        let mistake = Diagnostic::new(format!("expected {what}"));
        mistake.at(yaml::span(node)).hint(EXAMPLE)
    })
}

fn rule(spec: &Spec, node: &Yaml) -> Result<String, Diagnostic> {
    let id: String = parse(&spec.suite.source, node, "a rule's id")?;
    if spec.rule_ids().any(|known| known == id) {
        return Ok(id);
    }
    Err(Diagnostic::new(format!("there is no rule `{id}`"))
        .at(yaml::span(node))
        .hint(suggest(&id, spec.rule_ids())))
}

fn cause(source: &Source, node: &Yaml) -> Result<Cause, Diagnostic> {
    let name: String = parse(source, node, "a cause")?;
    let known = CAUSES.iter().find(|(known, _)| *known == name);
    known.map(|(_, cause)| *cause).ok_or_else(|| {
        Diagnostic::new(format!("unknown value `{name}`"))
            .at(yaml::span(node))
            .hint(suggest(&name, CAUSES.map(|(known, _)| known)))
    })
}

/// For each actual violation, the expected one that stands for it. As many as possible are paired,
/// so that a vague expectation never takes the only partner of a precise one.
pub(super) fn pair(expected: &[Expected], actual: &[Actual]) -> Vec<Option<usize>> {
    let mut partners = vec![None; actual.len()];
    for index in 0..expected.len() {
        let mut tried = vec![false; actual.len()];
        place(index, expected, actual, &mut partners, &mut tried);
    }
    partners
}

/// It goes no deeper than `actual` is long.
fn place(
    index: usize,
    expected: &[Expected],
    actual: &[Actual],
    partners: &mut [Option<usize>],
    tried: &mut [bool],
) -> bool {
    let fits = |at: &usize| expected[index].matches(&actual[*at]);
    let free = (0..actual.len()).find(|at| partners[*at].is_none() && fits(at));
    let found = free.or_else(|| {
        (0..actual.len()).find(|at| {
            !tried[*at] && fits(at) && {
                tried[*at] = true;
                partners[*at].is_some_and(|other| place(other, expected, actual, partners, tried))
            }
        })
    });
    found.inspect(|at| partners[*at] = Some(index)).is_some()
}
