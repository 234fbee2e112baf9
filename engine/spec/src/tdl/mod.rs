//! Temporal data logic in the XML syntax of Decker, Kühn and Thoma.
//!
//! A file becomes one event, whose fields are the values that its XQueries read from a message
//! (`probe`), and a formula over that event in the rule language (`lower`). So no XQuery runs on a
//! message, and all arithmetic is the formula's, which is exact.

mod ast;
mod document;
mod lower;
mod probe;
mod reader;
mod spelling;
mod xquery;

use std::ops::Range;

use interlock_soap::XPath;

use crate::{Diagnostic, Diagnostics, Source};
pub(crate) use probe::Probe;
pub(crate) use reader::Reader;

pub(crate) struct Translation {
    pub id: String,
    pub event: String,
    pub formula: String,
    /// Each with the condition under which a message must have a value for it.
    pub probes: Vec<(Probe, String)>,
    pub sees: Option<XPath>,
    /// Of the root's name.
    pub span: Range<usize>,
}

pub(crate) fn is_xml(source: &Source) -> bool {
    source.text().trim_start().starts_with('<')
}

pub(crate) fn translate(source: &Source) -> Result<Translation, Diagnostics> {
    let id = source.stem();
    let document = document::parse(source.text()).map_err(|all| Diagnostics::new(source, all))?;
    let event = format!("tdl:{}", id.replace('`', "'"));
    let (formula, probes) =
        lower::rule(&document.formula, &event).map_err(|it| Diagnostics::new(source, vec![it]))?;
    Ok(Translation {
        id,
        event,
        formula,
        probes,
        sees: document.sees,
        span: document.formula.span.clone(),
    })
}

type Parsed<T> = Result<T, Diagnostic>;

fn mistake<T>(span: &Range<usize>, message: impl Into<String>, hint: &str) -> Parsed<T> {
    Err(Diagnostic::new(message).at(span.clone()).hint(hint))
}

fn unsupported<T>(span: &Range<usize>, construct: &str) -> Parsed<T> {
    let hint = "docs/tdl.md lists the supported XQuery; a YAML spec can say more";
    mistake(span, format!("{construct} is not supported"), hint)
}
