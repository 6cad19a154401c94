//! The best observer whose poles lie in a region, by a local descent from Riccati gains that keep to it.
//!
//! Moving the stability boundary alone mirrors a slow pole in it, and so overshoots. The descent minimises the
//! logarithm of the error plus a barrier, which is that of a Gramian that is finite only inside the region.

use super::region::{Limit, Region};
use crate::analysis::optimum::{Estimation, Gains, Kalman, Softening, stabilising_gain};
use crate::analysis::system::{Coordinates, norm_with_slopes, speed_range};
use crate::analysis::work;
use crate::control::Control;
use crate::linalg::{Matrix, eye, hcat, scale_columns, zeros};
use crate::model::{Measure, StateSpace};
use crate::optimise::bfgs::{Bfgs, Limits, Vector};

/// The falling weights of the barrier. The error ends above the local optimum by a few times the last.
const BARRIERS: [f64; 3] = [1e-2, 1.5e-3, 2e-4];

/// The work that each of them may take, and the most evaluations.
const BUDGET: f64 = 0.5;
const EVALUATIONS: usize = 400;

/// The noise that starts add to the sensors: none, then enough for a singular problem, then more for slower poles.
const NOISES: [f64; 7] = [0.0, 1e-4, 1e-2, 0.1, 1.0, 10.0, 1e3];

/// The margins of starts, as multiples of the one that is asked for. A pole that is mirrored needs only half of it.
const MARGINS: [f64; 4] = [1.02, 0.85, 0.7, 0.55];

/// A start for H∞ is the central filter this far above its optimum, where its gain is still moderate.
const STEP_BACK: f64 = 1.1;

/// The gains and their error. `None` if no start was found.
pub fn best_within(problem: &Estimation, measure: Measure, region: &Region, control: &Control) -> Option<(Gains, f64)> {
    let rated = |gains: Gains| {
        let error = Some(problem.error(&gains).balanced(problem.time)).filter(|error| region.holds(&error.a))?;
        Some((gains, norm_with_slopes(&error, problem.time, measure)?.0))
    };
    let lowest = |one: &(Gains, f64), other: &(Gains, f64)| one.1.total_cmp(&other.1);
    let at_noise = |noise: f64| {
        let starts = MARGINS.iter().map(|share| Softening { noise, margin: share * region.margin() });
        let starts = starts.take(if region.min_decay.is_some() { MARGINS.len() } else { 1 });
        starts.filter_map(|softening| rated(riccati_start(problem, measure, softening, control)?)).min_by(lowest)
    };
    let start = NOISES.into_iter().find_map(at_noise).or_else(|| rated(any_start(problem, region)?))?;
    let polished = Landscape::around(problem, measure, region, &start.0).and_then(|near| rated(near.descend(control)));
    polished.into_iter().chain([start]).min_by(lowest)
}

fn riccati_start(problem: &Estimation, measure: Measure, softening: Softening, control: &Control) -> Option<Gains> {
    let kalman = Kalman::new(problem, softening)?;
    if measure == Measure::Variance {
        return Some(kalman.filter()?.0);
    }
    let level = kalman.least_gain(0.5 * (STEP_BACK - 1.0), &control.silent())?;
    Some(kalman.for_caller(&kalman.central(STEP_BACK * level)?))
}

/// A gain that knows nothing of the measure, but can also slow down a pole of the plant that is too fast.
fn any_start(problem: &Estimation, region: &Region) -> Option<Gains> {
    let Estimation { a, b, c, d, l, time, .. } = problem;
    let state = match region.disc() {
        Some(disc) => stabilising_gain(&disc.applied_to(a), &(b * 0.0), c, d, disc.time, (None, None))? * disc.scale,
        None => stabilising_gain(a, b, c, d, *time, (region.min_decay, None))?,
    };
    Some(Gains { state, estimate: zeros(l.nrows(), c.nrows()) })
}

/// The gains near a start, in units in which a change of 1 is large.
struct Landscape<'a> {
    start: &'a Gains,
    /// What the start leaves over, in balanced coordinates and with innovations of like size.
    problem: Estimation,
    to_old: Matrix,
    mixing: Matrix,
    /// The units of the gain on the state and of that on the estimate.
    units: (f64, f64),
    measure: Measure,
    limits: Vec<Limit>,
}

