//! Reads the XML around the XQueries.

use std::ops::Range;

use interlock_logic::Value;
use interlock_soap::{Namespaces, XPath};
use roxmltree::Node as Xml;

use super::ast::{self, Expr, MAX_DEPTH, Node, Operator};
use super::spelling::{self, Element};
use super::xquery::{self, Text};
use super::{Parsed, mistake};
use crate::Diagnostic;

/// The XML parser recurses, so this also bounds its stack.
const MAX_TAGS: usize = 1000;

pub(super) struct Document {
    pub formula: Expr,
    pub sees: Option<XPath>,
}

pub(super) fn parse(text: &str) -> Result<Document, Vec<Diagnostic>> {
    let options = roxmltree::ParsingOptions {
        nodes_limit: u32::try_from(MAX_TAGS).unwrap_or(u32::MAX),
        ..Default::default()
    };
    let xml = roxmltree::Document::parse_with_options(text, options);
    let xml = xml.map_err(|error| vec![not_xml(text, &error)])?;
    let (root, mut mistakes) = (xml.root_element(), Vec::new());
    let sees = root.attribute_node("sees").and_then(|attribute| {
        let query = Text::decode(text, attribute.range_value());
        let path = xquery::parse_path(&query, namespaces(root));
        path.map_err(|it| mistakes.push(it)).ok()
    });
    let formula = element(root, 0, &mut mistakes);
    match formula.map_err(|it| mistakes.push(it)) {
        Ok(formula) if mistakes.is_empty() => Ok(Document { formula, sees }),
        _ => Err(mistakes),
    }
}

fn not_xml(text: &str, error: &roxmltree::Error) -> Diagnostic {
    if matches!(error, roxmltree::Error::NodesLimitReached) {
        let message = format!("the formula is too large: it has more than {MAX_TAGS} XML nodes");
        return Diagnostic::new(message)
            .at(0..1)
            .hint("split it into several files");
    }
    let before = |count: u32| count.saturating_sub(1) as usize;
    let lines = text.split_inclusive('\n').take(before(error.pos().row));
    let line: usize = lines.map(str::len).sum();
    let column = text[line..].chars().take(before(error.pos().col));
    let at = line + column.map(char::len_utf8).sum::<usize>();
    Diagnostic::new(format!("this is not XML: {error}"))
        .at(at..at + 1)
        .hint("an XQuery with `<` or `&` goes between `<![CDATA[` and `]]>`")
}

/// A part that has a mistake is noted and passed over, so that one run finds the rest too.
fn element(xml: Xml<'_, '_>, depth: usize, mistakes: &mut Vec<Diagnostic>) -> Parsed<Expr> {
    let (name, span) = (xml.tag_name().name(), tag(xml));
    if depth > MAX_DEPTH {
        return ast::too_large(&span);
    }
    let meaning = spelling::element(name, &span)?;
    // One that was passed over could be a time window, or a `sees` that is misspelt.
    let is_known = |it: &roxmltree::Attribute<'_, '_>| {
        it.namespace().is_some() || (depth == 0 && it.name() == "sees")
    };
    if let Some(attribute) = xml.attributes().find(|it| !is_known(it)) {
        let message = format!("unknown attribute `{}`", attribute.name());
        return mistake(
            &attribute.range(),
            message,
            "the only one is `sees`, on the root",
        );
    }
    let is_words =
        |it: &Xml<'_, '_>| it.is_text() && it.text().is_some_and(|it| !it.trim().is_empty());
    let words = xml.children().find(is_words);
    match (meaning, words) {
        (Element::Operator(Operator::Query), _) => {
            let query = Text::decode(xml.document().input_text(), content(xml));
            let query = xquery::parse(&query, namespaces(xml))?;
            ast::apply(Operator::Query, vec![query], span)
        }
        (Element::Variable(ty), _) => xquery::variable(xml.text().unwrap_or_default(), ty, span),
        (Element::Value(_), _) => {
            let hint = "write `<P><sym><xquery>` around the comparison";
            mistake(
                &span,
                format!("`<{name}>` stands outside an `<xquery>`"),
                hint,
            )
        }
        (_, Some(words)) => {
            let message = format!("`<{name}>` holds elements, not text");
            mistake(&words.range(), message, "an XQuery goes in `<xquery>`")
        }
        (Element::Truth(_), None) if xml.first_element_child().is_some() => mistake(
            &span,
            format!("`<{name}>` holds nothing"),
            "write `<TRUE/>`",
        ),
        (Element::Truth(truth), None) => ast::expr(Node::Literal(Value::Bool(truth)), span),
        (Element::Operator(operator), None) => {
            let parts = xml.children().filter(Xml::is_element).filter_map(|child| {
                let part = element(child, depth + 1, mistakes);
                part.map_err(|it| mistakes.push(it)).ok()
            });
            ast::apply(operator, parts.collect(), span)
        }
    }
}

fn namespaces(xml: Xml<'_, '_>) -> Namespaces {
    let prefixed = xml.namespaces();
    let prefixed = prefixed.filter_map(|it| Some((it.name()?.to_owned(), it.uri().to_owned())));
    prefixed.collect()
}

fn written<'a>(xml: Xml<'_, 'a>) -> &'a str {
    &xml.document().input_text()[xml.range()]
}

/// The name in its start tag.
fn tag(xml: Xml<'_, '_>) -> Range<usize> {
    let end = written(xml).find(|it: char| it.is_whitespace() || matches!(it, '>' | '/'));
    xml.range().start + 1..xml.range().start + end.unwrap_or(1)
}

/// What stands between its tags.
fn content(xml: Xml<'_, '_>) -> Range<usize> {
    let (start, text) = (xml.range().start, written(xml));
    let mut quote = None;
    let opened = text.find(|character| {
        match (quote, character) {
            (None, '"' | '\'') => quote = Some(character),
            (Some(open), _) if open == character => quote = None,
            _ => {}
        }
        quote.is_none() && character == '>'
    });
    let opened = opened.map_or(0, |at| at + 1);
    start + opened..start + text.rfind("</").unwrap_or(0).max(opened)
}
