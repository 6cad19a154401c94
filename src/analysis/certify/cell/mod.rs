//! The certificate of one cell of a set of constant parameters: a polynomial through the solutions at some points.
//!
//! Each solution has a margin. If the fit misses by less than that, the inequality holds between the points as well.

mod enclosing;

use std::sync::Arc;

use super::conditioning::Conditioned;
use super::fit::{Fitted, Lattice, terms};
use super::idle::{Allowance, embed};
use super::solutions::Solutions;
use crate::analysis::prepared::Sample;
use crate::analysis::work;
use crate::check::dissipation::{LEVEL_NOT_SHOWN, NO_DECAY};
use crate::check::enclosure::Precision;
use crate::check::site::Cell;
use crate::check::{Change, Checker, Following, Frame, Piece, Polynomial, Rejection, Statement, Storage};
use crate::control::Control;
use crate::linalg::{Matrix, product, symmetric_part};
use crate::model::{Measure, Time};

/// A fit goes to the checker once it misses by less than this share of the margin.
const MISS_SHARE: f64 = 0.3;
/// See [`looseness`].
const TERMS_PER_MISS: f64 = 8.0;
/// The checker is asked for this share of the margin, where a bound on the leak needs one.
const LEAK_SHARE: f64 = 0.25;
/// Past this degree a polynomial in powers loses too many digits.
const MOST_DEGREE: usize = 22;

pub struct Task<'a> {
    pub statement: Statement<'a>,
    pub frame: &'a Frame,
    pub checker: &'a Checker<'a>,
    pub idle: Option<&'a Following>,
    /// The largest error that was found in the whole set.
    pub worst: f64,
    pub lattice: &'a Lattice,
    pub most_degree: usize,
    /// Whether a cell takes so much memory that only one is worked on at a time.
    pub is_bulky: bool,
    pub control: &'a Control,
}

impl Task<'_> {
    /// The level, if it is that of a gain.
    pub fn gain_level(&self) -> Option<f64> {
        self.statement.level.filter(|_| self.statement.spec.measure == Measure::Hinf)
    }
}

/// What sufficed for a cell, and will for its halves.
#[derive(Clone)]
pub struct Habits {
    /// For the plant's enclosure.
    pub precision: Precision,
    /// The coordinates, if they are dear to find.
    pub changes: Vec<Change>,
}

/// Why a cell has no piece.
pub enum Setback {
    /// It is too wide, along this axis if that is known.
    Wide(Option<usize>),
    /// The error seems unbounded or above the level at this point of the cell's own cube.
    Above(Vec<f64>),
    /// No cut would help.
    Rejected(Rejection),
}

/// The work on one cell.
pub struct Attempt<'a> {
    task: &'a Task<'a>,
    cell: &'a Cell,
    pub habits: Habits,
    pub work: f64,
}

/// The highest degree of a storage matrix before a cell is cut. A gain has branch points, which cuts help more.
pub fn most_degree(variables: usize, measure: Measure) -> usize {
    let (most_terms, most) =
        if measure == Measure::Hinf { (60 * variables, 12) } else { (75 * variables, MOST_DEGREE) };
    (2..=most).rfind(|&degree| terms(variables, degree) <= most_terms).unwrap_or(2)
}

impl<'a> Attempt<'a> {
    pub fn new(task: &'a Task<'a>, cell: &'a Cell, habits: Habits) -> Self {
        Self { task, cell, habits, work: 0.0 }
    }

    pub fn piece(&mut self) -> Result<Arc<Piece>, Setback> {
        let (task, variables) = (self.task, self.cell.len());
        let mut probes = task.lattice.points(2);
        probes.truncate(2 * variables + 3);
        let conditioned = self.conditioned(&probes)?;
        let is_whole = self.cell.iter().all(|ends| *ends == (-1.0, 1.0));
        let mut solutions = Solutions::new(task, is_whole, &conditioned, &probes, &mut self.work)?;
        let conditioned = self.sharp(conditioned, &solutions)?;

        let (mut degree, mut last) = (2, None);
        loop {
            let points = task.lattice.points(degree);
            solutions.extend(&conditioned, &points, &mut self.work)?;
            let storage = self.fitted(degree, |i| solutions.storage_matrix(i))?;
            let (worst, missed) = (storage.worst_miss.0, &storage.worst_miss.1);
            let mut closed = conditioned.core(&points[worst]);
            solutions.gains.get(worst).into_iter().for_each(|gain| closed.rates += gain.tr_mul(&closed.c));
            let miss = looseness(variables, degree) * residual(&closed, missed) / solutions.margin;
            let axis = Setback::Wide(Some(storage.roughest_variable(variables)));
            if miss <= MISS_SHARE {
                match self.checked(conditioned.clone(), &solutions, degree, storage)? {
                    Ok(piece) => return Ok(piece),
                    Err(LEVEL_NOT_SHOWN) if last.is_some_and(|(_, miss)| miss <= MISS_SHARE) => return Err(axis),
                    Err(_) => {}
                }
            }
            let next = next_degree(degree, miss, last, task.most_degree);
            (last, degree) = (Some((degree, miss)), next.ok_or(axis)?);
        }
    }

