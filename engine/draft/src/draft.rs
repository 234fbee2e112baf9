//! A spec in the making, and its text.

use std::fmt::Write;

use interlock_spec::yaml::quoted;

use crate::quote::{self, prose};

const ENVELOPE: &str = "http://www.w3.org/2003/05/soap-envelope";
pub(crate) const BODY: &str = "/s:Envelope/s:Body";
pub(crate) const REQUESTS: &str = r#"@kind == "request""#;

#[derive(Default)]
pub struct Draft {
    notes: Vec<String>,
    /// Each prefix with its URI.
    namespaces: Vec<(String, String)>,
    events: Vec<Event>,
    rules: Vec<Rule>,
}

#[derive(Default)]
pub(crate) struct Event {
    pub name: String,
    pub about: String,
    /// `None` for an event that comes only from traces.
    pub nodes: Option<String>,
    pub filter: Option<&'static str>,
    pub fields: Vec<Field>,
}

pub(crate) struct Field {
    pub name: String,
    pub kind: &'static str,
    pub xpath: Option<String>,
    pub is_optional: bool,
}

#[derive(Clone, Copy, Eq, PartialEq)]
pub(crate) enum Basis {
    /// The device declares it, so it blocks.
    Limit,
    /// The device declares it, but there is nothing to block.
    Timing,
    Observed,
}

pub(crate) struct Rule {
    pub id: String,
    pub basis: Basis,
    pub formula: String,
    pub message: String,
    /// The lines of a test that it passes, and of one that breaks it, in YAML.
    pub passing: Vec<String>,
    pub breaking: Vec<String>,
    /// The event that starts its clock, and its milliseconds.
    pub deadline: Option<(String, u64)>,
}

impl Event {
    pub(crate) fn add_field(
        &mut self,
        wanted: &str,
        kind: &'static str,
        xpath: Option<String>,
        is_optional: bool,
    ) -> String {
        let name = quote::name(wanted, |name| self.fields.iter().any(|it| it.name == name));
        self.fields.push(Field {
            name: name.clone(),
            kind,
            xpath,
            is_optional,
        });
        name
    }
}

/// A line of a test. `body` may use the spec's prefixes.
pub(crate) fn soap_line(time: u64, body: &str) -> String {
    format!("{{time: {time}, body: {}}}", quoted(body))
}

impl Draft {
    /// What a person must know of it.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    pub fn is_empty(&self) -> bool {
        self.events.is_empty()
    }

    pub(crate) fn note(&mut self, text: &str) {
        let text = prose(text);
        if !self.notes.contains(&text) {
            self.notes.push(text);
        }
    }

    pub(crate) fn prefix(&mut self, uri: &str, wanted: &str) -> String {
        if let Some((prefix, _)) = self.namespaces.iter().find(|it| it.1 == uri) {
            return prefix.clone();
        }
        let prefix = quote::name(wanted, |name| self.namespaces.iter().any(|it| it.0 == name));
        self.namespaces.push((prefix.clone(), uri.into()));
        prefix
    }

    /// An element's or an attribute's name, as an XPath and a test spell it.
    pub(crate) fn qualified(&mut self, namespace: Option<&str>, name: &str) -> String {
        match namespace.filter(|it| !it.is_empty()) {
            Some("http://www.w3.org/XML/1998/namespace") => format!("xml:{name}"),
            Some(uri) => format!("{}:{name}", self.prefix(uri, "d")),
            None => name.into(),
        }
    }

    /// Gives its name, which may not be the one that it came with.
    pub(crate) fn add_event(&mut self, mut event: Event) -> String {
        event.name = quote::name(&event.name, |name| {
            self.events.iter().any(|it| it.name == name)
        });
        self.events.push_mut(event).name.clone()
    }

    pub(crate) fn add_rule(&mut self, mut rule: Rule) {
        let id = |name: &str| name.replace('_', "-");
        rule.id = id(&quote::name(&rule.id, |name| {
            self.rules.iter().any(|it| it.id == id(name))
        }));
        self.rules.push(rule);
    }

    /// `sources` are named in its heading.
    pub fn text(&self, sources: &[String]) -> String {
        let mut text = format!(
            "# Made by `interlock init` from {}.\n",
            prose(&sources.join(", "))
        );
        text += "# Read it, try it with `interlock proxy --shadow`, and give each rule the `hazard` of your risk file.\n";
        self.notes
            .iter()
            .for_each(|it| text += &format!("#\n# Note: {it}\n"));
        let _ = writeln!(text, "version: 1\n\nnamespaces:\n  s: {ENVELOPE}");
        self.namespaces
            .iter()
            .for_each(|it| text += &format!("  {}: {}\n", it.0, quoted(&it.1)));
        text += "\nevents:\n";
        text.extend(self.events.iter().map(Event::text));
        text += "\n# List here what makes the device safe, such as `trigger(state == \"off\")`. It passes whatever has failed.\nnever_block: []\n";
        if !self.rules.is_empty() {
            text += "\nrules:\n";
            text.extend(self.rules.iter().map(Rule::text));
            text += "\n# Run them with `interlock test`.\ntests:\n";
            text.extend(self.rules.iter().map(|it| self.tests_of(it)));
        }
        text
    }

    fn tests_of(&self, rule: &Rule) -> String {
        // The silence that breaks one deadline also breaks each shorter one after the same event.
        let is_broken = |other: &&Rule| match (&rule.deadline, &other.deadline) {
            (Some(own), Some(theirs)) => own.0 == theirs.0 && theirs.1 <= own.1,
            _ => other.id == rule.id,
        };
        let broken =
            Vec::from_iter(self.rules.iter().filter(is_broken).map(|it| &*it.id)).join(", ");
        let test = |what: &str, lines: &[String], expected: &str| {
            let lines = String::from_iter(lines.iter().map(|it| format!("      - {it}\n")));
            format!(
                "  - name: {} {what}\n    trace:\n{lines}    expect: [{expected}]\n",
                rule.id
            )
        };
        test("is kept", &rule.passing, "") + &test("is broken", &rule.breaking, &broken)
    }
}

impl Event {
    fn text(&self) -> String {
        let mut text = format!("  # {}\n  {}:\n", prose(&self.about), self.name);
        text.extend(
            self.nodes
                .iter()
                .map(|it| format!("    match: {}\n", quoted(it))),
        );
        text.extend(self.filter.map(|it| format!("    where: {}\n", quoted(it))));
        text += if self.fields.is_empty() {
            ""
        } else {
            "    fields:\n"
        };
        for Field {
            name,
            kind,
            xpath,
            is_optional,
        } in &self.fields
        {
            let xpath = xpath
                .as_ref()
                .map(|it| format!(", xpath: {}", quoted(it)))
                .unwrap_or_default();
            let _ = writeln!(
                text,
                "      {name}: {{type: {kind}{xpath}{}}}",
                if *is_optional { ", optional: true" } else { "" }
            );
        }
        text
    }
}

impl Rule {
    fn text(&self) -> String {
        let (comment, action) = match self.basis {
            Basis::Limit => ("", "block"),
            Basis::Timing => ("  # Silence cannot be blocked, so this alerts.\n", "alert"),
            Basis::Observed => (
                "  # OBSERVED, and not promised by the device. It only alerts until a person has reviewed it.\n",
                "alert",
            ),
        };
        let (id, formula, message) = (
            &self.id,
            quoted(&self.formula),
            quoted(&prose(&self.message)),
        );
        format!(
            "{comment}  - id: {id}\n    formula: {formula}\n    on_violation: {action}\n    message: {message}\n"
        )
    }
}
