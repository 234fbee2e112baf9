//! Formulas in the paper's XML.

mod mistakes;
mod queries;
mod shipped;

use interlock_logic::Cause;
use serde_json::{Value, json};

use super::*;

/// The sample of the syntax in section V of the paper, spelt and spaced as it is printed.
const LISTING: &str = "<G><OR>
  <NOT><P><sym><xquery><![CDATA[
    <eq><intVar>i</intVar><int>
      {xs:integer(/**:sendSequenceNumber/text())}
    </int></eq>
  ]]></xquery></sym></P></NOT>
<WX><P><sym><xquery><![CDATA[
  <lt><intVar>i</intVar><int>
    {xs:integer(/**:sendSequenceNumber/text())}
   </int></lt>
  ]]></xquery></sym></P></WX>
</OR></G>";

fn query(text: &str) -> String {
    format!("<P><sym><xquery><![CDATA[{text}]]></xquery></sym></P>")
}

fn request(body: &str) -> Value {
    json!({"time": 0, "soap": envelope(body)})
}

fn with(mut line: Value, key: &str, value: impl Into<Value>) -> Value {
    line[key] = value.into();
    line
}

/// A sign for each line: `.` delivered, `X` blocked by the rule, `M` malformed.
fn fates(tdl: &str, lines: &[Value]) -> String {
    let trace = Vec::from_iter(lines.iter().map(Value::to_string)).join("\n");
    let mut fates = vec!['.'; lines.len()];
    for (line, violation) in violations(&load(&[("dir/rule.xml", tdl)]), &trace) {
        fates[line as usize - 1] = match (violation.cause, violation.rule.as_deref()) {
            (Cause::Message, Some("rule")) if violation.blocked => 'X',
            (Cause::Malformed, None) => 'M',
            other => panic!("{other:?}"),
        };
    }
    String::from_iter(fates)
}

fn numbered(number: &str) -> Value {
    request(&format!(
        "<d:sendSequenceNumber>{number}</d:sendSequenceNumber>"
    ))
}

#[test]
fn the_listing_runs_in_both_spellings() {
    let stamped = |number: u64| with(request("<d:set/>"), "sent_seq", number);
    let (lines, expected): (Vec<_>, String) = [
        (numbered("2"), '.'),
        (request("<d:other/>"), '.'),
        (with(stamped(1), "kind", "response"), '.'),
        (numbered("2"), 'X'),
        (stamped(1), 'X'),
        (stamped(3), '.'),
        (with(numbered(" +4 "), "sent_seq", 1), '.'),
        (numbered("four"), 'M'),
        (with(numbered(""), "sent_seq", 9), 'M'),
        (numbered("1<d:x/>0"), 'M'),
        (
            numbered("9</d:sendSequenceNumber><d:sendSequenceNumber>1"),
            'M',
        ),
        (numbered("9007199254740992"), '.'),
        (numbered("9007199254740993"), '.'),
    ]
    .into_iter()
    .unzip();
    assert_eq!(fates(LISTING, &lines), expected);
    assert_eq!(fates(&LISTING.replace("/**:", "//*:"), &lines), expected);
}

#[test]
fn each_element_decides_as_its_operator_does() {
    let (a, b) = (query("exists(//d:a)"), query("//*:b"));
    for (elements, formula) in [
        (
            "<G><implies>@a<X>@b</X></implies></G>",
            "always (a implies next b)",
        ),
        (
            "<always><Or>@a<weak-next>@b</weak-next></Or></always>",
            "always (a or weak_next b)",
        ),
        ("<U>@a@b</U>", "a until b"),
        ("<W>@a@b</W>", "a unless b"),
        ("<R>@a@b</R>", "not (not a until not b)"),
        (
            "<NOT><F><AND>@a@b<TRUE/></AND></F></NOT>",
            "not eventually (a and b)",
        ),
        ("<G><S>@a@b</S></G>", "always (a since b)"),
        (
            "<G><EQUIV>@a<Y>@b</Y></EQUIV></G>",
            "always (a iff previous b)",
        ),
        (
            "<G><XOR>@a<WY>@b</WY></XOR></G>",
            "always (a iff previous not b)",
        ),
        (
            "<G><OR><O>@a</O><H>@b</H><FALSE/></OR></G>",
            "always (once a or historically b)",
        ),
    ] {
        let tdl = elements.replace("@a", &a).replace("@b", &b);
        let tdl = format!("<?xml version='1.0'?><tdl xmlns:d='urn:example:device'>{tdl}</tdl>");
        let tdl = load(&[("rule.xml", &tdl)]);
        let yaml = compile(&format!(
            "  a: {{match: //d:a}}\n  b: {{match: //d:b}}\n  any: {{match: /*}}
rules: [{{id: rule, formula: {formula}, sees: [any]}}]"
        ));
        let bodies = ["<d:c/>", "<d:a/>", "<d:b/>", "<d:a/><d:b/>"];
        let mut broken = 0;
        for word in 0..64 {
            let lines = [0, 2, 4].map(|shift| request(bodies[word >> shift & 3]).to_string());
            let blocked =
                |spec| Vec::from_iter(violations(spec, &lines.join("\n")).iter().map(|it| it.0));
            assert_eq!(blocked(&tdl), blocked(&yaml), "{formula} on {lines:?}");
            broken += blocked(&tdl).len();
        }
        assert!(broken > 0, "{formula}");
    }
}

#[test]
fn an_unrelated_message_is_not_seen_and_an_incomplete_one_is_refused() {
    let lines = [
        request("<d:other/>"),
        with(request("<d:done/>"), "kind", "response"),
        request("<d:set><d:name>a</d:name></d:set>"),
        request("<d:set/>"),
    ];
    let limit = query("xs:integer(//*:value) le 9 or //*:name = 'free'");
    assert_eq!(fates(&format!("<G>{limit}</G>"), &lines), "..M.");
    assert_eq!(
        fates(&format!("<G sees='//*:set'>{limit}</G>"), &lines),
        "..MM"
    );
    assert_eq!(
        fates(&format!("<G>{}</G>", query("//*:name")), &lines),
        "X..X"
    );
}

#[test]
fn a_query_needs_no_cdata() {
    let tdl = "<G><P><sym><xquery><le><int>{//*:n}</int> <!-- c --> <int>{if (1 &lt; 2) then 5 else 9}</int></le></xquery></sym></P></G>";
    assert_eq!(fates(tdl, &["<n>5</n>", "<n>6</n>"].map(request)), ".X");
}
