//! Paths, which are rewritten as XPath 1.0.

use interlock_soap::XPath;

use super::{DEFAULT_PREFIX, Parser, name, qualified_name};
use crate::tdl::ast::{self, Expr, Node, Path, StampField};
use crate::tdl::{Parsed, mistake, spelling, unsupported};

/// A `let` can double a path's length with each variable.
const MAX_BYTES: usize = 8192;
/// Those that XPath 1.0 shares with XQuery, and that need no numbers.
#[rustfmt::skip]
const FUNCTIONS: [&str; 12] = [
    "not", "true", "false", "boolean", "string", "local-name", "name", "namespace-uri", "contains",
    "starts-with", "normalize-space", "exists",
];

impl Parser<'_> {
    pub(super) fn union(&mut self) -> Parsed<Expr> {
        let start = self.start();
        let mut left = self.path()?;
        while !self.rest().starts_with("||") && (self.eat("|") || self.eat("union")) {
            let right = self.path()?;
            let (a, b) = (path_of(&left)?, path_of(&right)?);
            left = self.compile(start, format!("{} | {}", a.text, b.text), None)?;
        }
        Ok(left)
    }

    fn path(&mut self) -> Parsed<Expr> {
        let start = self.start();
        let mut text = match self.primary()? {
            Some(primary) if !self.rest().starts_with(['/', '[']) => return Ok(primary),
            Some(primary) => format!("({})", path_of(&primary)?.text),
            None => String::new(),
        };
        let stamp = self.steps(&mut text)?;
        self.compile(start, text, stamp)
    }

    fn compile(&self, start: usize, text: String, stamp: Option<StampField>) -> Parsed<Expr> {
        let span = self.since(start);
        if text.len() > MAX_BYTES {
            return ast::too_large(&span);
        }
        let element = text.strip_suffix("/text()");
        let element = element.filter(|it| !it.is_empty() && !it.ends_with('/'));
        let compile = |text| {
            XPath::compile(text, &self.namespaces).or_else(|error| {
                let hint = "a prefix is bound by `declare namespace d = \"urn:example\";`";
                mistake(&span, error.message, hint)
            })
        };
        let (nodes, itself) = (compile(element.unwrap_or(&text))?, compile(".")?);
        let written = self.query.text[start..self.at].split_whitespace();
        let path = Path {
            written: Vec::from_iter(written).join(" ").replace("/**:", "//*:"),
            is_text: element.is_some(),
            key: format!("{text} {:?}", self.namespaces),
            text,
            nodes,
            itself,
            stamp,
        };
        ast::expr(Node::Path(path), span)
    }

    /// Appends to `text`, and gives the stamp that the path ends with.
    fn steps(&mut self, text: &mut String) -> Parsed<Option<StampField>> {
        let mut stamp = None;
        if text.is_empty() && !self.rest().starts_with('/') {
            stamp = self.step(text)?;
        }
        loop {
            if self.eat("[") {
                *text += &format!("[{}]", self.nested(Self::predicate)?);
                stamp = None;
                continue;
            }
            // The paper prints `//*:` like this.
            if self.rest().starts_with("/**:") && self.eat("/*") || self.eat("//") {
                *text += "//";
            } else if self.eat("/") {
                *text += "/";
            } else {
                return Ok(stamp);
            }
            let found = self.step(text)?;
            stamp = if text.ends_with("/text()") {
                stamp
            } else {
                found
            };
        }
    }

    fn step(&mut self, text: &mut String) -> Parsed<Option<StampField>> {
        let start = self.start();
        if let Some(dots) = ["..", "."].iter().find(|it| self.eat(it)) {
            *text += dots;
            return Ok(None);
        }
        let axis = name(self.raw());
        let is_attribute = if self.eat("@") {
            *text += "@";
            true
        } else if !axis.is_empty() && self.eat_all(&[axis, "::"]) {
            *text += &format!("{axis}::");
            axis == "attribute"
        } else {
            false
        };
        self.start();
        let test = qualified_name(self.raw());
        self.at += test.len();
        let mut local = test.rsplit(':').next().unwrap_or(test);
        if test.is_empty() && self.eat("*:") {
            local = self.name();
            if local.is_empty() {
                return self.unexpected("a name");
            }
            *text += &format!("*[local-name()='{local}']");
        } else if test.is_empty() && self.eat("*") {
            *text += "*";
        } else if test.is_empty() {
            return self.unexpected("an expression");
        } else if self.raw().starts_with(":*") && self.eat(":*") {
            *text += &format!("{test}:*");
        } else if matches!(test, "text" | "node") && self.eat_all(&["(", ")"]) {
            *text += &format!("{test}()");
        } else if self.rest().starts_with('(') && !self.rest().starts_with("(:") {
            return unsupported(&self.since(start), &format!("`{test}()` in a path"));
        } else if self.has_default_namespace && !is_attribute && test == local {
            *text += &format!("{DEFAULT_PREFIX}:{test}");
        } else {
            *text += test;
        }
        Ok(spelling::stamp(local))
    }

    /// What follows a `[`, up to its `]`.
    fn predicate(&mut self) -> Parsed<String> {
        let rest = self.rest();
        let digits = &rest[..rest.find(|it: char| !it.is_ascii_digit()).unwrap_or(0)];
        if !digits.is_empty() && self.eat_all(&[digits, "]"]) {
            return Ok(digits.into());
        }
        if self.eat_all(&["last", "(", ")", "]"]) {
            return Ok("last()".into());
        }
        self.test("]")
    }

    /// Operands with signs between them, up to `end`. XPath gives the signs the same precedence.
    fn test(&mut self, end: &str) -> Parsed<String> {
        #[rustfmt::skip]
        const SIGNS: [(&str, &str); 8] = [
            ("=", "="), ("eq", "="), ("!=", "!="), ("ne", "!="), ("and", "and"), ("or", "or"), ("|", "|"), (",", ","),
        ];
        let mut text = String::new();
        while !self.eat(end) {
            if !text.is_empty() {
                let Some((_, sign)) = SIGNS.iter().find(|(sign, _)| self.eat(sign)) else {
                    let is_numeric = self.rest().starts_with(['<', '>', '+', '-', '*'])
                        || matches!(name(self.rest()), "lt" | "le" | "gt" | "ge" | "mod");
                    return match is_numeric {
                        true => self.inexact(),
                        false => self.unexpected(&format!("`{end}`")),
                    };
                };
                text += &format!(" {sign} ");
            }
            text += &self.nested(Self::operand)?;
        }
        Ok(text)
    }

    fn operand(&mut self) -> Parsed<String> {
        let (start, rest) = (self.start(), self.raw());
        let function = name(rest);
        if rest.starts_with(['"', '\'']) {
            let text = self.string()?;
            return Ok(match text.contains('"') {
                true => format!("concat(\"{}\")", text.replace('"', "\", '\"', \"")),
                false => format!("\"{text}\""),
            });
        }
        if rest.starts_with(|it: char| it.is_ascii_digit() || it == '-') {
            return self.inexact();
        }
        if self.eat("$") {
            return unsupported(&self.since(start), "a variable inside a predicate");
        }
        if self.eat("(") {
            return Ok(format!("({})", self.test(")")?));
        }
        if FUNCTIONS.contains(&function) && self.eat_all(&[function, "("]) {
            let function = function.replace("exists", "boolean");
            return Ok(format!("{function}({})", self.test(")")?));
        }
        let mut text = String::new();
        self.steps(&mut text).map(|_| text)
    }

    /// XPath 1.0 rounds numbers, and one that it cannot read, such as `+101`, exceeds no limit.
    fn inexact<T>(&mut self) -> Parsed<T> {
        let start = self.start();
        let message = "a numeric comparison inside a predicate is not supported";
        let hint = "compare outside the path, where it is exact: `//*:set/*:value > 100`";
        mistake(&self.since(start), message, hint)
    }
}

fn path_of(expr: &Expr) -> Parsed<&Path> {
    match &expr.node {
        Node::Path(path) => Ok(path),
        _ => unsupported(
            &expr.span,
            "a step, predicate or union on anything but a path",
        ),
    }
}
