//! An automaton as nodes and labelled arrows, for Graphviz and for the console.

use std::collections::BTreeMap;
use std::fmt::Write;

use serde::Serialize;

use crate::automaton::{Automaton, Edge};

/// The self-loops that complete the automaton are left out.
#[derive(Debug, Serialize)]
pub struct Drawing {
    pub initial: usize,
    pub nodes: Vec<Node>,
    pub arrows: Vec<Arrow>,
}

#[derive(Debug, Serialize)]
pub struct Node {
    pub name: String,
    pub invariant: String,
    pub accepting: bool,
}

#[derive(Debug, Serialize)]
pub struct Arrow {
    pub from: usize,
    pub to: usize,
    /// A line for each guard and resets.
    pub labels: Vec<String>,
}

impl Automaton {
    pub fn drawing(&self) -> Drawing {
        let names = |actions: &[usize]| {
            Vec::from_iter(actions.iter().map(|it| &*self.actions[*it])).join(", ")
        };
        self.drawing_with(&names)
    }

    pub(crate) fn drawing_with(&self, names: &dyn Fn(&[usize]) -> String) -> Drawing {
        let effect = |it: &Edge| {
            let guard = Some(self.conjunction(&it.guard, self.unit)).filter(|it| !it.is_empty());
            let resets = Some(self.assignments(&it.resets, self.unit)).filter(|it| !it.is_empty());
            String::from_iter(guard.into_iter().chain(resets).map(|it| format!("; {it}")))
        };
        let mut grouped: BTreeMap<_, BTreeMap<_, Vec<usize>>> = BTreeMap::new();
        for edge in &self.edges {
            let labels = grouped.entry((edge.source, edge.target)).or_default();
            labels.entry(effect(edge)).or_default().push(edge.action);
        }
        let arrows = grouped.into_iter().map(|((from, to), labels)| Arrow {
            from,
            to,
            labels: labels
                .iter()
                .map(|(effect, actions)| names(actions) + effect)
                .collect(),
        });
        let nodes = self.locations.iter().map(|it| Node {
            name: it.name.clone(),
            invariant: self.conjunction(&it.invariant, self.unit),
            accepting: it.is_accepting,
        });
        Drawing {
            initial: self.initial,
            nodes: nodes.collect(),
            arrows: arrows.collect(),
        }
    }
}

impl Drawing {
    pub fn graphviz(&self, title: &str) -> String {
        let mut dot = format!(
            "digraph {} {{\n  rankdir=LR;\n  start [shape=point];\n",
            quoted(&[title])
        );
        for (index, node) in self.nodes.iter().enumerate() {
            let rings = if node.accepting { 2 } else { 1 };
            let label = quoted(&[&node.name, &node.invariant]);
            let _ = writeln!(dot, "  n{index} [label={label}, peripheries={rings}];");
        }
        let _ = writeln!(dot, "  start -> n{};", self.initial);
        for Arrow { from, to, labels } in &self.arrows {
            let _ = writeln!(dot, "  n{from} -> n{to} [label={}];", quoted(labels));
        }
        dot + "}\n"
    }
}

fn quoted(lines: &[impl AsRef<str>]) -> String {
    let lines = lines.iter().map(AsRef::as_ref).filter(|it| !it.is_empty());
    let escaped = lines.map(|it| {
        let plain = it.replace(char::is_control, " ").replace('&', "&amp;");
        plain.replace('\\', "\\\\").replace('"', "\\\"")
    });
    format!("\"{}\"", Vec::from_iter(escaped).join("\\n"))
}
