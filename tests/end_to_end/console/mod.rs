//! The console in a real browser, its API with each role, and the demo's.

mod vitals;

use std::fs;
use std::io::{BufRead, BufReader, Write};
use std::net::{SocketAddr, TcpStream};

use serde_json::{Value, json};

use crate::faults::rig::*;
use crate::support::*;

pub(crate) const PASSWORD: &str = "correct horse battery";

/// A proxy with a console, which has one account.
fn start(name: &str, role: &str) -> (Rig, Running, SocketAddr) {
    let (rig, console) = (Rig::new(), fixed_address());
    rig.write("spec.yaml", include_str!("spec.yaml"));
    let running = rig.start(&format!("{} --console {console}", rig.proxy_words()));
    add_account(&rig, name, role);
    (rig, running, console)
}

fn add_account(rig: &Rig, name: &str, role: &str) {
    rig.write("password", &format!("{PASSWORD}\n"));
    let password = fs::File::open(rig.desk.path().join("password")).unwrap();
    let added = run(rig
        .desk
        .command(&format!("account add {name} --role {role}"))
        .stdin(password));
    assert_eq!(added.code, 0, "{}", added.stderr);
}

fn audited_by(rig: &Rig, event: &str) -> Vec<Value> {
    rig.audited(event)
        .into_iter()
        .map(|it| it["by"].clone())
        .collect()
}

#[test]
fn a_clinician_sees_an_incident_arrive_reads_it_acknowledges_it_and_resets_the_room() {
    let Some((mut browser, _)) = peer("console_browser.js").zip(tool("INTERLOCK_CHROMIUM")) else {
        return;
    };
    let (rig, running, console) = start("cleo", "clinician");
    let [console, traffic] = [console, rig.traffic].map(|it| format!("http://{it}/"));
    let visit = run(browser.args([&console, &traffic, PASSWORD, &running.id().to_string()]));
    assert_eq!(visit.code, 0, "{}", visit.stderr);
    for event in ["acknowledgement", "reset", "override"] {
        assert_eq!(audited_by(&rig, event), ["account:cleo"], "{event}");
    }
}

#[test]
fn each_role_has_its_limits_on_every_route_and_the_answers_fit_the_document() {
    let Some(mut client) = peer("console_api.py") else {
        return;
    };
    let (webhook, _alerts) = recording_device();
    let (rig, console) = (Rig::new(), fixed_address());
    let (admin, traffic, device) = (rig.admin, rig.traffic, rig.device);
    let site = format!(
        "version: 1
monitors: [{{name: central, specs: [spec.yaml]}}]
interceptors:
  - {{name: pump, listen: '{traffic}', upstream: 'http://{device}', routes: [{{monitor: central}}]}}
handler: {{listen: '{admin}', data_dir: interlock-data}}
alerts: {{channels: [{{name: pager, url: 'http://{webhook}'}}]}}
console: {{listen: '{console}'}}
vitals:
  signals: {{HR: {{normal: [60, 100]}}, BP: {{normal: [90, 139], diastolic: [60, 89]}}}}
  registration: true
"
    );
    rig.write("site.yaml", &site);
    rig.write("spec.yaml", include_str!("spec.yaml"));
    let _running = rig.start("run site.yaml");
    add_account(&rig, "admin", "admin");
    rig.client()
        .is_refused("<bolus dose='11'>Jo</bolus>", "`total`");
    rig.incident("total", |it| it["ongoing"] == true);
    let calls = run(client.args([&console.to_string(), PASSWORD]));
    assert_eq!(calls.code, 0, "{}", calls.stderr);
    assert!(
        audited_by(&rig, "account").contains(&json!("console")),
        "the lock is audited"
    );
    assert_eq!(rig.order("account list").lines().count(), 6);
}

#[test]
fn a_proxy_has_no_console_and_no_account_unless_it_is_given_them() {
    let rig = Rig::new();
    let mut running = rig.proxy();
    let refused = rig.desk.run("account list");
    assert!(
        refused.code == 2 && refused.stderr.contains("--console"),
        "{}",
        refused.stderr
    );
    assert_eq!(Client::to(rig.admin).call("GET /", "", "").unwrap().0, 404);
    running.wait_for("is listening on ");
    assert!(!running.stop().1.concat().contains("listening"));

    let _running = rig.start(&format!(
        "{} --console {}",
        rig.proxy_words(),
        fixed_address()
    ));
    assert_eq!(rig.order("account list"), "");
}

/// Gives the headers of one who is logged in.
pub(crate) fn log_in(console: SocketAddr, name: &str, password: &str) -> String {
    let (mut stream, body) = (
        TcpStream::connect(console).unwrap(),
        json!({"name": name, "password": password}).to_string(),
    );
    let head = "POST /v1/session HTTP/1.0\r\nContent-Type: application/json\r\nContent-Length";
    write!(stream, "{head}: {}\r\n\r\n{body}", body.len()).unwrap();
    let lines = Vec::from_iter(BufReader::new(stream).lines().map(Result::unwrap));
    let cookie = lines
        .iter()
        .find_map(|it| it.strip_prefix("set-cookie: ")?.split(';').next());
    let token = json_lines(lines.last().unwrap()).remove(0)["csrf_token"].take();
    format!(
        "Cookie: {}\r\nX-CSRF-Token: {}\r\n",
        cookie.unwrap(),
        token.as_str().unwrap()
    )
}

#[test]
fn the_demo_stays_open_and_each_fault_that_a_visitor_plays_becomes_an_incident() {
    let mut demo = Running::start(interlock().arg("demo"));
    let url = demo.wait_for("Open the console");
    let console = url
        .trim()
        .trim_start_matches("http://")
        .trim_end_matches('/')
        .parse()
        .unwrap();
    let login = log_in(console, "visitor", demo.wait_for("with password").trim());
    let call = |start: &str| {
        let (status, body) = Client::to(console).call(start, &login, "").unwrap();
        assert_eq!(status, 200, "{start}: {body}");
        body
    };
    let open = || json_lines(&call("GET /v1/room")).remove(0)["incidents"].take();
    let has = |rule: &str| {
        open()
            .as_array()
            .unwrap()
            .iter()
            .any(|it| it["rule"] == rule)
    };
    eventually(|| {
        (open() == json!([]))
            .then_some(())
            .ok_or(open().to_string())
    });
    for (fault, rule) in [
        ("bad_value", "parameter-range"),
        ("reorder", "command-order"),
        ("lost_notification", "displays-agree"),
        ("silence", "dead-man"),
        ("delay", "keep-alive"),
    ] {
        assert!(!has(rule), "{rule}");
        let outcome = call(&format!("POST /v1/simulation/{fault}"));
        eventually(|| has(rule).then_some(()).ok_or(outcome.clone()));
    }
}
