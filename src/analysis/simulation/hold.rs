//! Discrete equivalents of a continuous system, for each assumption on its input between the samples.

use crate::linalg::{
    Matrix, columns, exponential_minus_identity, eye, hcat, is_finite, part, product, rows, solve, vcat, zeros,
};
use crate::model::StateSpace;

/// What the input is taken to do from one sample to the next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Hold {
    /// It stays as it is.
    Zero,
    /// It moves along a straight line.
    First,
    /// The trapezoid rule, which is Tustin's map.
    Tustin,
}

impl Hold {
    /// `None` on overflow, and if Tustin's map sends a pole to infinity.
    ///
    /// Where `x(k+1) = x(k) + F x(k) + G u(k) + R (u(k+1) − u(k))`, the discrete state is `x − R u`.
    pub fn discretised(self, system: &StateSpace, period: f64) -> Option<StateSpace> {
        let (n, m) = (system.order(), system.inputs());
        let (change, of_rise) = match self {
            Self::Zero => return discretised(system, period),
            Self::First => {
                let whole = change_over(&ramped(system), period)?;
                (part(&whole, 0..n, 0..n + m), part(&whole, 0..n, n + m..n + 2 * m) / period)
            }
            Self::Tustin => {
                let change = solve(&(eye(n) / period - &system.a / 2.0), &hcat(&[&system.a, &system.b]))?;
                let of_rise = columns(&change, n..n + m) / 2.0;
                (change, of_rise)
            }
        };
        let drift = columns(&change, 0..n);
        let (b, d) = (columns(&change, n..n + m) + product(&drift, &of_rise), &system.d + product(&system.c, &of_rise));
        (is_finite(&b) && is_finite(&d)).then(|| StateSpace { a: drift + eye(n), b, c: system.c.clone(), d })
    }

    /// Completes "discretised".
    pub fn manner(self) -> &'static str {
        match self {
            Self::Zero => "exactly for a zero-order hold",
            Self::First => "exactly for a first-order hold",
            Self::Tustin => "by Tustin's map, the trapezoid rule",
        }
    }
}

/// The system with the state `[x; input]`, which the input's slope drives.
pub fn ramped(system: &StateSpace) -> StateSpace {
    let (n, m) = (system.order(), system.inputs());
    StateSpace {
        a: vcat(&[&hcat(&[&system.a, &system.b]), &zeros(m, n + m)]),
        b: vcat(&[&zeros(n, m), &eye(m)]),
        c: hcat(&[&system.c, &system.d]),
        d: zeros(system.outputs(), m),
    }
}

/// The discrete system that agrees with `system` at the samples when the input is held for `period`.
/// `None` on overflow.
pub fn discretised(system: &StateSpace, period: f64) -> Option<StateSpace> {
    let (change, order) = (change_over(system, period)?, system.order());
    let (a, b) = (columns(&change, 0..order) + eye(order), columns(&change, order..change.ncols()));
    Some(StateSpace { a, b, c: system.c.clone(), d: system.d.clone() })
}

/// The matrix that takes `[x; input]` to the change of x during `period`: the top of `exp([A B; 0 0] period) − I`.
pub(super) fn change_over(system: &StateSpace, period: f64) -> Option<Matrix> {
    let slope = hcat(&[&system.a, &system.b]);
    let generator = vcat(&[&slope, &zeros(system.inputs(), slope.ncols())]);
    Some(rows(&exponential_minus_identity(&(generator * period))?, 0..system.order()))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::testing::matrix;

    #[test]
    fn a_double_integrator_has_the_textbook_discretisation() {
        let (a, b) = (matrix(&[[0.0, 1.0], [0.0, 0.0]]), matrix(&[[0.0], [1.0]]));
        let found = discretised(&StateSpace { a, b, c: eye(2), d: zeros(2, 1) }, 3.0).unwrap();
        assert!((found.a - matrix(&[[1.0, 3.0], [0.0, 1.0]])).norm() < 1e-14);
        assert!((found.b - matrix(&[[4.5], [3.0]])).norm() < 1e-14);
    }

    #[test]
    fn a_lag_has_the_textbook_triangle_and_tustin_equivalents() {
        let [a, b, c, d] = [-2.0, 2.0, 1.0, 0.0].map(|entry| matrix(&[[entry]]));
        let (lag, period, z) = (StateSpace { a, b, c, d }, 0.3, 1.7);
        let at_z = |hold: Hold| {
            let found = hold.discretised(&lag, period).unwrap();
            found.c[0] * found.b[0] / (z - found.a[0]) + found.d[0]
        };
        let pole = f64::exp(-2.0 * period);
        assert!((at_z(Hold::First) - (1.0 - (z - 1.0) * (1.0 - pole) / (2.0 * period * (z - pole)))).abs() < 1e-14);
        assert!((at_z(Hold::Tustin) - 2.0 / (2.0 / period * (z - 1.0) / (z + 1.0) + 2.0)).abs() < 1e-14);
    }
}
