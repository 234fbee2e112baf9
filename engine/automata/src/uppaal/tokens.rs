//! Splits the text of a declaration or a label.

use std::ops::Range;

use roxmltree::Node;

use super::content;
use crate::error::{Flaw, Mistake};

const PAIRS: [&str; 11] = [
    "<=", ">=", "==", "!=", "&&", "||", ":=", "++", "--", "+=", "-=",
];

pub(super) struct Tokens {
    /// Each with where it stands in the file, last first.
    rest: Vec<(String, Range<usize>)>,
    /// Of the last that was taken.
    pub(super) span: Range<usize>,
}

impl Tokens {
    pub(super) fn of(node: Node<'_, '_>) -> Result<Self, Mistake> {
        let (text, whole) = (content(node), node.range());
        let start = node
            .first_child()
            .map_or(whole.start, |it| it.range().start);
        let mut file = Cursor(node.document().input_text(), start);
        let (mut all, mut rest) = (Vec::new(), text.as_str());
        while let Some(first) = rest.chars().next() {
            let is_word = |it: char| it.is_alphanumeric() || it == '_';
            let length = match first {
                _ if rest.starts_with("//") => rest.find('\n').unwrap_or(rest.len()),
                _ if rest.starts_with("/*") => {
                    let unclosed = || {
                        Flaw::invalid("this comment is never closed")
                            .at(&(file.1..file.1 + 2), "end it with `*/`")
                    };
                    rest[2..].find("*/").ok_or_else(unclosed)? + 4
                }
                '0'..='9' => rest
                    .find(|it| !is_word(it) && it != '.')
                    .unwrap_or(rest.len()),
                _ if is_word(first) => rest.find(|it| !is_word(it)).unwrap_or(rest.len()),
                _ if PAIRS.iter().any(|it| rest.starts_with(it)) => 2,
                _ => first.len_utf8(),
            };
            let token;
            (token, rest) = rest.split_at(length);
            let span = file.pass(token);
            if !first.is_whitespace() && !token.starts_with("//") && !token.starts_with("/*") {
                all.push((token.to_owned(), span));
            }
        }
        all.reverse();
        Ok(Self {
            rest: all,
            span: whole,
        })
    }

    /// Empty at the end.
    pub(super) fn peek(&self, ahead: usize) -> &str {
        self.rest.iter().rev().nth(ahead).map_or("", |it| &it.0)
    }

    pub(super) fn is_empty(&self) -> bool {
        self.rest.is_empty()
    }

    pub(super) fn take(&mut self) -> String {
        let token;
        (token, self.span) = self
            .rest
            .pop()
            .unwrap_or_else(|| (String::new(), self.span.clone()));
        token
    }

    pub(super) fn accept(&mut self, token: &str) -> bool {
        let is_next = self.peek(0) == token;
        if is_next {
            self.take();
        }
        is_next
    }

    /// An empty `token` is the end.
    pub(super) fn expect(&mut self, token: &str) -> Result<(), Mistake> {
        match token {
            _ if self.accept(token) => Ok(()),
            "" => Err(self.refuse("the end of the label")),
            _ => Err(self.refuse(&format!("`{token}`"))),
        }
    }

    pub(super) fn name(&mut self) -> Result<String, Mistake> {
        match self
            .peek(0)
            .starts_with(|it: char| it.is_alphabetic() || it == '_')
        {
            true => Ok(self.take()),
            false => Err(self.refuse("a name")),
        }
    }

    /// Takes the next one, which is not what was `expected`.
    pub(super) fn refuse(&mut self, expected: &str) -> Mistake {
        let found = self.take();
        Flaw::unexpected(expected, &found).at(&self.span, "check the model's syntax in UPPAAL")
    }

    /// Up to one of `ends` outside all brackets, or past the brace that ends a function.
    pub(super) fn skip_to(&mut self, ends: &[&str]) {
        let mut depth = 0_usize;
        while !(self.is_empty() || depth == 0 && ends.contains(&self.peek(0))) {
            match &*self.take() {
                "(" | "[" | "{" => depth += 1,
                "}" if depth == 1 && ends.is_empty() => return,
                ")" | "]" | "}" => depth = depth.saturating_sub(1),
                _ => {}
            }
        }
    }
}

/// Follows the text through the file, where references and line ends are longer.
struct Cursor<'a>(&'a str, usize);

impl Cursor<'_> {
    fn pass(&mut self, text: &str) -> Range<usize> {
        let start = self.1;
        for _ in text.chars() {
            let rest = self.0.get(self.1..).unwrap_or_default();
            self.1 += match rest.chars().next() {
                Some('&') => rest.bytes().take(10).position(|it| it == b';').unwrap_or(0) + 1,
                _ if rest.starts_with("\r\n") => 2,
                first => first.map_or(0, char::len_utf8),
            };
        }
        start..self.1
    }
}
