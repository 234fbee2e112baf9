//! The shape of a model file.

use std::collections::BTreeMap;

use interlock_spec::yaml::{self, Entries, Spanned};
use interlock_spec::{Diagnostics, Includes, Source};
use serde::Deserialize;
use serde::de::IgnoredAny;

pub(super) type Text = Spanned<String>;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct ModelFile {
    #[serde(rename = "version")]
    _version: u32,
    #[serde(default)]
    include: Vec<Text>,
    #[serde(default)]
    pub constants: Entries<Text, Text>,
    #[serde(default)]
    pub parameters: Entries<Text, ParameterEntry>,
    #[serde(default)]
    pub constraints: Vec<Text>,
    #[serde(default)]
    pub variables: Entries<Text, Text>,
    #[serde(default)]
    pub clocks: Vec<Text>,
    #[serde(default)]
    pub automata: Entries<Text, AutomatonEntry>,
    pub property: Option<Text>,
    pub path_length: Option<Text>,
    pub duration: Option<Text>,
    #[serde(default)]
    pub costs: Entries<Text, Text>,
    pub spec: Option<Text>,
    pub command: Option<CommandEntry>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct ParameterEntry {
    pub range: Spanned<Vec<Text>>,
    pub step: Option<Text>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct AutomatonEntry {
    #[serde(default)]
    pub locations: Vec<Text>,
    #[serde(default)]
    pub clocks: Vec<Text>,
    pub start: Option<Text>,
    pub edges: Vec<Spanned<EdgeEntry>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct EdgeEntry {
    pub from: Option<Text>,
    pub to: Option<Text>,
    pub when: Option<Text>,
    pub emit: Option<Text>,
    pub on: Option<Text>,
    #[serde(rename = "do")]
    pub updates: Option<Text>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct CommandEntry {
    #[serde(default)]
    pub namespaces: BTreeMap<String, String>,
    #[serde(rename = "match")]
    pub nodes: Text,
    pub fields: Entries<Text, String>,
}

impl Includes for ModelFile {
    fn parse(source: &Source) -> Result<Self, Diagnostics> {
        yaml::parse_versioned(source, "model", 1)
    }

    fn includes(&self) -> &[Text] {
        &self.include
    }
}

/// Tells a model from a spec or a site file, even when it is not valid YAML.
pub fn is_model(
    source: &Source,
    path: &std::path::Path,
    read: interlock_spec::ReadFile<'_>,
) -> bool {
    const KEYS: [&str; 10] = [
        "automata",
        "clocks",
        "command",
        "constraints",
        "costs",
        "duration",
        "parameters",
        "path_length",
        "property",
        "variables",
    ];
    let has_key = |source: &Source| yaml::has_key(source, &KEYS);
    // One that only changes the constants of another has no key of its own.
    let only_includes = || {
        let keys: BTreeMap<String, IgnoredAny> = yaml::parse(source).unwrap_or_default();
        keys.contains_key("include")
            && keys
                .keys()
                .all(|it| matches!(&**it, "version" | "include" | "constants" | "spec"))
    };
    let included = || interlock_spec::gather::<Inclusions>(source, path, read).unwrap_or_default();
    has_key(source) || (only_includes() && included().iter().any(|it| has_key(&it.0)))
}

#[derive(Default, Deserialize)]
struct Inclusions {
    #[serde(default)]
    include: Vec<Text>,
}

impl Includes for Inclusions {
    fn parse(source: &Source) -> Result<Self, Diagnostics> {
        Ok(yaml::parse(source).unwrap_or_default())
    }

    fn includes(&self) -> &[Text] {
        &self.include
    }
}

pub fn model_schema() -> serde_json::Value {
    yaml::json_schema::<ModelFile>("Interlock model")
}
