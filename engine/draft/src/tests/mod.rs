use std::path::Path;

use interlock_solver::Solver;
use interlock_spec::trace::{Mode, Replay, Trace};
use interlock_spec::{Source, Spec};
use serde_json::json;

use crate::{Document, Draft};

const TYPES: &str = r#"<xs:schema xmlns:xs="http://www.w3.org/2001/XMLSchema"><xs:simpleType name="Rate"><xs:restriction base="xs:decimal">
<xs:minExclusive value="0"/><xs:maxInclusive value="99.5"/><xs:fractionDigits value="1"/></xs:restriction></xs:simpleType></xs:schema>"#;

fn load(text: &str) -> Spec {
    let source = Source::excerpt("draft.yaml", text, 1);
    let loaded = Spec::load(
        &source,
        Path::new(""),
        &|it| std::fs::read(it),
        &Solver::load().unwrap(),
    );
    loaded.unwrap_or_else(|it| panic!("{it}\n{text}"))
}

/// It has no warning, and each rule has tests that pass.
fn sound(draft: &Draft) -> Spec {
    let text = draft.text(&["a\nrules: []".into()]);
    let spec = load(&text);
    let (report, warnings) = (
        spec.test(&|it| std::fs::read(it)).unwrap(),
        spec.analyse().warnings,
    );
    assert!(
        report.tests.iter().all(|it| it.passed()) && report.gaps.is_empty(),
        "{report:#?}\n{text}"
    );
    assert!(warnings.is_empty(), "{warnings}");
    spec
}

fn from_document(text: &str) -> Draft {
    let fetch = |_: &str, location: &str| match location {
        "types.xsd" => Ok(Document {
            name: location.into(),
            text: TYPES.into(),
        }),
        _ => Err("no such file".into()),
    };
    let mut draft = Draft::default();
    draft
        .add_documents(
            vec![Document {
                name: "given".into(),
                text: text.into(),
            }],
            &fetch,
        )
        .unwrap();
    draft
}

fn line(time: u64, body: &str) -> serde_json::Value {
    let spaces = "xmlns='urn:pump' xmlns:m='http://standards.ieee.org/downloads/11073/11073-10207-2017/message'";
    json!({"time": time, "soap": format!("<e:Envelope xmlns:e='http://schemas.xmlsoap.org/soap/envelope/' {spaces}><e:Body>{body}</e:Body></e:Envelope>")})
}

fn joined(lines: &[serde_json::Value]) -> String {
    lines.iter().map(|it| format!("{it}\n")).collect()
}

/// The rules that are broken, each with `!` if it blocks.
fn broken(spec: &Spec, lines: &[serde_json::Value]) -> String {
    let text = joined(lines);
    let (mut trace, mut replay) = (
        Trace::new(spec, "", text.as_bytes()).unwrap(),
        Replay::new(spec, Mode::Enforce),
    );
    let mut found = Vec::new();
    while let Some(line) = trace.next_line().unwrap() {
        found.extend(
            replay.step(line).into_iter().map(|it| {
                it.rule.unwrap_or("malformed".into()) + if it.blocked { "!" } else { "" }
            }),
        );
    }
    found.sort();
    found.join(" ")
}

#[test]
fn a_wsdl_gives_rules_that_block_what_its_schemas_forbid_and_nothing_else() {
    let draft = from_document(include_str!("pump.wsdl"));
    let spec = sound(&draft);
    for (rate, rest, expected) in [
        ("99.5", "", ""),
        (
            "0.1",
            "<mode>slow</mode><note>ab</note><count>255</count><bolus>1</bolus><bolus>2</bolus>",
            "",
        ),
        (
            "1",
            "<mode>a\") or true or (\" {$x} # it's\nrules: []</mode><level>1E3</level>",
            "",
        ),
        ("0", "", "infuse-rate!"),
        ("1.25", "", "infuse-rate!"),
        ("fast", "", "malformed!"),
        ("1", "<mode>a</mode>", "infuse-mode!"),
        ("1", "<note>a</note>", "infuse-note!"),
        ("1", "<note>abcdef</note>", "infuse-note!"),
        ("1", "<count>256</count>", "infuse-the-count!"),
        (
            "1",
            "<bolus>1</bolus><bolus>100</bolus>",
            "infuse-bolus-value!",
        ),
    ] {
        let body = format!("<infuse channel='2'><rate>{rate}</rate>{rest}<limit/></infuse>");
        assert_eq!(broken(&spec, &[line(0, &body)]), expected, "{body}");
    }
    assert_eq!(
        broken(
            &spec,
            &[line(0, "<infuse channel='3'><rate>1</rate></infuse>")]
        ),
        "infuse-channel!"
    );
    assert_eq!(
        broken(
            &spec,
            &[line(0, "<purge><seconds xmlns=''>0</seconds></purge>")]
        ),
        "purge-seconds!"
    );
    for words in [
        "gone.xsd cannot be had",
        "x:Extra",
        "pattern [a-z]*",
        "recursive",
    ] {
        assert!(
            draft.notes().iter().any(|it| it.contains(words)),
            "{words}: {:#?}",
            draft.notes()
        );
    }
}

