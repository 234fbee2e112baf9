//! Reads the files that users name.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use interlock_solver::Solver;
use interlock_spec::{Source, Spec};

use crate::failure::Failure;

const MAX_BYTES: u64 = 16 << 20;

pub(crate) fn read(path: &Path) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    File::open(path)?
        .take(MAX_BYTES + 1)
        .read_to_end(&mut bytes)?;
    if bytes.len() as u64 > MAX_BYTES {
        return Err(io::Error::other(format!(
            "it is larger than {MAX_BYTES} bytes"
        )));
    }
    Ok(bytes)
}

pub(crate) fn unreadable(path: &Path, error: &io::Error) -> Failure {
    Failure::input(format!("cannot read {}: {error}", path.display()))
}

pub(crate) fn read_source(path: &Path) -> Result<Source, Failure> {
    let bytes = read(path).map_err(|error| unreadable(path, &error))?;
    Ok(Source::decode(&path.to_string_lossy(), &bytes)?)
}

pub(crate) fn load_spec(path: &Path, solver: &Solver) -> Result<Spec, Failure> {
    Ok(Spec::load(&read_source(path)?, path, &read, solver)?)
}
