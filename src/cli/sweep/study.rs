//! A problem over a grid, and the design of its points.

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::time::Instant;

use anyhow::{Context, Result};

use super::grid::Grid;
use super::row::{Row, settings};
use super::shard::StudyTag;
use crate::cli::input::ProblemArguments;
use crate::cli::output;
use crate::cli::status::catching;
use crate::control::Control;
use crate::files::{Format, Override, ProblemFile, Source, format_design};
use crate::model::Problem;
use crate::synthesis::{DesignError, design_with};

/// How many points are tried before the fault is taken to lie in the problem or in a key.
const PROBES: usize = 200;

pub struct Study {
    file: ProblemFile,
    fixed: Vec<Override>,
    pub grid: Grid,
    pub tag: StudyTag,
    keep: Option<PathBuf>,
}

impl Study {
    pub fn new(problem: &ProblemArguments, grid: Grid, shards: usize, keep: Option<PathBuf>) -> Result<Self> {
        let source = Source::open(&problem.path)?;
        let tag = StudyTag { fingerprint: 0, points: grid.points(), shards };
        let mut study = Self { file: ProblemFile::parse(&source)?, fixed: problem.set.clone(), grid, tag, keep };
        // The text shows a changed expression, and a resolved problem shows a changed matrix file.
        let mut checksum = io::BufWriter::new(flate2::CrcWriter::new(io::sink()));
        let (version, sample) = (env!("CARGO_PKG_VERSION"), study.some_valid_problem()?);
        write!(checksum, "{:?}", (version, &source.bytes, &study.fixed, &study.grid, sample.description()))?;
        checksum.flush()?;
        study.tag.fingerprint = checksum.get_ref().crc().sum();
        Ok(study)
    }

    /// A fault at some points makes rows, but one at every point, such as a misspelt key, is bad input.
    fn some_valid_problem(&self) -> Result<Problem> {
        self.problem_at(1).or_else(|first_fault| {
            let (points, mut rng) = (self.grid.points(), fastrand::Rng::with_seed(0));
            let probe = |i| if points <= PROBES { i } else { rng.u64(2..=points as u64) as usize };
            let found = (2..=points.min(PROBES)).map(probe).find_map(|point| self.problem_at(point).ok());
            found.ok_or(first_fault).with_context(|| format!("at {}", settings(&self.grid.cells(1))))
        })
    }

    fn problem_at(&self, point: usize) -> Result<Problem> {
        let varied = self.grid.overrides(point)?;
        Ok(self.file.resolve(&[self.fixed.as_slice(), &varied].concat())?)
    }

    /// Where `--keep` puts the result of `point`.
    pub fn kept_file(&self, point: usize) -> Option<PathBuf> {
        let digits = self.grid.points().to_string().len();
        self.keep.as_ref().map(|folder| folder.join(format!("point-{point:0digits$}.json")))
    }

    /// Fails only if the result cannot be kept.
    pub fn design(&self, point: usize, control: &Control) -> Result<Row> {
        let start = Instant::now();
        let attempt = catching(|| {
            let problem = self.problem_at(point).map_err(|error| Box::new(Row::invalid(&format!("{error:#}"))))?;
            design_with(&problem, control).map_err(|error| Box::new(Row::failed(&error)))
        });
        let design = attempt.unwrap_or_else(|bug| Err(Box::new(Row::failed(&DesignError::Undecided(bug.to_string())))));
        let seconds = (start.elapsed().as_secs_f64() * 1e4).round() / 1e4;
        match (self.kept_file(point), &design) {
            (Some(path), Ok(design)) => output::deliver(Some(&path), format_design(design, Format::Json).as_ref())?,
            (Some(path), Err(_)) => remove_stale(&path)?,
            (None, _) => {}
        }
        let row = design.map_or_else(|failed| *failed, |design| Row::designed(&design));
        Ok(Row { varied: self.grid.cells(point), seconds, point, study: self.tag, ..row })
    }
}

/// An earlier study's filter must not pass for that of a point which now has none.
fn remove_stale(path: &Path) -> Result<()> {
    match std::fs::remove_file(path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(()),
        other => other.with_context(|| format!("{}: cannot remove the result of an earlier sweep", path.display())),
    }
}
