//! Inverses, roots and the exponential of a plain matrix. Each pays the budget before it allocates.

use super::operators::side;
use crate::files::limits::Budget;
use crate::linalg::{
    Matrix, cholesky, column_sum_norm, exponential_minus_identity, eye, inverse, product, scale_columns, solve,
    symmetric_eigen, symmetric_part,
};

type Outcome = Result<Matrix, String>;

/// A matrix counts as singular if changing its entries by this share of themselves could make it so.
const SINGULAR: f64 = 16.0 * f64::EPSILON;
/// What rounding may leave of a difference that is zero, as a share of the terms.
const ROUNDING: f64 = 1e-12;

/// Pays for `copies` of a square matrix and as many `products` of them, and returns its side.
fn pay(matrix: &Matrix, copies: usize, products: f64, budget: &mut Budget) -> Result<usize, String> {
    let size = side(matrix)?;
    (0..copies).try_for_each(|_| budget.reserve(size, size))?;
    budget.work(products * (size as f64).powi(3)).map(|()| size)
}

pub fn invert(matrix: &Matrix, budget: &mut Budget) -> Outcome {
    pay(matrix, 4, 2.0, budget)?;
    // Each row's share in the sensitivity of the determinant, which no scaling of rows or columns changes.
    let is_sound = |inverse: &Matrix| {
        let sensitivities = inverse.transpose().component_mul(matrix).abs().column_sum();
        sensitivities.iter().all(|sensitivity| sensitivity * SINGULAR < 1.0)
    };
    inverse(matrix).filter(is_sound).ok_or_else(|| "the matrix is singular, or so within rounding".into())
}

/// `a \ b`, for a square `a`.
pub fn divide(a: &Matrix, b: &Matrix, budget: &mut Budget) -> Outcome {
    if !a.is_square() || a.nrows() != b.nrows() {
        return Err("a divisor must be a number, or a square matrix that fits; ./ divides entry by entry".into());
    }
    invert(a, budget)?;
    budget.reserve(b.nrows(), b.ncols())?;
    budget.work(a.len() as f64 * b.ncols() as f64)?;
    solve(a, b).ok_or_else(|| "the quotient overflows".into())
}

pub fn expm(matrix: &Matrix, budget: &mut Budget) -> Outcome {
    let size = pay(matrix, 4, 13.0 + column_sum_norm(matrix).max(1.0).log2(), budget)?;
    Ok(exponential_minus_identity(matrix).ok_or("the exponential overflows")? + eye(size))
}

fn is_symmetric(matrix: &Matrix) -> bool {
    (matrix - matrix.transpose()).norm() <= ROUNDING * matrix.norm()
}

/// The upper factor, as in MATLAB.
pub fn chol(matrix: &Matrix, budget: &mut Budget) -> Outcome {
    pay(matrix, 2, 1.0, budget)?;
    let lower = is_symmetric(matrix).then(|| cholesky(&matrix.transpose())).flatten();
    Ok(lower.ok_or("expected a symmetric positive definite matrix; sqrtm takes a semidefinite one")?.transpose())
}

/// The principal root: from the eigenvalues of a symmetric matrix, or else by the iteration of Denman and Beavers.
pub fn sqrtm(matrix: &Matrix, budget: &mut Budget) -> Outcome {
    /// The iteration halves a large ratio of eigenvalues' roots in each step, and then converges at once.
    const ITERATIONS: usize = 100;
    let no_root =
        "the matrix has no real principal root that can be computed; look for an eigenvalue that is not positive";
    let size = pay(matrix, 6, 10.0, budget)?;
    if is_symmetric(matrix) {
        let is_semidefinite =
            |(values, _): &(Vec<f64>, Matrix)| values.iter().all(|&value| value >= -ROUNDING * matrix.norm());
        let (values, vectors) = symmetric_eigen(&symmetric_part(matrix)).filter(is_semidefinite).ok_or(no_root)?;
        let roots: Vec<_> = values.iter().map(|value| value.max(0.0).sqrt()).collect();
        return Ok(product(&scale_columns(&vectors, &roots), &vectors.transpose()));
    }
    let (mut root, mut reciprocal) = (matrix.clone(), eye(size));
    for _ in 0..ITERATIONS {
        pay(matrix, 0, 5.0, budget)?;
        let is_near = (product(&root, &root) - matrix).norm() <= ROUNDING * matrix.norm();
        let (of_root, of_reciprocal) = inverse(&root).zip(inverse(&reciprocal)).ok_or(no_root)?;
        let next = (&root + of_reciprocal) / 2.0;
        if is_near && (&next - &root).norm() <= ROUNDING.sqrt() * root.norm() {
            return Ok(next);
        }
        (root, reciprocal) = (next, (reciprocal + of_root) / 2.0);
    }
    Err(no_root.into())
}
