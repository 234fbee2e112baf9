//! Finds rules that compile but cannot be what their author meant.

use interlock_logic::{Analysis, Memory, Promptness, suggest};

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
    pub memory: Memory,
    pub promptness: Promptness,
    /// False if a search passed its bound, so that a flaw may have been missed.
    pub is_complete: bool,
}

#[derive(Debug, thiserror::Error)]
pub enum DrawingError {
    #[error("there is no rule `{id}`; {hint}")]
    NoSuchRule { id: String, hint: String },
    #[error("rule `{id}` cannot be drawn: {cause}")]
    TooLarge { id: String, cause: String },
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
        let rules = self.rule_ids().zip(&self.origins).zip(findings.profiles);
        let rules = rules.map(|((id, origin), profile)| RuleReport {
            file: origin.source.name().into(),
            rule: id.into(),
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
        let Some(rule) = self.rules.iter().find(|rule| rule.id() == id) else {
            let hint = suggest(id, self.rule_ids());
            return Err(DrawingError::NoSuchRule {
                id: id.into(),
                hint,
            });
        };
        let drawn = self.analysis(|analysis| analysis.draw(rule));
        drawn.map_err(|cause| DrawingError::TooLarge {
            id: id.into(),
            cause: cause.to_string(),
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
