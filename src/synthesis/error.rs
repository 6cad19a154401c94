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

    pub(crate) fn from_solver(failure: Failure) -> Self {
        match failure {
            Failure::Infeasible => Self::Infeasible("the theorem's inequalities have no solution".into()),
            Failure::Numerical(cause) => Self::Undecided(format!("the solver failed: {cause}")),
            Failure::TimeLimit => Self::TimeLimit,
        }
    }
}
