//! The arguments that name a problem.

use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::ValueHint;

use super::output::is_standard_stream;
use crate::files::{Override, ProblemFile, Source};
use crate::model::Problem;

#[derive(clap::Args)]
pub struct ProblemArguments {
    /// The problem file, or - for stdin
    #[arg(value_name = "PROBLEM", value_hint = ValueHint::FilePath)]
    pub path: PathBuf,
    /// Override a constant (alpha=3) or a key (design.order=2, mass.percent=10, noise.R=4); may be repeated
    #[arg(long, value_name = "KEY=VALUE")]
    pub set: Vec<Override>,
}

pub fn read_problem(path: &Path, overrides: &[Override]) -> Result<Problem> {
    Ok(ProblemFile::parse(&Source::open(path)?)?.resolve(overrides)?)
}

/// The name of an input in a message.
pub fn name(path: &Path) -> String {
    if is_standard_stream(path) { "standard input".into() } else { path.display().to_string() }
}
