//! Dense linear algebra. Every routine accepts empty matrices and reports failure instead of panicking.

mod balance;
mod blocks;
mod doubling;
mod echelon;
mod exponential;
mod factor;
mod gramians;
mod guess;
mod hessenberg;
mod pattern;
mod pivots;
mod qr_iteration;
mod rank;
mod schur;
mod spectrum;

pub use balance::*;
pub use blocks::*;
pub use doubling::*;
pub use echelon::*;
pub use exponential::*;
pub use factor::*;
pub use gramians::*;
pub use guess::*;
pub use hessenberg::*;
pub use pattern::*;
pub use pivots::*;
pub use rank::*;
pub use schur::*;
pub use spectrum::*;

/// A dense real matrix, from nalgebra.
pub type Matrix = nalgebra::DMatrix<f64>;
pub type Complex = nalgebra::Complex<f64>;
pub type ComplexMatrix = nalgebra::DMatrix<Complex>;

/// A view of `matrix` for faer, without a copy.
pub fn as_faer(matrix: &Matrix) -> faer::MatRef<'_, f64> {
    faer::MatRef::from_column_major_slice(matrix.as_slice(), matrix.nrows(), matrix.ncols())
}

pub fn as_faer_mut(matrix: &mut Matrix) -> faer::MatMut<'_, f64> {
    let (rows, columns) = matrix.shape();
    faer::MatMut::from_column_major_slice_mut(matrix.as_mut_slice(), rows, columns)
}

pub fn from_faer(matrix: faer::MatRef<'_, f64>) -> Matrix {
    Matrix::from_fn(matrix.nrows(), matrix.ncols(), |i, j| matrix[(i, j)])
}

#[cfg(test)]
pub mod testing {
    use super::Matrix;

    /// Entries uniform in (-1, 1).
    pub fn random(rng: &mut fastrand::Rng, rows: usize, columns: usize) -> Matrix {
        Matrix::from_fn(rows, columns, |_, _| 2.0 * rng.f64() - 1.0)
    }

    pub fn matrix<const N: usize>(rows: &[[f64; N]]) -> Matrix {
        Matrix::from_fn(rows.len(), N, |i, j| rows[i][j])
    }
}
