//! Takes the values of patient fields out of an entry.
//!
//! An entry does not say which field a variable was read from, so all variables are masked.
//! The facts of its witnesses are left out.
//! Sentences are written anew: searching them for a value would miss its other spellings.

use std::sync::Arc;

use interlock_logic::{Compared, Value};

use crate::{Cause, Entry};

const MASKED: &str = "[masked]";

/// The names of fields. `*` stands for all.
#[derive(Clone, Debug, Default)]
pub struct Mask(Arc<[String]>);

impl Mask {
    pub fn new(fields: impl IntoIterator<Item = String>) -> Self {
        Self(fields.into_iter().collect())
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// `None` if there is nothing to mask in it.
    pub fn apply(&self, entry: &Entry) -> Option<Entry> {
        let is_hidden = |it: &&Compared| self.hides(&it.term);
        let compared = entry.compared.iter().filter(is_hidden);
        let values = compared.filter_map(|it| it.value.as_ref());
        let hidden = Vec::from_iter(values.chain(entry.bindings.values()));
        // These quote a message or a device's answer, in which any field may stand.
        let quotes = matches!(
            entry.cause,
            Cause::Malformed | Cause::Undecided | Cause::CorrectionFailed
        );
        let has_facts = entry.because.iter().any(|it| !it.facts.is_empty());
        let has_values = quotes || !hidden.is_empty();
        if self.is_empty() || !(has_values || has_facts) {
            return None;
        }
        let mut masked = entry.clone();
        masked.because.iter_mut().for_each(|it| it.facts.clear());
        if !has_values {
            return Some(masked);
        }
        // A formula can name a patient too.
        let scrub = |formula: &str| {
            let texts = hidden.iter().filter(|it| matches!(it, Value::Text(_)));
            texts.fold(formula.to_owned(), |all, it| {
                all.replace(&it.to_string(), MASKED)
            })
        };
        (masked.bindings.values_mut()).for_each(|value| *value = Value::Text(MASKED.into()));
        masked.failed = entry.failed.as_deref().map(scrub);
        for it in &mut masked.compared {
            let is_hidden = self.hides(&it.term);
            if let Some(value) = &mut it.value
                && (is_hidden || hidden.iter().any(|secret| shows(value, secret)))
            {
                *value = Value::Text(MASKED.into());
            }
            it.term = scrub(&it.term);
        }
        masked.message = sentence(&masked);
        masked.explanation = (entry.explanation.as_ref()).map(|_| masked.message.clone());
        Some(masked)
    }

    /// A term is a variable, or ends in its field, as `dose` and `sum(bolus(...).dose)` do.
    fn hides(&self, term: &str) -> bool {
        let mut words = term.rsplit(|it: char| !it.is_alphanumeric() && it != '_');
        let field = words.find(|it| !it.is_empty()).unwrap_or_default();
        let names = |it: &String| it == "*" || it.trim_start_matches('@') == field;
        term.starts_with('$') || self.0.iter().any(names)
    }
}

/// Another field can hold the same value, or a text with it inside.
fn shows(value: &Value, secret: &Value) -> bool {
    match (value, secret) {
        (Value::Text(text), Value::Text(part)) => !part.is_empty() && text.contains(&**part),
        (Value::Text(text), _) => text.contains(&secret.to_string()),
        _ => value == secret,
    }
}

fn sentence(entry: &Entry) -> String {
    let rule = entry.rule.as_deref();
    let subject = rule.map_or_else(|| "A message".to_owned(), |it| format!("Rule `{it}`"));
    match (&entry.correction, &entry.failed) {
        (Some(note), _) => {
            let (command, device, cause) = (&note.command, &note.device, entry.cause.name());
            format!("{subject} has command `{command}` for `{device}`: {cause}. The rest is masked")
        }
        (None, Some(failed)) => {
            let values = entry.compared.iter().map(|it| format!("; {it}"));
            format!("{subject} fails at `{failed}`{}", String::from_iter(values))
        }
        (None, None) => format!("{subject}: {}. The rest is masked", entry.cause.name()),
    }
}
