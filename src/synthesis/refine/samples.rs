//! The error of a filter on samples of the uncertainty set, as a smooth function of the filter.

use crate::analysis::Evaluator;
use crate::model::StateSpace;

/// The soft maximum `ln(Σ eᵢ^p) / p` of the squared errors eᵢ, which tends to `ln max eᵢ` as the sharpness p grows.
pub struct SoftMaximum {
    pub value: f64,
    pub gradient: StateSpace,
    /// The largest variance or gain among the samples.
    pub largest: f64,
}

/// Filters are in the evaluator's units.
pub trait Samples {
    /// Adds the plant at `point`, unless it is there.
    fn add(&mut self, evaluator: &Evaluator, point: &[f64]);

    /// Adds whatever it takes to see the whole error of `filter` on the plants that are there.
    fn follow(&mut self, _evaluator: &Evaluator, _filter: &StateSpace) {}

    /// `None` if the error is unbounded or zero.
    fn soft_maximum(&self, filter: &StateSpace, sharpness: f64) -> Option<SoftMaximum>;

    /// The work of one soft maximum.
    fn cost(&self, order: usize) -> f64;
}

/// The soft maximum of `errors`, their largest, and the derivative of the former by each of them.
pub fn soften(errors: &[f64], sharpness: f64) -> Option<(f64, f64, Vec<f64>)> {
    let largest = errors.iter().copied().fold(0.0, f64::max);
    let power = |error: f64| Some((error.max(0.0) / largest).powf(sharpness)).filter(|&at| at > 1e-14).unwrap_or(0.0);
    let powers: Vec<f64> = errors.iter().copied().map(power).collect();
    let total: f64 = powers.iter().sum();
    let slope = |(power, error): (&f64, &f64)| if *power > 0.0 { power / total / error } else { 0.0 };
    let sound = largest > 0.0 && errors.iter().all(|error| error.is_finite());
    sound.then(|| (largest.ln() + total.ln() / sharpness, largest, powers.iter().zip(errors).map(slope).collect()))
}

/// A gradient of zeros for `filter`.
pub fn flat(filter: &StateSpace) -> StateSpace {
    StateSpace { a: &filter.a * 0.0, b: &filter.b * 0.0, c: &filter.c * 0.0, d: &filter.d * 0.0 }
}
