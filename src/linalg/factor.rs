//! Products, linear systems and Cholesky factors. The last two are nalgebra's for small sizes, and faer's for large ones.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::lu::partial_pivoting as lu;

use super::{Matrix, as_faer, as_faer_mut, eye, from_faer, is_finite, zeros};

/// Below this size faer's factorisations cost more than they save.
const LARGE: usize = 24;
const LARGE_FOR_CHOLESKY: usize = 128;
/// From this many multiplications a product is worth a second core.
const PARALLEL: usize = 1 << 21;

/// `left * right`, on all cores when that pays.
pub fn product(left: &Matrix, right: &Matrix) -> Matrix {
    let mut result = zeros(left.nrows(), right.ncols());
    add_product(&mut result, left, right);
    result
}

/// `sum += left right`. The checker relies on the classical method: each entry is a sum of products in some order.
pub fn add_product(sum: &mut Matrix, left: &Matrix, right: &Matrix) {
    let threads = threads_for(left.len() * right.ncols());
    faer::linalg::matmul::matmul(as_faer_mut(sum), faer::Accum::Add, as_faer(left), as_faer(right), 1.0, threads);
}

/// `a⁻¹ b` by Gaussian elimination with row pivoting. `None` if `a` is singular or the result overflows.
pub fn solve(a: &Matrix, b: &Matrix) -> Option<Matrix> {
    if b.is_empty() {
        return Some(b.clone());
    }
    let solution = if a.nrows() < LARGE { a.clone().lu().solve(b)? } else { eliminated(a, b) };
    is_finite(&solution).then_some(solution)
}

/// faer's own solver always takes all threads, which slows a small system down.
fn eliminated(a: &Matrix, b: &Matrix) -> Matrix {
    let (n, threads) = (a.nrows(), threads_for(a.len() * b.ncols().max(a.nrows()) / 4));
    let (mut factors, mut solution, mut forth, mut back) = (a.clone(), b.clone(), vec![0usize; n], vec![0usize; n]);
    let room = lu::factor::lu_in_place_scratch::<usize, f64>(n, n, threads, Default::default())
        .or(lu::solve::solve_in_place_scratch::<usize, f64>(n, b.ncols(), threads));
    let mut room = MemBuffer::new(room);
    let stack = MemStack::new(&mut room);
    let (_, order) =
        lu::factor::lu_in_place(as_faer_mut(&mut factors), &mut forth, &mut back, threads, stack, Default::default());
    lu::solve::solve_in_place(as_faer(&factors), as_faer(&factors), order, as_faer_mut(&mut solution), threads, stack);
    solution
}

fn threads_for(multiplications: usize) -> faer::Par {
    if multiplications >= PARALLEL { faer::get_global_parallelism() } else { faer::Par::Seq }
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
    } else if a.nrows() < LARGE_FOR_CHOLESKY {
        Some(a.clone().cholesky()?.unpack()).filter(is_finite)
    } else {
        Some(from_faer(as_faer(a).llt(faer::Side::Lower).ok()?.L()))
    }
}
