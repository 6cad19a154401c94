//! Local minimax optimisation of the true error: descend on samples, add the worst point of the set, and repeat.

use super::entries::Entries;
use super::gains::Gains;
use super::samples::Samples;
use super::variances::Variances;
use crate::analysis::lower_bound::{LowerBound, landmarks};
use crate::analysis::work::{self, Budget};
use crate::analysis::{Evaluator, worst_case};
use crate::control::Control;
use crate::model::{Measure, Problem, StateSpace, figure};
use crate::optimise::bfgs::{Bfgs, Limits, Vector};

/// The sharpness of the soft maximum in the first rounds. Later ones keep the last.
const SHARPNESS: [f64; 4] = [40.0, 200.0, 1000.0, 5000.0];
/// The weight of the barrier, times the sharpness.
const BARRIER: f64 = 0.02;
/// A share of the error that is not worth another round.
const NEGLIGIBLE: f64 = 1e-4;
const ROUNDS: usize = 30;
/// The work for one start.
const BUDGET: f64 = 12.0;

/// A filter in the user's units, and the largest error that a search of the whole set found.
#[derive(Clone)]
pub struct Rated {
    pub filter: StateSpace,
    pub error: f64,
}

pub struct Minimax<'a> {
    pub problem: &'a Problem,
    pub evaluator: &'a Evaluator,
    pub floor: Option<&'a LowerBound>,
    pub control: &'a Control,
}

impl Minimax<'_> {
    /// The best filter on the way from `start`, which is in the evaluator's units.
    pub fn descend(&self, start: &StateSpace) -> Option<Rated> {
        let (evaluator, quiet) = (self.evaluator, self.control.silent());
        let entries = Entries::new(self.problem, evaluator, start).filter(|entries| entries.count() > 0)?;
        let (mut samples, mut budget) = (self.first_samples(start)?, Budget(BUDGET));
        let mut method = Bfgs::new(Vector::zeros(entries.count()));
        entries.barrier(&entries.start.a)?;
        let (mut best, mut best_moves) = (self.rated(&entries.start, &mut *samples)?, method.at.clone());
        let mut previous = f64::INFINITY;
        for round in 0..ROUNDS {
            let sharpness = SHARPNESS[round.min(SHARPNESS.len() - 1)];
            let objective = |moves: &Vector, _| {
                let filter = entries.filter(moves);
                let (barrier, push) = entries.barrier(&filter.a)?;
                let mut soft = samples.soft_maximum(&filter, sharpness)?;
                soft.gradient.a += push * (BARRIER / sharpness);
                Some((soft.value + barrier * BARRIER / sharpness, entries.gradient(&soft.gradient)))
            };
            // No round takes all that is left, since its samples may miss the worst case.
            let (share, cost) = (0.2 * budget.0.max(0.2 * BUDGET), samples.cost(start.order()));
            let cost = cost + 3e-9 * (entries.count() as f64).powi(2);
            let limits = Limits {
                evaluations: (share / cost).ceil() as usize,
                resolution: 2e-6_f64.max(2e-3 / sharpness),
                enough: f64::NEG_INFINITY,
            };
            let evaluations = method.descend(&objective, limits, &quiet);
            budget.spend(cost * evaluations as f64 + self.search_cost(start.order()));

            let filter = entries.filter(&method.at);
            let sampled = samples.soft_maximum(&filter, sharpness)?.largest;
            let Some(rated) = self.rated(&filter, &mut *samples) else { break };
            let error = rated.error;
            if error < best.error {
                (best, best_moves) = (rated, method.at.clone());
            } else if error > 1.2 * sampled {
                method = Bfgs::new(best_moves.clone());
            }
            self.control.report(|| format!("refining: the worst case is {}", figure(best.error)));
            let settled = error <= sampled * (1.0 + NEGLIGIBLE) && error >= previous * (1.0 - NEGLIGIBLE);
            if (settled && round >= SHARPNESS.len())
                || self.is_optimal(best.error)
                || budget.is_spent()
                || quiet.expired()
            {
                break;
            }
            previous = error;
        }
        Some(best)
    }

    /// Whether the lower bound leaves nothing to gain.
    pub fn is_optimal(&self, error: f64) -> bool {
        self.floor.is_some_and(|floor| error <= floor.level * (1.0 + 2.0 * NEGLIGIBLE))
    }

    fn first_samples(&self, start: &StateSpace) -> Option<Box<dyn Samples>> {
        let (mut samples, inner): (Box<dyn Samples>, usize) = match self.evaluator.measure {
            Measure::Variance => (Box::new(Variances::default()), 1),
            Measure::Hinf => (Box::new(Gains::new(self.evaluator, start)?), 7),
        };
        let (corners, inside) = landmarks(&self.evaluator.family, 16);
        let least_favourable = self.floor.into_iter().flat_map(|floor| &floor.points);
        for point in corners.iter().chain(inside.iter().take(inner)).chain(least_favourable) {
            samples.add(self.evaluator, point);
        }
        Some(samples)
    }

    /// Searches the whole set, and adds its worst point to the samples. A search that time cut short rates nothing.
    fn rated(&self, scaled: &StateSpace, samples: &mut dyn Samples) -> Option<Rated> {
        let filter = self.evaluator.units.user_filter(scaled);
        let (worst, ..) = worst_case(self.evaluator, &filter, &self.control.silent()).ok()?;
        if self.control.expired() {
            return None;
        }
        samples.add(self.evaluator, &worst.point());
        samples.follow(self.evaluator, scaled);
        Some(Rated { filter, error: worst.value })
    }

    fn search_cost(&self, order: usize) -> f64 {
        let (family, joint) = (&self.evaluator.family, self.evaluator.family.base.states() + order);
        let each = if self.evaluator.measure == Measure::Hinf { work::riccati(joint) } else { work::lyapunov(joint) };
        each * (family.corners.len() + 60 * family.slopes.len().min(20)) as f64
    }
}
