//! From WSDL 1.1 and 2.0: an event for each operation, and a rule for each value with facets.

mod events;
mod facets;
mod schema;

use std::collections::BTreeSet;

use roxmltree::Node;

use crate::draft::Draft;
use crate::{children, parse};
use schema::{Element, Schemas};

const MAX_DOCUMENTS: usize = 200;
const IMPORTS: [&str; 3] = ["import", "include", "redefine"];

#[derive(Clone)]
pub struct Document {
    /// Its path or its URL.
    pub name: String,
    pub text: String,
}

/// From the name of a document and a location in it to what stands there, or why it cannot be had.
pub type Fetch<'a> = &'a dyn Fn(&str, &str) -> Result<Document, String>;

/// Each with the namespace of the schema that includes it, which it takes if it has none.
fn with_imports(
    draft: &mut Draft,
    given: Vec<Document>,
    fetch: Fetch<'_>,
) -> Vec<(Document, Option<String>)> {
    let (mut all, mut next) = (
        Vec::from_iter(given.into_iter().map(|it| (it, None::<String>))),
        0,
    );
    while let Some((document, inherited)) = all.get(next).cloned() {
        next += 1;
        let tree = match parse(&document.text) {
            Ok(tree) => tree,
            Err(error) => {
                draft.note(&format!(
                    "The import {} is not well-formed, and is left out: {error}.",
                    document.name
                ));
                continue;
            }
        };
        let is_top = |it: Node<'_, '_>| {
            matches!(
                it.tag_name().name(),
                "schema" | "definitions" | "description"
            )
        };
        for import in tree
            .descendants()
            .filter(|it| IMPORTS.contains(&it.tag_name().name()) && it.parent().is_some_and(is_top))
        {
            let Some(location) = import
                .attribute("schemaLocation")
                .or(import.attribute("location"))
            else {
                continue;
            };
            let owner = import
                .parent()
                .and_then(|it| it.attribute("targetNamespace"))
                .map(String::from)
                .or(inherited.clone());
            let fetched = if all.len() < MAX_DOCUMENTS {
                fetch(&document.name, location)
            } else {
                Err("there are too many".into())
            };
            match fetched {
                Ok(found) if all.iter().any(|it| it.0.name == found.name) => {}
                Ok(found) => all.push((found, owner.filter(|_| import.tag_name().name() != "import"))),
                Err(why) => draft.note(&format!("The import {location} cannot be had ({why}), so what it declares has no fields or rules.")),
            }
        }
    }
    all
}

pub(crate) fn add(draft: &mut Draft, given: Vec<Document>, fetch: Fetch<'_>) {
    let documents = with_imports(draft, given, fetch);
    let trees = Vec::from_iter(
        documents
            .iter()
            .filter_map(|it| Some((parse(&it.0.text).ok()?, it.1.as_deref()))),
    );
    let schemas = Schemas::of(trees.iter().map(|it| (it.0.root_element(), it.1)));
    let roots = Vec::from_iter(trees.iter().map(|it| it.0.root_element()));
    let interfaces = roots
        .iter()
        .flat_map(|it| children(*it, "portType").chain(children(*it, "interface")));
    let mut seen = BTreeSet::new();
    for operation in interfaces.flat_map(|it| children(it, "operation")) {
        let name = operation.attribute("name").unwrap_or_default();
        let Some(first) = operation
            .children()
            .find(|it| matches!(it.tag_name().name(), "input" | "output"))
        else {
            continue;
        };
        let mut problems = Vec::new();
        let elements = body_of(first, &roots, &schemas, &mut problems);
        if elements.is_empty() {
            problems.push("has no element in its Body by which to tell it".into());
        }
        for (index, element) in elements
            .iter()
            .enumerate()
            .filter(|it| seen.insert((it.1.namespace.clone(), it.1.name.clone())))
        {
            let wanted = if index == 0 { name } else { &element.name };
            events::add(draft, wanted, element, first.tag_name().name() == "input");
        }
        problems
            .iter()
            .for_each(|it| draft.note(&format!("The operation {name} {it}.")));
    }
}

/// One of the WSDL's own definitions, by the qualified name that stands in `from`.
fn definition<'a, 'i>(
    roots: &[Node<'a, 'i>],
    kind: &'static str,
    from: Node<'_, '_>,
    attribute: &str,
) -> Option<Node<'a, 'i>> {
    let (namespace, name) = schema::resolve(from, from.attribute(attribute)?);
    let named = || {
        roots
            .iter()
            .flat_map(|it| children(*it, kind))
            .filter(|it| it.attribute("name") == Some(name))
    };
    named()
        .find(|it| it.parent().and_then(|it| it.attribute("targetNamespace")) == namespace)
        .or_else(|| named().next())
}

/// The elements that the Body of this `input` or `output` has.
fn body_of(
    message: Node<'_, '_>,
    roots: &[Node<'_, '_>],
    schemas: &Schemas<'_, '_>,
    problems: &mut Vec<String>,
) -> Vec<Element> {
    if message
        .attribute("element")
        .is_some_and(|it| !it.starts_with('#'))
    {
        return Vec::from_iter(schemas.part(message, problems));
    }
    let (operation, direction) = (message.parent(), message.tag_name().name());
    let name = operation.and_then(|it| it.attribute("name"));
    let bindings = roots
        .iter()
        .flat_map(|it| children(*it, "binding"))
        .filter(|it| {
            definition(roots, "portType", *it, "type") == operation.and_then(|it| it.parent())
        });
    let bound = bindings
        .flat_map(|it| children(it, "operation"))
        .filter(|it| it.attribute("name") == name);
    let soap_body = |bound: Node<'_, '_>| {
        let own = bound
            .children()
            .find(|it| it.tag_name().name() == direction)?;
        let body = own
            .descendants()
            .find(|it| it.tag_name().name() == "body")?;
        let styled = children(bound, "operation").chain(children(bound.parent()?, "binding"));
        let is_rpc = styled.filter_map(|it| it.attribute("style")).next() == Some("rpc");
        let headers = Vec::from_iter(
            children(own, "header")
                .filter_map(|it| it.attribute("part"))
                .map(String::from),
        );
        Some((
            is_rpc,
            body.attribute("namespace").map(String::from),
            body.attribute("parts").map(String::from),
            headers,
        ))
    };
    let (is_rpc, namespace, listed, headers) =
        bound.filter_map(soap_body).next().unwrap_or_default();
    let is_in_body = |part: &Node<'_, '_>| {
        let own = part.attribute("name").unwrap_or_default();
        listed
            .as_ref()
            .map_or(!headers.iter().any(|it| it == own), |all| {
                all.split_whitespace().any(|it| it == own)
            })
    };
    let parts = definition(roots, "message", message, "message")
        .into_iter()
        .flat_map(|it| children(it, "part"))
        .filter(is_in_body);
    let parts = Vec::from_iter(parts.filter_map(|it| schemas.part(it, problems)));
    match name.filter(|it| is_rpc && crate::quote::is_xml_name(it)) {
        Some(name) => {
            let namespace = namespace.or(message
                .document()
                .root_element()
                .attribute("targetNamespace")
                .map(String::from));
            vec![Element {
                namespace,
                name: name.into(),
                children: parts,
                ..Element::default()
            }]
        }
        None => parts,
    }
}
