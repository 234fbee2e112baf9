//! `synthesize`, `simulate` and `falsify`, and the proved ball on the wire.

use std::fs;
use std::path::Path;

use interlock_device_stubs::SoapPacemaker;
use serde_json::json;
use tempfile::tempdir;

use crate::manual::blocks;
use crate::support::*;

/// `MODEL` in `words` stands for a shipped one.
fn in_folder(folder: &Path, model: &str, words: &str) -> Ended {
    let model = repository(&format!("specs/cardiac/{model}.yaml"));
    let words = words.split(' ').map(|it| {
        if it == "MODEL" {
            model.as_os_str()
        } else {
            it.as_ref()
        }
    });
    run(interlock().current_dir(folder).args(words))
}

fn classes_in(svg: &Path) -> Vec<String> {
    let text = fs::read_to_string(svg).unwrap();
    let document = roxmltree::Document::parse(&text).unwrap();
    document
        .descendants()
        .filter_map(|it| it.attribute("class"))
        .map(String::from)
        .collect()
}

#[test]
fn the_proxy_passes_a_setting_inside_the_ball_and_blocks_one_outside() {
    let folder = tempdir().unwrap();
    let words = "synthesize MODEL --format json --write-spec ball.yaml --plot ball.svg";
    let ended = in_folder(folder.path(), "bradycardia", words);
    assert_eq!(ended.code, 0, "{}", ended.stderr);
    let found = &json_lines(&ended.stdout)[0];
    assert_eq!(
        json!([
            found["radius"],
            found["parameters"],
            found["cost"],
            found["proved"],
            found["path_length"],
            found["grid"]["TLRI"]
        ]),
        json!([240, {"TLRI": 770, "TURI": 500}, 160, true, 250, {"least": 10, "most": 2000, "step": 10}])
    );
    let classes = classes_in(&folder.path().join("ball.svg"));
    for class in ["Safe", "Unsafe", "Excluded", "ball", "cross"] {
        // One is in the key.
        assert!(
            classes.iter().filter(|it| *it == class).count() > 1,
            "{class}"
        );
    }
    for words in ["check --deny-warnings ball.yaml", "test ball.yaml"] {
        let ended = in_folder(folder.path(), "", words);
        assert!(
            ended.code == 0 && !ended.stdout.contains("gap"),
            "{}{}",
            ended.stdout,
            ended.stderr
        );
    }

    let runtime = tokio::runtime::Runtime::new().unwrap();
    let listener = runtime
        .block_on(tokio::net::TcpListener::bind("127.0.0.1:0"))
        .unwrap();
    let device = listener.local_addr().unwrap();
    let pacemaker = runtime
        .block_on(async { SoapPacemaker::start(listener) })
        .unwrap();
    let (_proxy, address) = proxy(
        device,
        &folder.path().join("ball.yaml"),
        &folder.path().join("data"),
        &[],
    );
    let program = |lower: u32, upper: u32, more: &str| {
        let timers = format!("<d:TLRI>{lower}</d:TLRI><d:TURI>{upper}</d:TURI>{more}");
        post(
            address,
            &envelope(&format!("<d:setTimers>{timers}</d:setTimers>")),
        )
    };
    assert_eq!(program(1010, 260, "<d:TAVI>150</d:TAVI>").0, 200);
    for (lower, upper, more, rule) in [
        (1020, 500, "", "TLRI-proved"),
        (775, 500, "", "TLRI-proved"),
        (770, 250, "", "TURI-proved"),
        (530, 740, "", "constraints"),
        (770, 500, "<d:TAVI>300</d:TAVI>", "TAVI-proved"),
    ] {
        let (status, fault) = program(lower, upper, more);
        assert!(status >= 400 && fault.contains(rule), "{fault}");
    }
    assert_eq!(
        ["TLRI", "TURI", "TAVI"].map(|it| pacemaker.timer(it)),
        [1010, 260, 150].map(Some)
    );
}

#[test]
fn no_safe_setting_is_a_result_with_a_counterexample_that_can_be_simulated() {
    let folder = tempdir().unwrap();
    for inner in ["simulation", "z3"] {
        let words = format!(
            "synthesize MODEL --set J=8 --inner {inner} --format json --write-spec ball.yaml"
        );
        let ended = in_folder(folder.path(), "running-example", &words);
        let found = &json_lines(&ended.stdout)[0];
        assert_eq!(
            (ended.code, &found["radius"], &found["proved"]),
            (1, &json!(null), &json!(true))
        );
        let words = format!(
            "simulate MODEL --set J=8 --set P={}",
            found["counterexample"]["parameters"]["P"]
        );
        let ended = in_folder(folder.path(), "running-example", &words);
        assert!(
            ended.code == 1 && ended.stderr.contains("the property fails"),
            "{}",
            ended.stderr
        );
    }
    assert!(!folder.path().join("ball.yaml").exists());
}

