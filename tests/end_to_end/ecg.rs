//! `interlock ecg`, and its reader of records beside PyPI's `wfdb`.

use std::fs;
use std::io::{BufRead, BufReader, Write};
use std::path::Path;
use std::process::{Command, Stdio};

use interlock_ecg::synthetic::{Heart, Rhythm};
use interlock_ecg::wfdb::{self, Record};
use interlock_ecg::{Detector, Kind};
use serde_json::{Value, json};

use crate::support::{Ended, PATIENCE, interlock, json_lines, repository, run, skip, tool};

const RATE: usize = 500;
const PACED: Rhythm = Rhythm::Paced {
    interval_ms: 1000,
    av_delay_ms: 160,
};
const SPEC: &str = "version: 1
events: {r_wave: {}}
rules:
  - id: pause
    formula: always (r_wave implies next[0, 2s] r_wave)
    on_violation: alert
    message: No beat for <2 s>
";

/// Six paced beats, and then as many seconds of a heart that has stopped.
fn arrest() -> Vec<f32> {
    let (mut heart, mut samples) = (Heart::new(RATE as f64), vec![0.0; 12 * RATE]);
    let (beating, stopped) = samples.split_at_mut(6 * RATE);
    heart.set(PACED);
    heart.fill(beating);
    heart.set(Rhythm::Stopped);
    heart.fill(stopped);
    samples
}

/// Lead 0 is flat, and lead 1 is [`arrest`].
fn write_record(folder: &Path) {
    let frames = arrest()
        .into_iter()
        .flat_map(|it| [0, (it * 1000.0) as i16]);
    let bytes: Vec<u8> = frames.flat_map(i16::to_le_bytes).collect();
    fs::write(folder.join("a.dat"), bytes).unwrap();
    let header = "a 2 500 6000\na.dat 16 1000\na.dat 16 1000\n";
    fs::write(folder.join("a.hea"), header).unwrap();
}

fn ecg(folder: &Path, arguments: &str) -> Ended {
    let mut command = interlock();
    run(command
        .current_dir(folder)
        .arg("ecg")
        .args(arguments.split(' ')))
}

fn named<'a>(trace: &'a [Value], event: &str) -> Vec<&'a Value> {
    trace
        .iter()
        .filter_map(|it| it["events"].get(event))
        .collect()
}

#[test]
fn a_record_becomes_a_trace_whose_clock_runs_through_silence() {
    let folder = tempfile::tempdir().unwrap();
    write_record(folder.path());
    let trace = json_lines(&ecg(folder.path(), "a --lead 1").stdout);
    assert_eq!(named(&trace, "r_wave"), [&json!({"paced": true}); 6]);
    assert_eq!(named(&trace, "p_wave"), [&json!({"paced": true}); 6]);
    assert_eq!(named(&trace, "spike")[0]["chamber"], "atrium");
    assert_eq!(named(&trace, "signal"), [&json!({"quality": "good"})]);
    let times: Vec<f64> = trace
        .iter()
        .map(|it| it["time"].as_f64().unwrap())
        .collect();
    assert!(
        times
            .array_windows()
            .all(|[a, b]| (0.0..1000.1).contains(&(b - a)))
    );
    assert_eq!(trace.last(), Some(&json!({"time": 12000.0})));

    let flat = json_lines(&ecg(folder.path(), "a.hea").stdout);
    assert_eq!(named(&flat, "signal"), [&json!({"quality": "lead_off"})]);
    let all = json_lines(&ecg(folder.path(), "a --lead 1 --all-waves").stdout);
    assert_eq!(named(&all, "t_wave").len(), 6);
}

#[test]
fn a_pipe_gets_its_events_before_the_input_ends() {
    let mut command = interlock();
    let command = command.args(["ecg", "-", "--rate", "500", "--gain", "1000"]);
    let mut child = command
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    let (mut input, output) = (child.stdin.take().unwrap(), child.stdout.take().unwrap());
    let (sender, lines) = std::sync::mpsc::channel();
    std::thread::spawn(move || {
        BufReader::new(output)
            .lines()
            .for_each(|it| drop(sender.send(it.unwrap())));
    });
    for sample in &arrest()[..4 * RATE] {
        writeln!(input, "{:.0}", 1000.0 * sample).unwrap();
    }
    while !lines.recv_timeout(PATIENCE).unwrap().contains("r_wave") {}
    drop(input);
    assert!(child.wait().unwrap().success());
}

