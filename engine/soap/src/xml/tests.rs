use super::*;
use crate::{Limits, Position, Unreadable};

fn parse(text: &str) -> Result<Tree, Unreadable> {
    read(text, &Limits::default())
}

/// Namespace, local name and value of each element and attribute, in document order.
type Outline = Vec<[String; 3]>;

fn outline(tree: &Tree) -> Outline {
    tree.inside(Node::ROOT)
        .filter(|&node| matches!(tree.kind(node), Kind::Element | Kind::Attribute))
        .map(|node| {
            [
                tree.namespace(node),
                tree.local_name(node),
                &tree.value(node),
            ]
            .map(String::from)
        })
        .collect()
}

fn outline_by_roxmltree(text: &str) -> Result<Outline, roxmltree::Error> {
    // roxmltree leaves some carriage returns near references as they are.
    let text = text.replace("\r\n", "\n").replace('\r', "\n");
    // It also wants a plain space at the start of the declaration.
    let text = text.replace("<?xml\n", "<?xml ");
    let mut outline = Vec::new();
    for element in roxmltree::Document::parse(&text)?
        .descendants()
        .filter(|n| n.is_element())
    {
        let texts = element.descendants().filter(|n| n.is_text());
        let value: String = texts.filter_map(|n| n.text()).collect();
        let name = element.tag_name();
        outline.push([name.namespace().unwrap_or(""), name.name(), &value].map(String::from));
        for a in element.attributes() {
            outline.push([a.namespace().unwrap_or(""), a.name(), a.value()].map(String::from));
        }
    }
    Ok(outline)
}

const VALID: &[&str] = &[
    "<a/>",
    "\u{FEFF}<?xml version='1.0' encoding=\"UTF-8\" standalone='yes' ?>\n<!-- c --><a></a >\n<?p q?>",
    "<p:a xmlns:p='urn:p' xmlns='urn:d' p:x='1' x = \"2\"><b xmlns=''>t</b><p:b xmlns:p='urn:q'/></p:a>",
    "<a x='&lt;&#x41;&#10;\t\r\n>' xml:lang='en'>1<!-- -->0<![CDATA[<&]]>&#48;<?p ?>&amp;\r\n\r]]</a>",
    "<é ü='\u{1F600}'><b><c>x</c>y</b>\u{FFFD}<d-1.e/></é>",
];

#[test]
fn valid_documents_read_as_roxmltree_reads_them() {
    for text in VALID {
        assert_eq!(
            outline(&parse(text).unwrap()),
            outline_by_roxmltree(text).unwrap()
        );
    }
}

#[test]
fn what_is_not_well_formed_is_refused() {
    #[rustfmt::skip]
    let texts = [
        "", " ", "text", "<a>", "<a><b></a>", "<a></b>", "</a>", "<a/></a>", "<a", "<a/><b/>",
        "<a/>x", "x<a/>", "<a/>&#32;", "<a/><![CDATA[]]>", "<1a/>", "< a/>", "<a:/>", "<:a/>",
        "<a:b:c xmlns:a='u'/>", "<a/ >", "<a>\u{1}</a>", "<a>\u{FFFE}</a>", "<a>&nbsp;</a>",
        "<a>&#0;</a>", "<a>&#xD800;</a>", "<a>&#+52;</a>", "<a>&#X34;</a>", "<a>&#;</a>",
        "<a>&</a>", "<a>]]></a>", "<a x='<'/>", "<a x='&'/>", "<a x='&e;'/>", "<a x/>", "<a x=1/>",
        "<a x='1'y='2'/>", "<a x='1' x='2'/>", "<p:a/>", "<a p:x='1'/>",
        "<a xmlns:p='u' xmlns:q='u' p:x='1' q:x='2'/>", "<a xmlns:p='u' xmlns:p='v'/>",
        "<a xmlns='u' xmlns='v'/>", "<a xmlns:p=''/>", "<a xmlns:xml='u'/>",
        "<a xmlns:xmlns='u'/>", "<xmlns:a/>", "<a><b xmlns:p='u'/><p:c/></a>",
        "<a><!-- -- --></a>", "<a><!-- ---></a>", "<a><!--></a>", "<a><![cdata[x]]></a>",
        "<a><??></a>", "<a><?XML x?></a>", " <?xml version='1.0'?><a/>", "<?xml?><a/>",
        "<?xml version='2.0'?><a/>", "<?xml encoding='utf-8' version='1.0'?><a/>",
        "<?xml version='1.0' x='y'?><a/>", "<?xml version='1.0'?>\u{FEFF}<a/>",
        "<?xml version='1.1'?><a>on\u{85}</a>",
    ];
    for text in texts {
        let outcome = parse(text);
        assert!(
            matches!(outcome, Err(Unreadable::NotWellFormed { .. })),
            "{text}: {outcome:?}"
        );
    }
}

