//! The least favourable mixture for the H∞ norm. Its optimum is not concave in the weights, so the search is greedy.

use super::LowerBound;
use super::mixture::{Mixture, landmarks};
use crate::analysis::Evaluator;
use crate::analysis::optimum::{Estimation, Kalman, Softening};
use crate::analysis::work::{self, Budget};
use crate::control::Control;

const TOLERANCE: f64 = 1e-4;
const MOST_MEMBERS: usize = 5;

/// A parameter that varies may also rest, so frozen plants bound its level too.
pub fn least_favourable(
    evaluator: &Evaluator,
    start: &[f64],
    mut budget: Budget,
    control: &Control,
) -> Option<LowerBound> {
    let mut best = Mixture::default().towards(evaluator, start, 1.0)?;
    let mut level = optimum_above(&best.stack(), 0.0, &mut budget, control).unwrap_or(0.0);
    let (corners, inside) = landmarks(&evaluator.family, 16);
    let pool: Vec<&[f64]> = corners.iter().chain(inside.iter().take(3)).map(Vec::as_slice).chain([start]).collect();
    // With more sensors than disturbances, any one or two plants may allow an exact estimate, and hide the way up.
    let mut some_corners = corners.iter().take(MOST_MEMBERS - 1).zip(1..);
    let mut even =
        some_corners.try_fold(Mixture::default(), |all, (point, k)| all.towards(evaluator, point, 1.0 / f64::from(k)));
    // The share 1 tries each frozen plant alone.
    for share in [1.0, 0.4, 0.2, 0.2, 0.08, 0.08, 0.03, 0.03] {
        let mut found = None;
        let outsiders = pool.iter().filter(|&&point| best.points() != [point]);
        let trials = outsiders.filter_map(|point| best.towards(evaluator, point, share));
        for trial in trials.chain(even.take()) {
            if trial.0.len() > MOST_MEMBERS || control.expired() || budget.0 < 4.0 * work::riccati(trial.order()) {
                continue;
            }
            if let Some(higher) = optimum_above(&trial.stack(), level, &mut budget, control) {
                (level, found) = (higher, Some(trial));
            }
        }
        best = found.unwrap_or(best);
    }
    Some(LowerBound { level: level * (1.0 - 1e-6), points: best.points(), predictor: None })
}

/// A gain that no filter beats on `stack`, if that is above `known`.
fn optimum_above(stack: &Estimation, known: f64, budget: &mut Budget, control: &Control) -> Option<f64> {
    let (worthwhile, cost) = (known * (1.0 + TOLERANCE), work::riccati(stack.a.nrows()));
    budget.spend(1.5 * cost);
    let kalman = Kalman::new(stack, Softening::default());
    if known > 0.0 && kalman.as_ref().is_some_and(|kalman| kalman.central(worthwhile).is_some()) {
        return None;
    }
    budget.spend(8.0 * cost);
    // Softening would overstate the optimum of a singular problem, which keeps only the bound that needs no equation.
    let unmeasured = || {
        let (picking, direct) = stack.independent_measurements();
        Some(stack.mixed(&picking, direct).unmeasured_gain(&stack.system().poles()?))
    };
    kalman
        .and_then(|kalman| kalman.confirmed_bound(kalman.least_gain(TOLERANCE, control)?))
        .or_else(unmeasured)
        .filter(|&at| at > worthwhile)
}
