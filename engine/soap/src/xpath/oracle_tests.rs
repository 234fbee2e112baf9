//! Random paths on random documents, against sxd-xpath.

use crate::tests::{in_header, namespaces, select};

fn random_content(random: &mut fastrand::Rng, depth: usize) -> String {
    let mut content = String::new();
    for _ in 0..random.usize(..=depth) {
        let name = random.choice(["a", "b", "d:a"]).unwrap();
        let (attribute, text) = (random.u8(..3), random.u8(..3));
        let inner = random_content(random, depth - 1);
        content += &format!("<{name} k='{attribute}'>{text}{inner}</{name}>");
    }
    content
}

fn random_path(random: &mut fastrand::Rng) -> String {
    #[rustfmt::skip]
    const AXES: &[&str] = &[
        "", "", "/", "parent::", "self::", "ancestor::", "ancestor-or-self::", "descendant::",
        "descendant-or-self::", "following::", "following-sibling::", "preceding::",
        "preceding-sibling::",
    ];
    #[rustfmt::skip]
    const PREDICATES: &[&str] = &[
        "", "", "", "[1]", "[2]", "[last()]", "[@k = 1]", "[@k < 2][1]", "[a or not(b)]",
        "[. = '1']", "[a/@k = b/@k]", "[position() mod 2 = 0]", "[count(*) > 1]",
        "[local-name() = 'a']",
    ];
    let mut path = String::from("//*");
    for _ in 0..random.usize(1..=3) {
        let tests = ["a", "b", "d:a", "d:*", "*", "node()", "text()"];
        path += "/";
        path += random.choice(AXES).unwrap();
        path += random.choice(tests).unwrap();
        path += random.choice(PREDICATES).unwrap();
    }
    path + random.choice(["", "", "/@k", "/..", " | //b/@*"]).unwrap()
}

#[test]
fn random_paths_select_what_sxd_xpath_selects() {
    let mut random = fastrand::Rng::with_seed(3);
    let mut context = sxd_xpath::Context::new();
    context.set_namespace("d", &namespaces()["d"]);
    let mut not_empty = 0;
    for _ in 0..100 {
        let message = in_header(&random_content(&mut random, 4));
        let package = sxd_document::parser::parse(message.text()).unwrap();
        for _ in 0..20 {
            let path = random_path(&mut random);
            let oracle = sxd_xpath::Factory::new().build(&path).unwrap().unwrap();
            let Ok(sxd_xpath::Value::Nodeset(nodes)) =
                oracle.evaluate(&context, package.as_document().root())
            else {
                panic!("{path} gave no nodes");
            };
            let expected: Vec<_> = nodes
                .document_order()
                .iter()
                .map(|n| n.string_value())
                .collect();
            assert_eq!(select(&message, &path), expected, "{path} on {message:?}");
            not_empty += usize::from(!expected.is_empty());
        }
    }
    assert!(not_empty > 500, "only {not_empty} paths selected anything");
}
