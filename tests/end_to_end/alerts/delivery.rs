//! Alerts that must arrive whatever has died, and only where they are meant to.

use std::io::{BufReader, Write};
use std::net::{SocketAddr, TcpListener};
use std::sync::mpsc::{Receiver, channel};
use std::thread;

use serde_json::Value;

use crate::faults::rig::*;
use crate::support::*;

/// Answers each body with the status that `status_for` gives, and passes on those that it accepts.
fn webhook(at: SocketAddr, status_for: fn(&Value) -> u16) -> Receiver<Value> {
    let (listener, (accepted, bodies)) = (TcpListener::bind(at).unwrap(), channel());
    thread::spawn(move || {
        for mut stream in listener.incoming().flatten().map(BufReader::new) {
            let Some((_, body)) = read_message(&mut stream) else {
                continue;
            };
            let body = json_lines(&body).remove(0);
            let status = status_for(&body);
            let _ = write!(
                stream.get_mut(),
                "HTTP/1.1 {status} X\r\nContent-Length: 0\r\n\r\n"
            );
            if status == 200 && accepted.send(body).is_err() {
                return;
            }
        }
    });
    bodies
}

fn next(alerts: &Receiver<Value>) -> Value {
    alerts.recv_timeout(PATIENCE).unwrap()
}

/// Passes over those about anything else.
fn next_about(alerts: &Receiver<Value>, name: &str) -> Value {
    let is_named = |it: &Value| it["data"]["rule"] == name || it["data"]["cause"] == name;
    std::iter::repeat_with(|| next(alerts))
        .find(is_named)
        .unwrap()
}

#[test]
fn an_alert_survives_a_kill_right_after_the_refusal_and_a_receiver_that_is_down() {
    let (rig, address) = (Rig::new(), fixed_address());
    let start = || rig.start(&format!("{} --alert http://{address}/", rig.proxy_words()));
    for round in 1..=5 {
        let running = start();
        rig.client().is_refused(&dose(round, 11), "`limit`");
        drop(running);
    }
    let _running = start();
    let (alerts, incident) = (
        webhook(address, |_| 200),
        rig.incident("limit", |it| it["count"] == 5),
    );
    let opened = next_about(&alerts, "limit");
    assert_eq!(
        [&opened["type"], &opened["data"]["id"]],
        [&"incident.opened".into(), &incident["id"]]
    );
    while next_about(&alerts, "limit")["data"]["count"] != 5 {}
}

#[test]
fn a_corrected_url_gets_what_the_wrong_one_never_took_and_a_removed_channel_is_a_loss() {
    let (rig, wrong, right) = (Rig::new(), fixed_address(), fixed_address());
    let miss_one = |number| {
        let _running = rig.start(&format!("{} --alert http://{wrong}/", rig.proxy_words()));
        rig.client().is_refused(&dose(number, 11), "`limit`");
        let until_open_is = |wanted| {
            eventually(|| {
                let open = json_lines(&rig.order("alerts list --format json"));
                let is_open = open.iter().any(|it| it["rule"] == "limit");
                (is_open == wanted).then_some(()).ok_or(format!("{open:?}"))
            });
        };
        until_open_is(true);
        rig.order("reset");
        until_open_is(false);
    };
    miss_one(1);
    let alerts = webhook(right, |_| 200);
    let running = rig.start(&format!("{} --alert http://{right}/", rig.proxy_words()));
    for event in ["incident.opened", "incident.resolved"] {
        assert_eq!(next_about(&alerts, "limit")["type"], event);
    }
    drop(running);
    miss_one(2);
    let _running = rig.proxy();
    rig.incident("alert_lost", |it| it["state"] == "active");
}

#[test]
fn it_also_survives_the_death_of_every_part_while_the_handler_is_down() {
    let (rig, address) = (Rig::with_site(), fixed_address());
    rig.edit(
        "site.yaml",
        "handler:",
        &format!("alerts: {{channels: [{{name: a, url: 'http://{address}'}}]}}\nhandler:"),
    );
    let parts = ["central", "pump"].map(|it| rig.part(it));
    rig.client().is_refused(&dose(1, 11), "`limit`");
    drop(parts);
    let (alerts, _running) = (
        webhook(address, |_| 200),
        ["central", "handler"].map(|it| rig.part(it)),
    );
    assert_eq!(next_about(&alerts, "limit")["data"]["device"], "pump");

    let silent = next_about(&alerts, "part_unreachable");
    assert_eq!(
        [&silent["data"]["device"], &silent["data"]["priority"]],
        ["pump", "high"]
    );
    let _pump = rig.part("pump");
    assert_eq!(
        next_about(&alerts, "part_unreachable")["type"],
        "incident.resolved"
    );
}

