//! The route through a theorem's inequalities and a semidefinite solver.

use std::cell::LazyCell;

use crate::analysis::solver::backend;
use crate::control::Control;
use crate::lmi::{Affine, Lmi, Values, symmetric};
use crate::model::{Problem, Solver, figure};
use crate::sdp::{self, Backend, Failure, Settings, Solution};
use crate::synthesis::DesignError;
use crate::synthesis::route::{Candidate, Infimum, Route};

/// Past this many unknowns an iteration is dear, and the infimum is found to four digits in place of six.
const LARGE: usize = 1500;

type Recover = Box<dyn Fn(&Values) -> Option<Candidate>>;
type Build = Box<dyn FnOnce() -> Result<Theorem, DesignError>>;

/// A theorem written out for one scaled plant.
pub struct Theorem {
    pub lmi: Lmi,
    /// The level, in the user's units, that an objective of 1 stands for.
    pub unit: f64,
    pub recover: Recover,
}

pub struct LmiRoute {
    theorem: LazyCell<Result<Theorem, DesignError>, Build>,
    backend: Backend,
    /// What infeasibility means. `None` if the theorem is known to have a solution, so that it is a numerical failure.
    if_infeasible: Option<String>,
    solution: Option<Solution>,
}

/// Keeps the eigenvalues of `p⁻¹ m` within `radius`, for a symmetric `p`.
pub fn pole_limit(lmi: &mut Lmi, p: &Affine, m: &Affine, radius: f64) {
    lmi.positive_definite(symmetric![[p], [m * radius.recip(), p]]);
}

impl LmiRoute {
    /// The theorem is written out only if the route is taken.
    pub fn new(
        problem: &Problem,
        if_infeasible: Option<String>,
        build: impl FnOnce() -> Result<Theorem, DesignError> + 'static,
    ) -> Self {
        let limit = problem.options().max_pole.map(|radius| format!("every pole within max_pole = {}", figure(radius)));
        let if_infeasible = match (if_infeasible, limit) {
            (Some(meaning), Some(limit)) => Some(format!("{meaning}; or raise the limit that keeps {limit}")),
            (None, Some(limit)) => Some(format!("the theorem has no filter with {limit}; raise the limit")),
            (meaning, None) => meaning,
        };
        Self { theorem: LazyCell::new(Box::new(build)), backend: backend(problem), if_infeasible, solution: None }
    }

    fn theorem(&self) -> Result<&Theorem, DesignError> {
        self.theorem.as_ref().map_err(Clone::clone)
    }

    fn is_large(&self) -> bool {
        self.theorem().is_ok_and(|theorem| theorem.lmi.unknowns() > LARGE)
    }

    fn settings(&self, control: &Control) -> Settings {
        Settings { tolerance: if self.is_large() { 1e-4 } else { 1e-7 }, ..Settings::new(self.backend, control) }
    }
}

impl Route for LmiRoute {
    fn solver(&self) -> Solver {
        let used = self.solution.as_ref().map_or(self.backend, |solution| solution.backend);
        if used == Backend::Clarabel { Solver::Clarabel } else { Solver::Structured }
    }

    fn infimum(&mut self, target: Option<f64>, control: &Control) -> Result<Infimum, DesignError> {
        let Theorem { lmi, unit, .. } = self.theorem()?;
        let settings = Settings { good_enough: target.map(|level| 0.9 * level / unit), ..self.settings(control) };
        let solution = sdp::minimise(lmi, &settings).map_err(|failure| match (failure, &self.if_infeasible) {
            (Failure::Infeasible, Some(meaning)) => DesignError::Infeasible(meaning.clone()),
            (Failure::Infeasible, None) => DesignError::numerical("the LMI, which the solver took for infeasible"),
            (other, _) => DesignError::from_solver(other),
        })?;
        // An infimum of zero is only ever found to the solver's absolute accuracy.
        let infimum = Infimum { level: solution.infimum.max(1e-6) * unit, settled: solution.accuracy <= 3e-4 };
        self.solution = Some(solution);
        Ok(infimum)
    }

    fn candidate(&mut self, level: f64, control: &Control) -> Result<Candidate, DesignError> {
        let Theorem { lmi, unit, recover } = self.theorem()?;
        let point = sdp::interior_point(lmi, level / unit, self.solution.as_ref(), &self.settings(control));
        let values = point.map_err(|failure| match failure {
            Failure::Infeasible => DesignError::numerical("the step back from the infimum"),
            other => DesignError::from_solver(other),
        })?;
        recover(&values).ok_or_else(|| DesignError::numerical("recovering the filter from the LMI"))
    }

    fn least_step(&self) -> f64 {
        if self.is_large() { 1e-3 } else { 1e-4 }
    }

    fn inequalities(&self) -> Option<(&Lmi, f64)> {
        self.theorem().ok().map(|theorem| (&theorem.lmi, theorem.unit))
    }
}
