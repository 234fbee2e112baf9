//! From envelopes to facts.

use interlock_logic::{Kind, Stamp};
use interlock_soap::{Envelope, Limits};

use super::*;

fn parsed(body: &str) -> Envelope {
    Envelope::parse(envelope(body), &Limits::default()).unwrap()
}

/// Each fact's values, or the cause of the refusal.
fn read(spec: &Spec, body: &str, stamp: &Stamp) -> Result<Vec<String>, String> {
    let message = spec
        .read(&parsed(body), stamp)
        .map_err(|cause| cause.to_string())?;
    let show = |value: &Option<_>| value.as_ref().map_or("-".into(), ToString::to_string);
    Ok(message
        .facts
        .iter()
        .map(|fact| fact.values.iter().map(show).collect::<Vec<_>>().join(" "))
        .collect())
}

fn set(name: &str, value: &str) -> String {
    format!("<d:set><d:name>{name}</d:name>{value}</d:set>")
}

#[test]
fn a_field_is_one_node_of_its_type() {
    let spec = compile("      unit: {type: string, xpath: '@unit', optional: true}\n");
    let value = |xml| read(&spec, &set(" power\n", xml), &Stamp::default());
    assert_eq!(
        value("<d:value> +0<!-- -->4<![CDATA[2]]> </d:value>"),
        Ok(vec!["\"power\" 42 -".into()])
    );
    for (xml, flaw) in [
        ("", "is missing"),
        ("<d:value/>", "is not an int: \"\""),
        ("<d:value>4.0</d:value>", "is not an int: \"4.0\""),
        (
            "<d:value>1</d:value><d:value>2</d:value>",
            "is given 2 times",
        ),
        ("<d:value>3<d:x/>5</d:value>", "is not a single value"),
    ] {
        assert_eq!(value(xml), Err(format!("field `value` of `set` {flaw}")));
    }
}

#[test]
fn a_fact_that_fails_its_where_does_not_exist_and_cannot_be_malformed() {
    let spec = compile("    where: '@kind == \"request\" and name != \"label\" and value > 0'\n");
    let (request, response) = (
        Stamp::default(),
        Stamp {
            kind: Kind::Response,
            ..Stamp::default()
        },
    );
    let two = set("a", "<d:value>0</d:value>") + &set("b", "<d:value>1</d:value>");
    assert_eq!(read(&spec, &two, &request), Ok(vec!["\"b\" 1".into()]));
    assert_eq!(read(&spec, &two, &response), Ok(vec![]));
    assert_eq!(
        read(&spec, &set("label", "<d:value>left</d:value>"), &request),
        Ok(vec![])
    );
    assert!(read(&spec, &set("power", "<d:value>left</d:value>"), &request).is_err());
}

#[test]
fn never_block_covers_a_message_that_says_nothing_else() {
    let spec = compile("  stop: {match: '//d:stop'}\nnever_block: [set(value == 0), stop]\n");
    let zero = set("power", "<d:value>0</d:value>");
    for (body, expected) in [
        (zero.clone(), true),
        ("<d:stop/>".into(), true),
        (set("power", "<d:value>1</d:value>"), false),
        (zero.clone() + "<d:other/>", false),
        (zero.repeat(2), false),
        ("<d:stop><d:stop/></d:stop>".into(), false),
    ] {
        assert_eq!(
            spec.never_blocks(&parsed(&body), &Stamp::default()),
            expected,
            "{body}"
        );
    }
}

#[test]
fn what_a_lenient_stack_would_read_otherwise_is_malformed() {
    let spec = compile(
        "      unit: {type: string, xpath: 'd:unit', optional: true}\n  any: {match: '//d:level'}\n",
    );
    let facts = |body: &str| read(&spec, body, &Stamp::default());
    let (five, nil) = (
        "<d:value>5</d:value>",
        "xmlns:i='http://www.w3.org/2001/XMLSchema-instance' i:nil='true'",
    );
    let soap12_link = "xmlns:e='http://www.w3.org/2003/05/soap-encoding' e:ref='a'";
    for (body, cause) in [
        (
            "<set><name>a</name><value>90</value></set>".to_owned(),
            "could take it",
        ),
        (
            set("a", &format!("{five}<value>90</value>")),
            "could take it",
        ),
        (
            set("a", &format!("{five}<value xmlns='urn:other'>90</value>")),
            "could take it",
        ),
        (
            set("a", &format!("{five}<s:value>90</s:value>")),
            "could take it",
        ),
        (
            set("a", "<d:value href='#a'>5</d:value>"),
            "links to its content",
        ),
        (
            set("a", &format!("<d:value {soap12_link}>5</d:value>")),
            "links to its content",
        ),
        (
            set("a", five).replace("<d:set>", "<d:set href='#a'>"),
            "links to its content",
        ),
        (
            set("a", &format!("<d:value {nil}>5</d:value>")),
            "has content",
        ),
        (set("a", &format!("<d:value {nil}/>")), "is missing"),
    ] {
        assert!(
            facts(&body).is_err_and(|found| found.contains(cause)),
            "{body}"
        );
    }
    assert_eq!(
        facts(&set("a", &format!("{five}<d:unit {nil}/>"))),
        Ok(vec!["\"a\" 5 -".into()])
    );
    assert_eq!(facts("<set xmlns='urn:other'><level/></set>"), Ok(vec![]));
}
