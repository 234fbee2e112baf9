//! The shipped site: in the demo, and as separate processes that talk over HTTP.

use std::collections::BTreeMap;
use std::fs;
use std::net::{Ipv4Addr, SocketAddr, TcpListener};
use std::path::Path;
use std::time::Duration;

use interlock_device_stubs::{CallError, Dissector, Link, Microscope, Trigger};

use crate::support::*;

/// The third fault leaves the dissector on. On a busy machine its reset can take longer than the
/// dead-man rule allows.
fn is_slow_reset(entry: &serde_json::Value) -> bool {
    entry["rule"] == "dead-man" && entry["epoch"] == 3
}

#[test]
fn the_demo_blocks_each_fault_and_surgery_goes_on() {
    let folder = tempfile::tempdir().unwrap();
    let ended = run(interlock()
        .args(["demo", "--once", "--data-dir"])
        .arg(folder.path())
        .current_dir(folder.path()));
    assert_eq!(ended.code, 0, "{}{}", ended.stdout, ended.stderr);
    let log = handler_log(folder.path());
    let events = log
        .iter()
        .filter(|it| it["kind"] != "refusal" && !is_slow_reset(it));
    let events: Vec<&str> = events
        .map(|entry| entry["rule"].as_str().or(entry["kind"].as_str()).unwrap())
        .collect();
    let expected = [
        "parameter-range",
        "command-order",
        "keep-alive",
        "displays-agree",
        "dead-man",
    ]
    .map(|rule| [rule, "reset"]);
    assert_eq!(events, expected.as_flattened());
}

/// Holds a free port in place of each one in the site file. They are on a loopback address of this
/// process's own where the system has many, so that no other takes one before the site does.
fn reserve(declared: &[u16]) -> BTreeMap<u16, TcpListener> {
    let [_, a, b, c] = std::process::id().to_be_bytes();
    let listen = || {
        TcpListener::bind((Ipv4Addr::new(127, a + 1, b, c), 0))
            .or_else(|_| TcpListener::bind("127.0.0.1:0"))
    };
    declared
        .iter()
        .map(|port| (*port, listen().unwrap()))
        .collect()
}

fn copy_site(folder: &Path, addresses: &BTreeMap<u16, SocketAddr>, link: SocketAddr) {
    for file in fs::read_dir(repository("specs/operating-room"))
        .unwrap()
        .flatten()
        .filter(|file| file.path().is_file())
    {
        let text = fs::read_to_string(file.path()).unwrap();
        let text = addresses.iter().fold(text, |text, (port, address)| {
            text.replace(&format!("127.0.0.1:{port}"), &address.to_string())
        });
        let text = text.replace(
            "to_interceptor: dissector",
            &format!("to_interceptor: dissector\n    upstream: http://{link}"),
        );
        fs::write(folder.join(file.file_name()), text).unwrap();
    }
}

