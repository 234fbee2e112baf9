//! Unfolds XML Schema declarations into the tree of a message.

use std::collections::BTreeMap;

use roxmltree::Node;

use super::facets::Simple;
use crate::children;
use crate::quote::is_xml_name;

const XSD: &str = "http://www.w3.org/2001/XMLSchema";
/// Of declarations that are being unfolded.
const MAX_DEPTH: usize = 60;
/// Declarations visited for one part of a message.
const MAX_STEPS: usize = 3000;

/// Or an attribute.
#[derive(Default)]
pub(super) struct Element {
    pub namespace: Option<String>,
    pub name: String,
    pub is_attribute: bool,
    pub is_optional: bool,
    pub is_repeated: bool,
    /// Its text may be missing, since it is nillable or has a default.
    pub may_be_empty: bool,
    pub value: Option<Simple>,
    pub children: Vec<Element>,
}

pub(super) struct Schemas<'a, 'i> {
    /// By kind, namespace and name. Both kinds of type are `type`.
    globals: BTreeMap<(&'a str, Option<&'a str>, &'a str), Node<'a, 'i>>,
    /// Each `schema`, with the namespace that it has or has inherited.
    namespaces: Vec<(Node<'a, 'i>, Option<&'a str>)>,
}

struct Unfolding<'s, 'a, 'i> {
    schemas: &'s Schemas<'a, 'i>,
    problems: &'s mut Vec<String>,
    open: Vec<Node<'a, 'i>>,
    steps: usize,
}

/// The namespace and the local part of a qualified name that stands in `node`.
pub(super) fn resolve<'a>(node: Node<'a, '_>, name: &'a str) -> (Option<&'a str>, &'a str) {
    let (prefix, local) = name
        .trim()
        .split_once(':')
        .map_or((None, name.trim()), |it| (Some(it.0), it.1));
    (node.lookup_namespace_uri(prefix), local)
}

impl<'a, 'i> Schemas<'a, 'i> {
    pub(super) fn of(roots: impl Iterator<Item = (Node<'a, 'i>, Option<&'a str>)>) -> Self {
        let mut all = Self {
            globals: BTreeMap::new(),
            namespaces: Vec::new(),
        };
        for (root, inherited) in roots {
            for schema in root
                .descendants()
                .filter(|it| it.has_tag_name((XSD, "schema")))
            {
                let namespace = schema.attribute("targetNamespace").or(inherited);
                all.namespaces.push((schema, namespace));
                for (node, name) in schema
                    .children()
                    .filter_map(|it| Some((it, it.attribute("name")?)))
                {
                    let kind = Some(node.tag_name().name())
                        .filter(|it| !it.ends_with("Type"))
                        .unwrap_or("type");
                    all.globals.entry((kind, namespace, name)).or_insert(node);
                }
            }
        }
        all
    }

    /// `part` names an `element` or a `type`.
    pub(super) fn part(&self, part: Node<'a, 'i>, problems: &mut Vec<String>) -> Option<Element> {
        let mut unfolding = Unfolding {
            schemas: self,
            problems,
            open: Vec::new(),
            steps: 0,
        };
        match part.has_attribute("element") {
            true => unfolding.reference(part, "element", "element"),
            false => unfolding.declared(part),
        }
    }

    fn schema_of(&self, node: Node<'a, 'i>) -> Option<(Node<'a, 'i>, Option<&'a str>)> {
        let schema = node
            .ancestors()
            .find(|it| it.has_tag_name((XSD, "schema")))?;
        self.namespaces.iter().find(|it| it.0 == schema).copied()
    }
}

impl<'a, 'i> Unfolding<'_, 'a, 'i> {
    fn find(&mut self, kind: &'a str, from: Node<'a, 'i>, name: &'a str) -> Option<Node<'a, 'i>> {
        let (namespace, local) = resolve(from, name);
        let own = self.schemas.schema_of(from).and_then(|it| it.1);
        let found = [namespace, namespace.or(own)]
            .into_iter()
            .find_map(|it| self.schemas.globals.get(&(kind, it, local)));
        if found.is_none() {
            self.problems.push(format!(
                "uses {name}, which no schema declares, so that part is not checked"
            ));
        }
        found.copied()
    }

    /// Leaves out a type inside itself, and what is beyond the bounds.
    fn inside(&mut self, node: Node<'a, 'i>, unfold: impl FnOnce(&mut Self)) {
        self.steps += 1;
        if self.open.contains(&node) || self.open.len() > MAX_DEPTH || self.steps > MAX_STEPS {
            return self
                .problems
                .push("is recursive or very large, so its deeper parts are not checked".into());
        }
        self.open.push(node);
        unfold(self);
        self.open.pop();
    }

    /// One that is not declared still has its name.
    fn reference(&mut self, from: Node<'a, 'i>, attribute: &str, kind: &'a str) -> Option<Element> {
        let name = from.attribute(attribute)?;
        let (namespace, local) = resolve(from, name);
        match self.find(kind, from, name) {
            Some(global) => self.declared(global),
            None if kind == "element" && is_xml_name(local) => Some(Element {
                namespace: namespace.map(String::from),
                name: local.into(),
                ..Element::default()
            }),
            None => None,
        }
    }

