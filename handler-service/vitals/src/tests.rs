use std::sync::mpsc::{self, Receiver};

use fastrand::Rng;
use interlock_handler_service::Cause;
use interlock_solver::Solver;
use interlock_spec::{Source, yaml};
use serde_json::{Value, json};
use tempfile::TempDir;

use super::*;

const LASTING: &str = include_str!("../../../specs/vital-signs/lasting-high-heart-rate.policy");
const AFTER: &str =
    include_str!("../../../specs/vital-signs/high-pressure-after-high-heart-rate.policy");
const SIGNALS: &str = "SpO2: {unit: '%', normal: [95, 100]}";
/// The wearable's cycle begins here.
const START: i64 = 1_800_000_000;

struct Site {
    vitals: Arc<Vitals>,
    raised: Receiver<Entry>,
}

fn at(second: i64) -> Timestamp {
    Timestamp::from_second(START + second).unwrap()
}

fn ada() -> PatientName {
    "Ada".parse().unwrap()
}

fn reading(second: i64, signal: &str, value: impl Into<Value>) -> NewReading {
    NewReading::at(time_of(at(second).as_microsecond()), signal, value)
}

fn open(folder: &TempDir, signals: &str, seeds: &[(&str, &str)]) -> Arc<Vitals> {
    let source = Source::decode("signals", signals.as_bytes()).unwrap();
    let kit = PolicyKit::new(
        &source,
        &yaml::parse(&source).unwrap(),
        &Default::default(),
        &Solver::load().unwrap(),
    );
    let seeds = Vec::from_iter(seeds.iter().map(|it| Seed {
        name: it.0.into(),
        text: it.1.into(),
    }));
    let vitals = Vitals::open(folder.path(), Arc::new(kit.unwrap()), &seeds, at(0)).unwrap();
    vitals.add_patient(&ada()).unwrap();
    vitals
}

impl Site {
    fn new(folder: &TempDir) -> Self {
        Self::around(open(
            folder,
            SIGNALS,
            &[("lasting", LASTING), ("after", AFTER)],
        ))
    }

    fn around(vitals: Arc<Vitals>) -> Self {
        let (sender, raised) = mpsc::channel();
        vitals.start(Box::new(move |it| sender.send(it).unwrap()), at(0));
        Self { vitals, raised }
    }

    fn upload(&self, readings: &[NewReading]) -> Receipt {
        let batch = Batch {
            readings: readings.to_vec(),
            entered: false,
        };
        self.vitals.upload(&ada(), &batch, at(0)).unwrap()
    }

    fn rates(&self, pairs: &[(i64, i64)]) -> Receipt {
        self.upload(&Vec::from_iter(
            pairs.iter().map(|it| reading(it.0, "HR", it.1)),
        ))
    }

    fn report(&self) -> Value {
        self.vitals
            .make_report(&ada(), &Period::default(), "test", at(0))
            .unwrap()
    }

    /// Each entry since the last call, as its rule and its second.
    fn raised(&self) -> Vec<(String, i64)> {
        Vec::from_iter(
            self.raised
                .try_iter()
                .map(|it| (it.rule.unwrap(), it.time.micros() / 1_000_000 - START)),
        )
    }

    fn switch(&self, second: i64, switches: Value) {
        self.vitals
            .switch(
                &ada(),
                &serde_json::from_value(switches).unwrap(),
                at(second),
            )
            .unwrap();
    }

    fn save(&self, name: &str, change: Value) -> Outcome<i64> {
        self.vitals.put_policy(
            name,
            Some(&serde_json::from_value(change).unwrap()),
            "test",
            at(0),
        )
    }
}

#[test]
fn any_order_with_repeats_and_restarts_gives_the_orderly_report_and_raises_all_of_it_once() {
    let mut readings = Vec::from_iter((START..START + 1300).flat_map(wearable::readings_at));
    let (folder, rng) = (TempDir::new().unwrap(), &mut Rng::with_seed(1));
    let orderly = Site::new(&folder);
    readings.chunks(70).for_each(|it| drop(orderly.upload(it)));
    let (expected, mut live) = (orderly.report(), orderly.raised());
    let reported = expected["findings"].as_array().unwrap().iter().map(|it| {
        let time: Timestamp = it["time"].as_str().unwrap().parse().unwrap();
        (
            it["policy"].as_str().unwrap().to_owned(),
            time.as_second() - START,
        )
    });
    assert_eq!(live, Vec::from_iter(reported));
    assert!(live.len() > 12 && expected["readings"] == readings.len());

    let (folder, mut raised, mut stored) = (TempDir::new().unwrap(), Vec::new(), 0);
    readings.extend_from_within(..300);
    rng.shuffle(&mut readings);
    for batch in readings.chunks(300) {
        let site = Site::new(&folder);
        stored += site.upload(batch).stored;
        raised.extend(site.raised());
    }
    assert_eq!(
        (Site::new(&folder).report(), json!(stored)),
        (expected.clone(), expected["readings"].clone())
    );
    live.retain(|it| raised.iter().filter(|other| *other == it).count() != 1);
    assert_eq!(live, []);
}

