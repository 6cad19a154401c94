//! The least favourable mixture for the variance.
//!
//! The Kalman predictor's variance on the stack is concave in the weights, and its gradient is that predictor's
//! variance on each plant. So the weights climb, and the plant on which the predictor does worst joins the mixture.

use super::LowerBound;
use super::mixture::{Member, Mixture, between, landmarks};
use crate::analysis::Evaluator;
use crate::analysis::optimum::{Estimation, Kalman, Softening};
use crate::analysis::system::{Effort, gramian_factor};
use crate::analysis::work::{self, Budget};
use crate::control::Control;
use crate::linalg::{as_faer, from_faer, grid, part, product, zeros};
use crate::model::{StateSpace, Time};

/// The search ends once the predictor is nowhere worse than its mean by this share.
const TOLERANCE: f64 = 5e-5;

/// A mixture with its best predictor.
#[derive(Clone)]
struct Solved {
    mixture: Mixture,
    predictor: StateSpace,
    /// The predictor's variance on each member, and their weighted mean.
    variances: Vec<f64>,
    mean: f64,
    /// The optimum of the stack. `None` if it is singular, so that the predictor is only nearly the best.
    optimum: Option<f64>,
}

pub fn least_favourable(
    evaluator: &Evaluator,
    start: &[f64],
    mut budget: Budget,
    control: &Control,
) -> Option<LowerBound> {
    let mut best = Solved::new(Mixture::default().towards(evaluator, start, 1.0)?)?;
    // A singular problem needs its share of the work at the end.
    let reserve = if best.optimum.is_none() { 0.4 * budget.0 } else { 0.0 };
    budget.spend(reserve + cost(&best.mixture));
    let (corners, inside) = landmarks(&evaluator.family, 24);
    let mut current = best.clone();
    for _ in 0..60 {
        let points = current.mixture.points();
        let pairs = (0..points.len()).flat_map(|i| (0..i).map(move |j| (i, j)));
        let midpoints = pairs.map(|(i, j)| between(&points[i], &points[j], 0.5)).collect();
        let mut pools = [&corners, &inside, &midpoints].into_iter();
        let newcomer = pools.find_map(|pool| current.worst_outsider(evaluator, pool, &mut budget, control));
        if let Some((point, excess)) = newcomer {
            let mixture = current.pruned().towards(evaluator, &point, excess.clamp(0.01, 0.3));
            let joined = mixture.filter(|mixture| budget.affords(cost(mixture))).and_then(Solved::new);
            let Some(joined) = joined else { break };
            current = joined;
        } else if current.excess() <= TOLERANCE || control.expired() || budget.0 < cost(&current.mixture) {
            break;
        }
        current = current.climbed(&mut budget, control);
        if current.mean > best.mean {
            best = current.clone();
        }
    }
    let level = best.optimum.unwrap_or_else(|| {
        finite_horizon(&best.mixture.stack(), Budget(reserve.max(0.02) + budget.0.max(0.0)), control)
    });
    Some(LowerBound { level: level * (1.0 - 1e-6), points: best.mixture.points(), predictor: Some(best.predictor) })
}

fn cost(mixture: &Mixture) -> f64 {
    work::riccati(mixture.order()) + work::lyapunov(mixture.order())
}

impl Solved {
    fn new(mixture: Mixture) -> Option<Self> {
        let stack = mixture.stack();
        let with_noise = |noise: f64| {
            let kalman = Kalman::new(&stack, Softening { noise, margin: 0.0 })?;
            let gains = kalman.predictor()?;
            let error = stack.error(&gains).balanced(Time::Discrete);
            let seen = gramian_factor(&error.a.transpose(), &error.c.transpose(), Time::Discrete)?;
            let (through_state, width) = (product(&seen.transpose(), &error.b), mixture.0[0].plant.b.ncols());
            let share = |k: usize| [&through_state, &error.d].map(|m| m.columns(k * width, width).norm_squared());
            let shares: Vec<f64> = (0..mixture.0.len()).map(|k| share(k).iter().sum()).collect();
            let mean: f64 = shares.iter().sum();
            // The Riccati equation is believed only if the predictor's own variance agrees with it.
            let doubt = (kalman.variance() - mean).abs();
            let optimum = (noise == 0.0).then_some(mean - 2.0 * doubt);
            (noise > 0.0 || doubt <= 1e-5 * mean).then(|| Self {
                variances: shares.iter().zip(&mixture.0).map(|(share, member)| share / member.weight).collect(),
                mixture: mixture.clone(),
                predictor: stack.observer(&gains),
                mean,
                optimum,
            })
        };
        [0.0, 1e-5, 1e-3].into_iter().find_map(with_noise).filter(|solved| solved.mean.is_finite())
    }

    /// By what share the worst member exceeds the mean. No weights on these members gain more than that.
    fn excess(&self) -> f64 {
        self.variances.iter().fold(0.0, |most: f64, variance| most.max(variance / self.mean - 1.0))
    }

