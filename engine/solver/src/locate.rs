//! Finds the Z3 library.

use std::env;
use std::error::Error;
use std::ffi::OsString;

use crate::binding::Library;

const SETTING: &str = "INTERLOCK_Z3";
const NAMES: [&str; 4] = ["libz3.so.4", "libz3.so", "libz3.dylib", "libz3.dll"];

#[derive(Clone, Debug, thiserror::Error)]
#[error(
    "the Z3 library could not be loaded: {cause}\n\
     Get it in one of these ways:\n  \
     - apt install libz3-4 (Debian, Ubuntu), dnf install z3-libs (Fedora) or brew install z3\n  \
     - pip install z3-solver, then set {SETTING} to the z3/lib/libz3.so that it installs\n  \
     - make demo, in a checkout of Interlock, which needs no root"
)]
pub struct LoadError {
    cause: String,
}

pub(crate) fn library() -> Result<Library, LoadError> {
    match env::var_os(SETTING).filter(|path| !path.is_empty()) {
        // A setting that is wrong must not fall back to another version unnoticed.
        Some(path) => first_of(&[path]).map_err(|cause| LoadError {
            cause: format!("{SETTING} is set, but {cause}"),
        }),
        None => first_of(&usual_places()).map_err(|cause| LoadError { cause }),
    }
}

fn usual_places() -> Vec<OsString> {
    let executable = env::current_exe().ok();
    let beside = executable
        .iter()
        .flat_map(|executable| NAMES.map(|name| executable.with_file_name(name)))
        .filter(|path| path.exists())
        .map(OsString::from);
    beside.chain(NAMES.map(OsString::from)).collect()
}

fn first_of(places: &[OsString]) -> Result<Library, String> {
    let mut first_cause = None;
    for place in places {
        match Library::open(place) {
            Ok(library) => return Ok(library),
            Err(error) => {
                let cause = error.source().unwrap_or(&error).to_string();
                first_cause.get_or_insert(cause);
            }
        }
    }
    Err(first_cause.unwrap_or_default())
}