#[test]
fn a_late_reading_is_judged_in_its_place_however_far_back() {
    let folder = TempDir::new().unwrap();
    let site = Site::new(&folder);
    site.rates(&Vec::from_iter(
        (0..2500)
            .filter(|it| *it != 1002)
            .map(|it| (it, if it == 999 { 130 } else { 70 })),
    ));
    assert_eq!(site.raised(), []);
    site.upload(&[reading(1002, "BP", "160/80")]);
    let entry = site.raised.try_recv().unwrap();
    assert_eq!(
        entry.message,
        "Patient ada: Blood pressure was high (systolic) and normal (diastolic) 3 s after heart rate was high"
    );
    assert_eq!(
        Vec::from_iter(
            entry
                .because
                .iter()
                .map(|it| it.facts[0].fields["value"].to_string())
        ),
        ["130", "\"160/80\""]
    );
}

#[test]
fn a_violation_that_the_handler_never_got_is_raised_at_the_next_start_and_not_after_that() {
    let folder = TempDir::new().unwrap();
    let batch = Batch {
        readings: vec![reading(0, "HR", 130), reading(11, "HR", 130)],
        entered: false,
    };
    open(&folder, SIGNALS, &[("lasting", LASTING)])
        .upload(&ada(), &batch, at(0))
        .unwrap();
    assert_eq!(Site::new(&folder).raised(), [("lasting".into(), 11)]);
    assert_eq!(Site::new(&folder).raised(), []);
}

#[test]
fn each_reading_is_accounted_for_and_counts_once_in_any_spelling() {
    let folder = TempDir::new().unwrap();
    let site = Site::new(&folder);
    let timed = |time: Value| NewReading {
        time,
        ..reading(0, "HR", 70)
    };
    let receipt = site.upload(&[
        reading(0, "HR", 70),
        reading(0, "heart rate [bpm]", "70.0"),
        timed(json!(START * 1000)),
        reading(1, "TEMP", 37),
        reading(1, "Temp (°F)", 98.6),
        reading(2, "NIDiasABP", 80),
        reading(2, "HR", "NaN"),
        reading(2, "Urine", 5),
        reading(2, "HR", "fast"),
        timed(json!(START)),
        timed(json!("2027-01-15 08:00")),
        reading(90_000, "HR", 70),
    ]);
    assert_eq!(
        [
            receipt.stored,
            receipt.repeated,
            receipt.missing,
            receipt.ignored
        ],
        [3, 3, 1, 1]
    );
    assert_eq!(
        Vec::from_iter(receipt.rejected.iter().map(|it| it.index)),
        [8, 9, 10, 11]
    );
    site.upload(&[
        reading(2, "NISysABP [mmHg]", 150),
        reading(80_000, "HR", 70),
        reading(1, "BP", "90/60"),
    ]);
    let latest = &site.vitals.patient(&ada()).unwrap()["signals"][1]["latest"];
    assert_eq!(
        [&latest["value"], &latest["level"]],
        ["150/80", "high/normal"]
    );
}

#[test]
fn the_switches_stop_incidents_and_the_readings_that_were_taken_meanwhile() {
    let folder = TempDir::new().unwrap();
    let site = Site::new(&folder);
    site.switch(0, json!({"monitoring": false}));
    site.rates(&[(0, 130), (11, 130), (15, 130)]);
    site.switch(20, json!({"monitoring": true}));
    site.upload(&[reading(-5, "BP", "120/80")]);
    site.rates(&[(22, 130)]);
    assert_eq!(
        (site.raised(), &site.report()["violations"]),
        (vec![("lasting".into(), 22)], &json!(2))
    );

    site.switch(30, json!({"collecting": false}));
    assert_eq!(site.rates(&[(29, 70), (30, 70)]).paused, 1);
    let typed = Batch {
        readings: vec![reading(31, "HR", 70)],
        entered: true,
    };
    assert_eq!(
        site.vitals.upload(&ada(), &typed, at(31)).unwrap().stored,
        1
    );
    site.switch(40, json!({"collecting": true}));
    let receipt = site.rates(&[(39, 70), (40, 70)]);
    assert_eq!([receipt.paused, receipt.stored], [1, 1]);
}

