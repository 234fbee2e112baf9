//! A consumer and a provider on the sdc11073 stack, with the proxy between them.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::{Value, json};
use tempfile::TempDir;

use crate::support::*;

/// The initial irrigation is 5, and the dissector's rules need that much for a power above 40.
const STEPS: [&str; 11] = [
    "set_power=50",
    "set_power=90",
    "set_irrigation=2",
    "set_power=60",
    "set_irrigation=9",
    "set_power=60",
    "trigger",
    "renew",
    "status",
    "probe",
    "get",
];

struct Rig {
    python: PathBuf,
    folder: TempDir,
    spec: PathBuf,
    is_secure: bool,
}

struct Room {
    provider: Running,
    _proxy: Running,
    url: String,
}

impl Rig {
    fn new(is_secure: bool) -> Option<Self> {
        let python = std::env::var_os("INTERLOCK_PYTHON");
        let Some(python) = python.filter(|_| script("").exists()) else {
            skip(
                "the SDC rig",
                "since it needs ../shared, and INTERLOCK_PYTHON as `make test` sets it",
            );
            return None;
        };
        let folder = TempDir::new().unwrap();
        if is_secure {
            let made = run(Command::new("sh")
                .arg(script("make_certs.sh"))
                .arg(folder.path()));
            assert_eq!(made.code, 0, "{}", made.stderr);
        }
        Some(Self {
            python: python.into(),
            folder,
            spec: repository("specs/sdc/dissector.yaml"),
            is_secure,
        })
    }

    fn command(&self, name: &str, flags: &str) -> Command {
        let mut command = Command::new(&self.python);
        command
            .arg("-B")
            .arg(script(name))
            .args(flags.split_whitespace());
        if self.is_secure {
            command.arg("--tls").arg(self.folder.path());
        }
        command
    }

    fn with_rules(mut self, rules: &str) -> Self {
        let text = format!(
            "version: 1\ninclude: [{}]\nrules:\n{rules}",
            json!(self.spec)
        );
        self.spec = self.file("rules.yaml");
        fs::write(&self.spec, text).unwrap();
        self
    }

