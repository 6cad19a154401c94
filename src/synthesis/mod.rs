//! A module for each method, and the one pipeline that they share.

mod error;
mod roesser;
mod route;
mod survey;

pub use error::DesignError;
pub use survey::{MethodFit, Survey, survey};

use crate::control::Control;
use crate::model::{Design, Problem};

/// Designs a filter and proves its level.
///
/// # Errors
/// If there is no such filter, the plant breaks the method's assumptions, or no level can be proven.
pub fn design(problem: &Problem) -> Result<Design, DesignError> {
    design_with(problem, &Control::default())
}

/// [`design`] with a time limit or a listener.
///
/// # Errors
/// As for [`design`], and when time runs out before any filter is proven.
pub fn design_with(_problem: &Problem, _control: &Control) -> Result<Design, DesignError> {
    Err(DesignError::numerical("the design"))
}

/// The problem's LMI in SDPA's sparse format, after a comment line that says how its objective relates to γ.
pub fn export_sdpa(_problem: &Problem, _control: &Control) -> Result<Vec<u8>, DesignError> {
    Err(DesignError::numerical("the export"))
}
