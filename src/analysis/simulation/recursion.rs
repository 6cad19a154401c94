//! A discrete system, one sample at a time.

use nalgebra::DVector;

use crate::linalg::{Matrix, eye, hcat, solve};
use crate::model::{StateSpace, Time};

/// Takes a constant input to the state that it keeps constant. `None` if the system integrates.
pub fn steady_gain(system: &StateSpace, time: Time) -> Option<Matrix> {
    match time {
        Time::Continuous => solve(&-&system.a, &system.b),
        Time::Discrete => solve(&(eye(system.order()) - &system.a), &system.b),
    }
}

/// A discrete system that starts at rest. No step allocates.
#[derive(Clone, Debug)]
pub struct Recursion {
    /// `[A B]`.
    dynamics: Matrix,
    /// `[C D]`.
    readout: Matrix,
    /// The state, followed by the latest input.
    pub(super) stacked: DVector<f64>,
    next_state: DVector<f64>,
    output: DVector<f64>,
}

impl Recursion {
    pub fn new(system: &StateSpace) -> Self {
        Self {
            dynamics: hcat(&[&system.a, &system.b]),
            readout: hcat(&[&system.c, &system.d]),
            stacked: DVector::zeros(system.order() + system.inputs()),
            next_state: DVector::zeros(system.order()),
            output: DVector::zeros(system.outputs()),
        }
    }

    /// Returns the output at this sample, and moves on to the next.
    pub fn step(&mut self, input: &[f64]) -> &[f64] {
        self.observe(input);
        self.advance();
        self.output.as_slice()
    }

    /// Takes an input, and returns `C x + D input`.
    pub(super) fn observe(&mut self, input: &[f64]) -> &[f64] {
        self.stacked.as_mut_slice()[self.next_state.len()..].copy_from_slice(input);
        self.output.gemv(1.0, &self.readout, &self.stacked, 0.0);
        self.output.as_slice()
    }

    pub(super) fn advance(&mut self) {
        self.next_state.gemv(1.0, &self.dynamics, &self.stacked, 0.0);
        self.stacked.as_mut_slice()[..self.next_state.len()].copy_from_slice(self.next_state.as_slice());
    }

    pub fn state(&mut self) -> &mut [f64] {
        &mut self.stacked.as_mut_slice()[..self.next_state.len()]
    }

    pub fn output(&self) -> &[f64] {
        self.output.as_slice()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::testing::matrix;
    use crate::linalg::zeros;

    #[test]
    fn the_impulse_response_is_d_then_c_a_to_the_k_b() {
        let [a, b, c, d] = [0.5, 2.0, 3.0, 7.0].map(|entry| matrix(&[[entry]]));
        let mut recursion = Recursion::new(&StateSpace { a, b, c, d });
        assert_eq!([1.0, 0.0, 0.0, 0.0].map(|input| recursion.step(&[input])[0]), [7.0, 6.0, 3.0, 1.5]);
    }

    #[test]
    fn a_static_system_is_its_direct_term() {
        let system = StateSpace { a: zeros(0, 0), b: zeros(0, 2), c: zeros(1, 0), d: matrix(&[[2.0, -1.0]]) };
        assert_eq!(Recursion::new(&system).step(&[3.0, 1.0]), [5.0]);
    }
}
