//! UPPAAL automata in the commands and in the proxy.

use std::fs;

use crate::faults::rig::*;
use crate::manual::blocks;
use crate::support::*;

/// The manual's automaton, which allows no dose within a minute of the last.
fn rig_with(spec: &str) -> Rig {
    let rig = Rig::new();
    rig.write("lockout.xml", &blocks("docs/automata.md", "xml")[0]);
    rig.write("spec.yaml", spec);
    rig
}

#[test]
fn the_manuals_automaton_is_checked_tested_drawn_and_written() {
    let rig = rig_with(&blocks("docs/automata.md", "yaml")[0]);
    rig.order("check --deny-warnings spec.yaml lockout.xml");
    rig.order("test spec.yaml");
    assert!(
        rig.order("check lockout.xml --graphviz lockout")
            .contains("dose; x < 60000")
    );
    rig.write("copy.xml", &rig.order("check lockout.xml --uppaal lockout"));
    rig.write("doses.csv", "time [s],dose\n0,1\n60,1\n119,1\n");
    let ended = rig.desk.run("replay copy.xml doses.csv --format json");
    assert_eq!(
        (ended.code, &json_lines(&ended.stdout)[0]["line"]),
        (1, &4.into())
    );
}

#[test]
fn it_blocks_in_the_proxy_and_its_clock_survives_a_kill() {
    let rig = rig_with(&blocks("docs/automata.md", "yaml")[0]);
    let running = rig.proxy();
    rig.client().passes(&dose(1, 5));
    rig.client().is_refused(&dose(2, 5), "`lockout`");
    drop(running);
    let _running = rig.proxy();
    rig.client().passes(&dose(3, 0));
    rig.client().is_refused(&dose(4, 5), "`lockout`");
    assert_eq!(rig.arrivals.try_iter().count(), 2);
    assert!(
        rig.incident("lockout", |_| true)["explanation"]
            .as_str()
            .unwrap()
            .contains("x < 600000")
    );
}

#[test]
fn its_deadline_fires_in_the_proxy_with_no_message() {
    let rig = rig_with(
        &blocks("docs/automata.md", "yaml")[0]
            .replace("10min", "50ms")
            .replace("per: ", "# "),
    );
    rig.edit("lockout.xml", "&gt;= GAP", "&lt;= GAP");
    rig.edit("lockout.xml", "&lt; GAP", "&gt; GAP");
    let _running = rig.proxy();
    rig.client().passes(&dose(1, 5));
    assert_eq!(
        rig.logged("deadline", "The time ran out")["rule"],
        "lockout"
    );
}

#[test]
fn each_public_network_gets_the_name_of_what_is_not_supported() {
    let Ok(files) = fs::read_dir(repository("../shared/data/uppaal")) else {
        return skip("the UPPAAL networks", "../shared is absent");
    };
    let files = Vec::from_iter(
        files
            .map(|it| it.unwrap().path())
            .filter(|it| it.extension().is_some()),
    );
    assert_eq!(files.len(), 4);
    for file in files {
        let ended = run(interlock().args(["check", "--format", "json"]).arg(&file));
        let found = json_lines(&ended.stdout).remove(0);
        let feature = if file.ends_with("csmacd.xml") {
            "committed locations"
        } else {
            "template parameters"
        };
        let message = found["message"].as_str().unwrap();
        assert!(
            ended.code == 2 && found["line"].as_u64() > Some(1),
            "{found}"
        );
        assert!(
            message.starts_with(feature) && message.ends_with("are not supported"),
            "{message}"
        );
    }
}
