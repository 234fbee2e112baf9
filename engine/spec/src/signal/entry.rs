//! The `signals` of a spec or a site file, on top of the three that are built in.

use std::collections::BTreeMap;

use interlock_automata::policy::{Level, simplified};
use interlock_logic::{Number, Schema, Value};
use serde::{Deserialize, Serialize, Serializer};

use super::measure::{converted, is_same_unit};
use super::{Bands, Signal, Signals, declare};
use crate::entries::Entries;
use crate::file::Text;
use crate::node::{self, Node, Yaml};
use crate::{Diagnostic, Diagnostics, Source, yaml};

const MOST_SIGNALS: usize = 64;
/// The name, the words, the unit, other names, and the bands for a resting adult.
type BuiltIn<'a> = (&'a str, &'a str, &'a str, &'a [&'a str], &'a [[i64; 2]]);
#[rustfmt::skip]
const BUILT_IN: [BuiltIn<'_>; 3] = [
    ("HR", "heart rate", "bpm", &[], &[[60, 100]]),
    ("BP", "blood pressure", "mmHg", &["ABP", "NIBP", "NBP", "NIABP", "ART"], &[[90, 139], [60, 89]]),
    ("TEMP", "temperature", "°C", &["body temperature", "body temp"], &[[36, 38]]),
];

#[derive(Default, Deserialize)]
#[serde(transparent)]
pub struct SignalsFile(pub(crate) Entries<Text, SignalEntry>);

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct SignalEntry {
    called: Option<String>,
    unit: Option<Text>,
    #[serde(default)]
    aliases: Vec<Text>,
    missing: Option<Vec<Yaml>>,
    normal: Option<Yaml>,
    diastolic: Option<Yaml>,
    #[serde(default)]
    patients: Entries<Text, BandsEntry>,
    pub(crate) from: Option<FromEntry>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct BandsEntry {
    normal: Option<Yaml>,
    diastolic: Option<Yaml>,
}

/// XPaths.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct FromEntry {
    #[serde(rename = "match")]
    pub nodes: Text,
    pub value: Text,
    pub diastolic: Option<Text>,
    pub patient: Option<Text>,
}

impl Signals {
    /// A later file changes what an earlier one says, key by key.
    pub(crate) fn read<'a>(
        files: impl Iterator<Item = (&'a Source, &'a SignalsFile)>,
        schema: &mut Schema,
        mistakes: &mut Diagnostics,
    ) -> Self {
        let all = BUILT_IN.map(|(name, spoken, unit, aliases, bands)| {
            let bands = Bands {
                normal: bands[0].map(Number::from),
                diastolic: bands.get(1).map(|it| it.map(Number::from)),
            };
            Signal {
                spoken: spoken.to_owned(),
                unit: unit.to_owned(),
                aliases: aliases.iter().map(|it| (*it).to_owned()).collect(),
                ..Signal::new(name, bands, schema)
            }
        });
        let mut signals = Self { all: all.into() };
        for (source, file) in files {
            for (name, entry) in &file.0.0 {
                let changed = signals.change(source, name, entry, schema);
                changed.unwrap_or_else(|mistake| mistakes.push(source, mistake));
            }
        }
        for signal in &mut signals.all {
            let is_apart = |it: &String| {
                Level::named(it).is_none()
                    && Number::parse_scientific(it)
                        .ok()
                        .is_none_or(|it| it.is_negative())
            };
            signal.plain_bands = signal
                .bands
                .in_millionths()
                .filter(|_| signal.missing.iter().all(is_apart));
        }
        signals
    }

    pub(crate) fn position(&self, name: &str) -> Option<usize> {
        self.all
            .iter()
            .position(|it| simplified(&it.name) == simplified(name))
    }

    fn change(
        &mut self,
        source: &Source,
        name: &Text,
        entry: &SignalEntry,
        schema: &mut Schema,
    ) -> Result<(), Diagnostic> {
        let [normal, diastolic] =
            [&entry.normal, &entry.diastolic].map(|it| band(source, it.as_ref()));
        let (normal, diastolic) = (normal?, diastolic?);
        let index = match self.position(&name.value) {
            Some(index) => index,
            None => self.add(name, normal.clone(), schema)?,
        };
        for alias in &entry.aliases {
            self.check_free(alias, Some(index))?;
        }
        let signal = &mut self.all[index];
        if let Some(unit) = &entry.unit {
            signal.change_unit(unit, normal.is_some())?;
        }
        signal.spoken = entry.called.clone().unwrap_or(signal.spoken.clone());
        signal
            .aliases
            .extend(entry.aliases.iter().map(|it| it.value.clone()));
        if let Some(markers) = &entry.missing {
            let texts = markers.iter().filter_map(|it| node::scalar(source, it));
            signal.missing = texts.map(|it| it.text.to_owned()).collect();
        }
        signal.bands = signal.bands.with(normal, diastolic);
        for (patient, own) in &entry.patients.0 {
            let bands = signal.bands.with(
                band(source, own.normal.as_ref())?,
                band(source, own.diastolic.as_ref())?,
            );
            if bands.diastolic.is_some() != signal.is_paired() {
                return Err(mistake(
                    patient,
                    format!("{} has no diastolic value", signal.name),
                    "remove `diastolic`",
                ));
            }
            signal
                .by_patient
                .insert(patient.value.to_lowercase(), bands);
        }
        Ok(())
    }

    fn add(
        &mut self,
        name: &Text,
        normal: Option<[Number; 2]>,
        schema: &mut Schema,
    ) -> Result<usize, Diagnostic> {
        let is_name = name.value.starts_with(char::is_alphabetic)
            && name
                .value
                .chars()
                .all(|it| it.is_alphanumeric() || it == '_');
        if !is_name {
            return Err(mistake(
                name,
                "this cannot be the name of a signal".into(),
                "use letters, digits and `_`, as in `SpO2`",
            ));
        } else if self.all.len() >= MOST_SIGNALS {
            return Err(mistake(
                name,
                format!("there are {MOST_SIGNALS} signals already"),
                "remove some",
            ));
        }
        self.check_free(name, None)?;
        let lacking = || {
            mistake(
                name,
                format!("the new signal `{}` has no band", name.value),
                "add one, as in `normal: [95, 100]`",
            )
        };
        let bands = Bands {
            normal: normal.ok_or_else(lacking)?,
            diastolic: None,
        };
        self.all.push(Signal::new(&name.value, bands, schema));
        Ok(self.all.len() - 1)
    }

    fn check_free(&self, name: &Text, own: Option<usize>) -> Result<(), Diagnostic> {
        match self
            .named(&simplified(&name.value))
            .filter(|it| Some(it.0) != own)
        {
            Some((other, _)) => {
                let other = &self.all[other].name;
                Err(mistake(
                    name,
                    format!("`{}` is a name of {other}", name.value),
                    &format!("write `{other}`, or choose another name"),
                ))
            }
            None => Ok(()),
        }
    }
}

