//! What the form of a rule shows: slips of syntax, and the triggers of its implications.

use super::Warning;
use crate::Rule;
use crate::data::Window;
use crate::error::Span;
use crate::formula::{Formula, Prefix};
use crate::syntax::{self, Expr, Node};

pub(super) fn slip(index: usize, rule: &Rule, text: &str) -> Option<Warning> {
    let (id, formula) = (rule.id(), &rule.program.formula);
    if rule.sees.is_empty() {
        let hint = "name an event in it, or list some in `sees`";
        return Some(Warning::new(
            "sees-nothing",
            index,
            format!("rule `{id}` sees no message"),
            hint,
        ));
    }
    if let Some(span) = syntax::parse(text)
        .ok()
        .and_then(|it| short_always(&it, text, formula))
    {
        let message = format!("in rule `{id}`, `always` covers only this part");
        let hint =
            "write `always (a implies b)`; if you mean it as it is, write `(always a) implies b`";
        return Some(Warning::new("missing-parentheses", index, message, hint).at(Some(span)));
    }
    (!lasts(formula) && reads_first_message(formula)).then(|| {
        let message = format!("rule `{id}` is checked only from the first message");
        Warning::new(
            "missing-always",
            index,
            message,
            "put `always (...)` around it",
        )
    })
}

/// The `always a` of `always a implies b`, and of `always a or b` where `b` looks at no future.
fn short_always(whole: &Expr, text: &str, formula: &Formula) -> Option<Span> {
    let mut part = whole;
    while let Node::Quantified(_, _, body) = &part.node {
        part = body;
    }
    let is_suspect = match &part.node {
        Node::Implies(..) => true,
        Node::Or(_) | Node::Iff(..) | Node::And(_) => reads_first_message(formula),
        _ => false,
    };
    loop {
        part = match &part.node {
            Node::Implies(left, _) | Node::Iff(left, _) => left,
            Node::And(parts) | Node::Or(parts) => parts.first()?,
            _ => return None,
        };
        // A part's span takes in its parentheses.
        if !is_suspect || text.get(part.span.clone())?.starts_with('(') {
            return None;
        }
        if matches!(part.node, Node::Prefix(Prefix::Always, ..)) {
            return Some(part.span.clone());
        }
    }
}

/// Whether it, or one of its `and` parts, is a future operator.
fn lasts(formula: &Formula) -> bool {
    match formula {
        Formula::Not(part) | Formula::Exists(_, part) => lasts(part),
        Formula::And(parts) => parts.iter().any(lasts),
        // `(always a) implies b` is written on purpose.
        Formula::Or(parts) => parts.first().is_some_and(lasts),
        Formula::Iff(left, _) => lasts(left),
        _ => matches!(formula.timing(), Some((_, true))),
    }
}

/// Whether an event stands outside all future operators.
fn reads_first_message(formula: &Formula) -> bool {
    match formula {
        Formula::Not(part) | Formula::Exists(_, part) => reads_first_message(part),
        Formula::And(parts) | Formula::Or(parts) => parts.iter().any(reads_first_message),
        Formula::Iff(left, right) => reads_first_message(left) || reads_first_message(right),
        _ => !matches!(formula.timing(), Some((_, true))) && !formula.events().is_empty(),
    }
}

/// Each `a` of `always ((a implies b) and ...)`, with its place unless a macro hides that.
pub(super) fn triggers<'a>(formula: &'a Formula, text: &str) -> Vec<(&'a Formula, Option<Span>)> {
    const MAX_TRIGGERS: usize = 8;
    let mut found = Vec::new();
    collect(
        formula,
        syntax::parse(text).ok().as_ref(),
        false,
        &mut found,
    );
    found.truncate(MAX_TRIGGERS);
    found
}

fn collect<'a>(
    formula: &'a Formula,
    written: Option<&Expr>,
    is_always: bool,
    found: &mut Vec<(&'a Formula, Option<Span>)>,
) {
    let node = written.map(|it| &it.node);
    match formula {
        Formula::Prefix(Prefix::Always, Window::ALL, body) => {
            let written = match node {
                Some(Node::Prefix(_, _, body)) => Some(&**body),
                _ => None,
            };
            collect(body, written, true, found);
        }
        Formula::And(parts) => {
            for (index, part) in parts.iter().enumerate() {
                let written = match node {
                    Some(Node::And(parts)) => parts.get(index),
                    _ => None,
                };
                collect(part, written, is_always, found);
            }
        }
        Formula::Or(parts) if is_always && let [Formula::Not(trigger), _] = &parts[..] => {
            let span = match node {
                Some(Node::Implies(left, _)) => Some(left.span.clone()),
                _ => None,
            };
            found.push((trigger, span));
        }
        _ => {}
    }
}

/// The first place at which `text` names this variable.
pub(super) fn place_of(variable: &str, text: &str) -> Option<Span> {
    let mut places = text
        .match_indices(variable)
        .map(|(at, _)| at..at + variable.len());
    places.find(|span| !text[span.end..].starts_with(|it: char| it.is_alphanumeric() || it == '_'))
}
