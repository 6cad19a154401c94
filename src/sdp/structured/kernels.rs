//! Dense kernels. Work is split by size alone, so results do not depend on the number of threads or their timing.

use faer::diag::DiagMut;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::evd::{ComputeEigenvectors, self_adjoint_evd, self_adjoint_evd_scratch};
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::linalg::triangular_solve::solve_lower_triangular_in_place;
use faer::{Accum, MatMut, MatRef, Par};
use rayon::prelude::*;

use crate::linalg::{Matrix, as_faer, as_faer_mut, is_finite, zeros};

/// Matrices up to this order are one task.
const TILE: usize = 384;
/// Up to this order plain loops factor faster than blocks do.
const LEAF: usize = 40;

/// No matrix of unit diagonal has such a pivot. It all but removes its unknown.
pub const SPARE_PIVOT: f64 = 4.0;

/// `work` for each item, in their order.
pub fn map<Item: Send, Output: Send>(
    parallel: bool,
    items: impl IntoIterator<Item = Item>,
    work: impl Fn(Item) -> Output + Send + Sync,
) -> Vec<Output> {
    if !parallel {
        return items.into_iter().map(work).collect();
    }
    let mut slots: Vec<_> = items.into_iter().map(|item| (Some(item), None)).collect();
    let mut tasks: Vec<_> = slots.iter_mut().map(|(item, output)| || *output = item.take().map(&work)).collect();
    run_all(tasks.iter_mut().map(|task| task as &mut Task).collect());
    slots.into_iter().filter_map(|(_, output)| output).collect()
}

type Task<'a> = dyn FnMut() + Send + 'a;

/// Not generic, since rayon's machinery is slow to compile and would be made anew for each caller.
fn run_all(tasks: Vec<&mut Task>) {
    tasks.into_par_iter().with_max_len(1).for_each(|task| task());
}

/// `sum += weight * left * right`.
pub fn add_product(sum: MatMut<f64>, weight: f64, left: MatRef<f64>, right: MatRef<f64>) {
    faer::linalg::matmul::matmul(sum, Accum::Add, left, right, weight, Par::Seq);
}

pub fn set_product(result: MatMut<f64>, left: MatRef<f64>, right: MatRef<f64>) {
    faer::linalg::matmul::matmul(result, Accum::Replace, left, right, 1.0, Par::Seq);
}

pub fn product(left: MatRef<f64>, right: MatRef<f64>) -> Matrix {
    let mut result = zeros(left.nrows(), right.ncols());
    set_product(as_faer_mut(&mut result), left, right);
    result
}

/// Replaces `matrix` by `weight * (matrix + matrixᵀ)`.
pub fn add_transpose(matrix: &mut Matrix, weight: f64) {
    let order = matrix.nrows();
    let entries = matrix.as_mut_slice();
    for j in 0..order {
        for i in j..order {
            let sum = weight * (entries[i + j * order] + entries[j + i * order]);
            (entries[i + j * order], entries[j + i * order]) = (sum, sum);
        }
    }
}

/// The rising eigenvalues of a symmetric matrix. Its eigenvectors go to `vectors`, if that is given.
pub fn eigen(matrix: &Matrix, vectors: Option<&mut Matrix>) -> Option<Vec<f64>> {
    let order = matrix.nrows();
    if !is_finite(matrix) {
        return None;
    }
    let wanted = if vectors.is_some() { ComputeEigenvectors::Yes } else { ComputeEigenvectors::No };
    let mut buffer = MemBuffer::new(self_adjoint_evd_scratch::<f64>(order, wanted, Par::Seq, Default::default()));
    let mut values = vec![0.0; order];
    let (matrix, stack) = (as_faer(matrix), MemStack::new(&mut buffer));
    let diagonal = DiagMut::from_slice_mut(&mut values);
    self_adjoint_evd(matrix, diagonal, vectors.map(as_faer_mut), Par::Seq, stack, Default::default()).ok()?;
    Some(values)
}

/// Cholesky's factor in the lower triangle. If `least_pivot` is positive, a smaller pivot is replaced by
/// [`SPARE_PIVOT`].
pub fn cholesky(matrix: MatMut<f64>, least_pivot: f64) -> Option<()> {
    let order = matrix.nrows();
    if order <= LEAF {
        return small_cholesky(matrix, least_pivot);
    }
    let (mut first, _, mut below, mut rest) = matrix.split_at_mut(half(order), half(order));
    cholesky(first.as_mut(), least_pivot)?;
    divide_by_transpose(below.as_mut(), first.as_ref());
    subtract_squares(rest.as_mut(), &[below.as_ref()]);
    cholesky(rest, least_pivot)
}

