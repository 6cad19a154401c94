//! Solvers of an LMI problem. They know inequalities, not filters.

#[cfg(feature = "bundled-blas")]
mod blas;
mod conic;
mod interface;
mod interior;
mod scalars;
mod sdpa;
mod size;
#[cfg(test)]
mod tests;

pub use interface::{Backend, Failure, Settings, Solution};
pub use interior::interior_point;
pub use sdpa::write_sdpa;
pub use size::{Size, available_memory};

use crate::linalg::is_finite;
use crate::lmi::{Inequality, Lmi};

/// Minimises the objective. With none, finds a strictly feasible point.
pub fn minimise(lmi: &Lmi, settings: &Settings) -> Result<Solution, Failure> {
    if !lmi.inequalities.iter().all(has_finite_data) {
        return Err(Failure::Numerical("the inequalities hold numbers that are not finite".into()));
    }
    conic::minimise(lmi, settings)
}

fn has_finite_data(inequality: &Inequality) -> bool {
    is_finite(&inequality.constant)
        && inequality.products.iter().all(|product| is_finite(&product.left) && is_finite(&product.right))
        && inequality.multiples.iter().all(|(_, coefficient)| is_finite(coefficient))
}
