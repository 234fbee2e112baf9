//! NATS loses what it had confirmed, and processes turn out unfit for their rooms.

use std::fs;

use super::rig::*;
use crate::faults::rig::eventually;
use crate::support::*;

/// `change` gets the folder of each server's store.
fn restart_servers(rig: &mut Rig, change: impl Fn(&std::path::Path)) {
    for (number, server) in rig.servers.iter_mut().enumerate() {
        server.take().unwrap().stop();
        change(&rig.desk.path().join(format!("nats-{number}")));
    }
    (0..3).for_each(|it| rig.start_server(it));
}

#[test]
fn a_store_that_is_restored_or_lost_halts_the_rules_that_need_it() {
    let Some(mut rig) = Rig::start(1) else { return };
    let (_monitor, _handler, _sidecars) = (rig.monitor(), rig.handler(0), rig.sidecars(0));
    let mut client = rig.client(0);
    assert_eq!(judged(&mut client, &open(0, 1, 1)).0, 202);
    restart_servers(&mut rig, |store| {
        copy_folder(store, &store.with_extension("backup"))
    });
    for (valve, is_restored) in [(1, true), (2, false)] {
        assert_eq!(judged(&mut client, &open(valve, 2, 1)).0, 202);
        restart_servers(&mut rig, |store| {
            fs::remove_dir_all(store).unwrap();
            if is_restored {
                copy_folder(&store.with_extension("backup"), store);
            }
        });
        eventually(|| {
            let (status, fault) = client.send(&open(valve, 3, 1)).unwrap();
            assert_ne!(status, 202, "the open valve is forgotten");
            fault.contains("halted").then_some(()).ok_or(fault)
        });
        eventually(|| {
            Some(rig.desk.run("cluster reset hospital.yaml"))
                .filter(|it| it.code == 0)
                .ok_or("no reset".into())
        });
    }
    rig.entry(0, |it| it["cause"] == "spec_rejected");
}

#[test]
fn a_handler_that_cannot_start_leaves_its_rooms_to_one_that_can() {
    let Some(rig) = Rig::start(2) else { return };
    fs::create_dir(rig.desk.path().join("broken")).unwrap();
    rig.write("broken/rooms", "not a folder");
    let (sound, mut broken) = (
        rig.handler(0),
        rig.spawn("run hospital.yaml --only handler --data-dir broken"),
    );
    broken.wait_for("has stopped");
    rig.status_when(|rows| {
        rows.iter()
            .all(|it| process_of(it, "handler") == Some(sound.id()))
    });
}
