//! The files that make up a spec.

use std::path::Path;

use interlock_automata::uppaal;

use crate::file::{RuleEntry, SpecFile, Text};
use crate::include::{Gathered, gather_all};
use crate::tdl::{self, Translation};
use crate::{Diagnostics, Includes, ReadFile, Source};

pub(crate) struct Part {
    pub source: Source,
    /// Empty unless it is YAML.
    pub file: SpecFile,
    pub form: Form,
    /// For each of its rules, the automata or the policy that it names.
    pub attached: Vec<Vec<Source>>,
    /// The earlier parts that it includes, each with the entry that names it.
    pub includes: Vec<(usize, Text)>,
}

pub(crate) enum Form {
    Yaml,
    Tdl(Translation),
    Automaton,
    Policy,
}

impl Part {
    /// Its own, and then those that its rules name.
    pub(crate) fn sources(&self) -> impl Iterator<Item = &Source> {
        [&self.source]
            .into_iter()
            .chain(self.attached.iter().flatten())
    }
}

impl Includes for (SpecFile, Form) {
    fn parse(source: &Source) -> Result<Self, Diagnostics> {
        let start = source.text().trim_start().get(..5).unwrap_or_default();
        let form = if source.is_policy() || start.eq_ignore_ascii_case("begin") {
            Form::Policy
        } else if uppaal::is_uppaal(source.text()) {
            Form::Automaton
        } else if tdl::is_xml(source) {
            Form::Tdl(tdl::translate(source)?)
        } else {
            return Ok((SpecFile::parse(source)?, Form::Yaml));
        };
        Ok((SpecFile::default(), form))
    }

    fn includes(&self) -> &[Text] {
        &self.0.include
    }

    fn attachments(&self) -> Vec<Vec<Text>> {
        self.0.rules.iter().map(RuleEntry::files).collect()
    }
}

/// Each file once, after those that it includes. The last one is `source`.
pub(crate) fn parts_of(
    source: &Source,
    path: &Path,
    read: ReadFile<'_>,
) -> Result<Vec<Part>, Diagnostics> {
    let part = |it: Gathered<(SpecFile, Form)>| Part {
        source: it.source,
        file: it.content.0,
        form: it.content.1,
        attached: it.attached,
        includes: it.includes,
    };
    Ok(gather_all(source, path, read)?
        .into_iter()
        .map(part)
        .collect())
}
