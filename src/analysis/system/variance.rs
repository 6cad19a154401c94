//! Gramians, and the variance of an output under white noise.

use super::{Norm, speed_range};
use crate::linalg::{Matrix, cayley, eigenvalues, gramian_root, product};
use crate::model::{StateSpace, Time};

/// A factor `r` of the controllability Gramian `r rᵀ` of a stable pair.
pub fn gramian_factor(a: &Matrix, b: &Matrix, time: Time) -> Option<Matrix> {
    let solution = match time {
        Time::Discrete => gramian_root(a, b),
        Time::Continuous => {
            let (slowest, fastest) = speed_range(&eigenvalues(a)?);
            let (a, b) = cayley(a, b, (slowest * fastest).sqrt())?;
            gramian_root(&a, &b)
        }
    };
    Some(solution?.root)
}

/// The steady-state variance of the output of a balanced discrete system. `None` unless it is stable.
pub fn variance(system: &StateSpace) -> Option<Norm> {
    let gramian = gramian_root(&system.a, &system.b)?;
    let value = product(&system.c, &gramian.root).norm_squared() + system.d.norm_squared();
    // Each sample of the horizon can add a rounding error in proportion to the signals that cancel in the output.
    let terms = product(&system.c.abs(), &gramian.root.abs()).norm() + system.d.norm();
    let deviation = f64::EPSILON * (gramian.horizon + 16.0) * terms;
    let uncertainty = deviation * (2.0 * value.sqrt() + deviation) + 1e-12 * value;
    (value + uncertainty).is_finite().then_some(Norm { value, uncertainty, frequency: None })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::eye;

    #[test]
    fn a_first_order_lag_has_its_closed_form() {
        let lag = StateSpace { a: eye(1) * 0.999, b: eye(1) * 2.0, c: eye(1) * 3.0, d: eye(1) };
        let (norm, exact) = (variance(&lag).unwrap(), 36.0 / (1.0 - 0.999 * 0.999) + 1.0);
        assert!((norm.value / exact - 1.0).abs() < 1e-11 && norm.upper_bound() >= exact);
    }
}
