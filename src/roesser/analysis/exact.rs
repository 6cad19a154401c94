//! The error's pencil in exact arithmetic, which backs each "no" that rests on a coefficient being zero.
//!
//! A float is a fraction whose denominator is a power of two, so it has a residue modulo an odd prime, and sums and
//! products of residues round nothing. A coefficient with a nonzero residue is not zero. One whose residue is zero
//! is zero, but for a chance of about one in 10¹⁸.

use nalgebra::DMatrix;

use super::structure::Degrees;
use super::system::Axis;
use crate::linalg::Matrix;
use crate::model::Problem;

/// 2⁶² − 57. A Mersenne prime would not do, since modulo that a small power of two is 1.
const PRIME: u64 = (1 << 62) - 57;

/// A residue with no relation to any number that a user writes.
const GENERIC: u64 = 0x1e37_79b9_7f4a_7c15;

type Residues = DMatrix<u64>;

/// Coefficients by rising power, the last of them not zero. The zero polynomial has none.
type Polynomial = Vec<u64>;

/// E diag(z I, w I) − (A − K C), from the user's own numbers.
pub struct ExactPencil {
    e: Residues,
    a: Residues,
    horizontal: usize,
}

impl ExactPencil {
    /// `gain` must be finite.
    pub fn new(problem: &Problem, gain: &Matrix) -> Self {
        Self::with(problem, &gain.map(residue))
    }

    /// With a gain so unrelated to the plant that a coefficient which vanishes does so for every gain.
    pub fn for_any_gain(problem: &Problem) -> Self {
        let (plant, mut rng) = (&problem.family().base, fastrand::Rng::with_seed(GENERIC));
        Self::with(problem, &Residues::from_fn(plant.equations(), plant.measurements(), |_, _| rng.u64(..PRIME)))
    }

    fn with(problem: &Problem, gain: &Residues) -> Self {
        let plant = problem.family().nominal();
        let c = plant.c.map(residue);
        let a = plant.a.map_with_location(|i, j, entry| {
            (0..c.nrows()).fold(residue(entry), |sum, k| minus(sum, times(gain[(i, k)], c[(k, j)])))
        });
        Self { e: plant.e.map(residue), a, horizontal: problem.description().horizontal_states.unwrap_or(0) }
    }

    /// As [`super::Split::degrees`].
    pub fn degrees(&self) -> Option<(Degrees, bool)> {
        let degree = |polynomial: Polynomial| polynomial.len().checked_sub(1);
        let (in_z, in_w) = (degree(self.slice(0, GENERIC))?, degree(self.slice(1, GENERIC))?);
        let total = degree(self.determinant_along(|t| [t, times(GENERIC, t)]))?;
        Some(([in_z, in_w], total == in_z + in_w))
    }

    /// Whether E_h and E_v have exactly these `ranks`, and the determinant lacks the term with these powers.
    pub fn has_jump_modes(&self, ranks: Degrees) -> bool {
        let sides = [0..self.horizontal, self.horizontal..self.e.ncols()];
        sides.map(|states| eliminate(self.e.columns_range(states).into()).0) == ranks
            && self.degrees() != Some((ranks, true))
    }

    /// Whether, with one variable at 1 or −1, the determinant has roots r and 1/r in the other. One of them is not
    /// inside the unit circle. Every root on the circle makes such a pair with its conjugate.
    pub fn has_mirrored_roots(&self) -> bool {
        [(0, 1), (1, 1), (0, PRIME - 1), (1, PRIME - 1)].into_iter().any(|(axis, other)| {
            let slice = self.slice(axis, other);
            let mirrored = trimmed(slice.iter().rev().copied().collect());
            common_factor(slice, mirrored).len() != 1
        })
    }

    fn slice(&self, axis: Axis, other: u64) -> Polynomial {
        self.determinant_along(|t| if axis == 0 { [t, other] } else { [other, t] })
    }

    /// The determinant on the line `point(t)`, by Newton's interpolation at t = 0, 1, 2, …
    fn determinant_along(&self, point: impl Fn(u64) -> [u64; 2]) -> Polynomial {
        let n = self.a.nrows();
        let at = |[z, w]: [u64; 2]| {
            let entry = |i, j, e| minus(times(e, if j < self.horizontal { z } else { w }), self.a[(i, j)]);
            eliminate(self.e.map_with_location(entry)).1
        };
        let mut differences: Vec<u64> = (0..=n as u64).map(|t| at(point(t))).collect();
        for order in 1..=n {
            let divisor = inverse(order as u64);
            for k in (order..=n).rev() {
                differences[k] = times(minus(differences[k], differences[k - 1]), divisor);
            }
        }
        // Horner's scheme: multiply by t − k, and add the next difference.
        let mut polynomial = Polynomial::new();
        for (k, &difference) in differences.iter().enumerate().rev() {
            polynomial.insert(0, difference);
            for power in 1..polynomial.len() {
                polynomial[power - 1] = minus(polynomial[power - 1], times(k as u64, polynomial[power]));
            }
        }
        trimmed(polynomial)
    }
}

