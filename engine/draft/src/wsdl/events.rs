//! Turns the tree of a message into events, rules and tests.
//!
//! A field selects one node, so an element that repeats is an event of its own.

use interlock_soap::escape;

use super::schema::Element;
use crate::draft::{BODY, Basis, Draft, Event, REQUESTS, Rule, soap_line};
use crate::quote::if_decimal;

const XOP: &str = "http://www.w3.org/2004/08/xop/include";

/// A value, and the way to it from its event's node.
struct Leaf<'a> {
    way: Vec<&'a Element>,
    element: &'a Element,
    is_optional: bool,
}

struct Operation<'a> {
    draft: &'a mut Draft,
    root: &'a Element,
    is_request: bool,
}

pub(super) fn add(draft: &mut Draft, name: &str, root: &Element, is_request: bool) {
    let nodes = format!("{BODY}/{}", step(draft, root));
    if has_attachment(root) {
        draft.note(&format!(
            "The binary content of {name} may come as an attachment, so it has no fields or rules."
        ));
    }
    Operation {
        draft,
        root,
        is_request,
    }
    .event(name, nodes, root, format!("The operation {name}."));
}

fn step(draft: &mut Draft, element: &Element) -> String {
    let name = draft.qualified(element.namespace.as_deref(), &element.name);
    if element.is_attribute {
        format!("@{name}")
    } else {
        name
    }
}

/// Also gathers the ways to the elements that repeat.
fn gather<'a>(
    at: &'a Element,
    way: Vec<&'a Element>,
    is_optional: bool,
    leaves: &mut Vec<Leaf<'a>>,
    lists: &mut Vec<Vec<&'a Element>>,
) {
    if may_be_attached(at) {
        return;
    }
    let is_optional = is_optional || at.may_be_empty;
    leaves.extend(at.value.as_ref().map(|_| Leaf {
        way: way.clone(),
        element: at,
        is_optional,
    }));
    for child in &at.children {
        let way = [&way[..], &[child]].concat();
        match child.is_repeated {
            true => lists.extend((!may_be_attached(child)).then_some(way)),
            false => gather(child, way, is_optional || child.is_optional, leaves, lists),
        }
    }
}

/// A field on content that MTOM has moved to an attachment would make a good message malformed.
fn may_be_attached(element: &Element) -> bool {
    let is_binary = element.value.as_ref().is_some_and(|it| it.is_binary());
    let is_reference = |it: &Element| it.namespace.as_deref() == Some(XOP);
    !element.is_attribute && (is_binary || element.children.iter().any(is_reference))
}

fn has_attachment(element: &Element) -> bool {
    may_be_attached(element) || element.children.iter().any(has_attachment)
}

fn holds(element: &Element, target: &Element) -> bool {
    std::ptr::eq(element, target) || element.children.iter().any(|it| holds(it, target))
}

impl Operation<'_> {
    fn path(&mut self, way: &[&Element]) -> String {
        match way {
            [] => ".".into(),
            _ => Vec::from_iter(way.iter().map(|it| step(self.draft, it))).join("/"),
        }
    }

    fn event(&mut self, wanted: &str, nodes: String, at: &Element, about: String) {
        let (mut leaves, mut lists) = (Vec::new(), Vec::new());
        gather(at, Vec::new(), false, &mut leaves, &mut lists);
        let filter = self.is_request.then_some(REQUESTS);
        let mut event = Event {
            name: wanted.into(),
            about,
            nodes: Some(nodes.clone()),
            filter,
            fields: Vec::new(),
        };
        let fields = Vec::from_iter(leaves.iter().map(|it| self.field(&mut event, it)));
        let name = self.draft.add_event(event);
        for (leaf, (field, length)) in leaves.iter().zip(fields) {
            self.rule(&name, (&field, &length), leaf.element);
        }
        for way in lists {
            let (path, Some(last)) = (self.path(&way), way.last()) else {
                continue;
            };
            self.event(
                &format!("{name}_{}", last.name),
                format!("{nodes}/{path}"),
                last,
                format!("Each {} in {name}.", last.name),
            );
        }
    }

    /// Gives its name, and that of the field with its length.
    fn field(
        &mut self,
        event: &mut Event,
        Leaf {
            way,
            element,
            is_optional,
        }: &Leaf<'_>,
    ) -> (String, String) {
        let Some(value) = &element.value else {
            return Default::default();
        };
        let wanted = if way.is_empty() {
            "value".into()
        } else {
            Vec::from_iter(way.iter().map(|it| &*it.name)).join("_")
        };
        let (mut path, limits) = (self.path(way), value.limits());
        if element.may_be_empty {
            path = format!("({path})[normalize-space()]");
        }
        // With no limit to keep, a float need not be refused for its spelling.
        let name = match value.is_float() && limits.0.is_empty() {
            true => event.add_field(&wanted, "decimal", Some(if_decimal(&path)), true),
            false => event.add_field(&wanted, value.kind(), Some(path.clone()), *is_optional),
        };
        let counted = if value.is_collapsed {
            format!("normalize-space({path})")
        } else {
            path
        };
        let length = limits.has_length().then(|| {
            event.add_field(
                &format!("{name}_length"),
                "int",
                Some(format!("string-length({counted})")),
                false,
            )
        });
        (name, length.unwrap_or_default())
    }

    fn rule(&mut self, event: &str, (field, length): (&str, &str), element: &Element) {
        let Some(value) = &element.value else { return };
        let (limits, mut unenforced) = (value.limits(), value.unenforced());
        let samples = limits.samples(value.kind());
        unenforced.extend((samples.is_none() && !limits.0.is_empty()).then(|| limits.words()));
        if !unenforced.is_empty() {
            self.draft.note(&format!(
                "No rule enforces this of {event}.{field}: {}.",
                unenforced.join("; ")
            ));
        }
        let Some((allowed, refused)) = samples else {
            return;
        };
        if value.is_float() {
            self.draft.note(&format!("{event}.{field} is a float with limits. A spelling such as 1E3 or NaN is refused as malformed."));
        }
        let [passing, breaking] = [allowed, refused]
            .map(|it| vec![soap_line(0, &self.instance(self.root, element, &it))]);
        self.draft.add_rule(Rule {
            id: format!("{event}_{field}"),
            basis: Basis::Limit,
            formula: format!("always not {event}({})", limits.breach(field, length)),
            message: format!("The {} of {event} must be {}", element.name, limits.words()),
            passing,
            breaking,
            deadline: None,
        });
    }

    /// The least message in which `target` has this text.
    fn instance(&mut self, element: &Element, target: &Element, text: &str) -> String {
        let name = self
            .draft
            .qualified(element.namespace.as_deref(), &element.name);
        let own = match &element.value {
            _ if std::ptr::eq(element, target) => escape(text),
            Some(value) => escape(&value.sample()),
            None => String::new(),
        };
        if element.is_attribute {
            return format!(" {name}=\"{own}\"");
        }
        let mut part = |is_attribute: bool| {
            let needed = element.children.iter().filter(|it| {
                it.is_attribute == is_attribute
                    && !may_be_attached(it)
                    && (!it.is_optional || holds(it, target))
            });
            String::from_iter(needed.map(|it| self.instance(it, target, text)))
        };
        format!("<{name}{}>{own}{}</{name}>", part(true), part(false))
    }
}
