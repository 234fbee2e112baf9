//! Lists the files of `specs/`, so that the binary carries them.

use std::fmt::Write;
use std::path::Path;
use std::{env, fs, io};

fn main() -> io::Result<()> {
    println!("cargo::rerun-if-changed=specs");
    let mut list = String::new();
    add(Path::new("specs"), "", &mut list)?;
    let folder = env::var_os("OUT_DIR").ok_or(io::ErrorKind::NotFound)?;
    fs::write(Path::new(&folder).join("packs.rs"), format!("&[{list}]"))
}

fn add(folder: &Path, prefix: &str, list: &mut String) -> io::Result<()> {
    let mut paths = fs::read_dir(folder)?
        .map(|entry| Ok(entry?.path()))
        .collect::<io::Result<Vec<_>>>()?;
    paths.sort();
    for path in paths {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        // A site that was run in place has left its secrets and its patients' data here.
        if name.starts_with('.') || name == "interlock-data" {
            continue;
        } else if path.is_dir() {
            add(&path, &format!("{prefix}{name}/"), list)?;
        } else if path.extension().is_some_and(|kind| {
            ["yaml", "xml", "policy", "tdl"]
                .iter()
                .any(|it| kind == *it)
        }) {
            let (name, whole) = (format!("{prefix}{name}"), std::path::absolute(&path)?);
            let _ = writeln!(list, "({name:?}, include_str!({whole:?})),");
        }
    }
    Ok(())
}
