//! The programs that are compared, and how each is run.

use std::fs;
use std::path::Path;
use std::process::Command;
use std::thread::available_parallelism;
use std::time::Duration;

use anyhow::{Result, ensure};

use crate::process::{Outcome, measure, number_after};

pub const DFILT: &str = env!("CARGO_BIN_EXE_dfilt");
const EXPORT: &str = "problem.dat-s";
pub const RESULT: &str = "result.json";

#[derive(Clone, Copy, PartialEq)]
pub enum Solver {
    /// A whole `dfilt design` with this `--solver`.
    Dfilt(&'static str),
    Csdp,
    Sdpa,
}

/// The problem's LMI, written out for the other programs.
pub struct Export {
    pub unknowns: usize,
    /// The level that an objective of 1 stands for.
    unit: f64,
}

impl Export {
    pub fn new(problem: &Path, folder: &Path) -> Result<Self> {
        let path = folder.join(EXPORT);
        let output = Command::new(DFILT).arg("design").arg(problem).arg("--export-sdpa").arg(&path).output()?;
        ensure!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        let text = fs::read_to_string(path)?;
        let unknowns = text.lines().find(|line| !line.starts_with('"')).unwrap_or_default().parse()?;
        Ok(Self { unknowns, unit: number_after(&text, "objective times").unwrap_or(f64::NAN) })
    }
}

impl Solver {
    pub fn name(self) -> String {
        match self {
            Self::Dfilt(solver) => format!("dfilt, {solver}"),
            Self::Csdp => "CSDP".into(),
            Self::Sdpa => "SDPA".into(),
        }
    }

    /// Runs it, and gives the infimum that it found. The other programs need the export.
    pub fn run(
        self,
        problem: &Path,
        export: Option<&Export>,
        folder: &Path,
        limit: Duration,
    ) -> Result<(Outcome, Option<f64>)> {
        let mut command = Command::new(match self {
            Self::Dfilt(_) => DFILT,
            Self::Csdp => "csdp",
            Self::Sdpa => "sdpa",
        });
        let threads = available_parallelism()?.to_string();
        match self {
            Self::Dfilt(solver) => command.arg("design").arg(problem).args(["--solver", solver, "-q", "-o", RESULT]),
            Self::Csdp => command.arg(EXPORT),
            Self::Sdpa => command.args(["-ds", EXPORT, "-o", "sdpa.out", "-numThreads", &threads]),
        };
        let outcome = measure(&mut command, folder, limit)?;
        let Outcome::Finished(run) = &outcome else { return Ok((outcome, None)) };
        let objective = |label| Some(number_after(&run.log, label)? * export?.unit);
        let infimum = match self {
            Self::Dfilt(_) if run.succeeded => {
                serde_json::from_slice::<serde_json::Value>(&fs::read(folder.join(RESULT))?)?["lmi_optimum"].as_f64()
            }
            Self::Dfilt(_) => None,
            Self::Csdp => objective("Dual objective value:"),
            Self::Sdpa => objective("objValPrimal"),
        };
        Ok((outcome, infimum))
    }
}
