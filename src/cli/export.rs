//! `dfilt export`

use std::path::PathBuf;

use anyhow::{Context, Result, anyhow, bail, ensure};
use clap::{ValueEnum, ValueHint};

use super::sampling::Sampling;
use super::{Status, input, output, terminal};
use crate::analysis::deployed::{Rounded, in_single_precision};
use crate::analysis::explicit_filter;
use crate::files::read_claim;
use crate::model::{Filter, figure};
use crate::render::code::{Export, Language};
use crate::synthesis::DesignError;

const EXAMPLES: &str = "\
Examples:
  dfilt export filter.json --to c --dt 0.001 --name speed -o speed.c
  dfilt export filter.json --to c --precision single -o estimator.c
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
    /// The type of the numbers in C
    #[arg(long, default_value = "double", ignore_case = true)]
    precision: Precision,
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

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Precision {
    Double,
    /// `float`, with γ proven again for the rounded coefficients
    #[value(alias = "float")]
    Single,
}

pub fn run(arguments: &Arguments) -> Result<Status> {
    output::check_writable(arguments.output.as_deref(), &[&arguments.result])?;
    let (claim, file) = (read_claim(&arguments.result)?, input::name(&arguments.result));
    if matches!(claim.filter(), Filter::Roesser(_)) {
        bail!("{file}: export serves the 1-D methods; `dfilt run` applies a roesser-2d filter to a grid of samples");
    }
    let filter = explicit_filter(claim.filter()).map_err(|reason| anyhow!("{file}: {reason}"))?;
    let sampling = &arguments.sampling;
    let held_for = sampling.period(claim.problem()).with_context(|| file.clone())?;
    ensure!(held_for.is_some() || !sampling.names_a_hold(), "--hold: give the sample time with --dt");
    let is_single = arguments.precision == Precision::Single;
    ensure!(!is_single || arguments.to == Target::C, "--precision single is for --to c; leave it out");
    let system = sampling.applied(claim.problem(), &filter)?;
    let discretised = held_for.map(|period| (sampling.hold(), period));
    let export = Export { claim: &claim, system: &system, discretised, single: None, name: &arguments.name };
    ensure!(
        export.is_discrete() || arguments.to != Target::C,
        "{file}: the filter is continuous, and C code steps through samples; give the sample time with --dt"
    );
    let language = match arguments.to {
        Target::C => Language::C,
        Target::Python => Language::Python,
        Target::Matlab => Language::Matlab,
    };
    let single = is_single.then(|| in_single_precision(&claim, &system, held_for)).transpose().map_err(|reason| {
        let why =
            format!("in single precision {reason}; check the filter with `dfilt verify`, or use --precision double");
        anyhow!(DesignError::Undecided(why)).context(file)
    })?;
    let export = Export { single: single.as_ref(), ..export };
    let code = export.code(language).map_err(|reason| anyhow!("--name: {reason}"))?;
    output::deliver(arguments.output.as_deref(), code.as_bytes())?;
    if !arguments.quiet {
        single.iter().map(rounding_note).for_each(terminal::note);
        if let Some(period) = held_for {
            terminal::note(sampling.caveat());
            sampling.warnings(&claim, &filter, period).iter().for_each(terminal::warn);
        }
    }
    Ok(Status::Done)
}

fn rounding_note(single: &Rounded) -> String {
    let level = single.level.map(|level| {
        let leak = level.leak.map(|leak| format!("Its leak is at most {}. ", figure(leak)));
        format!(
            "With its coefficients rounded, the filter meets γ = {}. {}",
            figure(level.gamma),
            leak.unwrap_or_default()
        )
    });
    format!(
        "{}Rounding at run time is only estimated: it moved the estimates of a test by {:.1e} of their peak.",
        level.unwrap_or_default(),
        single.deviation
    )
}
