//! Filters, and claims about them.

use super::{Method, ModelError, Problem, StateSpace, require, require_shape};
use crate::linalg::Matrix;

/// An estimator of z from the measurements y, followed by the known inputs u.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Filter {
    /// Plain state space. Every 1-D design has this form.
    StateSpace(StateSpace),
    /// `E σx = A x + B [y; u]`, as some papers print their filters.
    Descriptor {
        /// The square descriptor matrix.
        e: Matrix,
        /// The other four matrices.
        system: StateSpace,
    },
    /// The gain K of a 2-D observer.
    Roesser(Matrix),
}

/// A filter for a problem, and perhaps a level that it is said to meet.
#[derive(Clone, Debug, PartialEq)]
pub struct Claim {
    problem: Problem,
    filter: Filter,
    gamma: Option<f64>,
}

impl Filter {
    fn check(&self, problem: &Problem) -> Result<(), ModelError> {
        let (plant, method) = (&problem.family().base, problem.method());
        let system = match self {
            Self::Roesser(gain) => {
                require(method == Method::Roesser2d, "filter.K", || {
                    format!("belongs to roesser-2d; a filter for {method} has the matrices A, B, C and D")
                })?;
                let shape = (plant.equations(), plant.measurements());
                return require_shape(gain, shape, "filter.K", "the rows of A by the rows of C");
            }
            Self::StateSpace(system) | Self::Descriptor { system, .. } => system,
        };
        require(method != Method::Roesser2d, "filter.K", || "is missing; a roesser-2d filter is its gain K".into())?;
        let (order, inputs, outputs) = (system.order(), plant.measurements() + plant.known_inputs(), plant.estimates());
        require_shape(&system.a, (order, order), "filter.A", "a square matrix")?;
        require_shape(&system.b, (order, inputs), "filter.B", "its states by the measurements and known inputs")?;
        require_shape(&system.c, (outputs, order), "filter.C", "the estimates by its states")?;
        require_shape(&system.d, (outputs, inputs), "filter.D", "the estimates by the measurements and known inputs")?;
        match self {
            Self::Descriptor { e, .. } => require_shape(e, (order, order), "filter.E", "the size of filter.A"),
            _ => Ok(()),
        }
    }
}

impl Claim {
    /// Joins a filter to its problem. With no `gamma`, the claim is only that the error is stable.
    ///
    /// # Errors
    /// If the filter does not fit the plant, or `gamma` is negative or not finite.
    pub fn new(problem: Problem, filter: Filter, gamma: Option<f64>) -> Result<Self, ModelError> {
        filter.check(&problem)?;
        if let Some(gamma) = gamma {
            require(gamma.is_finite() && gamma >= 0.0, "gamma", || {
                format!("expected a finite level that is not negative, found {gamma}")
            })?;
        }
        Ok(Self { problem, filter, gamma })
    }

    /// The problem whose plant the filter is judged on.
    pub fn problem(&self) -> &Problem {
        &self.problem
    }

    /// The filter.
    pub fn filter(&self) -> &Filter {
        &self.filter
    }

    /// The claimed level.
    pub fn gamma(&self) -> Option<f64> {
        self.gamma
    }
}