#[test]
fn a_report_keeps_its_versions_is_found_by_date_and_calls_nothing_safe_that_it_has_not_seen() {
    let folder = TempDir::new().unwrap();
    let site = Site::new(&folder);
    assert_eq!(site.report()["verdict"], "unchecked");
    site.rates(&[(100, 130), (111, 130)]);
    let first = site.report();
    assert_eq!(
        site.save(
            "lasting",
            json!({"text": LASTING.replace("> 10", "> 20"), "version": 1})
        )
        .unwrap(),
        2
    );
    let second = site.report();
    assert_eq!(
        [&first["verdict"], &second["verdict"]],
        ["unsafe", "partly_checked"]
    );
    assert_eq!(
        [
            &first["policies"][1]["version"],
            &second["policies"][1]["version"]
        ],
        [1, 2]
    );
    site.vitals
        .put_policy("after", None, "test", at(0))
        .unwrap();
    assert_eq!(site.report()["verdict"], "safe");
    assert_eq!(
        site.vitals
            .report(&ada(), first["id"].as_i64().unwrap())
            .unwrap(),
        first
    );

    let count = |from, to| {
        site.vitals
            .reports(
                &ada(),
                &Period {
                    from: Some(at(from)),
                    to: Some(at(to)),
                },
                None,
            )
            .unwrap()["items"]
            .as_array()
            .unwrap()
            .len()
    };
    assert_eq!([count(0, 1), count(105, 106), count(200, 300)], [4, 3, 0]);
    let other = "bo".parse().unwrap();
    site.vitals.add_patient(&other).unwrap();
    assert!(matches!(
        site.vitals.report(&other, first["id"].as_i64().unwrap()),
        Err(VitalsError::Unknown(_))
    ));
    site.vitals.erase_patient(&ada(), "test", at(0)).unwrap();
    site.vitals.add_patient(&ada()).unwrap();
    assert_eq!((count(0, 1), &site.report()["readings"]), (0, &json!(0)));
}

#[test]
fn a_chart_keeps_a_peak_among_thousands_of_readings() {
    let folder = TempDir::new().unwrap();
    let site = Site::new(&folder);
    site.rates(&Vec::from_iter(
        (0..5000).map(|it| (it, if it == 777 { 190 } else { 70 })),
    ));
    let points = site.report()["series"][0]["points"]
        .as_array()
        .unwrap()
        .clone();
    assert!(
        points.len() <= 400
            && points
                .iter()
                .any(|it| it["value"] == json!([70, 190])
                    && it["levels"] == json!(["high", "normal"]))
    );
}

#[test]
fn a_policy_is_for_its_patients_and_changes_only_as_its_editor_saw_it() {
    let folder = TempDir::new().unwrap();
    let site = Site::new(&folder);
    site.vitals.add_patient(&"bo".parse().unwrap()).unwrap();
    for (change, why) in [
        (
            json!({"text": "begin := return; end;"}),
            "line 1, column 16",
        ),
        (
            json!({"text": LASTING, "patients": ["boo"]}),
            "no patient `boo`",
        ),
        (json!({"text": LASTING, "version": 0}), "exists already"),
        (json!({"text": LASTING, "version": 7}), "changed meanwhile"),
    ] {
        let refusal = site.save("lasting", change).unwrap_err().to_string();
        assert!(refusal.contains(why), "{refusal}");
    }
    site.save("lasting", json!({"text": LASTING, "patients": ["bo"]}))
        .unwrap();
    site.rates(&[(0, 130), (11, 130)]);
    assert_eq!(site.raised(), []);
    site.vitals
        .erase_patient(&"bo".parse().unwrap(), "test", at(0))
        .unwrap();
    assert_eq!(site.vitals.policies()[1]["patients"], json!([]));
}

#[test]
fn a_site_file_seeds_a_policy_only_when_it_changes_and_one_that_no_longer_fits_is_a_fault() {
    let folder = TempDir::new().unwrap();
    let site = Site::new(&folder);
    site.vitals
        .put_policy("after", None, "test", at(0))
        .unwrap();
    site.save("oxygen", json!({"text": LASTING.replace("HR", "SpO2")}))
        .unwrap();
    site.rates(&[(0, 70)]);
    let site = Site::around(open(
        &folder,
        "{}",
        &[
            ("lasting", &LASTING.replace("> 10", "> 5")),
            ("after", AFTER),
        ],
    ));
    let versions = site
        .vitals
        .policies()
        .as_array()
        .unwrap()
        .iter()
        .map(|it| format!("{} {}", it["name"], it["version"]))
        .collect::<Vec<_>>();
    assert_eq!(versions, ["\"lasting\" 2", "\"oxygen\" 1"]);
    assert_eq!(site.raised.try_recv().unwrap().cause, Cause::SpecRejected);
    assert_eq!(site.report()["verdict"], "partly_checked");
}
