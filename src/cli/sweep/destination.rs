//! Where the rows of a finished study go.

use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use clap::ValueHint;

use super::plot;
use super::row::{Row, settings};
use super::table::{self, TableFormat};
use crate::cli::{output, phrases, terminal};

#[derive(clap::Args)]
pub struct Destination {
    /// Write the table to this file [default: stdout]
    #[arg(short, long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    output: Option<PathBuf>,
    /// The format of the table [default: jsonl for a FILE that ends in .jsonl, otherwise csv]
    #[arg(long, ignore_case = true)]
    format: Option<TableFormat>,
    /// Draw γ against the first numeric key, with a curve for each combination of the others
    #[arg(long, value_name = "FILE.svg", value_hint = ValueHint::FilePath)]
    plot: Option<PathBuf>,
}

impl Destination {
    pub fn file(&self) -> Option<&Path> {
        output::named_file(self.output.as_deref())
    }

    pub fn check(&self, inputs: &[&Path]) -> Result<()> {
        output::check_writable(self.file(), inputs)?;
        if let Some(plot) = &self.plot {
            ensure!(output::has_extension(plot, "svg"), "{}: the plot is SVG; end its name in .svg", plot.display());
            output::check_writable(Some(plot), &[inputs, self.file().as_slice()].concat())?;
        }
        Ok(())
    }

    pub fn write(&self, rows: &[Row], keys: &[String], is_shard: bool) -> Result<()> {
        let format = self.format.unwrap_or(TableFormat::of(self.file()));
        output::deliver(self.file(), &table::write(rows, keys, is_shard, format)?)?;
        match &self.plot {
            Some(path) => output::deliver(Some(path), plot::svg(rows, keys).as_bytes()),
            None => Ok(()),
        }
    }
}

/// Counts the rows of each status, and shows the first failure.
pub fn tell_tally(rows: &[Row], circumstances: &str) {
    let mut counts: Vec<(&str, usize)> = Vec::new();
    for row in rows {
        match counts.iter_mut().find(|(status, _)| *status == row.status) {
            Some((_, count)) => *count += 1,
            None => counts.push((&row.status, 1)),
        }
    }
    let counts: Vec<_> = counts.iter().map(|(status, count)| format!("{count} {status}")).collect();
    let counts = if rows.is_empty() { String::new() } else { format!(": {}", counts.join(", ")) };
    terminal::note(format_args!("{} {circumstances}{counts}", phrases::counted(rows.len(), "point")));
    if let Some(row) = rows.iter().find(|row| !row.is_designed()) {
        terminal::warn(format_args!("the first point with no filter is {}: {}", settings(&row.varied), row.message));
    }
}
