//! A discrete system under white noise, seen at every so many samples, at the cost of one step for each.

use crate::linalg::{Matrix, as_faer, columns, eye, from_faer, hcat, is_finite, product, zeros};
use crate::model::StateSpace;

/// Several steps as one: `x ← a x + noise v + held u`, with v of unit covariance.
#[derive(Clone)]
struct Leap {
    a: Matrix,
    noise: Matrix,
    held: Matrix,
}

impl Leap {
    fn then(&self, next: &Self) -> Self {
        let mut noise = hcat(&[&product(&next.a, &self.noise), &next.noise]);
        if noise.ncols() > noise.nrows() {
            // Only the covariance matters, and a square factor has the same.
            noise = from_faer(as_faer(&noise).transpose().qr().thin_R().transpose());
        }
        Self { a: product(&next.a, &self.a), noise, held: product(&next.a, &self.held) + &next.held }
    }
}

/// The system whose outputs are distributed as every `stride`th of `system`, when its first `noises` inputs are white
/// noise of unit covariance and the others are held meanwhile. Its own inputs are more such noises, then the others.
/// `None` on overflow.
pub fn strided(system: &StateSpace, noises: usize, stride: u64) -> Option<StateSpace> {
    let (n, inputs) = (system.order(), system.inputs());
    if n == 0 {
        return Some(system.clone());
    }
    let parted = |matrix: &Matrix| (columns(matrix, 0..noises), columns(matrix, noises..inputs));
    let ((noise, held), (direct_noise, direct_held)) = (parted(&system.b), parted(&system.d));
    // The first step stays apart, since its noise reaches the output too.
    let mut rest = Leap { a: eye(n), noise: zeros(n, 0), held: zeros(n, inputs - noises) };
    let (mut power, mut remaining) =
        (Leap { a: system.a.clone(), noise: noise.clone(), held: held.clone() }, stride - 1);
    while remaining > 0 {
        if remaining % 2 == 1 {
            rest = rest.then(&power);
        }
        remaining /= 2;
        if remaining > 0 {
            power = power.then(&power);
        }
    }
    let b = hcat(&[&(&rest.a * noise), &rest.noise, &(&rest.a * held + rest.held)]);
    let d = hcat(&[&direct_noise, &zeros(system.outputs(), rest.noise.ncols()), &direct_held]);
    let a = product(&rest.a, &system.a);
    (is_finite(&a) && is_finite(&b)).then(|| StateSpace { a, b, c: system.c.clone(), d })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::testing::matrix;

    #[test]
    fn a_lag_keeps_the_sums_of_its_geometric_series() {
        let lag = StateSpace { a: eye(1) * 0.9, b: matrix(&[[2.0, 3.0]]), c: eye(1), d: matrix(&[[5.0, 7.0]]) };
        for stride in [1, 2, 7, 1000] {
            let StateSpace { a, b, d, .. } = strided(&lag, 1, stride).unwrap();
            let (decay, last) = (0.9f64.powi(stride as i32), b.ncols() - 1);
            assert!((a[0] / decay - 1.0).abs() < 1e-12 && (d[0], d[last]) == (5.0, 7.0));
            assert!((b.columns(0, last).norm_squared() - 4.0 * (1.0 - decay * decay) / 0.19).abs() < 1e-12);
            assert!((b[last] - 30.0 * (1.0 - decay)).abs() < 1e-12);
        }
    }
}
