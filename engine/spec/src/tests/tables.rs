//! Tables of vital signs as they come.

use interlock_logic::Value;
use jiff::tz::{self, TimeZone};

use super::policies::LASTING;
use super::*;
use crate::trace::{DayOrder, Dialect, Readings};

/// Each message as its time and its facts, or else the mistake.
fn read_in(dialect: Dialect, bytes: &[u8]) -> Result<Vec<String>, String> {
    read_numbered(dialect, bytes, &mut Vec::new())
}

fn read_numbered(
    dialect: Dialect,
    bytes: &[u8],
    numbers: &mut Vec<u64>,
) -> Result<Vec<String>, String> {
    let spec = load(&[("p.policy", LASTING)]);
    let (mut trace, mut all) = (
        Trace::new(&spec, "t", bytes).unwrap().in_dialect(dialect),
        Vec::new(),
    );
    while let Some(line) = trace.next_line().map_err(|it| it.to_string())? {
        let facts = line.facts().iter().map(|fact| {
            let values = fact.values.iter().flatten().map(Value::to_string);
            format!(
                " {} {}",
                spec.schema()[fact.event].name,
                Vec::from_iter(values).join(" ").replace('"', "")
            )
        });
        let mut facts = Vec::from_iter(facts);
        facts.sort();
        all.push(line.time.to_string() + &facts.concat());
        numbers.push(line.number);
    }
    Ok(all)
}

fn read(text: &str) -> Result<Vec<String>, String> {
    read_in(Dialect::default(), text.as_bytes())
}

#[test]
fn every_shape_of_one_recording_reads_alike() {
    let expected = [
        "60000 BP high/low 150 55 HR high 120 TEMP normal 36.5",
        "120000 HR low 50",
    ];
    for text in [
        "time,HR,BP,TEMP\n60000,120,150/55,36.5\n120000,50,,\n",
        "id,time,HR,NBPs,NBPd,TEMP\n1,60000,120,150,55,36.5\n2,120000,50,,,\n",
        "time,HR,BP,TEMP\n,bpm,mmHg,°F\n60000,120,150/55,97.7\n120000,50,,\n",
        "Time [s], HR, PULSE, BP, Temp, note\n60, 120, 3, 150/55, 36.5, x\n120, 50, 3, NaN, -1, \n",
        "Ward 3 export\nDate;2026-03-01\n\nZeit (min);Puls;BP sys;BP dia;Temp [°C];\n1;120;150;55;36,5;\n;;;;;\n2;50;;;;\n",
        "sep=|\nelapsed_min|heart_rate_bpm|SBP|DBP|temp_f\r\n1|120|150|55|97.7\r\n2|50|N/A|N/A|\r\n",
        "'Elapsed time'\t'HR'\t'ABP'\t'Temp'\n'mm:ss'\t'bpm'\t'mmHg'\t'degF'\n1:00\t120\t150/55\t97,7\n2:00\t50\t-\t-\n",
        "Time,Parameter,Value\n00:01,NIDiasABP,55\n00:01,HR,120\n00:01,Age,54\n00:01,NISysABP,150\n00:01,Temp,36.5\n00:02,HR,50\n00:02,Temp,-1\n",
        "value,unit,signal,t (s)\n97.7,°F,temperature,60\n120,/min,HR,60\n\"150/55\",,BP,60.0\n# moved\nvalue,unit,signal,t (s)\n50,,HR,120",
    ] {
        let legacy = encoding_rs::WINDOWS_1252.encode(text).0.into_owned();
        for bytes in [text.into(), utf16(&format!("\u{feff}{text}")), legacy] {
            assert_eq!(
                read_in(Dialect::default(), &bytes).as_deref(),
                Ok(&expected.map(String::from)[..]),
                "{text}"
            );
        }
    }
}

