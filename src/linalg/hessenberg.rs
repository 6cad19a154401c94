//! Many solves with `s I − a` for one `a`, each in O(n²).

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::evd::hessenberg::{hessenberg_in_place, hessenberg_in_place_scratch};
use faer::linalg::householder;
use faer::linalg::qr::no_pivoting::factor::recommended_block_size;
use faer::{Conj, Mat, Par};

use super::{Complex, ComplexMatrix, Matrix, as_faer, as_faer_mut, eye, principal_part, triangular_blocks};

/// `a = q h qᵀ`, with `q` orthogonal and `h` zero below its first subdiagonal.
///
/// The states are first put in block triangular order, so no reflection mixes two blocks, and a chain stays exact.
pub fn hessenberg(a: &Matrix) -> (Matrix, Matrix) {
    let (order, mut q) = (triangular_blocks(a).concat(), eye(a.nrows()));
    let h = reduce(principal_part(a, &order), Some(&mut q));
    let mut places = vec![0; order.len()];
    order.iter().enumerate().for_each(|(place, &state)| places[state] = place);
    (q.select_rows(&places), h)
}

/// A Hessenberg form with no reordering, and without its `q`.
pub fn hessenberg_form(a: Matrix) -> Matrix {
    reduce(a, None)
}

fn reduce(mut a: Matrix, q: Option<&mut Matrix>) -> Matrix {
    let n = a.nrows();
    if n < 3 {
        return a;
    }
    let block = recommended_block_size::<f64>(n - 1, n - 1);
    let threads = if n > 400 { faer::get_global_parallelism() } else { Par::Seq };
    let applying =
        householder::apply_block_householder_sequence_on_the_right_in_place_scratch::<f64>(n - 1, block, n - 1);
    let mut buffer =
        MemBuffer::new(hessenberg_in_place_scratch::<f64>(n, block, threads, Default::default()).or(applying));
    let (mut factors, stack) = (Mat::zeros(block, n - 1), MemStack::new(&mut buffer));
    hessenberg_in_place(as_faer_mut(&mut a), factors.as_mut(), threads, stack, Default::default());
    if let Some(q) = q {
        let (basis, target) =
            (as_faer(&a).submatrix(1, 0, n - 1, n - 1), as_faer_mut(q).submatrix_mut(1, 1, n - 1, n - 1));
        householder::apply_block_householder_sequence_on_the_right_in_place_with_conj(
            basis,
            factors.as_ref(),
            Conj::No,
            target,
            threads,
            stack,
        );
    }
    a.fill_lower_triangle(0.0, 2);
    a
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
        for (entry, other) in target.iter_mut().zip(source) {
            entry.re -= factor.re * other.re - factor.im * other.im;
            entry.im -= factor.re * other.im + factor.im * other.re;
        }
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
        for n in (1..12).chain([300]) {
            let (a, b, s) = (random(rng, n, n), complex(&random(rng, n, 2)), Complex::new(0.1, 0.4));
            let (q, h) = hessenberg(&a);
            let x = complex(&q) * shifted_solve(&h, s, &(complex(&q.transpose()) * &b));
            assert!((&x * s - complex(&a) * &x - b).norm() < 1e-10);
        }
    }
}
