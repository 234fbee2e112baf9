//! Puts constants and macros in the place of their names.

use super::ast::{Expr, Node};
use super::parser::{self, MAX_DEPTH, too_deep};
use crate::error::{FormulaError, Mistake};
use crate::{EventType, Schema};

const MAX_PARTS: usize = 100_000;

/// A macro. A constant is one without parameters.
#[derive(Clone, Debug)]
pub(crate) struct Definition {
    parameters: Vec<String>,
    body: Expr,
}

impl Definition {
    pub(crate) fn parse(parameters: &[&str], body: &str) -> Result<Self, FormulaError> {
        Ok(Self {
            parameters: parameters.iter().map(|name| (*name).to_owned()).collect(),
            body: parser::parse(body)?,
        })
    }

    /// The body with these arguments. Its own parts point at the `call`, which is in the user's
    /// formula.
    fn applied(&self, mut arguments: Vec<Expr>, call: &Expr) -> Expr {
        let mut body = self.body.clone();
        let mut passed = Vec::new();
        for argument in &mut arguments {
            argument.walk(&mut |part| {
                if let Node::Variable(name) = &part.node {
                    passed.push(name.clone());
                }
            });
        }
        body.walk(&mut |part| {
            part.span = call.span.clone();
            if let Node::Event(_, span, _) = &mut part.node {
                *span = call.span.clone();
            }
            // A quantifier of the macro's own must capture no argument, and hides a parameter.
            if let Node::Quantified(_, name, scope) = &mut part.node
                && (passed.contains(name) || self.parameters.contains(name))
            {
                let old = name.clone();
                while passed.contains(name) || self.parameters.contains(name) {
                    name.push('\'');
                }
                scope.walk(&mut |inner| match &mut inner.node {
                    Node::Variable(used) if *used == old => used.clone_from(name),
                    _ => {}
                });
            }
        });
        body.walk(&mut |part| {
            let argument = |name: &String| {
                self.parameters
                    .iter()
                    .position(|it| it == name)
                    .and_then(|at| arguments.get(at))
            };
            match &mut part.node {
                Node::Name(name) | Node::Variable(name) if let Some(argument) = argument(name) => {
                    *part = argument.clone()
                }
                Node::Event(name, ..)
                    if let Some(Node::Name(event)) = argument(name).map(|it| &it.node) =>
                {
                    name.clone_from(event)
                }
                _ => {}
            }
        });
        body
    }
}

pub(super) fn expand(
    expr: &mut Expr,
    schema: &Schema,
    fact: Option<&EventType>,
) -> Result<(), FormulaError> {
    Expansion {
        schema,
        calls: 0,
        parts: 0,
    }
    .expand(expr, fact, 0)
}

struct Expansion<'a> {
    schema: &'a Schema,
    /// How many macros are being expanded, one within another.
    calls: usize,
    parts: usize,
}

impl<'a> Expansion<'a> {
    fn expand(
        &mut self,
        expr: &mut Expr,
        mut fact: Option<&'a EventType>,
        depth: usize,
    ) -> Result<(), FormulaError> {
        self.parts += 1;
        if self.parts > MAX_PARTS {
            return Err(Mistake::TooLarge.at(expr.span.clone()).hint(format!(
                "with its macros it has more than {MAX_PARTS} parts"
            )));
        }
        if depth + self.calls > MAX_DEPTH {
            let error = too_deep(expr.span.clone());
            return Err(if self.calls > 1 {
                error.hint("a macro or constant may not use itself")
            } else {
                error
            });
        }
        if let Some(body) = self.call(expr, fact)? {
            *expr = body;
            self.calls += 1;
            self.expand(expr, fact, depth)?;
            self.calls -= 1;
            return Ok(());
        }
        if let Node::Event(name, ..) = &expr.node {
            fact = self.schema.find(name).map(|event| &self.schema[event]);
        }
        let names_field = matches!(expr.node, Node::Aggregate(_, _, _, Some(_)));
        let mut parts = expr.node.parts();
        parts.truncate(parts.len() - usize::from(names_field));
        parts
            .into_iter()
            .try_for_each(|part| self.expand(part, fact, depth + 1))
    }

    fn call(
        &mut self,
        expr: &Expr,
        fact: Option<&EventType>,
    ) -> Result<Option<Expr>, FormulaError> {
        let (name, arguments) = match &expr.node {
            Node::Name(name) => (name, &[][..]),
            Node::Event(name, _, arguments) => (name, &arguments[..]),
            _ => return Ok(None),
        };
        let Some(definition) = self.schema.definition(name) else {
            return Ok(None);
        };
        let span = expr.span.clone();
        if matches!(expr.node, Node::Name(_))
            && fact.is_some_and(|event| event.field(name).is_some())
        {
            if !definition.parameters.is_empty() {
                return Ok(None);
            }
            return Err(Mistake::Ambiguous(name.clone())
                .at(span)
                .hint("rename the constant"));
        }
        if arguments.len() != definition.parameters.len() {
            let hint = format!("write `{name}({})`", definition.parameters.join(", "));
            let mistake = Mistake::Arguments {
                name: name.clone(),
                expected: definition.parameters.len(),
                found: arguments.len(),
            };
            return Err(mistake.at(span).hint(hint));
        }
        let mut body = definition.applied(arguments.to_vec(), expr);
        // Arguments can double at each level before any of them is visited.
        body.walk(&mut |part| {
            self.parts += 1;
            part.depth = part.node.depth();
        });
        if body.depth > MAX_DEPTH {
            return Err(too_deep(span));
        }
        Ok(Some(body))
    }
}
