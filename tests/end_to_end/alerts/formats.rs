//! Each format, through another party's parser, with a device's text that tries to break out of it.

use serde_json::{Value, json};

use crate::faults::rig::*;
use crate::support::*;

const HOSTILE: &str = "a|b^c&d~e\\f\rOBX|9|ST\n<13>1 - forged\r\nX-Forged: 1 \"]<b>é\u{2028}z";

struct Hospital {
    receivers: Running,
    ports: Value,
    heard: Vec<Value>,
}

impl Hospital {
    fn start(rig: &Rig, secret: &str) -> Option<Self> {
        let own = rcgen::generate_simple_self_signed(["127.0.0.1".to_owned()]).unwrap();
        rig.write("trust.pem", &own.cert.pem());
        rig.write(
            "both.pem",
            &(own.cert.pem() + &own.signing_key.serialize_pem()),
        );
        rig.write("spec.yaml", include_str!("../console/spec.yaml"));
        let mut command = peer("alert_receivers.py")?;
        let mut receivers = Running::start(
            command
                .current_dir(rig.desk.path())
                .args([secret, "both.pem"]),
        );
        let ports = json_lines(&receivers.wait_for("ports ")).remove(0);
        Some(Self {
            receivers,
            ports,
            heard: Vec::new(),
        })
    }

    fn at(&self, name: &str) -> String {
        format!("127.0.0.1:{}", self.ports[name])
    }

    /// The first that it has not given yet, and that has these values.
    #[track_caller]
    fn hears(&mut self, wanted: Value) -> Value {
        loop {
            let fits = |it: &Value| {
                wanted
                    .as_object()
                    .unwrap()
                    .iter()
                    .all(|(key, value)| it[key] == *value)
            };
            if let Some(at) = self.heard.iter().position(fits) {
                return self.heard.remove(at);
            }
            let line = json_lines(&format!("{{{}", self.receivers.wait_for("{"))).remove(0);
            assert!(
                line["problem"].is_null(),
                "{}",
                line["problem"].as_str().unwrap()
            );
            self.heard.push(line);
        }
    }
}

fn overdose(rig: &Rig, patient: &str) {
    let patient = patient
        .replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('\r', "&#13;");
    rig.client()
        .is_refused(&format!("<bolus dose='11'>{patient}</bolus>"), "`total`");
}

#[test]
fn every_channel_tells_an_incidents_life_and_a_devices_text_stays_text() {
    let rig = Rig::new();
    let Some(mut hospital) = Hospital::start(&rig, "interlock-data/webhook.secret") else {
        return;
    };
    let [http, mllp, syslog, udp] = ["http", "mllp", "syslog", "udp"].map(|it| hospital.at(it));
    let _running = rig.start(&format!(
        "{} --room OR|3 --alert http://{http}/hook --alert mllp://{mllp} --alert fhir://{http}/r4 \
         --alert syslog://{syslog} --alert syslog+udp://{udp}",
        rig.proxy_words()
    ));
    overdose(&rig, HOSTILE);
    let sentence = format!("{HOSTILE} has had enough").replace('\u{2028}', r"\u{2028}");

    let opened = hospital.hears(json!({"to": "webhook", "type": "incident.opened"}));
    let (incident, id) = (&opened["data"], opened["data"]["id"].as_str().unwrap());
    let keys = ["rule", "room", "priority", "hazard", "message"].map(|it| &incident[it]);
    assert_eq!(keys, ["total", "OR|3", "high", "HZ-1", &sentence]);
    assert_eq!(
        incident["evidence"]["because"][0]["facts"][0]["fields"]["dose"],
        11
    );
    assert_eq!(
        hospital.hears(json!({"to": "mllp"})),
        json!({
            "to": "mllp", "segments": format!("MSH PID PV1 OBR{}", " OBX".repeat(8)),
            "type": "ORU^R40^ORU_R40", "control": opened["id"], "facility": "", "room": "OR|3",
            "alert": id, "parent": null, "rule": "total", "text": sentence,
            "facets": "start active enabled PH ST",
        })
    );
    for _ in ["tcp", "udp"] {
        let line = hospital.hears(json!({"to": "syslog", "event": "opened", "severity": "alert"}));
        assert_eq!([&line["message"], &line["incident"]], [&sentence, id]);
    }
    // The validator takes any code, so these are held against the standard's own.
    let condition = format!("identifier=urn:interlock:incident%7C{id}");
    let issue = json!({"to": "DetectedIssue", "method": "POST", "condition": condition, "status": "final", "severity": "high"});
    assert_eq!(
        hospital.hears(issue)["detail"],
        sentence.replace(['\r', '\n'], " ")
    );
    let block = hospital.hears(json!({"to": "AuditEvent", "action": "E", "outcome": "4"}));
    assert_eq!(
        [&block["type"]["code"], &block["subtype"][0]["code"]],
        ["110113", "block"]
    );

    rig.order(&format!("alerts acknowledge {id}"));
    hospital.hears(json!({"to": "webhook", "type": "incident.acknowledged"}));
    hospital.hears(
        json!({"to": "mllp", "parent": id, "facets": "update active alert-acknowledged PH ST"}),
    );
    rig.order("reset");
    hospital.hears(json!({"to": "webhook", "type": "incident.resolved"}));
    hospital.hears(json!({"to": "mllp", "parent": id, "facets": "end inactive enabled PH ST"}));
    hospital.hears(json!({"to": "syslog", "event": "resolved", "severity": "notice"}));
    hospital.hears(json!({"to": "syslog", "event": "audit", "cause": "manual"}));
    hospital.hears(json!({"to": "DetectedIssue", "method": "PUT", "condition": condition}));
    let reset =
        hospital.hears(json!({"subtype": [{"system": "urn:interlock:event", "code": "reset"}]}));
    assert_eq!(reset["agent"][1]["requestor"], true);

    overdose(&rig, &"é|".repeat(50_000));
    for _ in ["tcp", "udp"] {
        hospital.hears(json!({"to": "syslog", "event": "opened"}));
    }
    hospital.hears(json!({"to": "mllp", "facets": "start active enabled PH ST"}));
    assert!(
        hospital
            .hears(json!({"type": "incident.opened"}))
            .to_string()
            .len()
            < 20_000
    );
}

