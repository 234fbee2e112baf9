//! `interlock distance`.

use super::on_files;

#[test]
fn distances_are_printed_as_one_number() {
    let (early, late) = (
        "time,x\n0,0.1\n10,1\n20,0.1\n30,0.1\n",
        "time,v\n0,0.4\n10,0.1\n20,1\n30,0.1\n",
    );
    let (plane, swapped) = (
        "time,x,y\n0,0,0\n10,1,1\n",
        "Time [s];y;x\n0,001;4;3\n0,009;1;1\n",
    );
    let cases = [
        ([early, late], "--tau 0ms", "0.9"),
        ([early, late], "--tau 10ms", "0.3"),
        ([early, late], "--tau 9999us", "0.9"),
        ([early, late], "--epsilon 0.3", "10"),
        ([early, late], "--epsilon 0.2", "inf"),
        ([plane, swapped], "--tau 1ms", "5"),
        ([plane, swapped], "--tau 0.001s --column y", "4"),
        ([plane, swapped], "--tau 0", "inf"),
    ];
    for (files, flags, expected) in cases {
        let ended = on_files("distance", files, &Vec::from_iter(flags.split(' ')));
        assert_eq!(
            (ended.stdout.trim(), ended.code),
            (expected, 0),
            "{flags}: {}",
            ended.stderr
        );
    }
}

#[test]
fn what_cannot_be_compared_is_refused() {
    let good = "time,x\n0,1\n";
    let cases = [
        ("time,x\n0,high\n", "1ms", "line 2: `x` is \"high\""),
        ("time,x\n5,1\n4,1\n", "1ms", "line 3: time goes back"),
        ("time,x\n", "1ms", "no sample"),
        ("time,x,y\n0,1,2\n", "1ms", "the columns differ"),
        (
            "time,x,y\n0,1,2\n1,,2\n2,1,2\n",
            "1ms",
            "line 3: `x` has no value",
        ),
        (good, "5", "the units are"),
    ];
    for (other, tau, complaint) in cases {
        let ended = on_files("distance", [good, other], &["--tau", tau]);
        assert_eq!((ended.code, &*ended.stdout), (2, ""));
        assert!(ended.stderr.contains(complaint), "{}", ended.stderr);
    }
}
