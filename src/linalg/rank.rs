//! Rank decisions by singular values, and the subspaces that follow from them.

use super::{
    Matrix, as_faer, columns, eye, from_faer, is_finite, is_zero, largest_entry, power_of_two, reciprocals,
    scale_columns,
};

/// Singular values below this share of the reference size count as zero. Callers equilibrate first.
pub const RANK_TOLERANCE: f64 = 1e-11;

/// A singular value within this factor of the threshold makes the decision a close call.
const CLOSE_CALL: f64 = 100.0;

/// `matrix = u diag(values) vᵀ` with square `u` and `v`, falling values, and a decided rank.
#[derive(Clone, Debug)]
pub struct Svd {
    pub u: Matrix,
    pub values: Vec<f64>,
    pub v: Matrix,
    pub rank: usize,
    pub close_call: bool,
}

impl Svd {
    /// Decides the rank relative to the largest singular value.
    pub fn new(matrix: &Matrix) -> Option<Self> {
        Self::relative_to(matrix, 0.0)
    }

    /// Decides the rank relative to `reference` if that is larger. A matrix that is a difference or a
    /// projection may be all rounding noise, which only the size of its ingredients reveals.
    pub fn relative_to(matrix: &Matrix, reference: f64) -> Option<Self> {
        let (rows, columns) = matrix.shape();
        if !is_finite(matrix) {
            return None;
        }
        let (u, values, v) = if is_zero(matrix) {
            (eye(rows), vec![0.0; rows.min(columns)], eye(columns))
        } else {
            let size = power_of_two(largest_entry(matrix));
            let svd = as_faer(&(matrix / size)).svd().ok()?;
            let values: Vec<f64> = svd.S().column_vector().iter().map(|value| value * size).collect();
            (from_faer(svd.U()), values, from_faer(svd.V()))
        };
        let threshold = RANK_TOLERANCE * values.first().map_or(reference, |top| top.max(reference));
        let rank = values.iter().filter(|&&value| value > threshold).count();
        let close_call = values.iter().any(|&value| value > threshold / CLOSE_CALL && value < threshold * CLOSE_CALL);
        Some(Self { u, values, v, rank, close_call })
    }

    /// Orthonormal columns that span the range.
    pub fn range(&self) -> Matrix {
        columns(&self.u, 0..self.rank)
    }

    /// Orthonormal rows that span the row space.
    pub fn row_space(&self) -> Matrix {
        columns(&self.v, 0..self.rank).transpose()
    }

    /// Orthonormal columns `n` with `matrix * n = 0`.
    pub fn kernel(&self) -> Matrix {
        columns(&self.v, self.rank..self.v.ncols())
    }

    /// Orthonormal rows `n` with `n * matrix = 0`.
    pub fn left_kernel(&self) -> Matrix {
        columns(&self.u, self.rank..self.u.ncols()).transpose()
    }

    /// The rows `t` with `t * matrix = row_space()`.
    pub fn row_normaliser(&self) -> Matrix {
        scale_columns(&self.range(), &reciprocals(&self.values[..self.rank])).transpose()
    }

    pub fn pseudo_inverse(&self) -> Matrix {
        self.row_space().transpose() * self.row_normaliser()
    }
}
