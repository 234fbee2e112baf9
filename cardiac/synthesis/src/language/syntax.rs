//! Reads the text of expressions, conditions, formulas and updates into one kind of tree.

use std::ops::Range;

use super::Mistake;
use super::tokens::{Kind, Token, tokens};
use crate::number::Fixed;

const MAX_DEPTH: usize = 40;

#[derive(Clone, Debug)]
pub(crate) struct Syntax<'a> {
    pub span: Range<usize>,
    pub form: Form<'a>,
}

#[derive(Clone, Debug)]
pub(crate) enum Form<'a> {
    Number(Fixed),
    Name(&'a str),
    /// An operator or a function, with its window if it has one.
    Apply(&'a str, Option<Box<Window<'a>>>, Vec<Syntax<'a>>),
}

#[derive(Clone, Debug)]
pub(crate) struct Window<'a> {
    pub from: Syntax<'a>,
    pub to: Option<Syntax<'a>>,
}

/// How tightly an operator holds its left and its right side.
fn binding(operator: &str) -> Option<(u8, u8)> {
    Some(match operator {
        ";" => (1, 2),
        ":=" | "when" => (3, 4),
        "implies" => (6, 5),
        "or" => (7, 8),
        "and" => (9, 10),
        "until" => (12, 11),
        "==" | "!=" | "<" | "<=" | ">" | ">=" => (15, 16),
        "+" | "-" => (17, 18),
        "*" | "/" => (19, 20),
        "^" => (22, 21),
        _ => return None,
    })
}

const TEMPORAL_PREFIX: u8 = 13;
const SIGN: u8 = 21;

pub(crate) fn is_keyword(name: &str) -> bool {
    binding(name).is_some() || matches!(name, "not" | "always" | "eventually" | "true" | "false")
}

pub(crate) fn parse(text: &str) -> Result<Syntax<'_>, Mistake> {
    let mut tokens = tokens(text.trim_end().trim_end_matches(';'))?;
    tokens.reverse();
    let mut parser = Parser {
        tokens,
        end: 0,
        depth: 0,
    };
    let syntax = parser.operation(0)?;
    match parser.tokens.last() {
        None => Ok(syntax),
        Some(_) => Err(parser.expected("an operator")),
    }
}

struct Parser<'a> {
    /// The next one is last.
    tokens: Vec<Token<'a>>,
    /// Of the last one that was taken.
    end: usize,
    depth: usize,
}

impl<'a> Parser<'a> {
    fn peek(&self) -> &'a str {
        self.tokens.last().map_or("", |it| it.text)
    }

    fn take(&mut self) {
        self.end = self.tokens.pop().map_or(self.end, |it| it.span.end);
    }

    fn accept(&mut self, text: &str) -> bool {
        let is_next = self.peek() == text;
        if is_next {
            self.take();
        }
        is_next
    }

    fn require(&mut self, text: &str) -> Result<(), Mistake> {
        match self.accept(text) {
            true => Ok(()),
            false => Err(self.expected(&format!("`{text}`"))),
        }
    }

    fn expected(&self, what: &str) -> Mistake {
        let Some(found) = self.tokens.last() else {
            let span = self.end.saturating_sub(1)..self.end;
            return Mistake::new(span, format!("expected {what}, and the text ends"))
                .hint("inside `{...}` or `[...]`, quote a text that has a comma");
        };
        let mistake = Mistake::new(
            found.span.clone(),
            format!("expected {what}, and found `{}`", found.text),
        );
        match found.text {
            "=" => mistake.hint("compare with `==`, and assign with `:=`"),
            "," => mistake.hint("separate updates with `;`, and join conditions with `and`"),
            _ => mistake,
        }
    }

    fn applied(
        &self,
        start: usize,
        operator: &'a str,
        window: Option<Box<Window<'a>>>,
        parts: Vec<Syntax<'a>>,
    ) -> Syntax<'a> {
        Syntax {
            span: start..self.end,
            form: Form::Apply(operator, window, parts),
        }
    }

    fn operation(&mut self, least: u8) -> Result<Syntax<'a>, Mistake> {
        self.depth += 1;
        let start = self.tokens.last().map_or(self.end, |it| it.span.start);
        if self.depth > MAX_DEPTH {
            let message = format!("this is nested more than {MAX_DEPTH} deep");
            return Err(Mistake::new(start..start + 1, message).hint("name a part as a variable"));
        }
        let mut left = self.operand()?;
        while let Some((_, right)) = binding(self.peek()).filter(|it| it.0 >= least) {
            let operator = self.peek();
            self.take();
            let window = if operator == "until" {
                self.window()?
            } else {
                None
            };
            let parts = vec![left, self.operation(right)?];
            left = self.applied(start, operator, window, parts);
        }
        self.depth -= 1;
        Ok(left)
    }

    fn operand(&mut self) -> Result<Syntax<'a>, Mistake> {
        let starts_operand = |it: &&Token<'_>| match it.kind {
            Kind::Sign => matches!(it.text, "(" | "-"),
            _ => binding(it.text).is_none(),
        };
        let Some(Token { kind, text, span }) = self.tokens.last().filter(starts_operand).cloned()
        else {
            return Err(self.expected("a name or a number"));
        };
        self.take();
        let form = match (kind, text) {
            (Kind::Number(value), _) => Form::Number(value),
            (_, "(") => {
                let inner = self.operation(0)?;
                self.require(")")?;
                inner.form
            }
            (_, "-") => Form::Apply(text, None, vec![self.operation(SIGN)?]),
            (_, "not") => Form::Apply(text, None, vec![self.operation(TEMPORAL_PREFIX)?]),
            (_, "always" | "eventually") => {
                Form::Apply(text, self.window()?, vec![self.operation(TEMPORAL_PREFIX)?])
            }
            _ if matches!(self.peek(), "(" | "[") => {
                Form::Apply(text, self.window()?, self.arguments()?)
            }
            _ => Form::Name(text),
        };
        Ok(Syntax {
            span: span.start..self.end,
            form,
        })
    }

    fn arguments(&mut self) -> Result<Vec<Syntax<'a>>, Mistake> {
        self.require("(")?;
        let mut arguments = vec![self.operation(0)?];
        while self.accept(",") {
            arguments.push(self.operation(0)?);
        }
        self.require(")")?;
        Ok(arguments)
    }

    fn window(&mut self) -> Result<Option<Box<Window<'a>>>, Mistake> {
        if !self.accept("[") {
            return Ok(None);
        }
        let from = self.operation(0)?;
        self.require(",")?;
        let to = if self.accept("*") {
            None
        } else {
            Some(self.operation(0)?)
        };
        self.require("]")?;
        Ok(Some(Box::new(Window { from, to })))
    }
}

impl<'a> Syntax<'a> {
    /// The parts of a chain such as `a; b; c`.
    pub(crate) fn split(&self, separator: &str) -> Vec<&Self> {
        match &self.form {
            Form::Apply(operator, _, parts) if *operator == separator => {
                parts.iter().flat_map(|it| it.split(separator)).collect()
            }
            _ => vec![self],
        }
    }

    /// Whether it or a part of it passes the test.
    pub(crate) fn has(&self, test: &impl Fn(&Form<'a>) -> bool) -> bool {
        test(&self.form)
            || matches!(&self.form, Form::Apply(_, _, parts) if parts.iter().any(|it| it.has(test)))
    }

    pub(crate) fn mistake(&self, message: impl Into<String>) -> Mistake {
        Mistake::new(self.span.clone(), message)
    }
}
