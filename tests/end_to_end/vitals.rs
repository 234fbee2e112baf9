//! The vital-signs service with its collecting client, an interceptor's feed, and the public data.

use std::fs;
use std::io::Write;
use std::path::Path;
use std::process::Stdio;

use serde_json::{Value, json};

use crate::faults::rig::*;
use crate::manual::blocks;
use crate::support::*;

const LASTING: &str = "lasting-high-heart-rate";

/// The shipped site, with the patient `ada`, who has an account at the console that this gives.
fn shipped_site() -> (Rig, Running, String) {
    let (rig, console) = (Rig::new(), fixed_address());
    copy_folder(&repository("specs/vital-signs"), rig.desk.path());
    rig.edit(
        "site.yaml",
        "127.0.0.1:8470",
        &format!("{console}\nhandler: {{listen: '{}'}}", rig.admin),
    );
    rig.write("password", "correct horse battery\n");
    let running = rig.start("run site.yaml");
    ask(
        &rig,
        "POST /v1/registration",
        json!({"name": "Ada", "password": "correct horse battery"}),
    );
    (
        rig,
        running,
        format!("http://{console} --user ada --password-file password"),
    )
}

#[track_caller]
fn ask(rig: &Rig, route: &str, body: Value) -> Value {
    let answer = Client::to(rig.admin).call(
        route,
        "Content-Type: application/json\r\n",
        &body.to_string(),
    );
    let (status, text) = answer.unwrap();
    assert_eq!(status, 200, "{route}: {text}");
    serde_json::from_str(&text).unwrap()
}

fn stored(rig: &Rig) -> u64 {
    ask(rig, "GET /v1/patients", json!({}))[0]["readings"]
        .as_u64()
        .unwrap_or(0)
}

/// A heart that races for the twelve seconds from the fifth.
fn rows(seconds: std::ops::Range<u64>) -> String {
    let row = |it| {
        format!(
            "{},{},120/80\n",
            1_770_000_000 + it,
            if (5..17).contains(&it) { 130 } else { 70 }
        )
    };
    seconds.map(row).collect()
}

#[test]
fn readings_wait_on_disk_while_the_site_is_down_and_then_raise_an_incident() {
    let (rig, site, login) = shipped_site();
    drop(site);
    let (input, mut feed) = std::io::pipe().unwrap();
    let mut command = rig
        .desk
        .command(&format!("collect {login} - --interval 20ms"));
    let mut collector = Running::start(command.stdin(Stdio::from(input)));
    write!(feed, "timestamp,HR,BP\n{}", rows(0..30)).unwrap();
    drop(feed);
    collector.wait_for("all input is on disk");
    drop(collector);

    let _site = rig.start("run site.yaml");
    rig.order(&format!("collect {login}"));
    assert_eq!(stored(&rig), 60);
    let incident = rig.incident(LASTING, |_| true);
    assert_eq!(
        incident["message"],
        "Patient ada: Heart rate was high for 11 s"
    );
    ask(&rig, "PATCH /v1/patients/ada", json!({"collecting": false}));
    ask(
        &rig,
        "DELETE /v1/policies/high-pressure-after-low-heart-rate",
        json!({}),
    );
    assert_eq!(
        ["patient", "policy"].map(|it| rig.audited(it).len()),
        [1, 1]
    );
    rig.order("reset");
    rig.incident(LASTING, |it| it["state"] == "active" && it["count"] == 1);
    let route = format!("GET /v1/incidents/{}", incident["id"].as_str().unwrap());
    assert!(
        ask(&rig, &route, json!({}))["formula"]
            .as_str()
            .unwrap()
            .starts_with("If heart rate is high")
    );
}

#[test]
fn killing_either_side_in_the_middle_loses_and_doubles_nothing() {
    const SECONDS: u64 = 6000;
    let (rig, mut site, login) = shipped_site();
    rig.write("day.csv", &format!("timestamp,HR,BP\n{}", rows(0..SECONDS)));
    let words = format!("collect {login} day.csv --interval 10ms");
    let mut collector = Running::start(&mut rig.desk.command(&words));
    let acknowledged = collector.wait_for("uploaded stored=");
    drop(site);
    drop(collector);
    site = rig.start("run site.yaml");
    assert!(stored(&rig) >= acknowledged.split(' ').next().unwrap().parse().unwrap());
    let mut collector = Running::start(&mut rig.desk.command(&words));
    collector.wait_for("uploaded stored=");
    drop(site);
    let _site = rig.start("run site.yaml");
    collector.wait_for("all is uploaded");
    let report = ask(&rig, "POST /v1/patients/ada/reports", json!({}));
    assert_eq!(
        [&report["readings"], &report["violations"]],
        [2 * SECONDS, 1]
    );
    assert_eq!(stored(&rig), 2 * SECONDS);
}

#[test]
fn the_client_says_what_it_cannot_upload_and_its_wearable_needs_no_file() {
    let (rig, _site, login) = shipped_site();
    rig.write("elapsed.csv", "Time [s],HR\n0,70\n1,fast\n");
    rig.write("other.csv", "timestamp,patient,HR\n1770000000,bo,70\n");
    for (words, cause) in [
        (
            "elapsed.csv",
            "elapsed.csv:2: this time counts from the recording's start",
        ),
        (
            "elapsed.csv --start 2026-03-01T09:30:00Z",
            "is not a reading of HR",
        ),
        ("other.csv --patient ada", "this reading is of patient `bo`"),
        ("other.csv --data-dir apart", "only their own data"),
    ] {
        let ended = rig.desk.run(&format!("collect {login} {words}"));
        assert!(
            ended.code == 2 && ended.stderr.contains(cause),
            "{words}: {}",
            ended.stderr
        );
    }
    assert_eq!(stored(&rig), 1);
    let words = format!(
        "collect http://{} --simulate --patient ada --interval 20ms",
        rig.admin
    );
    Running::start(&mut rig.desk.command(&words)).wait_for("uploaded stored=");
    assert!(stored(&rig) > 1);
}

