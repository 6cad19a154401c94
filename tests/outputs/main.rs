//! `dfilt run`, `export` and `report`, as a user calls them.

mod export;
mod logs;
mod report;
mod run;

use std::fs;
use std::path::{Path, PathBuf};

use assert_cmd::Command;
use serde_json::{Value, json};
use tempfile::TempDir;

/// An empty working folder.
struct Folder(TempDir);

impl Folder {
    fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    /// A folder that holds `result` as filter.json.
    fn with_result(result: &Value) -> Self {
        let folder = Self::new();
        folder.write("filter.json", result.to_string());
        folder
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::write(self.path(name), content).unwrap();
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// The stdout and the stderr of a program that must end with `status`. Spaces part the arguments.
    fn call(&self, program: impl AsRef<Path>, arguments: &str, status: i32) -> (String, String) {
        let mut command = Command::new(program.as_ref());
        let output = command.current_dir(&self.0).args(arguments.split_whitespace()).assert().code(status);
        let text = |bytes: &[u8]| String::from_utf8(bytes.to_vec()).unwrap();
        (text(&output.get_output().stdout), text(&output.get_output().stderr))
    }

    fn dfilt(&self, arguments: &str, status: i32) -> (String, String) {
        self.call(env!("CARGO_BIN_EXE_dfilt"), arguments, status)
    }

    /// Requires the exit status 2 and a message that holds `expected`.
    fn refuses(&self, arguments: &str, expected: &str) {
        let (_, message) = self.dfilt(arguments, 2);
        assert!(message.contains(expected), "{message}");
    }
}

/// The continuous filter 2 / (s + 2).
fn lag() -> Value {
    json!({
        "gamma": 2.0,
        "filter": { "A": -2, "B": 2, "C": 1 },
        "problem": { "method": "singular-hinf", "plant": { "A": -1, "B": [[1, 0]], "C": 1, "D": [[0, 1]] } },
    })
}

/// The discrete filter 1 / (z − 0.5), on a plant with the pole 0.5 + θ.
fn predictor(parameter: &str) -> Value {
    json!({
        "gamma": 10.0,
        "filter": { "A": 0.5, "B": 1, "C": 1 },
        "problem": {
            "method": "robust-variance",
            "sample_time": 0.1,
            "plant": { "A": 0.5, "B": [[1, 0]], "C": 0.1, "D": [[0, 1]] },
            "parameter": [{ "name": parameter, "range": [-0.1, 0.1], "A": 1 }],
        },
    })
}

/// A 2-D observer with a singular E, whose equations are
/// xʰ(i+1, j) = xʰ/2 + y, xᵛ(i, j+1) = xʰ, 0 = −η + y and z = xᵛ + η.
fn planar() -> Value {
    json!({
        "filter": { "K": [[1], [0], [1]] },
        "problem": {
            "method": "roesser-2d",
            "plant": {
                "horizontal_states": 1,
                "E": "diag([1 1 0])",
                "A": "[0.75 0 0; 1 0 0; 0.25 0 -1]",
                "B": "[1 0; 0 0; 0 0]",
                "C": "[0.25 0 0]",
                "D": "[0 1]",
                "L": "[0 1 1]",
            },
        },
    })
}

/// The rows of comma-separated numbers.
fn numbers(lines: &str) -> Vec<Vec<f64>> {
    lines.lines().map(|line| line.split(',').map(|cell| cell.trim().parse().unwrap()).collect()).collect()
}

fn below_header(table: &str) -> Vec<Vec<f64>> {
    numbers(table.split_once('\n').unwrap().1)
}

fn assert_close(found: &[Vec<f64>], expected: &[Vec<f64>]) {
    let shape = |rows: &[Vec<f64>]| rows.iter().map(Vec::len).collect::<Vec<_>>();
    assert_eq!(shape(found), shape(expected));
    for (found, expected) in found.concat().iter().zip(expected.concat()) {
        assert!((found - expected).abs() <= 1e-11 * (1.0 + expected.abs()), "found {found}, expected {expected}");
    }
}
