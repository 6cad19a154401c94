//! Rank-revealing Gaussian elimination. It keeps the zeros and the scaling of a sparse physical model, which an
//! orthogonal transformation would smear.

use super::{Matrix, columns, eye, is_identity, largest_entry, product, rows};

/// An entry is rounding noise when it is this small beside the terms that cancelled in it.
const CANCELLATION: f64 = 1e-12;

/// An entry is noise in the data when it is this small beside the largest entry.
const DATA_NOISE: f64 = 4.0 * f64::EPSILON;

/// Invertible `left` and `right` with `left * matrix * right = diag(I, 0)`.
#[derive(Clone, Debug)]
pub struct Echelon {
    pub left: Matrix,
    pub right: Matrix,
    pub rank: usize,
    /// Whether a slightly different tolerance would have given another rank.
    pub close_call: bool,
}

impl Echelon {
    /// Eliminates with complete pivoting, in O(n³). Entries below rounding beside `reference` count as zero.
    pub fn new(matrix: &Matrix, reference: f64) -> Self {
        let (m, n) = matrix.shape();
        let mut form = Self { left: eye(m), right: eye(n), rank: 0, close_call: false };
        if is_identity(matrix) {
            return Self { rank: n, ..form };
        }
        let floor = DATA_NOISE * largest_entry(matrix).max(reference);
        let (mut work, mut terms) = (matrix.clone(), matrix.abs());
        // Row operations are gathered in the transpose, where they touch contiguous memory.
        let mut left_transposed = eye(m);
        for k in 0..m.min(n) {
            let mut best = (k, k, 0.0);
            let mut dropped: f64 = 0.0;
            for (i, j) in (k..n).flat_map(|j| (k..m).map(move |i| (i, j))) {
                let (size, threshold) = (work[(i, j)].abs(), floor.max(CANCELLATION * terms[(i, j)]));
                if size <= threshold {
                    dropped = dropped.max(if size > floor { size / threshold } else { 0.0 });
                } else if size > best.2 {
                    best = (i, j, size);
                }
            }
            let (i, j, size) = best;
            if size == 0.0 {
                form.close_call |= dropped > 0.05;
                break;
            }
            form.close_call |= size < 1e3 * floor.max(CANCELLATION * terms[(i, j)]);
            for table in [&mut work, &mut terms] {
                table.swap_rows(k, i);
                table.swap_columns(k, j);
            }
            left_transposed.swap_columns(k, i);
            form.right.swap_columns(k, j);
            let pivot = work[(k, k)];
            let ratios: Vec<f64> = (k + 1..m).map(|i| work[(i, k)] / pivot).collect();
            for (i, &ratio) in (k + 1..m).zip(&ratios) {
                subtract_column(&mut left_transposed, i, ratio, k);
            }
            for j in k + 1..n {
                let (entry, entry_terms) = (work[(k, j)], terms[(k, j)]);
                if entry_terms == 0.0 {
                    continue;
                }
                subtract_column(&mut form.right, j, entry / pivot, k);
                for (i, &ratio) in (k + 1..m).zip(&ratios) {
                    work[(i, j)] -= ratio * entry;
                    let inherited = (ratio.abs() * entry_terms).max(terms[(i, k)] * (entry / pivot).abs());
                    terms[(i, j)] = terms[(i, j)].max(inherited);
                }
            }
            left_transposed.column_mut(k).unscale_mut(pivot);
            form.rank += 1;
        }
        Self { left: left_transposed.transpose(), ..form }
    }

    /// Rows `n` with `n * matrix = 0`.
    pub fn left_kernel(&self) -> Matrix {
        rows(&self.left, self.rank..self.left.nrows())
    }

    /// Columns `n` with `matrix * n = 0`.
    pub fn kernel(&self) -> Matrix {
        columns(&self.right, self.rank..self.right.ncols())
    }

    /// A matrix `g` for which `g * b` solves `matrix * x = b` whenever that has a solution.
    pub fn solver(&self) -> Matrix {
        clean_product(&columns(&self.right, 0..self.rank), &rows(&self.left, 0..self.rank))
    }
}

fn subtract_column(matrix: &mut Matrix, target: usize, ratio: f64, source: usize) {
    if ratio != 0.0 {
        let (mut target, source) = matrix.columns_range_pair_mut(target, source);
        target.zip_apply(&source, |entry, other| *entry = cleaned(*entry - ratio * other, entry.abs()));
    }
}

/// `matrix −= column * row`, with exact zeros where the terms cancel to rounding noise.
pub fn subtract_cleanly(matrix: &mut Matrix, column: &Matrix, row: &Matrix) {
    for (mut target, &factor) in matrix.column_iter_mut().zip(row) {
        target.zip_apply(&column.column(0), |entry, other| *entry = cleaned(*entry - factor * other, entry.abs()));
    }
}

fn cleaned(value: f64, terms: f64) -> f64 {
    if value.abs() <= CANCELLATION * terms { 0.0 } else { value }
}

/// `left * right`, with exact zeros where the terms cancel to rounding noise.
pub fn clean_product(left: &Matrix, right: &Matrix) -> Matrix {
    if is_identity(left) || is_identity(right) {
        return if is_identity(left) { right.clone() } else { left.clone() };
    }
    product(left, right).zip_map(&product(&left.abs(), &right.abs()), cleaned)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::testing::random;
    use crate::linalg::{block_diagonal, diagonal, zeros};

    #[test]
    fn finds_the_rank_of_random_products() {
        let rng = &mut fastrand::Rng::with_seed(5);
        for _ in 0..200 {
            let (m, n) = (rng.usize(1..9), rng.usize(1..9));
            let rank = rng.usize(0..=m.min(n));
            let matrix = random(rng, m, rank) * random(rng, rank, n);
            let form = Echelon::new(&matrix, 0.0);
            assert_eq!(form.rank, rank);
            let expected = block_diagonal(&[&eye(rank), &zeros(m - rank, n - rank)]);
            assert!((&form.left * &matrix * &form.right - expected).norm() < 1e-9);
        }
    }

    #[test]
    fn a_small_entry_that_did_not_cancel_counts() {
        let form = Echelon::new(&diagonal(&[1.0, 1e-13, 1e-17]), 0.0);
        assert_eq!((form.rank, form.close_call), (2, true));
    }
}
