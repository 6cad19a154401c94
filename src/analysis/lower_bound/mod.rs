//! Levels that no linear filter beats on an uncertain plant.
//!
//! Stack some plants of the set, drive each by its own disturbance times √μᵢ with Σ μᵢ = 1, and add up their y and
//! their z. A filter's squared error on the stack is at most the μ-weighted mean of those on the plants, and so at
//! most its worst. The optimum of any stack is therefore a lower bound, and the search for μ may stop at any time.

mod gain;
mod mixture;
mod variance;

pub use mixture::landmarks;

use super::Evaluator;
use super::work::Budget;
use crate::control::Control;
use crate::model::{Measure, StateSpace};

pub struct LowerBound {
    pub level: f64,
    /// The points of the set that the least favourable mixture holds.
    pub points: Vec<Vec<f64>>,
    /// For a variance, the best predictor for that mixture, in the evaluator's units.
    pub predictor: Option<StateSpace>,
}

/// The highest bound that the budget finds, starting from the plant at `start`. The plants must be admissible.
pub fn lower_bound(evaluator: &Evaluator, start: &[f64], budget: Budget, control: &Control) -> Option<LowerBound> {
    control.report(|| "bounding the level from below".into());
    let control = &control.silent();
    match evaluator.measure {
        Measure::Variance => variance::least_favourable(evaluator, start, budget, control),
        Measure::Hinf => gain::least_favourable(evaluator, start, budget, control),
    }
}
