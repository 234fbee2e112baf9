//! Reads the files that users name.

use std::cell::Cell;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};
use std::path::Path;

use interlock_soap::Setting;
use interlock_solver::Solver;
use interlock_spec::trace::TraceError;
use interlock_spec::{ReadFile, Source, Spec, built_in_path};
use interlock_synthesis::{Changes, Model, is_model};

use crate::failure::Failure;
use crate::packs;

pub(crate) const MAX_BYTES: usize = 16 << 20;
const READ_BYTES: usize = 64 << 10;

pub(crate) fn read(path: &Path) -> io::Result<Vec<u8>> {
    match built_in_path(path) {
        Some(inside) => packs::read(&inside),
        None => read_from(File::open(path)?),
    }
}

pub(crate) fn read_from(input: impl Read) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    input.take(MAX_BYTES as u64 + 1).read_to_end(&mut bytes)?;
    if bytes.len() > MAX_BYTES {
        return Err(io::Error::other(format!(
            "it is larger than {MAX_BYTES} bytes"
        )));
    }
    Ok(bytes)
}

/// Reads the files of one spec, which may have `limit` bytes in all.
pub(crate) fn within(limit: usize, read: ReadFile<'_>) -> impl Fn(&Path) -> io::Result<Vec<u8>> {
    let total = Cell::new(0_usize);
    move |path| {
        let bytes = read(path)?;
        total.set(total.get().saturating_add(bytes.len()));
        if total.get() > limit {
            return Err(io::Error::other(format!(
                "the spec is larger than {limit} bytes with its includes; {}",
                Setting("spec_bytes")
            )));
        }
        Ok(bytes)
    }
}

pub(crate) fn unreadable(path: &Path, error: &io::Error) -> Failure {
    Failure::input(format!("cannot read {}: {error}", path.display()))
}

/// `-` is standard input. Also gives what to call it.
pub(crate) fn open_trace(path: &Path) -> Result<(String, Box<dyn BufRead>), Failure> {
    if path == Path::new("-") {
        return Ok((
            "standard input".into(),
            Box::new(BufReader::with_capacity(READ_BYTES, io::stdin().lock())),
        ));
    }
    let file = File::open(path).map_err(|error| unreadable(path, &error))?;
    Ok((
        path.to_string_lossy().into(),
        Box::new(BufReader::with_capacity(READ_BYTES, file)),
    ))
}

pub(crate) fn bad_trace(path: &Path, error: TraceError) -> Failure {
    match error {
        TraceError::Mistake(mistake) => Failure::from(mistake),
        TraceError::Io(error) => unreadable(path, &error),
    }
}

pub(crate) fn read_source(path: &Path) -> Result<Source, Failure> {
    let bytes = read(path).map_err(|error| unreadable(path, &error))?;
    Ok(Source::decode(&path.to_string_lossy(), &bytes)?)
}

/// A model stands for the spec that it names.
pub(crate) fn load_spec(path: &Path, solver: &Solver) -> Result<Spec, Failure> {
    let source = read_source(path)?;
    if !is_model(&source, path, &read) {
        return Ok(Spec::load(&source, path, &read, solver)?);
    }
    let model = Model::load(&source, path, &read, &Changes::default())?;
    let path = model.spec().ok_or_else(|| no_rules(path))?;
    Ok(Spec::load(&read_source(path)?, path, &read, solver)?)
}

pub(crate) fn no_rules(model: &Path) -> Failure {
    Failure::input(format!(
        "the model {} names no rules for its runs; add `spec: FILE` to it",
        model.display()
    ))
}

pub(crate) fn load_spec_within(
    limit: usize,
    path: &Path,
    solver: &Solver,
) -> Result<Spec, Failure> {
    let read = within(limit, &read);
    let bytes = read(path).map_err(|error| unreadable(path, &error))?;
    let source = Source::decode(&path.to_string_lossy(), &bytes)?;
    Ok(Spec::load(&source, path, &read, solver)?)
}
