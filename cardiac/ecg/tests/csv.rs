//! The dialects of CSV.

use interlock_ecg::csv::{Error, Table};

fn read(text: &str, lead: usize, rate: Option<f64>) -> Result<(f64, Vec<f32>), Error> {
    let mut table = Table::new(text.as_bytes(), lead, rate)?;
    let (mut all, mut block) = (Vec::new(), Vec::new());
    while table.read(&mut block)? {
        all.extend_from_slice(&block);
    }
    Ok((table.rate(), all))
}

#[test]
fn every_dialect_gives_the_same_samples() {
    for (text, lead, rate) in [
        ("0.5\n-1\n0.25\n", 0, Some(250.0)),
        ("ECG lead II [uV]\n500\n-1000\n250", 0, Some(250.0)),
        ("ecg\n0,5\n-1\n0,25\n", 0, Some(250.0)),
        ("time,ecg\n0,0.5\n4,-1\n8,0.25\n", 0, None),
        ("time,ecg\n7,0.5\n7.004,-1\n7.008,0.25\n", 0, None),
        (
            "\u{feff}Time [s];I;II\r\n0;9;0,5\r\n0,004;9;-1\r\n0,008;9;0,25\r\n",
            1,
            None,
        ),
        (
            "# Exported\necg_mV\ttime_ms\n0.5\t0\n-1\t4\n\n0.25\t8\n",
            0,
            None,
        ),
        (
            "\"t\",\"II\"\n\"0\",\"0,5\"\n\"4\",\"-1\"\n\"8\",\"0,25\"\n",
            0,
            None,
        ),
        (
            "'Elapsed time','II'\n'hh:mm:ss.mmm','mV'\n'0:59.996',0.5\n'1:00.000',-1\n'1:00.004',.25",
            0,
            None,
        ),
        ("0.000  0.5\n0.004 -1\n0.008  0.25\n", 0, None),
        ("0.000, 0.5\n0.004, -1\n0.008, 0.25\n", 0, Some(250.0)),
        (",II\n0,0.5\n1,-1\n2,0.25\n", 0, Some(250.0)),
        ("3,0.5\n1,-1\n2,0.25\n", 1, Some(250.0)),
        ("time,ecg\r0,0.5\r4,−1\r8,0.25\r", 0, None),
        ("sep=,\ntime,ecg\n0,0.5\n4,-1\n,\n8,0.25\n,\n", 0, None),
        (
            "Ward 3,\nRate,250\n,\ntime,V\n0,0.5\n4,-1\n8,0.25\n",
            0,
            None,
        ),
        (
            "Report\nt,II\ns,uV\n0,500\n0.004,-1000\n0.008,250\n",
            0,
            None,
        ),
        ("t,II [uV]\n-,-\n0,500\n4,-1000\n8,250\n", 0, None),
        ("II\nV\n0.0005\n-0.001\n0.00025\n", 0, Some(250.0)),
        ("Report\necg\n0.5\n-1\n0.25\n", 0, Some(250.0)),
        ("Report\nms,uV\n0,500\n4,-1000\n8,250\n", 0, None),
        ("Report,\nms,uV\n0,500\n4,-1000\n8,250\n", 0, None),
        ("Zeit [ms];EKG\n0;0,5\n4;-1\n8;0,25\n", 0, None),
        ("time,1,2\n0,9,0.5\n4,9,-1\n8,9,0.25\n", 1, None),
        ("time,note,II\n0,at rest,0.5\n4,,-1\n8,,0.25\n", 0, None),
        ("bed,time,II\nB1,0,0.5\nB1,4,-1\nB1,8,0.25\n", 0, None),
        ("time [ns],II\n0,0.5\n4000000,-1\n8000000,0.25\n", 0, None),
        (
            "time,II\n2024-02-29 23:59:59.996,0.5\n2024-03-01 00:00:00,-1\n2024-03-01T00:00:00.004Z,0.25\n",
            0,
            None,
        ),
    ] {
        let found = read(text, lead, rate).map_err(|it| it.to_string());
        assert_eq!(found, Ok((250.0, vec![0.5, -1.0, 0.25])), "{text}");
    }
}

#[test]
fn rounded_times_give_the_rate_and_gaps_are_invalid() {
    let rows = (0..2000).filter(|it| !(100..460).contains(it));
    let rows = rows.map(|it| format!("{:.3},1\n", f64::from(it) / 360.0));
    let text = format!("Time [s],II\n{}5.556,\n", rows.collect::<String>());
    let (rate, samples) = read(&text, 0, None).unwrap();
    assert_eq!((rate, samples.len()), (360.0, 2001));
    assert_eq!(samples.iter().filter(|it| it.is_nan()).count(), 361);
}

#[test]
fn missing_samples_keep_their_place() {
    for text in [
        "ecg\nNaN\n1\n#N/A\n1\n",
        "#N/A\n1\nnull\n1\n",
        "I,II\n,\n1,2\n,\n1,2\n",
        "I,II\n,2\n1,2\nNaN,2\n1,2\n",
    ] {
        let (_, samples) = read(text, 0, Some(250.0)).unwrap();
        let missing = Vec::from_iter(samples.iter().map(|it| it.is_nan()));
        assert_eq!(missing, [true, false, true, false], "{text}");
    }
}

#[test]
fn a_column_that_only_grows_is_no_lead_whatever_its_heading() {
    let rows = String::from_iter((0..300).map(|it| format!("{},{}\n", 4 * it, it % 2)));
    let (_, samples) = read(&format!("Zeit,EKG\n{rows}"), 0, Some(250.0)).unwrap();
    assert_eq!(samples[..4], [0.0, 1.0, 0.0, 1.0]);
}

#[test]
fn mistakes_name_their_line() {
    for (text, rate, message) in [
        (
            "0,5\n0,25\n",
            Some(250.0),
            "line 1: \"0,5\" may be one number or two",
        ),
        (
            "a,b\n1,2\n1,2,3\n",
            Some(250.0),
            "line 3: expected 2 cells, found 3",
        ),
        (
            "time,a\n0,1\n4,1\n8,1\n2,1\n",
            None,
            "line 5: the time goes back",
        ),
        ("time,a\n0,1\nsoon,1\n", None, "line 3: expected a time"),
        (
            "time,a\n0,1\n0,1\n",
            None,
            "line 2: the time does not advance",
        ),
        ("time,a\n0,1\n4,1\n", Some(360.0), "250.0 samples a second"),
        ("1\0\n\0", Some(360.0), "line 1: this is not UTF-8"),
        (
            "ecg\r\n1\r\n\r\nx\r\n",
            Some(360.0),
            "line 4: expected a number",
        ),
        (
            "ecg\n1\n#DIV/0!\n1\n",
            Some(360.0),
            "line 3: expected a number",
        ),
        ("ecg\n~0.3\n0.1\n", Some(360.0), "line 2: expected a number"),
        (
            "t,a\n#REF!,0.5\n4,1\n8,1\n",
            None,
            "line 2: expected a time",
        ),
        (
            "ecg\n#DIV/0!\n1\n",
            Some(360.0),
            "line 2: expected a number",
        ),
        (
            "Unit,uV\n1\n",
            Some(360.0),
            "line 2: expected 2 cells, as in line 1",
        ),
        ("ecg\n", Some(360.0), "no samples"),
    ] {
        let error = read(text, 0, rate).unwrap_err().to_string();
        assert!(error.contains(message), "{error}");
    }
}