    fn fitted(&self, degree: usize, value: impl Fn(usize) -> Matrix) -> Result<Fitted, Setback> {
        self.task.lattice.fit(degree, value).ok_or(Setback::Rejected(Rejection("the fit is singular")))
    }

    fn checked(
        &mut self,
        mut conditioned: Conditioned,
        solutions: &Solutions<'_>,
        degree: usize,
        storage: Fitted,
    ) -> Result<Result<Arc<Piece>, Rejection>, Setback> {
        let is_gain = self.task.gain_level().is_some();
        let has_leak = conditioned.system.system.inputs() > conditioned.system.noises() || conditioned.idle > 0;
        let margin = if has_leak { LEAK_SHARE * solutions.margin } else { 0.0 };
        let matrix = symmetric(storage);
        let gain = if is_gain { self.fitted(degree, |i| solutions.gains[i].clone())?.polynomial() } else { Vec::new() };
        let storage = Storage { matrix, margin, wide: false, effort: 0 };
        let decay = if has_leak { self.decay(&conditioned, solutions, degree) } else { None };
        let piece = Piece { precision: self.habits.precision, changes: Vec::new(), dual: false, storage, gain, decay };
        let feedback = solutions.gains.iter().map(Matrix::norm).fold(0.0, f64::max);
        let allowance = Allowance { room: solutions.room, louder: 0.0, feedback };
        let piece = embed(&mut conditioned, piece, &allowance).ok_or(Setback::Wide(None))?;
        self.work += work::enclosure(&conditioned.system, self.task.statement.spec.sampling.is_some());
        self.work += work::inequality(&conditioned.system, terms(self.cell.len(), degree), is_gain);
        let shown = |piece: Piece| {
            let piece = Arc::new(piece);
            self.task.checker.piece(self.cell, &piece).map(|_| piece)
        };
        let without_decay = piece.decay.is_some().then(|| Piece { decay: None, ..piece.clone() });
        Ok(match (shown(piece), without_decay) {
            (Err(NO_DECAY), Some(piece)) => shown(piece),
            (outcome, _) => outcome,
        })
    }

    /// A storage that ignores the noise, whose wide margin bounds a leak far more tightly.
    fn decay(&self, conditioned: &Conditioned, solutions: &Solutions<'_>, degree: usize) -> Option<Storage> {
        let spreads = solutions.spreads(conditioned, &self.task.lattice.points(degree))?;
        Some(Storage {
            matrix: symmetric(self.fitted(degree, |i| spreads[i].clone()).ok()?),
            margin: 0.5,
            wide: false,
            effort: 0,
        })
    }
}

/// The checker adds up the moduli of all terms, so a miss counts about in proportion to their number.
fn looseness(variables: usize, degree: usize) -> f64 {
    (terms(variables, degree) as f64 / (TERMS_PER_MISS * variables as f64)).max(1.0)
}

fn symmetric(fitted: Fitted) -> Polynomial {
    fitted.polynomial().into_iter().map(|(monomial, term)| (monomial, symmetric_part(&term))).collect()
}

/// The degree at which the miss should be small enough, if it keeps falling as it did. `None` if that is past `most`.
fn next_degree(degree: usize, miss: f64, last: Option<(usize, f64)>, most: usize) -> Option<usize> {
    /// The first degrees tell little of the later ones, so the estimate may be this far off.
    const HOPE: f64 = 1.3;
    let Some((earlier, missed)) = last.filter(|_| miss > MISS_SHARE) else {
        let step = if miss > 100.0 * MISS_SHARE && most > 5 { 2 } else { 1 };
        return (degree < most).then_some(degree + step);
    };
    let gain = (missed / miss).ln() / (degree - earlier) as f64;
    let needed = degree as f64 + (2.0 * miss / MISS_SHARE).ln() / gain.max(0.05);
    let is_hopeful = degree < most && (needed <= HOPE * most as f64 || 3 * degree <= most);
    is_hopeful.then(|| (needed.ceil() as usize).clamp(degree + 1, most).min(2 * degree))
}

/// The size of what a change of the storage matrix does to the inequality.
fn residual(sample: &Sample, change: &Matrix) -> f64 {
    let moved = product(&sample.rates, change);
    let twice = if sample.time == Time::Discrete { product(&moved, &sample.rates.transpose()) } else { &moved * 0.0 };
    largest_sum(&(&moved + moved.transpose() + twice).abs())
}

/// About the spectral radius of the symmetric part of a matrix with no negative entry.
fn largest_sum(moduli: &Matrix) -> f64 {
    let moduli = symmetric_part(moduli);
    let sums = moduli.column_sum();
    (&moduli * &sums).norm() / sums.norm().max(f64::MIN_POSITIVE)
}
