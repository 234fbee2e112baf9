//! Runs a spec's `tests` on a simulated clock.

mod expected;
mod inline;

use std::collections::HashSet;
use std::path::Path;

use interlock_logic::{Cause, EventId, Violation};
use interlock_soap::Namespaces;

use crate::file::TestEntry;
use crate::node::Node;
use crate::trace::{Mode, Replay, Trace, TraceError};
use crate::{Diagnostic, Diagnostics, ReadFile, Source, Spec, yaml};
use expected::Expected;

/// A test that finds more has failed, whatever it expects.
const MAX_VIOLATIONS: usize = 1000;

/// The tests of the file that was loaded. Those of an included file were written for that file's
/// own constants and rules, so they are not among them.
pub(crate) struct Suite {
    pub source: Source,
    pub folder: Box<Path>,
    pub namespaces: Namespaces,
    pub tests: Vec<TestEntry>,
    /// The names of included files that have tests of their own.
    pub tested_apart: Vec<String>,
}

#[derive(Debug)]
pub struct TestReport {
    pub tests: Vec<TestResult>,
    pub gaps: Vec<Gap>,
}

#[derive(Debug)]
pub struct TestResult {
    pub name: String,
    /// Where it stands in the spec file.
    pub line: usize,
    pub expected: Vec<Finding>,
    pub actual: Vec<Finding>,
    /// The rules that see a message in it and are not violated, and those that are.
    pub keeps: Vec<String>,
    pub breaks: Vec<String>,
}

/// A violation that was expected, or one that happened.
#[derive(Debug)]
pub struct Finding {
    pub text: String,
    /// Whether it has a partner on the other side.
    pub is_matched: bool,
}

/// A rule that the tests do not both pass and break. Only tests that succeed count.
#[derive(Debug, Eq, PartialEq)]
pub struct Gap {
    pub rule: String,
    /// In some test it sees a message, and is never violated.
    pub is_passed: bool,
    pub is_broken: bool,
}

impl TestResult {
    pub fn passed(&self) -> bool {
        let mut findings = self.expected.iter().chain(&self.actual);
        findings.all(|finding| finding.is_matched)
    }
}

struct Actual {
    /// `None` for a deadline.
    line: Option<u64>,
    violation: Violation,
}

#[derive(Default)]
struct Run {
    violations: Vec<Actual>,
    events: HashSet<EventId>,
}

impl Spec {
    /// `read` gets the paths of trace files. An error means that a test could not be run.
    pub fn test(&self, read: ReadFile<'_>) -> Result<TestReport, Diagnostics> {
        let suite = &self.suite;
        let mut gaps = Vec::from_iter(self.rule_ids().map(|id| Gap {
            rule: id.to_owned(),
            is_passed: false,
            is_broken: false,
        }));
        let (mut tests, mut names) = (Vec::new(), HashSet::new());
        let mut mistakes = Diagnostics::default();
        for test in &suite.tests {
            if !names.insert(&test.name.value) {
                let mistake = Diagnostic::new("two tests have this name")
                    .at(yaml::span(&test.name))
                    .hint("reports tell tests apart by their names");
                mistakes.push(&suite.source, mistake);
            }
            let expected = test.expect.iter().filter_map(|node| {
                let expected = Expected::read(self, node);
                expected.map_err(|it| mistakes.push(&suite.source, it)).ok()
            });
            let expected: Vec<_> = expected.collect();
            match self.run(test, read) {
                Ok(run) => {
                    let mut result = suite.judge(test, &expected, &run.violations);
                    self.cover(&run, &mut result, &mut gaps);
                    tests.push(result);
                }
                Err(found) => mistakes.append(found),
            }
        }
        if !mistakes.is_empty() {
            return Err(mistakes);
        }
        let is_open = |gap: &Gap, file: &str| {
            !(gap.is_passed && gap.is_broken || suite.tested_apart.iter().any(|it| it == file))
        };
        let gaps = (gaps.into_iter().zip(&self.origins))
            .filter_map(|(gap, origin)| is_open(&gap, origin.source.name()).then_some(gap))
            .collect();
        Ok(TestReport { tests, gaps })
    }

