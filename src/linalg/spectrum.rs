//! Eigenvalues and norms.

use super::qr_iteration::hessenberg_eigenvalues;
use super::{
    Complex, ComplexMatrix, Matrix, Schur, as_faer, equalise, from_faer, grid, hessenberg_form, is_finite,
    largest_entry, power_of_two, principal_part, triangular_blocks,
};

/// Eigenvalues in rising order and orthonormal eigenvectors of a symmetric matrix.
pub fn symmetric_eigen(matrix: &Matrix) -> Option<(Vec<f64>, Matrix)> {
    if matrix.is_empty() {
        return Some((Vec::new(), matrix.clone()));
    }
    if !is_finite(matrix) {
        return None;
    }
    let eigen = as_faer(matrix).self_adjoint_eigen(faer::Side::Lower).ok()?;
    Some((eigen.S().column_vector().iter().copied().collect(), from_faer(eigen.U())))
}

/// Eigenvalues of a symmetric matrix, in rising order.
pub fn symmetric_eigenvalues(matrix: &Matrix) -> Option<Vec<f64>> {
    if matrix.is_empty() {
        return Some(Vec::new());
    }
    is_finite(matrix).then(|| as_faer(matrix).self_adjoint_eigenvalues(faer::Side::Lower).ok())?
}

/// Eigenvalues of a square matrix, in no particular order.
///
/// Each irreducible diagonal block is balanced and solved by itself. So units do not matter, and a pole that a chain
/// repeats is not scattered.
pub fn eigenvalues(matrix: &Matrix) -> Option<Vec<Complex>> {
    if !is_finite(matrix) {
        return None;
    }
    let of_block = |indices: &Vec<usize>| block_eigenvalues(principal_part(matrix, indices));
    Some(triangular_blocks(matrix).iter().map(of_block).collect::<Option<Vec<_>>>()?.concat())
}

fn block_eigenvalues(mut block: Matrix) -> Option<Vec<Complex>> {
    if block.len() == 1 {
        return Some(vec![block[0].into()]);
    }
    let centre = recentre(&mut block);
    equalise(&mut block);
    let size = power_of_two(largest_entry(&block));
    let unit = block / size;
    let values =
        hessenberg_eigenvalues(hessenberg_form(unit.clone())).or_else(|| Some(Schur::new(&unit)?.eigenvalues()))?;
    Some(values.into_iter().map(|value| value * size + centre).collect())
}

/// Subtracts I from a square matrix if it is nearer to that than to 0, and returns the multiple that it subtracted.
/// All of a plant that is sampled fast is in the difference.
pub fn recentre(matrix: &mut Matrix) -> f64 {
    let centre = f64::from(matrix.trace() > 0.5 * matrix.nrows() as f64);
    (0..matrix.nrows()).for_each(|i| matrix[(i, i)] -= centre);
    centre
}

/// The largest singular value; infinite if an entry is not finite.
pub fn spectral_norm(matrix: &Matrix) -> f64 {
    if !is_finite(matrix) {
        return f64::INFINITY;
    }
    let size = largest_entry(matrix);
    if size == 0.0 {
        return 0.0;
    }
    let unit = matrix / size;
    if unit.nrows().min(unit.ncols()) == 1 {
        return size * unit.norm();
    }
    let gram = if unit.nrows() < unit.ncols() { &unit * unit.transpose() } else { unit.transpose() * &unit };
    symmetric_eigenvalues(&gram).and_then(|all| all.last().copied()).map_or(f64::INFINITY, |top| size * top.sqrt())
}

/// The largest singular value of a complex matrix.
pub fn complex_spectral_norm(matrix: &ComplexMatrix) -> f64 {
    if matrix.nrows().min(matrix.ncols()) <= 1 {
        let length = matrix.norm();
        return if length.is_nan() { f64::INFINITY } else { length };
    }
    spectral_norm(&real_form(matrix))
}

/// `[Re -Im; Im Re]`, which has each singular value of `matrix` twice.
pub fn real_form(matrix: &ComplexMatrix) -> Matrix {
    let (real, imaginary) = (matrix.map(|entry| entry.re), matrix.map(|entry| entry.im));
    grid(&[&[&real, &-&imaginary], &[&imaginary, &real]])
}
