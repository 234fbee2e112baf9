//! The rules of `specs/cardiac`, on a recording, a stream of samples and an SDC waveform.

use std::io::Write;
use std::net::{SocketAddr, TcpStream};

use interlock_ecg::synthetic::{Heart, Rhythm};
use serde_json::Value;

use crate::faults::rig::*;
use crate::support::*;

const RATE: usize = 500;
const SAFE: (Rhythm, usize) = (paced(1000), 15);

const fn paced(interval_ms: u32) -> Rhythm {
    Rhythm::Paced {
        interval_ms,
        av_delay_ms: 150,
    }
}

/// Each rhythm lasts for its seconds.
fn samples(story: &[(Rhythm, usize)]) -> Vec<String> {
    let mut heart = Heart::new(RATE as f64);
    let mut play = |&(rhythm, seconds): &(Rhythm, usize)| {
        let mut part = vec![0.0; seconds * RATE];
        heart.set(rhythm);
        heart.fill(&mut part);
        part
    };
    Vec::from_iter(
        story
            .iter()
            .flat_map(&mut play)
            .map(|it| format!("{it:.4}")),
    )
}

fn rig() -> Rig {
    let rig = Rig::new();
    copy_folder(&repository("specs/cardiac"), rig.desk.path());
    rig
}

fn streaming() -> (Rig, SocketAddr) {
    let (rig, lead) = (rig(), fixed_address());
    rig.edit("site.yaml", "127.0.0.1:8480", &lead.to_string());
    (rig, lead)
}

fn send(lead: SocketAddr, story: &[(Rhythm, usize)]) -> TcpStream {
    let mut stream = TcpStream::connect(lead).unwrap();
    writeln!(stream, "{}", samples(story).join("\r\n")).unwrap();
    stream
}

fn rules(entries: &[Value]) -> Vec<&str> {
    let mut rules = Vec::from_iter(entries.iter().filter_map(|it| it["rule"].as_str()));
    rules.sort_unstable();
    rules.dedup();
    rules
}

fn log(rig: &Rig) -> Vec<Value> {
    handler_log(&rig.desk.path().join("interlock-data"))
}

#[test]
fn the_spec_passes_its_own_tests() {
    assert!(rig().order("test pacemaker.yaml").contains("7 passed"));
}

#[test]
fn a_recording_breaks_the_rules_that_its_rhythm_does() {
    let rig = rig();
    for (rhythm, expected) in [
        (paced(1000), &[][..]),
        (paced(400), &["heart-rate", "p4-too-fast"]),
        (paced(1300), &["heart-rate", "p3-p-after-r", "p5-too-slow"]),
        (Rhythm::Stopped, &["p3-p-after-r", "p5-too-slow"]),
        (Rhythm::LeadOff, &["no-signal"]),
    ] {
        let lines = samples(&[SAFE, (rhythm, 15)]).join("\n");
        rig.write("ecg.csv", &format!("II\n{lines}\n"));
        rig.write("trace.jsonl", &rig.order("ecg ecg.csv --rate 500"));
        let ended = rig
            .desk
            .run("replay pacemaker.yaml trace.jsonl --format json");
        assert_eq!(rules(&json_lines(&ended.stdout)), expected, "{rhythm:?}");
        assert_eq!(ended.code, i32::from(!expected.is_empty()));
    }
}

#[test]
fn a_heart_that_stops_raises_the_alarm_also_after_a_reset() {
    let (rig, lead) = streaming();
    let _site = rig.start("run site.yaml");
    let mut stream = send(lead, &[SAFE, (Rhythm::Stopped, 5)]);
    let first = rig.logged("deadline", "p5-too-slow");
    drop(stream);
    rig.logged("message", "no-signal");
    rig.order("reset");
    stream = send(lead, &[(Rhythm::Stopped, 10)]);
    eventually(|| {
        let log = log(&rig);
        let is_later = |it: &Value| it["rule"] == "p5-too-slow" && it["epoch"] != first["epoch"];
        log.iter()
            .any(is_later)
            .then_some(())
            .ok_or(format!("{log:?}"))
    });
    drop(stream);
}