#[test]
fn a_plot_marks_waves_and_violations() {
    let folder = tempfile::tempdir().unwrap();
    write_record(folder.path());
    fs::write(folder.path().join("spec.yaml"), SPEC).unwrap();
    let ended = ecg(
        folder.path(),
        "a --lead 1 --plot a.svg --from 4 --to 9s --spec spec.yaml",
    );
    assert_eq!(ended.code, 1, "{}", ended.stderr);
    let svg = fs::read_to_string(folder.path().join("a.svg")).unwrap();
    let svg = roxmltree::Document::parse(&svg).unwrap();
    let texts = svg.descendants().filter(|it| it.is_text());
    let texts: Vec<&str> = texts.filter_map(|it| it.text()).collect();
    for letter in ["A", "P", "V", "R"] {
        assert_eq!(texts.iter().filter(|&&it| it == letter).count(), 2);
    }
    assert!(
        texts.contains(&"1. At 7.34 s, pause: No beat for <2 s>"),
        "{texts:?}"
    );
}

#[test]
fn bad_input_is_explained() {
    let folder = tempfile::tempdir().unwrap();
    write_record(folder.path());
    for (name, text) in [
        ("short.hea", "short 1 500 99999\na.dat 16\n"),
        ("flac.hea", "flac 1 500\na.dat 516\n"),
        ("parts.hea", "parts/2 1 500\n"),
        ("slow.hea", "slow 1 10\na.dat 16\n"),
        ("pressure.hea", "pressure 1 500\na.dat 16 10/mmHg\n"),
        ("word.csv", "ecg\n0.1\n0.2\nhigh\n"),
    ] {
        fs::write(folder.path().join(name), text).unwrap();
    }
    for (arguments, message) in [
        ("short", "truncated: it has 12000 of 99999 samples"),
        ("flac", "signal format 516 is not supported"),
        ("parts", "several segments is not supported"),
        ("slow", "this has 10"),
        ("pressure", "lead 0 is in mmHg"),
        ("a --lead 2", "there is no lead 2"),
        ("b", "there is neither b nor b.hea"),
        ("word.csv", "--rate"),
        ("word.csv --rate 360", "line 4: expected a number"),
        ("a --plot a.svg --from 1min", "no samples from 60 s on"),
    ] {
        let ended = ecg(folder.path(), arguments);
        assert_eq!((ended.code, &*ended.stdout), (2, ""), "{arguments}");
        assert!(ended.stderr.contains(message), "{}", ended.stderr);
    }
}

#[test]
fn samples_in_another_unit_get_a_warning_until_the_gain_is_given() {
    let folder = tempfile::tempdir().unwrap();
    for gain in [0.001, 1000.0] {
        let rows = String::from_iter(arrest().iter().map(|it| format!("{}\n", it * gain)));
        fs::write(folder.path().join("a.csv"), rows).unwrap();
        assert!(
            ecg(folder.path(), "a.csv --rate 500")
                .stderr
                .contains("--gain")
        );
        let ended = ecg(folder.path(), &format!("a.csv --rate 500 --gain {gain}"));
        assert_eq!(ended.stderr, "");
        assert_eq!(named(&json_lines(&ended.stdout), "r_wave").len(), 6);
    }
}

#[test]
fn the_discriminator_finds_a_record_by_any_of_its_files() {
    let folder = tempfile::tempdir().unwrap();
    write_record(folder.path());
    for name in ["a", "a.hea", "a.dat"] {
        let ended = run(interlock()
            .arg("discriminate")
            .arg(folder.path().join(name)));
        assert!(
            ended.stderr.contains("a template needs"),
            "{}",
            ended.stderr
        );
    }
}

