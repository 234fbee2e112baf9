//! Runs the tests and the analysis that a report shows.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use interlock_logic::Rule;
use interlock_solver::Solver;
use interlock_spec::{Diagnostics, Fingerprint, RuleReport, Source, Spec, TestResult};

use crate::failure::Failure;
use crate::files;

#[derive(Default)]
pub(super) struct Evidence<'a> {
    pub controls: Vec<Control<'a>>,
    pub tests: Vec<Test>,
    /// Each with its rule, if it is about one.
    pub warnings: BTreeSet<(Option<String>, String)>,
    pub never_block: BTreeSet<&'a str>,
    pub files: BTreeMap<String, Fingerprint>,
    /// Each spec's own file, and the hash of it with its includes.
    pub specs: Vec<(&'a str, Fingerprint)>,
}

pub(super) struct Control<'a> {
    pub rule: &'a Rule,
    pub analysis: RuleReport,
    fingerprint: Fingerprint,
}

pub(super) struct Test {
    pub file: String,
    pub result: TestResult,
    /// The rules as they were in that file, whose constants an includer may have changed.
    tested: Arc<Vec<(String, Fingerprint)>>,
}

impl<'a> Evidence<'a> {
    pub(super) fn gather(specs: &'a [Arc<Spec>], solver: &Solver) -> Result<Self, Failure> {
        let (mut evidence, mut tested) = (Self::default(), BTreeSet::new());
        for spec in specs {
            let report = spec.analyse();
            evidence.add_warnings(&report.warnings);
            for ((rule, fingerprint), analysis) in spec.rules().zip(report.rules) {
                if !evidence.controls.iter().any(|it| {
                    it.fingerprint == fingerprint
                        && it.rule.id() == rule.id()
                        && it.rule.action() == rule.action()
                        && it.rule.hazard() == rule.hazard()
                }) {
                    evidence.controls.push(Control {
                        rule,
                        analysis,
                        fingerprint,
                    });
                }
            }
            evidence.never_block.extend(spec.never_block_texts());
            spec.sources().iter().for_each(|it| evidence.add_file(it));
            evidence.specs.push((spec.name(), spec.hash()));
            if tested.insert(spec.name()) {
                evidence.run_tests(spec)?;
            }
            for name in spec.tested_apart().filter(|it| tested.insert(it)) {
                evidence.run_tests(&files::load_spec(name.as_ref(), solver)?)?;
            }
        }
        Ok(evidence)
    }

    fn run_tests(&mut self, spec: &Spec) -> Result<(), Failure> {
        let tested = Arc::new(Vec::from_iter(
            spec.rules().map(|(rule, it)| (rule.id().to_owned(), it)),
        ));
        let results = spec.test(&files::read)?.tests.into_iter();
        self.tests.extend(results.map(|result| Test {
            file: spec.name().into(),
            result,
            tested: Arc::clone(&tested),
        }));
        Ok(())
    }

    pub(super) fn add_warnings(&mut self, warnings: &Diagnostics) {
        let each = warnings.iter().map(|it| {
            (
                it.rule.map(String::from),
                format!("{}: {}", it.code, it.message),
            )
        });
        self.warnings.extend(each);
    }

    pub(super) fn add_file(&mut self, source: &Source) {
        self.files
            .insert(source.name().into(), Fingerprint::of([source.text()]));
    }

    pub(super) fn failed_tests(&self) -> usize {
        self.tests.iter().filter(|it| !it.result.passed()).count()
    }

    pub(super) fn tests_of<'b>(
        &'b self,
        control: &'b Control<'_>,
    ) -> impl Iterator<Item = &'b Test> {
        let id = control.rule.id();
        self.tests.iter().filter(move |test| {
            test.result
                .keeps
                .iter()
                .chain(&test.result.breaks)
                .any(|it| it == id)
        })
    }

    pub(super) fn warnings_of(&self, rule: Option<&str>) -> Vec<&str> {
        let own = self.warnings.iter().filter(|it| it.0.as_deref() == rule);
        own.map(|it| &*it.1).collect()
    }

    /// What a reviewer must still do about a rule.
    pub(super) fn gaps(&self, control: &Control<'_>) -> Vec<&'static str> {
        let id = control.rule.id().to_owned();
        let good = || {
            self.tests_of(control)
                .filter(|it| it.result.passed() && it.is_of(control))
        };
        let gaps = [
            (control.rule.hazard().is_none(), "it names no hazard"),
            (
                control.words().is_none(),
                "it has no message that says it in words",
            ),
            (
                self.tests_of(control).any(|it| !it.result.passed()),
                "a test fails",
            ),
            (
                !good().any(|it| it.result.keeps.contains(&id)),
                "no test keeps it as it is configured",
            ),
            (
                !good().any(|it| it.result.breaks.contains(&id)),
                "no test breaks it as it is configured",
            ),
            (
                !self.warnings_of(Some(&id)).is_empty(),
                "the analysis warns of it",
            ),
            (!control.analysis.is_complete, "its analysis is incomplete"),
        ];
        gaps.into_iter()
            .filter_map(|(is_open, text)| is_open.then_some(text))
            .collect()
    }
}

impl Control<'_> {
    pub(super) fn words(&self) -> Option<&str> {
        self.analysis.english.as_deref().or(self.rule.words())
    }
}

impl Test {
    /// Whether it ran against this very rule, and not one with other constants.
    pub(super) fn is_of(&self, control: &Control<'_>) -> bool {
        self.tested
            .iter()
            .any(|it| it.0 == control.rule.id() && it.1 == control.fingerprint)
    }
}
