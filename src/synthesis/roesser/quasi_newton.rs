//! The BFGS method for a few unknowns that form a matrix.

use crate::control::Control;
use crate::linalg::{Matrix, eye};

pub trait Objective {
    /// `None` outside the domain.
    fn value(&self, at: &Matrix) -> Option<f64>;

    /// By forward differences, unless there is a better way.
    fn gradient(&self, at: &Matrix, value: f64) -> Option<Matrix> {
        let mut gradient = at.clone();
        for (index, slope) in gradient.iter_mut().enumerate() {
            let (mut moved, step) = (at.clone(), 1e-7 * (1.0 + at[index].abs()));
            moved[index] += step;
            *slope = (self.value(&moved)? - value) / step;
        }
        Some(gradient)
    }
}

/// The best point after at most `steps` steps, or the first whose value is at most `enough`.
pub fn minimise(objective: &dyn Objective, mut at: Matrix, steps: usize, enough: f64, control: &Control) -> Matrix {
    let flat = |matrix: &Matrix| Matrix::from_column_slice(matrix.len(), 1, matrix.as_slice());
    let Some(mut value) = objective.value(&at) else { return at };
    let mut inverse_hessian = eye(at.len());
    let mut previous: Option<(Matrix, Matrix)> = None;
    for _ in 0..steps {
        if value <= enough || control.expired() {
            break;
        }
        let Some(gradient) = objective.gradient(&at, value).as_ref().map(flat) else { break };
        if let Some((step, earlier)) = previous.take() {
            let change = &gradient - earlier;
            let curvature = step.dot(&change);
            if curvature > 1e-10 * step.norm() * change.norm() {
                let image = &inverse_hessian * &change;
                let weight = (1.0 + change.dot(&image) / curvature) / curvature;
                inverse_hessian += &step * step.transpose() * weight
                    - (&image * step.transpose() + &step * image.transpose()) / curvature;
            }
        }
        let mut direction = -&inverse_hessian * &gradient;
        direction /= (direction.norm() / (1.0 + at.norm())).max(1.0);
        let accepted = (0..20).map(|cuts| &direction * 0.3_f64.powi(cuts)).find_map(|step| {
            let trial = &at + Matrix::from_column_slice(at.nrows(), at.ncols(), step.as_slice());
            let lower = objective.value(&trial).filter(|&lower| lower < value + 1e-4 * gradient.dot(&step))?;
            Some((step, trial, lower))
        });
        let Some((step, trial, lower)) = accepted else { break };
        let stalled = value - lower < 1e-8;
        (at, value, previous) = (trial, lower, Some((step, gradient)));
        if stalled {
            break;
        }
    }
    at
}
