//! The two kinds of route that the 1-D methods share, and the choice between them.

mod conditioned;
mod detectable;
mod lmi;
pub mod minimax;
pub mod moving;
pub mod observer;
mod riccati;

pub use conditioned::Conditioned;
pub use detectable::{is_evident, require_none_hidden};
pub use lmi::{LmiRoute, Obstacle, Theorem, pole_limit};
pub use riccati::{Assemble, RiccatiRoute, least_gain};

use super::DesignError;
use super::route::Route;
use crate::analysis::optimum::Estimation;
use crate::analysis::solver::{backend, require_memory};
use crate::model::{Problem, Solver};
use crate::sdp::{self, Size};

/// Up to this many unknowns, `auto` turns to the LMI when the Riccati equations fall short.
const FALLBACK_UNKNOWNS: usize = 4000;

/// The routes for a plant with no uncertainty, in the order in which to try them.
pub fn for_certain_plant(
    problem: &Problem,
    estimation: &Estimation,
    assemble: Assemble,
    size: &Size,
    lmi: LmiRoute,
) -> Result<Vec<Box<dyn Route>>, DesignError> {
    let solver = problem.options().solver.unwrap_or(Solver::Auto);
    if matches!(solver, Solver::Clarabel | Solver::Structured) {
        require_memory(problem, size, "use solver = \"auto\" or \"riccati\", which need no LMI")?;
        return Ok(vec![Box::new(lmi)]);
    }
    let riccati = |always_soften| RiccatiRoute::new(problem, estimation.clone(), assemble.clone(), always_soften);
    let mut routes: Vec<Box<dyn Route>> = vec![Box::new(riccati(false)), Box::new(riccati(true))];
    let affordable = size.unknowns() <= FALLBACK_UNKNOWNS && size.memory(backend(problem)) <= sdp::available_memory();
    if solver == Solver::Auto && affordable {
        routes.push(Box::new(lmi));
    }
    Ok(routes)
}
