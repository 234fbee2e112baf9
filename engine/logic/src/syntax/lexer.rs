//! Splits a formula into tokens.

use crate::error::{FormulaError, Mistake, Span};
use crate::{Number, Value};

#[rustfmt::skip]
pub(super) const KEYWORDS: [&str; 19] = [
    "exists", "forall", "iff", "implies", "or", "and", "until", "unless", "since", "not", "always",
    "eventually", "next", "weak_next", "once", "historically", "previous", "in", "mod",
];

/// Longer ones first, so that `<=` is not read as `<`.
const SIGNS: [&str; 16] = [
    "==", "!=", "<=", ">=", "<", ">", "+", "-", "*", "(", ")", "[", "]", ",", ":", ".",
];

/// What people write who know other languages, and what this one has instead.
const FOREIGN: [(&str, &str); 13] = [
    ("<->", "write `iff`"),
    ("<=>", "write `iff`"),
    ("->", "write `implies`"),
    ("=>", "write `implies`, or `>=`"),
    ("<>", "write `!=`"),
    ("&", "write `and`"),
    ("|", "write `or`"),
    ("%", "write `mod`"),
    ("/", "there is no division: multiply the other side instead"),
    ("'", "text goes in double quotes"),
    ("\u{201c}", "text goes in straight double quotes"),
    ("=", "write `==`"),
    ("!", "write `not`"),
];

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Token {
    /// A keyword or a sign.
    Fixed(&'static str),
    Name(String),
    Variable(String),
    StampField(String),
    Literal(Value),
    End,
}

pub(super) fn tokens(text: &str) -> Result<Vec<(Token, Span)>, FormulaError> {
    let mut tokens = Vec::new();
    let mut rest = text.trim_start();
    while !rest.is_empty() {
        let start = text.len() - rest.len();
        let (token, length) = token(rest).map_err(|mut error| {
            error.span = start + error.span.start..start + error.span.end;
            error
        })?;
        tokens.push((token, start..start + length));
        rest = rest[length..].trim_start();
    }
    let end = text.trim_end().len();
    tokens.push((Token::End, end..end));
    Ok(tokens)
}

/// The token at the start of `text`, and its length.
fn token(text: &str) -> Result<(Token, usize), FormulaError> {
    let first = text.chars().next().unwrap_or_default();
    let after_first = &text[first.len_utf8()..];
    let sign = SIGNS.iter().find(|sign| text.starts_with(**sign));
    let foreign = FOREIGN.iter().find(|(spelling, _)| {
        text.starts_with(spelling) && spelling.len() > sign.map_or(0, |sign| sign.len())
    });
    if let Some((spelling, hint)) = foreign {
        return Err(Mistake::Stray((*spelling).into())
            .at(0..spelling.len())
            .hint(*hint));
    }
    match first {
        '"' => quoted(text),
        '`' => match after_first.split_once('`') {
            Some((name, _)) => Ok((Token::Name(name.into()), name.len() + 2)),
            None => Err(Mistake::Unclosed("name")
                .at(0..1)
                .hint("add the closing backtick")),
        },
        '$' | '@' if !word(after_first).is_empty() => {
            let name = &text[..=word(after_first).len()];
            let token = if first == '$' {
                Token::Variable
            } else {
                Token::StampField
            };
            Ok((token(name.into()), name.len()))
        }
        '0'..='9' => number(text),
        '.' if after_first.starts_with(|next: char| next.is_ascii_digit()) => number(text),
        _ if first.is_alphabetic() || first == '_' => {
            let word = word(text);
            let token = match (word, KEYWORDS.iter().find(|keyword| **keyword == word)) {
                (_, Some(keyword)) => Token::Fixed(keyword),
                ("true" | "false", _) => Token::Literal(Value::Bool(word == "true")),
                _ => Token::Name(word.into()),
            };
            Ok((token, word.len()))
        }
        _ => match sign {
            Some(sign) => Ok((Token::Fixed(sign), sign.len())),
            None => Err(Mistake::Stray(first.escape_debug().to_string())
                .at(0..first.len_utf8())
                .hint("a name with other signs than letters, digits and `_` goes in backticks")),
        },
    }
}

fn word(text: &str) -> &str {
    let end = text.find(|next: char| !next.is_alphanumeric() && next != '_');
    &text[..end.unwrap_or(text.len())]
}

fn number(text: &str) -> Result<(Token, usize), FormulaError> {
    let length = text.find(|next: char| !next.is_ascii_digit() && next != '.');
    let digits = &text[..length.unwrap_or(text.len())];
    match Number::parse_decimal(digits) {
        Ok(number) => Ok((Token::Literal(Value::Number(number)), digits.len())),
        Err(cause) => {
            let mistake = Mistake::Unexpected {
                expected: "a number",
                found: format!("one that {cause}"),
            };
            Err(mistake
                .at(0..digits.len())
                .hint("write it like `12` or `0.5`"))
        }
    }
}

fn quoted(text: &str) -> Result<(Token, usize), FormulaError> {
    let mut content = String::new();
    let mut chars = text.char_indices().skip(1);
    while let Some((at, next)) = chars.next() {
        content.push(match next {
            '"' => return Ok((Token::Literal(Value::Text(content.into())), at + 1)),
            '\\' => match chars.next() {
                Some((_, escaped @ ('"' | '\\'))) => escaped,
                Some((_, 'n')) => '\n',
                Some((_, 'r')) => '\r',
                Some((_, 't')) => '\t',
                _ => {
                    let hint = r#"the escapes are \", \\, \n, \r and \t"#;
                    return Err(Mistake::Stray("\\".into()).at(at..at + 1).hint(hint));
                }
            },
            plain => plain,
        });
    }
    Err(Mistake::Unclosed("text")
        .at(0..1)
        .hint("add the closing `\"`"))
}
