//! Conditions that every gain needs. Only when one of them fails is the answer a definite no.

use std::f64::consts::PI;

use crate::control::Control;
use crate::linalg::{Complex, ComplexMatrix, Svd, columns, complex, real_form, spectral_norm};
use crate::roesser::analysis::{Degrees, Roesser, half_torus, on_torus};

const MOST_STARTS: usize = 32;

/// A point with |z| ≥ 1 and |w| ≥ 1 at which the pencil and C have a common kernel. It is a zero of the error system
/// whatever the gain. The search starts from unstable zeros of the plant, and may miss one.
pub fn hidden_unstable_mode(plant: &Roesser, degrees: Degrees, control: &Control) -> Option<[Complex; 2]> {
    let plant = plant.balanced();
    let slices = [0.0, PI, 1.0, 2.0].into_iter().flat_map(|angle| [(0, angle), (1, angle)]);
    let zeros = slices.filter_map(|(axis, angle)| plant.zeros_beyond(degrees, axis, angle, 0.999)).flatten();
    let starts = zeros.take(MOST_STARTS).take_while(|_| !control.expired());
    starts
        .filter_map(|zero| common_kernel(&plant, zero.point()))
        .find(|point| point.iter().all(|value| (1.0 - 1e-12..1e4).contains(&value.norm())))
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
        if residual.norm() < 1e-13 {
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
    let [b, c, d, l] = [&plant.b, &plant.c, &plant.d, &plant.l].map(complex);
    let unseen_gain = |frequency| {
        // Next to a pole the responses have no correct digits to spare.
        let response = plant.resolvent(on_torus(frequency)).filter(|resolvent| resolvent.norm() < 1e6)? * &b;
        let measured = real_form(&(&c * &response + &d));
        let svd = Svd::new(&measured).filter(|svd| svd.rank == measured.nrows() && !svd.close_call)?;
        Some(spectral_norm(&(real_form(&(&l * response)) * columns(&svd.v, svd.rank..measured.ncols()))))
    };
    half_torus(16).filter_map(unseen_gain).fold(0.0, f64::max) * plant.units.level() * (1.0 - 1e-4)
}