#[test]
fn a_simulated_run_is_plotted_and_replayed() {
    let folder = tempdir().unwrap();
    for (interval, code) in [(750, 0), (1010, 1)] {
        let words =
            format!("simulate MODEL --set TLRI={interval} --plot run.svg --show AP,VP,vPeriod,clk");
        let ended = in_folder(folder.path(), "av-defect", &words);
        assert_eq!(ended.code, code, "{}", ended.stderr);
        fs::write(folder.path().join("run.jsonl"), ended.stdout).unwrap();
        assert_eq!(
            in_folder(folder.path(), "av-defect", "replay MODEL run.jsonl").code,
            code
        );
        let mut rows = classes_in(&folder.path().join("run.svg"));
        rows.retain(|it| it == "mark" || it == "value");
        assert_eq!(rows, ["mark", "mark", "value", "value"]);
    }
}

#[test]
fn falsify_finds_a_heart_whose_trace_replay_rejects() {
    let folder = tempdir().unwrap();
    for flags in ["--seed 1", "--seed 1 --tau 5ms"] {
        let ended = in_folder(
            folder.path(),
            "unsafe-heart",
            &format!("falsify MODEL --format json {flags}"),
        );
        let found = &json_lines(&ended.stdout)[0];
        assert_eq!((ended.code, &found["rule"]), (1, &json!("too-fast")));
        assert!(
            found["robustness"].as_f64().unwrap() <= 0.0
                && found["parameters"]["SA_d"].as_u64() >= Some(530)
        );
        let words = format!(
            "replay MODEL {} --format json",
            found["trace"].as_str().unwrap()
        );
        let first = &json_lines(&in_folder(folder.path(), "unsafe-heart", &words).stdout)[0];
        assert_eq!(
            (&first["rule"], &first["time"]),
            (&found["rule"], &found["time"])
        );
    }
    let still = "falsify MODEL --set SA_d=5000 --set VRG_d=5000 --set TLRI=5000 --set TURI=500";
    let ended = in_folder(folder.path(), "bradycardia", still);
    assert!(
        ended.code == 1 && ended.stdout.contains("too-slow"),
        "{}",
        ended.stdout
    );
    let ended = in_folder(
        folder.path(),
        "bradycardia",
        "falsify MODEL --vary TLRI=600..900 --budget 30",
    );
    assert!(
        ended.code == 0 && ended.stdout.contains("30 runs. This is no proof"),
        "{}",
        ended.stdout
    );
}

#[test]
fn a_loop_without_time_is_reported_by_each_command() {
    let folder = tempdir().unwrap();
    let spinning = "version: 1\ninclude: [base.yaml]\nconstants: {wait: 0}";
    let base =
        "version: 1\nconstants: {wait: 1}\nclocks: [t]\nproperty: always t <= 1\npath_length: 5
automata: {M: {edges: [{when: t >= wait, do: t := 0}]}}";
    fs::write(folder.path().join("base.yaml"), base).unwrap();
    fs::write(folder.path().join("spin.yaml"), spinning).unwrap();
    for (words, code) in [
        ("check spin.yaml", 0),
        ("synthesize spin.yaml", 1),
        ("simulate spin.yaml --until 1s", 1),
    ] {
        let ended = in_folder(folder.path(), "", words);
        assert_eq!(ended.code, code, "{words}: {}", ended.stderr);
        assert!(
            (ended.stdout + &ended.stderr).contains("a loop without time passing at time 0"),
            "{words}"
        );
    }
    let ended = in_folder(folder.path(), "", "simulate base.yaml --plot base.yaml");
    assert_eq!(
        (
            ended.code,
            fs::read_to_string(folder.path().join("base.yaml")).unwrap()
        ),
        (2, base.into())
    );
}

#[test]
fn bad_usage_is_named() {
    let folder = tempdir().unwrap();
    for (words, code, message) in [
        ("synthesize MODEL --set SA_D=900", 2, "did you mean `SA_d`?"),
        ("synthesize MODEL --cost enrgy", 2, "did you mean `energy`?"),
        (
            "synthesize MODEL --plot a.svg --axes TLRI,TAVI",
            2,
            "no parameter `TAVI`",
        ),
        (
            "synthesize MODEL --vary SA_d=900..1000 --write-spec a.yaml",
            2,
            "no field for the parameter `SA_d`",
        ),
        (
            "synthesize MODEL --set TAVI=3000",
            2,
            "no setting on the grid meets",
        ),
        (
            "synthesize MODEL --time-limit 0",
            3,
            "before any safe setting was found",
        ),
        ("falsify MODEL --rule too-quick", 2, "no rule `too-quick`"),
    ] {
        let ended = in_folder(folder.path(), "bradycardia", words);
        assert!(
            ended.code == code && ended.stderr.contains(message),
            "{words}: {}",
            ended.stderr
        );
    }
}

#[test]
fn the_manuals_watchdog_gives_what_the_manual_shows() {
    let (folder, block) = (tempdir().unwrap(), |language| {
        blocks("docs/models.md", language).remove(0)
    });
    fs::write(folder.path().join("watchdog.yaml"), block("yaml")).unwrap();
    let session = block("console");
    let (command, shown) = session.split_once('\n').unwrap();
    assert_eq!(
        in_folder(folder.path(), "", &command["$ interlock ".len()..]).stdout,
        shown
    );
    assert_eq!(
        in_folder(folder.path(), "", "check --deny-warnings watchdog.yaml").code,
        0
    );
    assert_eq!(
        in_folder(folder.path(), "", &block("sh").trim()["interlock ".len()..]).code,
        1
    );
}
