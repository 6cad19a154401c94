//! `dfilt merge`

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use clap::ValueHint;

use super::Status;
use super::phrases::{abridged, counted};
use super::sweep::destination::{Destination, tell_tally};
use super::sweep::row::Row;
use super::sweep::shard::Shard;
use super::sweep::table;

const EXAMPLES: &str = "\
Examples:
  dfilt merge part-*.csv -o study.csv --plot study.svg";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// The tables that `dfilt sweep --shard` wrote, in any order
    #[arg(value_name = "SHARD", required = true, value_hint = ValueHint::FilePath)]
    shards: Vec<PathBuf>,
    #[command(flatten)]
    destination: Destination,
    /// Print only data and errors
    #[arg(short, long)]
    quiet: bool,
}

pub fn run(arguments: &Arguments) -> Result<Status> {
    let paths: Vec<&Path> = arguments.shards.iter().map(PathBuf::as_path).collect();
    arguments.destination.check(&paths)?;
    let rows = gather(&paths)?;
    let first = rows.first().context("the files hold no rows; give every shard of the study")?;
    check_complete(&rows, first)?;
    let keys: Vec<String> = first.varied.keys().cloned().collect();
    arguments.destination.write(&rows, &keys, false)?;
    if !arguments.quiet {
        tell_tally(&rows, &format!("from {}", counted(paths.len(), "shard")));
    }
    Ok(Status::Done)
}

/// The rows in the order of the grid. They must come from one study, and each point once.
fn gather(paths: &[&Path]) -> Result<Vec<Row>> {
    let mut found: BTreeMap<usize, (Row, &Path)> = BTreeMap::new();
    for &path in paths {
        let name = path.display();
        let bytes = std::fs::read(path).with_context(|| format!("{name}: cannot read it"))?;
        for row in table::read(&bytes).with_context(|| format!("{name}: is no whole shard"))? {
            ensure!(!row.varied.is_empty(), "{name}: has no column of varied values; run that shard again");
            if let Some((other, other_path)) = found.values().next() {
                ensure!(
                    row.study == other.study && row.varied.keys().eq(other.varied.keys()),
                    "{name} and {} belong to different studies: the problem, --set, --vary, the N of --shard or \
                     dfilt's version differs; run the shards with the same command",
                    other_path.display()
                );
            }
            let shard = Shard::of(row.point, row.study.shards);
            if let Some((_, other_path)) = found.insert(row.point, (row, path)) {
                bail!("{name} and {} both hold shard {shard}; give each shard once", other_path.display());
            }
        }
    }
    Ok(found.into_values().map(|(row, _)| row).collect())
}

fn check_complete(rows: &[Row], Row { study, .. }: &Row) -> Result<()> {
    let missing = (1..=study.points).filter(|point| rows.binary_search_by_key(point, |row| row.point).is_err());
    let indices: BTreeSet<usize> = missing.map(|point| Shard::of(point, study.shards).index).collect();
    let shards: Vec<_> = indices.into_iter().map(|index| Shard { index, count: study.shards }.to_string()).collect();
    ensure!(
        shards.is_empty(),
        "{} of {} points are missing; run or add --shard {}",
        study.points - rows.len(),
        study.points,
        abridged(&shards, ", ")
    );
    Ok(())
}
