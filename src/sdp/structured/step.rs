//! One iteration: Mehrotra's predictor and corrector, then Gondzio's correctors of centrality.

use super::cone::{Cone, jordan_product};
use super::kernels::{add_multiple, dot, eigen, product};
use super::path::Path;
use super::schur::REGULARISATION;
use crate::linalg::{Matrix, as_faer, eye, scale_columns, symmetric_part, zeros};

const MOST_REFINEMENTS: usize = 8;
/// The squared error of a direction that does no harm, in the norm of the Schur complement and relative to μ.
const HARMLESS_ERROR: f64 = 1e-4;
/// Products of slack and multiplier within this factor of their mean count as centred.
const NEIGHBOURHOOD: f64 = 2.0;

/// What a step does about the trace of the slacks.
#[derive(Clone, Copy)]
pub enum Trace {
    /// It stays as it is, with θ as the multiplier of that constraint.
    Held,
    /// θ follows μ, so that eigenvalues which are free to grow stay near this size.
    Near(f64),
}

/// How a direction gets its θ.
enum Theta {
    Given(f64),
    /// The inner product with this vector, of the right side without θ.
    Weighted(Vec<f64>),
}

/// A Newton direction in the scaled space.
struct Direction {
    /// `Λ + ΔS + ΔZ` for each cone, which the linearised condition of centrality prescribes.
    targets: Vec<Matrix>,
    theta: f64,
    unknowns: Vec<f64>,
    slacks: Vec<Matrix>,
    multipliers: Vec<Matrix>,
    /// The longest steps that keep the slacks and the multipliers definite, up to a little over 1.
    reach: [f64; 2],
}

impl Direction {
    fn steps(&self) -> [f64; 2] {
        let fraction = 0.92 + 0.05 * self.reach[0].min(self.reach[1]).min(1.0);
        self.reach.map(|reach| (fraction * reach).min(1.0))
    }
}

impl Path {
    /// Moves towards the optimum. The Schur complement must be factored. Gives the shorter of the two step lengths.
    pub fn advance(&mut self, trace: Trace) -> Option<f64> {
        let mu = self.mu();
        let mut theta = match trace {
            Trace::Near(_) => Theta::Given(0.0),
            Trace::Held => {
                let (response, _) = self.refined_solution(&self.trace_gradient);
                let length = dot(&response, &self.trace_gradient);
                Theta::Weighted(response.iter().map(|entry| entry / length).collect())
            }
        };
        let predictor = self.direction(self.each(|_, cone| zeros(cone.lambda.len(), cone.lambda.len())), &theta);
        let [primal, dual] = predictor.reach.map(|reach| reach.min(1.0));
        let products = self.each(|index, cone| {
            cone.along(&predictor.slacks[index], primal).dot(&cone.along(&predictor.multipliers[index], dual))
        });
        let ratio = (products.iter().sum::<f64>() / (self.order() * mu)).clamp(0.0, 1.0);
        let goal = ratio.powi(2).max(0.01) * mu;

        if let Trace::Near(size) = trace {
            theta = Theta::Given(goal / size);
        }
        // After a short predictor its second-order term would swamp the direction.
        let damping = (16.0 * primal * dual).min(1.0);
        let targets = self.each(|index, cone| {
            let second_order = jordan_product(&predictor.slacks[index], &predictor.multipliers[index]);
            cone.divide(&(eye(cone.lambda.len()) * goal - second_order * damping))
        });
        let mut direction = self.direction(targets, &theta);
        let correctors = (self.factor_cost / 4.0).clamp(2.0, 4.0) as usize;
        for _ in 0..correctors {
            let [primal, dual] = direction.steps();
            if primal.min(dual) > 0.9 {
                break;
            }
            let corrected = self.corrected(&direction, goal, &theta);
            let [new_primal, new_dual] = corrected.steps();
            if new_primal * new_dual < 1.01 * primal * dual {
                break;
            }
            direction = corrected;
        }
        self.take(&direction)
    }

    /// Moves towards the point of the path with μ = 1. Gives the shorter of the two step lengths.
    pub fn centre(&mut self, size: f64) -> Option<f64> {
        let direction =
            self.direction(self.each(|_, cone| cone.divide(&eye(cone.lambda.len()))), &Theta::Given(1.0 / size));
        self.take(&direction)
    }

    /// Looks at a longer step, and aims the products that stray there back to the neighbourhood of `goal`.
    fn corrected(&self, direction: &Direction, goal: f64, theta: &Theta) -> Direction {
        let [primal, dual] = direction.steps().map(|step| (1.3 * step + 0.15).min(1.0));
        let centre = goal + (1.0 - primal.min(dual)) * (self.mu() - goal);
        let (low, high) = (centre / NEIGHBOURHOOD, centre * NEIGHBOURHOOD);
        let targets = self.each(|index, cone| {
            let slack = cone.along(&direction.slacks[index], primal);
            let products = jordan_product(&slack, &cone.along(&direction.multipliers[index], dual));
            let mut vectors = zeros(slack.nrows(), slack.nrows());
            let Some(values) = eigen(&products, Some(&mut vectors)) else { return direction.targets[index].clone() };
            let shifts: Vec<f64> = values.iter().map(|value| (value.max(low).min(high) - value).max(-high)).collect();
            let shift = product(as_faer(&scale_columns(&vectors, &shifts)), as_faer(&vectors).transpose());
            &direction.targets[index] + cone.divide(&symmetric_part(&shift))
        });
        self.direction(targets, theta)
    }

    /// Solves `Λ + ΔS + ΔZ = targets`, `ΔS = F(Δx)` and `F*(Λ + ΔZ) = c + θ F*(I)`.
    fn direction(&self, targets: Vec<Matrix>, theta: &Theta) -> Direction {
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
    fn refined_solution(&self, right_side: &[f64]) -> (Vec<f64>, Vec<Matrix>) {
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

    fn take(&mut self, direction: &Direction) -> Option<f64> {
        let [primal, dual] = direction.steps();
        let mut x = self.x.clone();
        add_multiple(&mut x, primal, &direction.unknowns);
        let point = self.layout.values(&x);
        let cones = self.each(|index, cone| {
            let slack = cone.along(&direction.slacks[index], primal);
            cone.moved(&self.blocks[index], &point, slack, &cone.along(&direction.multipliers[index], dual))
        });
        self.cones = cones.into_iter().collect::<Option<Vec<Cone>>>()?;
        self.x = x;
        self.theta += dual * (direction.theta - self.theta);
        Some(primal.min(dual))
    }
}
