//! What a caller asks of a solver, and what it gets back.

use crate::control::Control;
use crate::lmi::Values;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Backend {
    /// The structured solver, and Clarabel if that fails and the problem is small enough for it.
    #[default]
    Auto,
    Clarabel,
    Structured,
}

#[derive(Clone, Debug)]
pub struct Settings {
    pub backend: Backend,
    /// The relative accuracy wanted of the infimum.
    pub tolerance: f64,
    /// Stop at the first strictly feasible point whose objective is at most this.
    pub good_enough: Option<f64>,
    /// Also stop once the dual bound shows that `good_enough` is out of reach.
    pub give_up_early: bool,
    pub control: Control,
}

impl Settings {
    pub fn new(backend: Backend, control: &Control) -> Self {
        Self { backend, tolerance: 1e-6, good_enough: None, give_up_early: false, control: control.clone() }
    }
}

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum Failure {
    /// The solver's opinion, which a thin feasible set can mislead. For evidence see [`super::is_shown_infeasible`].
    #[error("no solution of the inequalities was found")]
    Infeasible,
    #[error("{0}")]
    Numerical(String),
    #[error("the time limit was reached")]
    TimeLimit,
}

#[derive(Clone, Debug)]
pub struct Solution {
    /// The solver that produced it; never `Auto`.
    pub backend: Backend,
    /// The best estimate of the infimum. After an early stop, the objective reached.
    pub infimum: f64,
    /// The relative uncertainty of `infimum`. It exceeds the tolerance after a stall or an early stop.
    pub accuracy: f64,
    /// The last point, which may lie on the boundary or just outside.
    pub last: Values,
    /// Strictly feasible iterates with falling objective. It may be empty.
    pub trail: Vec<Values>,
}
