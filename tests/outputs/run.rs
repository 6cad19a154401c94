use std::io::{BufRead, BufReader, Write};
use std::process::{Command, Stdio};

use serde_json::json;

use crate::{Folder, assert_close, below_header, lag, planar, predictor};

#[test]
fn a_discrete_filter_gives_its_impulse_response_in_any_dialect() {
    let folder = Folder::with_result(&predictor("theta"));
    for data in [
        "1\n0\n0\n0\n",
        "\u{feff}y\r\n1.0\r\n0\r\n# a pause\r\n0\r\n0",
        ",y\n0,1\n1,0\n2,0\n3,0\n\n",
        "1\r\r\n0\r\r\n0\r\r\n0\r\r\n",
    ] {
        folder.write("data.csv", data);
        assert_eq!(folder.dfilt("run filter.json data.csv", 0).0, "z1\n0\n1\n0.5\n0.25\n");
    }
    folder.write("data.csv", "=A1;Zeit;y\n7;0,0;1\n7;0,1;0\n7;0,2;0\n");
    let (table, _) = folder.dfilt("run filter.json data.csv --time Zeit --columns 3", 0);
    assert_eq!(table, "time,z1\n0,0\n0.1,1\n0.2,0.5\n");
}

#[test]
fn a_continuous_filter_meets_its_step_response_at_even_and_uneven_times() {
    let (folder, response) = (Folder::with_result(&lag()), |time: f64| 1.0 - (-2.0 * time).exp());
    folder.write("even.csv", "1\n".repeat(20));
    let (table, remarks) = folder.dfilt("run filter.json even.csv --dt 0.25", 0);
    assert_close(&below_header(&table), &(0..20).map(|k| vec![response(0.25 * f64::from(k))]).collect::<Vec<_>>());
    assert!(remarks.contains("zero-order hold") && remarks.contains("γ belongs to the continuous filter"));

    let times = [3.0, 3.1, 3.2, 3.2001, 5.0, 5.1];
    folder.write("uneven.csv", times.map(|time| format!("{time} 1\n")).concat());
    let (table, remarks) = folder.dfilt("run filter.json uneven.csv", 0);
    assert_close(&below_header(&table), &times.map(|time| vec![time, response(time - 3.0)]));
    assert!(remarks.contains("the longest ends at row 5"), "{remarks}");
    folder.refuses("run filter.json even.csv", "--dt");
}

#[test]
fn a_fault_is_named_by_its_row_and_leaves_the_old_output() {
    let folder = Folder::with_result(&predictor("theta"));
    folder.write("out.csv", "old");
    for (data, expected) in [
        ("t,y\n0,1\n0.1,1\n0.2,\n", "row 3"),
        ("t,y\n0,1\n0.1,oops\n", "row 2"),
        ("t,y\n0,1\n0.1,NaN\n", "row 2"),
        ("t,y\n0,1\n0.1,1\n0.2,1\n0.4,1\n", "row 4: expected a step of 0.1"),
        ("t,y\n0,1\n0.1,1\n0.1,1\n", "row 3: expected a time after 0.1"),
        ("1.7e308\n1.7e308\n0\n", "row 3: the estimate overflows"),
        ("y\n1\n2\n\"\"\n3\n", "line 5: row 3: there is a gap before this row"),
        ("1\n\n2\n3\n", "a gap before row 2"),
        ("a,b\n1,2\n", "reads 1 measurement, found columns 1 (a), 2 (b)"),
        ("time\n0\n", "found no column"),
    ] {
        folder.write("data.csv", data);
        folder.refuses("run filter.json data.csv -o out.csv", expected);
        assert_eq!(folder.read("out.csv"), "old");
    }
    assert_eq!(std::fs::read_dir(folder.path("")).unwrap().count(), 3);
    folder.write("data.csv", "1\n0\n");
    folder.refuses("run filter.json data.csv -o data.csv", "also reads");
    folder.refuses("run filter.json data.csv --dt 0.2", "sample time 0.1");
    folder.dfilt("run filter.json data.csv -o out.csv", 0);
    assert_eq!(folder.read("out.csv"), "z1\n0\n1\n");
}

#[test]
fn estimates_flow_while_the_input_is_still_open() {
    let folder = Folder::with_result(&predictor("theta"));
    let mut command = Command::new(env!("CARGO_BIN_EXE_dfilt"));
    command.arg("run").arg(folder.path("filter.json")).args(["-", "--quiet"]);
    let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    let mut samples = child.stdin.take().unwrap();
    samples.write_all(b"y\n1.5\n0.0\n").unwrap();
    let estimates = BufReader::new(child.stdout.take().unwrap()).lines().take(3);
    assert_eq!(estimates.map(Result::unwrap).collect::<Vec<_>>(), ["z1", "0", "1.5"]);
    // The reader has left by now, which is no failure.
    samples.write_all(b"0.0\n").unwrap();
    drop(samples);
    assert!(child.wait().unwrap().success());
}

