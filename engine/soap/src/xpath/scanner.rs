//! The tokens of XPath. The parser says which it expects, since `*` and `div` depend on context.

use super::XPathError;
use crate::xml::{is_name_char, is_name_start, is_space};

#[derive(Clone, Copy)]
pub(super) struct Scanner<'a> {
    /// Never starts with white space.
    rest: &'a str,
}

/// A name as written. `local` is `*` for a wildcard.
pub(super) struct Name<'a> {
    pub(super) prefix: Option<&'a str>,
    pub(super) local: &'a str,
}

impl<'a> Scanner<'a> {
    pub(super) fn new(text: &'a str) -> Self {
        Self {
            rest: text.trim_start_matches(is_space),
        }
    }

    pub(super) fn at_end(&self) -> bool {
        self.rest.is_empty()
    }

    pub(super) fn sees(&self, symbol: &str) -> bool {
        self.rest.starts_with(symbol)
    }

    pub(super) fn sees_step(&self) -> bool {
        self.rest
            .starts_with(|c| is_name_start(c) || matches!(c, '*' | '@' | '.'))
    }

    /// Takes a symbol, or an operator's name if it is a whole word.
    pub(super) fn eat(&mut self, token: &str) -> bool {
        let found = self.sees(token)
            && (!token.starts_with(is_name_start) || simple_name(self.rest) == token);
        if found {
            self.take(token.len());
        }
        found
    }

    pub(super) fn require(&mut self, symbol: &str) -> Result<(), XPathError> {
        if self.eat(symbol) {
            Ok(())
        } else {
            Err(self.expected(&format!("`{symbol}`")))
        }
    }

    pub(super) fn name(&mut self) -> Option<Name<'a>> {
        let wildcard_or_name = |text: &'a str| {
            if text.starts_with('*') {
                "*"
            } else {
                simple_name(text)
            }
        };
        let first = wildcard_or_name(self.rest);
        if first.is_empty() {
            return None;
        }
        let second = self.rest[first.len()..]
            .strip_prefix(':')
            .map_or("", wildcard_or_name);
        if first == "*" || second.is_empty() {
            return Some(Name {
                prefix: None,
                local: self.take(first.len()),
            });
        }
        self.take(first.len() + 1 + second.len());
        Some(Name {
            prefix: Some(first),
            local: second,
        })
    }

    pub(super) fn number(&mut self) -> Option<f64> {
        let length = self
            .rest
            .bytes()
            .take_while(|b| b.is_ascii_digit() || *b == b'.')
            .count();
        let number = self.rest[..length].parse().ok()?;
        self.take(length);
        Some(number)
    }

    pub(super) fn literal(&mut self) -> Result<Option<&'a str>, XPathError> {
        let Some(quote) = self.rest.chars().next().filter(|c| matches!(c, '"' | '\'')) else {
            return Ok(None);
        };
        let (content, _) = self.rest[1..]
            .split_once(quote)
            .ok_or_else(|| XPathError::new(format!("the string lacks its closing {quote}")))?;
        self.take(content.len() + 2);
        Ok(Some(content))
    }

    pub(super) fn expected(&self, what: &str) -> XPathError {
        if self.at_end() {
            return XPathError::new(format!("expected {what} at the end of the XPath"));
        }
        let found: String = self.rest.chars().take(24).collect();
        let error = XPathError::new(format!("expected {what} at `{found}`"));
        match found.chars().next() {
            Some('=') => error.with_hint("XPath compares with a single `=`"),
            Some('&' | '|' | '!') => error.with_hint("XPath has `and`, `or` and `not(...)`"),
            _ => error,
        }
    }

    fn take(&mut self, length: usize) -> &'a str {
        let (token, rest) = self.rest.split_at(length);
        *self = Self::new(rest);
        token
    }
}

fn simple_name(text: &str) -> &str {
    if !text.starts_with(is_name_start) {
        return "";
    }
    text.split(|c| !is_name_char(c)).next().unwrap_or_default()
}
