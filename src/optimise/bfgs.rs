//! The BFGS method with a weak Wolfe line search, which copes with the near kinks of a softened maximum.
//!
//! It assumes unknowns in units in which a change of 1 is large, and finds a local minimum at best.

use nalgebra::DVector;

use crate::control::Control;
use crate::linalg::{Matrix, eye};

pub type Vector = DVector<f64>;

/// The value and the gradient at a point, or `None` outside the domain. The second argument is a ceiling: for a value
/// that is not below it the function may also give `None`, and spare itself the gradient.
pub type Function<'a> = &'a dyn Fn(&Vector, f64) -> Option<(f64, Vector)>;

/// The length of a step while nothing is known of the curvature.
const FIRST_STEP: f64 = 0.01;
/// Wolfe's conditions, with the usual shares of the first slope: the gain that a step needs, and the slope it may keep.
const DECREASE: f64 = 1e-4;
const FLATTENING: f64 = 0.9;
/// Enough trials for a line search to shrink a step to rounding.
const TRIALS: usize = 24;
/// Progress is judged over this many steps, since single steps along a kink gain very unevenly.
const WINDOW: usize = 10;
/// Below this cosine between a step and the change of the gradient, the curvature is rounding.
const LEAST_COSINE: f64 = 1e-12;
/// About the root of the precision, which balances rounding against truncation in a forward difference.
const DIFFERENCE: f64 = 1e-7;

/// When a descent ends.
#[derive(Clone, Copy)]
pub struct Limits {
    /// The most calls of the function, give or take one line search.
    pub evaluations: usize,
    /// A gain over ten steps that is not worth more steps.
    pub resolution: f64,
    /// A value that is low enough.
    pub enough: f64,
}

/// What one run learns of the curvature serves the next, on a function that has changed a little.
#[derive(Clone)]
pub struct Bfgs {
    pub at: Vector,
    inverse_hessian: Option<Matrix>,
}

impl Bfgs {
    pub fn new(at: Vector) -> Self {
        Self { at, inverse_hessian: None }
    }

    /// Moves downhill, and returns the number of evaluations. It stays put if it starts outside the domain.
    pub fn descend(&mut self, function: Function, limits: Limits, control: &Control) -> usize {
        let mut evaluations = 1;
        let Some((mut value, mut gradient)) = function(&self.at, f64::INFINITY) else { return evaluations };
        let mut values = vec![value];
        while evaluations < limits.evaluations && value > limits.enough && !control.expired() {
            let direction = match &self.inverse_hessian {
                Some(inverse) => -(inverse * &gradient),
                None => &gradient * (-FIRST_STEP / gradient.norm().max(f64::MIN_POSITIVE)),
            };
            let mut evaluate = |length: f64, ceiling: f64| {
                evaluations += 1;
                function(&(&self.at + &direction * length), ceiling)
            };
            let Some((length, lower, slope)) = line_search(&mut evaluate, value, &gradient, &direction) else {
                if self.inverse_hessian.take().is_none() {
                    break;
                }
                continue;
            };
            let step = direction * length;
            self.at += &step;
            self.learn(&step, &(&slope - gradient));
            (value, gradient) = (lower, slope);
            values.push(value);
            if values.len() > 2 * WINDOW && values[values.len() - 1 - WINDOW] - value < limits.resolution {
                break;
            }
        }
        evaluations
    }

    fn learn(&mut self, step: &Vector, change: &Vector) {
        let curvature = step.dot(change);
        if curvature <= LEAST_COSINE * step.norm() * change.norm() {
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

/// Makes a [`Function`] of one that has no gradient of its own.
pub fn with_forward_differences(
    value_at: impl Fn(&Vector) -> Option<f64>,
) -> impl Fn(&Vector, f64) -> Option<(f64, Vector)> {
    move |at, ceiling| {
        let value = value_at(at).filter(|&value| value < ceiling)?;
        let mut gradient = at.clone();
        for (index, slope) in gradient.iter_mut().enumerate() {
            let step = DIFFERENCE * (1.0 + at[index].abs());
            let mut moved = at.clone();
            moved[index] += step;
            *slope = (value_at(&moved)? - value) / step;
        }
        Some((value, gradient))
    }
}

/// A step length that lowers the value enough, with the value and the gradient there.
fn line_search(
    evaluate: &mut dyn FnMut(f64, f64) -> Option<(f64, Vector)>,
    value: f64,
    gradient: &Vector,
    direction: &Vector,
) -> Option<(f64, f64, Vector)> {
    let slope = Some(gradient.dot(direction)).filter(|&slope| slope < 0.0)?;
    let (mut low, mut high, mut found) = (0.0, f64::INFINITY, None);
    let mut length = direction.amax().recip().min(1.0);
    for _ in 0..TRIALS {
        let ceiling = value + DECREASE * length * slope;
        match evaluate(length, ceiling).filter(|(lower, _)| *lower < ceiling) {
            Some((lower, gradient)) if gradient.dot(direction) >= FLATTENING * slope => {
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

    const THOROUGH: Limits = Limits { evaluations: 300, resolution: 1e-14, enough: f64::NEG_INFINITY };

    #[test]
    fn finds_the_floor_of_rosenbrocks_valley() {
        let valley = |at: &Vector, _| {
            let (x, across) = (at[0], at[1] - at[0] * at[0]);
            let gradient = Vector::from_vec(vec![2.0 * (x - 1.0) - 400.0 * x * across, 200.0 * across]);
            Some(((x - 1.0).powi(2) + 100.0 * across * across, gradient))
        };
        let mut method = Bfgs::new(Vector::from_vec(vec![-1.2, 1.0]));
        method.descend(&valley, THOROUGH, &Control::default());
        assert!(method.at.add_scalar(-1.0).norm() < 1e-6, "{}", method.at);
    }

    #[test]
    fn differences_serve_a_function_with_a_domain() {
        // x − ln x is least at 1.
        let function = with_forward_differences(|at| (at[0] > 0.0).then(|| at[0] - at[0].ln()));
        let mut method = Bfgs::new(Vector::from_vec(vec![4.0]));
        method.descend(&function, THOROUGH, &Control::default());
        assert!((method.at[0] - 1.0).abs() < 1e-5, "{}", method.at);
    }
}
