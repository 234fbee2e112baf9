//! Calls of XQuery's functions.

use interlock_logic::{Type, Value};

use super::{Parser, qualified_name};
use crate::tdl::ast::{Expr, Node, Operator, apply, expr};
use crate::tdl::{Parsed, spelling, unsupported};

impl Parser<'_> {
    /// `None`, with nothing eaten, if no call comes next.
    pub(super) fn call(&mut self) -> Parsed<Option<Expr>> {
        let start = self.start();
        let name = qualified_name(self.raw());
        self.at += name.len();
        let span = self.since(start);
        if name.is_empty() || matches!(name, "text" | "node") || !self.eat("(") {
            let after = self.rest();
            let after = match name {
                "element" | "attribute" => after[qualified_name(after).len()..].trim_start(),
                _ => after,
            };
            if !name.is_empty() && after.starts_with('{') {
                return unsupported(&span, &format!("XQuery's computed `{name} {{...}}`"));
            }
            self.at = start;
            return Ok(None);
        }
        let local = name.strip_prefix("fn:").unwrap_or(name);
        if let Ok(truth) = local.parse() {
            self.expect(")")?;
            return expr(Node::Literal(Value::Bool(truth)), span).map(Some);
        }
        let Some(operator) = operator(local) else {
            return unsupported(&span, &format!("the function `{name}()`"));
        };
        let mut arguments = vec![self.single()?];
        while self.eat(",") {
            arguments.push(self.single()?);
        }
        self.expect(")")?;
        let span = self.since(start);
        let call = match (local, &arguments[..]) {
            ("data", [only]) => Ok(only.clone()),
            ("empty", _) => {
                let exists = apply(operator, arguments, span.clone())?;
                apply(Operator::Not, vec![exists], span)
            }
            ("min" | "max", [only]) => match &only.node {
                Node::Apply(Operator::Sequence, parts) => apply(operator, parts.clone(), span),
                _ => unsupported(
                    &span,
                    &format!("`{name}()` of anything but a list `(a, b)`"),
                ),
            },
            _ => apply(operator, arguments, span),
        };
        call.map(Some)
    }
}

fn operator(function: &str) -> Option<Operator> {
    Some(match function {
        "not" => Operator::Not,
        "boolean" | "data" => Operator::Wrapper,
        "exists" | "empty" => Operator::Exists,
        "count" => Operator::Count,
        "string" => Operator::Text,
        "normalize-space" => Operator::Normalized,
        "number" => Operator::Cast(Type::Decimal),
        "abs" => Operator::Abs,
        "min" => Operator::Extreme("min"),
        "max" => Operator::Extreme("max"),
        "contains" => Operator::Contains,
        "starts-with" => Operator::StartsWith,
        "ends-with" => Operator::EndsWith,
        _ => Operator::Cast(spelling::schema_type(function.strip_prefix("xs:")?)?),
    })
}
