//! Vital signs: their names, their units, and the bands that turn numbers into levels.

mod entry;
mod instant;
mod measure;
mod names;
mod plain;
mod selector;

use std::collections::BTreeMap;
use std::sync::Arc;

use interlock_automata::policy::{self, Level, Levels};
use interlock_automata::{Judge, Mistake, Policy};
use interlock_logic::{Actions, EventId, EventType, FieldType, Number, Schema, Type, Watch};
use serde::Serialize;

pub use entry::SignalsFile;
pub use instant::Instant;
pub use measure::{BadReading, Measure};
pub use names::Channel;
pub(crate) use names::split_unit;
pub(crate) use plain::{Plain, Scale};
pub(crate) use selector::SignalSelector;

/// Each is an event, with the fields of [`interlock_logic::reading`].
#[derive(Clone, Debug, Default)]
pub struct Signals {
    all: Vec<Signal>,
}

#[derive(Clone, Debug)]
pub struct Signal {
    pub name: String,
    /// As a sentence has it.
    pub spoken: String,
    pub unit: String,
    aliases: Vec<String>,
    /// What stands for no reading, besides an empty cell and `NaN`.
    missing: Vec<String>,
    /// For [`Self::scan`]. `None` if a marker could be taken for a reading.
    plain_bands: Option<[[i64; 2]; 2]>,
    /// For a temperature, whether its unit is °C.
    is_celsius: Option<bool>,
    bands: Bands,
    by_patient: BTreeMap<String, Bands>,
    pub(crate) event: EventId,
}

/// The least and the greatest value that is normal.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Bands {
    #[serde(serialize_with = "entry::as_values")]
    pub normal: [Number; 2],
    #[serde(
        serialize_with = "entry::as_values_if_any",
        skip_serializing_if = "Option::is_none"
    )]
    pub diastolic: Option<[Number; 2]>,
}

impl Signals {
    pub fn all(&self) -> &[Signal] {
        &self.all
    }

    pub(crate) fn of_event(&self, event: EventId) -> Option<usize> {
        self.all.iter().position(|it| it.event == event)
    }

    /// `unit` is the nanoseconds that its `TIME` counts as 1.
    pub(crate) fn watch(
        &self,
        name: &str,
        text: &str,
        unit: i64,
        restarts: bool,
    ) -> Result<Watch, Mistake> {
        let signals = Vec::from_iter(self.all.iter().map(|it| policy::Signal {
            name: it.name.clone(),
            spoken: it.spoken.clone(),
            aliases: it.aliases.clone(),
            is_paired: it.is_paired(),
        }));
        let policy = Policy::parse(name, text, &signals, unit)?;
        let judge = Judge::new(policy.automaton().clone())?;
        let events = self
            .all
            .iter()
            .zip(&signals)
            .map(|(own, it)| (own.event, it.letters()));
        Ok(Watch::new(
            judge,
            Actions::Readings(Arc::new(policy), events.collect()),
            restarts,
        ))
    }
}

impl Signal {
    /// Those who have bands of their own, in lower case.
    pub fn patients(&self) -> impl Iterator<Item = &str> {
        self.by_patient.keys().map(String::as_str)
    }

    pub fn is_paired(&self) -> bool {
        self.bands.diastolic.is_some()
    }

    #[inline]
    pub fn bands(&self, patient: Option<&str>) -> &Bands {
        patient
            .filter(|_| self.has_bands_by_patient())
            .and_then(|it| self.by_patient.get(&it.to_lowercase()))
            .unwrap_or(&self.bands)
    }
}

impl Bands {
    /// `None` if the measure is empty.
    #[inline]
    pub fn levels(&self, measure: &Measure) -> Option<Levels> {
        let second = self
            .diastolic
            .as_ref()
            .and_then(|band| measure.level(1, band));
        match measure.level(0, &self.normal) {
            Some(first) => Some(Levels(first, second)),
            None => second.map(|only| Levels(only, None)),
        }
    }
}

#[inline]
fn level_of(number: &Number, [least, greatest]: &[Number; 2]) -> Level {
    match number {
        _ if number < least => Level::Low,
        _ if number > greatest => Level::High,
        _ => Level::Normal,
    }
}

fn declare(name: &str, schema: &mut Schema) -> EventId {
    let fields = [
        ("level", Type::String),
        ("value", Type::Decimal),
        ("diastolic", Type::Decimal),
        ("patient", Type::String),
    ];
    let fields = fields.map(|(name, ty)| FieldType {
        name: name.to_owned(),
        ty,
        optional: name != "level",
    });
    schema.add(EventType {
        name: name.to_owned(),
        fields: fields.into(),
        filter: None,
    })
}
