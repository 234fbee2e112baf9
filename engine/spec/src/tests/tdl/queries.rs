//! What each XQuery says of one message.

use super::*;

#[test]
fn queries_mean_what_they_do_in_xquery() {
    let body = "<d:set unit='W'><d:name> power </d:name><d:value>-7</d:value><d:dose>0.1</d:dose>
        <d:on>1</d:on></d:set><d:m>1</d:m><d:m>+101</d:m><d:e/>";
    #[rustfmt::skip]
    let cases = [
        ("xs:decimal(//*:dose) + 0.2 eq 0.3", "."),
        ("//*:dose > 0.09999999999999999999999", "."),
        ("//*:value cast as xs:integer? * 2 = -14", "."),
        ("//*:value mod 5 = -2 and abs(//*:value) = 7", "."),
        ("<eq><mod><int>{//*:value}</int><int>5</int></mod><int>3</int></eq>", "."),
        ("<eq><plus><int>1</int><mult><int>2</int><real>1.5</real></mult></plus><minus><int>5</int><int>1</int></minus></eq>", "."),
        ("<leq><min><int>2</int><int>1</int></min><int>1</int><max><int>0</int><int>-1</int></max></leq>", "X"),
        ("//*:m > 100 and 2 > //*:m and count(//*:m) = 2", "."),
        ("//*:m = (2, 3)", "X"),
        ("//*:m[1] eq 1 and //*:m[last()] eq 101", "."),
        ("//*:m le 100", "M"),
        ("xs:integer(//*:dose) = 0", "M"),
        ("not(xs:integer(//*:gone) > 1) and //*:set", "M"),
        ("//*:gone = 1 or //*:gone ne 1", "X"),
        ("if (//*:name = 'volume') then xs:integer(//*:name) < 5 else fn:true()", "."),
        ("//*:name = 'power' or xs:integer(//*:name) < 5", "."),
        ("//*:name = 'power' and xs:integer(//*:name) < 5", "M"),
        ("(if (//*:gone) then xs:integer(//*:gone) else 4) + 1 = 5", "."),
        ("let $s := //*:set, $v := $s/*:value let $v := $v + 1 return (: a (: b :) :) $v = -6", "."),
        ("declare namespace x = 'urn:example:device'; //x:set[@unit eq 'W' and not(x:gone)]/x:value < 0", "."),
        ("declare default element namespace 'urn:example:device'; //set[@unit]/value = -7", "."),
        ("xquery version '1.0'; declare variable $max as xs:integer := -8; //*:value <= $max", "X"),
        ("empty(//*:e/text()) and exists(//*:e | //*:gone) and string(//*:gone) = ''", "."),
        ("starts-with(//*:name, 'po') and ends-with(//*:name, 'er') and not(contains(//*:name, '\"'))", "."),
        ("<and><bool>{//*:on}</bool><neq><id>a&amp;b</id><string>{'a&amp;b'}</string></neq></and>", "X"),
        ("<eq><boolVar>b</boolVar><bool>{//*:on}</bool></eq>", "X"),
        ("<forall><intVar>k</intVar><neq><mult><intVar>k</intVar><int>2</int></mult><int>{//*:value}</int></neq></forall>", "."),
        ("<exists><realVar>k</realVar><eq><mult><realVar>k</realVar><int>2</int></mult><int>{//*:value}</int></eq></exists>", "."),
        ("<exists><intVar>k</intVar><eq><intVar>k</intVar><real>{//*:dose}</real></eq></exists>", "X"),
        ("<exists><realVar>k</realVar><lt><int>0</int><realVar>k</realVar><int>{//*:on}</int></lt></exists>", "."),
        ("<exists><intVar>k</intVar><lt><int>0</int><intVar>k</intVar><real>{//*:dose}</real></lt></exists>", "X"),
    ];
    for (text, expected) in cases {
        let tdl = format!("<G>{}</G>", query(text));
        assert_eq!(fates(&tdl, &[request(body)]), expected, "{text}");
    }
}

#[test]
fn a_guard_does_not_excuse_a_value_that_a_later_message_looks_back_at() {
    let (a, small) = (query("//*:a"), query("xs:integer(//*:n) lt 5"));
    let lines = [request("<n>many</n>")];
    assert_eq!(
        fates(&format!("<G><IMPLIES>{a}{small}</IMPLIES></G>"), &lines),
        "."
    );
    assert_eq!(
        fates(
            &format!("<G><IMPLIES>{a}<H>{small}</H></IMPLIES></G>"),
            &lines
        ),
        "M"
    );
}
