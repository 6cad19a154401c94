//! Why a design returns no filter.

use super::ModelError;

/// Why there is no filter.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum DesignError {
    /// The plant breaks an assumption of the method. The text says which, where, and what to try.
    #[error("{0}")]
    Assumption(String),
    /// The method has no filter that meets the request.
    #[error("{0}")]
    Infeasible(String),
    /// An option does not suit this plant, such as an order out of range.
    #[error(transparent)]
    Invalid(#[from] ModelError),
    /// The computation needs more memory than the machine has.
    #[error("{0}")]
    TooLarge(String),
    /// The numerics failed, or no level could be proven. A filter may exist all the same.
    #[error("{0}")]
    Undecided(String),
    /// Time ran out before any filter was proven.
    #[error("the time limit was reached before a filter was proven; allow more time")]
    TimeLimit,
}

impl DesignError {
    pub(crate) fn numerical(step: &str) -> Self {
        Self::Undecided(format!("numerical failure in {step}"))
    }
}
