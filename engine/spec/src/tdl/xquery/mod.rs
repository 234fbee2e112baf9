//! Parses the part of XQuery that TDL formulas use. Anything else is refused by its name.

mod constructor;
mod expression;
mod function;
mod path;
mod text;

use std::ops::Range;

use interlock_soap::{Namespaces, XPath};

use super::ast::{self, Expr, MAX_DEPTH, Node};
use super::{Parsed, mistake, unsupported};
pub(super) use constructor::variable;
pub(super) use text::Text;

pub(super) fn parse(query: &Text, namespaces: Namespaces) -> Parsed<Expr> {
    let mut parser = Parser {
        query,
        at: 0,
        depth: 0,
        namespaces,
        has_default_namespace: false,
        variables: Vec::new(),
    };
    parser.prolog()?;
    let expr = parser.sequence()?;
    match parser.rest().is_empty() {
        true => Ok(expr),
        false => parser.unexpected("the end of the XQuery"),
    }
}

pub(super) fn parse_path(query: &Text, namespaces: Namespaces) -> Parsed<XPath> {
    let expr = parse(query, namespaces)?;
    match &expr.node {
        Node::Path(path) => Ok(path.nodes.clone()),
        _ => mistake(&expr.span, "expected a path", "write it like `//*:trigger`"),
    }
}

/// The prefix that stands for a default element namespace.
const DEFAULT_PREFIX: &str = "default-namespace";

struct Parser<'a> {
    query: &'a Text,
    at: usize,
    depth: usize,
    namespaces: Namespaces,
    has_default_namespace: bool,
    /// Those of `let`, innermost last.
    variables: Vec<(&'a str, Expr)>,
}

impl<'a> Parser<'a> {
    fn prolog(&mut self) -> Parsed<()> {
        loop {
            let start = self.start();
            if self.eat_all(&["xquery", "version"]) {
                self.string()?;
                if self.eat("encoding") {
                    self.string()?;
                }
            } else if self.eat_all(&["declare", "namespace"]) {
                self.start();
                let prefix = self.name().to_owned();
                self.expect("=")?;
                let uri = self.string()?;
                self.namespaces.insert(prefix, uri);
            } else if self.eat_all(&["declare", "default", "element", "namespace"]) {
                let uri = self.string()?;
                self.has_default_namespace = !uri.is_empty();
                self.namespaces.insert(DEFAULT_PREFIX.into(), uri);
            } else if self.eat_all(&["declare", "variable", "$"]) {
                self.binding()?;
            } else if let Some(word) = ["declare", "import"].iter().find(|it| self.eat(it)) {
                self.start();
                let construct = format!("`{word} {}`", self.name());
                return unsupported(&self.since(start), &construct);
            } else {
                return Ok(());
            }
            self.expect(";")?;
        }
    }

    fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        if self.depth >= MAX_DEPTH {
            return ast::too_large(&self.since(self.at));
        }
        self.depth += 1;
        let parsed = parse(self);
        self.depth -= 1;
        parsed
    }

    /// What is left, white space included.
    fn raw(&self) -> &'a str {
        &self.query.text[self.at..]
    }

    /// What is left after white space and comments. A comment that is never closed stays.
    fn rest(&self) -> &'a str {
        let (mut rest, mut open) = (self.raw().trim_start(), 0_usize);
        let mut outside = rest;
        loop {
            if let Some(inside) = rest.strip_prefix("(:") {
                (rest, open) = (inside, open + 1);
            } else if open == 0 {
                return rest;
            } else if let Some(after) = rest.strip_prefix(":)") {
                (rest, open) = (after.trim_start(), open - 1);
                outside = if open == 0 { rest } else { outside };
            } else if let Some(first) = rest.chars().next() {
                rest = &rest[first.len_utf8()..];
            } else {
                return outside;
            }
        }
    }

    /// Moves to the next token, and gives its place.
    fn start(&mut self) -> usize {
        self.at = self.query.text.len() - self.rest().len();
        self.at
    }

    fn since(&self, start: usize) -> Range<usize> {
        self.query.span(start..self.at)
    }

    /// A sign, or a whole word.
    fn eat(&mut self, token: &str) -> bool {
        let rest = self.rest();
        let is_next = match token.starts_with(char::is_alphabetic) {
            true => name(rest) == token,
            false => rest.starts_with(token),
        };
        if is_next {
            self.at = self.query.text.len() - rest.len() + token.len();
        }
        is_next
    }

    /// All of them, or none.
    fn eat_all(&mut self, tokens: &[&str]) -> bool {
        let before = self.at;
        let are_next = tokens.iter().all(|token| self.eat(token));
        if !are_next {
            self.at = before;
        }
        are_next
    }

    fn expect(&mut self, token: &str) -> Parsed<()> {
        match self.eat(token) {
            true => Ok(()),
            false => self.unexpected(&format!("`{token}`")),
        }
    }

    fn name(&mut self) -> &'a str {
        let name = name(self.raw());
        self.at += name.len();
        name
    }

    fn string(&mut self) -> Parsed<String> {
        let start = self.start();
        let Some(quote) = self
            .raw()
            .chars()
            .next()
            .filter(|it| matches!(it, '"' | '\''))
        else {
            return self.unexpected("a string");
        };
        let mut pieces = Vec::new();
        // A quote is escaped by doubling it.
        while let Some(inside) = self.raw().strip_prefix(quote) {
            let Some((piece, _)) = inside.split_once(quote) else {
                let span = self.query.span(start..start + 1);
                return mistake(
                    &span,
                    "this string is never closed",
                    "add the closing quote",
                );
            };
            pieces.push(text::unescaped(piece));
            self.at += piece.len() + 2;
        }
        Ok(pieces.join(&quote.to_string()))
    }

    fn unexpected<T>(&mut self, expected: &str) -> Parsed<T> {
        #[rustfmt::skip]
        const OPERATORS: [&str; 19] = [
            "div", "idiv", "to", "instance of", "treat as", "castable as", "intersect", "except",
            "is", "<<", ">>", "||", "=>", "!", "?", "where", "order by", "group by", "for",
        ];
        let start = self.start();
        for operator in OPERATORS {
            if self.eat_all(&Vec::from_iter(operator.split(' '))) {
                return unsupported(&self.since(start), &format!("XQuery's `{operator}`"));
            }
        }
        let found = match (self.name(), self.raw().chars().next()) {
            ("", None) => "the end of the XQuery".to_owned(),
            ("", Some(sign)) => format!("`{}`", sign.escape_debug()),
            (name, _) => format!("`{name}`"),
        };
        let message = format!("expected {expected}, found {found}");
        mistake(
            &self.since(start),
            message,
            "docs/tdl.md lists the XQuery that is supported",
        )
    }
}

/// The name that `text` starts with, up to any colon.
fn name(text: &str) -> &str {
    if !text.starts_with(|first: char| first.is_alphabetic() || first == '_') {
        return "";
    }
    let end = text.find(|it: char| !it.is_alphanumeric() && !matches!(it, '_' | '-' | '.'));
    &text[..end.unwrap_or(text.len())]
}

/// The same, with its prefix if it has one.
fn qualified_name(text: &str) -> &str {
    let first = name(text);
    match text[first.len()..].strip_prefix(':').map(name) {
        Some(local) if !first.is_empty() && !local.is_empty() => {
            &text[..=first.len() + local.len()]
        }
        _ => first,
    }
}
