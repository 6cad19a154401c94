//! Lyapunov and Riccati equations by doubling: step k of each iteration covers a horizon of 2ᵏ samples.
//! A step costs O(n³), all of it in matrix products and one factorisation.
//!
//! The powers of A are kept as their difference from I, in which a slow mode has all its digits.

use super::{
    Matrix, as_faer, columns, eye, from_faer, hcat, inverse, is_finite, largest_entry, product, solve, symmetric_part,
};

/// Enough for a pole within 1e-15 of the stability boundary.
const STEPS: usize = 56;

/// A power of A with no larger entry adds nothing more to a Gramian.
const FORGOTTEN: f64 = 1e-14;

/// One with a larger entry would overflow within two steps.
const DIVERGED: f64 = 1e100;

/// The next step changes a Riccati solution by the square of the power, so by rounding noise from here on.
const CONVERGED: f64 = 1e-7;

/// A square root of the solution of `x = a x aᵀ + b bᵀ`.
#[derive(Clone, Debug)]
pub struct GramianRoot {
    /// `x = root rootᵀ`. Working with the root keeps twice the digits when an output nearly cancels.
    pub root: Matrix,
    /// The number of samples over which the sum ran.
    pub horizon: f64,
}

/// Smith's squared iteration on the factor. `None` unless `a` is stable.
pub fn gramian_root(a: &Matrix, b: &Matrix) -> Option<GramianRoot> {
    let identity = eye(a.nrows());
    let (mut change, mut root) = (a - &identity, b.clone());
    for step in 0..STEPS {
        let power = &identity + &change;
        let size = largest_entry(&power);
        if size < FORGOTTEN {
            return is_finite(&root).then(|| GramianRoot { root, horizon: (step as f64).exp2() });
        }
        if size > DIVERGED || !is_finite(&power) {
            return None;
        }
        root = hcat(&[&root, &product(&power, &root)]);
        if root.ncols() > root.nrows() {
            root = from_faer(as_faer(&root).transpose().qr().thin_R().transpose());
        }
        change = without_dust(product(&change, &change) + &change * 2.0);
    }
    None
}

/// The discrete pair whose Gramian solves `a x + x aᵀ + b bᵀ = 0`, by the Cayley transform at `shift` > 0.
pub fn cayley(a: &Matrix, b: &Matrix, shift: f64) -> Option<(Matrix, Matrix)> {
    let resolvent = inverse(&(eye(a.nrows()) * shift - a))?;
    Some((&resolvent * (2.0 * shift) - eye(a.nrows()), product(&resolvent, b) * (2.0 * shift).sqrt()))
}

/// The equation `x = a x (I + g x)⁻¹ aᵀ + q`, with `a = I + rates`, and symmetric `g` and `q` of any sign.
#[derive(Clone, Debug)]
pub struct Riccati {
    pub rates: Matrix,
    pub g: Matrix,
    pub q: Matrix,
}

impl Riccati {
    /// The equation with the same stabilising solution as `rates x + x ratesᵀ − x g x + q = 0`, by the Cayley
    /// transform. The best `shift` is the geometric mean of the closed loop's extreme poles.
    pub fn cayley_transformed(&self, shift: f64) -> Option<Self> {
        let n = self.rates.nrows();
        let shifted = &self.rates - eye(n) * shift;
        let resolvent = inverse(&shifted)?;
        let carried_g = product(&resolvent.transpose(), &self.g);
        let fed_back = product(&self.q, &carried_g);
        let w = inverse(&(shifted + &fed_back))?;
        Some(Self {
            rates: product(&w, &(fed_back + &self.rates)) * -2.0,
            g: symmetric_part(&product(&carried_g, &w)) * (2.0 * shift),
            q: symmetric_part(&product(&product(&w, &self.q), &resolvent.transpose())) * (2.0 * shift),
        })
    }

    /// The limit of the recursion from x = 0, if it is stabilising, by the structure-preserving doubling of Chu, Fan
    /// and Lin. `None` if it does not settle, or as soon as `admissible` rejects an iterate.
    pub fn solve(self, admissible: impl Fn(&Matrix) -> bool) -> Option<Matrix> {
        let Self { mut rates, mut g, mut q } = self;
        let (n, identity) = (rates.nrows(), eye(rates.nrows()));
        for _ in 0..STEPS {
            if !admissible(&q) {
                return None;
            }
            let a = &identity + &rates;
            if largest_entry(&a) * (n as f64) < CONVERGED {
                return is_finite(&q).then_some(q);
            }
            let (transposed, fed_back) = (a.transpose(), product(&q, &g));
            let solved = solve(&(&identity + &fed_back), &hcat(&[&(&rates - fed_back), &q]))?;
            // (I + q g)⁻¹ a = I + change.
            let (change, solved_q) = (without_dust(columns(&solved, 0..n)), columns(&solved, n..2 * n));
            q += symmetric_part(&product(&product(&a, &solved_q), &transposed));
            g += symmetric_part(&product(&product(&transposed, &g), &(&identity + &change)));
            (rates, g, q) = (without_dust(rates + product(&a, &change)), without_dust(g), without_dust(q));
        }
        None
    }
}

/// Entries that keep shrinking would become subnormal numbers, on which arithmetic is very slow.
fn without_dust(mut matrix: Matrix) -> Matrix {
    let dust = 1e-60 * largest_entry(&matrix);
    matrix.as_mut_slice().iter_mut().filter(|entry| entry.abs() < dust).for_each(|entry| *entry = 0.0);
    matrix
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::testing::{matrix, random};

    #[test]
    fn gramians_satisfy_their_equations() {
        let rng = &mut fastrand::Rng::with_seed(13);
        let (a, b) = (random(rng, 7, 7) * 0.4, random(rng, 7, 2));
        let root = gramian_root(&a, &b).unwrap().root;
        let x = &root * root.transpose();
        assert!((&a * &x * a.transpose() + &b * b.transpose() - x).norm() < 1e-12);

        let stable = &a - eye(7);
        let (discrete_a, discrete_b) = cayley(&stable, &b, 2.0).unwrap();
        let root = gramian_root(&discrete_a, &discrete_b).unwrap().root;
        let x = &root * root.transpose();
        assert!((&stable * &x + &x * stable.transpose() + &b * b.transpose()).norm() < 1e-12);
        assert!(gramian_root(&(eye(7) * 1.001), &b).is_none());
    }

    #[test]
    fn riccati_equations_give_their_closed_forms() {
        let golden = Riccati { rates: eye(1) * 0.0, g: eye(1), q: eye(1) }.solve(|_| true).unwrap();
        assert!((golden[0] - 1.25f64.sqrt() - 0.5).abs() < 1e-13);

        let double_integrator = Riccati {
            rates: matrix(&[[0.0, 1.0], [0.0, 0.0]]),
            g: matrix(&[[1.0, 0.0], [0.0, 0.0]]),
            q: matrix(&[[0.0, 0.0], [0.0, 1.0]]),
        };
        let x = double_integrator.cayley_transformed(1.3).unwrap().solve(|_| true).unwrap();
        assert!((x - matrix(&[[2f64.sqrt(), 1.0], [1.0, 2f64.sqrt()]])).norm() < 1e-12);
    }
}
