//! Sweeps that are stopped from outside.

use std::fs;
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, Stdio};
use std::time::Duration;

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use serde_json::Value;

use super::{Folder, SCALAR_PLANT};

const SWEEP: &str = "sweep plant.toml --vary a=0:0.01:0.11 --keep kept -o study.jsonl";

fn start(folder: &Folder, arguments: &str, finished_points: usize) -> Child {
    let mut child = folder.command(arguments).stderr(Stdio::piped()).spawn().unwrap();
    let journal = || fs::read_to_string(folder.path("study.jsonl.journal")).unwrap_or_default();
    while journal().matches('\n').count() < finished_points {
        assert!(child.try_wait().unwrap().is_none(), "the sweep ended by itself");
        std::thread::sleep(Duration::from_millis(2));
    }
    child
}

#[test]
fn a_killed_sweep_resumes_without_losing_or_repeating_a_point() {
    let folder = Folder::new();
    // Nobody reads this pipe, so the sweep stalls when it comes to keep its eighth result.
    fs::create_dir(folder.path("kept")).unwrap();
    assert!(std::process::Command::new("mkfifo").arg(folder.path("kept/point-08.json")).status().unwrap().success());
    let mut child = start(&folder, &format!("{SWEEP} --threads 1"), 7);
    folder.run(&format!("{SWEEP} --resume"), 2).says(&["another sweep"]);
    child.kill().unwrap();
    child.wait().unwrap();
    fs::remove_file(folder.path("kept/point-08.json")).unwrap();
    let journal = folder.read("study.jsonl.journal");
    let marked = journal.replace(r#""message":""#, r#""message":"first run"#);
    folder.write("study.jsonl.journal", &format!("{marked}{}", &journal[..30]));

    folder.run(SWEEP, 2).says(&["7 finished points", "--resume"]);
    folder.run(&format!("{} --resume", SWEEP.replace("0.11", "0.12")), 2).says(&["has changed"]);
    folder.write("plant.toml", &SCALAR_PLANT.replace(r#""a""#, r#""2 * a""#));
    folder.run(&format!("{SWEEP} --resume"), 2).says(&["has changed"]);
    folder.write("plant.toml", SCALAR_PLANT);
    folder.run(&format!("{SWEEP} --resume"), 0).says(&["12 ok"]);

    let rows: Vec<Value> = folder.read("study.jsonl").lines().map(|line| line.parse().unwrap()).collect();
    assert_eq!(rows.len(), 12);
    for (i, row) in rows.iter().enumerate() {
        assert_eq!(row["a"].as_f64(), Some(i as f64 / 100.0));
        assert_eq!(row["message"].as_str().unwrap().starts_with("first run"), i < 7);
    }
    assert_eq!(folder.new_files(), ["kept", "study.jsonl"]);
}

#[test]
fn termination_leaves_only_whole_files() {
    let folder = Folder::new();
    let child = start(&folder, "sweep plant.toml --vary a=0:1e-6:0.9 --keep kept -o study.jsonl", 10);
    kill(Pid::from_raw(child.id() as i32), Signal::SIGTERM).unwrap();
    let ended = child.wait_with_output().unwrap();
    assert_eq!(ended.status.signal(), Some(Signal::SIGTERM as i32));
    assert!(String::from_utf8_lossy(&ended.stderr).contains("--resume"));
    assert_eq!(folder.new_files(), ["kept", "study.jsonl.journal"]);
    for entry in fs::read_dir(folder.path("kept")).unwrap().map(Result::unwrap) {
        assert!(entry.file_name().to_string_lossy().starts_with("point-"));
        assert!(fs::read_to_string(entry.path()).unwrap().parse::<Value>().is_ok());
    }
}
