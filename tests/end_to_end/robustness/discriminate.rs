//! `interlock discriminate`.

use std::fs;
use std::path::Path;

use interlock_ecg::wfdb::annotations;

use super::on_files;
use crate::support::{Ended, interlock, json_lines, repository, run, skip};

const ALARM: &str = "
version: 1
events: {beat: {fields: {ventricular_rhythm: {type: bool}}}}
rules: [{id: vt, formula: always not beat(ventricular_rhythm), on_violation: alert}]
";

/// At 250 Hz, with a beat every 800 ms, of which the first `narrow` are normal and the rest wide.
fn write_ecg(path: &Path, narrow: u32, wide: u32) {
    let row = |millis: u32| {
        let bump = |at: f64, width: f64| (-((f64::from(millis % 800) - at) / width).powi(2)).exp();
        let value = match millis / 800 < narrow {
            true => bump(400.0, 14.0) - 0.3 * bump(428.0, 12.0),
            false => 1.8 * bump(400.0, 35.0) - bump(470.0, 35.0),
        };
        format!("{millis},{value:.3}\n")
    };
    let rows = String::from_iter((0..(narrow + wide) * 800).step_by(4).map(row));
    fs::write(path, format!("time,II\n{rows}")).unwrap();
}

fn discriminate(record: &Path, flags: &[&str]) -> Ended {
    run(interlock().arg("discriminate").arg(record).args(flags))
}

/// Each beat's time, and whether it was called ventricular.
fn calls(ended: &Ended) -> Vec<(f64, bool)> {
    assert_eq!(ended.code, 0, "{}", ended.stderr);
    let lines = json_lines(&ended.stdout).into_iter();
    lines
        .map(|it| {
            (
                it["time"].as_f64().unwrap(),
                it["events"]["beat"]["ventricular"] == true,
            )
        })
        .collect()
}

#[test]
fn a_run_of_wide_beats_becomes_a_trace_that_raises_an_alarm() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("ecg.csv");
    write_ecg(&path, 50, 10);
    for method in ["conformance", "wavelet", "vtc", "signed-vtc"] {
        let ended = discriminate(&path, &["--method", method]);
        let calls = calls(&ended);
        assert!(
            calls.iter().all(|(time, call)| *call == (*time > 40_000.0)),
            "{method}: {calls:?}"
        );
        assert_eq!(
            on_files("replay", [ALARM, &ended.stdout], &[]).code,
            1,
            "{method}"
        );
    }
}

#[test]
fn a_record_with_no_normal_rhythm_needs_a_template_from_another() {
    let folder = tempfile::tempdir().unwrap();
    let [normal, episode] = ["normal.csv", "episode.csv"].map(|it| folder.path().join(it));
    write_ecg(&normal, 30, 0);
    write_ecg(&episode, 0, 10);
    let alone = discriminate(&episode, &[]);
    assert!(
        alone.code == 2 && alone.stderr.contains("--template"),
        "{}",
        alone.stderr
    );
    let calls = calls(&discriminate(
        &episode,
        &["--template", normal.to_str().unwrap()],
    ));
    assert!(calls.len() >= 8 && calls.iter().all(|it| it.1), "{calls:?}");
    assert_eq!(discriminate(&folder.path().join("absent"), &[]).code, 2);
}

#[test]
fn the_calls_on_a_real_record_agree_with_its_labels() {
    let record = repository("../shared/data/mitdb/119");
    let Ok(labels) = fs::read(record.with_extension("atr")) else {
        return skip("discriminate", "since MIT-BIH is not there");
    };
    let (labels, calls) = (
        annotations(&labels).unwrap(),
        calls(&discriminate(&record, &[])),
    );
    for (symbol, is_ventricular) in [('V', true), ('N', false)] {
        let beats = Vec::from_iter(labels.iter().filter(|it| it.symbol == symbol));
        let right = beats.iter().filter(|label| {
            let millis = label.sample as f64 / 0.36;
            let call = calls.get(calls.partition_point(|it| it.0 < millis - 150.0));
            call.is_some_and(|it| it.0 <= millis + 150.0 && it.1 == is_ventricular)
        });
        assert!(right.count() * 100 >= beats.len() * 95, "{symbol}");
    }
}
