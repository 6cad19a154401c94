//! The slack S and the multiplier Z of one inequality, in Nesterov and Todd's scaling.
//!
//! They are kept as a transform T and a diagonal Λ with `Tᵀ S T = Λ` and `Z = T Λ Tᵀ`. Directions live in the
//! scaled space, where the small eigenvalues of S and Z keep their digits.

use faer::Par;
use faer::linalg::triangular_solve::solve_upper_triangular_in_place;

use super::block::Block;
use super::kernels::{add_transpose, cholesky, eigen, product};
use crate::linalg::{Matrix, as_faer, as_faer_mut, eye, is_finite, scale_columns, symmetric_part, zeros};
use crate::lmi::Values;

pub struct Cone {
    transform: Matrix,
    pub lambda: Vec<f64>,
    /// The inequality `Tᵀ F(x) T`.
    pub scaled: Block,
}

impl Cone {
    /// With `Z = S⁻¹`. `None` unless the inequality holds at `point`.
    pub fn centred(block: &Block, point: &Values) -> Option<Self> {
        let root = lower_factor(&block.constant + block.apply(point))?;
        let mut transform = eye(block.order());
        solve_upper_triangular_in_place(as_faer(&root).transpose(), as_faer_mut(&mut transform), Par::Seq);
        Some(Self { scaled: block.congruent(&transform), transform, lambda: vec![1.0; block.order()] })
    }

    /// The cone at `point`, with these scaled matrices. The slack is worked out afresh so that no error builds up;
    /// the one given serves where rounding has made that indefinite.
    pub fn moved(&self, block: &Block, point: &Values, slack: Matrix, multiplier: &Matrix) -> Option<Self> {
        let root = lower_factor(&self.scaled.constant + self.scaled.apply(point)).or_else(|| lower_factor(slack))?;
        let root = as_faer(&root);
        let mut change = zeros(block.order(), block.order());
        let squares =
            eigen(&product(root.transpose(), as_faer(&product(as_faer(multiplier), root))), Some(&mut change))?;
        if squares[0] <= 0.0 {
            return None;
        }
        let lambda: Vec<f64> = squares.iter().map(|square| square.sqrt()).collect();
        change.column_iter_mut().zip(&lambda).for_each(|(mut column, value)| column *= value.sqrt());
        solve_upper_triangular_in_place(root.transpose(), as_faer_mut(&mut change), Par::Seq);
        let transform = product(as_faer(&self.transform), as_faer(&change));
        Some(Self { scaled: block.congruent(&transform), transform, lambda })
    }

    /// Z.
    pub fn multiplier(&self) -> Matrix {
        symmetric_part(&(scale_columns(&self.transform, &self.lambda) * self.transform.transpose()))
    }

    pub fn multiplier_trace(&self) -> f64 {
        self.transform.column_iter().zip(&self.lambda).map(|(column, value)| value * column.norm_squared()).sum()
    }

    /// `Λ + step * direction`.
    pub fn along(&self, direction: &Matrix, step: f64) -> Matrix {
        let mut sum = direction * step;
        self.lambda.iter().enumerate().for_each(|(i, value)| sum[(i, i)] += value);
        sum
    }

    /// The step at which `Λ + step * direction` becomes singular, or `limit` if that is less.
    pub fn longest_step(&self, direction: &Matrix, limit: f64) -> f64 {
        // Most inequalities do not bind, which a factorisation shows at a tenth of the cost of eigenvalues.
        if cholesky(as_faer_mut(&mut self.along(direction, limit)), 0.0).is_some() {
            return limit;
        }
        let scales: Vec<f64> = self.lambda.iter().map(|value| value.sqrt().recip()).collect();
        let relative = direction.map_with_location(|i, j, entry| entry * scales[i] * scales[j]);
        eigen(&relative, None).map_or(0.0, |values| limit.min(1.0 / (-values[0]).max(0.0)))
    }

    /// The X with `(Λ X + X Λ) / 2 = matrix`.
    pub fn divide(&self, matrix: &Matrix) -> Matrix {
        matrix.map_with_location(|i, j, entry| 2.0 * entry / (self.lambda[i] + self.lambda[j]))
    }
}

/// `(left * right + right * left) / 2` of symmetric matrices.
pub fn jordan_product(left: &Matrix, right: &Matrix) -> Matrix {
    let mut result = product(as_faer(left), as_faer(right));
    add_transpose(&mut result, 0.5);
    result
}

fn lower_factor(mut matrix: Matrix) -> Option<Matrix> {
    cholesky(as_faer_mut(&mut matrix), 0.0)?;
    matrix.fill_upper_triangle(0.0, 1);
    is_finite(&matrix).then_some(matrix)
}