/// faer 0.24 can replace pivots too, but leaves the old one on the diagonal of the factor.
fn small_cholesky(mut matrix: MatMut<f64>, least_pivot: f64) -> Option<()> {
    for j in 0..matrix.ncols() {
        let (mut done, rest) = matrix.as_mut().split_at_col_mut(j);
        let entries = &mut column(rest, 0)[j..];
        for k in 0..j {
            let earlier = &column(done.as_mut(), k)[j..];
            add_multiple(entries, -earlier[0], earlier);
        }
        if least_pivot > 0.0 && entries[0] < least_pivot {
            entries[0] = SPARE_PIVOT;
        }
        let scale = Some(entries[0].sqrt().recip()).filter(|scale| scale.is_finite())?;
        entries.iter_mut().for_each(|entry| *entry *= scale);
    }
    Some(())
}

pub fn column(matrix: MatMut<'_, f64>, index: usize) -> &mut [f64] {
    matrix.col_mut(index).try_as_col_major_mut().expect("matrices are stored by columns").as_slice_mut()
}

/// Replaces `matrix` by `matrix * lower⁻ᵀ`.
pub fn divide_by_transpose(matrix: MatMut<f64>, lower: MatRef<f64>) {
    let rows = matrix.nrows();
    if rows > TILE {
        let (top, bottom) = matrix.split_at_row_mut(half(rows));
        rayon::join(|| divide_by_transpose(top, lower), || divide_by_transpose(bottom, lower));
    } else {
        solve_lower_triangular_in_place(lower, matrix.transpose_mut(), Par::Seq);
    }
}

/// Takes `Σ factor * factorᵀ` from the lower triangle of `matrix`.
pub fn subtract_squares(mut matrix: MatMut<f64>, factors: &[MatRef<f64>]) {
    let order = matrix.nrows();
    if order <= TILE {
        let (lower, full) = (BlockStructure::TriangularLower, BlockStructure::Rectangular);
        for &factor in factors {
            let (sum, transpose) = (matrix.as_mut(), factor.transpose());
            triangular::matmul(sum, lower, Accum::Add, factor, full, transpose, full, -1.0, Par::Seq);
        }
        return;
    }
    let (first, _, below, rest) = matrix.split_at_mut(half(order), half(order));
    let (tops, bottoms) = halves(factors, half(order));
    rayon::join(
        || subtract_products(below, &bottoms, &tops),
        || rayon::join(|| subtract_squares(first, &tops), || subtract_squares(rest, &bottoms)),
    );
}

/// Takes `Σ left * rightᵀ` from `matrix`.
fn subtract_products(mut matrix: MatMut<f64>, lefts: &[MatRef<f64>], rights: &[MatRef<f64>]) {
    let (rows, columns) = matrix.shape();
    if rows.max(columns) <= TILE {
        for (&left, right) in lefts.iter().zip(rights) {
            add_product(matrix.as_mut(), -1.0, left, right.transpose());
        }
    } else if rows > columns {
        let ((top, bottom), (tops, bottoms)) = (matrix.split_at_row_mut(half(rows)), halves(lefts, half(rows)));
        rayon::join(|| subtract_products(top, &tops, rights), || subtract_products(bottom, &bottoms, rights));
    } else {
        let ((left, right), (tops, bottoms)) = (matrix.split_at_col_mut(half(columns)), halves(rights, half(columns)));
        rayon::join(|| subtract_products(left, lefts, &tops), || subtract_products(right, lefts, &bottoms));
    }
}

fn halves<'a>(matrices: &[MatRef<'a, f64>], row: usize) -> (Vec<MatRef<'a, f64>>, Vec<MatRef<'a, f64>>) {
    matrices.iter().map(|matrix| matrix.split_at_row(row)).unzip()
}

/// About half, in whole tiles of the multiplication kernels.
fn half(size: usize) -> usize {
    (size / 2).next_multiple_of(24)
}

pub fn dot(left: &[f64], right: &[f64]) -> f64 {
    left.iter().zip(right).map(|(left, right)| left * right).sum()
}

/// `sum += weight * addend`.
pub fn add_multiple(sum: &mut [f64], weight: f64, addend: &[f64]) {
    sum.iter_mut().zip(addend).for_each(|(sum, addend)| *sum += weight * addend);
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::eye;
    use crate::linalg::testing::random;

    #[test]
    fn the_tiled_factor_rebuilds_its_matrix() {
        let order = 2 * TILE + 70;
        let root = random(&mut fastrand::Rng::with_seed(1), order, 20);
        let matrix = &root * root.transpose() + eye(order);
        let mut factor = matrix.lower_triangle();
        cholesky(as_faer_mut(&mut factor), 0.0).unwrap();
        let factor = factor.lower_triangle();
        assert!((&factor * factor.transpose() - &matrix).norm() < 1e-13 * matrix.norm());
    }
}
