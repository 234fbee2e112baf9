//! A spec's selectors, indexed so that those for other messages cost nothing.

use std::collections::HashMap;

use interlock_logic::{Schema, Type, Value};
use interlock_soap::{Action, Envelope, Selected, XPath, rows};
use smallvec::SmallVec;

use crate::event::{Selector, read_within};

/// So few selectors are tried faster than their key is read.
const FEW: usize = 2;

type Index<K> = HashMap<K, Vec<usize>, ahash::RandomState>;
/// Sorted, each once.
type Chosen = SmallVec<[usize; 8]>;

#[derive(Default)]
pub(crate) struct Selectors {
    all: Vec<Selector>,
    families: Vec<Family>,
    /// The families, by the name of an element without which they find nothing.
    by_landmark: Index<String>,
    /// Those that have no such name.
    general: Vec<usize>,
    /// A bit for the length of each landmark, which spares most names their hash.
    lengths: u64,
    /// The selectors, by the key of each operation that they look for.
    by_operation: Index<String>,
}

/// Selectors that differ in one value, as those for the handles of an SDC operation do.
struct Family {
    probe: Option<Probe>,
    members: Vec<usize>,
    by_value: Index<Value>,
}

/// Reads that value, and meets every doubtful element that a member meets before its test.
#[derive(PartialEq)]
struct Probe {
    nodes: XPath,
    fields: Vec<XPath>,
    key: usize,
    /// `None` for a predicate, which compares text as it stands.
    ty: Option<Type>,
}

impl Selectors {
    pub(crate) fn is_empty(&self) -> bool {
        self.all.is_empty()
    }

    pub(crate) fn add(&mut self, selector: Selector, schema: &Schema) {
        let index = self.all.len();
        let (probe, value) = Probe::of(&selector, schema).unzip();
        let known = (self.families.iter()).position(|it| probe.is_some() && it.probe == probe);
        let family = known.unwrap_or_else(|| self.add_family(probe, &selector));
        self.families[family].members.push(index);
        if let Some(value) = value {
            self.families[family]
                .by_value
                .entry(value)
                .or_default()
                .push(index);
        }
        for key in selector.nodes.operations().map(Action::key) {
            self.by_operation.entry(key).or_default().push(index);
        }
        self.all.push(selector);
    }

    fn add_family(&mut self, probe: Option<Probe>, first: &Selector) -> usize {
        let index = self.families.len();
        let landmarks = probe
            .as_ref()
            .map_or(&first.nodes, |it| &it.nodes)
            .landmarks();
        self.general.extend(landmarks.is_none().then_some(index));
        for name in landmarks.into_iter().flatten() {
            self.lengths |= length_bit(name);
            self.by_landmark.entry(name.into()).or_default().push(index);
        }
        self.families.push(Family {
            probe,
            members: Vec::new(),
            by_value: Index::default(),
        });
        index
    }

    /// Those that could find anything in it, or refuse it, in the spec's order.
    pub(crate) fn for_envelope(&self, envelope: &Envelope) -> impl Iterator<Item = &Selector> {
        let (mut families, mut chosen) = (Chosen::from_slice(&self.general), Chosen::new());
        let names = envelope.element_names();
        for name in names.filter(|it| self.lengths & length_bit(it) != 0) {
            add_all(self.by_landmark.get(name), &mut families);
        }
        for family in families.into_iter().map(|it| &self.families[it]) {
            if family.members.len() <= FEW || family.choose(envelope, &mut chosen).is_none() {
                add_all(Some(&family.members), &mut chosen);
            }
        }
        chosen.into_iter().map(|index| &self.all[index])
    }

    /// Those that look for an operation of about this name.
    pub(crate) fn for_operation(&self, name: &str) -> impl Iterator<Item = &Selector> {
        let chosen = self.by_operation.get(&Action::key(name));
        chosen.into_iter().flatten().map(|index| &self.all[*index])
    }

    #[cfg(test)]
    pub(crate) fn all(&self) -> &[Selector] {
        &self.all
    }
}

impl Family {
    /// `None` if the value is in any doubt.
    fn choose(&self, envelope: &Envelope, chosen: &mut Chosen) -> Option<()> {
        let probe = self.probe.as_ref()?;
        for row in rows(envelope, &probe.nodes, &probe.fields).ok()? {
            let row = row.ok()?;
            let Selected::One(text) = row.get(probe.key)? else {
                return None;
            };
            let value = match probe.ty {
                Some(ty) => read_within(ty, text, envelope.limits().digits).ok()??,
                None => Value::from(text.as_str()),
            };
            add_all(self.by_value.get(&value), chosen);
        }
        Some(())
    }
}

impl Probe {
    /// With the value that the selector needs.
    fn of(selector: &Selector, schema: &Schema) -> Option<(Self, Value)> {
        let event = &schema[selector.event];
        let (nodes, fields, key, ty, value) = match selector.nodes.first_test() {
            Some((nodes, key, literal)) => (nodes, vec![key], 0, None, literal.into()),
            None => {
                let (key, value) = event.filter.as_ref()?.required_value()?;
                let ty = Some(event.fields.get(key)?.ty);
                (
                    selector.nodes.clone(),
                    selector.fields.clone(),
                    key,
                    ty,
                    value.clone(),
                )
            }
        };
        Some((
            Self {
                nodes,
                fields,
                key,
                ty,
            },
            value,
        ))
    }
}

fn add_all(indices: Option<&Vec<usize>>, to: &mut Chosen) {
    for index in indices.into_iter().flatten() {
        if let Err(place) = to.binary_search(index) {
            to.insert(place, *index);
        }
    }
}

fn length_bit(name: &str) -> u64 {
    1 << (name.len() % 64)
}