/// The rank of a finite matrix, with no tolerance.
pub fn exact_rank(matrix: &Matrix) -> usize {
    eliminate(matrix.map(residue)).0
}

/// The rank, and the determinant if the matrix is square.
fn eliminate(mut matrix: Residues) -> (usize, u64) {
    let ((rows, columns), mut rank, mut determinant) = (matrix.shape(), 0, 1);
    for j in 0..columns {
        let Some(pivot) = (rank..rows).find(|&i| matrix[(i, j)] != 0) else {
            determinant = 0;
            continue;
        };
        matrix.swap_rows(rank, pivot);
        determinant = times(if pivot == rank { determinant } else { minus(0, determinant) }, matrix[(rank, j)]);
        let divisor = inverse(matrix[(rank, j)]);
        for k in j + 1..columns {
            let ratio = times(matrix[(rank, k)], divisor);
            for i in rank + 1..rows {
                matrix[(i, k)] = minus(matrix[(i, k)], times(ratio, matrix[(i, j)]));
            }
        }
        rank += 1;
    }
    (rank, determinant)
}

/// Euclid's algorithm.
fn common_factor(mut first: Polynomial, mut second: Polynomial) -> Polynomial {
    while let Some(&leading) = second.last() {
        while let Some(offset) = first.len().checked_sub(second.len()) {
            let ratio = times(first[first.len() - 1], inverse(leading));
            for (entry, &term) in first[offset..].iter_mut().zip(&second) {
                *entry = minus(*entry, times(ratio, term));
            }
            first = trimmed(first);
        }
        (first, second) = (second, first);
    }
    first
}

fn trimmed(mut polynomial: Polynomial) -> Polynomial {
    while polynomial.last() == Some(&0) {
        polynomial.pop();
    }
    polynomial
}

/// `value` is ± significand × 2^(exponent − 1075).
fn residue(value: f64) -> u64 {
    let (field, fraction) = (value.abs().to_bits() >> 52, value.to_bits() & ((1 << 52) - 1));
    let (significand, exponent) = if field == 0 { (fraction, 1) } else { (fraction | 1 << 52, field) };
    // By Fermat's theorem exponents count modulo PRIME − 1.
    let modulus = times(significand, power(2, PRIME - 1 + exponent - 1075));
    if value < 0.0 { minus(0, modulus) } else { modulus }
}

fn minus(first: u64, second: u64) -> u64 {
    (first + PRIME - second) % PRIME
}

fn times(first: u64, second: u64) -> u64 {
    (u128::from(first) * u128::from(second) % u128::from(PRIME)) as u64
}

fn power(base: u64, exponent: u64) -> u64 {
    let step = |result, bit: u32| times(times(result, result), if exponent >> bit & 1 == 1 { base } else { 1 });
    (0..u64::BITS).rev().fold(1, step)
}

fn inverse(value: u64) -> u64 {
    power(value, PRIME - 2)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::testing::matrix;
    use crate::linalg::{eye, zeros};
    use crate::model::Options;
    use crate::roesser::testing::problem;

    #[test]
    fn residues_keep_exact_sums_and_tell_rounded_ones_apart() {
        assert_eq!(minus(residue(0.75), residue(-0.25)), 1);
        assert_eq!(times(residue(f64::from_bits(1)), residue(2f64.powi(1023))), residue(2f64.powi(-51)));
        assert_ne!(minus(residue(0.3), residue(0.1)), residue(0.2));
        assert_eq!(exact_rank(&matrix(&[[1.0, 3.0], [0.5, 1.5]])), 1);
        assert_eq!(exact_rank(&matrix(&[[1.0, 3.0], [0.5, 1.5f64.next_up()]])), 2);
    }

    #[test]
    fn an_undamped_oscillator_is_told_from_one_damped_in_the_last_digit() {
        let oscillator = |product: f64| {
            let a = matrix(&[[0.6, -product, 0.0], [1.0, 0.0, 0.0], [1.0, 0.0, 0.5]]);
            let plant = [eye(3), a, eye(3), zeros(1, 3), zeros(1, 3), eye(3)];
            ExactPencil::new(&problem(2, plant, Options::default()), &zeros(3, 1))
        };
        assert_eq!(oscillator(1.0).degrees(), Some(([2, 1], true)));
        assert!(oscillator(1.0).has_mirrored_roots());
        assert!(!oscillator(1f64.next_down()).has_mirrored_roots());
    }
}
