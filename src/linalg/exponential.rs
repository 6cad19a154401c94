//! The matrix exponential.

use super::{Matrix, eye, is_finite, product};

/// The norm up to which the Taylor series is summed directly.
pub const SERIES_RADIUS: f64 = 0.125;

/// Inside that radius, later terms are below the rounding error of the first.
pub const SERIES_TERMS: u8 = 11;

/// The largest sum of the moduli in a column.
pub fn column_sum_norm(matrix: &Matrix) -> f64 {
    matrix.column_iter().map(|column| column.lp_norm(1)).fold(0.0, f64::max)
}

/// `exp(matrix) − I`, by scaling, a Taylor series and squaring. `None` on overflow.
///
/// Leaving the identity out keeps the slow modes of a stiff matrix: scaled down and added to 1, they would round
/// away. It costs about `13 + log₂ ‖matrix‖` products.
pub fn exponential_minus_identity(matrix: &Matrix) -> Option<Matrix> {
    let halvings = (column_sum_norm(matrix) / SERIES_RADIUS).log2().ceil().max(0.0);
    if !halvings.is_finite() {
        return None;
    }
    let (small, identity) = (matrix * (-halvings).exp2(), eye(matrix.nrows()));
    let horner = |tail: Matrix, term: u8| &identity + product(&small, &tail) / f64::from(term);
    let series = product(&small, &(2..=SERIES_TERMS).rev().fold(identity.clone(), horner));
    let squared = (0..halvings as usize).fold(series, |change, _| product(&change, &change) + change * 2.0);
    is_finite(&squared).then_some(squared)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::testing::{matrix, random};
    use crate::linalg::{diagonal, symmetric_eigen, symmetric_part, zeros};

    #[test]
    fn a_skew_matrix_gives_a_rotation() {
        let (sine, cosine) = 100f64.sin_cos();
        let found = exponential_minus_identity(&matrix(&[[0.0, 100.0], [-100.0, 0.0]])).unwrap();
        assert!((found + eye(2) - matrix(&[[cosine, sine], [-sine, cosine]])).norm() < 1e-12);
    }

    #[test]
    fn a_slow_mode_survives_beside_a_fast_one() {
        let found = exponential_minus_identity(&matrix(&[[-1e-6, 1.0], [0.0, -1e12]])).unwrap();
        assert!((found[(0, 0)] / (-1e-6f64).exp_m1() - 1.0).abs() < 1e-13);
        assert!((found[(0, 1)] * 1e12 / (-1e-6f64).exp() - 1.0).abs() < 1e-13);
        assert!((found[(1, 1)] + 1.0).abs() < 1e-15);
    }

    #[test]
    fn it_agrees_with_the_eigenvalues_of_a_symmetric_matrix() {
        let mut rng = fastrand::Rng::with_seed(3);
        for size in 0..12 {
            let symmetric = symmetric_part(&random(&mut rng, size, size)) * 3.0;
            let (values, vectors) = symmetric_eigen(&symmetric).unwrap();
            let changes: Vec<f64> = values.iter().map(|value| value.exp_m1()).collect();
            let expected = &vectors * diagonal(&changes) * vectors.transpose();
            assert!((exponential_minus_identity(&symmetric).unwrap() - &expected).norm() <= 1e-12 * expected.norm());
        }
    }

    #[test]
    fn overflow_is_reported_and_zero_is_exact() {
        assert_eq!(exponential_minus_identity(&matrix(&[[1e3]])), None);
        assert_eq!(exponential_minus_identity(&matrix(&[[f64::NAN]])), None);
        assert_eq!(exponential_minus_identity(&matrix(&[[f64::NEG_INFINITY]])), None);
        assert_eq!(exponential_minus_identity(&zeros(2, 2)), Some(zeros(2, 2)));
    }
}
