//! Compiles the `rules` and the `never_block` of a spec file.

use std::ops::Range;
use std::sync::Arc;

use interlock_logic::{Action, Condition, Rule, RulePart, RuleText, Watch};

use super::Compiler;
use super::automata::PATIENT;
use crate::file::{OnReport, RuleEntry, Text};
use crate::origin::Origin;
use crate::{Diagnostic, Fingerprint, Source, yaml};

impl Compiler<'_> {
    pub(super) fn never_block(&mut self, text: &Text) -> Option<Condition> {
        let condition = Condition::on_message(&text.value, &self.spec.schema, &self.spec.solver);
        let condition = condition.map_err(|errors| self.note(text, errors)).ok()?;
        if condition.events().is_empty() {
            self.mistake(
                text,
                "this names no event",
                "write it like `trigger(state == \"off\")`",
            );
        }
        Some(condition)
    }

    /// An automaton comes with its first file.
    pub(super) fn rule(&mut self, entry: &RuleEntry, automaton: Option<(Watch, &Source)>) {
        self.claim_id(&entry.id.value, yaml::span(&entry.id));
        let (origin, watch) = match (&entry.formula, automaton) {
            (_, Some((watch, file))) => (Origin::file(file), Some(watch)),
            (Some(formula), None) => (Origin::written(self.source, formula), None),
            (None, None) => return,
        };
        let message = entry.message.as_ref().map(|it| self.show_constants(it));
        let ending = entry.on_report.as_ref();
        let ending = ending.filter(|it| it.value == OnReport::EndSubscription);
        if let (Some(ending), Action::Alert) = (ending, entry.on_violation) {
            let mistake = Diagnostic::new("an `alert` rule ends no subscription")
                .hint("remove `on_report`, or let the rule block");
            (self.mistakes).push(self.source, mistake.at(yaml::span(ending)));
        }
        let text = RuleText {
            id: &entry.id.value,
            formula: origin.text(),
            sees: entry.sees.iter().map(|event| &*event.value).collect(),
            per: entry
                .per
                .as_ref()
                .map(|per| &*per.value)
                .or(entry.policy.as_ref().map(|_| PATIENT)),
            action: entry.on_violation,
            message: message.as_deref(),
            priority: entry.priority,
            hazard: entry.hazard.as_deref(),
            holds_reports: ending.is_some(),
        };
        let rule = match watch {
            Some(watch) => Rule::of_automaton(watch, &text, &self.spec.schema),
            None => Rule::compile(&text, &self.spec.schema, &self.spec.solver),
        };
        let rule = rule.map_err(|errors| {
            for (part, mut error) in errors {
                // Constants have moved the text that the span counts in.
                if part == RulePart::Message
                    && text.message != entry.message.as_ref().map(|it| &*it.value)
                {
                    error.span = 0..usize::MAX;
                }
                let place = match part {
                    RulePart::Formula => None,
                    RulePart::Sees(index) => entry.sees.get(index),
                    RulePart::Per => entry.per.as_ref(),
                    RulePart::Message => entry.message.as_ref(),
                };
                let place = place.or(entry.formula.as_ref()).unwrap_or(&entry.id);
                let span = yaml::span_within(self.source, place, error.span.clone());
                self.note_in_rule(text.id, span, error);
            }
        });
        if let Ok(rule) = rule {
            let consequences = self.consequences(entry, &rule);
            (self.spec.consequences).insert(rule.id().to_owned(), consequences);
            self.add_rule(rule, origin);
        }
    }

    pub(super) fn claim_id(&mut self, id: &str, span: Range<usize>) {
        let mistake = if id.trim().is_empty() || id.contains(char::is_control) {
            Diagnostic::new("a rule's id must be one line of text")
                .hint("name it like `power-limit`")
        } else if let Some(first) = self.ids.insert(id.to_owned(), self.source) {
            Diagnostic::new(format!("two rules have the id `{id}`")).hint(format!(
                "the other is in {}; faults and logs tell rules apart by their ids",
                first.name()
            ))
        } else {
            return;
        };
        self.mistakes.push(self.source, mistake.at(span));
    }

    pub(super) fn add_rule(&mut self, rule: Rule, origin: Origin) {
        if rule.action() != Action::Alert {
            self.spec.guarded.extend(rule.events());
        }
        if rule.holds_reports() {
            self.spec.guarded_in_reports.extend(rule.events());
        }
        let events = rule.events().filter_map(|it| self.wordings.get(&it));
        self.spec
            .fingerprints
            .push(Fingerprint::of_rule(&rule, events));
        self.spec.rules.push(Arc::new(rule));
        self.spec.origins.push(origin);
    }
}
