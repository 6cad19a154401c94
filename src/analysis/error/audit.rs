//! A second evaluation of the error, straight from the plant's and the filter's matrices in double-double arithmetic.
//!
//! Forming the error system rounds products, solves algebraic equations and drops modes that cancel to a tolerance.
//! The audit measures what all that changed, at the frequencies where it can matter most.

use super::on_measurements;
use crate::analysis::plant::Explicit;
use crate::analysis::system::{Response, stability};
use crate::linalg::{Complex, ComplexMatrix, Matrix, Wide, complex_spectral_norm, eye, largest_entry, rows};
use crate::model::{Plant, StateSpace, Time};

/// One frequency of the audit.
#[derive(Clone, Copy, Debug)]
pub struct Check {
    /// The gain of the error system.
    pub gain: f64,
    /// The gain of its difference from the true error.
    pub deviation: f64,
}

/// Compares `error` with the true error at `peak`, at 0 and at the poles.
pub fn audit(
    plant: &Plant,
    filter: &StateSpace,
    error: &StateSpace,
    time: Time,
    peak: Option<f64>,
) -> Option<Vec<Check>> {
    let explicit = Explicit::of_plant(plant)?;
    let (e, source) = if explicit.is_regular() {
        (plant.e.clone(), plant.beside_e())
    } else if explicit.derivatives.is_empty() && !explicit.restricts_inputs {
        (eye(explicit.system.order()), explicit.system.between(0..plant.disturbances(), 0..explicit.system.outputs()))
    } else {
        return Some(Vec::new());
    };
    let own = explicit.system.balanced(time);
    let stable = stability(&own.a, time)?.holds();
    let filter = on_measurements(filter, plant).balanced(time);
    let response = Response::new(error);
    let mut checks = Vec::new();
    for frequency in frequencies(&own, stable, error, time, peak)? {
        let s = time.boundary_point(frequency);
        // Next to a pole on the boundary the data does not determine the response.
        let truth = true_error(&e, &source, &filter, s).filter(|(_, noise)| stable || *noise < 1e-8);
        match truth {
            Some((truth, _)) => {
                let computed = response.at(s);
                checks.push(Check {
                    gain: complex_spectral_norm(&computed),
                    deviation: complex_spectral_norm(&(truth - computed)),
                });
            }
            None if stable && explicit.index <= 1 => return None,
            None => {}
        }
    }
    Some(checks)
}

/// z − ẑ at `s`, and the relative error of the plant's state in double precision.
fn true_error(e: &Matrix, plant: &StateSpace, filter: &StateSpace, s: Complex) -> Option<(ComplexMatrix, f64)> {
    let (ny, all, one) = (filter.inputs(), plant.outputs(), Complex::from(1.0));
    let real = |matrix: &Matrix| Wide::new(matrix, &(matrix * 0.0));
    let (x, noise) = real(&plant.b).solved(e, &plant.a, s)?;
    let [y, z] = [0..ny, ny..all].map(|at| x.after(&rows(&plant.c, at.clone())).plus(one, &real(&rows(&plant.d, at))));
    let (state, _) = y.after(&filter.b).solved(&eye(filter.order()), &filter.a, s)?;
    Some((z.plus(-one, &state.after(&filter.c)).plus(-one, &y.after(&filter.d)).rounded(), noise))
}

/// The poles nearest to the boundary come first. A plant pole on the boundary cancels only to a tolerance, so the
/// frequencies that are nearer to it than to any pole of the error are left out.
fn frequencies(
    plant: &StateSpace,
    stable: bool,
    error: &StateSpace,
    time: Time,
    peak: Option<f64>,
) -> Option<Vec<f64>> {
    let (of_plant, of_error, size) = (plant.poles()?, error.poles()?, largest_entry(&plant.a));
    let distance = |pole: &Complex| time.instability(*pole).abs();
    let frequency = |pole: &Complex| match time {
        Time::Continuous => {
            if pole.im.abs() > pole.re.abs() {
                pole.im.abs()
            } else {
                pole.norm()
            }
        }
        Time::Discrete => pole.arg().abs().max(distance(pole).min(1.0)),
    };
    let is_clear = |at: &f64| {
        let mut near_boundary = of_plant.iter().filter(|pole| !stable && distance(pole) <= 1e-4 * size);
        near_boundary.all(|pole| {
            let reach = of_error.iter().map(|other| (other - pole).norm()).fold(size.max(f64::MIN_POSITIVE), f64::min);
            (time.boundary_point(*at) - pole).norm() >= 0.5 * reach
        })
    };
    let mut poles: Vec<Complex> = of_plant.iter().chain(&of_error).copied().filter(|pole| pole.im >= 0.0).collect();
    poles.sort_by(|one, other| distance(one).total_cmp(&distance(other)));
    let wanted =
        peak.into_iter().chain([0.0]).chain(poles.iter().map(frequency)).filter(|at| at.is_finite()).filter(is_clear);
    // A stable pole so slow that it was taken for one on the boundary must cancel in earnest.
    let too_slow = of_plant.iter().filter(|&&pole| (3e-14 * size..1e-12 * size).contains(&-time.instability(pole)));
    let mut chosen: Vec<f64> = Vec::new();
    for at in too_slow.map(frequency).chain(wanted) {
        if chosen.len() < if plant.order() > 40 { 6 } else { 40 }
            && chosen.iter().all(|known| (known - at).abs() > 1e-9 * at)
        {
            chosen.push(at);
        }
    }
    Some(chosen)
}
