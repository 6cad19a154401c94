//! One filter on one plant of the uncertainty set.

use crate::linalg::Complex;
use crate::model::{Filter, Problem, StateSpace};

/// A 1-D filter as plain state space. The error says why it has no such form.
pub fn explicit_filter(_filter: &Filter) -> Result<StateSpace, String> {
    unimplemented!()
}

/// The plant at `point` as state space from [w; u; free variables] to [y; z]. It may be unstable.
/// `None` if its outputs depend on derivatives or later samples of its inputs.
pub fn explicit_plant(_problem: &Problem, _point: &[f64]) -> Option<StateSpace> {
    unimplemented!()
}

/// The stable system from w to the error z − ẑ at `point`. `None` if the error is unbounded there.
pub fn error_system(_problem: &Problem, _filter: &StateSpace, _point: &[f64]) -> Option<StateSpace> {
    unimplemented!()
}

/// The finite poles of the plant at `point`; none for a rectangular plant.
pub fn plant_poles(_problem: &Problem, _point: &[f64]) -> Vec<Complex> {
    unimplemented!()
}

/// The variance or the H∞ norm of the error at `point`. `None` if it is unbounded there.
pub fn frozen_error(_problem: &Problem, _filter: &StateSpace, _point: &[f64]) -> Option<f64> {
    unimplemented!()
}

/// The largest singular value of the error at `point`, at each frequency (radians for each unit of time or sample).
pub fn gain_curve(_problem: &Problem, _filter: &StateSpace, _point: &[f64], _frequencies: &[f64]) -> Option<Vec<f64>> {
    unimplemented!()
}
