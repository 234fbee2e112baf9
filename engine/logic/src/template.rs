//! A rule's `message`, in which `{$x}` shows a variable.

use std::collections::BTreeMap;
use std::fmt::Write;

use crate::Value;
use crate::error::{FormulaError, Mistake, suggest};

#[derive(Debug)]
enum Piece {
    Text(String),
    /// Without its `$`.
    Variable(String),
}

#[derive(Debug)]
pub(crate) struct Template(Vec<Piece>);

impl Template {
    /// `known` holds the names that may be shown, each with its `$`.
    pub(crate) fn parse(text: &str, known: &[&str]) -> Result<Self, FormulaError> {
        let (mut pieces, mut done) = (Vec::new(), 0);
        while let Some(open) = text[done..].find("{$").map(|offset| done + offset) {
            let Some(close) = text[open..].find('}').map(|offset| open + offset) else {
                return Err(Mistake::Unclosed("`{`")
                    .at(open..open + 1)
                    .hint("write `{$name}`"));
            };
            let name = text[open + 1..close].trim_end();
            if !known.contains(&name) {
                let hint = suggest(name, known.iter().copied());
                return Err(Mistake::UnknownVariable(name.into())
                    .at(open + 1..close)
                    .hint(hint));
            }
            pieces.push(Piece::Text(text[done..open].into()));
            pieces.push(Piece::Variable(name[1..].into()));
            done = close + 1;
        }
        pieces.push(Piece::Text(text[done..].trim_end().into()));
        Ok(Self(pieces))
    }

    pub(crate) fn fill(&self, bindings: &BTreeMap<String, Value>) -> String {
        let mut text = String::new();
        for piece in &self.0 {
            let _ = match piece {
                Piece::Text(plain) => text.write_str(plain),
                Piece::Variable(name) => match bindings.get(name) {
                    Some(Value::Text(plain)) => text.write_str(&inert(plain)),
                    Some(value) => write!(text, "{value}"),
                    None => text.write_str("(any value)"),
                },
            };
        }
        text
    }
}

/// Spells out the characters with which a text could reverse or break the sentence around it.
pub fn inert(text: &str) -> String {
    let steers = |it| matches!(it, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}' | '\u{200e}' | '\u{200f}' | '\u{61c}');
    let mut safe = String::with_capacity(text.len());
    for character in text.chars() {
        match steers(character) {
            true => safe.extend(character.escape_unicode()),
            false => safe.push(character),
        }
    }
    safe
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_value_cannot_reverse_the_rest_of_the_message() {
        let template = Template::parse("{$who}: 120 mg", &["$who"]).unwrap();
        let bindings = BTreeMap::from([("who".to_owned(), Value::from("Zoë\u{202e}"))]);
        assert_eq!(template.fill(&bindings), r"Zoë\u{202e}: 120 mg");
    }
}