#[test]
fn a_doctype_is_refused_even_if_unused() {
    for text in [
        "<!DOCTYPE a><a/>",
        "<!DOCTYPE a [<!ENTITY e 'x'>]><a>&e;</a>",
    ] {
        let at = Position { line: 1, column: 1 };
        assert_eq!(parse(text).unwrap_err(), Unreadable::Doctype { at });
    }
}

#[test]
fn an_error_says_where_it_is() {
    assert_eq!(
        parse("<a>\n é<p:b/></a>").unwrap_err().to_string(),
        "not well-formed XML at line 2, column 3: the prefix `p` is not declared"
    );
}

#[test]
fn each_limit_admits_its_value_and_no_more() {
    let limits = Limits {
        depth: 2,
        attributes: 2,
        namespaces: 2,
        nodes: 4,
        ..Limits::default()
    };
    for (within, beyond, cause) in [
        ("<a><b/></a>", "<a><b><c/></b></a>", "2 levels"),
        ("<a x='' y=''/>", "<a x='' y='' xmlns='u'/>", "2 attributes"),
        (
            "<a xmlns='u'><b xmlns='v'/></a>",
            "<a xmlns='u' xmlns:p='u'><b xmlns='v'/></a>",
            "2 namespace",
        ),
        ("<a x=''>t<b/></a>", "<a x=''>t<b/><!----></a>", "4 nodes"),
    ] {
        read(within, &limits).unwrap();
        let message = read(beyond, &limits).unwrap_err().to_string();
        assert!(
            message.starts_with(&format!("more than {cause}")),
            "{message}"
        );
    }
}

fn mutate(text: &str, random: &mut fastrand::Rng) -> String {
    #[rustfmt::skip]
    const PIECES: &[&str] = &[
        "<", ">", "/", "&", ";", "'", "\"", "=", " ", ":", "-", "--", "?", "!", "]]>", "#", "x",
        "1", "\r", "\n", "\0", "é", "p:", "<b>", "</b>", "<b/>", "<!--", "-->", "<![CDATA[", "<?",
        "?>", "&#13;", " x='3'", " xmlns:p='urn:d'", "\u{FEFF}", "<!DOCTYPE a>",
    ];
    let mut text = text.to_owned();
    for _ in 0..random.usize(1..=3) {
        let start = text.floor_char_boundary(random.usize(..=text.len()));
        let end = text.floor_char_boundary(start + random.usize(..3));
        let piece = if random.bool() {
            random.choice(PIECES).unwrap()
        } else {
            ""
        };
        text.replace_range(start..end, piece);
    }
    text
}

#[test]
fn mutated_documents_fare_as_with_roxmltree() {
    let mut random = fastrand::Rng::with_seed(1);
    let mut accepted = 0;
    for _ in 0..60_000 {
        let text = mutate(random.choice(VALID).unwrap(), &mut random);
        // roxmltree takes an attribute `p:xmlns` for a declaration.
        if text.contains(":xmlns") {
            continue;
        }
        match (parse(&text), outline_by_roxmltree(&text)) {
            (Ok(tree), Ok(expected)) => {
                assert_eq!(outline(&tree), expected, "{text:?}");
                accepted += 1;
            }
            (Ok(_), Err(error)) => panic!("accepted {text:?} despite: {error}"),
            (Err(error), Ok(_)) => {
                let message = error.to_string();
                let excused = MISSED_BY_ROXMLTREE
                    .iter()
                    .any(|known| message.contains(known));
                assert!(excused, "refused {text:?}: {message}");
            }
            (Err(_), Err(_)) => {}
        }
    }
    assert!(accepted > 5_000, "only {accepted} mutants were well-formed");
}

/// Parts of our messages for errors that roxmltree lets through.
const MISSED_BY_ROXMLTREE: &[&str] = &[
    "XML declaration",
    "is bound to nothing",
    "cannot name a processing instruction",
    "`:",
    "`</:",
];

#[test]
fn escaped_text_reads_back_in_content_and_attributes() {
    let escaped = escape("<&>]]>\"'\t\r\n\0é");
    let tree = parse(&format!("<a x='{escaped}'>{escaped}</a>")).unwrap();
    let values: Vec<_> = outline(&tree)
        .into_iter()
        .map(|[_, _, value]| value)
        .collect();
    assert_eq!(values, ["<&>]]>\"'\t\r\n\u{FFFD}é"; 2]);
}
