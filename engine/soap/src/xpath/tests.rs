use super::*;
use crate::tests::{envelope, in_header, namespaces, select};
use crate::{Limits, Version};

fn compile(text: &str) -> XPath {
    XPath::compile(text, &namespaces()).unwrap_or_else(|error| panic!("{text}: {error}"))
}

fn one(text: &str) -> Selected {
    Selected::One(text.into())
}

#[test]
fn fields_are_read_at_each_node_in_document_order() {
    let message = envelope(
        Version::Soap12,
        "<d:report id='r'><d:m h='a'><d:v>1</d:v></d:m><d:m><d:v/><d:v/></d:m></d:report>",
    );
    let fields = [
        "@h",
        "d:v",
        "../@id",
        "/s:Envelope/s:Body/*/@id",
        "count(d:v) > 1",
    ]
    .map(compile);
    assert_eq!(
        extract(&message, &compile("//d:m[2] | //d:m"), &fields).unwrap(),
        [
            [one("a"), one("1"), one("r"), one("r"), one("false")],
            [
                Selected::Nothing,
                Selected::Several(2),
                one("r"),
                one("r"),
                one("true")
            ],
        ]
    );
}

#[test]
fn a_value_in_pieces_is_one_value() {
    for pieces in [
        "1<!-- -->000",
        "1<?p x?>000",
        "<!---->1<![CDATA[00]]>&#48;",
        "&#x31;000",
    ] {
        let message = envelope(Version::Soap11, &format!("<d:v>{pieces}</d:v>"));
        for path in [
            "//d:v",
            "//d:v/text()",
            "//d:v/text()[1]",
            "//d:v[text() = 1000]",
        ] {
            assert_eq!(select(&message, path), ["1000"], "{path} of {pieces}");
        }
    }
}

#[test]
fn the_soap_versions_match_each_other() {
    let versions = [Version::Soap11, Version::Soap12];
    for message in versions.map(|version| envelope(version, "<d:a s:role='r'/>")) {
        for uri in versions.map(Version::namespace) {
            let namespaces = Namespaces::from([("e".into(), uri.into())]);
            for text in [
                "/e:Envelope/e:*/*/@e:role".to_owned(),
                format!("/*[namespace-uri() = '{uri}']"),
                format!("not('{uri}' != string(namespace-uri(/*)))"),
            ] {
                let path = XPath::compile(&text, &namespaces).unwrap();
                assert_eq!(path.holds(&message), Ok(true), "{text}");
            }
        }
    }
}

#[test]
fn names_match_by_namespace_and_not_by_prefix() {
    let message =
        in_header("<d:a xmlns:d='urn:other'>1</d:a><a xmlns='urn:example:device'>2</a><a>3</a>");
    assert_eq!(select(&message, "//d:a"), ["2"]);
    assert_eq!(select(&message, "//a"), ["3"]);
}

/// The corners of the standard, among them those where sxd-xpath is no oracle.
#[test]
fn expressions_have_their_standard_values() {
    let message = envelope(
        Version::Soap12,
        "<a xml:lang='en-GB' k='v'><n>1</n><n xml:id='two'>2</n><div>+3e0</div><?p q?><!--c--></a>",
    );
    for (text, expected) in [
        ("//n != 1", "true"),
        ("//missing != 1", "false"),
        ("//n > 1 and 1 < //n and not(//n > //n[2])", "true"),
        ("//missing = false() and //n > false()", "true"),
        ("count(//n[1.5])", "0"),
        ("//div div//div * 2 - -1", "3"),
        ("1 - 2 - 3 + .5 + 5. mod -2", "-2.5"),
        (
            "concat(1 div 0, -1 div 0, 0 div 0, -0, number('inf'))",
            "Infinity-InfinityNaN0NaN",
        ),
        (
            "concat(round(2.5), round(-2.5), floor(-0.5), ceiling(0.2), sum(//n))",
            "3-2-113",
        ),
        ("substring('12345', 1.5, 2.6)", "234"),
        ("translate(normalize-space(' a  b '), 'a ', 'A')", "Ab"),
        (
            "concat(substring-before('1/2', '/'), substring-after('1/2', '/'))",
            "12",
        ),
        (
            "//n[string-length() = 1][starts-with(., 2)][contains(name(), 'n')]",
            "2",
        ),
        ("id('none two')", "2"),
        ("count(//n[lang('EN')][not(lang('e'))])", "2"),
        ("//a/@k/following::*[1]", "1"),
        (
            "count(//a/@k/preceding::* | //a/@k/following-sibling::node())",
            "0",
        ),
        ("//div/preceding-sibling::*[1]", "2"),
        ("(//div/preceding-sibling::*)[1]", "1"),
        (
            "concat(count(//a/namespace::*), //a/namespace::d)",
            "3urn:example:device",
        ),
        ("name(//a/namespace::d/..)", "a"),
        (
            "concat(//processing-instruction('p'), //comment(), name(/ *))",
            "qcs:Envelope",
        ),
        ("count(/ | /..)", "1"),
    ] {
        let rows = extract(&message, &compile("/"), &[compile(text)]).unwrap();
        assert_eq!(rows, [[one(expected)]], "{text}");
    }
}