#[test]
fn records_read_as_in_the_wfdb_package() {
    let Some(python) = tool("INTERLOCK_CARDIAC") else {
        return;
    };
    let (folder, mut peer) = (tempfile::tempdir().unwrap(), Command::new(python));
    peer.arg(repository("tests/peers/wfdb_records.py"))
        .arg(folder.path());
    let real = ["mitdb/207.atr", "ludb/45.ii"].map(|it| repository("../shared/data").join(it));
    let ended = run(peer.args(real.iter().filter(|it| it.exists())));
    assert_eq!(ended.code, 0, "{}", ended.stderr);
    for expected in json_lines(&ended.stdout) {
        if let Some(file) = expected["file"].as_str() {
            let found = wfdb::annotations(&fs::read(file).unwrap()).unwrap();
            let found = found.iter().map(|it| json!([it.sample, it.symbol, it.aux]));
            assert_eq!(found.collect::<Value>(), expected["annotations"], "{file}");
            continue;
        }
        let (name, lead) = (expected["record"].as_str().unwrap(), &expected["lead"]);
        let reader = Record::open(name)
            .unwrap()
            .lead(lead.as_u64().unwrap() as usize);
        let found = reader.unwrap().read_to_end().unwrap();
        assert_eq!(found.len(), expected["count"], "{name}, lead {lead}");
        for (&found, expected) in found.iter().zip(expected["mV"].as_array().unwrap()) {
            let is_near = |it: f64| (f64::from(found) - it).abs() <= 1e-6 * it.abs();
            let agrees = expected.as_f64().map_or(found.is_nan(), is_near);
            assert!(agrees, "{name}, lead {lead}: {found} is not {expected}");
        }
    }
}

#[test]
fn smeared_spikes_are_found_at_other_rates() {
    let Ok(record) = Record::open(repository("../shared/data/mitdb/107")) else {
        return skip(
            "smeared_spikes_are_found_at_other_rates",
            "since there is no MIT-BIH data",
        );
    };
    let samples = record.lead(0).unwrap().read_to_end().unwrap();
    for rate in [200, 250, 256, 500] {
        let resampled = Vec::from_iter((0..600 * rate).map(|it| {
            let (index, part) = (it * 360 / rate, (it * 360 % rate) as f32 / rate as f32);
            samples[index] + part * (samples[index + 1] - samples[index])
        }));
        let (mut detector, mut events) = (Detector::new(rate as f64).unwrap(), Vec::new());
        detector.push(&resampled, &mut events);
        let count = |paced| {
            events
                .iter()
                .filter(|it| it.kind == Kind::RWave { paced })
                .count()
        };
        assert!(
            count(true) > 19 * count(false),
            "{rate} Hz: {}",
            count(false)
        );
    }
}

#[test]
fn real_beats_are_found_and_told_apart() {
    let data = repository("../shared/data/mitdb");
    if !data.exists() {
        return skip(
            "real_beats_are_found_and_told_apart",
            "since there is no MIT-BIH data",
        );
    }
    for name in ["102", "119"] {
        let trace = json_lines(&ecg(&data, name).stdout);
        let beats = trace.iter().filter_map(|it| {
            Some((
                it["time"].as_f64()?,
                it["events"]["r_wave"]["paced"].as_bool()?,
            ))
        });
        let beats: Vec<_> = beats.collect();
        let bytes = fs::read(data.join(name).with_extension("atr")).unwrap();
        let mut labels = wfdb::annotations(&bytes).unwrap();
        labels.retain(wfdb::Annotation::is_beat);
        let is_found = |label: &&wfdb::Annotation| {
            let millis = label.sample as f64 / 0.36;
            let next = beats.get(beats.partition_point(|it| it.0 < millis - 150.0));
            next.is_some_and(|&(time, paced)| {
                time <= millis + 150.0 && (label.symbol == 'f' || paced == (label.symbol == '/'))
            })
        };
        let found = labels.iter().filter(is_found).count();
        assert!(
            found * 1000 >= 995 * labels.len().max(beats.len()),
            "{name}: {found}"
        );
    }
}