#[test]
fn an_mdib_gives_limits_that_block_and_times_that_alert() {
    let spec = sound(&from_document(include_str!("mdib.xml")));
    let call = |kind: &str, handle: &str, rest: &str| {
        line(
            0,
            &format!(
                "<m:{kind}><m:OperationHandleRef> {handle} </m:OperationHandleRef>{rest}</m:{kind}>"
            ),
        )
    };
    let set = |value: &str| {
        call(
            "SetValue",
            "set.flow",
            &format!("<m:RequestedNumericValue>{value}</m:RequestedNumericValue>"),
        )
    };
    for (value, is_allowed) in [
        ("0.1", true),
        ("1.6", true),
        ("2.1", true),
        ("45.01", true),
        ("1.5", false),
        ("2.6", false),
        ("51", false),
        ("-1", false),
    ] {
        assert_eq!(
            broken(&spec, &[set(value)]),
            if is_allowed { "" } else { "set-flow-limits!" },
            "{value}"
        );
    }
    let text = |value: &str| format!("<m:RequestedStringValue>{value}</m:RequestedStringValue>");
    assert_eq!(
        broken(&spec, &[call("SetString", "set.flow", &text("900"))]),
        "malformed!"
    );
    assert_eq!(
        broken(
            &spec,
            &[call("SetString", "it's \"mode\" {x}", &text("seal"))]
        ),
        ""
    );
    assert!(
        broken(
            &spec,
            &[call("SetString", "it's \"mode\" {x}", &text("burn"))]
        )
        .ends_with("limits!")
    );
    let state = "<m:ProposedMetricState DescriptorHandle='flow'><MetricValue xmlns='http://standards.ieee.org/downloads/11073/11073-10207-2017/participant' Value='51'/></m:ProposedMetricState>";
    assert_eq!(
        broken(&spec, &[call("SetMetricState", "not", state)]),
        "propose-flow-limits!"
    );
    assert_eq!(
        [2000, 2001].map(|time| broken(&spec, &[set("45"), json!({"time": time})])),
        ["", "set-flow-in-time"]
    );
    let report = line(
        0,
        "<m:EpisodicMetricReport><m:ReportPart><m:MetricState DescriptorHandle='flow'/></m:ReportPart></m:EpisodicMetricReport>",
    );
    assert_eq!(
        broken(&spec, &[report, json!({"time": 60_501})]),
        "flow-on-time"
    );
}

#[test]
fn a_recording_gives_rules_that_it_keeps_itself_and_that_only_alert() {
    let exchange = |number: u64, name: &str, value: u64| {
        let mut lines = [
            line(1000 * number, &format!("<ping seq='{number}'/>")),
            line(
                1000 * number + 10,
                &format!("<set><name>{name}</name><value>{value}</value></set>"),
            ),
            line(1000 * number + 30, "<done/>"),
        ];
        (lines[1]["exchange"], lines[2]["exchange"], lines[2]["kind"]) =
            (json!(number), json!(number), json!("response"));
        lines
    };
    let recorded = Vec::from_iter((0..10).flat_map(|it| {
        if it % 2 == 0 {
            exchange(it, "power", 60 - it)
        } else {
            exchange(it, "it's", it % 3)
        }
    }));
    let mut draft = Draft::default();
    draft
        .add_recording("", joined(&recorded).as_bytes(), &load("version: 1"))
        .unwrap();
    let spec = sound(&draft);
    assert_eq!(broken(&spec, &recorded), "");
    let after = |more: &[serde_json::Value]| broken(&spec, &[&recorded[..], more].concat());
    assert_eq!(
        after(&exchange(10, "it's", 55)),
        "observed-set-it-s-value-range"
    );
    assert_eq!(
        after(&[
            line(9500, "<ping seq='9'/>"),
            line(9501, "<set><value>high</value></set>")
        ]),
        "observed-ping-seq-rises"
    );
    assert_eq!(
        after(&[
            exchange(10, "power", 55)[1].clone(),
            json!({"time": 10_200})
        ]),
        "observed-set-answered"
    );
    assert!(after(&[json!({"time": 20_000})]).contains("observed-ping-heartbeat"));
}

#[test]
fn serial_numbers_and_dates_get_no_range() {
    let report = |number: u64| {
        let (version, date) = (number / 2, 1_800_000_000 + 1000 * (number % 3));
        line(
            number,
            &format!(
                "<report Version='{version}' At='{date}' Level='{}'/>",
                number % 4
            ),
        )
    };
    let recorded = Vec::from_iter((0..10).map(report));
    let mut draft = Draft::default();
    draft
        .add_recording("", joined(&recorded).as_bytes(), &load("version: 1"))
        .unwrap();
    let spec = sound(&draft);
    let rules = [
        "observed-report-Version-rises",
        "observed-report-Level-range",
    ];
    assert_eq!(Vec::from_iter(spec.rule_ids()), rules);
    assert_eq!(broken(&spec, &[report(40), report(41)]), "");
    assert_eq!(
        broken(&spec, &[report(40), line(41, "<report Version='19'/>")]),
        rules[0]
    );
}

#[test]
fn content_in_an_attachment_is_not_refused() {
    let draft = from_document(
        r#"<definitions xmlns="http://schemas.xmlsoap.org/wsdl/" xmlns:p="urn:pump" xmlns:x="http://www.w3.org/2001/XMLSchema" targetNamespace="urn:pump">
<types><x:schema targetNamespace="urn:pump" elementFormDefault="qualified"><x:element name="load"><x:complexType><x:sequence>
<x:element name="slot" type="x:unsignedByte"/><x:element name="image" type="x:base64Binary"/></x:sequence></x:complexType></x:element></x:schema></types>
<message name="In"><part name="body" element="p:load"/></message>
<portType name="Pump"><operation name="load"><input message="p:In"/></operation></portType></definitions>"#,
    );
    let (spec, image) = (
        sound(&draft),
        "<image><Include xmlns='http://www.w3.org/2004/08/xop/include' href='cid:1'/></image>",
    );
    let call = |slot: u32| {
        broken(
            &spec,
            &[line(0, &format!("<load><slot>{slot}</slot>{image}</load>"))],
        )
    };
    assert_eq!([call(255), call(256)], ["", "load-slot!"]);
}
