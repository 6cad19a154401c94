//! A shortcut. If the filter is an observer, its error has only the plant's order. No large signals cancel in that
//! system, and every step of its H∞ norm is eight times as cheap.

use super::joint;
use crate::linalg::{Matrix, columns, part, rows, scale_columns, scale_rows};
use crate::model::{Plant, StateSpace};

/// A residual is rounding if it is at most this share of its terms.
const ROUNDING: f64 = 1e-14;

/// The error in the state ε = ζ − T x, if the filter's state ζ follows the plant's x for T = diag(`follows`).
///
/// Rounding leaves x a faint path into the error. It is left out.
pub fn error_system(explicit: &StateSpace, filter: &StateSpace, plant: &Plant, follows: &[f64]) -> Option<StateSpace> {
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
    let b = rows(&whole.b, n..2 * n) - scale_rows(follows, &b);
    Some(StateSpace { a: filter.a.clone(), b, c: -&filter.c, d: whole.d })
}
