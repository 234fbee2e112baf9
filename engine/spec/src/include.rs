//! Gathers a spec file and all that it includes.

use std::io;
use std::path::{Component, Path, PathBuf};

use interlock_automata::uppaal;

use crate::file::{RuleEntry, SpecFile, Text};
use crate::tdl::{self, Translation};
use crate::{Diagnostic, Diagnostics, Source, yaml};

const MAX_DEPTH: usize = 32;
const MAX_INCLUDES: usize = 1000;
const MAX_BYTES: usize = 32 << 20;

/// Gives a file's bytes. It is an argument because nothing in the engine does I/O.
pub type ReadFile<'a> = &'a dyn Fn(&Path) -> io::Result<Vec<u8>>;

pub(crate) struct Part {
    pub source: Source,
    /// Empty unless it is YAML.
    pub file: SpecFile,
    pub form: Form,
    /// For each of its rules, the automata or the policy that it names.
    pub attached: Vec<Vec<Source>>,
    /// The earlier parts that it includes, each with the entry that names it.
    pub includes: Vec<(usize, Text)>,
    path: PathBuf,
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

fn parse(source: &Source) -> Result<(SpecFile, Form), Diagnostics> {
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

/// Each file once, after those that it includes. The last one is `source`.
pub(crate) fn gather(
    source: &Source,
    path: &Path,
    read: ReadFile<'_>,
) -> Result<Vec<Part>, Diagnostics> {
    let mut gatherer = Gatherer {
        read,
        parts: Vec::new(),
        chain: Vec::new(),
        refused: Vec::new(),
        includes: 0,
        bytes: 0,
        mistakes: Diagnostics::default(),
    };
    gatherer.visit(source, path);
    match gatherer.mistakes.is_empty() {
        true => Ok(gatherer.parts),
        false => Err(gatherer.mistakes),
    }
}

struct Gatherer<'a> {
    read: ReadFile<'a>,
    parts: Vec<Part>,
    /// The files that are being read, outermost first.
    chain: Vec<PathBuf>,
    /// Files whose mistakes are noted already.
    refused: Vec<PathBuf>,
    includes: usize,
    bytes: usize,
    mistakes: Diagnostics,
}

impl Gatherer<'_> {
    fn visit(&mut self, source: &Source, path: &Path) -> Option<usize> {
        let (file, form) = parse(source)
            .map_err(|found| self.refuse(path, found))
            .ok()?;
        let mut includes = Vec::new();
        self.chain.push(tidy(path));
        for entry in &file.include {
            match self.include(&path.with_file_name("").join(&entry.value)) {
                Ok(index) => includes.extend(index.map(|index| (index, entry.clone()))),
                Err(mistake) => self.mistakes.push(source, mistake.at(yaml::span(entry))),
            }
            if self.is_too_large() {
                break;
            }
        }
        self.chain.pop();
        let attach = |rule: &RuleEntry| {
            let each = rule.files().into_iter().filter_map(|entry| {
                let loaded = self.load(&path.with_file_name("").join(&entry.value));
                loaded
                    .map_err(|it| self.mistakes.push(source, it.at(yaml::span(&entry))))
                    .ok()?
            });
            each.collect()
        };
        let attached = file.rules.iter().map(attach).collect();
        self.parts.push(Part {
            source: source.clone(),
            file,
            form,
            attached,
            includes,
            path: tidy(path),
        });
        Some(self.parts.len() - 1)
    }

    /// An error is about the entry. Mistakes inside the file are noted, and give `None`.
    fn include(&mut self, path: &Path) -> Result<Option<usize>, Diagnostic> {
        let name = tidy(path);
        if let Some(start) = self.chain.iter().position(|open| *open == name) {
            let cycle = self.chain[start..].iter().chain([&name]);
            let cycle: Vec<_> = cycle.map(|path| path.to_string_lossy()).collect();
            let message = format!("the includes form a cycle: {}", cycle.join(" -> "));
            return Err(Diagnostic::new(message).hint("move what they share to a file of its own"));
        }
        if self.chain.len() >= MAX_DEPTH {
            let message = format!("includes are nested more than {MAX_DEPTH} deep");
            return Err(Diagnostic::new(message).hint("look for a link that leads in a circle"));
        }
        let Some(source) = self.load(path)? else {
            return Ok(None);
        };
        // Behind a link, `..` can lead to another file than its name says.
        let is_same = |part: &Part| part.path == name && part.source.text() == source.text();
        let known = self.parts.iter().position(is_same);
        Ok(known.or_else(|| self.visit(&source, path)))
    }

    /// Fails as [`Self::include`] does.
    fn load(&mut self, path: &Path) -> Result<Option<Source>, Diagnostic> {
        let name = tidy(path);
        let bytes = (self.read)(path).map_err(|error| {
            Diagnostic::new(format!("cannot read {}: {error}", name.display()))
                .hint("a path is relative to the file that includes it")
        })?;
        self.includes += 1;
        self.bytes += bytes.len();
        if self.is_too_large() {
            let message =
                format!("a spec may have {MAX_INCLUDES} includes, of {MAX_BYTES} bytes in all");
            return Err(Diagnostic::new(message).hint("give a monitor several specs instead"));
        }
        if self.refused.contains(&name) {
            return Ok(None);
        }
        let source = Source::decode(&name.to_string_lossy(), &bytes);
        Ok(source.map_err(|found| self.refuse(path, found)).ok())
    }

    fn is_too_large(&self) -> bool {
        self.includes > MAX_INCLUDES || self.bytes > MAX_BYTES
    }

    fn refuse(&mut self, path: &Path, mistakes: Diagnostics) {
        self.refused.push(tidy(path));
        self.mistakes.append(mistakes);
    }
}

/// Without `.`, and without `..` where a name stands before it.
pub(crate) fn tidy(path: &Path) -> PathBuf {
    let mut tidy = PathBuf::new();
    for component in path.components() {
        match component {
            Component::CurDir => {}
            Component::ParentDir if tidy.file_name().is_some() => drop(tidy.pop()),
            other => tidy.push(other),
        }
    }
    tidy
}
