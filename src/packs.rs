//! The files of `specs/`, which are built into the binary.

use std::io;
use std::path::Path;

use interlock_spec::suggest;

/// Each with its path inside `specs/`.
pub(crate) const FILES: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/packs.rs"));

pub(crate) fn read(path: &Path) -> io::Result<Vec<u8>> {
    let found = FILES.iter().find(|(name, _)| path == Path::new(name));
    found
        .map(|(_, text)| text.as_bytes().to_vec())
        .ok_or_else(|| {
            let hint = suggest(&path.to_string_lossy(), FILES.iter().map(|it| it.0));
            io::Error::new(
                io::ErrorKind::NotFound,
                format!("no such file is built in; {hint}"),
            )
        })
}
