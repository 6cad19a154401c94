//! `dfilt design`

use std::path::PathBuf;
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use clap::builder::PossibleValuesParser;
use clap::{ValueEnum, ValueHint};

use super::effort::Effort;
use super::input::{self, ProblemArguments};
use super::summary::summary;
use super::{Status, output, terminal};
use crate::control::Control;
use crate::files::{Format, format_certificate, format_design};
use crate::model::{Design, Named, Problem, Solver};
use crate::synthesis::{Certified, DesignError, certified_design, export_sdpa};

const EXAMPLES: &str = "\
Examples:
  dfilt design plant.toml -o filter.json
  dfilt design plant.toml --set alpha=3 --refine --time-limit 1m -o filter.toml
  dfilt design plant.toml --gamma 0.8 --quiet | dfilt verify -
  dfilt design plant.toml -o filter.json --certificate filter.proof
  dfilt design plant.toml --export-sdpa plant.dat-s";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    #[command(flatten)]
    problem: ProblemArguments,
    /// Write the result to this file [default: stdout]
    #[arg(short, long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    output: Option<PathBuf>,
    /// The format of the result [default: toml for a FILE that ends in .toml, otherwise json]
    #[arg(long, ignore_case = true)]
    format: Option<ResultFormat>,
    /// Meet this level with a well-conditioned filter, instead of minimising it
    #[arg(long, value_name = "G", value_parser = positive_level, allow_hyphen_values = true)]
    gamma: Option<f64>,
    /// Go on from the theorem's filter to a better one
    #[arg(long)]
    refine: bool,
    /// How the design is computed [default: the problem's choice, or auto]
    #[arg(long, ignore_case = true, value_parser = PossibleValuesParser::new(Solver::ALL.iter().map(|one| one.name())))]
    solver: Option<String>,
    /// Also save the certificate of γ, for `verify --certificate`; exit 3 if there is no rigorous one
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    certificate: Option<PathBuf>,
    /// Write the LMI in SDPA's sparse format, and design nothing
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath, conflicts_with_all = ["output", "format", "refine", "certificate"])]
    export_sdpa: Option<PathBuf>,
    #[command(flatten)]
    effort: Effort,
}

#[derive(Clone, Copy, ValueEnum)]
enum ResultFormat {
    Json,
    Toml,
}

pub fn run(arguments: &Arguments) -> Result<Status> {
    let destination = arguments.export_sdpa.as_deref().or(arguments.output.as_deref());
    output::check_writable(destination, &[&arguments.problem.path])?;
    let start = Instant::now();
    if arguments.export_sdpa.is_some() {
        output::deliver(destination, &arguments.compute(export_sdpa)?)?;
        return Ok(Status::Done);
    }
    if let Some(path) = &arguments.certificate {
        let shares_stdout = output::is_standard_stream(path) && destination.is_none_or(output::is_standard_stream);
        ensure!(!shares_stdout && destination != Some(path), "--certificate and the result need a file each");
        output::check_writable(Some(path), &[&arguments.problem.path])?;
    }
    let Certified { design, certificate } = arguments.compute(certified_design)?;
    if let Some(path) = &arguments.certificate {
        let certificate = certificate.ok_or_else(|| no_certificate(&design));
        let certificate = certificate.with_context(|| input::name(&arguments.problem.path))?;
        output::deliver(Some(path), &format_certificate(&certificate))?;
    }
    output::deliver(destination, format_design(&design, arguments.format()).as_ref())?;
    if !arguments.effort.quiet {
        terminal::tell(summary(&design, start.elapsed()).text());
    }
    Ok(Status::Done)
}

impl Arguments {
    fn compute<T: Send + 'static>(&self, work: fn(&Problem, &Control) -> Result<T, DesignError>) -> Result<T> {
        let problem = self.read_problem()?;
        let outcome = self.effort.supervise(move |control| work(&problem, control))?;
        outcome.unwrap_or(Err(DesignError::TimeLimit)).with_context(|| input::name(&self.problem.path))
    }

    /// The flags are short for overrides, and come last so that they win.
    fn read_problem(&self) -> Result<Problem> {
        let flags = [
            self.gamma.map(|gamma| format!("design.gamma={gamma:e}")),
            self.refine.then(|| "design.refine=true".to_owned()),
            self.solver.as_ref().map(|solver| format!("design.solver={}", solver.to_lowercase())),
        ];
        let mut overrides = self.problem.set.clone();
        for flag in flags.into_iter().flatten() {
            overrides.push(flag.parse()?);
        }
        input::read_problem(&self.problem.path, &overrides)
    }

    fn format(&self) -> Format {
        match (self.format, &self.output) {
            (Some(ResultFormat::Toml), _) => Format::Toml,
            (None, Some(path)) if output::has_extension(path, "toml") => Format::Toml,
            _ => Format::Json,
        }
    }
}

fn no_certificate(design: &Design) -> DesignError {
    let why = design.warnings.iter().find(|warning| warning.contains("numerical"));
    let why = why.map_or("the proof is numerical", String::as_str);
    DesignError::Undecided(format!(
        "there is no certificate to save, since {why}; leave out --certificate to get the filter"
    ))
}

fn positive_level(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|level: &f64| level.is_finite() && *level > 0.0).ok_or("expected a positive number")
}
