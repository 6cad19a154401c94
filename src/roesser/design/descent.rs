//! Descent on the gain with no LMI: first on the moduli of the zeros, then on the true peak. It proves nothing.

use std::f64::consts::PI;

use super::gains::{Directions, GainSet};
use super::setup::Setup;
use crate::control::Control;
use crate::linalg::{ComplexMatrix, Matrix, complex, zeros};
use crate::model::figure;
use crate::optimise::bfgs::{Bfgs, Limits, Vector, with_forward_differences};
use crate::roesser::analysis::{Degrees, Frequency, Roesser, half_torus, on_torus, outermost_zero, peaks, root_moduli};

/// Both objectives are logarithms, so this is a share of the radius or of the peak.
const RESOLUTION: f64 = 1e-7;

/// The evaluations of one round: for the radius, and for the peak, which keeps its curvature from round to round.
const RADIUS_EVALUATIONS: usize = 80;
const PEAK_EVALUATIONS: usize = 12;
const EVALUATIONS_PER_UNKNOWN: usize = 3;

/// With this many squarings the smooth maximum is within 0.1% of the true one.
const SHARPEST: u32 = 12;
/// The sharpest rounds end once one moves the peak by less than this share, which a stated level would not show.
const SETTLED: f64 = 1e-5;

/// The logarithm of a smooth maximum of the moduli of the zeros on some slices.
struct Radius<'a> {
    system: &'a Roesser,
    directions: &'a Directions<'a>,
    degrees: Degrees,
    angles: Vec<f64>,
    sharpness: f64,
}

/// The logarithm of a smooth maximum of the singular values at some frequencies: their norm of order 2^(squarings + 1).
struct SampledPeak<'a> {
    zeros: Radius<'a>,
    /// A zero that creeps up to the torus gains little, and makes the proof hard and the filter fragile.
    radius_limit: f64,
    frequencies: Vec<Frequency>,
    squarings: u32,
}

/// log Σ exp(sharpness × value), over the sharpness.
fn smooth_maximum(values: &[f64], sharpness: f64) -> f64 {
    let top = values.iter().copied().fold(-300.0, f64::max);
    top + values.iter().map(|value| (sharpness * (value - top)).exp()).sum::<f64>().max(1.0).ln() / sharpness
}

impl<'a> Radius<'a> {
    fn new(system: &'a Roesser, directions: &'a Directions<'a>, degrees: Degrees) -> Self {
        let angles = (0..=4).map(|slice| PI * f64::from(slice) / 4.0).collect();
        Self { system, directions, degrees, angles, sharpness: 16.0 }
    }

    fn error(&self, y: &Matrix) -> Roesser {
        self.system.with_gain(&self.directions.change(y))
    }

    fn moduli(&self, error: &Roesser) -> Option<Vec<f64>> {
        let slices = self.angles.iter().flat_map(|&angle| [0, 1].map(|axis| (axis, angle)));
        let moduli: Option<Vec<_>> =
            slices.map(|(axis, angle)| root_moduli(error, self.degrees, axis, angle)).collect();
        Some(moduli?.concat())
    }

    /// The largest modulus on the whole torus, as far as a search tells. Its slice is watched from now on.
    fn search(&mut self, y: &Matrix) -> Option<f64> {
        let Some(zero) = outermost_zero(&self.error(y), self.degrees, None)? else { return Some(0.0) };
        if self.angles.iter().all(|angle| (angle - zero.angle).abs() > 1e-3) {
            self.angles.push(zero.angle);
        }
        Some(zero.modulus())
    }

    fn value(&self, y: &Matrix) -> Option<f64> {
        let logarithms: Vec<f64> = self.moduli(&self.error(y))?.into_iter().map(f64::ln).collect();
        Some(smooth_maximum(&logarithms, self.sharpness)).filter(|value| value.is_finite())
    }
}

