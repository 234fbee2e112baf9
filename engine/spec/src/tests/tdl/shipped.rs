//! The shipped properties decide alike in both syntaxes.

use super::*;

fn shipped(name: &str) -> String {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../specs/operating-room");
    std::fs::read_to_string(folder.join(name)).unwrap()
}

fn random_trace(random: &mut fastrand::Rng) -> String {
    let (mut lines, mut time) = (Vec::new(), 1000.0);
    for index in 0..12 {
        time += [0.0, 50.0, 124.5, 125.5, 250.0][random.usize(..5)];
        let name = ["volume", "power"][random.usize(..2)];
        let value = [-5, 0, 33, 100, 100, 105][random.usize(..6)];
        let parameter = format!("<d:name>{name}</d:name><d:value>{value}</d:value>");
        let state = ["on", "continue", "off"][random.usize(..3)];
        let line = match random.u8(..7) {
            0 | 1 => request(&format!("<d:set>{parameter}</d:set>")),
            2 => request(&format!("<d:changed>{parameter}</d:changed>")),
            3 => with(request("<d:done/>"), "kind", "response"),
            _ => request(&format!(
                "<d:trigger><d:state>{state}</d:state></d:trigger>"
            )),
        };
        let mut line = with(line, "time", time);
        if random.u8(..4) > 0 {
            line = with(line, "sent_seq", index + random.u64(1..4));
            line = with(line, "sent_time", time - f64::from(random.i8(-20..100)));
        }
        lines.push(line.to_string());
    }
    lines.join("\n")
}

/// TDL has no windows, so `dead-man` has no twin there. It is compared with property (3) instead.
#[test]
fn the_dead_man_rule_notices_silence_before_the_papers_keep_alive() {
    let trigger = request("<d:trigger><d:state>on</d:state></d:trigger>");
    let lines = [0, 9000].map(|time| with(trigger.clone(), "time", time).to_string());
    let first_alarm = |name: &str| {
        let found = violations(&load(&[(name, &shipped(name))]), &lines.join("\n"));
        found[0].1.time.to_string()
    };
    assert_eq!(first_alarm("tdl/keep-alive.xml"), "9000");
    assert_eq!(first_alarm("dissector.yaml"), "250");
}

#[test]
fn the_four_properties_block_the_same_messages_as_their_yaml() {
    for (id, file) in [
        ("parameter-range", "dissector.yaml"),
        ("command-order", "dissector.yaml"),
        ("keep-alive", "dissector.yaml"),
        ("displays-agree", "displays.yaml"),
    ] {
        let name = format!("tdl/{id}.xml");
        let tdl = load(&[(&name, &shipped(&name))]);
        // A TDL file is one `block` rule, with no way past it.
        let mut yaml = load(&[(file, &shipped(file).replace("on_violation: halt", ""))]);
        yaml.rules.retain(|rule| rule.id() == id);
        yaml.never_block.clear();

        let (mut random, mut blocked) = (fastrand::Rng::with_seed(1), 0);
        for _ in 0..60 {
            let trace = random_trace(&mut random);
            let decide = |spec| {
                let found = violations(spec, &trace).into_iter();
                Vec::from_iter(found.map(|(line, it)| (line, it.rule, it.cause, it.blocked)))
            };
            let found = decide(&tdl);
            assert_eq!(found, decide(&yaml), "{trace}");
            blocked += found.len();
        }
        assert!(blocked > 20, "{id}: {blocked}");
    }
}
