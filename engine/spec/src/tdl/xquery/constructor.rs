//! Element constructors, which build a first-order formula.

use std::ops::Range;

use interlock_logic::{Type, Value};

use super::text::unescaped;
use super::{Parser, qualified_name};
use crate::tdl::ast::{Expr, Node, Operator, apply, expr};
use crate::tdl::spelling::{self, Element};
use crate::tdl::{Parsed, mistake, unsupported};

#[derive(Default)]
struct Content {
    text: String,
    parts: Vec<Expr>,
}

pub(in crate::tdl) fn variable(name: &str, ty: Type, span: Range<usize>) -> Parsed<Expr> {
    let name = name.trim();
    if name.is_empty() || !name.chars().all(|it| it.is_alphanumeric() || it == '_') {
        let message = "a variable's name is made of letters, digits and `_`";
        return mistake(&span, message, "write it like `<intVar>i</intVar>`");
    }
    expr(Node::Variable(name.into(), ty), span)
}

impl Parser<'_> {
    pub(super) fn constructor(&mut self) -> Parsed<Expr> {
        self.at += 1;
        let (start, name) = (self.at, qualified_name(self.raw()));
        if name.is_empty() {
            return self.unexpected("an element's name");
        }
        self.at += name.len();
        let span = self.since(start);
        let element = spelling::element(name.rsplit(':').next().unwrap_or(name), &span)?;
        let (after, attribute) = (self.start(), qualified_name(self.raw()));
        if !attribute.is_empty() {
            let span = self.query.span(after..after + attribute.len());
            return unsupported(
                &span,
                &format!("the attribute `{attribute}` in a constructor"),
            );
        }
        let Content { text, parts } = match self.eat("/>") {
            true => Content::default(),
            false => self.nested(|parser| parser.content(name, &span))?,
        };
        let wrong = |what: &str| {
            let hint = "write it like `<eq><intVar>i</intVar><int>{xs:integer(//*:n)}</int></eq>`";
            mistake(&span, format!("`<{name}>` {what}"), hint)
        };
        match (element, text.trim().is_empty(), parts.len()) {
            (Element::Variable(ty), _, 0) => variable(&text, ty, span),
            (Element::Variable(_), ..) => unsupported(&span, "a variable with a computed name"),
            (Element::Truth(truth), true, 0) => expr(Node::Literal(Value::Bool(truth)), span),
            (Element::Truth(_), ..) => wrong("holds nothing"),
            (Element::Value(ty), _, 0) => match ty.read(&text) {
                Ok(value) => expr(Node::Literal(value), span),
                Err(cause) => wrong(&format!("holds {:?}, which {cause}", text.trim())),
            },
            (Element::Value(ty), true, 1) => apply(Operator::Cast(ty), parts, span),
            (Element::Value(_), ..) => wrong("holds either text or one `{expression}`"),
            (
                Element::Operator(Operator::Prefix(_) | Operator::Infix(_) | Operator::Release),
                ..,
            ) => unsupported(&span, "a temporal operator inside an XQuery"),
            (Element::Operator(Operator::Query), ..) => wrong("cannot stand inside an XQuery"),
            (Element::Operator(operator), true, _) => apply(operator, parts, span),
            (Element::Operator(_), false, _) => wrong("holds elements, not text"),
        }
    }

    /// From the `>` of the start tag to the end of the end tag.
    fn content(&mut self, name: &str, opened: &Range<usize>) -> Parsed<Content> {
        self.expect(">")?;
        let mut content = Content::default();
        loop {
            let rest = self.raw();
            let (text, rest) = rest.split_at(rest.find(['<', '{', '}']).unwrap_or(rest.len()));
            content.text += &unescaped(text);
            self.at += text.len();
            if rest.starts_with("{{") || rest.starts_with("}}") {
                content.text += &rest[..1];
                self.at += 2;
            } else if rest.starts_with("<!--") {
                self.at += rest.find("-->").map_or(rest.len(), |end| end + 3);
            } else if rest.strip_prefix("</").map(qualified_name) == Some(name) {
                self.at += 2 + name.len();
                return self.expect(">").map(|()| content);
            } else if rest.is_empty() || rest.starts_with("</") {
                let hint = format!("add `</{name}>`");
                return mistake(opened, format!("`<{name}>` is never closed"), &hint);
            } else if rest.starts_with('<') {
                content.parts.push(self.constructor()?);
            } else {
                self.expect("{")?;
                let enclosed = self.sequence()?;
                match &enclosed.node {
                    Node::Apply(Operator::Sequence, parts) => {
                        content.parts.extend_from_slice(parts)
                    }
                    _ => content.parts.push(enclosed),
                }
                self.expect("}")?;
            }
        }
    }
}