impl Signal {
    fn new(name: &str, bands: Bands, schema: &mut Schema) -> Self {
        Self {
            name: name.to_owned(),
            spoken: name.to_owned(),
            unit: String::new(),
            aliases: Vec::new(),
            missing: vec!["-1".to_owned()],
            plain_bands: None,
            is_celsius: (name == "TEMP").then_some(true),
            bands,
            by_patient: BTreeMap::new(),
            event: declare(name, schema),
        }
    }

    /// The bands so far move to the new unit, so that none is read in the wrong one.
    fn change_unit(&mut self, unit: &Text, has_new_band: bool) -> Result<(), Diagnostic> {
        let all = self.by_patient.values_mut().chain([&mut self.bands]);
        for limit in all.flat_map(|it| {
            it.normal
                .iter_mut()
                .chain(it.diastolic.iter_mut().flatten())
        }) {
            match converted(limit, &self.unit, &unit.value) {
                Some(new) => *limit = new,
                None if has_new_band || self.unit.is_empty() => {}
                None => {
                    let message = format!(
                        "the band of {} is in {}, which does not convert to this",
                        self.name, self.unit
                    );
                    return Err(mistake(unit, message, "give `normal` too"));
                }
            }
        }
        self.unit.clone_from(&unit.value);
        self.is_celsius = self.is_celsius.map(|_| is_same_unit(&self.unit, "°C"));
        Ok(())
    }
}

impl Bands {
    fn with(&self, normal: Option<[Number; 2]>, diastolic: Option<[Number; 2]>) -> Self {
        Self {
            normal: normal.unwrap_or(self.normal.clone()),
            diastolic: diastolic.or(self.diastolic.clone()),
        }
    }
}

fn band(source: &Source, written: Option<&Yaml>) -> Result<Option<[Number; 2]>, Diagnostic> {
    let Some(written) = written else {
        return Ok(None);
    };
    let number = |it| Number::parse_scientific(node::scalar(source, it)?.text).ok();
    if let Node::List(items) = &written.value
        && let [least, greatest] = &items[..]
        && let Some((least, greatest)) = number(least)
            .zip(number(greatest))
            .filter(|it| it.0 <= it.1)
    {
        return Ok(Some([least, greatest]));
    }
    let hint = "write the least and the greatest value that is normal, as in `[60, 100]`";
    Err(Diagnostic::new("this is not a band")
        .at(yaml::span(written))
        .hint(hint))
}

fn mistake(at: &Text, message: String, hint: &str) -> Diagnostic {
    Diagnostic::new(message).at(yaml::span(at)).hint(hint)
}

pub(super) fn as_values<S: Serializer>(
    band: &[Number; 2],
    serializer: S,
) -> Result<S::Ok, S::Error> {
    band.clone().map(Value::Number).serialize(serializer)
}

pub(super) fn as_values_if_any<S: Serializer>(
    band: &Option<[Number; 2]>,
    serializer: S,
) -> Result<S::Ok, S::Error> {
    band.clone()
        .map(|it| it.map(Value::Number))
        .serialize(serializer)
}
