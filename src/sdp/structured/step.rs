//! One iteration: Mehrotra's predictor and corrector, then Gondzio's correctors of centrality.

use super::cone::{Cone, jordan_product};
use super::direction::{Direction, Theta};
use super::kernels::{add_multiple, dot, eigen, product};
use super::path::Path;
use crate::linalg::{as_faer, eye, scale_columns, symmetric_part, zeros};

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

/// How much one factorisation is made to yield.
struct Effort {
    /// The share of Mehrotra's μ to aim at.
    boldness: f64,
    /// How often his corrector is repeated, with the second-order term of the direction that it gave.
    repeats: usize,
    correctors: usize,
}

impl Effort {
    /// The dearer a factorisation is beside a direction, the more directions it pays to try.
    fn for_cost(factor_cost: f64) -> Self {
        match factor_cost {
            ..20.0 => Self { boldness: 1.0, repeats: 0, correctors: 2 },
            ..150.0 => Self { boldness: 0.3, repeats: 2, correctors: 4 },
            _ => Self { boldness: 0.1, repeats: 3, correctors: 8 },
        }
    }
}

impl Path {
    /// Moves towards the optimum. The Schur complement must be factored. Gives the shorter of the two step lengths.
    pub fn advance(&mut self, trace: Trace) -> Option<f64> {
        let (mu, effort) = (self.mu(), Effort::for_cost(self.factor_cost));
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
        let goal = (effort.boldness * ratio.powi(2)).max(0.01) * mu;

        if let Trace::Near(size) = trace {
            theta = Theta::Given(goal / size);
        }
        // After a short predictor its second-order term would swamp the direction.
        let damping = (16.0 * primal * dual).min(1.0);
        let mehrotra = |earlier: &Direction| {
            let targets = self.each(|index, cone| {
                let second_order = jordan_product(&earlier.slacks[index], &earlier.multipliers[index]);
                cone.divide(&(eye(cone.lambda.len()) * goal - second_order * damping))
            });
            self.direction(targets, &theta)
        };
        let mut direction = mehrotra(&predictor);
        for _ in 0..effort.repeats {
            match mehrotra(&direction) {
                repeated if repeated.merit() >= direction.merit() => direction = repeated,
                _ => break,
            }
        }
        for _ in 0..effort.correctors {
            if direction.steps().iter().all(|&step| step > 0.9) {
                break;
            }
            match self.corrected(&direction, goal, &theta) {
                // Better centring is worth a slightly shorter step.
                corrected if corrected.merit() >= 0.98 * direction.merit() => direction = corrected,
                _ => break,
            }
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
