//! The shape of a spec file.

use interlock_logic::{Action, Priority, Type};
use serde::Deserialize;

use crate::entries::Entries;
use crate::node::{Node, Yaml};
use crate::yaml::{self, Spanned};
use crate::{Diagnostics, SignalsFile, Source};

const VERSION: u32 = 1;

pub(crate) type Text = Spanned<String>;

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct SpecFile {
    #[serde(rename = "version")]
    _version: u32,
    #[serde(default)]
    pub include: Vec<Text>,
    #[serde(default)]
    pub constants: Entries<Text, Yaml>,
    #[serde(default)]
    pub macros: Entries<Text, Text>,
    #[serde(default)]
    pub namespaces: Entries<String, String>,
    #[serde(default)]
    pub events: Entries<Text, Option<EventEntry>>,
    pub signals: Option<SignalsFile>,
    #[serde(default)]
    pub never_block: Vec<Text>,
    #[serde(default)]
    pub commands: Entries<Text, CommandEntry>,
    #[serde(default)]
    pub rules: Vec<RuleEntry>,
    #[serde(default)]
    pub tests: Vec<TestEntry>,
}

pub fn spec_schema() -> serde_json::Value {
    yaml::json_schema::<SpecFile>("Interlock spec")
}

impl SpecFile {
    pub(crate) fn parse(source: &Source) -> Result<Self, Diagnostics> {
        yaml::parse_versioned(source, "spec", VERSION)
    }
}

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct EventEntry {
    #[serde(rename = "match")]
    pub nodes: Option<Text>,
    #[serde(default)]
    pub fields: Entries<Text, FieldEntry>,
    #[serde(rename = "where")]
    pub filter: Option<Text>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct FieldEntry {
    #[serde(rename = "type")]
    pub ty: Type,
    pub xpath: Option<Text>,
    #[serde(default)]
    pub optional: bool,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct RuleEntry {
    pub id: Text,
    pub formula: Option<Text>,
    /// A path, or a list of them.
    pub automaton: Option<Yaml>,
    pub policy: Option<Text>,
    pub time_unit: Option<Text>,
    pub accepting: Option<Spanned<Vec<Text>>>,
    #[serde(default)]
    pub actions: Entries<Text, Text>,
    pub after_violation: Option<Spanned<AfterViolation>>,
    #[serde(default)]
    pub on_violation: Action,
    #[serde(default)]
    pub sees: Vec<Text>,
    pub per: Option<Text>,
    pub message: Option<Text>,
    #[serde(default)]
    pub priority: Priority,
    pub hazard: Option<String>,
    pub on_report: Option<Spanned<OnReport>>,
    #[serde(default)]
    pub correct: Vec<Text>,
    pub reply: Option<ReplyEntry>,
}

impl RuleEntry {
    /// The paths of its automata or its policy.
    pub(crate) fn files(&self) -> Vec<Text> {
        let automata = self.automaton.iter().flat_map(|it| match &it.value {
            Node::List(all) => &all[..],
            _ => std::slice::from_ref(it),
        });
        let path = |it: &Yaml| {
            let text = if let Node::Text(text) = &it.value {
                text
            } else {
                ""
            };
            Text::new(text.to_owned(), it.referenced, it.defined)
        };
        automata.map(path).chain(self.policy.clone()).collect()
    }
}

#[derive(Clone, Copy, Deserialize, Eq, PartialEq)]
#[serde(rename_all = "snake_case")]
pub(crate) enum AfterViolation {
    Rest,
    Restart,
}

#[derive(Clone, Copy, Deserialize, Eq, PartialEq)]
#[serde(rename_all = "snake_case")]
pub(crate) enum OnReport {
    Forward,
    EndSubscription,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct CommandEntry {
    pub device: Option<Text>,
    pub path: Option<Text>,
    pub action: Option<Text>,
    pub soap: Option<Yaml>,
    pub body: Text,
    pub expect: Option<Text>,
    pub idempotent: Option<bool>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct ReplyEntry {
    pub status: Option<Spanned<u16>>,
    pub action: Option<Text>,
    pub body: Text,
}

#[derive(Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct TestEntry {
    pub name: Text,
    /// A list of lines, or a path.
    pub trace: Yaml,
    #[serde(default)]
    pub expect: Vec<Yaml>,
}
