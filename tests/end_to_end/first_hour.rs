//! From a device's description to a report: `init`, `summary`, `compare`, `report` and the packs.

use std::fs;
use std::io::{BufReader, Write};
use std::net::{SocketAddr, TcpListener};
use std::path::Path;

use serde_json::{Value, json};
use tempfile::TempDir;

use crate::support::*;

const WSDL: &str = r#"<?xml version="1.0" encoding="UTF-8"?>
<definitions xmlns="http://schemas.xmlsoap.org/wsdl/" xmlns:p="urn:pump" targetNamespace="urn:pump">
<types><schema xmlns="http://www.w3.org/2001/XMLSchema">
  <import namespace="urn:pump" schemaLocation="../types/pump.xsd"/>
  <import namespace="urn:far" schemaLocation="http://far.invalid/far.xsd"/>
</schema></types>
<message name="In"><part name="body" element="p:Set"/></message>
<portType name="Pump"><operation name="Set"><input message="p:In"/></operation></portType>
</definitions>"#;
const TYPES: &str = r#"<schema xmlns="http://www.w3.org/2001/XMLSchema" targetNamespace="urn:pump" elementFormDefault="qualified">
<element name="Set"><complexType><sequence><element name="Débit"><simpleType><restriction base="int">
<maxInclusive value="50"/></restriction></simpleType></element></sequence></complexType></element></schema>"#;
const SPEC: &str = r#"version: 1
constants: {most: 50}
namespaces: {s: "http://www.w3.org/2003/05/soap-envelope", p: "urn:pump", q: "urn:pumpe"}
events:
  set:
    match: /s:Envelope/s:Body/p:Set
    fields: {rate: {type: int, xpath: "."}, unit: {type: string, xpath: "@Unit", optional: true}}
  bolus: {match: /s:Envelope/s:Body/q:Bolus}
rules:
  - {id: rate, formula: "always not set(rate > most)", hazard: "H-1 <b>", message: "The rate is above {most}"}
  - {id: no-bolus, formula: "always not bolus"}
tests:
  - {name: low, trace: [{time: 0, set: {rate: 5}}], expect: []}
  - {name: high, trace: [{time: 0, set: {rate: 55}}], expect: [rate]}
"#;

fn run_in(folder: &Path, words: &str) -> Ended {
    run(interlock().current_dir(folder).args(words.split(' ')))
}

/// Runs `init`, saves its spec, and gives its notes.
pub(crate) fn init(folder: &Path, sources: &str) -> String {
    let made = run_in(folder, &format!("init {sources}"));
    assert_eq!(made.code, 0, "{}{}", made.stdout, made.stderr);
    fs::write(folder.join("made.yaml"), &made.stdout).unwrap();
    for command in ["check --deny-warnings made.yaml", "test made.yaml"] {
        let ended = run_in(folder, command);
        assert!(
            ended.code == 0 && !ended.stdout.contains("gap "),
            "{}{}{}",
            made.stdout,
            ended.stdout,
            ended.stderr
        );
    }
    made.stderr
}

fn desk(bodies: &[&str]) -> TempDir {
    let folder = TempDir::new().unwrap();
    let line = |(at, body): (usize, &&str)| {
        let soap = format!(
            "<s:Envelope xmlns:s='http://www.w3.org/2003/05/soap-envelope' xmlns='urn:pump'><s:Body>{body}</s:Body></s:Envelope>"
        );
        format!("{}\n", json!({"time": at * 1000, "soap": soap}))
    };
    fs::write(
        folder.path().join("record.jsonl"),
        String::from_iter(bodies.iter().enumerate().map(line)),
    )
    .unwrap();
    fs::write(folder.path().join("pump.yaml"), SPEC).unwrap();
    folder
}

fn service() -> SocketAddr {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap();
    std::thread::spawn(move || {
        for mut stream in listener.incoming().flatten().map(BufReader::new) {
            let (head, _) = read_message(&mut stream).unwrap();
            let (status, body) = match head.split(' ').nth(1) {
                Some("/soap/pump?wsdl") => (200, WSDL),
                Some("/types/pump.xsd") => (200, TYPES),
                _ => (404, ""),
            };
            write!(
                stream.get_mut(),
                "HTTP/1.1 {status} X\r\nContent-Length: {}\r\n\r\n{body}",
                body.len()
            )
            .unwrap();
        }
    });
    address
}