    fn declared(&mut self, node: Node<'a, 'i>) -> Option<Element> {
        let name = node.attribute("name")?;
        if !is_xml_name(name) {
            self.problems
                .push(format!("has a part `{name}`, which is no XML name"));
            return None;
        }
        let is_attribute = node.tag_name().name() == "attribute";
        let usual_form = if is_attribute {
            "attributeFormDefault"
        } else {
            "elementFormDefault"
        };
        let is_qualified = |schema: Node<'_, '_>| {
            node.parent() == Some(schema)
                || node.attribute("form").or(schema.attribute(usual_form)) == Some("qualified")
        };
        let mut element = Element {
            namespace: self
                .schemas
                .schema_of(node)
                .filter(|it| is_qualified(it.0))
                .and_then(|it| it.1)
                .map(String::from),
            name: name.into(),
            is_attribute,
            may_be_empty: matches!(node.attribute("nillable"), Some("true" | "1"))
                || (!is_attribute
                    && (node.has_attribute("default") || node.has_attribute("fixed"))),
            ..Element::default()
        };
        self.inside(node, |this| this.typed(node, "type", &mut element));
        if let Some((value, fixed)) = element.value.as_mut().zip(node.attribute("fixed")) {
            value.choices = vec![fixed.trim().into()];
        }
        Some(element)
    }

    /// Gives `element` the type that `node` names in `attribute`, or has inside.
    fn typed(&mut self, node: Node<'a, 'i>, attribute: &str, element: &mut Element) {
        let definition = match node.attribute(attribute).map(|it| (it, resolve(node, it))) {
            Some((_, (Some(XSD), "anyType"))) => None,
            Some((_, (Some(XSD), built_in))) => {
                return element.value = Some(Simple::built_in(built_in));
            }
            Some((name, _)) => self.find("type", node, name),
            None => children(node, "complexType")
                .chain(children(node, "simpleType"))
                .next(),
        };
        definition
            .into_iter()
            .for_each(|it| self.inside(it, |this| this.content(it, element, (false, false))));
    }

    /// `around` says whether the groups around it are optional, and whether they repeat.
    fn content(&mut self, parent: Node<'a, 'i>, element: &mut Element, around: (bool, bool)) {
        for node in parent.children().filter(|it| {
            it.tag_name().namespace() == Some(XSD) && it.attribute("maxOccurs") != Some("0")
        }) {
            let kind = node.tag_name().name();
            let is_optional = around.0
                || parent.tag_name().name() == "choice"
                || node.attribute("minOccurs") == Some("0");
            let own = (
                is_optional,
                around.1
                    || node
                        .attribute("maxOccurs")
                        .is_some_and(|it| it.trim() != "1"),
            );
            match kind {
                "element" | "attribute" if node.attribute("use") != Some("prohibited") => {
                    let child = if node.has_attribute("ref") {
                        self.reference(node, "ref", kind)
                    } else {
                        self.declared(node)
                    };
                    let is_optional = if kind == "attribute" {
                        node.attribute("use") != Some("required")
                    } else {
                        own.0
                    };
                    child.into_iter().for_each(|it| {
                        element.adopt(Element {
                            is_optional,
                            is_repeated: own.1,
                            ..it
                        })
                    });
                }
                "group" | "attributeGroup" => {
                    let group = node
                        .attribute("ref")
                        .and_then(|it| self.find(kind, node, it));
                    group
                        .into_iter()
                        .for_each(|it| self.inside(it, |this| this.content(it, element, own)));
                }
                "sequence" | "all" | "choice" | "simpleContent" | "complexContent" => {
                    self.inside(node, |this| this.content(node, element, own))
                }
                "extension" | "restriction" => {
                    self.typed(node, "base", element);
                    if kind == "restriction" {
                        // It says again which elements there are.
                        element.children.retain(|it| it.is_attribute);
                        element.value.iter_mut().for_each(|it| it.restrict(node));
                    }
                    self.content(node, element, own);
                }
                "list" | "union" => element.value = Some(Simple::unchecked(kind)),
                _ => {}
            }
        }
    }
}

impl Element {
    /// A name that comes twice may have either type, so neither is enforced.
    fn adopt(&mut self, child: Self) {
        let is_same = |it: &&mut Self| {
            (&it.namespace, &it.name, it.is_attribute)
                == (&child.namespace, &child.name, child.is_attribute)
        };
        match self.children.iter_mut().find(is_same) {
            Some(earlier) if child.is_attribute => *earlier = child,
            Some(earlier) => {
                (earlier.is_optional, earlier.is_repeated) = (true, true);
                (earlier.value, earlier.children) =
                    (Some(Simple::unchecked("second declaration")), Vec::new());
            }
            None => self.children.push(child),
        }
    }
}
