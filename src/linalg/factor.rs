//! Products, linear systems and Cholesky factors. The last two are nalgebra's for small sizes, and faer's for large ones.

use faer::linalg::solvers::Solve;

use super::{Matrix, as_faer, as_faer_mut, eye, from_faer, is_finite, zeros};

/// Below this size faer's blocking and threads cost more than they save.
const LARGE: usize = 64;

/// `left * right`, on all cores when that pays.
pub fn product(left: &Matrix, right: &Matrix) -> Matrix {
    let is_large = left.nrows().min(left.ncols()).min(right.ncols()) >= LARGE;
    let mut result = zeros(left.nrows(), right.ncols());
    let accumulate = faer::Accum::Add;
    let threads = if is_large { faer::get_global_parallelism() } else { faer::Par::Seq };
    faer::linalg::matmul::matmul(as_faer_mut(&mut result), accumulate, as_faer(left), as_faer(right), 1.0, threads);
    result
}

/// `a⁻¹ b` by Gaussian elimination with row pivoting. `None` if `a` is singular or the result overflows.
pub fn solve(a: &Matrix, b: &Matrix) -> Option<Matrix> {
    if b.is_empty() {
        return Some(b.clone());
    }
    let solution = if a.nrows() < LARGE {
        a.clone().lu().solve(b)?
    } else {
        let mut solution = b.clone();
        as_faer(a).partial_piv_lu().solve_in_place(as_faer_mut(&mut solution));
        solution
    };
    is_finite(&solution).then_some(solution)
}

/// `b a⁻¹`.
pub fn solve_right(b: &Matrix, a: &Matrix) -> Option<Matrix> {
    Some(solve(&a.transpose(), &b.transpose())?.transpose())
}

pub fn inverse(a: &Matrix) -> Option<Matrix> {
    solve(a, &eye(a.nrows()))
}

/// The lower factor `l` with `l lᵀ = a`, from the lower triangle. `None` unless `a` is positive definite.
pub fn cholesky(a: &Matrix) -> Option<Matrix> {
    if !is_finite(a) {
        None
    } else if a.nrows() < LARGE {
        Some(a.clone().cholesky()?.unpack()).filter(is_finite)
    } else {
        Some(from_faer(as_faer(a).llt(faer::Side::Lower).ok()?.L()))
    }
}