#[test]
fn a_sites_channels_use_tls_are_tested_by_a_command_and_have_a_heartbeat() {
    let rig = Rig::with_site();
    let Some(mut hospital) = Hospital::start(&rig, "secret") else {
        return;
    };
    rig.write("secret", "whsec_AAECAwQFBgcICQoLDA0ODxAREhMUFRYX\n");
    let [http, mllp, syslog] = ["http+tls", "mllp+tls", "syslog+tls"].map(|it| hospital.at(it));
    let (usual, dead) = ("tls: {trust: trust.pem}, heartbeat: 200ms", fixed_address());
    let alerts = format!(
        "alerts:
  channels:
    - {{name: hook, url: 'https://{http}/hook', secret_file: secret, {usual}}}
    - {{name: pager, url: 'mllp+tls://{mllp}', hl7: {{facility: THEATRES}}, {usual}}}
    - {{name: record, url: 'fhir+tls://{http}/r4/', token_file: token, {usual}}}
    - {{name: siem, url: 'syslog+tls://{syslog}', {usual}}}
    - {{name: dead, url: 'mllp://{dead}'}}
    - {{name: stranger, url: 'syslog+tls://{syslog}', heartbeat: never}}
handler:"
    );
    rig.edit("site.yaml", "handler:", &alerts);
    let tested = rig.desk.run("alerts test site.yaml");
    let outcomes = Vec::from_iter(
        tested
            .stdout
            .lines()
            .map(|it| it.split(' ').nth(1).unwrap()),
    );
    let expected = [
        "accepted", "accepted", "accepted", "sent;", "FAILED:", "FAILED:",
    ];
    assert_eq!(
        (tested.code, &outcomes[..]),
        (1, &expected[..]),
        "{}",
        tested.stdout
    );
    hospital.hears(json!({"to": "webhook", "type": "test"}));
    hospital.hears(
        json!({"to": "mllp", "facility": "THEATRES", "facets": "tpoint active enabled PL SA"}),
    );
    hospital.hears(json!({"to": "AuditEvent", "token": "Bearer a-token-that-no-log-may-show"}));
    hospital.hears(json!({"to": "syslog", "event": "test"}));

    let _running = rig.start("run site.yaml");
    for _ in 0..2 {
        hospital.hears(json!({"to": "webhook", "type": "heartbeat"}));
        hospital.hears(
            json!({"to": "mllp", "rule": "heartbeat", "facets": "tpoint inactive enabled PN SA"}),
        );
        hospital.hears(json!({"to": "AuditEvent", "outcomeDesc": "Interlock is running"}));
        hospital.hears(json!({"to": "syslog", "event": "heartbeat"}));
    }
}
