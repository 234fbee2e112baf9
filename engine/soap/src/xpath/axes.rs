//! The thirteen axes.

use std::collections::BTreeMap;
use std::iter::once;

use crate::xml::{Kind, Node, Tree};

#[derive(Clone, Copy, Eq, PartialEq)]
pub(super) enum Axis {
    Ancestor,
    AncestorOrSelf,
    Attribute,
    Child,
    Descendant,
    DescendantOrSelf,
    Following,
    FollowingSibling,
    Itself,
    Namespace,
    Parent,
    Preceding,
    PrecedingSibling,
}

impl Axis {
    pub(super) fn named(name: &str) -> Option<Self> {
        Some(match name {
            "ancestor" => Self::Ancestor,
            "ancestor-or-self" => Self::AncestorOrSelf,
            "attribute" => Self::Attribute,
            "child" => Self::Child,
            "descendant" => Self::Descendant,
            "descendant-or-self" => Self::DescendantOrSelf,
            "following" => Self::Following,
            "following-sibling" => Self::FollowingSibling,
            "namespace" => Self::Namespace,
            "parent" => Self::Parent,
            "preceding" => Self::Preceding,
            "preceding-sibling" => Self::PrecedingSibling,
            "self" => Self::Itself,
            _ => return None,
        })
    }

    /// The kind of node that a name selects on this axis.
    pub(super) fn principal_kind(self) -> Kind {
        match self {
            Self::Attribute => Kind::Attribute,
            Self::Namespace => Kind::Namespace,
            _ => Kind::Element,
        }
    }

    /// Visits the nodes of the axis, nearest first, and returns how many it had to look at.
    pub(super) fn walk(self, tree: &Tree, from: Node, mut visit: impl FnMut(Node)) -> usize {
        let is_content = |node| !matches!(tree.kind(node), Kind::Attribute | Kind::Namespace);
        let any = |_| true;
        let visit = &mut visit;
        match self {
            Self::Itself => scan(once(from), any, visit),
            Self::Parent => scan(tree.parent(from), any, visit),
            Self::Ancestor => scan(tree.ancestors(from), any, visit),
            Self::AncestorOrSelf => scan(once(from).chain(tree.ancestors(from)), any, visit),
            Self::Attribute => scan(tree.attributes(from), any, visit),
            Self::Child => scan(tree.members(from), is_content, visit),
            Self::Descendant => scan(tree.inside(from), is_content, visit),
            Self::DescendantOrSelf => {
                scan(once(from), any, visit) + scan(tree.inside(from), is_content, visit)
            }
            Self::Following => scan(tree.after(from), is_content, visit),
            Self::Preceding => {
                let has_ended = |node| is_content(node) && !tree.is_ancestor(node, from);
                scan(tree.before(from), has_ended, visit)
            }
            Self::FollowingSibling | Self::PrecedingSibling if !is_content(from) => 0,
            Self::FollowingSibling => scan(tree.later_members(from), any, visit),
            Self::PrecedingSibling => {
                let members = tree
                    .parent(from)
                    .into_iter()
                    .flat_map(|parent| tree.members(parent));
                let earlier: Vec<_> = members.take_while(|&node| node < from).collect();
                scan(earlier.into_iter().rev(), is_content, visit)
            }
            Self::Namespace => {
                let mut innermost = BTreeMap::new();
                let declared = scan(tree.declarations(from), any, &mut |node| {
                    innermost.entry(tree.name(node)).or_insert(node);
                });
                let mut nodes: Vec<_> = innermost.into_values().collect();
                nodes.sort_unstable();
                declared + scan(nodes, |node| !tree.value(node).is_empty(), visit)
            }
        }
    }
}

fn scan(
    nodes: impl IntoIterator<Item = Node>,
    is_on_axis: impl Fn(Node) -> bool,
    visit: &mut impl FnMut(Node),
) -> usize {
    let mut count = 0;
    for node in nodes {
        count += 1;
        if is_on_axis(node) {
            visit(node);
        }
    }
    count
}
