//! The transfer matrix at many points, each in O(n²).

use crate::linalg::{
    Complex, ComplexMatrix, Matrix, complex, complex_spectral_norm, hessenberg, real_times, recentre, shifted_solve,
};
use crate::model::{StateSpace, Time};

/// A system in Hessenberg coordinates. It should be balanced first.
#[derive(Clone, Debug)]
pub struct Response {
    q: Matrix,
    /// A is `q (h + centre I) qᵀ`.
    h: Matrix,
    centre: f64,
    b: ComplexMatrix,
    c: ComplexMatrix,
    d: ComplexMatrix,
}

impl Response {
    pub fn new(system: &StateSpace) -> Self {
        let mut a = system.a.clone();
        let centre = recentre(&mut a);
        let (q, h) = hessenberg(&a);
        Self { h, centre, b: complex(&q.tr_mul(&system.b)), c: complex(&(&system.c * &q)), d: complex(&system.d), q }
    }

    /// The response of the transposed system. Reversing the states keeps it in Hessenberg form.
    pub fn transposed(&self) -> Self {
        let n = self.h.nrows();
        Self {
            q: Matrix::from_fn(n, n, |i, j| self.q[(i, n - 1 - j)]),
            h: Matrix::from_fn(n, n, |i, j| self.h[(n - 1 - j, n - 1 - i)]),
            b: ComplexMatrix::from_fn(n, self.c.nrows(), |i, j| self.c[(j, n - 1 - i)]),
            c: ComplexMatrix::from_fn(self.b.ncols(), n, |i, j| self.b[(n - 1 - j, i)]),
            d: self.d.transpose(),
            centre: self.centre,
        }
    }

    /// `(s I − A)⁻¹ B`, in orthogonally changed coordinates.
    pub fn states(&self, s: Complex) -> ComplexMatrix {
        shifted_solve(&self.h, s - self.centre, &self.b)
    }

    /// `(s I − A)⁻¹ B` in the system's own coordinates.
    pub fn own_states(&self, s: Complex) -> ComplexMatrix {
        real_times(&self.q, &self.states(s))
    }

    pub fn at(&self, s: Complex) -> ComplexMatrix {
        &self.c * self.states(s) + &self.d
    }

    /// The transfer matrix on the stability boundary. The frequency may be infinite.
    pub fn at_frequency(&self, time: Time, frequency: f64) -> ComplexMatrix {
        if frequency.is_finite() { self.at(time.boundary_point(frequency)) } else { self.d.clone() }
    }

    /// The largest singular value on the stability boundary.
    pub fn gain(&self, time: Time, frequency: f64) -> f64 {
        complex_spectral_norm(&self.at_frequency(time, frequency))
    }
}
