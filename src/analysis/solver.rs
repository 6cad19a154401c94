//! Which semidefinite solver a problem asks for, and whether the machine can hold its LMI.

use crate::model::{DesignError, Problem, Solver, figure};
use crate::sdp::{self, Backend, Size};

pub fn backend(problem: &Problem) -> Backend {
    match problem.options().solver {
        Some(Solver::Clarabel) => Backend::Clarabel,
        Some(Solver::Structured) => Backend::Structured,
        _ => Backend::Auto,
    }
}

/// Refuses an LMI that the machine cannot hold, before any of it is built.
pub fn require_memory(problem: &Problem, size: &Size, remedy: &str) -> Result<(), DesignError> {
    let (needed, available) = (size.memory(backend(problem)), sdp::available_memory());
    if needed <= available {
        return Ok(());
    }
    let [needed, available] = [needed, available].map(|bytes| figure((bytes / 1e8).round() / 10.0));
    Err(DesignError::TooLarge(format!(
        "the LMI has {} unknowns and needs about {needed} GB of memory, but {available} GB is available; {remedy}",
        size.unknowns()
    )))
}