#[test]
fn an_interceptor_feeds_the_policies_in_one_process_and_apart() {
    for parts in [
        &["run site.yaml"][..],
        &[
            "run site.yaml --only pump",
            "run site.yaml --only central",
            "run site.yaml --only handler",
        ],
    ] {
        let rig = Rig::with_site();
        rig.write(
            "fast.policy",
            "begin := if (HR = high, TIME = 0) then return unsafe; end if; end;",
        );
        let vitals = "namespaces: {d: 'urn:example:device'}
vitals:
  signals: {HR: {from: {match: //d:metric, value: '@rate'}}}
  policies: [fast.policy]
  feeds: [{interceptor: pump, patient: bed-3}]
monitors:";
        rig.edit("site.yaml", "monitors:", vitals);
        let _running = Vec::from_iter(parts.iter().map(|it| rig.start(it)));
        assert_eq!(ask(&rig, "GET /v1/patients", json!({}))[0]["name"], "bed-3");
        for rate in ["70", "NaN", "150", "fast"] {
            rig.client().passes(&format!("<d:metric rate='{rate}'/>"));
        }
        assert_eq!(
            rig.incident("fast", |_| true)["message"],
            "Patient bed-3: Heart rate was high"
        );
        rig.logged("malformed", "reaches no policy");
        assert_eq!(stored(&rig), 2);
    }
}

#[test]
fn replay_has_a_verdict_for_each_row_and_says_which_signal_it_has_missed() {
    let rig = Rig::new();
    copy_folder(&repository("specs/vital-signs"), rig.desk.path());
    rig.write(
        "long.csv",
        "time,name,value\n0,HR,50\n0,Blutdruck,160\n1,HR,50\n1,HR,50\n2,HR,50\n",
    );
    let ended = rig
        .desk
        .run("replay high-pressure-after-low-heart-rate.policy long.csv --verdicts");
    assert_eq!(
        Vec::from_iter(
            json_lines(&ended.stdout)
                .iter()
                .map(|it| it["line"].clone())
        ),
        [2, 3, 4, 5, 6]
    );
    assert!(
        ended.stderr.contains("a policy names BP") && !ended.stderr.contains("names HR"),
        "{}",
        ended.stderr
    );
}

#[test]
fn the_demo_and_the_manuals_examples_run() {
    let ended = run(interlock().args(["demo", "--vitals", "--once"]));
    assert!(
        ended.code == 0 && ended.stdout.contains(LASTING),
        "{}",
        ended.stderr
    );
    let rig = Rig::new();
    copy_folder(&repository("specs/vital-signs"), rig.desk.path());
    for (number, policy) in blocks("docs/policies.md", "text")
        .iter()
        .filter(|it| it.contains("begin"))
        .enumerate()
    {
        rig.write(&format!("{number}.policy"), policy);
        rig.order(&format!("check --deny-warnings {number}.policy"));
    }
    for (page, command) in [
        ("docs/policies.md", "test"),
        ("docs/policies.md", "check --deny-warnings"),
        ("docs/vitals.md", "check --deny-warnings"),
    ] {
        rig.write("example.yaml", &blocks(page, "yaml")[0]);
        rig.order(&format!("{command} example.yaml"));
    }
}

/// The second of the first high heart rate that has lasted more than ten, from a plain reading of the file.
fn first_lasting(file: &Path) -> Option<u64> {
    let (text, mut since) = (fs::read_to_string(file).unwrap(), None);
    text.lines().skip(1).find_map(|row| {
        let (second, rate) = match Vec::from_iter(row.split(','))[..] {
            [time, "HR", rate] => (
                time[..2].parse::<u64>().ok()? * 3600 + time[3..].parse::<u64>().ok()? * 60,
                rate,
            ),
            [second, rate, _, _, _] => (second.trim_start_matches('-').parse().ok()?, rate),
            _ => return None,
        };
        let rate = rate.parse::<f64>().ok().filter(|it| *it >= 0.0)?;
        since = (rate > 100.0).then(|| since.unwrap_or(second));
        (second > since? + 10).then_some(second)
    })
}

#[test]
fn both_public_data_sets_run_and_agree_with_a_plain_reading() {
    let policy = repository(&format!("specs/vital-signs/{LASTING}.policy"));
    for (set, count) in [("bidmc", 29), ("icu-vitals", 100)] {
        let Ok(files) = fs::read_dir(repository(&format!("../shared/data/{set}"))) else {
            return skip("the public vital signs", "../shared is absent");
        };
        let (files, mut broken) = (
            Vec::from_iter(
                files
                    .map(|it| it.unwrap().path())
                    .filter(|it| it.extension().is_some()),
            ),
            0,
        );
        for file in &files {
            let found = json_lines(&replay(&policy, file, &[]).stdout);
            let seconds =
                Vec::from_iter(found.iter().map(|it| it["time"].as_u64().unwrap() / 1000));
            assert_eq!(
                seconds,
                Vec::from_iter(first_lasting(file)),
                "{}",
                file.display()
            );
            broken += seconds.len();
        }
        assert!(
            files.len() == count && (1..count).contains(&broken),
            "{set}: {broken}"
        );
    }
}
