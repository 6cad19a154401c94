//! Complex matrices in double-double arithmetic, for checking what double precision computed.

use faer::fx128;
use faer::linalg::solvers::Solve;
use nalgebra::DMatrix;

use super::{Complex, ComplexMatrix, Matrix, as_faer, as_faer_mut, complex, is_finite, real_form, vcat};

/// The real and the imaginary part, each with about 31 digits.
#[derive(Clone, Debug)]
pub struct Wide([DMatrix<fx128>; 2]);

impl Wide {
    pub fn new(real: &Matrix, imaginary: &Matrix) -> Self {
        Self([real, imaginary].map(|part| part.map(fx128::from_f64)))
    }

    pub fn rounded(&self) -> ComplexMatrix {
        self.0[0].zip_map(&self.0[1], |real, imaginary| Complex::new(real.0, imaginary.0))
    }

    /// `left * self`.
    pub fn after(&self, left: &Matrix) -> Self {
        Self(self.0.each_ref().map(|part| {
            let mut product = DMatrix::from_element(left.nrows(), part.ncols(), fx128::from_f64(0.0));
            for (k, column) in left.column_iter().enumerate() {
                for (i, &entry) in column.iter().enumerate().filter(|(_, entry)| **entry != 0.0) {
                    for j in 0..part.ncols() {
                        product[(i, j)] = product[(i, j)].add_accurate(fx128::from_f64(entry) * part[(k, j)]);
                    }
                }
            }
            product
        }))
    }

    /// `self + factor * other`.
    pub fn plus(&self, factor: Complex, other: &Self) -> Self {
        let sum = |own: &DMatrix<fx128>, of_real: f64, of_imaginary: f64| {
            own.zip_zip_map(&other.0[0], &other.0[1], |own, real, imaginary| {
                own.add_accurate(fx128::from_f64(of_real) * real)
                    .add_accurate(fx128::from_f64(of_imaginary) * imaginary)
            })
        };
        Self([sum(&self.0[0], factor.re, -factor.im), sum(&self.0[1], factor.im, factor.re)])
    }

    /// `(s e − a)⁻¹ self` by iterative refinement, and the relative error that double precision alone leaves.
    /// `None` if the matrix is too ill-conditioned for the refinement to converge.
    pub fn solved(&self, e: &Matrix, a: &Matrix, s: Complex) -> Option<(Self, f64)> {
        let (n, one) = (a.nrows(), Complex::from(1.0));
        if self.0[0].is_empty() {
            return Some((self.clone(), 0.0));
        }
        let factors = as_faer(&real_form(&(complex(e) * s - complex(a)))).partial_piv_lu();
        let correction = |residual: &Self| {
            let mut step = vcat(&residual.0.each_ref().map(|part| part.map(|entry| entry.0)).each_ref());
            factors.solve_in_place(as_faer_mut(&mut step));
            is_finite(&step).then(|| (Self::new(&step.rows(0, n).into(), &step.rows(n, n).into()), step.norm()))
        };
        let ((mut x, size), mut steps) = (correction(self)?, Vec::new());
        while steps.len() < 6 && steps.last().is_none_or(|&step| step > 1e-20 * size) {
            let (step, length) = correction(&self.plus(one, &x.after(a)).plus(-s, &x.after(e)))?;
            x = x.plus(one, &step);
            steps.push(length);
        }
        (steps[steps.len() - 1] <= 1e-14 * size).then(|| (x, steps[0] / size.max(f64::MIN_POSITIVE)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::testing::matrix;
    use crate::linalg::{eye, zeros};

    #[test]
    fn a_difference_below_double_precision_is_resolved() {
        // 1 / (s + 1) − 1 / (s + 1 + δ) at s = i is δ / (1 + i)² to first order.
        let delta = f64::EPSILON;
        let input = Wide::new(&matrix(&[[1.0], [1.0]]), &zeros(2, 1));
        let (states, _) = input.solved(&eye(2), &matrix(&[[-1.0, 0.0], [0.0, -1.0 - delta]]), Complex::i()).unwrap();
        let difference = states.after(&matrix(&[[1.0, -1.0]])).rounded()[0];
        assert!((difference / delta - Complex::new(0.0, -0.5)).norm() < 1e-9);
    }
}
