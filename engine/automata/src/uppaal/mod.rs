//! UPPAAL's XML, as far as it describes deterministic monitors.

mod declaration;
mod expression;
mod template;
mod tokens;
mod write;

use std::ops::Range;

use roxmltree::Node;

use crate::automaton::Automaton;
use crate::error::{Flaw, Mistake, too_large};
use declaration::{Meaning, Scope};
use tokens::Tokens;

/// The XML parser recurses.
const DEEPEST: usize = 64;

/// What a spec may set.
#[derive(Clone, Copy)]
pub struct Settings<'a> {
    /// The nanoseconds that a clock counts as 1.
    pub unit: i64,
    /// Another value for a constant, or the reason why the spec's cannot be used.
    pub constant: &'a dyn Fn(&str) -> Option<Result<i64, String>>,
}

pub fn is_uppaal(text: &str) -> bool {
    text.trim_start().starts_with('<') && text.contains("<nta")
}

/// The processes of the file's system. Their product is what the file accepts.
pub fn read(text: &str, settings: Settings<'_>) -> Result<Vec<Automaton>, Mistake> {
    let document = parse(text)?;
    let root = document.root_element();
    if !root.has_tag_name("nta") {
        let flaw = Flaw::unexpected("`nta`", root.tag_name().name());
        return Err(flaw.at(&opening(root), "save the model from UPPAAL as XML"));
    }
    let mut global = Scope::new(settings);
    let sections = ["declaration", "instantiation", "system"].map(|it| child(root, it));
    for section in sections.into_iter().flatten() {
        global.declare(&mut Tokens::of(section)?)?;
    }
    let templates = Vec::from_iter(children(root, "template"));
    let name_of = |it: Node<'_, '_>| {
        child(it, "name")
            .map(content)
            .unwrap_or_default()
            .trim()
            .to_owned()
    };
    let (mut names, span) = global.system.clone().unwrap_or((Vec::new(), opening(root)));
    if let ([], [only]) = (&names[..], &templates[..]) {
        names.push(name_of(*only));
    }
    if names.is_empty() {
        return Err(Flaw::invalid("the file has no process")
            .at(&span, "end its system with `system Name;`"));
    }
    let (mut processes, mut taken) = (Vec::new(), Vec::new());
    for name in &names {
        let (template, arguments) = match global.find(name) {
            Some(Meaning::Process(template, arguments)) => (template, &arguments[..]),
            Some(Meaning::Unsupported(what)) => return Err(unsupported(what, &span)),
            _ => (name, &[][..]),
        };
        let node = templates.iter().find(|it| name_of(**it) == *template);
        let node = *node.ok_or_else(|| {
            Flaw::unknown("template", template).at(&span, "check the `system` line")
        })?;
        let (process, used) =
            template::read(node, name, arguments, global.clone(), names.len() == 1)?;
        for clock in used.into_iter().filter(|it| *it <= global.clocks.len()) {
            if taken.contains(&clock) {
                return Err(unsupported(
                    "clocks that several processes share",
                    &opening(node),
                ));
            }
            taken.push(clock);
        }
        processes.push(process);
    }
    Ok(processes)
}

fn parse(text: &str) -> Result<roxmltree::Document<'_>, Mistake> {
    if let Some(at) = text.find("<!ENTITY") {
        return Err(unsupported("XML entities", &(at..at + 8)));
    } else if depth(text) > DEEPEST {
        return Err(too_large("elements inside each other"));
    }
    let options = roxmltree::ParsingOptions {
        allow_dtd: true,
        ..Default::default()
    };
    roxmltree::Document::parse_with_options(text, options).map_err(|error| {
        let lines = text
            .split_inclusive('\n')
            .take((error.pos().row as usize).saturating_sub(1));
        let at: usize = lines.map(str::len).sum();
        Flaw::NotXml(error.to_string()).at(&(at..at + 1), "write `<` as `&lt;` and `&` as `&amp;`")
    })
}

/// Never less than that of the elements which a parser meets.
fn depth(mut text: &str) -> usize {
    let (mut open, mut deepest) = (0_usize, 0);
    while let Some((_, rest)) = text.split_once('<') {
        let skipped = [("!--", "-->"), ("![CDATA[", "]]>"), ("?", "?>")];
        if let Some((_, end)) = skipped.iter().find(|it| rest.starts_with(it.0)) {
            text = rest.split_once(end).map_or("", |it| it.1);
            continue;
        }
        let mut quote = None;
        let end = rest.find(|it: char| {
            match quote {
                Some(open) if open == it => quote = None,
                None if matches!(it, '"' | '\'') => quote = Some(it),
                _ => {}
            }
            quote.is_none() && it == '>'
        });
        let (tag, after) = rest.split_at(end.unwrap_or(rest.len()));
        match tag.starts_with('/') {
            true => open = open.saturating_sub(1),
            false => open += usize::from(!tag.starts_with('!') && !tag.ends_with('/')),
        }
        (text, deepest) = (after, deepest.max(open));
    }
    deepest
}

fn children<'a, 'b>(node: Node<'a, 'b>, name: &'static str) -> impl Iterator<Item = Node<'a, 'b>> {
    node.children().filter(move |it| it.has_tag_name(name))
}

fn child<'a, 'b>(node: Node<'a, 'b>, name: &'static str) -> Option<Node<'a, 'b>> {
    children(node, name).next()
}

/// All its text, even if an XML comment interrupts it.
fn content(node: Node<'_, '_>) -> String {
    node.children()
        .filter(Node::is_text)
        .filter_map(|it| it.text())
        .collect()
}

fn opening(node: Node<'_, '_>) -> Range<usize> {
    let start = node.range().start;
    start..start + 1 + node.tag_name().name().len()
}

fn unsupported(feature: &str, span: &Range<usize>) -> Mistake {
    let hint =
        "a monitor has clocks, constants, and edges that each wait for one action, such as `a?`";
    Flaw::Unsupported(feature.to_owned()).at(span, hint)
}
