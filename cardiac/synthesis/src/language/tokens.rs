//! Cuts a text into numbers, words and signs.

use std::ops::Range;

use super::Mistake;
use crate::number::{Fixed, ONE};

/// Bounds the depth of a chain of operators.
const MAX_TOKENS: usize = 500;
const SIGNS: [&str; 19] = [
    ":=", "==", "!=", "<=", ">=", "<", ">", "=", "+", "-", "*", "/", "^", "(", ")", "[", "]", ",",
    ";",
];
#[rustfmt::skip]
const UNITS: [(&str, i64); 6] =
    [("", ONE), ("us", ONE / 1000), ("ms", ONE), ("s", 1000 * ONE), ("min", 60_000 * ONE), ("h", 3_600_000 * ONE)];

#[derive(Clone, Copy, Debug)]
pub(super) enum Kind {
    Number(Fixed),
    Word,
    Sign,
}

#[derive(Clone, Debug)]
pub(super) struct Token<'a> {
    pub kind: Kind,
    pub text: &'a str,
    pub span: Range<usize>,
}

pub(super) fn tokens(text: &str) -> Result<Vec<Token<'_>>, Mistake> {
    let (mut found, mut rest) = (Vec::new(), text.trim_start());
    while let Some(first) = rest.chars().next() {
        let start = text.len() - rest.len();
        let in_word = |it: char| it.is_ascii_alphanumeric() || matches!(it, '_' | '.');
        let word = &rest[..rest.find(|it| !in_word(it)).unwrap_or(rest.len())];
        let (kind, own) = if first.is_ascii_digit() {
            (Kind::Number(number(word, start..start + word.len())?), word)
        } else if !word.is_empty() {
            (Kind::Word, word)
        } else if let Some(sign) = SIGNS.iter().find(|it| rest.starts_with(**it)) {
            (Kind::Sign, *sign)
        } else {
            let message = format!("`{}` has no meaning here", first.escape_debug());
            return Err(Mistake::new(start..start + first.len_utf8(), message).hint(
                "the connectives are `and`, `or`, `not` and `implies`; an action has no `!` or `?`",
            ));
        };
        found.push(Token {
            kind,
            text: own,
            span: start..start + own.len(),
        });
        if found.len() > MAX_TOKENS {
            let message = format!("this has more than {MAX_TOKENS} words and signs");
            return Err(Mistake::new(0..start, message).hint("name a part as a variable"));
        }
        rest = rest[own.len()..].trim_start();
    }
    Ok(found)
}

fn number(word: &str, span: Range<usize>) -> Result<Fixed, Mistake> {
    let (digits, unit) = word.split_at(
        word.find(|it: char| it != '.' && !it.is_ascii_digit())
            .unwrap_or(word.len()),
    );
    let value = UNITS
        .iter()
        .find(|it| it.0 == unit)
        .and_then(|it| Fixed::parse(digits, it.1));
    value.ok_or_else(|| {
        Mistake::new(span, format!("`{word}` is not a number that a model can hold"))
            .hint("a number has up to six decimals and is at most a billion; the units are us, ms, s, min and h")
    })
}
