//! Gramians, and the variance of an output under white noise.

use super::{Norm, speed_range};
use crate::linalg::{GramianRoot, Matrix, cayley, eigenvalues, gramian_root, is_zero, product};
use crate::model::{StateSpace, Time};

/// A factor `r` of the controllability Gramian `r rᵀ` of a stable pair.
pub fn gramian_factor(a: &Matrix, b: &Matrix, time: Time) -> Option<Matrix> {
    Some(gramian(a, b, time)?.root)
}

fn gramian(a: &Matrix, b: &Matrix, time: Time) -> Option<GramianRoot> {
    match time {
        Time::Discrete => gramian_root(a, b),
        Time::Continuous => {
            let (slowest, fastest) = speed_range(&eigenvalues(a)?);
            let (a, b) = cayley(a, b, (slowest * fastest).sqrt())?;
            gramian_root(&a, &b)
        }
    }
}

/// The steady-state variance of the output of a balanced system. `None` if it is infinite: the system is not stable,
/// or has a direct term in continuous time.
pub fn variance(system: &StateSpace, time: Time) -> Option<Norm> {
    if time == Time::Continuous && !is_zero(&system.d) {
        return None;
    }
    let gramian = gramian(&system.a, &system.b, time)?;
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
        let (norm, exact) = (variance(&lag, Time::Discrete).unwrap(), 36.0 / (1.0 - 0.999 * 0.999) + 1.0);
        assert!((norm.value / exact - 1.0).abs() < 1e-11 && norm.upper_bound() >= exact);
    }
}