#[test]
fn a_flood_is_folded_and_neither_it_nor_a_bad_receiver_keeps_an_alert_back() {
    let (rig, good, picky, hung) = (
        Rig::new(),
        fixed_address(),
        fixed_address(),
        fixed_address(),
    );
    let (alerts, _never_answers) = (webhook(good, |_| 200), TcpListener::bind(hung).unwrap());
    let picked = webhook(picky, |it| match it["data"]["rule"].as_str() {
        Some("limit") => 500,
        Some("no-repeat") => 400,
        _ => 200,
    });
    let flags = [hung, picky, good]
        .map(|it| format!("--alert http://{it}/"))
        .join(" ");
    let (_running, mut client) = (
        rig.start(&format!("{} {flags}", rig.proxy_words())),
        rig.client(),
    );
    (0..600).for_each(|id| client.is_refused(&dose(id, 11), "`limit`"));
    client.passes(&dose(1, 1));
    client.is_refused(&dose(1, 1), "`no-repeat`");
    client.is_refused("<d:valve flow='-1'/>", "`sane`");

    next_about(&picked, "sane");
    let before =
        std::iter::repeat_with(|| next(&alerts)).take_while(|it| it["data"]["rule"] != "sane");
    assert!(before.count() < 20);
    assert!(
        rig.incident("alert_lost", |_| true)["message"]
            .to_string()
            .contains("400")
    );
    let id = rig.incident("limit", |it| it["count"] == 600)["id"].clone();
    let path = format!("GET /v1/incidents/{}/records", id.as_str().unwrap());
    assert_eq!(
        json_lines(&Client::to(rig.admin).call(&path, "", "").unwrap().1)[0]["total"],
        600
    );
}

#[test]
fn a_dead_channel_is_an_incident_that_the_others_carry() {
    let (rig, good, dead) = (Rig::new(), fixed_address(), fixed_address());
    let alerts = webhook(good, |_| 200);
    let _running = rig.start(&format!(
        "{} --alert http://{dead} --alert http://{good}",
        rig.proxy_words()
    ));
    rig.client().is_refused(&dose(1, 11), "`limit`");
    assert_eq!(
        next_about(&alerts, "channel_failed")["data"]["device"],
        format!("webhook {dead}")
    );
    next_about(&webhook(dead, |_| 200), "limit");
    rig.incident("limit", |_| true);
    assert_eq!(
        next_about(&alerts, "channel_failed")["type"],
        "incident.resolved"
    );
}

#[test]
fn a_site_routes_by_room_rule_and_priority() {
    let rig = Rig::with_site();
    rig.edit("spec.yaml", "id: sane,", "id: sane, priority: high,");
    rig.edit("site.yaml", "name: pump", "name: pump\n    room: OR 1");
    let filters = [
        "rooms: [OR 1]",
        "rules: [sane, malformed]",
        "priorities: [high]",
        "rooms: [OR 2]",
    ];
    let addresses = filters.map(|_| fixed_address());
    let line = |(filter, at)| format!("  - {{name: '{at}', url: 'http://{at}', {filter}}}\n");
    let channels = String::from_iter(filters.iter().zip(addresses).map(line));
    rig.edit(
        "site.yaml",
        "handler:",
        &format!("room: OR 2\nalerts:\n  channels:\n{channels}handler:"),
    );
    let (receivers, running) = (
        addresses.map(|at| webhook(at, |_| 200)),
        rig.start("run site.yaml"),
    );
    rig.client().is_refused(&dose(1, 11), "`limit`");
    rig.client().is_refused("<d:valve flow='-1'/>", "`sane`");
    rig.incident("sane", |_| true);
    // A test alert passes every filter, and follows what was sent before it.
    eventually(|| {
        let (_, room) = Client::to(rig.admin).call("GET /v1/room", "", "").unwrap();
        (room.matches("\"waiting\":0").count() == 4)
            .then_some(())
            .ok_or(room)
    });
    rig.order("alerts test");
    drop(running);
    let rules = receivers.map(|alerts| {
        let all = std::iter::repeat_with(|| next(&alerts)).take_while(|it| it["type"] != "test");
        let mut rules =
            Vec::from_iter(all.map(|it| it["data"]["rule"].as_str().unwrap().to_owned()));
        rules.sort();
        rules.join(" ")
    });
    assert_eq!(rules, ["limit sane", "sane", "sane", ""]);
}
