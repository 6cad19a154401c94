//! Logs as loggers, pandas and spreadsheets write them, given to `dfilt run`.

use crate::{Folder, assert_close, lag, predictor};

/// The last column of the estimates.
fn estimates(folder: &Folder, data: &str, flags: &str) -> Vec<f64> {
    folder.write("data.csv", data);
    let (table, _) = folder.dfilt(&format!("run filter.json data.csv {flags}"), 0);
    table.lines().skip(1).map(|line| line.rsplit(',').next().unwrap().parse().unwrap()).collect()
}

/// Each has the samples 1, 0 and 0, a tenth of a second apart.
const IMPULSES: &[(&str, &str)] = &[
    ("when,y\n2024-12-31T23:59:59.9Z,1\n2025-01-01T00:00:00Z,0\n2025-01-01T01:00:00.1+01:00,0\n", ""),
    ("Date;Time;U\n01/03/2024;23:59:59,9;1\n02/03/2024;00:00:00,0;0\n02/03/2024;00:00:00,1;0\n", ""),
    ("Time,Channel A\n(ms),(V)\n\n0,1\n100,0\n200,0\n", ""),
    ("TimeUS,a,mode\n500000,1,auto\n600000,0,auto\n700000,0,manual\n", ""),
    ("%time,field\n1709294400000000001,1\n1709294400100000001,0\n1709294400200000001,0\n", "--time-unit ns"),
    ("t,y\n1709294400.1,1\n1709294400.2,0\n1709294400.3,0\n", ""),
    ("spare,Y (V),t\n,1,0\nx,0,0.1\n7,0,0.2\n", ""),
    // Numbers pass over a first column of stamps, unless they make sense only if it counts.
    ("at,a,b\n12:00:00.0,1,5\n12:00:00.1,0,5\n12:00:00.2,0,5\n", "--columns 1"),
    ("at,a\n12:00:00.0,1\n12:00:00.1,0\n12:00:00.2,0\n", "--time 1 --columns 2"),
];

#[test]
fn the_time_is_read_in_any_form_and_unit() {
    let (discrete, continuous) = (Folder::with_result(&predictor("theta")), Folder::with_result(&lag()));
    let pole = f64::exp(-0.2);
    for (data, flags) in IMPULSES {
        assert_eq!(estimates(&discrete, data, flags), [0.0, 1.0, 0.5], "{data}");
        assert_close(&[estimates(&continuous, data, flags)], &[vec![0.0, 1.0 - pole, (1.0 - pole) * pole]]);
    }
    discrete.write("data.csv", "at,y\n\"Mar 1, 2024 12:00:00\",1\n");
    assert_eq!(discrete.dfilt("run filter.json data.csv", 0).0, "time,z1\n\"Mar 1, 2024 12:00:00\",0\n");
}

#[test]
fn jitter_and_coarse_stamps_are_no_gaps() {
    let folder = Folder::with_result(&predictor("theta"));
    assert_eq!(estimates(&folder, "t,y\n0.02,1\n0.08,0\n0.22,0\n", ""), [0.0, 1.0, 0.5]);
    let by_the_second = |rate: u32| (0..40).map(|k| format!("12:00:{:02},1\n", k / rate)).collect::<String>();
    assert_eq!(estimates(&folder, &by_the_second(10), "").len(), 40);
    folder.write("data.csv", by_the_second(5));
    folder.refuses("run filter.json data.csv", "do not keep pace");
}

#[test]
fn steps_that_do_not_suit_the_filter_are_refused() {
    let (discrete, continuous) = (Folder::with_result(&predictor("theta")), Folder::with_result(&lag()));
    for (folder, data, flags, expected) in [
        (&discrete, "at,y\n12:00:00.0,1\n12:00:00.1,1\n12:00:30.2,1\n", "", "line 4: row 3: expected a step of 0.1"),
        (&discrete, "at,y\n2024-03-01 12:00:00.1,1\n2024-03-01 12:00:00.0,1\n", "", "oldest to the newest"),
        (&discrete, "t,y\n0,1\n0.2,1\n0.4,1\n", "", "expected a step of 0.1, found 0.2"),
        (&discrete, ",y\n0,1\n1,1\n3,1\n", "", "the index counts the samples"),
        (&discrete, "t,y\n0,1\n0.1,1\n1e9,1\n", "--missing hold", "at most"),
        (&discrete, "t,a,b\n0,off,1\n0.1,2,1\n", "", "left out as text"),
        (&discrete, "time,y\nnoon,1\n", "", "expected a date or a time"),
        (&continuous, "t,y\n0,1\n100,1\n", "", "--time-unit"),
        (&continuous, "t (ms),y\n0,1\n100,1\n", "--time-unit us", "units of 0.001 s"),
    ] {
        folder.write("data.csv", data);
        folder.refuses(&format!("run filter.json data.csv {flags}"), expected);
    }
    assert_eq!(estimates(&discrete, ",y\n0,1\n1,0\n3,0\n", "--time none"), [0.0, 1.0, 0.5]);
}

#[test]
fn a_missing_sample_is_held_on_request() {
    let folder = Folder::with_result(&predictor("theta"));
    let whole = estimates(&folder, "1\n2\n2\n4\n0\n", "");
    for data in ["y\n1\n2\nERR\n4\n0\n", "y\n1\n2\n\n4\n0\n", ",y\n0,1\n1,2\n3,4\n4,0\n"] {
        assert_eq!(estimates(&folder, data, "--missing hold"), whole, "{data}");
    }
    folder.write("data.csv", "t,y\n0,NaN\n0.1,1\n0.2,2\n0.4,4\n");
    let (table, remarks) = folder.dfilt("run filter.json data.csv --missing hold", 0);
    assert_eq!(table, "time,z1\n0,NaN\n0.1,0\n0.2,1\n0.4,3.25\n");
    assert!(remarks.contains("held over 1 sample"), "{remarks}");
}
