//! What is refused, and how.

use super::*;

fn refusal(tdl: &str) -> String {
    let found = try_load(&[("rule.xml", tdl)]).err();
    listed(&found.unwrap_or_else(|| panic!("{tdl} passed"))).join("\n")
}

#[test]
fn other_xquery_is_refused_by_name_at_its_line() {
    for (text, expected) in [
        (
            "for $m in //*:m return $m",
            "XQuery's `for` expression is not",
        ),
        ("every $m in //*:m satisfies $m", "`every` expression"),
        ("let $a := 1 where $a return $a", "`where`"),
        ("//*:a div 2 = 1", "`div`"),
        ("//*:a instance of xs:integer", "`instance of`"),
        ("//*:a || 'b' = 'c'", "`||`"),
        ("matches(//*:a, 'b')", "the function `matches()`"),
        ("xs:dateTime(//*:a)", "the function `xs:dateTime()`"),
        ("//*:a/string() = 'b'", "`string()` in a path"),
        ("declare function local:f() { 1 }; 1", "`declare function`"),
        ("element eq { 1 }", "computed `element"),
        ("//*:a[*:b > 100]", "numeric comparison inside a predicate"),
        ("//*:a < //*:b", "neither side has a type"),
        ("//x:a", "`x`"),
        ("$i = 1", "no `let` binds `$i`"),
        ("1 + 1", "true or false"),
        ("'a' = 1", "cannot be compared"),
        ("<eqq/>", "did you mean `eq`?"),
        ("<eq><int>1</int></not>", "`<eq>` is never closed"),
        ("<eq><int>1.5</int><int>1</int></eq>", "is not an int"),
        (
            "<eq><intVar>i</intVar><realVar>i</realVar></eq>",
            "one sort",
        ),
    ] {
        let found = refusal(&format!("<G>\n{}</G>", query(&format!("\n{text}"))));
        assert!(
            found.starts_with("rule.xml:3: ") && found.contains(expected),
            "{found}"
        );
    }
}

#[test]
fn mistakes_in_the_xml_have_their_lines() {
    for (tdl, expected) in [
        ("<G>\n</F>", "rule.xml:2: this is not XML"),
        (
            "<G>\n<U><TRUE/></U></G>",
            "rule.xml:2: this has 1 operands, and takes 2",
        ),
        (
            "<G>\n<F within='5'><TRUE/></F></G>",
            "rule.xml:2: unknown attribute `within`",
        ),
        ("<G><P>a</P></G>", "holds elements, not text"),
        (
            "<AND><Q/>\n<V/></AND>",
            "rule.xml:2: `<V>` is not an element",
        ),
    ] {
        assert!(refusal(tdl).contains(expected), "{}", refusal(tdl));
    }
}

#[test]
fn huge_formulas_are_refused() {
    let nested = |open: &str, close: &str, depth| open.repeat(depth) + "1" + &close.repeat(depth);
    let doubling = "let $a := $a + $a ".repeat(100);
    for tdl in [
        nested("<G>", "</G>", 100_000),
        nested("<G>", "</G>", 200),
        query(&nested("(", ")", 100_000)),
        query(&nested("<not>", "</not>", 100_000)),
        query(&nested("a[", "]", 100_000)),
        query(&"1 + ".repeat(100_000)),
        query(&format!("let $a := 1 {doubling} return $a = 1")),
        query(&format!(
            "let $a := //a {} return $a",
            doubling.replace('+', "|")
        )),
        query(&("(if (//a) then 1 else 2) + ".repeat(20) + "1 = 1")),
    ] {
        assert!(refusal(&tdl).contains("too large"), "{}", refusal(&tdl));
    }
}

#[test]
fn no_damage_to_the_listing_goes_without_a_place() {
    let mut refused = 0;
    for at in 0..LISTING.len() {
        let damaged = format!("{}ä{}", &LISTING[..at], &LISTING[at + 1..]);
        if let Err(found) = try_load(&[("rule.xml", &damaged)]) {
            assert!(found.to_string().contains("rule.xml:"), "{found}");
            refused += 1;
        }
    }
    assert!(refused > 200, "{refused}");
}
