//! Conditions that every gain needs. Only when one of them fails is the answer a definite no.

use std::cell::LazyCell;
use std::f64::consts::PI;

use crate::control::Control;
use crate::linalg::{Complex, ComplexMatrix, Svd, columns, complex, moduli, real_form, spectral_norm, vcat};
use crate::roesser::analysis::{Degrees, Enclosure, Roesser, half_torus, on_torus, precision};

const MOST_STARTS: usize = 32;

/// The moduli of a mode that counts as unstable: on the circle to rounding, and not yet an infinite one.
const UNSTABLE: std::ops::Range<f64> = 1.0 - 1e-12..1e4;

/// The iteration has converged at this residual, in a balanced system.
const CONVERGED: f64 = 1e-13;

/// Entries of a unit kernel vector below this are the iteration's error, and stand for zeros.
const NO_ENTRY: f64 = 1e-10;

/// A mode is hidden if a change of each nonzero entry of the plant by this share would hide it exactly.
const HIDDEN: f64 = 1e-12;

/// Taken off the lower bound, so that it stays below a peak that a search finds to about this accuracy.
const SLACK: f64 = 1e-4;

/// A point with |z| ≥ 1 and |w| ≥ 1 at which the pencil and C have a common kernel. It is a zero of the error system
/// whatever the gain. The search starts from unstable zeros of the plant, and may miss one.
///
/// No enclosure can place a zero on the unit circle, so `stays_on_circle` must confirm such a one.
pub fn hidden_unstable_mode(
    plant: &Roesser,
    degrees: Degrees,
    stays_on_circle: impl FnOnce() -> bool,
    control: &Control,
) -> Option<[Complex; 2]> {
    let (plant, stays_on_circle) = (plant.balanced_at_resonances(degrees), LazyCell::new(stays_on_circle));
    let slices = [0.0, PI, 1.0, 2.0].into_iter().flat_map(|angle| [(0, angle), (1, angle)]);
    let zeros = slices.filter_map(|(axis, angle)| plant.zeros_beyond(degrees, axis, angle, 0.999)).flatten();
    let starts = zeros.take(MOST_STARTS).take_while(|_| !control.expired());
    starts
        .filter_map(|zero| common_kernel(&plant, zero.point()))
        .filter(|point| point.iter().all(|value| UNSTABLE.contains(&value.norm())))
        .find(|&point| plant.has_unstable_zero_near(point) || *stays_on_circle)
}

/// Whether [M; C] x vanishes beside its own terms, row by row, so that a faint coupling is not taken for none.
fn is_hidden(plant: &Roesser, point: [Complex; 2], x: &ComplexMatrix) -> bool {
    let x = x.map(|entry| if entry.norm() < NO_ENTRY { Complex::ZERO } else { entry });
    let residual = vcat(&[&moduli(&(plant.pencil(point) * &x)), &moduli(&(complex(&plant.c) * &x))]);
    let terms = vcat(&[&plant.pencil_terms(point), &plant.c.abs()]) * moduli(&x);
    residual.iter().zip(&terms).all(|(residual, terms)| *residual <= HIDDEN * terms)
}

/// The Gauss-Newton iteration on [M(z, w); C] x = 0 with a unit vector x.
fn common_kernel(plant: &Roesser, mut point: [Complex; 2]) -> Option<[Complex; 2]> {
    let (n, ny) = (plant.states(), plant.c.nrows());
    let (e, c) = (complex(&plant.e), complex(&plant.c));
    let generic = ComplexMatrix::from_fn(n, 1, |i, _| Complex::from_polar(1.0, (i * i) as f64));
    let mut x = plant.pencil(point.map(|value| value * (1.0 + 1e-9))).lu().solve(&generic)?;
    for _ in 0..25 {
        x.unscale_mut(x.norm());
        let mut jacobian = ComplexMatrix::zeros(n + ny + 1, n + 2);
        jacobian.view_mut((0, 0), (n, n)).copy_from(&plant.pencil(point));
        jacobian.view_mut((n, 0), (ny, n)).copy_from(&c);
        let residual = jacobian.columns(0, n) * &x;
        if residual.norm() < CONVERGED && is_hidden(plant, point, &x) {
            return Some(point);
        }
        jacobian.view_mut((n + ny, 0), (1, n)).copy_from(&x.adjoint());
        for axis in 0..2 {
            let states = plant.along(axis);
            let slope = e.columns_range(states.clone()) * x.rows_range(states);
            jacobian.view_mut((0, n + axis), (n, 1)).copy_from(&slope);
        }
        let normal = jacobian.ad_mul(&jacobian) + ComplexMatrix::identity(n + 2, n + 2).scale(1e-10);
        let step = normal.lu().solve(&jacobian.ad_mul(&residual))?;
        x -= step.rows(0, n);
        point = [point[0] - step[n], point[1] - step[n + 1]];
    }
    None
}

/// A level that no gain beats: the largest gain to z of a wave of noise that leaves y at rest.
pub fn least_conceivable_level(plant: &Roesser) -> f64 {
    let plant = plant.balanced();
    let at = |frequency| {
        let resolvent = plant.enclosed_resolvent(on_torus(frequency))?;
        let [to_y, to_z] = [&plant.c, &plant.l].map(|output| resolvent.between(output, &plant.b));
        unseen_gain(&Enclosure { centre: to_y.centre + complex(&plant.d), ..to_y }, &to_z)
    };
    half_torus(16).filter_map(at).fold(0.0, f64::max) * plant.units.level() * (1.0 - SLACK)
}

/// From below, the norm of `to_z` on the kernel of `to_y`, which must have independent rows.
fn unseen_gain(to_y: &Enclosure, to_z: &Enclosure) -> Option<f64> {
    let (measured, estimated) = (real_form(&to_y.centre), real_form(&to_z.centre));
    let svd = Svd::new(&measured).filter(|svd| svd.rank == measured.nrows())?;
    let error = to_y.radius.norm() + precision(measured.ncols()) * measured.norm();
    // A unit vector of the computed kernel lies this near to the true kernel.
    let tilt = Some(error / (svd.values.last()? - error)).filter(|&tilt| tilt >= 0.0)?;
    let on_kernel = spectral_norm(&(&estimated * columns(&svd.v, svd.rank..measured.ncols())));
    Some((on_kernel - tilt * estimated.norm()) / (1.0 + tilt) - to_z.radius.norm())
}
