//! The BFGS method with a weak Wolfe line search, which copes with the near kinks of a softened maximum.

use nalgebra::DVector;

use crate::analysis::work::Budget;
use crate::control::Control;
use crate::linalg::{Matrix, eye};

pub type Vector = DVector<f64>;

/// The value and the gradient; `None` outside the domain.
type Function<'a> = &'a dyn Fn(&Vector) -> Option<(f64, Vector)>;

/// What one run learns of the curvature serves the next, on a function that has changed a little.
pub struct Bfgs {
    pub at: Vector,
    inverse_hessian: Option<Matrix>,
}

impl Bfgs {
    pub fn new(at: Vector) -> Self {
        Self { at, inverse_hessian: None }
    }

    /// Descends until ten steps gain less than `resolution`, or the budget is spent at `cost` for each evaluation.
    pub fn descend(&mut self, function: Function, resolution: f64, cost: f64, budget: &mut Budget, control: &Control) {
        let Some((mut value, mut gradient)) = function(&self.at) else { return };
        let mut values = vec![value];
        while !budget.is_spent() && !control.expired() {
            let direction = match &self.inverse_hessian {
                Some(inverse) => -(inverse * &gradient),
                None => &gradient * (-0.01 / gradient.norm().max(f64::MIN_POSITIVE)),
            };
            let mut evaluate = |length: f64| {
                budget.spend(cost);
                function(&(&self.at + &direction * length))
            };
            let Some((length, lower, slope)) = line_search(&mut evaluate, value, &gradient, &direction) else {
                if self.inverse_hessian.take().is_none() {
                    return;
                }
                continue;
            };
            let step = direction * length;
            self.at += &step;
            self.learn(&step, &(&slope - gradient));
            budget.spend(3e-9 * (step.len() as f64).powi(2));
            (value, gradient) = (lower, slope);
            values.push(value);
            if values.len() > 20 && values[values.len() - 11] - value < resolution {
                return;
            }
        }
    }

    fn learn(&mut self, step: &Vector, change: &Vector) {
        let curvature = step.dot(change);
        if curvature <= 1e-12 * step.norm() * change.norm() {
            return;
        }
        // Too large a first guess is corrected within a few steps, and too small a one only slowly.
        let inverse =
            self.inverse_hessian.get_or_insert_with(|| eye(step.len()) * (step.norm_squared() / curvature).max(1.0));
        let image = &*inverse * change;
        let partner = step * (0.5 * (1.0 + change.dot(&image) / curvature)) - image;
        inverse.ger(curvature.recip(), step, &partner, 1.0);
        inverse.ger(curvature.recip(), &partner, step, 1.0);
    }
}

/// A step length that lowers the value enough, with the value and the gradient there.
fn line_search(
    evaluate: &mut dyn FnMut(f64) -> Option<(f64, Vector)>,
    value: f64,
    gradient: &Vector,
    direction: &Vector,
) -> Option<(f64, f64, Vector)> {
    let slope = Some(gradient.dot(direction)).filter(|&slope| slope < 0.0)?;
    let (mut low, mut high, mut length, mut found) = (0.0, f64::INFINITY, direction.amax().recip().min(1.0), None);
    for _ in 0..24 {
        match evaluate(length).filter(|(lower, _)| *lower < value + 1e-4 * length * slope) {
            Some((lower, gradient)) if gradient.dot(direction) >= 0.9 * slope => {
                return Some((length, lower, gradient));
            }
            Some((lower, gradient)) => (low, found) = (length, Some((length, lower, gradient))),
            None => high = length,
        }
        length = if high.is_infinite() { 3.0 * length } else { (0.5 * (low + high)).min(0.25 * high + low) };
    }
    found
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn finds_the_floor_of_rosenbrocks_valley() {
        let valley = |at: &Vector| {
            let (x, across) = (at[0], at[1] - at[0] * at[0]);
            let gradient = Vector::from_vec(vec![2.0 * (x - 1.0) - 400.0 * x * across, 200.0 * across]);
            Some(((x - 1.0).powi(2) + 100.0 * across * across, gradient))
        };
        let mut method = Bfgs::new(Vector::from_vec(vec![-1.2, 1.0]));
        method.descend(&valley, 1e-14, 1.0, &mut Budget(300.0), &Control::default());
        assert!(method.at.add_scalar(-1.0).norm() < 1e-6, "{}", method.at);
    }
}
