//! What a flaw that the analysis found, or a failure of a solver, means for a design.

use crate::analysis::Flaw;
use crate::model::DesignError;
use crate::sdp::Failure;

impl DesignError {
    pub(crate) fn from_flaw(flaw: Flaw) -> Self {
        match flaw {
            Flaw::Unbounded(reason) => Self::Assumption(reason),
            Flaw::Unsure(reason) => Self::Undecided(reason),
        }
    }

    /// A solver's word is no evidence, so this is never a definite no.
    pub(crate) fn from_solver(failure: Failure) -> Self {
        match failure {
            Failure::TimeLimit => Self::TimeLimit,
            Failure::Infeasible | Failure::Numerical(_) => Self::Undecided(format!("the solver failed: {failure}")),
        }
    }
}