    fn file(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    fn start(&self, flags: &str) -> Room {
        let mut provider = Running::start(&mut self.command("provider.py", flags));
        let url = provider.wait_for("\"url\": \"").replace("\"}", "");
        let device = url.split('/').nth(2).unwrap();
        let (data, record) = (self.file("data"), self.file("record.jsonl"));
        let (running, address) = if self.is_secure {
            let site = json!({
                "version": 1,
                "monitors": [{"name": "rules", "specs": [self.spec], "inside": "proxy"}],
                "interceptors": [{
                    "name": "proxy", "listen": "127.0.0.1:0", "upstream": format!("https://{device}"),
                    "tls": {"certificate": "proxy.pem", "key": "proxy.key", "trust": "ca.pem"},
                    "routes": [{"monitor": "rules"}], "record": record,
                }],
                "handler": {"data_dir": data},
            });
            fs::write(self.file("site.yaml"), site.to_string()).unwrap();
            let mut running = Running::start(interlock().arg("run").arg(self.file("site.yaml")));
            let address = running.wait_for("is listening on ").parse().unwrap();
            (running, address)
        } else {
            proxy(
                device.parse().unwrap(),
                &self.spec,
                &data,
                &["--record".as_ref(), record.as_ref()],
            )
        };
        Room {
            provider,
            _proxy: running,
            url: url.replace(device, &address.to_string()),
        }
    }

    fn consumer(&self, room: &Room, flags: &str, steps: &[&str]) -> Command {
        let mut command = self.command("consumer.py", flags);
        command.args(["--timeout", "10", &room.url]).args(steps);
        command
    }
}

/// Its commands, with our ports and the rig's client.
#[test]
fn the_tutorial_leads_from_a_devices_url_to_a_blocked_command_and_a_report() {
    let Some(rig) = Rig::new(false) else { return };
    let mut provider = Running::start(&mut rig.command("provider.py", ""));
    let url = provider.wait_for("\"url\": \"").replace("\"}", "");
    let (device, (webhook, alerts)) = (url.split('/').nth(2).unwrap(), recording_device());
    let mut outputs = String::new();
    for line in crate::manual::blocks("docs/tutorial.md", "sh")
        .concat()
        .lines()
    {
        let line = line
            .replace("http://127.0.0.1:9000/device", &url)
            .replace("127.0.0.1:9000", device)
            .replace("127.0.0.1:8080", "127.0.0.1:0")
            .replace("127.0.0.1:9100", &webhook.to_string());
        let mut shell = Command::new("sh");
        let words = format!("exec \"$0\" {}", line.strip_prefix("interlock ").unwrap());
        shell
            .current_dir(&rig.folder)
            .args(["-c", &words])
            .arg(interlock().get_program());
        if !line.starts_with("interlock proxy") {
            let ended = run(&mut shell);
            assert_eq!(
                ended.code,
                i32::from(line.contains(" summary ")),
                "{line}: {}{}",
                ended.stdout,
                ended.stderr
            );
            outputs += &ended.stdout;
            continue;
        }
        let mut proxy = Running::start(&mut shell);
        let through = url.replace(device, &proxy.wait_for("is listening on "));
        let ended = run(rig.command("consumer.py", "--timeout 10 --listen 0").args([
            &through,
            "set_power=50",
            "set_power=150",
        ]));
        let (outcomes, is_enforced) = (
            events(ended.stdout.lines(), "outcome"),
            !line.contains("--shadow"),
        );
        assert_eq!(outcomes[0]["state"], "Fin", "{}", ended.stdout);
        assert_eq!(
            outcomes[1].to_string().contains("must be"),
            is_enforced,
            "{}",
            ended.stdout
        );
        if is_enforced {
            assert_eq!(outcomes[1]["state"], "Fail");
            while !alerts.recv_timeout(PATIENCE).unwrap().contains("-limits") {}
        }
        proxy.stop();
    }
    assert!(
        outputs.contains("\n1 of ") && outputs.contains("value is 150"),
        "{outputs}"
    );
    assert!(
        fs::read_to_string(rig.file("report.html"))
            .unwrap()
            .contains("failed: 0.")
    );
}

#[test]
fn init_reads_a_device_that_asks_for_a_certificate() {
    let Some(rig) = Rig::new(true) else { return };
    let mut provider = Running::start(&mut rig.command("provider.py", ""));
    let url = provider.wait_for("\"url\": \"").replace("\"}", "");
    let keys = "--trust ca.pem --certificate proxy.pem --key proxy.key";
    crate::first_hour::init(rig.folder.path(), &format!("{url} {keys}"));
    assert!(
        fs::read_to_string(rig.file("made.yaml"))
            .unwrap()
            .contains("power-limits")
    );
    let ended = run(interlock().args(["init", &url]));
    assert!(
        ended.code == 3 && ended.stderr.contains("certificate"),
        "{}",
        ended.stderr
    );
}

fn script(name: &str) -> PathBuf {
    repository("../shared/sdc/rig").join(name)
}

fn events<'a>(lines: impl IntoIterator<Item = &'a str>, name: &str) -> Vec<Value> {
    let all = lines
        .into_iter()
        .filter_map(|line| serde_json::from_str::<Value>(line).ok());
    all.filter(|it| it["event"] == name).collect()
}

fn blocks(entries: &[Value]) -> Vec<(&str, bool)> {
    let named = entries.iter().map(|it| {
        (
            it["rule"].as_str().or(it["cause"].as_str()),
            it["blocked"] == true,
        )
    });
    named
        .map(|(name, blocked)| (name.unwrap(), blocked))
        .collect()
}

fn play(rig: Option<Rig>, provider: &str, consumer: &str) -> Option<Vec<Value>> {
    let rig = rig?;
    let room = rig.start(provider);
    let ended = run(rig
        .consumer(&room, consumer, &STEPS)
        .args(["--listen", "0"]));
    let (outcomes, all) = (
        events(ended.stdout.lines(), "outcome"),
        format!("{}{}", ended.stdout, ended.stderr),
    );
    let states = Vec::from_iter(outcomes.iter().filter_map(|it| it["state"].as_str()));
    assert_eq!(
        states,
        ["Fin", "Fail", "Fin", "Fail", "Fin", "Fin", "Fin"],
        "{all}"
    );
    for (at, reason) in [(1, "above the limit of 80"), (3, "needs an irrigation")] {
        assert!(
            outcomes[at]["messages"][0]
                .as_str()
                .unwrap()
                .contains(reason),
            "{all}"
        );
    }
    for renewed in &outcomes[7..9] {
        let expiries = renewed["expires"].as_array().unwrap();
        assert!(
            expiries.len() == 2 && expiries.iter().all(|it| it.as_f64() > Some(0.0)),
            "{all}"
        );
    }
    assert_eq!(outcomes[9]["xaddrs"], json!([room.url]));
    let done = &events(ended.stdout.lines(), "done")[0];
    assert_eq!(
        (&done["subscribed"], &done["values"]["power"]),
        (&json!(true), &json!("60")),
        "{all}"
    );

    let output = room.provider.stop().1;
    let ran = events(output.iter().map(String::as_str), "operation");
    let ran = Vec::from_iter(
        ran.iter()
            .map(|it| it["value"].as_str().unwrap_or("trigger")),
    );
    assert_eq!(ran, ["50", "2", "9", "60", "trigger"]);

    let expected = [("power-limit", true), ("power-needs-irrigation", true)];
    assert_eq!(blocks(&handler_log(&rig.file("data"))), expected);
    let record = rig.file("record.jsonl");
    assert_eq!(
        blocks(&json_lines(&replay(&rig.spec, &record, &[]).stdout)),
        expected
    );
    assert_nothing_went_around(&record, &ended.stdout);
    Some(read_json_lines(&record))
}

