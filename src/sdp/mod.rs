//! Solvers of an LMI problem. They know inequalities, not filters.

#[cfg(feature = "bundled-blas")]
mod blas;
mod conic;
mod interface;
mod interior;
mod memory;
mod scalars;
mod sdpa;
mod size;
mod structured;
#[cfg(test)]
mod tests;

pub use interface::{Backend, Failure, Settings, Solution};
pub use interior::{at_level, interior_point};
pub use memory::available_memory;
pub use sdpa::write_sdpa;
pub use size::Size;
pub use structured::is_shown_infeasible;

use crate::linalg::is_finite;
use crate::lmi::{Inequality, Lmi};

/// Minimises the objective. With none, finds a strictly feasible point.
pub fn minimise(lmi: &Lmi, settings: &Settings) -> Result<Solution, Failure> {
    if !lmi.inequalities.iter().all(has_finite_data) {
        return Err(Failure::Numerical("the inequalities hold numbers that are not finite".into()));
    }
    if settings.backend == Backend::Clarabel {
        return conic::minimise(lmi, settings);
    }
    let first = structured::minimise(lmi, settings);
    let in_doubt = match &first {
        Ok(Some(solution)) => has_stalled(solution, settings),
        Ok(None) | Err(Failure::Numerical(_)) => true,
        Err(Failure::Infeasible | Failure::TimeLimit) => false,
    };
    let first = first.and_then(|solution| solution.ok_or(Failure::Infeasible));
    if in_doubt && settings.backend == Backend::Auto && conic::is_quick(lmi) {
        better(lmi, first, conic::minimise(lmi, settings))
    } else {
        first
    }
}

/// Whether the solver ended far from the infimum, without having been asked to.
fn has_stalled(solution: &Solution, settings: &Settings) -> bool {
    let asked = settings.good_enough.is_some_and(|enough| solution.infimum <= enough || settings.give_up_early);
    !asked
        && solution.accuracy > settings.tolerance.max(structured::UNSETTLED)
        && solution.accuracy * solution.infimum.abs() > 1e-8
}

/// Clarabel's word counts against a feasible point only with a lower level, and against infeasibility only with a
/// point that holds.
fn better(lmi: &Lmi, first: Result<Solution, Failure>, second: Result<Solution, Failure>) -> Result<Solution, Failure> {
    match (first, second) {
        (Ok(mut first), Ok(second)) if second.infimum < first.infimum && second.accuracy < first.accuracy => {
            first.trail.extend(second.trail);
            Ok(Solution { trail: first.trail, ..second })
        }
        (Err(Failure::Infeasible), Ok(second)) if lmi.holds_at(&second.last) => Ok(second),
        (Err(Failure::Numerical(_)), second @ (Ok(_) | Err(Failure::Infeasible | Failure::TimeLimit))) => second,
        (first, _) => first,
    }
}

fn has_finite_data(inequality: &Inequality) -> bool {
    is_finite(&inequality.constant)
        && inequality.products.iter().all(|product| is_finite(&product.left) && is_finite(&product.right))
        && inequality.multiples.iter().all(|(_, coefficient)| is_finite(coefficient))
}