impl SampledPeak<'_> {
    fn order(&self) -> f64 {
        f64::from(2 << self.squarings)
    }

    /// The logarithm of the norm of G, and the matrix W with which its change is Re tr(W dG).
    fn norm(&self, g: &ComplexMatrix) -> (f64, ComplexMatrix) {
        // `power` is (Gᴴ G)^(2^k) and `below` the power before it, both over the trace of the first.
        let size = g.norm_squared().max(1e-200);
        let mut power = g.ad_mul(g).unscale(size);
        let (mut below, mut logarithm) = (g.adjoint().unscale(size), 0.5 * size.ln());
        for squaring in 0..self.squarings {
            let trace = power.norm_squared().max(1e-200);
            if trace > 1.0 - 1e-12 {
                break;
            }
            below = (&power * below).unscale(trace);
            power = (&power * &power).unscale(trace);
            logarithm += trace.ln() / f64::from(4 << squaring);
        }
        (logarithm, below)
    }

    fn value(&self, y: &Matrix) -> Option<f64> {
        let error = self.zeros.error(y);
        self.zeros.moduli(&error)?.iter().all(|&modulus| modulus < self.radius_limit).then_some(())?;
        let (b, l) = (complex(&error.b), complex(&error.l));
        let at = |&frequency| Some(self.norm(&(&l * error.pencil(on_torus(frequency)).lu().solve(&b)?)).0);
        Some(smooth_maximum(&self.frequencies.iter().map(at).collect::<Option<Vec<_>>>()?, self.order()))
    }

    /// dG = −L R dK (C R B + D).
    fn gradient(&self, y: &Matrix, value: f64) -> Option<Matrix> {
        let error = self.zeros.error(y);
        let [b, c, d, l] = [&error.b, &error.c, &error.d, &error.l].map(complex);
        let mut sum = zeros(c.nrows(), b.nrows());
        for &frequency in &self.frequencies {
            let resolvent = error.resolvent(on_torus(frequency))?;
            let response = &resolvent * &b;
            let (logarithm, slope) = self.norm(&(&l * &response));
            let weight = (self.order() * (logarithm - value)).exp();
            if weight > 1e-12 {
                sum -= ((&c * response + &d) * slope * (&l * resolvent)).map(|entry| weight * entry.re);
            }
        }
        Some((&self.zeros.directions.right * sum * &self.zeros.directions.left).transpose())
    }
}

fn shaped_like(matrix: &Matrix, entries: &Vector) -> Matrix {
    Matrix::from_column_slice(matrix.nrows(), matrix.ncols(), entries.as_slice())
}

fn starting_at(y: &Matrix) -> Bfgs {
    Bfgs::new(Vector::from_column_slice(y.as_slice()))
}

/// A stable gain of the set: `start` if that is one, else one found downhill from it.
pub fn stabilise(setup: &Setup, set: &GainSet, start: &Matrix, control: &Control) -> Option<Matrix> {
    if setup.stable_error(start).is_some() {
        return Some(start.clone());
    }
    let system = setup.plant.with_gain(start).balanced();
    let directions = set.directions(&system);
    let mut radius = Radius::new(&system, &directions, set.degrees);
    let mut y = zeros(directions.shape().0, directions.shape().1);
    for sharpness in [8.0, 32.0, 128.0, 1024.0] {
        radius.sharpness = sharpness;
        let limits = Limits { evaluations: RADIUS_EVALUATIONS, resolution: RESOLUTION, enough: -0.1 };
        let mut method = starting_at(&y);
        method.descend(&with_forward_differences(|at| radius.value(&shaped_like(&y, at))), limits, control);
        y = shaped_like(&y, &method.at);
        let gain = start + directions.change(&y);
        if setup.stable_error(&gain).is_some() {
            return Some(gain);
        }
        radius.search(&y)?;
    }
    None
}

/// A stable gain whose peak on the torus is a local minimum, with that peak. Each round adds the frequencies at
/// which the last one was worst.
pub fn lower_peak(setup: &Setup, set: &GainSet, start: &Matrix, control: &Control) -> Option<(Matrix, f64)> {
    let system = setup.stable_error(start)?;
    let directions = set.directions(&system);
    let mut watched = Radius::new(&system, &directions, set.degrees);
    let mut best = zeros(directions.shape().0, directions.shape().1);
    let radius_limit = 1.0 - 0.1 * (1.0 - watched.search(&best)?);
    let summits = peaks(&system, set.degrees);
    let mut lowest = summits.first()?.value;
    let frequencies = half_torus(8).chain(summits.iter().map(|peak| peak.frequency)).collect();
    let mut objective = SampledPeak { zeros: watched, radius_limit, frequencies, squarings: 0 };
    let mut method = starting_at(&best);
    for squarings in (4..SHARPEST).chain([SHARPEST; 4]) {
        control.report(|| format!("lowering the peak on the torus: {}", figure(lowest * system.units.level())));
        objective.squarings = squarings;
        let evaluations = PEAK_EVALUATIONS + EVALUATIONS_PER_UNKNOWN * best.len();
        let limits = Limits { evaluations, resolution: RESOLUTION, enough: (1e-6 * lowest).ln() };
        let function = |at: &Vector, ceiling: f64| {
            let at = shaped_like(&best, at);
            let value = objective.value(&at).filter(|&value| value < ceiling)?;
            Some((value, Vector::from_column_slice(objective.gradient(&at, value)?.as_slice())))
        };
        method.descend(&function, limits, control);
        let y = shaped_like(&best, &method.at);
        if objective.zeros.search(&y)? >= radius_limit || setup.well_posed(&(start + directions.change(&y))).is_none() {
            method = starting_at(&best);
            continue;
        }
        let summits = peaks(&objective.zeros.error(&y), set.degrees);
        objective.frequencies.extend(summits.iter().map(|peak| peak.frequency));
        let peak = summits.first()?.value;
        let has_settled = squarings == SHARPEST && (peak / lowest - 1.0).abs() < SETTLED;
        if peak < lowest {
            (best, lowest) = (y, peak);
        }
        if has_settled || control.expired() {
            break;
        }
    }
    Some((start + directions.change(&best), lowest * system.units.level()))
}