#[test]
fn every_spelling_of_one_time_reads_alike() {
    for (heading, time) in [
        ("time", "2026-03-14T15:30:00Z"),
        ("time", "2026-03-14 16:30+01:00"),
        ("time", "2026-03-14 15:30:00.000"),
        ("time", "2026/03/14 15:30 UTC"),
        ("time", "14.03.2026 15:30"),
        ("time", "14/03/26 15:30:00"),
        ("time", "3/14/2026 3:30 PM"),
        ("time", "14-Mar-2026 10:30:00 -0500"),
        ("time", "Sat, March 14, 2026 3:30:00 pm"),
        ("time", "[15:30:00.000 14/03/2026]"),
        ("time", "1773502200000"),
        ("timestamp", "1773502200"),
        ("Timestamp", "1773502200000000"),
        ("Date;Time", "2026-03-14;15:30"),
    ] {
        assert_eq!(
            read(&format!("{heading};HR\n{time};70\n")),
            Ok(vec!["1773502200000 HR normal 70".into()]),
            "{time}"
        );
    }
    let seconds =
        read("time,HR\n14.03.2026 15:30:09,70\n14.03.2026 15:30:58,70\n14.03.2026 15:31:58,70\n")
            .unwrap();
    assert_eq!(
        Vec::from_iter(seconds.iter().map(|it| &it[..10])),
        ["1773502209", "1773502258", "1773502318"]
    );
    let first =
        |dialect, text: &str| read_in(dialect, text.as_bytes()).map(|it| it[0][..10].to_owned());
    let (ambiguous, march) = ("time,HR\n03/04/2026 00:00,70", Ok("1772582400".to_owned()));
    assert_eq!(
        first(
            Dialect {
                days: Some(DayOrder::MonthFirst),
                ..Dialect::default()
            },
            ambiguous
        ),
        march
    );
    assert_eq!(
        first(
            Dialect::default(),
            &ambiguous.replace("time", "time (mm/dd/yyyy)")
        ),
        march
    );
    let zone = Some(TimeZone::fixed(tz::offset(1)));
    assert_eq!(
        first(
            Dialect {
                zone,
                ..Dialect::default()
            },
            "time,HR\n2026-03-04 01:00,70"
        ),
        march
    );
    assert_eq!(
        read("time,HR\n47:59,70"),
        Ok(vec!["172740000 HR normal 70".into()])
    );
}

#[test]
fn what_is_ambiguous_has_its_line_and_its_cause() {
    let zone = TimeZone::posix("CET-1CEST,M3.5.0,M10.5.0/3").ok();
    for (text, line, cause) in [
        (
            "time,HR\n03/04/2026 10:00,70",
            2,
            "may begin with the day or with the month",
        ),
        (
            "time,HR\n13/04/2026 10:00,70\n04/14/2026 10:00,70",
            3,
            "is not a time",
        ),
        ("time,HR\n2026-10-25 02:30,70", 2, "comes twice"),
        ("time,HR\n23:59,70\n00:01,70", 3, "pass midnight"),
        ("timestamp,HR\n15,70", 2, "has no unit"),
        ("time (fortnights),HR\n1,70", 2, "has no unit"),
        ("time\tHR\n1,500\t70", 2, "decimals or thousands"),
        ("time,HR,TEMP\n1,70,36,5", 2, "4 cells"),
        ("A title\ntime,HR [Hz]\n1,1", 2, "does not convert"),
        (
            "A title\ntime,Herzfrequenz\n1,170",
            2,
            "no column of this table is a vital sign",
        ),
        ("time,HR\n1,70\n#REF!,170", 3, "is not a time"),
        ("time,name,value\n1,HR,70\n2,,170", 3, "has no name"),
        (
            "time,name,value\n1,Herzfrequenz,170",
            1,
            "no row of this table is a vital sign",
        ),
        ("time,HR,hr\n1,70,170", 1, "two columns are called `hr`"),
        (
            "id,time,HR\n1,1,70\n2,1,70\n1,2,70",
            4,
            "may tell patients apart",
        ),
        ("time,Time,HR\n1,1,70", 1, "two columns"),
    ] {
        let found = read_in(
            Dialect {
                zone: zone.clone(),
                ..Dialect::default()
            },
            text.as_bytes(),
        )
        .unwrap_err();
        assert!(
            found.contains(&format!("t:{line}:")) && found.contains(cause),
            "{text}: {found}"
        );
    }
}

