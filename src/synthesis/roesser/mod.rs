//! Xu, Lu and Zou, "Observer-based H∞ filtering of 2-D singular system described by Roesser models".
//!
//! The paper's L and H are B and L here. Gains and levels pass between these modules in the user's units.

mod convex;
mod descent;
mod gains;
mod iteration;
mod necessary;
mod quasi_newton;
mod search;
mod steps;
#[cfg(test)]
mod tests;

use super::DesignError;
use super::route::Route;
use super::routes::{backend, require_memory};
use crate::analysis::roesser::{Roesser, Split, Zero, warning_of_lasting_jumps};
use crate::control::Control;
use crate::linalg::{Svd, scale_rows};
use crate::model::{Algorithm, Problem};
use crate::sdp::{Backend, Size};

/// The scaled plant, and how the user wants it solved.
struct Setup {
    problem: Problem,
    plant: Roesser,
    split: Split,
    algorithm: Algorithm,
    backend: Backend,
}

/// Checks the paper's assumptions and the conditions that any gain needs.
pub fn routes(problem: &Problem, control: &Control) -> Result<Vec<Box<dyn Route>>, DesignError> {
    let options = problem.options();
    require_memory(problem, &lmi_size(problem), "use fewer states")?;
    let plant = Roesser::scaled(problem);
    let split = Split::of(&plant).ok_or_else(|| DesignError::numerical("the rank of E"))?;
    let algorithm = options.algorithm.unwrap_or(Algorithm::Bmi);
    let setup = Setup { problem: problem.clone(), plant, split, algorithm, backend: backend(problem) };
    let warnings = setup.check(control)?;
    Ok(vec![Box::new(search::Search::new(setup, warnings))])
}

/// The size of (32), the largest inequality that a design solves.
pub fn lmi_size(problem: &Problem) -> Size {
    let plant = &problem.family().base;
    let (n, horizontal) = (plant.states(), problem.description().horizontal_states.unwrap_or(0));
    let in_p: usize = [horizontal, n - horizontal].iter().map(|size| size * (size + 1) / 2).sum();
    Size {
        shared_unknowns: in_p + n * plant.measurements() + 1,
        vertices: 1,
        unknowns_per_vertex: 0,
        blocks_per_vertex: vec![2 * n + plant.estimates() + plant.disturbances(), n],
    }
}

impl Setup {
    /// Returns what the user should know about a plant that passes.
    fn check(&self, control: &Control) -> Result<Vec<String>, DesignError> {
        let Self { plant, split, .. } = self;
        let refuse = |text: &str| Err(DesignError::Assumption(text.into()));
        let Some((degrees, acceptable)) = split.degrees(plant) else {
            return refuse(
                "the plant is not regular: det(E diag(z I, w I) − A) is zero for all z and w; look for a \
                           missing or repeated equation",
            );
        };
        if split.separates() && !split.jumps_are_removable(plant) {
            return refuse(
                "no gain frees the error of jump modes: an algebraic state appears neither in the \
                           algebraic equations nor in the measurements; measure that state",
            );
        }
        if self.algorithm == Algorithm::Riccati && !self.every_measurement_is_noisy() {
            return refuse(
                "algorithm = \"riccati\" needs D Dᵀ > 0, that is, noise of its own in every measurement; \
                           add such noise to D, or use algorithm = \"bmi\"",
            );
        }
        if let Some(mode) = necessary::hidden_unstable_mode(plant, degrees, control) {
            return refuse(&format!(
                "the plant is not detectable: its unstable mode at {} does not show in the measurements, so no gain \
                 moves it; add a measurement that sees it",
                Zero::describe(mode)
            ));
        }
        let ill_posed = "the plant itself is not acceptable, so its boundary conditions may not determine its state; \
                         the level holds for every solution of its equations";
        Ok(warning_of_lasting_jumps(plant, split).into_iter().chain((!acceptable).then(|| ill_posed.into())).collect())
    }

    /// A level that counts as zero and is not chased further: a millionth of the typical error before any design.
    fn negligible_level(&self) -> f64 {
        1e-6 * self.plant.with_gain(&self.jump_free_gain()).balanced().units.level()
    }

    /// Assumption 2.
    fn every_measurement_is_noisy(&self) -> bool {
        let d = &self.plant.d;
        let factors: Vec<f64> = d.row_iter().map(|row| row.amax().recip()).collect();
        Svd::new(&scale_rows(&factors, d)).is_some_and(|svd| svd.rank == d.nrows())
    }
}
