//! Rooms that move between processes, specs that are rolled out, and handlers that die.

use std::collections::BTreeSet;

use serde_json::Value;

use super::rig::*;
use crate::console::PASSWORD;
use crate::faults::rig::{STOP, eventually, fixed_address};
use crate::support::*;

fn leaders(rows: &[Value]) -> Vec<Option<u32>> {
    rows.iter().map(|it| process_of(it, "leader")).collect()
}

#[test]
fn rooms_spread_and_move_with_their_history_and_their_deadlines() {
    let Some(rig) = Rig::start(4) else { return };
    let (first, _handler, _sidecars) = (rig.monitor(), rig.handler(0), rig.sidecars(0));
    let mut client = rig.client(0);
    assert_eq!(judged(&mut client, &open(0, 1, 1)).0, 202);
    let remembers =
        |client: &mut _| assert!(judged(client, &open(0, 2, 1)).1.contains("Opened twice"));

    // Enough for several snapshots, after which the log must be short again.
    for turn in 0..900 {
        let body = if turn % 2 == 0 {
            open(1, turn, 1)
        } else {
            "<d:close valve='1'/>".into()
        };
        assert_eq!(judged(&mut client, &body).0, 202);
    }
    let runtime = tokio::runtime::Runtime::new().unwrap();
    let state = runtime.block_on(async {
        let client = async_nats::connect(format!("nats://{}", rig.addresses[0]))
            .await
            .unwrap();
        let stream = async_nats::jetstream::new(client)
            .get_stream("interlock-or-0")
            .await
            .unwrap();
        stream.cached_info().state.clone()
    });
    assert!(
        state.last_sequence > 1800 && state.messages < 1500,
        "{state:?}"
    );

    let second = rig.monitor();
    let count = |rows: &[Value], process: &Running| {
        leaders(rows)
            .iter()
            .filter(|it| **it == Some(process.id()))
            .count()
    };
    let rows = rig.status_when(|it| count(it, &first) == 2 && count(it, &second) == 2);
    remembers(&mut client);

    let (leaving, staying) = if leaders(&rows)[0] == Some(first.id()) {
        (first, second)
    } else {
        (second, first)
    };
    assert_eq!(leaving.stop().0, Some(0));
    rig.status_when(|it| count(it, &staying) == 4);
    remembers(&mut client);

    // With no monitor at all, local rules go on and stops pass. The deadline outlives that.
    assert_eq!(judged(&mut client, "<d:ask/>").0, 202);
    drop(staying);
    client.passes(STOP);
    client.is_refused(&open(2, 3, 1), "central");
    client.is_refused(&open(2, 4, 11), "");
    let _third = rig.monitor();
    rig.entry(0, |it| {
        it["rule"] == "answered" && it["cause"] == "deadline"
    });
    remembers(&mut client);
    assert_eq!(judged(&mut client, &open(2, 5, 1)).0, 202);
}

#[test]
fn specs_are_checked_tried_in_shadow_rolled_out_and_rolled_back() {
    let Some(rig) = Rig::start(2) else { return };
    let (monitor, _handler, _sidecars) = (rig.monitor(), rig.handler(0), rig.sidecars(0));
    let old =
        rig.status_when(|it| leaders(it).iter().all(Option::is_some))[0]["leader"]["spec"].clone();
    let is_old = || {
        rig.status_when(|it| leaders(it).iter().all(Option::is_some))
            .iter()
            .map(|it| it["leader"]["spec"] == old)
            .collect::<Vec<_>>()
    };
    let order = |words: &str| {
        let ended = rig.desk.run(&format!("cluster {words}"));
        (ended.code, ended.stdout + &ended.stderr)
    };
    let mut client = rig.client(0);
    assert_eq!(judged(&mut client, &open(0, 1, 1)).0, 202);

    let stricter = CENTRAL.replace("[stop]", "[stop, close]")
        + "  - {id: no-third, formula: always not open(valve == 3), message: Too much}\n";
    for broken in [
        stricter.replace("valve == 3", "vlave == 3"),
        stricter.clone() + "tests: [{name: wrong, trace: [burst: {}], expect: []}]",
    ] {
        rig.write("central.yaml", &broken);
        assert_eq!(order("publish hospital.yaml").0, 2);
    }
    rig.write("central.yaml", &stricter);
    let (code, said) = order("publish hospital.yaml --shadow");
    assert!(
        code == 0 && said.matches("in shadow").count() == 2,
        "{said}"
    );
    assert_eq!(judged(&mut client, &open(3, 2, 1)).0, 202);
    assert_eq!(rig.entry(0, |it| it["rule"] == "no-third")["shadow"], true);
    assert_eq!(is_old(), [true, true]);

    assert_eq!(order("publish hospital.yaml --room or-0").0, 0);
    assert_eq!(is_old(), [false, true]);
    assert!(judged(&mut client, &open(3, 3, 1)).1.contains("no-third"));
    assert!(
        judged(&mut client, &open(0, 4, 1))
            .1
            .contains("no-double-open"),
        "an unchanged rule keeps its history"
    );

    // The sidecar has the new `never_block` too, and a successor the new rules, whatever its files say.
    let [mut pump, _laser] = _sidecars;
    pump.wait_for("now runs the specs");
    rig.write("central.yaml", CENTRAL);
    drop(monitor);
    client.passes("<d:close valve='3'/>");
    let _successor = rig.monitor();
    assert!(judged(&mut client, &open(3, 5, 1)).1.contains("no-third"));

    assert_eq!(order("rollback hospital.yaml --room or-0").0, 0);
    assert_eq!(is_old(), [true, true]);
    assert_eq!(judged(&mut client, &open(3, 6, 1)).0, 202);
    let (code, said) = order("rollback hospital.yaml --room or-0");
    assert!(code == 3 && said.contains("no earlier specs"), "{said}");
}

