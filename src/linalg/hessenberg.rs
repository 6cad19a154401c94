//! Many solves with `s I − a` for one `a`, each in O(n²).

use super::{Complex, ComplexMatrix, Matrix, eye};

/// `a = q h qᵀ`, with `q` orthogonal and `h` zero below its first subdiagonal.
pub fn hessenberg(a: &Matrix) -> (Matrix, Matrix) {
    if a.nrows() < 3 { (eye(a.nrows()), a.clone()) } else { a.clone().hessenberg().unpack() }
}

/// `(s I − h)⁻¹ b` for an upper Hessenberg `h`. The result is not finite if `s` is an eigenvalue.
///
/// Columns are eliminated from the right with pivoting, and each finished column is used at once in the back
/// substitution, so `h` is read once and never copied.
pub fn shifted_solve(h: &Matrix, s: Complex, b: &ComplexMatrix) -> ComplexMatrix {
    let n = h.nrows();
    let mut x = b.clone();
    if n == 0 {
        return x;
    }
    let load = |column: &mut Vec<Complex>, j: usize| {
        column.clear();
        column.extend(h.as_slice()[j * n..][..n.min(j + 2)].iter().map(|&entry| Complex::new(-entry, 0.0)));
        column[j] += s;
    };
    let (mut pivot_column, mut next) = (Vec::new(), Vec::new());
    load(&mut pivot_column, n - 1);
    let mut steps = vec![(false, Complex::default()); n];
    for k in (0..n).rev() {
        if k > 0 {
            load(&mut next, k - 1);
            let swap = next[k].l1_norm() > pivot_column[k].l1_norm();
            if swap {
                std::mem::swap(&mut pivot_column, &mut next);
            }
            steps[k] = (swap, next[k] / pivot_column[k]);
            subtract_multiple(&mut next[..k], steps[k].1, &pivot_column);
        }
        for column in x.as_mut_slice().chunks_exact_mut(n) {
            column[k] /= pivot_column[k];
            let value = column[k];
            subtract_multiple(&mut column[..k], value, &pivot_column);
        }
        std::mem::swap(&mut pivot_column, &mut next);
    }
    for column in x.as_mut_slice().chunks_exact_mut(n) {
        for (k, &(swap, ratio)) in steps.iter().enumerate().skip(1) {
            column[k] -= ratio * column[k - 1];
            if swap {
                column.swap(k - 1, k);
            }
        }
    }
    x
}

fn subtract_multiple(target: &mut [Complex], factor: Complex, source: &[Complex]) {
    if factor != Complex::default() {
        target.iter_mut().zip(source).for_each(|(entry, other)| *entry -= factor * other);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::complex;
    use crate::linalg::testing::random;

    #[test]
    fn the_solution_satisfies_the_equation() {
        let rng = &mut fastrand::Rng::with_seed(7);
        for n in 1..12 {
            let (a, b, s) = (random(rng, n, n), complex(&random(rng, n, 2)), Complex::new(0.1, 0.4));
            let (q, h) = hessenberg(&a);
            let x = complex(&q) * shifted_solve(&h, s, &(complex(&q.transpose()) * &b));
            assert!((&x * s - complex(&a) * &x - b).norm() < 1e-11);
        }
    }
}