#[test]
fn a_singular_roesser_filter_runs_over_a_grid_in_both_layouts() {
    let folder = Folder::with_result(&planar());
    folder.write("lines.csv", "4,0\n0,0\n0,8\n");
    let (table, _) = folder.dfilt("run filter.json lines.csv", 0);
    assert!(table.starts_with("z1_j0,z1_j1\n"));
    assert_close(&below_header(&table), &[vec![4.0, 0.0], vec![0.0, 4.0], vec![0.0, 10.0]]);

    folder.write("points.csv", "i,j,y\n1,1,4\n1,2,0\n2,1,0\n2,2,0\n3,1,0\n3,2,8\n");
    let points = below_header(&folder.dfilt("run filter.json points.csv", 0).0);
    assert_close(&[points.iter().map(|row| row[2]).collect()], &[below_header(&table).concat()]);
    folder.write("points.csv", "i,j,y\n1,1,4\n1,2,0\n2,2,0\n");
    folder.refuses("run filter.json points.csv", "row 3: expected the point");
    folder.write("points.csv", "i,j,y\n1,1,4\n1,2,0\n2,1,0\n");
    folder.refuses("run filter.json points.csv", "1 of the 2 values of j");
}

#[test]
fn a_filter_with_jump_modes_is_refused() {
    let mut result = planar();
    result["problem"]["plant"]["A"] = json!("[0.75 0 1; 1 0 0; 1.25 0 0]");
    let folder = Folder::with_result(&result);
    folder.write("lines.csv", "4,0\n");
    assert!(folder.dfilt("run filter.json lines.csv", 1).1.contains("jump modes"));
}

#[test]
fn each_hold_follows_a_ramp_as_its_formula_says() {
    let folder = Folder::with_result(&lag());
    let times = [0.0, 0.1, 0.2, 0.25, 1.0, 1.3];
    folder.write("ramp.csv", times.map(|time| format!("{time} {time}\n")).concat());
    let estimates = |flags: &str| below_header(&folder.dfilt(&format!("run filter.json ramp.csv {flags}"), 0).0);
    let exact = |time: f64| vec![time, time + f64::exp_m1(-2.0 * time) / 2.0];
    assert_close(&estimates("--hold foh"), &times.map(exact));

    // The trapezoid rule is exact for the ramp, and shrinks the transient by (1 − h) / (1 + h) at a step of h.
    let transient = |rows: usize| {
        times[..rows].windows(2).map(|pair| pair[1] - pair[0]).map(|h| (1.0 - h) / (1.0 + h)).product::<f64>()
    };
    let trapezoid = |(row, time): (usize, &f64)| vec![*time, time - 0.5 + transient(row + 1) / 2.0];
    assert_close(&estimates("--hold tustin"), &times.iter().enumerate().map(trapezoid).collect::<Vec<_>>());

    folder.write("ramp.csv", (0..6).map(|k| format!("{0} {0}\n", 0.25 * f64::from(k))).collect::<String>());
    for hold in ["foh", "tustin"] {
        assert_close(&estimates(&format!("--hold {hold} --dt 0.25")), &estimates(&format!("--hold {hold}")));
    }
    Folder::with_result(&predictor("theta")).refuses("run filter.json - --hold foh", "discrete already");
}

#[test]
fn a_steady_start_has_no_transient() {
    for (result, flags, gain) in [
        (predictor("theta"), "", 2.0),
        (lag(), "", 1.0),
        (lag(), "--hold foh", 1.0),
        (lag(), "--hold tustin", 1.0),
        (lag(), "--hold foh --dt 0.1", 1.0),
    ] {
        let folder = Folder::with_result(&result);
        folder.write("data.csv", "t,y\n0,3\n0.1,3\n0.2,3\n");
        let (table, _) = folder.dfilt(&format!("run filter.json data.csv --start steady {flags}"), 0);
        assert_close(&below_header(&table), &[0.0, 0.1, 0.2].map(|time| vec![time, 3.0 * gain]));
    }
}

#[test]
#[cfg(unix)]
fn a_signal_ends_a_run_whose_pipe_is_full() {
    use std::os::unix::process::ExitStatusExt;

    let folder = Folder::with_result(&predictor("theta"));
    folder.write("data.csv", "0.123\n".repeat(100_000));
    folder.call("mkfifo", "pipe", 0);
    let mut command = Command::new(env!("CARGO_BIN_EXE_dfilt"));
    let mut child =
        command.current_dir(folder.path("")).args(["run", "filter.json", "data.csv", "-o", "pipe"]).spawn().unwrap();
    let _unread = std::fs::File::open(folder.path("pipe")).unwrap();
    folder.write("end.sh", format!("kill {}", child.id()));
    folder.call("sh", "end.sh", 0);
    assert_eq!(child.wait().unwrap().signal(), Some(15));
}

#[test]
fn a_log_may_be_one_of_several_variables() {
    let folder = Folder::with_result(&predictor("theta"));
    let variable = |name: &str, row: &str| format!("# name: {name}\n# type: matrix\n# rows: 1\n# columns: 3\n{row}\n");
    folder.write("log.mat", variable("first", "1 0 0") + &variable("second", "4 0 0"));
    assert_eq!(folder.dfilt("run filter.json log.mat --select second", 0).0, "z1\n0\n4\n2\n");
    folder.refuses("run filter.json log.mat --select third", "only first, second");
}
