mod automata;
mod commands;
mod constants;
mod identity;
mod includes;
mod mistakes;
mod policies;
mod reading;
mod selectors;
mod tables;
mod tdl;
mod testing;
mod traces;

use std::io;
use std::path::Path;

use interlock_logic::Violation;
use interlock_solver::Solver;

use crate::trace::{Mode, Replay, Trace};
use crate::{Diagnostics, Source, Spec};

const HEAD: &str = "\
version: 1
namespaces:
  s: http://www.w3.org/2003/05/soap-envelope
  d: urn:example:device
events:
  set:
    match: /s:Envelope/s:Body/d:set
    fields:
      name: {type: string, xpath: 'd:name'}
      value: {type: int, xpath: 'd:value'}
";

fn try_compile(text: &str) -> Result<Spec, Diagnostics> {
    Spec::compile(
        &Source::decode("spec.yaml", text.as_bytes())?,
        &Solver::load().unwrap(),
    )
}

/// The first of `files`, which may name the others.
fn try_load(files: &[(&str, &str)]) -> Result<Spec, Diagnostics> {
    let (name, text) = files[0];
    let source = Source::decode(name, text.as_bytes())?;
    let read = |path: &Path| read(files, path);
    Spec::load(&source, Path::new(name), &read, &Solver::load().unwrap())
}

fn load(files: &[(&str, &str)]) -> Spec {
    try_load(files).unwrap_or_else(|mistakes| panic!("{mistakes}"))
}

fn read(files: &[(&str, &str)], path: &Path) -> io::Result<Vec<u8>> {
    let path = crate::include::tidy(path);
    let file = files.iter().find(|(name, _)| path == Path::new(name));
    Ok(file.ok_or(io::ErrorKind::NotFound)?.1.into())
}

/// Each as `file:line: message; hint`.
fn listed(found: &Diagnostics) -> Vec<String> {
    let show = |it: crate::Located<'_>| {
        let (line, hint) = (it.line.unwrap(), it.hint.unwrap());
        format!("{}:{line}: {}; {hint}", it.file, it.message)
    };
    found.iter().map(show).collect()
}

/// Each violation, with its line.
fn violations(spec: &Spec, trace: &str) -> Vec<(u64, Violation)> {
    let mut trace = Trace::new(spec, "trace", trace.as_bytes()).unwrap();
    let (mut replay, mut found) = (Replay::new(spec, Mode::Enforce), Vec::new());
    while let Some(line) = trace.next_line().unwrap() {
        found.extend(replay.step(line).into_iter().map(|it| (line.number, it)));
    }
    found
}

/// The first rule's, after each line.
fn verdicts(spec: &Spec, trace: &str) -> String {
    let mut trace = Trace::new(spec, "trace", trace.as_bytes()).unwrap();
    let (mut replay, mut all) = (Replay::new(spec, Mode::Observe), Vec::new());
    while let Some(line) = trace.next_line().unwrap() {
        replay.step(line);
        all.push(replay.verdicts().next().unwrap().1.unwrap().to_string());
    }
    all.join(" ")
}

/// `rest` goes on from the event `set`, which ends at line 10.
fn compile(rest: &str) -> Spec {
    try_compile(&format!("{HEAD}{rest}")).unwrap_or_else(|mistakes| panic!("{mistakes}"))
}

fn envelope(body: &str) -> String {
    let namespaces =
        r#"xmlns:s="http://www.w3.org/2003/05/soap-envelope" xmlns:d="urn:example:device""#;
    format!("<s:Envelope {namespaces}><s:Body>{body}</s:Body></s:Envelope>")
}

fn utf16(text: &str) -> Vec<u8> {
    text.encode_utf16().flat_map(u16::to_le_bytes).collect()
}
