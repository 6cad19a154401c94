//! A shortcut for large plants. If the filter is an observer, its error has only the plant's order, and every step
//! of the H∞ norm is eight times as cheap.

use super::{ErrorSystem, joint};
use crate::analysis::system::{Response, peak_on_grid};
use crate::linalg::{Matrix, columns, complex_spectral_norm, part, real_times, rows, scale_columns, scale_rows, zeros};
use crate::model::{Plant, StateSpace, Time};

/// A residual is rounding if it is at most this share of its terms.
const ROUNDING: f64 = 1e-14;

/// The error in the state ε = ζ − T x, if the filter's state ζ follows the plant's x for T = diag(`follows`).
///
/// Rounding leaves x a faint path into the error. Its size at the plant's resonances becomes the `leak`.
pub fn error_system(
    explicit: &StateSpace,
    filter: &StateSpace,
    plant: &Plant,
    follows: &[f64],
    time: Time,
) -> Option<ErrorSystem> {
    let n = explicit.order();
    if filter.order() != n || follows.len() != n {
        return None;
    }
    let whole = joint(explicit, filter, plant);
    let (sensed, direct) = (part(&whole.a, n..2 * n, 0..n), columns(&whole.c, 0..n));
    let (ahead, behind) = (scale_columns(&filter.a, follows), scale_rows(follows, &explicit.a));
    let (into_state, into_error) = (&ahead - &behind + &sensed, &direct - scale_columns(&filter.c, follows));
    let is_rounding = |residual: &Matrix, terms: Matrix| {
        residual.iter().zip(&terms).all(|(left, terms)| left.abs() <= ROUNDING * terms)
    };
    let through =
        |gain: &Matrix| columns(gain, 0..plant.measurements()).abs() * rows(&explicit.c, 0..plant.measurements()).abs();
    if !is_rounding(&into_state, ahead.abs() + behind.abs() + through(&filter.b))
        || !is_rounding(&into_error, direct.abs() + through(&filter.d))
    {
        return None;
    }
    let b = rows(&whole.b, 0..n);
    let error = StateSpace {
        a: filter.a.clone(),
        b: rows(&whole.b, n..2 * n) - scale_rows(follows, &b),
        c: -&filter.c,
        d: whole.d,
    };

    let states = Response::new(&StateSpace { a: explicit.a.clone(), c: zeros(0, n), d: zeros(0, b.ncols()), b });
    let (dual, poles) = (Response::new(&error.transposed()), explicit.poles()?);
    let leak = |frequency: f64| {
        let s = time.boundary_point(frequency);
        // A pole on the boundary cancels only to a tolerance, here as in the general case.
        if !frequency.is_finite()
            || poles
                .iter()
                .any(|&pole| time.instability(pole) >= -1e-12 && (pole - s).norm() < 1e-3 * (1.0 + pole.norm()))
        {
            return 0.0;
        }
        let x = states.own_states(s);
        complex_spectral_norm(
            &(dual.own_states(s).transpose() * real_times(&into_state, &x) + real_times(&into_error, &x)),
        )
    };
    let leak = 4.0 * peak_on_grid(&leak, &poles, time);
    Some(ErrorSystem { system: error.balanced(), conservative: false, leak })
}
