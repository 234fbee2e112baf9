//! Specs of several files.

use serde_json::json;

use super::*;

fn including(names: &str, rest: &str) -> String {
    format!("version: 1\ninclude: [{names}]\n{rest}")
}

fn rule(id: &str) -> String {
    format!("rules:\n- {{id: {id}, formula: always not set(value > 9)}}\n")
}

#[test]
fn paths_start_at_the_including_file_and_a_diamond_loads_once() {
    let spec = load(&[
        ("site.yaml", &including("a/a.yaml, b.yaml", &rule("site"))),
        ("a/a.yaml", &including("../base.yaml", &rule("a"))),
        ("b.yaml", &including("./base.yaml", &rule("b"))),
        ("base.yaml", &format!("{HEAD}{}", rule("base"))),
    ]);
    assert_eq!(Vec::from_iter(spec.rule_ids()), ["base", "a", "b", "site"]);
}

#[test]
fn a_cycle_shows_its_chain() {
    let found = try_load(&[
        ("site.yaml", &including("a.yaml", "")),
        ("a.yaml", &including("x/b.yaml", "")),
        ("x/b.yaml", &including("../a.yaml", "")),
    ]);
    let found = listed(&found.unwrap_err());
    let expected = "x/b.yaml:2: the includes form a cycle: a.yaml -> x/b.yaml -> a.yaml;";
    assert!(
        found.len() == 1 && found[0].starts_with(expected),
        "{found:?}"
    );
}

#[test]
fn mistakes_point_into_each_file() {
    let clashes = format!("events: {{set: }}\n{}", rule("a"));
    let found = try_load(&[
        ("site.yaml", &including("a.yaml, b.yaml", &clashes)),
        ("a.yaml", &format!("{HEAD}{}", rule("a"))),
        ("b.yaml", "version: 1\nrules:\n- {id: b, formula: sett}"),
    ]);
    let found = listed(&found.unwrap_err());
    let expected = [
        "b.yaml:3: there is no event `sett`",
        "site.yaml:3: `set` is already an event in a.yaml",
        "site.yaml:5: two rules have the id `a`; the other is in a.yaml",
    ];
    assert_eq!(found.len(), expected.len(), "{found:?}");
    for (found, expected) in found.iter().zip(expected) {
        assert!(found.starts_with(expected), "{found}");
    }
}

#[test]
fn files_that_cannot_be_read_are_all_named() {
    let found = try_load(&[
        ("site.yaml", &including("gone.yaml, a.yaml, a.yaml", "")),
        ("a.yaml", "version: 1\nrule: []"),
    ]);
    let found = listed(&found.unwrap_err());
    assert_eq!(found.len(), 2, "{found:?}");
    assert!(found[0].starts_with("a.yaml:2: unknown key `rule`"));
    assert!(found[1].starts_with("site.yaml:2: cannot read gone.yaml"));
}

#[test]
fn endless_includes_come_to_an_end() {
    for (names, expected) in [("a/x", "32 deep"), ("a/x, b/x", "1000 includes")] {
        let text = including(names, "");
        let source = Source::decode("x", text.as_bytes()).unwrap();
        let read = |_: &Path| Ok(text.clone().into_bytes());
        let found = Spec::load(&source, Path::new("x"), &read, &Solver::load().unwrap());
        assert!(listed(&found.unwrap_err()).concat().contains(expected));
    }
}

#[test]
fn a_prefix_is_inherited_but_never_changed_for_an_included_file() {
    let site = "namespaces: {d: 'urn:other'}
events: {other: {match: '/s:Envelope/s:Body/d:set'}}
rules:
- {id: site, formula: always not other}
- {id: strict, formula: always not set}";
    let pack = format!("{HEAD}never_block: [set(value == 0)]\n{}", rule("pack"));
    let spec = load(&[
        ("site.yaml", &including("pack.yaml", site)),
        ("pack.yaml", &pack),
    ]);
    let broken = |value| {
        let body = format!("<d:set><d:name>a</d:name><d:value>{value}</d:value></d:set>");
        let line = json!({"time": 0, "soap": envelope(&body)}).to_string();
        let found = violations(&spec, &line).into_iter();
        Vec::from_iter(found.map(|(_, it)| (it.rule.unwrap(), it.blocked)))
    };
    assert_eq!(broken(10), [("pack".into(), true), ("strict".into(), true)]);
    assert_eq!(broken(0), [("strict".into(), false)]);
}

#[test]
fn a_prefix_on_which_includes_disagree_is_unbound() {
    let event = "events: {get: {match: '//d:get'}}";
    let found = try_load(&[
        ("site.yaml", &including("a.yaml, b.yaml", event)),
        ("a.yaml", HEAD),
        ("b.yaml", "version: 1\nnamespaces: {d: 'urn:other'}"),
    ]);
    let found = listed(&found.unwrap_err()).concat();
    assert!(
        found.starts_with("site.yaml:3") && found.contains("`d`"),
        "{found}"
    );
}
