//! The complex Schur form, for invariant subspaces and Sylvester equations.

use super::{Complex, ComplexMatrix, Matrix, complex, hessenberg, is_finite, product, shifted_solve, symmetric_eigen};

/// `a = u t uᴴ`, with `u` unitary and `t` upper triangular.
#[derive(Clone, Debug)]
pub struct Schur {
    u: ComplexMatrix,
    t: ComplexMatrix,
}

impl Schur {
    /// The single-shift QR iteration (Golub and Van Loan, "Matrix Computations", Section 7.5), in O(n³).
    /// `None` if it does not converge.
    pub fn new(a: &Matrix) -> Option<Self> {
        if !is_finite(a) {
            return None;
        }
        let (q, h) = hessenberg(a);
        let negligible = 0.1 * f64::EPSILON * h.norm();
        let mut form = Self { u: complex(&q), t: complex(&h) };
        let (mut end, mut sweeps) = (a.nrows(), 0);
        while end > 1 {
            let t = &mut form.t;
            let splits = |k: usize| {
                let beside = t[(k, k)].l1_norm() + t[(k - 1, k - 1)].l1_norm();
                t[(k, k - 1)].l1_norm() <= negligible.max(f64::EPSILON * beside)
            };
            let start = (1..end).rev().find(|&k| splits(k)).unwrap_or(0);
            if start > 0 {
                t[(start, start - 1)] = Complex::default();
            }
            if start + 1 == end {
                (end, sweeps) = (start, 0);
                continue;
            }
            sweeps += 1;
            if sweeps > 300 {
                return None;
            }
            form.sweep(start, end, sweeps % 10 == 0);
        }
        Some(form)
    }

    fn sweep(&mut self, start: usize, end: usize, exceptional: bool) {
        let (t, last) = (&self.t, end - 1);
        let half_gap = (t[(last - 1, last - 1)] - t[(last, last)]) * 0.5;
        let root = (half_gap * half_gap + t[(last, last - 1)] * t[(last - 1, last)]).sqrt();
        let wilkinson =
            if (half_gap + root).norm() < (half_gap - root).norm() { half_gap + root } else { half_gap - root };
        let offset = if exceptional { Complex::new(0.75, 0.4) * t[(last, last - 1)].norm() } else { wilkinson };
        self.rotate(start, t[(start, start)] - t[(last, last)] - offset, t[(start + 1, start)]);
        for k in start + 1..last {
            self.rotate(k, self.t[(k, k - 1)], self.t[(k + 1, k - 1)]);
            self.t[(k + 1, k - 1)] = Complex::default();
        }
    }

    /// The similarity in the plane (k, k + 1) whose first column is along (x, y).
    fn rotate(&mut self, k: usize, x: Complex, y: Complex) {
        let (length, n) = (x.norm().hypot(y.norm()), self.t.nrows());
        if length == 0.0 {
            return;
        }
        let (c, s) = (x / length, y / length);
        for j in k.saturating_sub(1)..n {
            let (top, bottom) = (self.t[(k, j)], self.t[(k + 1, j)]);
            self.t[(k, j)] = c.conj() * top + s.conj() * bottom;
            self.t[(k + 1, j)] = c * bottom - s * top;
        }
        for (matrix, height) in [(&mut self.t, n.min(k + 3)), (&mut self.u, n)] {
            let (first, second) = matrix.as_mut_slice()[k * n..].split_at_mut(n);
            for (left, right) in first[..height].iter_mut().zip(second) {
                (*left, *right) = (*left * c + *right * s, *right * c.conj() - *left * s.conj());
            }
        }
    }

    pub fn eigenvalues(&self) -> Vec<Complex> {
        self.t.diagonal().iter().copied().collect()
    }

    /// A real orthogonal matrix whose first columns span the invariant subspace of the chosen eigenvalues.
    /// The choice must treat conjugates alike; callers check the block that should vanish.
    pub fn invariant_basis(&self, chosen: &[bool]) -> Option<Matrix> {
        let mut form = self.clone();
        let mut placed = 0;
        for position in (0..chosen.len()).filter(|&position| chosen[position]) {
            for k in (placed..position).rev() {
                form.rotate(k, form.t[(k, k + 1)], form.t[(k + 1, k + 1)] - form.t[(k, k)]);
                form.t[(k + 1, k)] = Complex::default();
            }
            placed += 1;
        }
        let basis = form.u.columns(0, placed);
        let (real, imaginary) = (basis.map(|entry| entry.re), basis.map(|entry| entry.im));
        let projector = product(&real, &real.transpose()) + product(&imaginary, &imaginary.transpose());
        Some(symmetric_eigen(&-projector)?.1)
    }
}

/// The `x` with `x right − left x = constant`, by the Hessenberg–Schur method of Golub, Nash and Van Loan.
/// `None` if the two matrices share an eigenvalue.
pub fn sylvester(left: &Matrix, right: &Matrix, constant: &Matrix) -> Option<Matrix> {
    let ((q, h), Schur { u, t }) = (hessenberg(left), Schur::new(right)?);
    let mut x = complex(&(q.transpose() * constant)) * &u;
    for j in 0..t.ncols() {
        let known = x.columns(j, 1) - x.columns(0, j) * t.view((0, j), (j, 1));
        x.columns_mut(j, 1).copy_from(&shifted_solve(&h, t[(j, j)], &known));
    }
    Some(q * (x * u.adjoint()).map(|entry| entry.re)).filter(is_finite)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::testing::random;
    use crate::linalg::{eigenvalues, part};

    #[test]
    fn the_chosen_subspace_is_invariant_and_holds_the_chosen_eigenvalues() {
        let rng = &mut fastrand::Rng::with_seed(11);
        for n in 1..14 {
            let a = random(rng, n, n);
            let form = Schur::new(&a).unwrap();
            let chosen: Vec<bool> = form.eigenvalues().iter().map(|value| value.re > 0.0).collect();
            let (k, basis) = (chosen.iter().filter(|&&yes| yes).count(), form.invariant_basis(&chosen).unwrap());
            let split = basis.transpose() * &a * &basis;
            assert!(part(&split, k..n, 0..k).norm() < 1e-12);
            assert!(eigenvalues(&part(&split, 0..k, 0..k)).unwrap().iter().all(|value| value.re > 0.0));
            assert!(eigenvalues(&part(&split, k..n, k..n)).unwrap().iter().all(|value| value.re < 0.0));
        }
    }

    #[test]
    fn sylvester_recovers_a_known_solution() {
        let rng = &mut fastrand::Rng::with_seed(12);
        let (left, right, x) = (random(rng, 6, 6), random(rng, 4, 4), random(rng, 6, 4));
        let found = sylvester(&left, &right, &(&x * &right - &left * &x)).unwrap();
        assert!((found - x).norm() < 1e-11);
    }
}
