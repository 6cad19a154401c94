//! Bounds with their rounding errors, which back each "no" that rests on a size: a gain, or the modulus of a zero.

use super::system::{Axis, Frequency, Roesser, on_torus};
use crate::linalg::{Complex, ComplexMatrix, Matrix, complex, complex_spectral_norm, moduli};

/// Beyond this row sum of |I − R M|, the computed inverse R has no digit to rely on.
const LARGEST_DEFECT: f64 = 0.5;

/// Where a root is looked at from, as shares of its distance from the unit circle. Nearer, it outweighs the other roots;
/// further off, the pencil is better conditioned.
const APPROACHES: [f64; 6] = [0.9, 0.5, 0.1, 1e-2, 1e-3, 1e-5];

/// A matrix whose entries lie within `radius` of `centre`.
pub struct Enclosure {
    pub centre: ComplexMatrix,
    pub radius: Matrix,
}

impl Enclosure {
    /// `left * self * right`.
    pub fn between(&self, left: &Matrix, right: &Matrix) -> Self {
        let radius = &self.radius + moduli(&self.centre) * precision(self.centre.nrows());
        Self { centre: complex(left) * &self.centre * complex(right), radius: left.abs() * radius * right.abs() }
    }
}

/// The relative error of a complex inner product of this length, and of forming its factors.
pub fn precision(length: usize) -> f64 {
    4.0 * (length + 8) as f64 * f64::EPSILON
}

impl Roesser {
    /// The inverse of the pencil. With F = I − R M for the computed R, it is R + F R + F² R + …
    pub fn enclosed_resolvent(&self, point: [Complex; 2]) -> Option<Enclosure> {
        let (n, centre) = (self.states(), self.resolvent(point)?);
        let sizes = moduli(&centre);
        let residual = moduli(&(ComplexMatrix::identity(n, n) - &centre * self.pencil(point)));
        let defect = residual + &sizes * self.pencil_terms(point) * precision(n);
        let contraction = defect
            .column_sum()
            .iter()
            .try_fold(0.0, |most: f64, &sum| (sum <= LARGEST_DEFECT).then(|| most.max(sum)))?;
        let first = defect * sizes;
        let tails: Vec<f64> =
            first.column_iter().map(|column| column.amax() * contraction / (1.0 - contraction)).collect();
        Some(Enclosure { centre, radius: first.map_with_location(|_, j, entry| entry + tails[j]) })
    }

    /// For each entry of the pencil, the sum of the moduli of its terms.
    pub fn pencil_terms(&self, point: [Complex; 2]) -> Matrix {
        let shift = |j: usize| point[usize::from(j >= self.horizontal)].norm();
        self.e.map_with_location(|i, j, entry| shift(j) * entry.abs() + self.a[(i, j)].abs())
    }

    /// A level that the gain at `frequency` is known to reach; 0 if rounding leaves nothing.
    pub fn gain_at_least(&self, frequency: Frequency) -> f64 {
        self.enclosed_resolvent(on_torus(frequency)).map_or(0.0, |resolvent| {
            let Enclosure { centre, radius } = resolvent.between(&self.l, &self.b);
            let least = complex_spectral_norm(&centre) * (1.0 - precision(centre.len())) - radius.norm();
            if least.is_finite() { least.max(0.0) } else { 0.0 }
        })
    }

    /// Whether there is a zero with neither variable inside the unit circle, as `point` seems to be.
    ///
    /// On a slice p, x p′(x) / p(x) is the sum of x / (x − r) over the roots, and a root with |r| ≤ |x| adds at least ½
    /// to its real part. So a negative real part at some |x| ≥ 1 shows a root further out. This needs no eigenvalue,
    /// and so is not misled when rounding scatters a repeated one.
    pub fn has_unstable_zero_near(&self, point: [Complex; 2]) -> bool {
        let outside = point.map(|value| value * (1.0 + 4.0 * f64::EPSILON) / value.norm().min(1.0));
        (0..2).filter(|&axis| point[axis].norm() > 1.0).any(|axis| {
            APPROACHES.into_iter().any(|share| {
                let mut viewpoint = outside;
                viewpoint[axis] *= 1.0 - share * (1.0 - point[axis].norm().recip());
                self.slice_falls_outwards(viewpoint, axis)
            })
        })
    }

    /// Whether Re (x p′ / p) < 0, where p′ / p is the trace of R E over the states of `axis`.
    fn slice_falls_outwards(&self, point: [Complex; 2], axis: Axis) -> bool {
        self.enclosed_resolvent(point).is_some_and(|resolvent| {
            let states = self.dynamic(axis);
            let picking = Matrix::identity(self.states(), self.states()).select_rows(&states);
            let Enclosure { centre, radius } = resolvent.between(&picking, &self.e.select_columns(&states));
            (point[axis] * centre.trace()).re + point[axis].norm() * radius.trace() < 0.0
        })
    }
}
