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

/// How far below its infimum a theorem is shown to have no solution. Further down a dual point has more margin.
const STEPS_BELOW: [f64; 2] = [1e-3, 2e-2];

type Recover = Box<dyn Fn(&Values) -> Option<Candidate>>;
type Build = Box<dyn FnOnce() -> Result<Theorem, DesignError>>;

/// A theorem written out for one scaled plant.
pub struct Theorem {
    pub lmi: Lmi,
    /// The level, in the user's units, that an objective of 1 stands for.
    pub unit: f64,
    pub recover: Recover,
}

/// Why a theorem may have no solution at any level.
pub struct Obstacle {
    /// Inequalities that each have a solution if the theorem has. The theorem's own never have a definite dual point,
    /// since its level may grow freely.
    pub necessary: Box<dyn Fn() -> Vec<Lmi>>,
    /// What to say when one of them is shown to have none.
    pub meaning: String,
    pub remedy: &'static str,
}

pub struct LmiRoute {
    theorem: LazyCell<Result<Theorem, DesignError>, Build>,
    backend: Backend,
    /// `None` if the theorem is known to have a solution, but for a limit on the poles.
    obstacle: Option<Obstacle>,
    max_pole: Option<f64>,
    solution: Option<Solution>,
    unreachable_below: Option<f64>,
}

/// Keeps the eigenvalues of `p⁻¹ m` within `radius`, for a symmetric `p`.
pub fn pole_limit(lmi: &mut Lmi, p: &Affine, m: &Affine, radius: f64) {
    lmi.positive_definite(symmetric![[p], [m * radius.recip(), p]]);
}

impl LmiRoute {
    /// The theorem is written out only if the route is taken.
    pub fn new(
        problem: &Problem,
        obstacle: Option<Obstacle>,
        build: impl FnOnce() -> Result<Theorem, DesignError> + 'static,
    ) -> Self {
        Self {
            theorem: LazyCell::new(Box::new(build)),
            backend: backend(problem),
            obstacle,
            max_pole: problem.options().max_pole,
            solution: None,
            unreachable_below: None,
        }
    }

    fn theorem(&self) -> Result<&Theorem, DesignError> {
        self.theorem.as_ref().map_err(Clone::clone)
    }

    /// What a solver's `failure` on the theorem means. Only a dual point makes it a definite no.
    fn refusal(&self, failure: Failure, control: &Control) -> DesignError {
        if failure == Failure::TimeLimit {
            return DesignError::TimeLimit;
        }
        let mut remedies = Vec::new();
        if let Some(Obstacle { necessary, meaning, remedy }) = &self.obstacle {
            if necessary().iter().any(|lmi| sdp::is_shown_infeasible(lmi, control)) {
                return DesignError::Infeasible(format!("{meaning}; {remedy}"));
            }
            remedies.push((*remedy).to_owned());
        }
        if control.expired() {
            return DesignError::TimeLimit;
        }
        remedies.extend(self.max_pole.map(|radius| format!("raise max_pole = {}", figure(radius))));
        remedies.extend((self.backend != Backend::Auto).then(|| "use solver = \"auto\"".to_owned()));
        let advice = if remedies.is_empty() { String::new() } else { format!("; {}", remedies.join(", or ")) };
        DesignError::Undecided(format!("the solver failed ({failure}), but the theorem may have a solution{advice}"))
    }

    fn is_large(&self) -> bool {
        self.theorem().is_ok_and(|theorem| theorem.lmi.unknowns() > LARGE)
    }

    fn settings(&self, control: &Control) -> Settings {
        Settings { tolerance: if self.is_large() { 1e-4 } else { 1e-7 }, ..Settings::new(self.backend, control) }
    }
}

/// An objective between `target` and the solver's `infimum` at which the inequalities are shown to have no solution.
fn refuted_level(lmi: &Lmi, infimum: f64, target: f64, control: &Control) -> Option<f64> {
    let near = STEPS_BELOW.into_iter().map(|step| infimum * (1.0 - step));
    let mut levels = near.chain([target.next_up()]).filter(|&level| target < level && level < infimum);
    levels.find(|&level| sdp::is_shown_infeasible(&sdp::at_level(lmi, level), control))
}

impl Route for LmiRoute {
    fn solver(&self) -> Solver {
        let used = self.solution.as_ref().map_or(self.backend, |solution| solution.backend);
        if used == Backend::Clarabel { Solver::Clarabel } else { Solver::Structured }
    }

    fn infimum(&mut self, target: Option<f64>, control: &Control) -> Result<Infimum, DesignError> {
        let Theorem { lmi, unit, .. } = self.theorem()?;
        let settings = Settings { good_enough: target.map(|level| 0.9 * level / unit), ..self.settings(control) };
        let solution = sdp::minimise(lmi, &settings).map_err(|failure| self.refusal(failure, control))?;
        // An infimum of zero is only ever found to the solver's absolute accuracy.
        let infimum = Infimum { level: solution.infimum.max(1e-6) * unit, settled: solution.accuracy <= 3e-4 };
        self.unreachable_below = target
            .and_then(|target| refuted_level(lmi, solution.infimum, target / unit, control))
            .map(|level| level * unit);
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

    fn unreachable_below(&self) -> Option<f64> {
        self.unreachable_below
    }

    fn inequalities(&self) -> Option<(&Lmi, f64)> {
        self.theorem().ok().map(|theorem| (&theorem.lmi, theorem.unit))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::eye;

    #[test]
    fn only_a_level_between_the_target_and_the_true_infimum_is_refuted() {
        // The least t with t² > 9 is 3.
        let mut lmi = Lmi::default();
        let t = lmi.minimised_scalar();
        lmi.positive_definite(symmetric![[&t], [eye(1) * 3.0, &t]]);
        let refuted = |infimum, target| refuted_level(&lmi, infimum, target, &Control::default());
        assert!(refuted(3.0, 2.0).is_some_and(|level| (2.99..3.0).contains(&level)));
        assert!(refuted(3.0, 2.9999).is_some_and(|level| level > 2.9999));
        assert_eq!(refuted(3.0, 3.5), None);
        assert_eq!(refuted(5.0, 4.0), None, "a solver that stalled above the target is no evidence");
    }
}
