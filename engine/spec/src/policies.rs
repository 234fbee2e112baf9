//! A site's signals by themselves, for policies that come and go while it runs.

use std::sync::Arc;

use interlock_automata::SECOND;
use interlock_logic::{Action, Enforcer, Priority, Rule, RuleText, Schema};
use interlock_soap::{Envelope, Namespaces};
use interlock_solver::Solver;

use crate::compile::{automaton_mistake, signal_selectors};
use crate::signal::SignalSelector;
use crate::{Diagnostic, Diagnostics, Malformed, Signals, SignalsFile, Source};

pub struct PolicyKit {
    signals: Signals,
    selectors: Vec<SignalSelector>,
    schema: Schema,
    solver: Solver,
}

/// A reading in a device's message.
pub struct Sighting {
    pub signal: String,
    pub value: String,
    pub patient: Option<String>,
}

impl PolicyKit {
    /// `file` is a part of `source`.
    pub fn new(
        source: &Source,
        file: &SignalsFile,
        namespaces: &Namespaces,
        solver: &Solver,
    ) -> Result<Self, Diagnostics> {
        let (mut schema, mut mistakes) = (Schema::default(), Diagnostics::default());
        let signals = Signals::read([(source, file)].into_iter(), &mut schema, &mut mistakes);
        let selectors = signal_selectors((source, file), &signals, namespaces, &mut mistakes);
        match mistakes.is_empty() {
            true => Ok(Self {
                signals,
                selectors,
                schema,
                solver: solver.clone(),
            }),
            false => Err(mistakes),
        }
    }

    pub fn signals(&self) -> &Signals {
        &self.signals
    }

    /// An `alert` rule that begins again after each violation.
    pub fn compile(
        &self,
        id: &str,
        source: &Source,
        priority: Priority,
    ) -> Result<Arc<Rule>, Diagnostics> {
        let refuse = |mistakes| Diagnostics::new(source, mistakes);
        let watch = self.signals.watch(id, source.text(), SECOND, true);
        let watch = watch.map_err(|it| refuse(vec![automaton_mistake(it)]))?;
        let text = RuleText {
            id,
            action: Action::Alert,
            priority,
            ..RuleText::default()
        };
        let rule = Rule::of_automaton(watch, &text, &self.schema);
        rule.map(Arc::new).map_err(|all| {
            refuse(
                all.iter()
                    .map(|it| Diagnostic::new(it.1.to_string()))
                    .collect(),
            )
        })
    }

    /// What `check` would say of a rule that was compiled from `source`.
    pub fn warnings(&self, rule: &Rule, source: &Source) -> Diagnostics {
        let found = rule.automaton_warning().map(|it| {
            let warning = Diagnostic::warning(it.code, it.message).hint(it.hint);
            it.span.into_iter().fold(warning, Diagnostic::at)
        });
        Diagnostics::new(source, Vec::from_iter(found))
    }

    pub fn enforcer(&self, rules: &[Arc<Rule>]) -> Enforcer {
        Enforcer::new(rules, &self.solver)
    }

    /// Whether any signal has a `from`.
    pub fn reads_envelopes(&self) -> bool {
        !self.selectors.is_empty()
    }

    /// Whether each `from` has a `patient`.
    pub fn reads_patients(&self) -> bool {
        self.selectors
            .iter()
            .all(|it| it.names.contains(&"patient"))
    }

    pub fn sightings(&self, envelope: &Envelope) -> Vec<Result<Sighting, Malformed>> {
        let each = self.selectors.iter().flat_map(|selector| {
            let signal = &self.signals.all()[selector.signal].name;
            match selector.read(&self.signals, envelope) {
                Ok(all) => Vec::from_iter(all.into_iter().map(|(value, patient)| {
                    Ok(Sighting {
                        signal: signal.clone(),
                        value,
                        patient,
                    })
                })),
                Err(cause) => vec![Err(cause)],
            }
        });
        each.collect()
    }
}