#[test]
fn a_wsdl_gives_the_same_rules_from_a_url_and_from_files_in_any_encoding() {
    let desk = desk(&[
        "<Set><Débit>50</Débit></Set>",
        "<Set><Débit>51</Débit></Set>",
    ]);
    let folder = desk.path();
    let judge = |source: &str| {
        assert!(init(folder, source).contains("http://far.invalid/far.xsd cannot be had"));
        let found =
            json_lines(&run_in(folder, "replay made.yaml record.jsonl --format json").stdout);
        assert_eq!(
            Vec::from_iter(found.iter().map(|it| (
                it["line"].clone(),
                it["cause"].clone(),
                it["blocked"].clone()
            ))),
            [(json!(2), json!("message"), json!(true))]
        );
    };
    judge(&format!("http://{}/soap/pump", service()));
    ["soap", "types"]
        .iter()
        .for_each(|it| fs::create_dir(folder.join(it)).unwrap());
    fs::write(
        folder.join("soap/pump.wsdl"),
        format!("\u{feff}{}", WSDL.replace('\n', "\r\n")),
    )
    .unwrap();
    let latin = format!("<?xml version='1.0' encoding='windows-1252'?>{TYPES}");
    let wide = format!("\u{feff}{TYPES}");
    for bytes in [
        Vec::from(TYPES),
        latin.chars().map(|it| it as u8).collect(),
        wide.encode_utf16().flat_map(u16::to_le_bytes).collect(),
    ] {
        fs::write(folder.join("types/pump.xsd"), bytes).unwrap();
        judge("soap/pump.wsdl");
    }
    for (source, cause) in [
        ("pump.yaml", "neither XML nor"),
        ("types/pump.xsd", "no operation"),
        ("gone.wsdl", "cannot read gone.wsdl"),
    ] {
        let ended = run_in(folder, &format!("init {source}"));
        assert!(
            ended.code == 2 && ended.stdout.is_empty() && ended.stderr.contains(cause),
            "{}",
            ended.stderr
        );
    }
}

#[test]
fn a_summary_names_what_is_blocked_and_what_guards_nothing() {
    let desk = desk(&[
        "<Set>5</Set>",
        "<Set>70</Set>",
        "<Bolus/>",
        "<Bolus/>",
        "<Set>x</Set>",
    ]);
    let ended = run_in(desk.path(), "summary pump.yaml record.jsonl --format json");
    let summary = &json_lines(&ended.stdout)[0];
    assert_eq!(
        (ended.code, &summary["messages"], &summary["blocked"]),
        (1, &json!(5), &json!(2))
    );
    let row = |it: &Value| {
        json!([
            it["seen"],
            it["violations"],
            it["blocked"],
            it["never_matched"]
        ])
    };
    assert_eq!(row(&summary["rules"][0]), json!([2, 1, 1, []]));
    assert_eq!(row(&summary["rules"][1]), json!([0, 0, 0, ["bolus"]]));
    assert_eq!(
        summary["unmatched"],
        json!({"{urn:pump}Bolus": {"count": 2, "first_line": 3}})
    );
    assert_eq!(
        (&summary["malformed"]["blocked"], &summary["never_filled"]),
        (&json!(1), &json!(["set.unit"]))
    );
    let text = run_in(desk.path(), "summary pump.yaml record.jsonl").stdout;
    for part in [
        "Line 2, at 1000 ms, is blocked by rule `rate`",
        "guarded nothing",
        "no-bolus: no message matched bolus",
    ] {
        assert!(text.contains(part), "{text}");
    }
}

#[test]
fn a_comparison_lists_only_the_decisions_that_change() {
    let desk = desk(&["<Set>5</Set>", "<Set>55</Set>", "<Set>70</Set>", "<Bolus/>"]);
    fs::write(
        desk.path().join("new.yaml"),
        SPEC.replace("most: 50", "most: 60")
            .replace("urn:pumpe", "urn:pump"),
    )
    .unwrap();
    let ended = run_in(
        desk.path(),
        "compare pump.yaml new.yaml record.jsonl --format json",
    );
    let rows = Vec::from_iter(
        json_lines(&ended.stdout)
            .iter()
            .map(|it| json!([it["line"], it["old"]["blocked"], it["new"]["blocked"]])),
    );
    assert_eq!(
        (ended.code, rows),
        (1, vec![json!([2, true, false]), json!([4, false, true])])
    );
    let same = run_in(desk.path(), "compare pump.yaml pump.yaml record.jsonl");
    assert_eq!(
        (same.code, &*same.stdout),
        (0, "Changed: 0. Newly blocked: 0. No longer blocked: 0.\n")
    );
}

/// The text of each row of its tables.
fn report(folder: &Path, file: &str) -> (i32, Vec<String>) {
    let ended = run_in(folder, &format!("report {file}"));
    let markup = ended
        .stdout
        .strip_prefix("<!DOCTYPE html>")
        .expect(&ended.stderr);
    let page = roxmltree::Document::parse(markup).unwrap();
    let rows = page
        .descendants()
        .filter(|it| it.has_tag_name("tr"))
        .map(|row| {
            let texts = row
                .descendants()
                .filter(|it| it.is_text())
                .flat_map(|it| it.text().unwrap().split_whitespace());
            Vec::from_iter(texts).join(" ")
        });
    (ended.code, rows.collect())
}

