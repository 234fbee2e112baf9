//! Finds rules that compile but cannot be what their author meant.

use interlock_logic::{Analysis, Memory, Promptness, Rule, suggest};

use crate::{Diagnostic, Diagnostics, Spec, trace};

/// What `check` finds in a spec.
#[derive(Debug, Default)]
pub struct Report {
    pub warnings: Diagnostics,
    pub rules: Vec<RuleReport>,
}

#[derive(Debug)]
pub struct RuleReport {
    pub file: String,
    pub rule: String,
    /// The formula as it was written, and empty for an automaton or a policy.
    pub written: String,
    pub memory: Memory,
    pub promptness: Promptness,
    /// False if a search passed its bound, so that a flaw may have been missed.
    pub is_complete: bool,
    /// A policy in plain English.
    pub english: Option<String>,
}

#[derive(Debug, thiserror::Error)]
pub enum DrawingError {
    #[error("there is no rule `{id}`; {hint}")]
    NoSuchRule { id: String, hint: String },
    #[error("rule `{id}` cannot be drawn: {cause}")]
    TooLarge { id: String, cause: String },
    #[error("rule `{0}` is a formula; only an automaton or a policy can be written for UPPAAL")]
    NoAutomaton(String),
}

impl Spec {
    pub fn analyse(&self) -> Report {
        let findings = self.analysis(|analysis| analysis.run());
        let mut warnings = self.warnings.clone();
        for warning in findings.warnings {
            let origin = &self.origins[warning.rule];
            let lines = warning.trace.iter();
            let diagnostic = Diagnostic::warning(warning.code, warning.message)
                .at(warning
                    .span
                    .map_or_else(|| origin.span(), |span| origin.span_of(span)))
                .about(self.rules[warning.rule].id())
                .hint(warning.hint)
                .shown_by(
                    lines
                        .map(|it| trace::events_line(&self.schema, it))
                        .collect(),
                );
            warnings.push(&origin.source, diagnostic);
        }
        let rules = self.rules.iter().zip(&self.origins).zip(findings.profiles);
        let rules = rules.map(|((rule, origin), profile)| RuleReport {
            file: origin.source.name().into(),
            rule: rule.id().into(),
            english: rule
                .watch()
                .and_then(|it| it.policy())
                .map(|it| it.english()),
            written: origin.text().trim().into(),
            memory: profile.memory,
            promptness: profile.promptness,
            is_complete: profile.is_complete,
        });
        Report {
            warnings,
            rules: rules.collect(),
        }
    }

    /// The monitor of one rule, in Graphviz's language.
    pub fn draw(&self, id: &str) -> Result<String, DrawingError> {
        let rule = self.rule(id)?;
        let drawn = self.analysis(|analysis| analysis.draw(rule));
        drawn.map_err(|cause| DrawingError::TooLarge {
            id: id.into(),
            cause: cause.to_string(),
        })
    }

    /// A rule's automaton as an UPPAAL file. That of several files is their product.
    pub fn uppaal(&self, id: &str) -> Result<String, DrawingError> {
        let watch = self
            .rule(id)?
            .watch()
            .ok_or_else(|| DrawingError::NoAutomaton(id.into()))?;
        Ok(watch.judge().automaton().uppaal())
    }

    fn rule(&self, id: &str) -> Result<&Rule, DrawingError> {
        let found = self.rules().find(|it| it.0.id() == id).map(|it| it.0);
        found.ok_or_else(|| DrawingError::NoSuchRule {
            id: id.into(),
            hint: suggest(id, self.rule_ids()),
        })
    }

    fn analysis<T>(&self, run: impl FnOnce(Analysis<'_>) -> T) -> T {
        let texts: Vec<&str> = self.origins.iter().map(|origin| origin.text()).collect();
        run(Analysis {
            rules: &self.rules,
            texts: &texts,
            never_block: &self.never_block,
            schema: &self.schema,
            solver: &self.solver,
        })
    }
}
