//! Shows that the work for a message does not grow with the length of a window.

use std::error::Error;
use std::fmt::Write;
use std::fs;
use std::path::Path;
use std::process::Command;
use std::time::{Duration, Instant};

type Outcome<T> = Result<T, Box<dyn Error>>;

const MESSAGES: u64 = 100_000;
const WINDOWS: [&str; 2] = ["10ms", "50s"];
const CHECKS: [&str; 6] = [
    "count[0, W](a) > 0",
    "min[0, W](a.v) >= 0",
    "not avg[5ms, W](a.v) < 0",
    "a(k == $k) implies sum[0, W](a(k == $k).v) >= 0",
    "a(k == $k) implies once[0, W] a(k == $k)",
    "a implies always[0, W] not a(v < 0)",
];

fn main() -> Outcome<()> {
    let folder = tempfile::tempdir()?;
    let mut trace = String::new();
    for time in 0..MESSAGES {
        let (key, value) = (time * 7 % 20, time * 7919 % 1000);
        writeln!(
            trace,
            r#"{{"time": {time}, "events": {{"a": {{"k": {key}, "v": {value}}}}}}}"#
        )?;
    }
    fs::write(folder.path().join("trace.jsonl"), trace)?;

    println!("| Check | Long window over short |\n|---|---|");
    for check in CHECKS {
        let mut best = [Duration::MAX; 2];
        for (at, window) in (0..3).flat_map(|_| WINDOWS.into_iter().enumerate()) {
            best[at] = best[at].min(replay(folder.path(), &check.replace('W', window))?);
        }
        println!("| `{check}` | {:.2} |", best[1].div_duration_f64(best[0]));
    }
    Ok(())
}

fn replay(folder: &Path, check: &str) -> Outcome<Duration> {
    let events = "{a: {fields: {k: {type: int}, v: {type: int}}}}";
    let (spec, trace) = (folder.join("spec.yaml"), folder.join("trace.jsonl"));
    fs::write(
        &spec,
        format!("version: 1\nevents: {events}\nrules:\n- id: r\n  formula: always ({check})\n"),
    )?;
    let binary =
        std::env::var_os("INTERLOCK_BIN").unwrap_or(env!("CARGO_BIN_EXE_interlock").into());
    let start = Instant::now();
    let ended = Command::new(binary)
        .arg("replay")
        .args([spec, trace])
        .output()?;
    if !ended.status.success() {
        return Err(String::from_utf8_lossy(&ended.stderr).into());
    }
    Ok(start.elapsed())
}
