//! The direct route with its proof, beside CSDP's solve of Theorem 4 for the same plant.

use std::fs;
use std::path::Path;
use std::process::Command;
use std::time::Duration;

use anyhow::Result;
use serde_json::Value;

use crate::plants::Plant;
use crate::process::{Outcome, measure};
use crate::solvers::{DFILT, Export, RESULT, Solver};
use crate::{Arguments, Reference, cell};

const STATES: [usize; 6] = [8, 16, 32, 64, 128, 160];
const MOST_FOR_CSDP: usize = 16;

pub fn print(arguments: &Arguments) -> Result<()> {
    let heads = ["states", "order", "γ", "lower bound", "design", "verify", "Theorem 4", "CSDP"];
    println!("\n### The direct route, 4 vertices\n\n| {} |\n|{}", heads.join(" | "), " ---: |".repeat(heads.len()));
    for states in STATES.into_iter().filter(|&states| states <= arguments.max_states) {
        let folder = tempfile::tempdir()?;
        println!("| {states} | {} |", row(states, folder.path(), arguments)?.join(" | "));
    }
    Ok(())
}

fn row(states: usize, folder: &Path, arguments: &Arguments) -> Result<Vec<String>> {
    let (problem, limit) = (Plant::Stated { states }.write(folder)?, Duration::from_secs(arguments.timeout));
    let designed = measure(Command::new(DFILT).arg("design").arg(problem).args(["-q", "-o", RESULT]), folder, limit)?;
    let seconds = match &designed {
        Outcome::Finished(run) if run.succeeded => run.seconds,
        _ => return Ok(vec![cell(&designed, None, None, limit)]),
    };
    let result: Value = serde_json::from_slice(&fs::read(folder.join(RESULT))?)?;
    let verified = measure(Command::new(DFILT).args(["verify", RESULT, "-q"]), folder, limit)?;
    let passed = matches!(&verified, Outcome::Finished(run) if run.succeeded).then_some(0.0);
    let level = |value: Option<f64>| value.map_or_else(String::new, |value| format!("{value:.4e}"));
    let mut cells = vec![
        result["filter"]["A"].as_array().map_or(0, Vec::len).to_string(),
        level(result["gamma"].as_f64()),
        level(result["lower_bound"].as_f64()),
        cell(&designed, Some(0.0), None, limit),
        cell(&verified, passed, None, limit),
    ];
    if states > MOST_FOR_CSDP && !arguments.every_solver {
        cells.extend([String::new(), "not run".into()]);
        return Ok(cells);
    }
    let theorem = Plant::Polytope { states, vertices: 4 }.write(folder)?;
    let (outcome, infimum) = Solver::Csdp.run(&theorem, Some(&Export::new(&theorem, folder)?), folder, limit)?;
    let reference = infimum.map(|infimum| Reference { seconds, infimum });
    cells.extend([level(infimum), cell(&outcome, infimum, reference, limit)]);
    Ok(cells)
}
