//! What a method gives the pipeline.

use super::DesignError;
use crate::analysis::proof::TheoremsLevel;
use crate::control::Control;
use crate::linalg::{Matrix, is_zero};
use crate::lmi::Lmi;
use crate::model::{Filter, Observer, Solver, StateSpace};

/// A filter in the user's units, which nothing has proven yet.
#[derive(Clone, Debug)]
pub struct Candidate {
    pub filter: Filter,
    pub paper_form: Vec<(String, Matrix)>,
    /// A level that `analysis` confirmed for this filter from the theorem's own certificate, which spares the
    /// pipeline a second LMI. `None` leaves the whole proof to the pipeline.
    pub certified: Option<TheoremsLevel>,
    /// For a Kalman filter in the states of the plant that the route was given.
    pub observer: Option<Observer>,
}

impl Candidate {
    /// A filter whose paper calls its matrices A_f, B_f and C_f. Only refinement can give it a direct term, D_f.
    pub fn plain(filter: StateSpace) -> Self {
        let named = [("A_f", &filter.a), ("B_f", &filter.b), ("C_f", &filter.c), ("D_f", &filter.d)];
        let present = named.iter().take(if is_zero(&filter.d) { 3 } else { 4 });
        let paper_form = present.map(|&(name, matrix)| (name.to_owned(), matrix.clone())).collect();
        Self { filter: Filter::StateSpace(filter), paper_form, certified: None, observer: None }
    }
}

/// The least level that a route can reach.
#[derive(Clone, Copy, Debug)]
pub struct Infimum {
    pub level: f64,
    /// Whether it is the theorem's infimum to about four digits. If not, a lower level may be feasible.
    pub settled: bool,
}

/// One way to solve one method on a plant whose assumptions hold and which is scaled. Levels are in the user's units.
pub trait Route {
    /// The solver that did the work; never `Auto` once there is a candidate.
    fn solver(&self) -> Solver;

    /// Minimises the level. With a `target`, a search may stop as soon as it is comfortably below that.
    fn infimum(&mut self, target: Option<f64>, control: &Control) -> Result<Infimum, DesignError>;

    /// A filter from well inside the feasible set at `level`, which lies above the infimum.
    fn candidate(&mut self, level: f64, control: &Control) -> Result<Candidate, DesignError>;

    /// The smallest step back from the infimum, as a share of it, that this route can resolve.
    fn least_step(&self) -> f64 {
        1e-3
    }

    /// A level below which the route's theorem has no solution, shown by a dual point that was evaluated. It is
    /// sought only when [`Route::infimum`] was given a target and ended above it.
    fn unreachable_below(&self) -> Option<f64> {
        None
    }

    /// The inequalities behind this route, for export, and the level that an objective of 1 stands for.
    fn inequalities(&self) -> Option<(&Lmi, f64)> {
        None
    }

    /// What the user should know about any filter from this route.
    fn warnings(&self) -> Vec<String> {
        Vec::new()
    }
}