    fn run(&self, test: &TestEntry, read: ReadFile<'_>) -> Result<Run, Diagnostics> {
        let suite = &self.suite;
        let about_trace = |message: String, hint: &str| {
            let mistake = Diagnostic::new(message).at(yaml::span(&test.trace));
            Diagnostics::new(&suite.source, vec![mistake.hint(hint)])
        };
        let explain = |error| match error {
            TraceError::Mistake(mistakes) => mistakes,
            TraceError::Io(error) => about_trace(error.to_string(), "save it as UTF-8"),
        };
        let run = match &test.trace.value {
            Node::Text(name) => {
                let path = suite.folder.join(name);
                let bytes = read(&path).map_err(|error| {
                    let message = format!("cannot read {}: {error}", path.display());
                    about_trace(message, "a path is relative to the spec file")
                })?;
                self.replay(&path.to_string_lossy(), &bytes)
                    .map_err(explain)?
            }
            Node::List(lines) => {
                let json = inline::to_json(self, lines)?;
                self.replay(suite.source.name(), json.as_bytes())
                    .map_err(|error| inline::relocate(&suite.source, lines, &explain(error)))?
            }
            Node::Null | Node::Typed | Node::Map(_) => None,
        };
        run.ok_or_else(|| {
            let hint = "give a list of lines, or the path of a trace file";
            about_trace("this trace has no lines".into(), hint)
        })
    }

    /// `None` if the trace is empty.
    fn replay(&self, name: &str, bytes: &[u8]) -> Result<Option<Run>, TraceError> {
        let mut trace = Trace::new(self, name, bytes)?;
        let (mut replay, mut run) = (Replay::new(self, Mode::Enforce), None::<Run>);
        while let Some(line) = trace.next_line()? {
            let run = run.get_or_insert_default();
            run.events.extend(line.events());
            let found = replay.step(line).into_iter().map(|violation| Actual {
                line: (violation.cause != Cause::Deadline).then_some(line.number),
                violation,
            });
            run.violations.extend(found);
            if run.violations.len() > MAX_VIOLATIONS {
                break;
            }
        }
        Ok(run)
    }

    fn cover(&self, run: &Run, result: &mut TestResult, gaps: &mut [Gap]) {
        for (rule, gap) in self.rules.iter().zip(gaps) {
            let mut violations = run.violations.iter().map(|actual| &actual.violation);
            if violations.any(|it| it.rule.as_deref() == Some(rule.id())) {
                result.breaks.push(rule.id().into());
                gap.is_broken |= result.passed();
            } else if rule.events().any(|it| run.events.contains(&it)) {
                result.keeps.push(rule.id().into());
                gap.is_passed |= result.passed();
            }
        }
    }
}

impl Suite {
    fn judge(&self, test: &TestEntry, expected: &[Expected], actual: &[Actual]) -> TestResult {
        let (kept, more) = actual.split_at(actual.len().min(MAX_VIOLATIONS));
        let partners = expected::pair(expected, kept);
        let expected = expected.iter().enumerate().map(|(index, it)| Finding {
            text: it.to_string(),
            is_matched: partners.contains(&Some(index)),
        });
        let actual = kept.iter().zip(&partners).map(|(it, partner)| Finding {
            text: format!("{}: {}", Expected::exactly(it), it.violation.message),
            is_matched: partner.is_some(),
        });
        let overflow = more.first().map(|_| Finding {
            text: format!("more than {MAX_VIOLATIONS} violations"),
            is_matched: false,
        });
        let before = self.source.text().get(..yaml::span(&test.name).start);
        TestResult {
            name: test.name.value.clone(),
            line: 1 + before.unwrap_or_default().matches('\n').count(),
            expected: expected.collect(),
            actual: actual.chain(overflow).collect(),
            keeps: Vec::new(),
            breaks: Vec::new(),
        }
    }
}
