//! Compiles a spec file and those that it includes, gathering all their mistakes.

mod automata;
mod commands;
mod constants;
mod events;
mod macros;
mod rules;
mod signals;
mod tdl;

use std::collections::{BTreeMap, HashMap};
use std::io;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use interlock_logic::{EventId, FormulaError, Watch};
use interlock_soap::Namespaces;
use interlock_solver::Solver;

pub(crate) use automata::automaton_mistake;
pub(crate) use signals::signal_selectors;

use crate::constant::Constant;
use crate::file::{EventEntry, Text};
use crate::identity::Wording;
use crate::part::{Form, Part, parts_of};
use crate::testing::Suite;
use crate::{Command, Diagnostic, Diagnostics, Fingerprint, ReadFile, Source, Spec, yaml};

impl Spec {
    /// For a spec that includes nothing.
    pub fn compile(source: &Source, solver: &Solver) -> Result<Self, Diagnostics> {
        let read = |_: &Path| Err(io::ErrorKind::NotFound.into());
        Self::load(source, Path::new(source.name()), &read, solver)
    }

    /// `source` was read from `path`, and `read` gets the paths of what it includes.
    pub fn load(
        source: &Source,
        path: &Path,
        read: ReadFile<'_>,
        solver: &Solver,
    ) -> Result<Self, Diagnostics> {
        let parts = parts_of(source, path, read)?;
        let namespaces = namespaces(&parts);
        let tested = parts
            .iter()
            .rev()
            .skip(1)
            .filter(|it| !it.file.tests.is_empty());
        let suite = Suite {
            source: source.clone(),
            folder: path.with_file_name("").into(),
            namespaces: namespaces.last().cloned().unwrap_or_default(),
            tests: parts.last().map_or(Vec::new(), |it| it.file.tests.clone()),
            tested_apart: tested.map(|it| it.source.name().to_owned()).collect(),
        };
        let mut compiler = Compiler {
            spec: Self::without_rules(suite, solver),
            source,
            namespaces: Namespaces::new(),
            names: HashMap::new(),
            ids: HashMap::new(),
            constants: BTreeMap::new(),
            commands: BTreeMap::new(),
            wordings: HashMap::new(),
            mistakes: Diagnostics::default(),
        };
        compiler.spec.sources = parts.iter().flat_map(Part::sources).cloned().collect();
        compiler.spec.hash = Fingerprint::of(compiler.spec.sources.iter().map(Source::text));
        compiler.define_constants(&parts);
        for part in &parts {
            compiler.define_macros(part);
        }
        compiler.declare_signals(&parts, &namespaces);
        for (part, namespaces) in parts.iter().zip(&namespaces) {
            compiler.namespaces.clone_from(namespaces);
            compiler.declare_events(part);
            for (name, entry) in &part.file.commands.0 {
                compiler.command(name, entry);
            }
        }
        // Automata declare their actions, which any formula may name.
        let watches = Vec::from_iter(parts.iter().map(|it| compiler.watches(it)));
        for ((part, namespaces), watches) in parts.iter().zip(namespaces).zip(watches) {
            compiler.namespaces = namespaces;
            compiler.compile_rules(part, watches);
        }
        match compiler.mistakes.is_empty() {
            true => Ok(compiler.spec),
            false => Err(compiler.mistakes),
        }
    }
}

/// Each part has its own prefixes, and those on which its includes agree. So no file can change
/// what the XPath of a file that it includes selects.
fn namespaces(parts: &[Part]) -> Vec<Namespaces> {
    let mut all: Vec<Namespaces> = Vec::new();
    for part in parts {
        let mut inherited = BTreeMap::new();
        for (prefix, uri) in part.includes.iter().flat_map(|(index, _)| &all[*index]) {
            let agreed = inherited.entry(prefix).or_insert(Some(uri));
            agreed.take_if(|first| *first != uri);
        }
        let agreed = inherited
            .into_iter()
            .filter_map(|(prefix, uri)| Some((prefix.clone(), uri?.clone())));
        let own = part.file.namespaces.0.iter().cloned();
        all.push(agreed.chain(own).collect());
    }
    all
}

fn diagnostic(error: FormulaError) -> Diagnostic {
    let mistake = Diagnostic::new(error.to_string());
    match error.hint {
        Some(hint) => mistake.hint(hint),
        None => mistake,
    }
}

struct Compiler<'a> {
    spec: Spec,
    /// The file at hand, and its prefixes.
    source: &'a Source,
    namespaces: Namespaces,
    /// What each name in a formula stands for, and the file that says so.
    names: HashMap<String, (&'static str, &'a Source)>,
    ids: HashMap<String, &'a Source>,
    constants: BTreeMap<&'a str, Constant>,
    commands: BTreeMap<String, Arc<Command>>,
    wordings: HashMap<EventId, Wording>,
    mistakes: Diagnostics,
}

impl<'a> Compiler<'a> {
    fn declare_events(&mut self, part: &'a Part) {
        self.source = &part.source;
        for (name, entry) in &part.file.events.0 {
            let selector = self.event(name, entry.as_ref().unwrap_or(&EventEntry::default()));
            selector
                .into_iter()
                .for_each(|it| self.spec.selectors.add(it, &self.spec.schema));
        }
    }

    fn compile_rules(&mut self, part: &'a Part, mut watches: Vec<Option<Watch>>) {
        self.source = &part.source;
        for text in &part.file.never_block {
            let condition = self.never_block(text);
            self.spec.never_block.extend(condition);
            self.spec.never_block_texts.push(text.value.clone());
        }
        match &part.form {
            Form::Tdl(tdl) => self.tdl(tdl),
            Form::Automaton | Form::Policy => self.whole_file(watches.pop().flatten()),
            Form::Yaml => {
                for ((entry, watch), files) in
                    part.file.rules.iter().zip(watches).zip(&part.attached)
                {
                    self.rule(entry, watch.zip(files.first()));
                }
            }
        }
    }

    /// `None` if the name is taken.
    fn claim(&mut self, what: &'static str, name: &str, span: Range<usize>) -> Option<()> {
        let Some((first, file)) = self.names.get(name) else {
            self.names.insert(name.to_owned(), (what, self.source));
            return Some(());
        };
        let hint = match *first {
            signals::A_SIGNAL => "say where messages have it under `signals`, with `from`",
            _ => "rename one of them; only a constant can be overridden",
        };
        let mistake =
            Diagnostic::new(format!("`{name}` is already {first} in {}", file.name())).hint(hint);
        self.mistakes.push(self.source, mistake.at(span));
        None
    }

    fn note(&mut self, text: &Text, errors: impl IntoIterator<Item = FormulaError>) {
        for error in errors {
            let span = yaml::span_within(self.source, text, error.span.clone());
            self.note_at(span, error);
        }
    }

    fn note_at(&mut self, span: Range<usize>, error: FormulaError) {
        self.mistakes.push(self.source, diagnostic(error).at(span));
    }

    fn note_in_rule(&mut self, id: &str, span: Range<usize>, error: FormulaError) {
        self.mistakes
            .push(self.source, diagnostic(error).at(span).about(id));
    }

    fn mistake(&mut self, text: &Text, message: &str, hint: &str) {
        let mistake = Diagnostic::new(message).at(yaml::span(text));
        self.mistakes.push(self.source, mistake.hint(hint));
    }
}
