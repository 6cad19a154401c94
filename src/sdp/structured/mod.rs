//! A primal-dual interior-point method that keeps the unknowns as matrices.
//!
//! It works in two phases, so that every iterate of the second satisfies the inequalities.

mod alternative;
mod arrow;
mod assembly;
mod block;
mod cone;
mod descent;
mod direction;
mod kernels;
mod path;
mod schur;
mod start;
mod step;

pub use alternative::is_shown_infeasible;
use arrow::Arrow;
use block::Block;
pub use descent::UNSETTLED;
use schur::Schur;
use start::Start;

use super::scalars::Layout;
use super::{Failure, Settings, Solution};
use crate::lmi::Lmi;

/// `None` if the inequalities are probably infeasible, but a second opinion would be worth having.
pub fn minimise(lmi: &Lmi, settings: &Settings) -> Result<Option<Solution>, Failure> {
    let Start::Feasible(point) = start::find(lmi, &settings.control)? else { return Ok(None) };
    match lmi.objective {
        Some(objective) => descent::descend(lmi, objective, point, settings).map(Some),
        None => Ok(Some(descent::centre(lmi, point, settings))),
    }
}

/// A layout, and for each of its scalars whether it belongs to a basis of the coefficients.
pub fn independent_unknowns(lmi: &Lmi) -> Option<(Layout, Vec<bool>)> {
    let arrow = Arrow::of(lmi);
    let blocks: Vec<Block> = lmi.inequalities.iter().map(|one| Block::new(one, &lmi.variables)).collect();
    let independent = Schur::new(&arrow, &blocks, true).independent(&blocks.iter().collect::<Vec<_>>())?;
    Some((arrow.layout, independent))
}
