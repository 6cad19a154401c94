//! Building matrices from blocks and taking them apart.

use std::ops::Range;

use super::{Complex, ComplexMatrix, Matrix};

pub fn eye(size: usize) -> Matrix {
    Matrix::identity(size, size)
}

pub fn zeros(rows: usize, columns: usize) -> Matrix {
    Matrix::zeros(rows, columns)
}

pub fn diagonal(entries: &[f64]) -> Matrix {
    Matrix::from_diagonal(&nalgebra::DVector::from_column_slice(entries))
}

/// Blocks of equal height, side by side.
pub fn hcat(blocks: &[&Matrix]) -> Matrix {
    let rows = blocks.first().map_or(0, |block| block.nrows());
    debug_assert!(blocks.iter().all(|block| block.nrows() == rows));
    let columns = blocks.iter().map(|block| block.ncols()).sum();
    Matrix::from_vec(rows, columns, blocks.iter().map(|block| block.as_slice()).collect::<Vec<_>>().concat())
}

/// Blocks of equal width, one below the other.
pub fn vcat(blocks: &[&Matrix]) -> Matrix {
    let columns = blocks.first().map_or(0, |block| block.ncols());
    let mut whole = zeros(blocks.iter().map(|block| block.nrows()).sum(), columns);
    let mut top = 0;
    for block in blocks {
        whole.rows_mut(top, block.nrows()).copy_from(block);
        top += block.nrows();
    }
    whole
}

/// A matrix from rows of blocks.
pub fn grid(block_rows: &[&[&Matrix]]) -> Matrix {
    let joined: Vec<Matrix> = block_rows.iter().map(|row| hcat(row)).collect();
    vcat(&joined.iter().collect::<Vec<_>>())
}

pub fn block_diagonal(blocks: &[&Matrix]) -> Matrix {
    let mut whole = zeros(blocks.iter().map(|b| b.nrows()).sum(), blocks.iter().map(|b| b.ncols()).sum());
    let mut corner = (0, 0);
    for block in blocks {
        whole.view_mut(corner, block.shape()).copy_from(block);
        corner = (corner.0 + block.nrows(), corner.1 + block.ncols());
    }
    whole
}

pub fn part(matrix: &Matrix, rows: Range<usize>, columns: Range<usize>) -> Matrix {
    let (height, mut entries) = (matrix.nrows(), Vec::with_capacity(rows.len() * columns.len()));
    for j in columns.clone() {
        entries.extend_from_slice(&matrix.as_slice()[j * height..(j + 1) * height][rows.clone()]);
    }
    Matrix::from_vec(rows.len(), columns.len(), entries)
}

pub fn rows(matrix: &Matrix, range: Range<usize>) -> Matrix {
    part(matrix, range, 0..matrix.ncols())
}

pub fn columns(matrix: &Matrix, range: Range<usize>) -> Matrix {
    part(matrix, 0..matrix.nrows(), range)
}

/// `diag(row_factors) * matrix`.
pub fn scale_rows(row_factors: &[f64], matrix: &Matrix) -> Matrix {
    matrix.map_with_location(|i, _, entry| row_factors[i] * entry)
}

/// `matrix * diag(column_factors)`.
pub fn scale_columns(matrix: &Matrix, column_factors: &[f64]) -> Matrix {
    matrix.map_with_location(|_, j, entry| entry * column_factors[j])
}

pub fn reciprocals(factors: &[f64]) -> Vec<f64> {
    factors.iter().map(|factor| factor.recip()).collect()
}

pub fn symmetric_part(matrix: &Matrix) -> Matrix {
    (matrix + matrix.transpose()) * 0.5
}

pub fn is_finite(matrix: &Matrix) -> bool {
    matrix.as_slice().iter().all(|entry| entry.is_finite())
}

pub fn is_zero(matrix: &Matrix) -> bool {
    matrix.as_slice().iter().all(|&entry| entry == 0.0)
}

pub fn is_identity(matrix: &Matrix) -> bool {
    matrix.is_square() && matrix.is_identity(0.0)
}

/// The largest modulus of an entry, and 0 for an empty matrix.
pub fn largest_entry(matrix: &Matrix) -> f64 {
    matrix.as_slice().iter().fold(0.0, |largest, entry| entry.abs().max(largest))
}

pub fn complex(matrix: &Matrix) -> ComplexMatrix {
    matrix.map(|entry| Complex::new(entry, 0.0))
}

/// `real * other`, without a complex copy of `real`.
pub fn real_times(real: &Matrix, other: &ComplexMatrix) -> ComplexMatrix {
    (real * other.map(|entry| entry.re)).zip_map(&(real * other.map(|entry| entry.im)), Complex::new)
}

pub fn moduli(matrix: &ComplexMatrix) -> Matrix {
    matrix.map(|entry| entry.norm())
}

/// The power of two nearest to `size`, or 1 if there is none. Scaling by it rounds nothing.
pub fn power_of_two(size: f64) -> f64 {
    if size.is_normal() && size > 0.0 { size.log2().round().exp2() } else { 1.0 }
}
