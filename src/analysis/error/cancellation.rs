//! Whether a signal of unbounded size drops out of the error. In floating point it can only do so to a tolerance.

use super::Flaw;
use crate::analysis::plant::Explicit;
use crate::analysis::system::{Response, speed_range};
use crate::linalg::{
    Complex, ComplexMatrix, Matrix, complex, eigenvalues, hessenberg, largest_entry, moduli, shifted_solve,
};
use crate::model::{Plant, StateSpace, Time, figure};

/// A residual counts as cancelled up to this share of the signals that should cancel,
const OF_SIGNALS: f64 = 1e-7;
/// plus this share of the terms from which those signals were summed.
const OF_TERMS: f64 = 1e-11;
/// Up to this many times the tolerance, a residual may be rounding in an ill-conditioned problem.
const DOUBTFUL: f64 = 100.0;

pub fn require_cancelled(residual: f64, signals: f64, terms: f64, what: impl FnOnce() -> String) -> Result<(), Flaw> {
    let tolerance = OF_SIGNALS * signals + OF_TERMS * terms;
    if residual <= tolerance {
        return Ok(());
    }
    let share = figure(residual / signals.max(residual));
    if residual > DOUBTFUL * tolerance {
        Err(Flaw::Unbounded(format!("the estimate is biased by {}: a share of {share} reaches the error", what())))
    } else {
        Err(Flaw::Unsure(format!("it is a close call whether {} cancels: a share of {share} remains", what())))
    }
}

/// Requires the transfer from the known inputs and the free variables to the error to vanish.
///
/// It is rational, so it is sampled: along a ray outside the stable region, through the band of all poles.
pub fn require_inputs_cancelled(
    explicit: &Explicit,
    filter: &StateSpace,
    plant: &Plant,
    time: Time,
) -> Result<(), Flaw> {
    let (nw, nu, ny) = (plant.disturbances(), plant.known_inputs(), plant.measurements());
    let (inputs, outputs) = (nw..explicit.system.inputs(), explicit.system.outputs());
    if inputs.is_empty() {
        return Ok(());
    }
    let (system, filter) = (explicit.system.between(inputs.clone(), 0..outputs), filter.balanced(time));
    let (slowest, fastest) = match time {
        Time::Discrete => (1e-3, 0.3),
        Time::Continuous => {
            let poles = [system.poles(), filter.poles()].into_iter().flatten().flatten();
            speed_range(&poles.collect::<Vec<_>>())
        }
    };
    let (plant_response, filter_response) = (Response::new(&system), Response::new(&filter));
    let mut doubt = Ok(());
    for step in 0..=24 {
        let ray = Complex::from_polar(0.1 * slowest * (100.0 * fastest / slowest).powf(f64::from(step) / 24.0), 1.3);
        let s = if time == Time::Discrete { ray.exp() } else { ray };
        let improper =
            explicit.derivatives.iter().zip(1..).map(|(term, k)| complex(term).columns(nw, inputs.len()) * s.powi(k));
        let out = improper.fold(plant_response.at(s), |sum, term| sum + term);
        let (gain, states) = (filter_response.at(s), plant_response.states(s));
        let inside = filter.c.norm() * filter_response.states(s).columns(0, ny).norm() + gain.columns(0, ny).norm();
        for j in 0..inputs.len() {
            let mut seen = ComplexMatrix::zeros(ny + nu, 1);
            seen.rows_mut(0, ny).copy_from(&out.view((0, j), (ny, 1)));
            if j < nu {
                seen[ny + j] = Complex::from(1.0);
            }
            let truth = out.view((ny, j), (outputs - ny, 1));
            let signals = truth.norm() + (moduli(&gain) * moduli(&seen)).norm();
            let terms = (1.0 + inside) * (system.c.norm() * states.column(j).norm() + out.column(j).norm());
            let what =
                || if j < nu { format!("known input {}", j + 1) } else { "an unknown input or a free variable".into() };
            match require_cancelled((truth - &gain * seen).norm(), signals, terms, what) {
                Err(Flaw::Unbounded(reason)) => return Err(Flaw::Unbounded(reason)),
                verdict => doubt = doubt.and(verdict),
            }
        }
    }
    doubt
}

/// The eigenvalue of `a` whose mode shows most in `output`, found by one step of inverse iteration at each.
pub fn most_visible_pole(a: &Matrix, output: &Matrix, time: Time) -> Option<Complex> {
    let (q, h) = hessenberg(a);
    let (start, output) =
        (complex(&Matrix::from_fn(a.nrows(), 1, |i, _| 1.0 + (i as f64).sqrt())), complex(&(output * q)));
    let nudge = 1e-9 * largest_entry(a).max(if time == Time::Discrete { 1.0 } else { 1e-9 });
    let visibility = |pole: &Complex| {
        let mode = shifted_solve(&h, pole + nudge, &start);
        (&output * &mode).norm() / mode.norm()
    };
    eigenvalues(a)?.into_iter().max_by(|one, other| visibility(one).total_cmp(&visibility(other)))
}