#[test]
fn a_report_shows_the_evidence_and_its_gaps() {
    let desk = desk(&[]);
    let has = |rows: &[String], start: &str| {
        assert!(
            rows.iter().any(|it| it.starts_with(start)),
            "{start}: {rows:#?}"
        )
    };
    let (code, rows) = report(desk.path(), "pump.yaml");
    assert_eq!(code, 0);
    has(&rows, "H-1 <b> rate block None");
    has(&rows, "In words The rate is above 50");
    has(
        &rows,
        "Formula always not set(rate > most) That is: always not set(rate > 50)",
    );
    has(
        &rows,
        "Tests low (keeps it): passed high (breaks it): passed",
    );
    has(&rows, "No hazard named no-bolus block it names no hazard");
    has(&rows, "interlock proxy Closed");
    let hash =
        run(std::process::Command::new("sha256sum").arg(desk.path().join("pump.yaml"))).stdout;
    has(&rows, &format!("pump.yaml {}", &hash[..64]));

    fs::write(
        desk.path().join("ward.yaml"),
        "version: 1\ninclude: [pump.yaml]\nconstants: {most: 60}",
    )
    .unwrap();
    let site = "version: 1\nmonitors: [{name: m, specs: [ward.yaml], inside: pump}]
interceptors: [{name: pump, listen: '127.0.0.1:0', upstream: 'http://127.0.0.1:9', routes: [{monitor: m, on_failure: open}]}]";
    fs::write(desk.path().join("site.yaml"), site).unwrap();
    let (_, rows) = report(desk.path(), "site.yaml");
    has(
        &rows,
        "H-1 <b> rate block no test keeps it as it is configured",
    );
    has(&rows, "pump to m Open");

    fs::write(
        desk.path().join("pump.yaml"),
        SPEC.replace("most: 50", "most: 60"),
    )
    .unwrap();
    let (code, rows) = report(desk.path(), "pump.yaml");
    assert_eq!(code, 1);
    has(&rows, "pump.yaml high FAILED");
}

#[test]
fn packs_are_included_by_name_from_an_empty_folder() {
    let desk = TempDir::new().unwrap();
    let folder = desk.path();
    fs::create_dir(folder.join("more")).unwrap();
    fs::write(
        folder.join("more/events.yaml"),
        "version: 1\ninclude: ['interlock:sdc/events.yaml']",
    )
    .unwrap();
    fs::write(
        folder.join("room.yaml"),
        "version: 1\ninclude: ['interlock:interlocks/pca-opioid', more/events.yaml]",
    )
    .unwrap();
    for command in [
        "check room.yaml",
        "test interlock:interlocks/pca-opioid",
        "check interlock:operating-room/site",
    ] {
        let ended = run_in(folder, command);
        assert_eq!(ended.code, 0, "{}{}", ended.stdout, ended.stderr);
    }
    assert!(
        run_in(folder, "packs")
            .stdout
            .contains("interlock:cardiac/p1.xml\n")
    );
    assert_eq!(
        run_in(folder, "packs sdc/events").stdout,
        fs::read_to_string(repository("specs/sdc/events.yaml")).unwrap()
    );
    let ended = run_in(folder, "check interlock:sdc/evnts");
    assert!(
        ended.code == 2 && ended.stderr.contains("sdc/events.yaml"),
        "{}",
        ended.stderr
    );
}

#[test]
fn the_man_page_and_the_completions_reach_every_level() {
    let page = run(interlock().arg("manual")).stdout;
    assert!(
        page.contains(".SH \"interlock cluster publish\"") && page.contains("\\-\\-upstream"),
        "{page}"
    );
    let script = run(interlock().args(["completions", "bash"])).stdout;
    let ask = "COMP_WORDS=(interlock proxy --shad); COMP_CWORD=2; _interlock interlock --shad proxy; echo $COMPREPLY";
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, format!("{script}\n{ask}")).unwrap();
    assert_eq!(
        run(std::process::Command::new("bash").arg(file.path())).stdout,
        "--shadow\n"
    );
}

#[test]
fn the_json_schemas_take_the_shipped_files_and_refuse_mistakes() {
    let Some(mut validator) = peer("json_schemas.py") else {
        return;
    };
    let ended = run(validator
        .arg(interlock().get_program())
        .args(["specs", "tests/cases"].map(repository)));
    assert_eq!(ended.code, 0, "{}", ended.stderr);
}

#[test]
fn a_legacy_code_page_is_read_where_no_decision_depends_on_it() {
    let desk = desk(&["<Set>70</Set>"]);
    let replay = |text: &str| {
        fs::write(
            desk.path().join("old.yaml"),
            Vec::from_iter(text.replace('\n', "\r\n").chars().map(|it| it as u8)),
        )
        .unwrap();
        run_in(desk.path(), "replay old.yaml record.jsonl")
    };
    let text = format!(
        "# Größe\n{}",
        SPEC.replace("above {most}", "über {most} µg")
    );
    assert!(replay(&text).stdout.contains("über 50 µg"));
    let ended = replay(&text.replace("always not bolus", "always not set(unit == 'µg')"));
    assert!(
        ended.code == 2 && ended.stderr.contains("old.yaml:12:") && ended.stderr.contains("UTF-8"),
        "{}",
        ended.stderr
    );
}
