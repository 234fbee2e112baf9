//! Gathers a file and all that it includes.

use std::io;
use std::path::{Component, Path, PathBuf};

use crate::file::Text;
use crate::{Diagnostic, Diagnostics, Source, yaml};

/// What the name of a file that comes with Interlock begins with.
pub const BUILT_IN: &str = "interlock:";
const MAX_DEPTH: usize = 32;
const MAX_INCLUDES: usize = 1000;
const MAX_BYTES: usize = 32 << 20;

/// Gives a file's bytes. It is an argument because nothing in the engine does I/O.
pub type ReadFile<'a> = &'a dyn Fn(&Path) -> io::Result<Vec<u8>>;

/// A kind of file that includes others of its kind.
pub trait Includes: Sized {
    fn parse(source: &Source) -> Result<Self, Diagnostics>;

    fn includes(&self) -> &[Text];

    /// Groups of files of other kinds that it names.
    fn attachments(&self) -> Vec<Vec<Text>> {
        Vec::new()
    }
}

pub(crate) struct Gathered<T> {
    pub source: Source,
    pub content: T,
    pub attached: Vec<Vec<Source>>,
    pub includes: Vec<(usize, Text)>,
    path: PathBuf,
}

/// Each file once, after those that it includes. The last one is `source`.
pub fn gather<T: Includes>(
    source: &Source,
    path: &Path,
    read: ReadFile<'_>,
) -> Result<Vec<(Source, T)>, Diagnostics> {
    let all = gather_all(source, path, read)?.into_iter();
    Ok(all.map(|it| (it.source, it.content)).collect())
}

pub(crate) fn gather_all<T: Includes>(
    source: &Source,
    path: &Path,
    read: ReadFile<'_>,
) -> Result<Vec<Gathered<T>>, Diagnostics> {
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

struct Gatherer<'a, T> {
    read: ReadFile<'a>,
    parts: Vec<Gathered<T>>,
    /// The files that are being read, outermost first.
    chain: Vec<PathBuf>,
    /// Files whose mistakes are noted already.
    refused: Vec<PathBuf>,
    includes: usize,
    bytes: usize,
    mistakes: Diagnostics,
}

impl<T: Includes> Gatherer<'_, T> {
    fn visit(&mut self, source: &Source, path: &Path) -> Option<usize> {
        let content = T::parse(source)
            .map_err(|found| self.refuse(path, found))
            .ok()?;
        let mut includes = Vec::new();
        self.chain.push(tidy(path));
        for entry in content.includes() {
            match self.include(&path.with_file_name("").join(&entry.value)) {
                Ok(index) => includes.extend(index.map(|index| (index, entry.clone()))),
                Err(mistake) => self.mistakes.push(source, mistake.at(yaml::span(entry))),
            }
            if self.is_too_large() {
                break;
            }
        }
        self.chain.pop();
        let attach = |group: Vec<Text>| {
            let each = group.into_iter().filter_map(|entry| {
                let loaded = self.load(&path.with_file_name("").join(&entry.value));
                loaded
                    .map_err(|it| self.mistakes.push(source, it.at(yaml::span(&entry))))
                    .ok()?
            });
            each.collect()
        };
        let attached = content.attachments().into_iter().map(attach).collect();
        self.parts.push(Gathered {
            source: source.clone(),
            content,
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
        let is_same = |part: &Gathered<T>| part.path == name && part.source.text() == source.text();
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
                format!("a file may have {MAX_INCLUDES} includes, of {MAX_BYTES} bytes in all");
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

/// Where a file stands among the built-in ones, if the path leads to those. `.yaml` may be left out.
pub fn built_in_path(path: &Path) -> Option<PathBuf> {
    let mut components = path.components().rev();
    let mut after = Vec::new();
    let first = components.find_map(|component| {
        let first = component
            .as_os_str()
            .to_str()
            .and_then(|it| it.strip_prefix(BUILT_IN));
        after.extend(first.is_none().then_some(component));
        first
    })?;
    let mut inside = plain(&Path::new(first).join(PathBuf::from_iter(after.iter().rev())));
    if inside.extension().is_none() {
        inside.set_extension("yaml");
    }
    Some(inside)
}

/// One name for a file, from wherever it is included.
pub(crate) fn tidy(path: &Path) -> PathBuf {
    match built_in_path(path) {
        Some(inside) => format!("{BUILT_IN}{}", inside.display()).into(),
        None => plain(path),
    }
}

/// Without `.`, and without `..` where a name stands before it.
fn plain(path: &Path) -> PathBuf {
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