#[test]
fn handlers_share_the_rooms_and_one_that_dies_loses_no_incident_and_repeats_no_reset() {
    let Some(rig) = Rig::start(2) else { return };
    let (_monitor, _sidecars, mut handlers) = (
        rig.monitor(),
        rig.sidecars(0),
        vec![rig.handler(0), rig.handler(1)],
    );
    let handlers_in = |rows: &[Value]| {
        BTreeSet::from_iter(rows.iter().filter_map(|it| process_of(it, "handler")))
    };
    let rows =
        rig.status_when(|it| handlers_in(it).len() == 2 && it[0]["handler"]["state"] == "running");
    let mut client = rig.client(0);
    assert_eq!(judged(&mut client, &open(0, 1, 1)).0, 202);
    client.is_refused("<d:burst/>", "no-burst");

    // At once, so that it has mostly not acknowledged the entry that called for the reset.
    rig.entry(0, |it| it["cause"] == "automatic");
    handlers.retain(|it| Some(it.id()) != process_of(&rows[0], "handler"));
    assert_eq!(
        judged(&mut client, &open(0, 2, 1)).0,
        202,
        "the reset has closed the valve"
    );
    assert!(
        judged(&mut client, &open(0, 3, 1))
            .1
            .contains("Opened twice")
    );
    let data_dir = |number: usize| format!("handler-{number}/rooms/or-0");
    eventually(|| {
        let listed = [0, 1]
            .map(|it| {
                rig.desk
                    .run(&format!("alerts list {} --format json", data_dir(it)))
                    .stdout
            })
            .concat();
        ["no-burst", "no-double-open"]
            .iter()
            .all(|it| listed.contains(it))
            .then_some(())
            .ok_or(listed)
    });
    let ended = rig.desk.run("cluster reset hospital.yaml --room or-0");
    assert!(
        ended.stdout.contains("epoch 3 has begun"),
        "{}{}",
        ended.stdout,
        ended.stderr
    );
    assert_eq!(
        rig.rooms[0]
            .arrivals
            .try_iter()
            .filter(|it| it.contains("standby"))
            .count(),
        2
    );

    let console = fixed_address();
    rig.write_hospital(
        "screen.yaml",
        &rig.addresses,
        &format!("console: {{listen: '{console}'}}\nhandler: {{data_dir: screen}}"),
    );
    let mut screen = rig.spawn("run screen.yaml --only handler");
    screen.wait_for("is listening on ");
    rig.write("password", PASSWORD);
    let password = std::fs::File::open(rig.desk.path().join("password")).unwrap();
    assert_eq!(
        run(rig
            .desk
            .command("account add nurse screen --role viewer")
            .stdin(password))
        .code,
        0
    );
    let Some(mut browser) = peer("rooms_browser.js") else {
        return;
    };
    let ended = run(browser.args([
        &format!("http://{console}/"),
        PASSWORD,
        rows[0]["leader"]["spec"].as_str().unwrap(),
    ]));
    assert_eq!(ended.code, 0, "{}{}", ended.stdout, ended.stderr);
}
