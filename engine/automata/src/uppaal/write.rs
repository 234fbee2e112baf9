//! Writes an automaton so that UPPAAL opens it, and so that it reads back the same.

use std::collections::HashSet;
use std::fmt::Write;

use crate::automaton::{Automaton, Edge, MILLISECOND};

const HEAD: &str = "<?xml version=\"1.0\" encoding=\"utf-8\"?>\n\
    <!DOCTYPE nta PUBLIC '-//Uppaal Team//DTD Flat System 1.1//EN' \
    'http://www.it.uu.se/research/group/darts/uppaal/flat-1_2.dtd'>\n<nta>\n";
const GRID: i64 = 220;

impl Automaton {
    /// Its clocks count milliseconds if its constants allow that, and the file says so if not.
    pub fn uppaal(&self) -> String {
        let (unit, unit_name) = self.unit_for_files();
        let copy = self.with_identifiers();
        let mut xml = format!("{HEAD}\t<declaration>// Clocks count {unit_name}.\n");
        if !copy.clocks.is_empty() {
            let _ = writeln!(xml, "clock {};", copy.clocks.join(", "));
        }
        let _ = writeln!(
            xml,
            "broadcast chan {};</declaration>",
            copy.actions.join(", ")
        );
        let _ = writeln!(xml, "\t<template>\n\t\t<name>{}</name>", copy.name);
        let columns = copy.locations.len().isqrt() as i64 + 1;
        let place = |index: usize| {
            let cell = (index as i64 % columns * GRID, index as i64 / columns * GRID);
            copy.locations[index].position.unwrap_or(cell)
        };
        for (index, location) in copy.locations.iter().enumerate() {
            let (x, y) = place(index);
            let _ = writeln!(xml, "\t\t<location id=\"id{index}\" x=\"{x}\" y=\"{y}\">");
            let _ = writeln!(
                xml,
                "\t\t\t<name x=\"{x}\" y=\"{}\">{}</name>",
                y - 34,
                location.name
            );
            xml += &label(
                "invariant",
                (x, y + 17),
                &copy.conjunction(&location.invariant, unit),
            );
            xml += "\t\t</location>\n";
        }
        let _ = writeln!(xml, "\t\t<init ref=\"id{}\"/>", copy.initial);
        for (
            Edge {
                source,
                target,
                action,
                guard,
                resets,
                ..
            },
            lane,
        ) in copy.edges.iter().zip((0..4).cycle())
        {
            let (from, to) = (place(*source), place(*target));
            let (x, y) = (
                (from.0 + to.0) / 2 + 30,
                (from.1 + to.1) / 2 - 80 + 50 * lane,
            );
            let _ = writeln!(
                xml,
                "\t\t<transition>\n\t\t\t<source ref=\"id{source}\"/>\n\t\t\t<target ref=\"id{target}\"/>"
            );
            xml += &label("guard", (x, y), &copy.conjunction(guard, unit));
            xml += &label(
                "synchronisation",
                (x, y + 15),
                &format!("{}?", copy.actions[*action]),
            );
            xml += &label("assignment", (x, y + 30), &copy.assignments(resets, unit));
            let _ = writeln!(
                xml,
                "\t\t\t<nail x=\"{}\" y=\"{y}\"/>\n\t\t</transition>",
                x - 5
            );
        }
        xml + &format!(
            "\t</template>\n\t<system>system {};</system>\n</nta>\n",
            copy.name
        )
    }

    fn unit_for_files(&self) -> (i64, &'static str) {
        let invariants = self.locations.iter().flat_map(|it| &it.invariant);
        let bounds = self.edges.iter().flat_map(|it| &it.guard).chain(invariants);
        let resets = self.edges.iter().flat_map(|it| &it.resets).map(|it| it.1);
        let mut constants = bounds.map(|it| it.bound.limit()).chain(resets);
        match constants.all(|it| it % MILLISECOND == 0) {
            true => (MILLISECOND, "milliseconds"),
            false => (1000, "microseconds: load this with `time_unit: us`"),
        }
    }

    /// With names that UPPAAL allows and that say which locations accept, and with every action on an edge.
    fn with_identifiers(&self) -> Self {
        let (mut copy, mut taken) = (self.clone(), HashSet::new());
        let mut claim = |name: &mut String| {
            *name = name.replace(|it: char| !it.is_ascii_alphanumeric(), "_");
            if !name.starts_with(|it: char| it.is_ascii_alphabetic() || it == '_') {
                name.insert(0, '_');
            }
            let plain = name.clone();
            while !taken.insert(name.clone()) {
                *name = format!("{plain}_{}", taken.len() + name.len());
            }
        };
        let implied = Self::accepting_by_name(&Vec::from_iter(self.location_names()));
        let is_implied = self.locations.iter().map(|it| it.is_accepting).eq(implied);
        for location in copy.locations.iter_mut().filter(|_| !is_implied) {
            location.name.insert_str(
                0,
                if location.is_accepting {
                    "Final_"
                } else {
                    "bad_"
                },
            );
        }
        let locations = copy.locations.iter_mut().map(|it| &mut it.name);
        let names = copy
            .actions
            .iter_mut()
            .chain(&mut copy.clocks)
            .chain(locations);
        names.chain([&mut copy.name]).for_each(&mut claim);
        for action in
            (0..self.actions.len()).filter(|it| self.edges.iter().all(|edge| edge.action != *it))
        {
            let (source, target) = (self.initial, self.initial);
            copy.edges.push(Edge {
                source,
                target,
                action,
                guard: Vec::new(),
                resets: Vec::new(),
                span: 0..0,
            });
        }
        copy
    }
}

fn label(kind: &str, (x, y): (i64, i64), text: &str) -> String {
    let escaped = text
        .replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;");
    match text {
        "" => String::new(),
        _ => format!("\t\t\t<label kind=\"{kind}\" x=\"{x}\" y=\"{y}\">{escaped}</label>\n"),
    }
}
