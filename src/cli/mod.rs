//! The command line: the only place that prints or chooses an exit status.

mod check;
mod completions;
mod design;
mod effort;
mod export;
mod input;
mod interrupt;
mod man;
mod merge;
mod new;
mod output;
mod phrases;
mod report;
mod run;
mod sampling;
mod status;
mod summary;
mod sweep;
mod terminal;
mod verify;

use std::io;
use std::process::ExitCode;

use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};

use crate::files::ledger;
use status::Status;

const AFTER_HELP: &str = "\
Examples:
  dfilt new robust-variance > plant.toml
  dfilt design plant.toml -o filter.json
  dfilt verify filter.json

Exit status:
  0  done
  1  the answer is no: no such filter, a broken assumption, or a refuted claim
  2  bad usage, bad input, or input past a stated limit
  3  undecided: numerical failure, time limit, or a bound neither proven nor refuted";

#[derive(Parser)]
#[command(name = "dfilt", version, about, after_help = AFTER_HELP, max_term_width = 110)]
struct CommandLine {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Design a filter and prove its level γ
    Design(design::Arguments),
    /// Judge a filter from the plant and the filter alone
    Verify(verify::Arguments),
    /// Describe a plant, and say which methods apply to it
    Check(check::Arguments),
    /// Design over a grid of values, with a row for each design
    Sweep(sweep::Arguments),
    /// Join the shards of a sweep into one table
    Merge(merge::Arguments),
    /// Write one HTML page with a filter's verdict, plots and matrices
    Report(report::Arguments),
    /// Apply a filter to recorded measurements
    Run(run::Arguments),
    /// Write a filter as C, Python or MATLAB code
    Export(export::Arguments),
    /// Print a commented problem file to start from
    New(new::Arguments),
    /// Print a completion script for a shell
    Completions(completions::Arguments),
    /// Print a manual page
    Man(man::Arguments),
}

impl Command {
    fn run(self) -> anyhow::Result<Status> {
        match self {
            Self::Design(arguments) => design::run(&arguments),
            Self::Verify(arguments) => verify::run(&arguments),
            Self::Check(arguments) => check::run(&arguments),
            Self::Sweep(arguments) => sweep::run(&arguments),
            Self::Merge(arguments) => merge::run(&arguments),
            Self::Report(arguments) => report::run(&arguments),
            Self::Run(arguments) => run::run(&arguments),
            Self::Export(arguments) => export::run(&arguments),
            Self::New(arguments) => new::run(&arguments),
            Self::Completions(arguments) => completions::run(&arguments),
            Self::Man(arguments) => man::run(&arguments),
        }
    }
}

/// Runs the command that the process's arguments name.
pub fn run() -> ExitCode {
    let matches = CommandLine::command().get_matches();
    let command = CommandLine::from_arg_matches(&matches).unwrap_or_else(|error| error.exit()).command;
    interrupt::watch();
    status::silence_panics();
    ledger::keep();
    let run = || {
        matches.subcommand().map_or(Ok(()), |(_, options)| effort::limit_threads(options))?;
        command.run()
    };
    let outcome = status::catching(run).unwrap_or_else(|bug| Err(bug.into()));
    let status = outcome.unwrap_or_else(|error| {
        if error.downcast_ref::<io::Error>().is_some_and(|cause| cause.kind() == io::ErrorKind::BrokenPipe) {
            return Status::Done;
        }
        terminal::error(format_args!("{error:#}"));
        Status::of_error(&error)
    });
    status.into()
}
