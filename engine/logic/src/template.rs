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
                    Some(Value::Text(plain)) => text.write_str(plain),
                    Some(value) => write!(text, "{value}"),
                    None => text.write_str("(any value)"),
                },
            };
        }
        text
    }
}
