//! Compiles a spec file, gathering all its mistakes.

use std::collections::HashSet;
use std::sync::Arc;

use interlock_logic::{
    Action, Condition, EventType, FieldType, FormulaError, Rule, RulePart, RuleText, Schema,
};
use interlock_soap::{Namespaces, XPath};
use interlock_solver::Solver;

use crate::event::Selector;
use crate::file::{EventEntry, RuleEntry, SpecFile, Text, Versioned};
use crate::{Diagnostic, Diagnostics, Source, Spec, yaml};

const VERSION: u32 = 1;

impl Spec {
    pub fn compile(source: &Source, solver: &Solver) -> Result<Self, Diagnostics> {
        if let Ok(Versioned { version }) = yaml::parse(source)
            && version.value != VERSION
        {
            let mistake = Diagnostic::new(format!("spec version {} is not known", version.value));
            let hint = format!("this Interlock reads `version: {VERSION}`");
            return Err(Diagnostics::new(
                source,
                vec![mistake.at(yaml::span(&version)).hint(hint)],
            ));
        }
        let file: SpecFile = yaml::parse(source)?;
        let mut compiler = Compiler {
            source,
            solver,
            namespaces: file.namespaces.0.into_iter().collect(),
            schema: Schema::default(),
            mistakes: Vec::new(),
            warnings: Vec::new(),
        };
        let events = file.events.0.into_iter();
        let selectors = events
            .filter_map(|(name, entry)| compiler.event(name, &entry.unwrap_or_default()))
            .collect();
        let never_block = file
            .never_block
            .iter()
            .filter_map(|text| compiler.never_block(text))
            .collect();
        compiler.check_ids(&file.rules);
        let rules: Vec<_> = file
            .rules
            .iter()
            .filter_map(|entry| compiler.rule(entry))
            .collect();
        if !compiler.mistakes.is_empty() {
            return Err(Diagnostics::new(source, compiler.mistakes));
        }
        let guarding = rules.iter().filter(|rule| rule.action() != Action::Alert);
        Ok(Self {
            guarded: guarding.flat_map(|rule| rule.events()).collect(),
            warnings: compiler.warnings,
            schema: compiler.schema,
            selectors,
            never_block,
            rules,
            solver: solver.clone(),
            source: source.clone(),
            formula_spans: file
                .rules
                .iter()
                .map(|rule| yaml::span_within(source, &rule.formula, 0..usize::MAX))
                .collect(),
        })
    }
}

struct Compiler<'a> {
    source: &'a Source,
    solver: &'a Solver,
    namespaces: Namespaces,
    schema: Schema,
    mistakes: Vec<Diagnostic>,
    warnings: Vec<Diagnostic>,
}

impl Compiler<'_> {
    /// Declares the event, and gives its selector if it has a `match`.
    fn event(&mut self, name: Text, entry: &EventEntry) -> Option<Selector> {
        let fields = entry.fields.0.iter().map(|(name, field)| FieldType {
            name: name.value.clone(),
            ty: field.ty,
            optional: field.optional,
        });
        let mut event = EventType {
            name: name.value,
            fields: fields.collect(),
            filter: None,
        };
        event.filter = entry.filter.as_ref().and_then(|text| {
            let condition = Condition::on_fact(&text.value, &event, self.solver);
            condition.map_err(|errors| self.note(text, errors)).ok()
        });
        let event = self.schema.add(event);

        let mut fields = Vec::new();
        for (name, field) in &entry.fields.0 {
            match (&field.xpath, &entry.nodes) {
                (Some(xpath), Some(_)) => fields.extend(self.xpath(xpath)),
                (None, Some(_)) => self.mistake(
                    name,
                    "this field has no `xpath`",
                    "an event with a `match` needs one for each field",
                ),
                (Some(xpath), None) => self.mistake(
                    xpath,
                    "this `xpath` has nothing to start from",
                    "give the event a `match`",
                ),
                (None, None) => {}
            }
        }
        let text = entry.nodes.as_ref()?;
        let nodes = self.xpath(text)?;
        if !nodes.selects_nodes() {
            self.mistake(
                text,
                "`match` must select nodes",
                "put the test in a predicate, as in `//d:set[d:name = 'power']`",
            );
        }
        if nodes.misses_every_envelope() {
            let warning = Diagnostic::warning("this `match` can select nothing in a SOAP message");
            let hint =
                "begin with `/s:Envelope`, where `s` is http://www.w3.org/2003/05/soap-envelope";
            self.warnings.push(warning.at(yaml::span(text)).hint(hint));
        }
        Some(Selector {
            event,
            nodes,
            fields,
        })
    }

    fn xpath(&mut self, text: &Text) -> Option<XPath> {
        let xpath = XPath::compile(&text.value, &self.namespaces).map_err(|error| {
            let hint = error.hint.unwrap_or_else(|| "this is XPath 1.0".to_owned());
            self.mistake(text, &error.message, &hint);
        });
        xpath.ok()
    }

    fn never_block(&mut self, text: &Text) -> Option<Condition> {
        let condition = Condition::on_message(&text.value, &self.schema, self.solver);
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

    fn check_ids(&mut self, rules: &[RuleEntry]) {
        let mut seen = HashSet::new();
        for RuleEntry { id, .. } in rules {
            if id.value.trim().is_empty() || id.value.contains(char::is_control) {
                self.mistake(
                    id,
                    "a rule's id must be one line of text",
                    "name it like `power-limit`",
                );
            } else if !seen.insert(&id.value) {
                self.mistake(
                    id,
                    &format!("two rules have the id `{}`", id.value),
                    "faults and logs tell rules apart by their ids",
                );
            }
        }
    }

    fn rule(&mut self, entry: &RuleEntry) -> Option<Arc<Rule>> {
        let text = RuleText {
            id: &entry.id.value,
            formula: &entry.formula.value,
            sees: entry.sees.iter().map(|event| &*event.value).collect(),
            per: entry.per.as_ref().map(|per| &*per.value),
            action: entry.on_violation,
            message: entry.message.as_ref().map(|message| &*message.value),
            priority: entry.priority,
            hazard: entry.hazard.as_deref(),
        };
        let rule = Rule::compile(&text, &self.schema, self.solver).map_err(|errors| {
            for (part, error) in errors {
                let place = match part {
                    RulePart::Formula => None,
                    RulePart::Sees(index) => entry.sees.get(index),
                    RulePart::Per => entry.per.as_ref(),
                    RulePart::Message => entry.message.as_ref(),
                };
                self.note(place.unwrap_or(&entry.formula), [error]);
            }
        });
        rule.ok().map(Arc::new)
    }

    fn note(&mut self, text: &Text, errors: impl IntoIterator<Item = FormulaError>) {
        for error in errors {
            let mistake = Diagnostic::new(error.to_string()).at(yaml::span_within(
                self.source,
                text,
                error.span,
            ));
            self.mistakes.push(match error.hint {
                Some(hint) => mistake.hint(hint),
                None => mistake,
            });
        }
    }

    fn mistake(&mut self, text: &Text, message: &str, hint: &str) {
        self.mistakes
            .push(Diagnostic::new(message).at(yaml::span(text)).hint(hint));
    }
}
