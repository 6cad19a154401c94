//! Both Gramians of one matrix, from the same powers of it. They serve gradients, never a stated level.

use crate::linalg::{Matrix, eye, inverse, is_finite, largest_entry, product};

/// The solutions of `p = a p aᵀ + reach` and `q = aᵀ q a + sight`, by doubling. `None` unless `a` is stable.
pub fn discrete(a: &Matrix, reach: Matrix, sight: Matrix) -> Option<(Matrix, Matrix)> {
    let (mut power, mut p, mut q) = (a.clone(), reach, sight);
    for _ in 0..50 {
        let size = largest_entry(&power) * a.nrows() as f64;
        if size < 1e-8 {
            return (is_finite(&p) && is_finite(&q)).then_some((p, q));
        }
        if size > 1e12 || !is_finite(&power) {
            return None;
        }
        let transposed = power.transpose();
        p += product(&product(&power, &p), &transposed);
        q += product(&product(&transposed, &q), &power);
        power = product(&power, &power).map(|entry| if entry.abs() < 1e-100 { 0.0 } else { entry });
    }
    None
}

/// `ln tr p` for `p = a p aᵀ + I`, and its gradient. It grows without bound as a pole nears the unit circle, and as the
/// realisation grows ill-conditioned.
pub fn disc_barrier(a: &Matrix) -> Option<(f64, Matrix)> {
    let (p, q) = discrete(a, eye(a.nrows()), eye(a.nrows()))?;
    Some((p.trace().ln(), q * a * &p * (2.0 / p.trace())))
}

/// The same for the left half plane, through the Cayley transform at `shift`.
pub fn half_plane_barrier(a: &Matrix, shift: f64) -> Option<(f64, Matrix)> {
    let resolvent = inverse(&(eye(a.nrows()) - a / shift))?;
    let (value, gradient) = disc_barrier(&(&resolvent * 2.0 - eye(a.nrows())))?;
    Some((value, resolvent.tr_mul(&gradient) * resolvent.transpose() * (2.0 / shift)))
}