impl<'a> Landscape<'a> {
    fn around(problem: &Estimation, measure: Measure, region: &Region, start: &'a Gains) -> Option<Self> {
        let (time, ny, error) = (problem.time, problem.c.nrows(), problem.error(start));
        let rates: Vec<_> = error.poles()?.iter().map(|pole| pole - time.rest()).collect();
        let (slowest, fastest) = speed_range(&rates);
        let speed = if region.max_pole.is_some() { (slowest * fastest).sqrt() } else { slowest };
        let coordinates = Coordinates::balancing(&[error], time)?;
        let left = Estimation::new(&coordinates.apply(&problem.left_by(start).system()), ny, problem.direct, time);
        let (picking, direct) = left.independent_measurements();
        // A gain of one unit moves the poles by about `speed`, or adds about as much noise as the error has.
        let noise_weight = speed / left.b.norm().max(f64::MIN_POSITIVE.sqrt());
        let effects = &picking * hcat(&[&left.c, &(&left.d * noise_weight)]);
        let sizing: Vec<f64> = effects.row_iter().map(|row| row.norm().recip()).collect();
        let mixing = scale_columns(&picking.transpose(), &sizing).transpose();
        let (units, problem) = ((speed, left.l.norm()), left.mixed(&mixing, direct));
        Some(Self { start, problem, to_old: coordinates.to_old, mixing, units, measure, limits: region.limits() })
    }

    fn descend(&self, control: &Control) -> Gains {
        let Estimation { a, c, l, direct, .. } = &self.problem;
        let mut method = Bfgs::new(Vector::zeros(a.nrows() * c.nrows() + l.nrows() * direct));
        let evaluations = EVALUATIONS.min((BUDGET / work::riccati(a.nrows())) as usize);
        for weight in BARRIERS {
            let limits = Limits { evaluations, resolution: 0.1 * weight, enough: f64::NEG_INFINITY };
            method.descend(&|at, _| self.height(at, weight), limits, control);
        }
        let Gains { state, estimate } = self.change(&method.at);
        Gains {
            state: &self.start.state + &self.to_old * state * &self.mixing,
            estimate: &self.start.estimate + estimate * &self.mixing,
        }
    }

    fn change(&self, at: &Vector) -> Gains {
        let (n, ny, nz) = (self.problem.a.nrows(), self.problem.c.nrows(), self.problem.l.nrows());
        let (state, estimate) = at.as_slice().split_at(n * ny);
        let estimate = Matrix::from_column_slice(nz, self.problem.direct, estimate).resize_horizontally(ny, 0.0);
        Gains { state: Matrix::from_column_slice(n, ny, state) * self.units.0, estimate: estimate * self.units.1 }
    }

    fn height(&self, at: &Vector, weight: f64) -> Option<(f64, Vector)> {
        let (Estimation { c, d, time, direct, .. }, error) = (&self.problem, self.problem.error(&self.change(at)));
        let n = error.order();
        let (mut height, mut of_a) = (0.0, zeros(n, n));
        for limit in &self.limits {
            let free = StateSpace { a: limit.applied_to(&error.a), b: eye(n), c: eye(n), d: zeros(n, n) };
            let (size, slopes) = norm_with_slopes(&free, limit.time, Measure::Variance)?;
            height += weight * size.ln();
            of_a += slopes.a * (weight / (size * limit.scale));
        }
        let (value, slopes) = norm_with_slopes(&error, *time, self.measure)?;
        let state = (of_a + slopes.a / value) * c.transpose() + slopes.b * d.transpose() / value;
        let estimate = (slopes.c * c.transpose() + slopes.d * d.transpose()) / value;
        let (state, estimate) = (state * -self.units.0, estimate.columns(0, *direct) * -self.units.1);
        let gradient = Vector::from_iterator(at.len(), state.iter().chain(&estimate).copied());
        Some((height + value.ln(), gradient)).filter(|(height, _)| height.is_finite())
    }
}
