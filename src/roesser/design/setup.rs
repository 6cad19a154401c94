//! The scaled plant, and the assumptions that it must meet.

use super::{lmi_size, necessary};
use crate::analysis::solver::{backend, require_memory};
use crate::control::Control;
use crate::linalg::{Svd, scale_rows, zeros};
use crate::model::{Algorithm, DesignError, Problem};
use crate::roesser::analysis::{ExactPencil, Roesser, Split, Zero, exact_rank, warning_of_lasting_jumps};
use crate::sdp::Backend;

/// The scaled plant, and how the user wants it solved.
pub struct Setup {
    pub problem: Problem,
    pub plant: Roesser,
    pub split: Split,
    pub algorithm: Algorithm,
    pub backend: Backend,
}

/// A `fault` that a rank decision found is a definite no only if exact arithmetic confirms it.
fn refusal(fault: &str, remedy: &str, is_confirmed: bool) -> DesignError {
    if is_confirmed {
        DesignError::Assumption(format!("{fault}; {remedy}"))
    } else {
        DesignError::Undecided(format!("to working accuracy, though not exactly, {fault}; {remedy}"))
    }
}

impl Setup {
    pub fn new(problem: &Problem) -> Result<Self, DesignError> {
        require_memory(problem, &lmi_size(problem), "use fewer states")?;
        let plant = Roesser::scaled(problem);
        let split = Split::of(&plant).ok_or_else(|| DesignError::numerical("the rank of E"))?;
        let algorithm = problem.options().algorithm.unwrap_or(Algorithm::Bmi);
        Ok(Self { problem: problem.clone(), plant, split, algorithm, backend: backend(problem) })
    }

    /// Checks the paper's assumptions and the conditions that any gain needs.
    /// Returns what the user should know about a plant that passes.
    pub fn check(&self, control: &Control) -> Result<Vec<String>, DesignError> {
        let Self { plant, split, .. } = self;
        let any_gain = || ExactPencil::for_any_gain(&self.problem);
        let Some((degrees, acceptable)) = split.degrees(plant) else {
            let no_gain = zeros(plant.states(), plant.c.nrows());
            return Err(refusal(
                "the plant is not regular: det(E diag(z I, w I) − A) is zero for all z and w",
                "look for a missing or repeated equation",
                ExactPencil::new(&self.problem, &no_gain).degrees().is_none(),
            ));
        };
        if split.separates() && !split.jumps_are_removable(plant) {
            return Err(refusal(
                "no gain frees the error of jump modes: an algebraic state appears neither in the algebraic equations \
                 nor in the measurements",
                "measure that state",
                any_gain().has_jump_modes(split.ranks),
            ));
        }
        if self.algorithm == Algorithm::Riccati && !self.every_measurement_is_noisy() {
            return Err(refusal(
                "D Dᵀ is singular, and algorithm = \"riccati\" needs noise of its own in every measurement",
                "add such noise to D, or use algorithm = \"bmi\"",
                exact_rank(&plant.d) < plant.d.nrows(),
            ));
        }
        if let Some(mode) = necessary::hidden_unstable_mode(plant, degrees, || any_gain().has_mirrored_roots(), control)
        {
            return Err(DesignError::Assumption(format!(
                "the plant is not detectable: its unstable mode at {} does not show in the measurements, so no gain \
                 moves it; add a measurement that sees it",
                Zero::describe(mode)
            )));
        }
        let ill_posed = "the plant itself is not acceptable, so its boundary conditions may not determine its state; \
                         the level holds for every solution of its equations";
        Ok(warning_of_lasting_jumps(plant, split).into_iter().chain((!acceptable).then(|| ill_posed.into())).collect())
    }

    /// A level that counts as zero and is not chased further: a millionth of the typical error before any design.
    pub fn negligible_level(&self) -> f64 {
        1e-6 * self.plant.with_gain(&self.jump_free_gain()).balanced().units.level()
    }

    /// Assumption 2.
    fn every_measurement_is_noisy(&self) -> bool {
        let d = &self.plant.d;
        let factors: Vec<f64> = d.row_iter().map(|row| row.amax().recip()).collect();
        Svd::new(&scale_rows(&factors, d)).is_some_and(|svd| svd.rank == d.nrows())
    }
}
