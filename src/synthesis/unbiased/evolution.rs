//! The (1+1) evolution strategy with covariance adaptation of Igel, Suttorp and Hansen, "A computational efficient
//! covariance matrix update and a (1+1)-CMA for evolution strategies". It only asks whether a point beats the best.

use nalgebra::DVector;

use crate::linalg::{Matrix, eye};

/// Past this many unknowns no search lasts long enough to learn a covariance.
const MOST_ADAPTED: usize = 400;
/// The share of successes that the step length aims at.
const AIM: f64 = 2.0 / 11.0;

pub struct Evolution {
    pub best: DVector<f64>,
    pub step: f64,
    /// A factor of the covariance of the trials.
    shape: Option<Matrix>,
    success_rate: f64,
    rng: fastrand::Rng,
}

impl Evolution {
    /// Starts at the origin.
    pub fn new(unknowns: usize, step: f64) -> Self {
        let (shape, rng) = ((unknowns <= MOST_ADAPTED).then(|| eye(unknowns)), fastrand::Rng::with_seed(1));
        Self { best: DVector::zeros(unknowns), step, shape, success_rate: AIM, rng }
    }

    /// Tries one point.
    pub fn advance(&mut self, is_better: impl FnOnce(&DVector<f64>) -> bool) {
        let size = self.best.len() as f64;
        let mut normal =
            || (-2.0 * (1.0 - self.rng.f64()).ln()).sqrt() * (std::f64::consts::TAU * self.rng.f64()).cos();
        let draw = DVector::from_fn(self.best.len(), |_, _| normal());
        let direction = self.shape.as_ref().map_or_else(|| draw.clone(), |shape| shape * &draw);
        let trial = &self.best + &direction * self.step;
        let success = is_better(&trial);
        self.success_rate += (f64::from(success) - self.success_rate) / 12.0;
        self.step *= ((self.success_rate - AIM) / (1.0 - AIM) / (1.0 + size / 2.0)).exp();
        if !success {
            return;
        }
        self.best = trial;
        if let Some(shape) = self.shape.as_mut().filter(|_| self.success_rate < 0.44) {
            // The covariance moves by the share `rate` towards that of the successful direction.
            let (rate, length) = (2.0 / (size * size + 6.0), draw.norm_squared());
            let (kept, gain) = ((1.0 - rate).sqrt(), (1.0 + rate * length / (1.0 - rate)).sqrt() - 1.0);
            shape.ger(kept * gain / length, &direction, &draw, kept);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn follows_a_narrow_valley() {
        let height = |at: &DVector<f64>| (at[0] + at[1] - 3.0).powi(2) + 1e4 * (at[0] - 2.0 * at[1]).powi(2);
        let mut search = Evolution::new(2, 0.1);
        for _ in 0..1500 {
            let lowest = height(&search.best);
            search.advance(|trial| height(trial) < lowest);
        }
        assert!((search.best[0] - 2.0).abs() < 1e-5 && (search.best[1] - 1.0).abs() < 1e-5, "{}", search.best);
    }
}
