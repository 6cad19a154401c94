//! `dfilt sweep`

pub mod destination;
mod grid;
mod journal;
mod plot;
mod range;
pub mod row;
pub mod shard;
mod study;
pub mod table;
mod workers;

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::time::Instant;

use anyhow::{Result, ensure};
use clap::ValueHint;

use super::effort::Effort;
use super::input::ProblemArguments;
use super::phrases::{counted, upper_figure};
use super::{Status, interrupt, output, terminal};
use destination::{Destination, tell_tally};
use grid::{Grid, Variation};
use journal::Journal;
use row::Row;
use shard::Shard;
use study::Study;

const EXAMPLES: &str = "\
Examples:
  dfilt sweep plant.toml --vary alpha=0:0.5:5 -o study.csv --plot study.svg
  dfilt sweep plant.toml --vary mass.percent=0:10:50 --vary sample_time=0.01,0.1
  dfilt sweep plant.toml --vary alpha=1,2,5 --vary design.lyapunov=parameter-dependent,common
  dfilt sweep plant.toml --vary alpha=0:0.001:5 --keep results -o study.jsonl --resume
  dfilt sweep plant.toml --vary alpha=0:0.001:5 --shard 2/8 -o part-2.csv

A point with no filter is a row like any other, and the exit status is still 0.";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
#[command(mut_arg("time_limit", |limit| limit.help("Give up on a point after this long: seconds, or a number with s, m or h")))]
#[command(mut_arg("verbose", |verbose| verbose.help("Print each finished point on stderr")))]
pub struct Arguments {
    #[command(flatten)]
    problem: ProblemArguments,
    /// A key that --set takes, with values between commas and ranges start:step:stop; several make a grid
    #[arg(long, value_name = "KEY=VALUES", required = true)]
    vary: Vec<Variation>,
    #[command(flatten)]
    destination: Destination,
    /// Save the result of each point in this folder, as point-N.json
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath)]
    keep: Option<PathBuf>,
    /// Go on where an interrupted sweep to the same FILE stopped
    #[arg(long, requires = "output")]
    resume: bool,
    /// Design only part I of N, counted from 1; `dfilt merge` joins the parts
    #[arg(long, value_name = "I/N", conflicts_with = "plot")]
    shard: Option<Shard>,
    #[command(flatten)]
    effort: Effort,
}

pub fn run(arguments: &Arguments) -> Result<Status> {
    let start = Instant::now();
    let grid = Grid::new(arguments.vary.clone())?;
    let study = Study::new(&arguments.problem, grid, arguments.part().count, arguments.keep.clone())?;
    if let Some(folder) = &arguments.keep {
        output::create_folder(folder)?;
        output::check_writable(study.kept_file(1).as_deref(), &[])?;
    }
    arguments.destination.check(&[&arguments.problem.path])?;
    let (mut journal, earlier) = arguments.recover(&study)?;
    let is_complete = |row: &Row| !row.is_designed() || study.kept_file(row.point).is_none_or(|path| path.is_file());
    let mut rows: BTreeMap<_, _> = earlier.into_iter().filter(is_complete).map(|row| (row.point, row)).collect();
    let resumed = if rows.is_empty() { String::new() } else { format!(" ({} from the earlier run)", rows.len()) };

    arguments.design_missing(&study, &mut rows, journal.as_mut())?;

    let rows: Vec<Row> = rows.into_values().collect();
    arguments.destination.write(&rows, &study.grid.columns(), arguments.shard.is_some())?;
    journal.map_or(Ok(()), Journal::remove)?;
    if !arguments.effort.quiet {
        tell_tally(&rows, &format!("in {:.1} s{resumed}", start.elapsed().as_secs_f64()));
    }
    Ok(Status::Done)
}

impl Arguments {
    fn part(&self) -> Shard {
        self.shard.unwrap_or(Shard::WHOLE)
    }

    /// The journal, if the output is a file, and the rows that an earlier run finished.
    fn recover(&self, study: &Study) -> Result<(Option<Journal>, Vec<Row>)> {
        let Some(output) = self.destination.file().filter(|path| !output::is_stream(path)) else {
            ensure!(!self.resume, "--resume needs --output to name a regular file, beside which the journal lies");
            return Ok((None, Vec::new()));
        };
        let path = Journal::path_for(output);
        let name = path.display().to_string();
        let (journal, mut rows) = Journal::open(path)?;
        let belongs = |row: &Row| row.study == study.tag && self.part().holds(row.point);
        ensure!(
            rows.iter().all(belongs),
            "{name}: the problem, its matrix files, --set, --vary, --shard or dfilt's version has changed since this \
             unfinished sweep began; restore them and --resume, or delete this file to start again"
        );
        ensure!(
            self.resume || rows.is_empty(),
            "{name}: holds {} of an unfinished sweep; add --resume to go on, or delete this file to start again",
            counted(rows.len(), "finished point")
        );
        if self.resume && self.shard.is_some() {
            rows.splice(..0, finished_shard(output).into_iter().filter(belongs));
        }
        Ok((Some(journal), rows))
    }

    fn design_missing(
        &self,
        study: &Study,
        rows: &mut BTreeMap<usize, Row>,
        mut journal: Option<&mut Journal>,
    ) -> Result<()> {
        let is_missing = |point: &usize| self.part().holds(*point) && !rows.contains_key(point);
        let missing: Vec<usize> = (1..=study.grid.points()).filter(is_missing).collect();
        let template = "{elapsed} {bar:30} {pos}/{len} points, {eta} left";
        let bar = self.effort.progress_bar(Some(missing.len() as u64), template);
        if journal.is_some() && !self.effort.quiet {
            interrupt::before_dying(|| terminal::note("interrupted; the same command with --resume goes on from here"));
        }
        let design = |point| study.design(point, &self.effort.control());
        let outcome = workers::spread(&missing, self.effort.threads(), design, |row| {
            journal.as_mut().map_or(Ok(()), |journal| journal.record(&row))?;
            bar.inc(1);
            if self.effort.verbose {
                let detail = row.gamma.map_or(row.message.clone(), |gamma| format!("γ = {}", upper_figure(gamma)));
                terminal::note(format_args!("{}: {}, {detail}", row::settings(&row.varied), row.status));
            }
            rows.insert(row.point, row);
            Ok(())
        });
        bar.finish_and_clear();
        outcome
    }
}

/// A shard that ran to its end has no journal, but its rows say which study they belong to.
fn finished_shard(path: &Path) -> Vec<Row> {
    fs::read(path).ok().and_then(|bytes| table::read(&bytes).ok()).unwrap_or_default()
}
