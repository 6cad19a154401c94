//! The few facts about floating point on which every enclosure rests. Below, u = 2⁻⁵³ is the unit roundoff.

use rayon::prelude::*;

use crate::linalg::{Matrix, product};

/// A bound is a sum of products of numbers that are not negative, so k roundings lower it by a share of at most k u.
/// This factor makes up for eight million of them, far more than any matrix that fits in memory needs.
const UPWARDS: f64 = 1.0 + 1e-9;
/// No bound lies between zero and this. So products of two bounds cannot underflow, and every allowance for rounding
/// in a product is far above the 2⁻¹⁰⁷⁴ that an underflow of the product itself could lose.
const FLOOR: f64 = 1e-120;
/// From this many multiplications a product to 31 digits is worth a second core.
const PARALLEL: usize = 1 << 18;

/// Turns a computed bound into a true one. A NaN stays a NaN.
pub fn upwards(mut bound: Matrix) -> Matrix {
    for entry in bound.as_mut_slice() {
        let raised = *entry * UPWARDS;
        *entry = if raised > 0.0 && raised < FLOOR { FLOOR } else { raised };
    }
    bound
}

/// Knuth's sum: `a + b = sum + error`, exactly.
#[inline]
pub fn two_sum(a: f64, b: f64) -> (f64, f64) {
    let sum = a + b;
    let from_b = sum - a;
    (sum, (a - (sum - from_b)) + (b - from_b))
}

/// Veltkamp's split into two halves of 26 bits, whose products are exact.
#[inline]
fn halves(a: f64) -> (f64, f64) {
    let stretched = 134_217_729.0 * a;
    let upper = stretched - (stretched - a);
    (upper, a - upper)
}

/// Adds `a b` to `high + low`. Dekker's product and Knuth's sum are exact, so only the sum in `low` rounds.
#[inline]
pub fn add_wide(high: &mut f64, low: &mut f64, a: f64, b: f64) {
    let ((a1, a2), (b1, b2), product) = (halves(a), halves(b), a * b);
    let lost = a2 * b2 - (((product - a1 * b1) - a2 * b1) - a1 * b2);
    let (sum, error) = two_sum(*high, product);
    *high = sum;
    *low += error + lost;
}

/// The error of a sum of `count` products, as a share of the sum of their moduli, S.
///
/// In doubles it is below count·u / (1 − count·u), in any order and with or without fused operations (Higham, "Accuracy
/// and Stability of Numerical Algorithms", Section 3.1), and 2 u more cover low parts that are left out.
///
/// In pairs, the low part gathers 4·count small terms: the errors
/// of [`add_wide`] and the products of a high with a low part. Their moduli add up to about (count + 3) u S, so that
/// their sum errs by 4 count (count + 3) u² S. Products of two low parts, u² S in all, are left out.
pub fn share_lost(count: usize, wide: bool) -> f64 {
    let count = count as f64;
    if wide { 2.0 * ((count + 4.0) * f64::EPSILON).powi(2) } else { (count + 2.0) * f64::EPSILON }
}

/// `high + low += left right`, by [`add_wide`].
pub fn add_wide_product(high: &mut Matrix, low: &mut Matrix, left: &Matrix, right: &Matrix) {
    let height = left.nrows().max(1);
    let one_column = |((high, low), factors): ((&mut [f64], &mut [f64]), &[f64])| {
        for (column, &factor) in left.as_slice().chunks(height).zip(factors).filter(|(_, factor)| **factor != 0.0) {
            for ((high, low), &entry) in high.iter_mut().zip(low.iter_mut()).zip(column) {
                add_wide(high, low, entry, factor);
            }
        }
    };
    let (high, low, depth) = (high.as_mut_slice(), low.as_mut_slice(), right.nrows().max(1));
    if left.len() * right.ncols() >= PARALLEL {
        let sums = high.par_chunks_mut(height).zip(low.par_chunks_mut(height));
        sums.zip(right.as_slice().par_chunks(depth)).for_each(one_column);
    } else {
        high.chunks_mut(height).zip(low.chunks_mut(height)).zip(right.as_slice().chunks(depth)).for_each(one_column);
    }
}

/// An upper bound on the product of two bounds.
pub fn bound_product(left: &Matrix, right: &Matrix) -> Matrix {
    upwards(product(left, right))
}

/// A guess at the Perron vector of a square matrix with no negative entry. Its entries are positive.
pub fn perron(matrix: &Matrix) -> Matrix {
    const STEPS: usize = 12;
    let mut vector = Matrix::from_element(matrix.nrows(), 1, 1.0);
    for _ in 0..STEPS {
        vector += matrix * &vector;
        let largest = vector.max();
        vector.apply(|entry| *entry = (*entry / largest).max(FLOOR));
    }
    vector
}