    /// The point of `pool` where the predictor does worst, if that is worse than on every member, and by what share
    /// it exceeds the mean.
    fn worst_outsider(
        &self,
        evaluator: &Evaluator,
        pool: &[Vec<f64>],
        budget: &mut Budget,
        control: &Control,
    ) -> Option<(Vec<f64>, f64)> {
        let (filter, members) = (evaluator.units.user_filter(&self.predictor), self.mixture.points());
        let each = 1.5 * work::lyapunov(filter.order() + evaluator.family.base.states());
        let outsiders = pool.iter().filter(|point| !members.contains(point));
        let excesses = outsiders.take_while(|_| !control.expired() && budget.affords(each)).filter_map(|point| {
            Some((point.clone(), evaluator.norm(&filter, point, Effort::Search).ok()?.value / self.mean - 1.0))
        });
        excesses.max_by(|one, other| one.1.total_cmp(&other.1)).filter(|worst| worst.1 > self.excess() + TOLERANCE)
    }

    /// Without the members whose weight is on its way to zero.
    fn pruned(&self) -> Mixture {
        let stays = |(member, variance): &(&Member, &f64)| member.weight > 1e-3 || **variance > 0.98 * self.mean;
        let members = self.mixture.0.iter().zip(&self.variances).filter(stays);
        Mixture::normalised(members.map(|(member, _)| member.clone()).collect())
    }

    /// A few steps of ascent in the logarithms of the weights, with Barzilai and Borwein's step length.
    fn climbed(mut self, budget: &mut Budget, control: &Control) -> Self {
        let slopes = |at: &Self| at.variances.iter().map(|one| (one / at.mean).max(1e-9).ln()).collect::<Vec<_>>();
        let (mut length, first_excess) = (1.5, self.excess());
        for _ in 0..8 {
            let settled = self.excess() <= TOLERANCE.max(0.05 * first_excess);
            if settled || control.expired() || !budget.affords(cost(&self.mixture)) {
                break;
            }
            let (before, mut members) = (slopes(&self), self.mixture.0.clone());
            for (member, slope) in members.iter_mut().zip(&before) {
                member.weight = (member.weight * (length * slope).clamp(-3.0, 3.0).exp()).max(1e-7);
            }
            let Some(next) = Self::new(Mixture::normalised(members)).filter(|next| next.mean > self.mean) else {
                length /= 4.0;
                continue;
            };
            let (mut distance, mut bend) = (0.0, 0.0);
            for (k, after) in slopes(&next).into_iter().enumerate() {
                let (old, new) = (self.mixture.0[k].weight, next.mixture.0[k].weight);
                distance += (new - old) * (new / old).ln();
                bend += (new - old) * (before[k] - after);
            }
            length = if bend > 0.0 { (distance / bend).min(20.0 * length) } else { 4.0 * length };
            self = next;
        }
        self
    }
}

/// The variance of a predictor that is told the state of some samples ago, which is a lower bound for any horizon.
///
/// This square-root recursion needs no noise on the sensors. It always takes as many directions from the state as
/// there are measurements, and taking too many only lowers the bound.
fn finite_horizon(stack: &Estimation, mut budget: Budget, control: &Control) -> f64 {
    let (picking, _) = stack.independent_measurements();
    let (n, ny) = (stack.a.nrows(), picking.nrows());
    let Estimation { a, b, c, d, l, t, .. } =
        Estimation::new(&stack.mixed(&picking, 0).system().balanced(Time::Discrete), ny, 0, stack.time);
    let (mut root, mut level) = (zeros(n, 0), t.norm_squared());
    for step in 0..20_000 {
        let array = grid(&[&[&product(&c, &root), &d], &[&product(&a, &root), &b]]);
        if array.ncols() <= ny || n == 0 {
            break;
        }
        let lower = from_faer(as_faer(&array).transpose().qr().thin_R().transpose());
        root = part(&lower, ny..ny + n, ny..lower.ncols());
        // Rounding leaves a trace of the signal in an estimate that is exact.
        let noise = 1e-10 * l.norm() * array.norm();
        let next = (product(&l, &root).norm() - noise).max(0.0).powi(2) + t.norm_squared();
        let settled = step > n && next <= level * (1.0 + 1e-9);
        level = level.max(next);
        if settled || control.expired() || !budget.affords(work::lyapunov(n) / 8.0) {
            break;
        }
    }
    level
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::testing::random;

    #[test]
    fn the_recursion_meets_the_riccati_equation_from_below_with_and_without_sensor_noise() {
        let rng = &mut fastrand::Rng::with_seed(5);
        for trial in 0..20 {
            let (a, d) = (random(rng, 3, 3) * 0.4, random(rng, 3, 4) * f64::from(trial % 2));
            let system = StateSpace { a, b: random(rng, 3, 4), c: random(rng, 3, 3), d };
            let problem = Estimation::new(&system, 1, 0, Time::Discrete);
            let softened = Kalman::new(&problem, Softening { noise: 1e-4, margin: 0.0 }).unwrap().variance();
            let bound = finite_horizon(&problem, Budget(1.0), &Control::default());
            assert!(bound <= softened && bound > softened * (1.0 - 1e-4), "{trial}: {bound} {softened}");
        }
    }
}
