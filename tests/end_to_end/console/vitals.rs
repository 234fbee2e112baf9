//! The pages about vital signs in a real browser, on the site that is shipped.

use std::net::SocketAddr;

use serde_json::json;

use super::{PASSWORD, add_account};
use crate::faults::rig::*;
use crate::support::*;

fn start(is_open: bool) -> (Rig, Running, SocketAddr) {
    let (rig, console) = (Rig::new(), fixed_address());
    copy_folder(&repository("specs/vital-signs"), rig.desk.path());
    rig.edit("site.yaml", "127.0.0.1:8470", &console.to_string());
    let (admin, registration) = (rig.admin, format!("registration: {is_open}"));
    rig.edit("site.yaml", "registration: true", &registration);
    let handler = format!("\nhandler: {{listen: '{admin}', data_dir: interlock-data}}\nvitals:");
    rig.edit("site.yaml", "\nvitals:", &handler);
    let running = rig.start("run site.yaml");
    add_account(&rig, "admin", "admin");
    (rig, running, console)
}

fn browse(visit: &str, is_open: bool) {
    let Some((mut browser, _)) = peer("vitals_browser.js").zip(tool("INTERLOCK_CHROMIUM")) else {
        return;
    };
    let (rig, _running, console) = start(is_open);
    add_account(&rig, "vera", "viewer");
    let url = format!("http://{console}/");
    let visit = run(browser.args([&url, PASSWORD, visit]));
    assert_eq!(visit.code, 0, "{}", visit.stderr);
}

#[test]
fn a_policy_goes_from_the_editor_to_a_report_that_no_other_patient_can_read() {
    browse("journey", true);
}

#[test]
fn the_editor_draws_legibly_and_loses_no_edit_on_a_site_without_registration() {
    browse("editor", false);
}

#[test]
fn nobody_registers_where_it_is_switched_off() {
    let (rig, _running, console) = start(false);
    let call = |start: &str, body: &str| {
        let headers = "Content-Type: application/json\r\n";
        Client::to(console).call(start, headers, body).unwrap()
    };
    let site = json_lines(&call("GET /v1/registration", "").1);
    assert_eq!(site, [json!({"vitals": true, "open": false})]);
    let credentials = json!({"name": "pat", "password": PASSWORD}).to_string();
    let (status, why) = call("POST /v1/registration", &credentials);
    assert!(status == 409 && why.contains("switched off"), "{why}");
    assert_eq!(call("POST /v1/session", &credentials).0, 401);
    assert_eq!(rig.order("account list").lines().count(), 1);
}
