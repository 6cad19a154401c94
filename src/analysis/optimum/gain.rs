//! A gain that makes an observer stable, for when any sound one will do.

use super::{Estimation, Kalman, Softening};
use crate::analysis::system::stability;
use crate::linalg::{Matrix, eigenvalues, zeros};
use crate::model::Time;

/// Every sensor gets this much noise beside its signal, which keeps the gain moderate. More gives slower poles.
const NOISES: [f64; 4] = [1e-2, 1.0, 1e2, 1e4];

/// How far to move the stability boundary, as shares of the plant's speed, in the order in which to try them.
const MARGINS: [f64; 5] = [0.1, 1e-2, 1e-4, 1e-6, 0.0];

/// A moderate gain `k` for which `a − k c` is stable, and decays at `min_decay` for each unit of `time` or faster,
/// with no pole beyond `max_pole`.
///
/// It is the Kalman gain for the noise that `b` and `d` give, with a little more on each sensor and the boundary moved
/// inwards. That noise may be singular or zero. `None` if the pair is not detectable at that decay, or the Riccati
/// equation fails.
pub fn stabilising_gain(
    a: &Matrix,
    b: &Matrix,
    c: &Matrix,
    d: &Matrix,
    time: Time,
    (min_decay, max_pole): (Option<f64>, Option<f64>),
) -> Option<Matrix> {
    let (a, b, c, d) = (a.clone(), b.clone(), c.clone(), d.clone());
    let problem = Estimation { time, l: zeros(0, a.nrows()), t: zeros(0, b.ncols()), a, b, c, d, direct: 0 };
    let radius = max_pole.unwrap_or(f64::INFINITY);
    let required = time.margin_for(min_decay.unwrap_or(0.0)).max(time.rest() - radius);
    // A stable mode that the sensors hardly see would take a huge gain to move, so the boundary first stops short of it.
    let depths = eigenvalues(&problem.a)?.into_iter().map(|pole| -time.instability(pole) - required);
    let speed = if time == Time::Discrete { problem.speed().min(1.0 - required) } else { problem.speed() };
    let room = depths.filter(|&depth| depth > MARGINS[2] * speed).fold(f64::INFINITY, f64::min);
    MARGINS.into_iter().flat_map(|share| NOISES.map(|noise| (share, noise))).find_map(|(share, noise)| {
        let softening = Softening { noise, margin: required + (share * speed).min(0.5 * room) };
        let gain = Kalman::new(&problem, softening)?.predictor()?.state;
        let closed = &problem.a - &gain * &problem.c;
        let least = stability(&closed, time)?;
        let decays = closed.is_empty() || (least.holds() && -time.instability(least.pole) >= required);
        (decays && eigenvalues(&closed)?.iter().all(|pole| pole.norm() <= radius)).then_some(gain)
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::testing::random;
    use crate::linalg::{exponential_minus_identity, eye, reciprocals, scale_columns, scale_rows};

    #[test]
    fn a_chain_of_integrators_is_stabilised_with_any_noise_in_any_units() {
        let rng = &mut fastrand::Rng::with_seed(6);
        for trial in 0..96 {
            let (n, time) = (rng.usize(1..6), [Time::Continuous, Time::Discrete][trial % 2]);
            let step = 10f64.powi(-rng.i32(1..6));
            let rates = Matrix::from_fn(n, n, |i, j| step * f64::from(j == i + 1));
            let a = if time == Time::Discrete { eye(n) + exponential_minus_identity(&rates).unwrap() } else { rates };
            let units: Vec<f64> = (0..n).map(|_| 10f64.powi(rng.i32(-13..14))).collect();
            let a = scale_rows(&units, &scale_columns(&a, &reciprocals(&units)));
            let b = scale_rows(&units, &random(rng, n, 2)) * (step * f64::from(trial / 2 % 2 == 0));
            let c = scale_columns(&Matrix::identity(1, n), &reciprocals(&units));
            let (d, decay) = (random(rng, 1, 2) * f64::from(trial / 4 % 2 == 0), (trial / 8 % 2 == 0).then_some(step));
            let gain =
                stabilising_gain(&a, &b, &c, &d, time, (decay, None)).unwrap_or_else(|| panic!("{trial}: {n} {step}"));
            let required = time.margin_for(decay.unwrap_or(0.0));
            assert!(eigenvalues(&(a - gain * c)).unwrap().iter().all(|&pole| time.instability(pole) < -required));
        }
    }
}
