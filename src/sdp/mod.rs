//! Solvers of an LMI problem. They know inequalities, not filters.

use crate::control::Control;
use crate::lmi::{Lmi, Values};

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
    pub control: Control,
}

impl Settings {
    pub fn new(backend: Backend, control: &Control) -> Self {
        Self { backend, tolerance: 1e-6, good_enough: None, control: control.clone() }
    }
}

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum Failure {
    /// There is good evidence that no point satisfies the inequalities.
    #[error("the inequalities have no solution")]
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

/// Minimises the objective. With none, finds a strictly feasible point.
pub fn minimise(_lmi: &Lmi, _settings: &Settings) -> Result<Solution, Failure> {
    Err(Failure::Numerical("no solver is built in".into()))
}

/// A point well inside the feasible set, whose objective is at most `level` and not needlessly far below it.
///
/// It comes from the trail of `earlier` where that serves, and from a new solve otherwise.
pub fn interior_point(
    _lmi: &Lmi,
    _level: f64,
    _earlier: Option<&Solution>,
    _settings: &Settings,
) -> Result<Values, Failure> {
    Err(Failure::Numerical("no solver is built in".into()))
}

/// The dimensions of an LMI problem, known before it is built.
#[derive(Clone, Debug, Default)]
pub struct Size {
    /// Scalar unknowns that the inequalities of all vertices share.
    pub shared_unknowns: usize,
    pub vertices: usize,
    /// Scalar unknowns that belong to one vertex.
    pub unknowns_per_vertex: usize,
    /// The orders of the inequalities of one vertex.
    pub blocks_per_vertex: Vec<usize>,
}

impl Size {
    pub fn unknowns(&self) -> usize {
        self.shared_unknowns + self.vertices * self.unknowns_per_vertex
    }

    /// An estimate of the peak memory of building and solving the problem, in bytes.
    pub fn memory(&self, _backend: Backend) -> f64 {
        8.0 * (self.unknowns() as f64).powi(2)
    }
}

/// The memory that this process may use, in bytes.
pub fn available_memory() -> f64 {
    f64::INFINITY
}

/// The problem in SDPA's sparse format.
pub fn write_sdpa(_lmi: &Lmi, _output: &mut dyn std::io::Write) -> std::io::Result<()> {
    Err(std::io::ErrorKind::Unsupported.into())
}
