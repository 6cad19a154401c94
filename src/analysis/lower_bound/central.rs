//! The least favourable spectrum for the gain on one plant.
//!
//! The central filter at a level γ, with the error T, is the Kalman filter for noise of the spectrum (γ² − Tᴴ T)⁻¹. As γ
//! falls to the infimum, that spectrum's power grows without bound, and the variance for each unit of it tends to γ².

use super::higher;
use super::proving::{coloured, cost, floor_of};
use super::setting::Setting;
use super::shaping::reduced;
use crate::analysis::optimum::{Estimation, Kalman, Softening};
use crate::analysis::work::Budget;
use crate::check::floor::Floor;
use crate::control::Control;
use crate::linalg::{Riccati, cholesky, eye, inverse, product, solve, symmetric_part};
use crate::model::{StateSpace, Time};

/// The share to which the infimum is bracketed.
const TOLERANCE: f64 = 2e-5;
/// The levels to try, as shares above the infimum. The bound lies about as far below it, if rounding allows.
const STEPS_BACK: [f64; 3] = [2e-5, 5e-4, 1e-2];
/// A bound within this share of the infimum ends the search.
const CLOSE: f64 = 1e-3;
/// The best filter is as a rule within this share of the infimum.
const LIKELY: f64 = 2e-3;
/// What makes a singular problem regular. It changes only the spectrum that is proposed.
const SOFTENINGS: [Softening; 4] = [
    Softening { noise: 0.0, margin: 0.0 },
    Softening { noise: 1e-6, margin: 1e-8 },
    Softening { noise: 1e-4, margin: 1e-6 },
    Softening { noise: 1e-2, margin: 1e-4 },
];

/// The work that [`floor`] takes as a rule, on a plant of this order.
pub fn work(states: usize) -> f64 {
    6.0 * cost(states) + cost(2 * states)
}

/// The floor of the plant at `point`, whose infimum lies between `below` and `above`. `None` also if it is `below`.
pub fn floor(
    setting: &Setting<'_>,
    point: &[f64],
    (below, above): (f64, f64),
    budget: &mut Budget,
    control: &Control,
) -> Option<Floor> {
    let driven = setting.driven(point)?;
    let mut sensed = setting.sensed(&driven).live();
    sensed.balance();
    if sensed.sensors > sensed.plant.d.ncols() {
        return None;
    }
    let direct = if sensed.direct { sensed.sensors } else { 0 };
    let problem = Estimation::new(&sensed.plant.state_space(), sensed.sensors, direct, Time::Discrete);
    budget.spend(6.0 * cost(setting.states));
    let (kalman, infimum) = SOFTENINGS.into_iter().find_map(|softening| {
        let kalman = Kalman::new(&problem, softening)?;
        infimum(&kalman, below, above, control).map(|infimum| (kalman, infimum))
    })?;
    if infimum <= below * (1.0 + 2.0 * TOLERANCE) {
        return None;
    }

    let mut best = None;
    for level in STEPS_BACK.map(|step| infimum * (1.0 + step)) {
        let Some(gains) = kalman.central(level) else { continue };
        let source = spectrum(&kalman.problem.error(&gains), level).and_then(|filter| {
            // The noises that softening added are not the plant's.
            coloured(&filter.between(0..filter.inputs(), 0..problem.b.ncols()), &driven.covariance.centre())
        });
        let Some(source) = source else { continue };
        best = higher(best, floor_of(setting, &[(point.to_vec(), source)], budget, control));
        if best.is_some_and(|floor| floor.level() > infimum * (1.0 - CLOSE)) || budget.is_spent() || control.expired() {
            break;
        }
    }
    best
}

/// A level just above the infimum, at which there is a central filter.
fn infimum(kalman: &Kalman, below: f64, above: f64, control: &Control) -> Option<f64> {
    let is_met = |level: f64| kalman.central(level).is_some();
    let (mut low, mut high) = (below * (1.0 + TOLERANCE), above * (1.0 + TOLERANCE));
    if below > 0.0 && is_met(low) {
        return Some(low);
    }
    low = low.max(above * (1.0 - LIKELY));
    if !is_met(high) || is_met(low) {
        return kalman.least_gain(TOLERANCE, control);
    }
    while high > low * (1.0 + TOLERANCE) {
        let level = low.midpoint(high);
        *(if is_met(level) { &mut high } else { &mut low }) = level;
    }
    Some(high)
}

/// A stable W with W Wᴴ = (I − Tᴴ T / γ²)⁻¹, for a discrete `error` T whose gain is below the `level` γ.
fn spectrum(error: &StateSpace, level: f64) -> Option<StateSpace> {
    let error = StateSpace { c: &error.c / level, d: &error.d / level, ..error.clone() };
    let StateSpace { a, b, c, d } = reduced(&error.balanced(Time::Discrete), usize::MAX, 0.0)?;
    // The bounded-real equation: x is the most that a disturbance can gain from a state.
    let (spare, shared) = (eye(d.ncols()) - d.tr_mul(&d), d.tr_mul(&c));
    let ahead = solve(&spare, &shared)?;
    let equation = Riccati {
        rates: (Time::Discrete.rates(&a) + product(&b, &ahead)).transpose(),
        g: -symmetric_part(&product(&b, &solve(&spare, &b.transpose())?)),
        q: symmetric_part(&(c.tr_mul(&c) + shared.tr_mul(&ahead))),
    };
    let weighed = product(&b.transpose(), &equation.solve(|_| true)?);
    let spare = symmetric_part(&(spare - product(&weighed, &b)));
    let (feedback, d) = (solve(&spare, &(product(&weighed, &a) + shared))?, inverse(&cholesky(&spare)?)?.transpose());
    reduced(&StateSpace { a: a + product(&b, &feedback), b: product(&b, &d), c: feedback, d }, usize::MAX, 0.0)
}