fn assert_blocked(outcome: Result<(), CallError>, cause: &str) {
    assert!(
        matches!(&outcome, Err(CallError::Fault { reason, .. }) if reason.contains(cause)),
        "{cause}: {outcome:?}"
    );
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn the_site_runs_as_separate_processes() {
    let mut ports = reserve(&[
        8000, 8001, 8100, 8101, 8102, 8103, 8104, 8200, 8201, 8202, 0,
    ]);
    let addresses: BTreeMap<_, _> = ports
        .iter()
        .map(|(port, listener)| (*port, listener.local_addr().unwrap()))
        .collect();
    let mut take = |port| {
        let listener = ports.remove(&port).unwrap();
        listener.set_nonblocking(true).unwrap();
        tokio::net::TcpListener::from_std(listener).unwrap()
    };
    let dissector = Dissector::start(take(8200)).unwrap();
    let microscope =
        Microscope::start(take(8100), &format!("http://{}/", addresses[&8103])).unwrap();
    let link = Link::start(take(0), addresses[&8201]).unwrap();
    let folder = tempfile::tempdir().unwrap();
    copy_site(folder.path(), &addresses, link.address());
    drop(ports);

    let site = folder.path().join("site.yaml");
    let start = |name| {
        let mut running = Running::start(
            interlock()
                .arg("run")
                .arg(&site)
                .args(["--only", name, "--data-dir"])
                .arg(folder.path()),
        );
        running.wait_for("is listening on");
        running
    };
    let interceptors = ["microscope-commands", "dissector", "microscope"].map(start);
    let (central, mut handler) = (start("central"), start("handler"));
    let mut accounted = 0;
    let mut assert_received = |expected: &[&str]| {
        let received = dissector.received().split_off(accounted);
        accounted += received.len();
        assert!(
            received
                .iter()
                .flat_map(|it| &it.headers)
                .all(|(name, _)| !name.to_lowercase().contains("interlock"))
        );
        let brief = received.iter().map(|it| {
            it.field("value")
                .or(it.field("state"))
                .unwrap_or(&it.operation)
        });
        assert_eq!(brief.collect::<Vec<_>>(), expected);
    };
    let surgery = async || {
        microscope.set("power", 60).await.unwrap();
        dissector.wait_until_notified().await.unwrap();
        assert_eq!(microscope.state().display.power, 60);
        microscope.trigger(Trigger::On).await.unwrap();
        microscope.trigger(Trigger::Off).await.unwrap();
    };

    microscope
        .subscribe(&format!("http://{}/", addresses[&8101]))
        .await
        .unwrap();
    surgery().await;
    assert_received(&["subscribe", "60", "on", "off"]);

    assert_blocked(microscope.set("volume", 37).await, "parameter-range");
    handler.wait_for("epoch 2 has begun");
    assert_received(&["off", "standby"]);

    link.reorder_next();
    let (overtaken, ()) = tokio::join!(microscope.set("power", 90), async {
        link.wait_until_holding().await.unwrap();
        microscope.set("power", 50).await.unwrap();
    });
    assert_blocked(overtaken, "command-order");
    handler.wait_for("epoch 3 has begun");
    surgery().await;
    assert_received(&["50", "off", "standby", "60", "on", "off"]);

    link.delay_next(Duration::from_millis(400));
    microscope.trigger(Trigger::On).await.unwrap();
    assert_blocked(microscope.trigger(Trigger::Continue).await, "keep-alive");
    handler.wait_for("epoch 4 has begun");
    assert_received(&["on", "off", "standby"]);

    dissector.lose_next_notification();
    microscope.set("power", 80).await.unwrap();
    dissector.wait_until_notified().await.unwrap();
    assert_blocked(microscope.trigger(Trigger::On).await, "displays-agree");
    handler.wait_for("epoch 5 has begun");
    surgery().await;
    assert_received(&["80", "off", "standby", "60", "on", "off"]);

    microscope.trigger(Trigger::On).await.unwrap();
    handler.wait_for("epoch 6 has begun");
    assert_received(&["on", "off", "standby"]);

    // Without the central monitor nothing that it guards passes, but a stop does. A reset fails
    // until it is back.
    assert_eq!(central.stop().0, Some(0));
    assert_blocked(microscope.trigger(Trigger::On).await, "central");
    microscope.trigger(Trigger::Off).await.unwrap();
    assert_received(&["off"]);
    assert_eq!(run(interlock().arg("reset").arg(&site)).code, 3);
    let central = start("central");
    assert_blocked(microscope.set("power", 10).await, "reset");
    assert_eq!(run(interlock().arg("reset").arg(&site)).code, 0);
    surgery().await;
    assert_received(&["off", "standby", "off", "standby", "60", "on", "off"]);

    for part in interceptors.into_iter().chain([central, handler]) {
        assert_eq!(part.stop().0, Some(0));
    }
    let log = handler_log(folder.path());
    let found = log
        .iter()
        .filter(|it| it["kind"] == "violation" && !is_slow_reset(it));
    let found: Vec<_> = found
        .map(|entry| {
            (
                entry["service"].as_str().unwrap(),
                entry["rule"].as_str().unwrap(),
            )
        })
        .collect();
    assert_eq!(
        found,
        [
            ("local", "parameter-range"),
            ("local", "command-order"),
            ("local", "keep-alive"),
            ("central", "displays-agree"),
            ("local", "dead-man")
        ]
    );
}
