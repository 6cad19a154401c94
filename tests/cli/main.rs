//! The `dfilt` command, run as a user runs it.

mod certificate;
mod design;
mod docs;
mod examples;
mod help;
#[cfg(unix)]
mod signals;
mod sweep;
mod verify;

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use serde_json::Value;
use tempfile::TempDir;

/// x(k+1) = a x + w₁, y = x + w₂.
const SCALAR_PLANT: &str = r#"
method = "robust-variance"
[constants]
a = 0.5
[plant]
A = "a"
B = [[1, 0]]
C = 1
D = [[0, 1]]
"#;

/// The error variance of the scalar plant's Kalman predictor: the positive root of p² − a² p − 1.
fn kalman_variance(a: f64) -> f64 {
    (a * a + (a.powi(4) + 4.0).sqrt()) / 2.0
}

/// A working folder that holds the scalar plant as plant.toml and the paper's example as paper.toml.
struct Folder(TempDir);

struct Printed {
    stdout: String,
    stderr: String,
}

impl Folder {
    fn new() -> Self {
        let folder = Self(tempfile::tempdir().unwrap());
        folder.write("plant.toml", SCALAR_PLANT);
        folder.write("paper.toml", include_str!("../../problems/de-souza-barbosa-fu.toml"));
        folder
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, text: &str) {
        fs::write(self.path(name), text).unwrap();
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// The names of the files that were not there at the start, hidden ones included.
    fn new_files(&self) -> Vec<String> {
        let names = fs::read_dir(&self.0).unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap());
        let mut names: Vec<_> = names.filter(|name| name != "plant.toml" && name != "paper.toml").collect();
        names.sort();
        names
    }

    fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_dfilt"));
        command
            .args(arguments.split_whitespace())
            .current_dir(&self.0)
            .env_remove("CLICOLOR_FORCE")
            .env_remove("RUST_BACKTRACE");
        command
    }

    #[track_caller]
    fn run(&self, arguments: &str, status: i32) -> Printed {
        self.pipe("", arguments, status)
    }

    #[track_caller]
    fn pipe(&self, stdin: &str, arguments: &str, status: i32) -> Printed {
        let done = assert_cmd::Command::from_std(self.command(arguments)).write_stdin(stdin).assert().code(status);
        let text = |bytes: &[u8]| String::from_utf8(bytes.to_vec()).unwrap();
        Printed { stdout: text(&done.get_output().stdout), stderr: text(&done.get_output().stderr) }
    }
}

impl Printed {
    fn json(&self) -> Value {
        serde_json::from_str(&self.stdout).unwrap()
    }

    #[track_caller]
    fn says(&self, words: &[&str]) {
        for word in words {
            assert!(self.stderr.contains(word), "no `{word}` in: {}", self.stderr);
        }
    }
}

#[track_caller]
fn assert_close(found: f64, expected: f64, tolerance: f64) {
    assert!((found / expected - 1.0).abs() <= tolerance, "found {found}, expected {expected}");
}

#[track_caller]
fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}
