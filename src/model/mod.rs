//! Plants, uncertainty, filters, problems and results. All are checked when built, so no later code checks sizes.

mod affine;
mod covariance;
mod expressions;
mod family;
mod figures;
mod filter;
mod formula;
mod kinds;
mod labels;
mod options;
mod outcome;
mod papers;
mod plant;
mod problem;
mod refusal;
mod signals;
mod singularity;
mod spec;
mod system;
mod uncertainty;

pub use expressions::{Expressions, Wording};
pub use family::{Family, Region};
pub use figures::{figure, pole_figure, rounded_up, short_figure};
pub use filter::{Claim, Filter};
pub use formula::{Formulas, Function, Step, Target};
pub use kinds::{Algorithm, Lyapunov, Measure, Method, Named, Pattern, Solver, Time};
pub use options::{Options, Order, Structure};
pub use outcome::{Design, Observer, Proof, Verdict, Verification, WorstCase};
pub use plant::{Letter, Matrices, Plant};
pub use problem::{Description, Problem};
pub use refusal::DesignError;
pub use signals::{Names, Noise, Weight, Weights};
pub use spec::Spec;
pub use system::StateSpace;
pub use uncertainty::{Domain, MAX_VERTICES, Parameter, Rate};

/// Why a problem or a filter cannot be built.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{key}: {message}")]
#[non_exhaustive]
pub struct ModelError {
    /// The key as a file spells it, such as `plant.C` or `parameter[2].range`. Tables count from 1.
    pub key: String,
    /// What was expected, what was found, and the remedy.
    pub message: String,
}

impl ModelError {
    pub(crate) fn new(key: impl Into<String>, message: impl Into<String>) -> Self {
        Self { key: key.into(), message: message.into() }
    }
}

/// Fails with `message` at `key` unless the condition holds.
fn require(holds: bool, key: &str, message: impl FnOnce() -> String) -> Result<(), ModelError> {
    if holds { Ok(()) } else { Err(ModelError::new(key, message())) }
}

/// Requires finite entries and the size `expected`; `why` says where that size comes from.
fn require_shape(
    matrix: &crate::linalg::Matrix,
    expected: (usize, usize),
    key: &str,
    why: &str,
) -> Result<(), ModelError> {
    let (rows, columns) = matrix.shape();
    require((rows, columns) == expected, key, || {
        let remedy = if (columns, rows) == expected { "; transpose it" } else { "" };
        format!("expected {} by {} ({why}), found {rows} by {columns}{remedy}", expected.0, expected.1)
    })?;
    match matrix.iter().position(|entry| !entry.is_finite()) {
        None => Ok(()),
        Some(at) => {
            let (row, column, entry) = (at % rows + 1, at / rows + 1, matrix[at]);
            Err(ModelError::new(key, format!("expected a finite number in row {row}, column {column}, found {entry}")))
        }
    }
}
