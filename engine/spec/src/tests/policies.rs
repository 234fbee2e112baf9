//! Policies as rules, and the signals that they read.

use fastrand::Rng;
use interlock_logic::Cause;

use super::*;

macro_rules! shipped {
    ($name:literal) => {
        include_str!(concat!("../../../../specs/vital-signs/", $name, ".policy"))
    };
}
pub(super) const LASTING: &str = shipped!("lasting-high-heart-rate");

fn with_signals(signals: &str, policy: &str) -> Result<Spec, Diagnostics> {
    try_load(&[
        (
            "spec.yaml",
            &format!("{HEAD}include: [p.policy]\nsignals:\n  {signals}"),
        ),
        ("p.policy", policy),
    ])
}

fn never(test: &str) -> String {
    format!("begin := if ({test}, TIME = 0) then return unsafe; else return safe; end if; end;")
}

fn line(second: f64, events: &str) -> String {
    format!(
        "{{\"time\": {}, \"events\": {{{events}}}}}\n",
        second * 1000.0
    )
}

/// Pendyala, Panda and Pinisetty, "VSMoN", Table 1.
#[test]
fn the_papers_run_has_the_papers_verdicts() {
    let word = [
        (1.0, "HR", "high"),
        (3.0, "BP", "low"),
        (5.0, "BP", "low"),
        (14.0, "HR", "high"),
    ];
    let trace = word
        .map(|(time, name, level)| line(time, &format!(r#""{name}": {{"value": "{level}"}}"#)))
        .concat();
    let spec = load(&[("phi1.policy", LASTING)]);
    assert_eq!(
        verdicts(&spec, &trace),
        "currently_true currently_true currently_true false"
    );
    let [(4, found)] = &violations(&spec, &trace)[..] else {
        panic!()
    };
    assert_eq!(
        (found.rule.as_deref(), found.blocked),
        (Some("phi1"), false)
    );
    assert!(
        found
            .explanation
            .starts_with("Heart rate was high for 13 s")
    );
}

/// The formulas read plain events, and know the bands by their numbers. Times are whole half
/// seconds, so that a closed window can stand for a strict bound.
#[test]
fn each_shipped_policy_agrees_with_its_formula() {
    let pressure = "BP(value > 139 or diastolic > 89)";
    let events = "events:\n  HR: {fields: {value: {type: int}}}\n  BP: {fields: {value: {type: int}, diastolic: {type: int}}}";
    for (policy, formula) in [
        (
            LASTING,
            "always not (HR(value > 100) and (HR(value > 100) since[10.1s, *] HR(value > 100)))"
                .to_owned(),
        ),
        (
            shipped!("high-pressure-after-low-heart-rate"),
            format!("always not ({pressure} and once[0, 19.9s] HR(value < 60))"),
        ),
        (
            shipped!("high-pressure-after-high-heart-rate"),
            format!("always not ({pressure} and once[0, 9.9s] HR(value > 100))"),
        ),
    ] {
        let written = format!(
            "version: 1\n{events}\nrules: [{{id: f, on_violation: alert, formula: '{formula}'}}]"
        );
        let (specs, mut broken) = (
            [
                load(&[("p.policy", policy)]),
                try_compile(&written).unwrap(),
            ],
            0,
        );
        for seed in 0..300 {
            let (rng, mut now) = (&mut Rng::with_seed(seed), 0.0);
            let trace = String::from_iter((0..10).map(|_| {
                now += rng.choice([0.0, 0.5, 2.0, 5.0, 5.0, 10.0, 20.0]).unwrap();
                let rate = format!(
                    r#""HR": {{"value": {}}}"#,
                    rng.choice([59, 60, 100, 101, 101]).unwrap()
                );
                let (systolic, diastolic) = rng
                    .choice([(80, 50), (139, 89), (120, 80), (140, 80), (85, 90)])
                    .unwrap();
                let pressure =
                    format!(r#""BP": {{"value": {systolic}, "diastolic": {diastolic}}}"#);
                let choices = [
                    format!("{pressure}, {rate}"),
                    rate.clone(),
                    rate,
                    pressure,
                    r#""TEMP": {"value": 39}"#.to_owned(),
                ];
                line(now, &rng.choice(choices).unwrap())
            }));
            let [ours, theirs] = specs.each_ref().map(|it| verdicts(it, &trace));
            assert_eq!(ours, theirs, "{formula}\n{trace}");
            broken += usize::from(ours.ends_with(" false"));
        }
        assert!((40..260).contains(&broken), "{formula}: {broken}");
    }
}

/// Any formula beside them keeps policies from their short way through the engine.
#[test]
fn the_short_way_finds_what_the_general_one_does() {
    let rules = "version: 1\nrules:\n- {id: a, policy: a.policy, on_violation: alert, after_violation: restart}\n- {id: b, policy: b.policy}\n";
    let (mut rng, mut table) = (Rng::with_seed(2), "time [s],patient,HR,BP\n".to_owned());
    for second in 0..3000 {
        let (rate, pressure) = (
            rng.choice(["120", "120", "120", "70", ""]),
            rng.choice(["150/80", "120/80", "", ""]),
        );
        let patient = if second < 1500 {
            ""
        } else {
            rng.choice(["a", "a", "a", "b", ""]).unwrap()
        };
        table += &format!(
            "{},{patient},{},{}\n",
            4 * second,
            rate.unwrap(),
            pressure.unwrap()
        );
    }
    let [short, general] = [
        rules.to_owned(),
        format!("{rules}- {{id: f, formula: always not HR(value > 500)}}"),
    ]
    .map(|spec| {
        let files = [
            ("spec.yaml", &*spec),
            ("a.policy", LASTING),
            ("b.policy", shipped!("high-pressure-after-high-heart-rate")),
        ];
        violations(&load(&files), &table)
    });
    assert!(short.len() > 500 && short == general);
}

#[test]
fn a_reading_has_the_level_of_its_patients_band_in_any_unit() {
    let signals = "HR: {patients: {Ada: {normal: [40, 80]}}, missing: [0, off]}
  SpO2: {unit: '%', normal: [95, 100], aliases: [SaO2]}
  TEMP: {unit: °F}";
    let (yes, no) = (&[Cause::Message][..], &[][..]);
    for (test, events, expected) in [
        ("HR = high", r#""HR": {"value": 100}"#, no),
        ("HR = high", r#""hr": {"value": "100.1"}"#, yes),
        ("HR = high", r#""HR": {"value": 90, "patient": "ada"}"#, yes),
        (
            "HR = low",
            r#""HR": [{"value": 0.0}, {"value": "OFF"}, {"value": null}, {"value": "NaN"}]"#,
            no,
        ),
        ("HR = normal", r#""HR": {"value": "NaN"}"#, no),
        ("HR = low", r#""HR": {"value": -1}"#, &[Cause::Malformed]),
        (
            "HR = low",
            r#""HR": {"value": "slow"}"#,
            &[Cause::Malformed],
        ),
        ("HR = low", r#""HR": {"vaule": 20}"#, &[Cause::Malformed]),
        (
            "HR = low",
            r#""HR": {"value": 1, "unit": "Hz"}"#,
            &[Cause::Malformed],
        ),
        ("SpO2 = low", r#""SaO2": {"value": 94}"#, yes),
        (
            "TEMP = high",
            r#""TEMP": [{"value": 100.4}, {"value": 38}, {"value": 311.15, "unit": "K"}]"#,
            no,
        ),
        ("TEMP = high", r#""TEMP": {"value": 100.5}"#, yes),
        ("TEMP = high", r#""TEMP": {"value": 38.1}"#, yes),
        ("BP = high/low", r#""BP": {"value": "150/50"}"#, yes),
        ("BP = high/low", r#""BP": {"value": "high/low"}"#, yes),
        (
            "BP = high/low",
            r#""BP": {"level": "high/low", "diastolic": 50}"#,
            yes,
        ),
        ("BP = high/low", r#""BP": {"value": 150}"#, no),
        ("BP = low", r#""BP": {"value": "120/-1"}"#, no),
        ("BP = high", r#""BP": {"value": 20, "unit": "kPa"}"#, yes),
    ] {
        let found = violations(
            &with_signals(signals, &never(test)).unwrap(),
            &line(1.0, events),
        );
        assert_eq!(
            Vec::from_iter(found.iter().map(|it| it.1.cause)),
            expected,
            "{test} on {events}"
        );
    }
}

#[test]
fn a_normal_reading_hides_no_other_of_its_instant() {
    let spec = load(&[("p.policy", LASTING)]);
    let table = "time [s],name,value\n0,HR,120\n0,HR,70\n5,HR,70\n5,HR,120\n11,HR,70\n11,HR,120\n";
    assert_eq!(violations(&spec, table).len(), 1);
}

#[test]
fn a_reading_that_is_unsafe_by_itself_stays_so_while_another_case_is_watched() {
    let policy = "1. begin := 2. if (HR = high, TIME = 0) then 3. if (HR = high, TIME > 10.) then return unsafe; endif;
        else if (TEMP = high, TIME = 0) then return unsafe; else if (BP = low, TIME = 0) then
        if (BP = low, TIME > 5) then return unsafe; endif; endif; endif; endif; end;";
    let spec = load(&[("p.policy", policy)]);
    assert_eq!(
        verdicts(&spec, "time [s],HR,TEMP\n0,120,\n1,,37\n2,,41\n"),
        "currently_true currently_true false"
    );
    assert!(spec.rules[0].formula().ends_with("the others are not."));
}

#[test]
fn each_patient_has_a_clock_of_their_own() {
    let table = "time [s],patient,HR\n0,a,120\n1,b,120\n2,a,70\n12,a,120\n12,b,120\n";
    let [(6, found)] = &violations(&load(&[("p.policy", LASTING)]), table)[..] else {
        panic!()
    };
    assert_eq!(found.bindings["patient"], "b".into());
}

#[test]
fn a_signal_is_read_from_an_envelope_and_by_formulas_too() {
    let signals = "HR: {from: {match: \"//d:set[d:name = 'hr']\", value: d:value, patient: '@bed'}}
rules: [{id: f, formula: always not HR(level == \"low\" and value < 30)}]";
    let soap = |(second, value)| {
        let body = envelope(&format!(
            "<d:set bed='3'><d:name>hr</d:name><d:value>{value}</d:value></d:set>"
        ));
        serde_json::json!({"time": second * 1000, "soap": body}).to_string() + "\n"
    };
    let found = violations(
        &with_signals(signals, LASTING).unwrap(),
        &[(0, 120), (5, -1), (11, 130), (12, 20)].map(soap).concat(),
    );
    assert_eq!(
        Vec::from_iter(found.iter().map(|it| (it.0, it.1.rule.as_deref().unwrap()))),
        [(3, "p"), (4, "f")]
    );
}

#[test]
fn a_mistake_in_signals_has_its_line() {
    for (signals, expected) in [
        (
            "HR: {normal: [100, 60]}",
            "spec.yaml:13: this is not a band",
        ),
        (
            "SpO2: {unit: '%'}",
            "spec.yaml:13: the new signal `SpO2` has no band",
        ),
        ("HR: {unit: Hz}", "spec.yaml:13: the band of HR is in bpm"),
        (
            "NIBP: {normal: [1, 2]}",
            "spec.yaml:13: `NIBP` is a name of BP",
        ),
        (
            "HR: {patients: {a: {diastolic: [1, 2]}}}",
            "spec.yaml:13: HR has no diastolic",
        ),
        (
            "set: {normal: [1, 2]}",
            "spec.yaml:6: `set` is already a vital sign",
        ),
    ] {
        let found = listed(&with_signals(signals, LASTING).unwrap_err());
        assert!(found[0].starts_with(expected), "{signals}: {found:?}");
    }
    let found = listed(
        &try_load(&[(
            "p.policy",
            &LASTING.replace("HR = high, TIME >", "SpO2 = high, TIME >"),
        )])
        .unwrap_err(),
    );
    assert!(
        found[0].starts_with("p.policy:4: there is no vital sign `SpO2`"),
        "{found:?}"
    );
}
