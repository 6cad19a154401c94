//! The Newton equations, for any right side.

use super::kernels::{add_multiple, dot};
use super::path::Path;
use super::schur::REGULARISATION;
use crate::linalg::Matrix;

const MOST_REFINEMENTS: usize = 8;
/// The squared error of a direction that does no harm, in the norm of the Schur complement and relative to μ.
const HARMLESS_ERROR: f64 = 1e-4;

/// How a direction gets its θ.
pub enum Theta {
    Given(f64),
    /// The inner product with this vector, of the right side without θ.
    Weighted(Vec<f64>),
}

/// A Newton direction in the scaled space.
pub struct Direction {
    /// `Λ + ΔS + ΔZ` for each cone, which the linearised condition of centrality prescribes.
    pub targets: Vec<Matrix>,
    pub theta: f64,
    pub unknowns: Vec<f64>,
    pub slacks: Vec<Matrix>,
    pub multipliers: Vec<Matrix>,
    /// The longest steps that keep the slacks and the multipliers definite, up to a little over 1.
    pub reach: [f64; 2],
}

impl Direction {
    /// How far to go with the slacks and with the multipliers.
    pub fn steps(&self) -> [f64; 2] {
        let fraction = 0.92 + 0.05 * self.reach[0].min(self.reach[1]).min(1.0);
        self.reach.map(|reach| (fraction * reach).min(1.0))
    }

    pub fn merit(&self) -> f64 {
        self.steps().iter().product()
    }
}

impl Path {
    /// Solves `Λ + ΔS + ΔZ = targets`, `ΔS = F(Δx)` and `F*(Λ + ΔZ) = c + θ F*(I)`.
    pub fn direction(&self, targets: Vec<Matrix>, theta: &Theta) -> Direction {
        let mut right_side = self.adjoint(&targets);
        add_multiple(&mut right_side, -1.0, &self.cost);
        let theta = match theta {
            Theta::Given(theta) => *theta,
            Theta::Weighted(weights) => dot(weights, &right_side),
        };
        add_multiple(&mut right_side, -theta, &self.trace_gradient);
        let (unknowns, slacks) = self.refined_solution(&right_side);
        let multipliers = self.each(|index, cone| -cone.along(&(&slacks[index] - &targets[index]), 1.0));
        let reach = [&slacks, &multipliers].map(|changes| self.longest_step(changes));
        Direction { targets, theta, unknowns, slacks, multipliers, reach }
    }

    fn longest_step(&self, changes: &[Matrix]) -> f64 {
        const LIMIT: f64 = 1.2;
        if self.parallel {
            self.each(|index, cone| cone.longest_step(&changes[index], LIMIT)).into_iter().fold(LIMIT, f64::min)
        } else {
            self.cones.iter().zip(changes).fold(LIMIT, |limit, (cone, change)| cone.longest_step(change, limit))
        }
    }

    /// Forming the Schur complement squares the condition number. Conjugate gradients on the operator itself, with
    /// the factor as preconditioner, win back what that loses near the optimum.
    pub fn refined_solution(&self, right_side: &[f64]) -> (Vec<f64>, Vec<Matrix>) {
        let mut solution = self.schur.solve(right_side);
        let mut slacks = self.apply(&solution);
        let mut residual = right_side.to_vec();
        add_multiple(&mut residual, -1.0, &self.adjoint(&slacks));
        let enough = HARMLESS_ERROR * self.mu();
        let scaled: f64 = residual.iter().zip(&self.schur.scales).map(|(value, scale)| (value * scale).powi(2)).sum();
        if scaled <= enough * REGULARISATION {
            return (solution, slacks);
        }
        let (mut search, mut last_error) = (vec![0.0; solution.len()], f64::INFINITY);
        for _ in 0..MOST_REFINEMENTS {
            let mut next = self.schur.solve(&residual);
            let error = dot(&residual, &next);
            if error <= enough {
                break;
            }
            add_multiple(&mut next, error / last_error, &search);
            (search, last_error) = (next, error);
            let images = self.apply(&search);
            let length = error / images.iter().map(Matrix::norm_squared).sum::<f64>();
            if !length.is_finite() {
                break;
            }
            add_multiple(&mut solution, length, &search);
            add_multiple(&mut residual, -length, &self.adjoint(&images));
            for (slack, image) in slacks.iter_mut().zip(&images) {
                add_multiple(slack.as_mut_slice(), length, image.as_slice());
            }
        }
        (solution, slacks)
    }
}
