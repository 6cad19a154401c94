//! `dfilt run`

mod clock;
mod columns;
mod grid;
mod series;
mod table;

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use clap::ValueHint;

use self::table::Table;
use super::output::{self, is_standard_stream};
use super::sampling::Sampling;
use super::{Status, input, terminal};
use crate::files::{FileError, RowReader, log, read_claim};
use crate::model::Filter;

const EXAMPLES: &str = "\
Examples:
  dfilt run filter.json data.csv -o estimates.csv
  dfilt run filter.json data.csv --dt 0.001
  dfilt run filter.json log.csv --time clock --columns speed,torque

DATA has a row for each sample: an optional time, the measurements y, and then any known inputs u.
For roesser-2d it has a line for each i with the samples along j, or the columns i, j and y under a header.";

type Data<'a> = RowReader<Box<dyn Read + 'a>>;

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// A result file, or - for stdin
    #[arg(value_hint = ValueHint::FilePath)]
    result: PathBuf,
    /// The samples, as CSV or white-space text, or - for stdin
    #[arg(value_hint = ValueHint::FilePath)]
    data: PathBuf,
    /// Write the estimates to this file [default: stdout]
    #[arg(short, long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    output: Option<PathBuf>,
    #[command(flatten)]
    sampling: Sampling,
    /// The time column, by name or by number from 1 [default: one named t or time, or a spare first one]
    #[arg(long, value_name = "COLUMN")]
    time: Option<String>,
    /// The columns of y and then u, by name or by number from 1 [default: all but the time]
    #[arg(long, value_name = "COLUMN,...", value_delimiter = ',')]
    columns: Vec<String>,
    /// Print only data and errors
    #[arg(short, long)]
    quiet: bool,
}

/// What a finished run has to say.
#[derive(Default)]
struct Remarks {
    notes: Vec<String>,
    warnings: Vec<String>,
}

pub fn run(arguments: &Arguments) -> Result<Status> {
    ensure!(
        !(is_standard_stream(&arguments.result) && is_standard_stream(&arguments.data)),
        "only one of RESULT and DATA can come from stdin; give the other as a file"
    );
    output::check_writable(arguments.output.as_deref(), &[&arguments.result, &arguments.data])?;
    let claim = read_claim(&arguments.result)?;
    arguments.sampling.hold(claim.problem()).with_context(|| input::name(&arguments.result))?;

    let table = Table::new(arguments.output.as_deref())?;
    let file = input::name(&arguments.data);
    let text = log::as_text(table.flushed_before(open(&arguments.data)?)).map_err(|error| error.in_file(&file))?;
    let data = RowReader::new(text, &file)?;
    let remarks = match claim.filter() {
        Filter::Roesser(gain) => grid::run(arguments, claim.problem(), gain, data, &table)?,
        _ => series::run(arguments, &claim, data, &table)?,
    };
    table.finish()?;
    if !arguments.quiet {
        remarks.notes.iter().for_each(terminal::note);
        remarks.warnings.iter().for_each(terminal::warn);
    }
    Ok(Status::Done)
}

fn open(path: &Path) -> Result<Box<dyn Read>> {
    if is_standard_stream(path) {
        return Ok(Box::new(io::stdin().lock()));
    }
    let file = File::open(path).map_err(|error| FileError::io("read", &error).in_file(path.display()))?;
    Ok(Box::new(file))
}

/// Refuses an estimate that has overflowed, at the row that was read last.
fn finite<'a>(estimate: &'a [f64], data: &Data) -> Result<&'a [f64]> {
    if estimate.iter().all(|value| value.is_finite()) { Ok(estimate) } else { Err(overflow(data)) }
}

fn overflow(data: &Data) -> anyhow::Error {
    data.error("the estimate overflows; check the size of the data, and the filter with `dfilt verify`").into()
}

fn estimate_names(count: usize) -> impl Iterator<Item = String> + Clone {
    (1..=count).map(|index| format!("z{index}"))
}
