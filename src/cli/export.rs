//! `dfilt export`

use std::path::PathBuf;

use anyhow::{Context, Result, anyhow, bail, ensure};
use clap::{ValueEnum, ValueHint};

use super::sampling::{CONTINUOUS_LEVEL, Sampling};
use super::{Status, input, output, terminal};
use crate::analysis::explicit_filter;
use crate::files::read_claim;
use crate::model::Filter;
use crate::render::code::{Export, Language};

const EXAMPLES: &str = "\
Examples:
  dfilt export filter.json --to c --dt 0.001 --name speed -o speed.c
  dfilt export filter.json --to python -o estimator.py
  dfilt export filter.json --to matlab -o load_estimator.m

Without --dt, a continuous filter stays continuous in Python and MATLAB. C needs --dt for it.";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// A result file of a 1-D method, or - for stdin
    #[arg(value_hint = ValueHint::FilePath)]
    result: PathBuf,
    /// The language
    #[arg(long, value_name = "LANGUAGE", ignore_case = true)]
    to: Target,
    #[command(flatten)]
    sampling: Sampling,
    /// The prefix of the C names, the name of the python-control system, or the MATLAB variable
    #[arg(long, default_value = "estimator")]
    name: String,
    /// Write the code to this file [default: stdout]
    #[arg(short, long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    output: Option<PathBuf>,
    /// Print only data and errors
    #[arg(short, long)]
    quiet: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Target {
    /// C99 with an init and a step function
    C,
    /// A module that needs only NumPy
    Python,
    /// A script for MATLAB and Octave
    #[value(alias = "octave")]
    Matlab,
}

pub fn run(arguments: &Arguments) -> Result<Status> {
    output::check_writable(arguments.output.as_deref(), &[&arguments.result])?;
    let (claim, file) = (read_claim(&arguments.result)?, input::name(&arguments.result));
    if matches!(claim.filter(), Filter::Roesser(_)) {
        bail!("{file}: export serves the 1-D methods; `dfilt run` applies a roesser-2d filter to a grid of samples");
    }
    let filter = explicit_filter(claim.filter()).map_err(|reason| anyhow!("{file}: {reason}"))?;
    let held_for = arguments.sampling.hold(claim.problem()).with_context(|| file.clone())?;
    let system = arguments.sampling.applied(claim.problem(), filter)?;
    let export = Export { claim: &claim, system: &system, held_for, name: &arguments.name };
    ensure!(
        export.is_discrete() || arguments.to != Target::C,
        "{file}: the filter is continuous, and C code steps through samples; give the sample time with --dt"
    );
    let language = match arguments.to {
        Target::C => Language::C,
        Target::Python => Language::Python,
        Target::Matlab => Language::Matlab,
    };
    let code = export.code(language).map_err(|reason| anyhow!("--name: {reason}"))?;
    output::deliver(arguments.output.as_deref(), code.as_bytes())?;
    if held_for.is_some() && !arguments.quiet {
        terminal::note(CONTINUOUS_LEVEL);
    }
    Ok(Status::Done)
}