fn assert_nothing_went_around(record: &Path, consumer: &str) {
    let lines = read_json_lines(record);
    let with = |text: &str| {
        lines
            .iter()
            .filter(|it| it["soap"].as_str().unwrap().contains(text))
            .count()
    };
    let notifications = lines
        .iter()
        .filter(|it| it["subscription"].is_u64() && it["kind"] == "request");
    assert!(notifications.count() >= events(consumer.lines(), "report").len().max(8));
    assert_eq!(
        [with("/UnsubscribeResponse<"), with("/GetStatusResponse<")],
        [2, 2]
    );
}

const QUIET: &str = "--heart-rate-period 0";

#[test]
fn as_the_library_sends_by_default() {
    play(
        Rig::new(false),
        "--heart-rate-period 0.2 --waveform-period 0.1",
        "",
    );
}

#[test]
fn chunked_and_uncompressed_with_reference_parameters() {
    let flags = "--encodings none --chunk-size 100 --reference-parameters";
    play(Rig::new(false), &format!("{QUIET} {flags}"), flags);
}

#[test]
fn with_reports_before_the_response_from_a_sender_that_never_reconnects() {
    let flags = "--chunk-size 512 --reference-parameters";
    play(
        Rig::new(false),
        &format!("{QUIET} --sync --immediate {flags}"),
        flags,
    );
}

#[test]
fn with_lz4() {
    for flags in ["--encodings lz4", "--encodings x-lz4"] {
        play(Rig::new(false), &format!("{QUIET} --sync {flags}"), flags);
    }
}

#[test]
fn under_mutual_tls() {
    for flags in ["", "--sync --immediate"] {
        for line in play(Rig::new(true), &format!("{QUIET} {flags}"), "").unwrap_or_default() {
            let expected = if line["subscription"].is_u64() {
                "provider"
            } else {
                "consumer"
            };
            assert_eq!(line["peer"], expected);
        }
    }
}

#[test]
fn a_violating_report_is_shown_unless_its_rule_ends_the_subscription() {
    let rules = "- {id: high, formula: 'always not metric(handle == \"aspiration\", value > 40)'}\n\
        - {id: absurd, formula: 'always not metric(handle == \"aspiration\", value > 100)', on_report: end_subscription}";
    for flags in ["", "--reference-parameters"] {
        let Some(rig) = Rig::new(false).map(|it| it.with_rules(rules)) else {
            return;
        };
        let room = rig.start(&format!("{QUIET} {flags}"));
        let steps = ["set_aspiration=50", "set_aspiration=500", "sleep:600"];
        let mut consumer = Running::start(&mut rig.consumer(&room, flags, &steps));
        consumer.wait_for("\"states\": {\"aspiration\": \"50\"}");
        consumer.wait_for("\"subscription_end\"");
        let log = handler_log(&rig.file("data"));
        assert_eq!(
            blocks(&log[..3]),
            [("high", false), ("high", true), ("absurd", true)]
        );
    }
}

#[test]
fn the_consumer_hears_when_the_provider_shuts_down() {
    let Some(rig) = Rig::new(false) else { return };
    let room = rig.start(QUIET);
    let mut consumer = Running::start(&mut rig.consumer(&room, "", &["sleep:600"]));
    consumer.wait_for("\"connected\"");
    room.provider.stop();
    consumer.wait_for("\"subscription_end\"");
    assert!(
        fs::read_to_string(rig.file("record.jsonl"))
            .unwrap()
            .contains("SourceShuttingDown")
    );
}
