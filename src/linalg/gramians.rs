//! Whole Gramians by Smith's squared iteration, and the coordinates that balance two of them.
//!
//! This is several times as fast as iterating on a square root, and keeps half the digits of a signal that nearly
//! cancels. It serves searches, never a stated level.

use super::{Matrix, Svd, columns, hcat, is_finite, largest_entry, product, scale_columns, scale_rows, zeros};

/// Enough for a pole within 1e-15 of the unit circle.
const SQUARINGS: usize = 56;
/// The rest of the sum is smaller by the square of this power's size.
const SMALL_POWER: f64 = 1e-8;
/// A power this large will not come back with any digits left.
const HUGE_POWER: f64 = 1e30;
/// Entries that keep shrinking would become subnormal numbers, on which arithmetic is very slow.
const DUST: f64 = 1e-100;
/// What elimination leaves of a diagonal entry below this share of it is rounding.
const PIVOT_ROUNDING: f64 = 1e-14;
/// Whole Gramians tell nothing of a Hankel singular value below this share of the largest.
const RESOLVED: f64 = 1e-10;

/// The powers a, a², a⁴, … of a stable matrix, for as long as they matter.
pub struct Powers(Vec<Matrix>);

impl Powers {
    /// `None` unless `a` is stable in discrete time. It should be balanced.
    pub fn new(a: Matrix) -> Option<Self> {
        let (mut powers, mut power) = (Vec::new(), a);
        for _ in 0..SQUARINGS {
            let size = largest_entry(&power) * power.nrows() as f64;
            if size > HUGE_POWER || !is_finite(&power) {
                return None;
            }
            if size < SMALL_POWER {
                return Some(Self(powers));
            }
            let mut square = product(&power, &power);
            square.as_mut_slice().iter_mut().filter(|entry| entry.abs() < DUST).for_each(|entry| *entry = 0.0);
            powers.push(std::mem::replace(&mut power, square));
        }
        None
    }

    /// The solution of `p = a p aᵀ + b bᵀ`.
    pub fn reach(&self, b: &Matrix) -> Matrix {
        sum(self.0.iter().cloned(), b)
    }

    /// The solution of `q = aᵀ q a + cᵀ c`.
    pub fn sight(&self, c: &Matrix) -> Matrix {
        sum(self.0.iter().map(Matrix::transpose), &c.transpose())
    }
}

fn sum(mut powers: impl Iterator<Item = Matrix>, first: &Matrix) -> Matrix {
    // While the factor is thin, doubling it is cheaper than doubling its square.
    let mut factor = first.clone();
    while 2 * factor.ncols() <= factor.nrows()
        && let Some(power) = powers.next()
    {
        factor = hcat(&[&factor, &product(&power, &factor)]);
    }
    let square = product(&factor, &factor.transpose());
    powers.fold(square, |sum, power| product(&product(&power, &sum), &power.transpose()) + sum)
}

/// A change of state, `x' = to_new x` and `x ≈ to_old x'`, after which two Gramians both are `diag(values)`.
/// It leaves out the states that are not both reached and seen.
pub struct Balance {
    pub to_new: Matrix,
    pub to_old: Matrix,
    /// Positive and falling.
    pub values: Vec<f64>,
}

impl Balance {
    /// The square-root method. `None` if a Gramian is not finite.
    pub fn new(reach: &Matrix, sight: &Matrix) -> Option<Self> {
        if !is_finite(reach) || !is_finite(sight) {
            return None;
        }
        let (reached, seen) = (pivoted_root(reach, sight), pivoted_root(sight, reach));
        let svd = Svd::new(&product(&seen.transpose(), &reached))?;
        let values: Vec<f64> = svd.values.iter().copied().filter(|&value| value > RESOLVED * svd.values[0]).collect();
        let weights: Vec<f64> = values.iter().map(|value| value.sqrt().recip()).collect();
        let to_old = scale_columns(&product(&reached, &columns(&svd.v, 0..values.len())), &weights);
        let to_new = scale_rows(&weights, &product(&seen, &columns(&svd.u, 0..values.len())).transpose());
        Some(Self { to_new, to_old, values })
    }
}

/// A factor `r` with `r rᵀ = gramian` and few columns, by Cholesky's method. The diagonal of the `other` Gramian weighs
/// the pivots, so that the units of the states do not matter.
fn pivoted_root(gramian: &Matrix, other: &Matrix) -> Matrix {
    let n = gramian.nrows();
    let (mut root, mut left) = (zeros(n, n), gramian.diagonal());
    for rank in 0..n {
        let open = (0..n).filter(|&i| left[i] > PIVOT_ROUNDING * gramian[(i, i)].abs());
        let Some(pivot) = open.max_by(|&i, &j| (left[i] * other[(i, i)]).total_cmp(&(left[j] * other[(j, j)]))) else {
            return columns(&root, 0..rank);
        };
        let mut column = gramian.column(pivot) - root.columns(0, rank) * root.view((pivot, 0), (1, rank)).transpose();
        column /= left[pivot].sqrt();
        for (entry, left) in column.iter_mut().zip(&mut left) {
            // Rounding must not take more from a diagonal entry than it has.
            let most = left.max(0.0).sqrt();
            *entry = entry.clamp(-most, most);
            *left -= *entry * *entry;
        }
        left[pivot] = 0.0;
        root.set_column(rank, &column);
    }
    root
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::testing::random;
    use crate::linalg::{diagonal, eye};

    #[test]
    fn gramians_satisfy_their_equations_and_balance() {
        let rng = &mut fastrand::Rng::with_seed(13);
        let (a, b, c) = (random(rng, 7, 7) * 0.4, random(rng, 7, 2), random(rng, 1, 7));
        let powers = Powers::new(a.clone()).unwrap();
        let (p, q) = (powers.reach(&b), powers.sight(&c));
        assert!((&a * &p * a.transpose() + &b * b.transpose() - &p).norm() < 1e-12);
        assert!((a.transpose() * &q * &a + c.transpose() * &c - &q).norm() < 1e-12);
        let Balance { to_new, to_old, values } = Balance::new(&p, &q).unwrap();
        assert!((&to_new * p * to_new.transpose() - diagonal(&values)).norm() < 1e-9);
        assert!((to_old.transpose() * q * &to_old - diagonal(&values)).norm() < 1e-9);
        assert!((to_new * to_old - eye(7)).norm() < 1e-9);
        assert!(Powers::new(eye(7) * 1.001).is_none());
    }
}