#[test]
fn the_type_of_an_expression_is_known_when_it_is_compiled() {
    for text in ["/", ".", "a | b", "(a)[1]", "id('x')/a", "text()"] {
        assert!(compile(text).selects_nodes(), "{text}");
    }
    for text in ["count(a)", "a = b", "string(a)", "'a'", "-a", "(1)"] {
        assert!(!compile(text).selects_nodes(), "{text}");
    }
}

#[test]
fn mistakes_are_refused_when_compiling() {
    for (text, message, hint) in [
        (
            "a[false() and x:b]",
            "the prefix `x` is not declared",
            Some("which has: d, s"),
        ),
        (
            "matches(a, 'b')",
            "unknown function `matches`",
            Some("XPath 1.0"),
        ),
        (
            "d:count(a)",
            "unknown function `d:count`",
            Some("XPath 1.0"),
        ),
        (
            "substring(a)",
            "`substring` takes 2 or 3 arguments, not 1",
            None,
        ),
        ("count(1)", "`count` needs nodes", None),
        ("a | 'b'", "`|` needs nodes", None),
        ("string(a)/b", "`/` needs nodes", None),
        ("'a'[1]", "a predicate needs nodes", None),
        ("a = $x", "cannot use variables", Some("formula")),
        ("a == 1", "at `= 1`", Some("single `=`")),
        ("sideways::a", "unknown axis", None),
        ("a[1", "expected `]` at the end", None),
        ("a/", "expected a name", None),
        ("a b", "expected an operator", None),
        ("'a", "closing '", None),
        ("", "expected a name", None),
        (&"(".repeat(10_000), "nested more than", None),
        (&"-".repeat(10_000), "nested more than", None),
    ] {
        let error = XPath::compile(text, &namespaces()).unwrap_err();
        assert!(error.message.contains(message), "{text}: {error}");
        assert_eq!(error.hint.is_some(), hint.is_some(), "{text}");
        assert!(
            error
                .hint
                .unwrap_or_default()
                .contains(hint.unwrap_or_default()),
            "{text}"
        );
    }
}

#[test]
fn quadratic_work_runs_out_of_steps() {
    let limits = Limits {
        xpath_steps: 50_000,
        ..Limits::default()
    };
    let text = envelope(Version::Soap12, &"<a>1</a>".repeat(1000))
        .text()
        .to_owned();
    let message = Envelope::parse(text, &limits).unwrap();
    let too_costly = Unreadable::XPathTooCostly { limit: 50_000 };
    assert_eq!(compile("//a[. = 1]").holds(&message), Ok(true));
    for text in ["//a/following::b", "//a != //a", "//a[/ = 'x']"] {
        assert_eq!(
            compile(text).holds(&message),
            Err(too_costly.clone()),
            "{text}"
        );
    }
    assert_eq!(
        extract(&message, &compile("//a"), &[compile("/")]),
        Err(too_costly)
    );
}

#[test]
fn any_soup_of_tokens_is_refused_or_evaluates() {
    let tokens: Vec<_> =
        "/ // . .. @ * a d: :: ( ) [ ] , | - + = < ' 1 é or div text() namespace:: \
        preceding:: following-sibling:: id( name( substring( lang( round( last()"
            .split(' ')
            .collect();
    let message = in_header("<a a='1'>é<d:a/></a>");
    let mut random = fastrand::Rng::with_seed(2);
    let mut compiled = 0;
    for _ in 0..50_000 {
        let text: String = (0..random.usize(1..7))
            .map(|_| *random.choice(&tokens).unwrap())
            .collect();
        if let Ok(path) = XPath::compile(&text, &namespaces()) {
            let everywhere = compile("//node() | //@* | //namespace::*");
            assert!(extract(&message, &everywhere, &[path]).is_ok(), "{text}");
            compiled += 1;
        }
    }
    assert!(compiled > 1000, "only {compiled} compiled");
}
