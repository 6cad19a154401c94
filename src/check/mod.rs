//! The checker: the one part of dfilt that has to be right for a level to be true.
//!
//! It takes the user's own numbers, the written filter, a level and a [`Certificate`], rebuilds every inequality in
//! enclosures, and alone makes a [`Proven`]. From `linalg` it takes guesses, which it then tests, and the matrix product.
//! docs/proofs.md says what is proven and what is assumed.
//!
//! Read it in this order: `enclosure`, `positive`, then `site` to `error` for the system, `dissipation`, and this file.
//! `refute` and `floor` hold the evidence for a no.

mod certificate;
pub mod dissipation;
pub mod enclosure;
pub mod error;
mod exact;
pub mod floor;
mod formulas;
mod motion;
pub mod plant;
pub mod positive;
pub mod refute;
mod sampling;
pub mod site;
pub mod system;
#[cfg(test)]
mod tests;
mod weights;

use std::sync::{Arc, Mutex, PoisonError};

use rayon::prelude::*;

pub use certificate::{Certificate, Change, Chart, Cover, Equations, Following, Frame, Piece, Polynomial, Storage};

use crate::linalg::Matrix;
use crate::model::{Spec, StateSpace};
use enclosure::{Enclosure, Monomial};
use error::Joint;
use plant::Noise;
use site::{Cell, Site};

/// Why a certificate does not do. It says nothing about the claim.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct Rejection(pub &'static str);

pub fn require(holds: bool, otherwise: &'static str) -> Result<(), Rejection> {
    if holds { Ok(()) } else { Err(Rejection(otherwise)) }
}

/// That a filter's error is stable on every plant of a problem, and perhaps within a level.
#[derive(Clone, Copy)]
pub struct Statement<'a> {
    pub spec: &'a Spec,
    pub filter: &'a StateSpace,
    pub level: Option<f64>,
}

/// A statement that the checker accepted. Nothing else can make one.
#[derive(Clone, Debug)]
pub struct Proven {
    level: Option<f64>,
    leak: Option<f64>,
    assumed_rank: Option<usize>,
}

impl Proven {
    pub fn level(&self) -> Option<f64> {
        self.level
    }

    /// A bound on the gain to the error from the modes and inputs that must cancel, if there are any.
    pub fn leak(&self) -> Option<f64> {
        self.leak
    }

    /// The rank that E was taken to have, if it has it only to rounding.
    pub fn assumed_rank(&self) -> Option<usize> {
        self.assumed_rank
    }
}

pub fn check(statement: Statement<'_>, certificate: &Certificate) -> Result<Proven, Rejection> {
    Checker::new(statement, &certificate.frame).cover(&certificate.cover)
}

/// It remembers the pieces that it has accepted, so that one who tries them one by one does not pay for them twice.
pub struct Checker<'a> {
    statement: Statement<'a>,
    frame: &'a Frame,
    /// Each with its cell, and the bound on the leak there.
    accepted: Mutex<Vec<(Arc<Piece>, Cell, f64)>>,
}

impl<'a> Checker<'a> {
    pub fn new(statement: Statement<'a>, frame: &'a Frame) -> Self {
        Self { statement, frame, accepted: Mutex::default() }
    }

    pub fn cover(&self, cover: &Cover) -> Result<Proven, Rejection> {
        let (Statement { spec, level, .. }, frame) = (self.statement, self.frame);
        require(level.is_none_or(|level| level >= 0.0), "the level is negative")?;
        require(!spec.admissible || frame.unstable.leaders.is_empty(), "the method needs a stable plant")?;
        require(spec.plants.is_constant() || matches!(cover, Cover::Piece(_)), "moving parameters allow no cuts")?;
        require(spec.plants.is_constant() || spec.sampling.is_none(), "a sampled plant needs constant parameters")?;
        let mut pieces = Vec::new();
        gather(cover, &frame.chart, frame.chart.cube(&spec.plants)?, &mut pieces)?;
        require(!pieces.is_empty(), "the cover has no piece")?;
        let leaks: Vec<_> = pieces.par_iter().map(|(cell, piece)| self.piece(cell, piece)).collect();
        let leak = leaks.into_iter().try_fold(0.0, |most, leak| leak.map(|leak| leak.max(most)))?;

        let plant = &spec.plants.base;
        let must_cancel = plant.unknown_inputs() > 0 || (plant.known_inputs() > 0 && spec.weights.input.is_none());
        let leak = (must_cancel || !frame.unstable.leaders.is_empty()).then_some(leak);
        let assumed_rank =
            frame.equations.as_ref().filter(|equations| equations.assumed).map(|split| split.dynamic.len());
        Ok(Proven { level, leak, assumed_rank })
    }

    /// The bound on the leak within one cell, if the piece proves the statement there.
    pub fn piece(&self, cell: &Cell, piece: &Arc<Piece>) -> Result<f64, Rejection> {
        let accepted = || self.accepted.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((.., leak)) = accepted().iter().find(|(known, at, _)| Arc::ptr_eq(known, piece) && at == cell) {
            return Ok(*leak);
        }
        let (Statement { spec, filter, level }, frame) = (self.statement, self.frame);
        require(Monomial::is_affordable(piece.precision.degree, cell.len()), "a piece asks for too many terms")?;
        let site = Site::of_cell(&spec.plants, &frame.chart, cell, piece.precision)?;
        let joint = Joint::of_filter(spec, &site, frame, filter, Noise::AtLeast)?;
        let error = joint.stable_part(frame)?.changed(&piece.changes)?;
        let level = level.map(|level| (spec.measure, level));
        let leak = dissipation::require_level(&spec.plants, &site, &error, piece, level)?;
        accepted().push((Arc::clone(piece), cell.clone(), leak));
        Ok(leak)
    }
}

/// The two halves of a cell. They share their middle, so that they cover it.
pub fn halves(cell: &Cell, axis: usize) -> [Cell; 2] {
    let (low, high) = cell[axis];
    let middle = low.midpoint(high);
    [(low, middle), (middle, high)].map(|ends| [&cell[..axis], &[ends], &cell[axis + 1..]].concat())
}

/// Lists the cells that need a proof.
fn gather<'a>(
    cover: &'a Cover,
    chart: &Chart,
    cell: Cell,
    pieces: &mut Vec<(Cell, &'a Arc<Piece>)>,
) -> Result<(), Rejection> {
    match cover {
        Cover::Piece(piece) => pieces.push((cell, piece)),
        Cover::Outside(direction) => {
            require(is_outside(chart, &cell, direction), "a cell that holds plants is left out")?
        }
        Cover::Cut(axis, parts) => {
            require(*axis < cell.len(), "a cut has no axis")?;
            parts.iter().zip(halves(&cell, *axis)).try_for_each(|(part, half)| gather(part, chart, half, pieces))?;
        }
    }
    Ok(())
}

/// Whether the corner of the cell that lies least far along `direction` is further than every place.
pub fn is_outside(chart: &Chart, cell: &Cell, direction: &[f64]) -> bool {
    let Chart::Places(places) = chart else { return false };
    if direction.len() != cell.len() {
        return false;
    }
    let nearest =
        Matrix::from_fn(places.nrows(), cell.len(), |_, j| if direction[j] > 0.0 { cell[j].0 } else { cell[j].1 });
    let direction = Enclosure::exact(&Matrix::from_column_slice(cell.len(), 1, direction));
    let leads = (Enclosure::exact(&nearest) - Enclosure::exact(places)) * direction;
    (0..places.nrows()).all(|i| positive::is_definite(&leads.rows(i..i + 1)))
}