#[test]
fn each_source_that_ends_is_an_alarm_but_no_cardiac_arrest() {
    let (rig, lead) = streaming();
    let mut site = rig.start("run site.yaml");
    drop(send(lead, &[SAFE]));
    writeln!(send(lead, &[SAFE]), "0,5").unwrap();
    site.wait_for(r#""0,5" is not a number"#);
    eventually(|| {
        let log = log(&rig);
        let alarms = log.iter().filter(|it| it["rule"] == "no-signal").count();
        (alarms >= 2).then_some(()).ok_or(format!("{log:?}"))
    });
    site.stop();
    assert_eq!(rules(&log(&rig)), ["no-signal"]);
}

fn waveform(handle: &str, version: usize, validity: &str, samples: &[String]) -> String {
    let base = "http://standards.ieee.org/downloads/11073/11073-10207-2017";
    format!(
        "<m:WaveformStream xmlns:m='{base}/message' xmlns:p='{base}/participant' SequenceId='urn:a'>\
         <m:State DescriptorHandle='{handle}' StateVersion='{version}'><p:MetricValue Samples='{}'>\
         <p:MetricQuality Validity='{validity}'/></p:MetricValue></m:State></m:WaveformStream>",
        samples.join(" ")
    )
}

#[test]
fn a_waveform_that_passes_an_interceptor_is_read_once_and_its_gaps_are_told() {
    let rig = rig();
    let site = format!(
        "version: 1
monitors:
  - {{name: heart, specs: [pacemaker.yaml], inside: bedside}}
  - {{name: room, specs: [spec.yaml], inside: bedside}}
interceptors:
  - {{name: bedside, listen: '{}', upstream: 'http://{}', routes: [{{monitor: room}}], timeouts: {{monitor: 10s}}}}
ecgs: [{{name: lead-ii, monitor: heart, rate: 500, waveform: ecg}}]
",
        rig.traffic, rig.device
    );
    rig.write("site.yaml", &site);
    let running = rig.start("run site.yaml");
    let (mut client, flat) = (rig.client(), vec!["0".to_owned(); 100]);
    let signal = samples(&[SAFE, (paced(400), 10)]);
    for (version, block) in signal.chunks(RATE * 3 / 5).enumerate() {
        client.passes(&waveform("pleth", version, "Vld", &flat));
        // The second is another subscriber's.
        client.passes(&waveform("ecg", version, "Vld", block));
        client.passes(&waveform("ecg", version, "Vld", block));
    }
    client.passes(&waveform("ecg", 99, "Inv", &flat));
    rig.logged("message", "p4-too-fast");
    rig.logged("message", "no-signal");
    running.stop();
    assert_eq!(
        rules(&log(&rig)),
        ["heart-rate", "no-signal", "p4-too-fast"]
    );
}

#[test]
fn a_site_names_the_mistake_in_an_ecg() {
    for (from, to, cause) in [
        ("rate: 500", "rate: 5", "samples in a second"),
        ("127.0.0.1:8480", "0.0.0.0:8480", "proves no sender"),
        ("listen: 127.0.0.1:8480", "unit: uV", "needs one source"),
        (
            "listen: 127.0.0.1:8480",
            "waveform: ecg",
            "no interceptor sees",
        ),
        ("monitor: heart", "monitor: hart", "no monitor `hart`"),
        (
            "ecgs:",
            "ecgs:\n  - {name: b, monitor: heart, rate: 500, listen: '127.0.0.1:0'}",
            "other work",
        ),
    ] {
        let rig = rig();
        rig.edit("site.yaml", from, to);
        let ended = rig.desk.run("check site.yaml");
        assert!(
            ended.code == 2 && ended.stderr.contains(cause),
            "{}",
            ended.stderr
        );
    }
}
