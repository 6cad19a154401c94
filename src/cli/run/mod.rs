//! `dfilt run`

mod clock;
mod columns;
mod gaps;
mod grid;
mod header;
mod options;
mod runner;
mod series;
mod table;

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use clap::ValueHint;

use self::options::Options;
use self::table::Table;
use super::output::{self, is_standard_stream};
use super::sampling::Sampling;
use super::{Status, input, terminal};
use crate::files::{FileError, RowReader, as_table, read_claim};
use crate::model::Filter;

const EXAMPLES: &str = "\
Examples:
  dfilt run filter.json data.csv -o estimates.csv
  dfilt run filter.json data.csv --dt 0.001
  dfilt run filter.json log.csv --time clock --columns speed,torque
  dfilt run filter.json log.csv --time-unit ms --missing hold --start steady

DATA has a row for each sample: an optional time, the measurements y, and then any known inputs u.
For roesser-2d it has a line for each i with the samples along j, or the columns i, j and y under a header.";

const OVERFLOW: &str = "the estimate overflows; check the size of the data, and the filter with `dfilt verify`";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// A result file, or - for stdin
    #[arg(value_hint = ValueHint::FilePath)]
    result: PathBuf,
    /// The samples, as CSV, text, .xlsx, .mat, .npy or .npz, perhaps gzipped, or - for stdin
    #[arg(value_hint = ValueHint::FilePath)]
    data: PathBuf,
    /// Write the estimates to this file [default: stdout]
    #[arg(short, long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    output: Option<PathBuf>,
    #[command(flatten)]
    sampling: Sampling,
    /// The time column, by name or by number from 1, or none [default: dates, one named as a time, or a spare first one]
    #[arg(long, value_name = "COLUMN")]
    time: Option<String>,
    /// The columns of y and then u, by name or by number from 1 [default: those named as the signals, or all but the time]
    #[arg(long, value_name = "COLUMN,...", value_delimiter = ',')]
    columns: Vec<String>,
    /// The sheet, variable or struct of DATA that holds the samples [default: the only sheet, or the longest arrays]
    #[arg(long, value_name = "NAME")]
    select: Option<String>,
    #[command(flatten)]
    options: Options,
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
    arguments.sampling.period(claim.problem()).with_context(|| input::name(&arguments.result))?;

    let table = Table::new(arguments.output.as_deref())?;
    let file = input::name(&arguments.data);
    let text = as_table(table.flushed_before(open(&arguments.data)?), arguments.select.as_deref());
    let text = text.map_err(|error| error.in_file(&file))?;
    let remarks = match claim.filter() {
        Filter::Roesser(gain) => grid::run(arguments, claim.problem(), gain, RowReader::new(text, &file)?, &table)?,
        _ => series::run(arguments, &claim, text, &table)?,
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

fn is_finite(estimate: &[f64]) -> bool {
    estimate.iter().all(|value| value.is_finite())
}
