//! What a gain achieves on a 2-D singular Roesser plant.

use crate::control::Control;
use crate::linalg::Matrix;
use crate::model::{Problem, Verification};

pub fn verify(_problem: &Problem, _gain: &Matrix, _gamma: Option<f64>, _control: &Control) -> Verification {
    unimplemented!()
}

/// The largest singular value of the error at the horizontal and vertical frequency.
pub fn gain_at(_problem: &Problem, _gain: &Matrix, _frequency: (f64, f64)) -> f64 {
    unimplemented!()
}

/// Whether the error system, and so the observer, has jump modes.
pub fn has_jump_modes(_problem: &Problem, _gain: &Matrix) -> bool {
    unimplemented!()
}