#[test]
fn parts_of_a_pressure_pair_up_only_from_one_source() {
    let rows = ["DiasABP,50", "NIDiasABP,95", "NISysABP,120", "SysABP,150"]
        .map(|it| format!("1,{it}\n"))
        .concat();
    let found = read(&format!("time,parameter,value\n{rows}2,DiasABP,95\n")).unwrap();
    assert_eq!(
        found,
        ["1 BP high/low 150 50 BP normal/high 120 95", "2 BP high 95"]
    );
}

/// A quote sends a row the long way, which the short ways must agree with.
#[test]
fn a_row_of_readings_reads_alike_with_and_without_quotes() {
    const CELLS: [&str; 14] = [
        "72", "120", "36.6", "98.6", "", "-1", "150/55", "high", "low/high", "NaN", "12/", "7e1",
        "lowest", " 80",
    ];
    let mut rng = fastrand::Rng::with_seed(1);
    for names in [
        &["HR", "BP", "TEMP", "Sys", "Dia", "other"][..],
        &["patient", "Temp [°C]", "Temp [°F]", "BP"],
        &["name", "value"],
    ] {
        let head = format!("time,{}\n", names.join(","));
        let (mut plain, mut quoted, mut time) = (head.clone(), head, 0);
        for _ in 0..4000 {
            time += rng.u32(..2);
            let mut cells = Vec::from_iter(names.iter().map(|name| {
                match (*name, rng.u8(..6)) {
                    ("name", _) => rng
                        .choice([
                            "HR", "BP", "TEMP", "Sys", "Dia", "other", "HR [bpm]", "temp_f",
                        ])
                        .unwrap()
                        .to_owned(),
                    (_, rarity) => {
                        CELLS[rng.usize(..if rarity == 0 { CELLS.len() } else { 3 })].to_owned()
                    }
                }
            }));
            cells.insert(0, time.to_string());
            plain += &(cells.join(",") + "\n");
            quoted += &format!("\"{}\"\n", cells.join("\",\""));
        }
        let [plain, quoted] = [plain, quoted].map(|text| {
            let mut numbers = Vec::new();
            let messages =
                read_numbered(Dialect::default(), text.as_bytes(), &mut numbers).unwrap();
            Vec::from_iter(numbers.into_iter().zip(messages))
        });
        assert_eq!(plain.len(), quoted.len());
        plain
            .iter()
            .zip(&quoted)
            .for_each(|(one, other)| assert_eq!(one, other));
    }
}

#[test]
fn a_violation_in_a_long_table_names_the_row_of_its_reading() {
    let spec = load(&[("p.policy", LASTING)]);
    let text = "Time,Parameter,Value\n00:00,HR,130\n00:01,Temp,37\n00:01,HR,130\n00:01,SysABP,120\n\
        00:02,ＨＲ,70\n00:02,Temp,warm\n";
    let (mut trace, mut replay, mut lines) = (
        Trace::new(&spec, "t", text.as_bytes()).unwrap(),
        Replay::new(&spec, Mode::Enforce),
        Vec::new(),
    );
    while let Some(line) = trace.next_line().unwrap() {
        lines.extend(
            replay
                .step(line)
                .iter()
                .map(|it| line.number_for(it, spec.schema())),
        );
    }
    assert_eq!(lines, [4, 7]);
}

#[test]
fn a_client_reads_rows_in_any_order_and_goes_on_after_a_bad_one() {
    for text in [
        "time;Patient;Temp (°F);X\n2;a;98,6;\nsoon;a;1;1\n1;;;7\n",
        "{\"time\": 2, \"events\": {\"Temp (°F)\": {\"value\": 98.6, \"patient\": \"a\"}}}\n{\n{\"time\": 1, \"events\": {\"X\": [{\"value\": \"7\"}]}}",
    ] {
        let all = Readings::new("t", text.as_bytes(), Dialect::default()).unwrap();
        let shown = all.map(|it| {
            it.map_or("?".to_owned(), |it| {
                format!("{} {:?} {} {}", it.time, it.patient, it.name, it.value)
            })
        });
        assert_eq!(
            Vec::from_iter(shown),
            ["2 Some(\"a\") Temp (°F) 98.6", "?", "1 None X 7"]
        );
    }
}
