//! The choice of R below full order, where it decides most of the error.
//!
//! Rows that span the slow modes of a full-order filter give a stable filter of lower order, and the more that filter
//! trusts its sensors, the less its fast modes matter. The best of these starts a local search.

use super::evolution::Evolution;
use super::observer::Observer;
use crate::analysis::optimum::{Kalman, Softening};
use crate::analysis::system::Coordinates;
use crate::analysis::work::{self, Budget};
use crate::control::Control;
use crate::linalg::{Matrix, Schur, Svd, columns};
use crate::model::{Time, figure};
use crate::synthesis::DesignError;
use crate::synthesis::routes::least_gain;

const TOLERANCE: f64 = 1e-3;
/// An R is refused if rebuilding the state from it costs more than five digits.
const MOST_AMPLIFICATION: f64 = 1e5;
/// The work for each start of a refinement, and how many starts it takes.
const BUDGET: f64 = 3.0;
const STARTS: usize = 3;

/// An observer and its least level.
type Rated = (f64, Observer);

pub fn best_observer(full: &Observer, order: usize, refine: bool, control: &Control) -> Result<Observer, DesignError> {
    let control = control.portion(0.7);
    let mut rng = fastrand::Rng::with_seed(1);
    let mut random = || Matrix::from_fn(order, full.order(), |_, _| 2.0 * rng.f64() - 1.0);
    control.report(|| "choosing R".into());
    let starts = starting_rows(full, order).into_iter().chain((0..4).map(|_| random()));
    let mut starts: Vec<Rated> = starts.filter_map(|followed| rated(observer(full, followed)?, &control)).collect();
    starts.sort_by(|one, other| one.0.total_cmp(&other.0));
    starts.dedup_by(|later, earlier| later.0 < earlier.0 * (1.0 + TOLERANCE));
    let mut best = starts.first().cloned().ok_or_else(|| {
        DesignError::Undecided(format!(
            "no R was found that gives a stable filter of order {order}; try a higher order"
        ))
    })?;
    let floor = rated(full.clone(), &control).map_or(0.0, |(level, _)| level);
    let is_done = |best: &Rated| best.0 <= floor * (1.0 + TOLERANCE) || control.expired() || order == 0;
    let mut step = 0.1;
    for _ in 0..40 {
        if is_done(&best) {
            break;
        }
        let moved = spanning(full, &(&best.1.followed + random() * step)).and_then(|moved| rated(moved, &control));
        match moved.filter(|moved| moved.0 < best.0) {
            Some(better) => (best, step) = (better, step * 1.5),
            None => step *= 0.9,
        }
    }
    starts[0] = best.clone();
    for (_, start) in starts.iter().take(if refine { STARTS } else { 0 }) {
        if !is_done(&best) {
            let found = polished(full, start, floor, &control).and_then(|found| rated(found, &control));
            best = found.filter(|found| found.0 < best.0).unwrap_or(best);
            control.report(|| format!("refining R: the level is {}", figure(best.0)));
        }
    }
    Ok(best.1)
}

/// The observer that follows these rows, if it can be stable.
fn observer(full: &Observer, followed: Matrix) -> Option<Observer> {
    Observer::new(full.plant.clone(), followed).filter(|observer| observer.hidden_modes().is_none())
}

/// [`observer`] for rows that are independent but not orthonormal.
fn spanning(full: &Observer, rows: &Matrix) -> Option<Observer> {
    observer(full, Some(Svd::new(rows)?.row_space()).filter(|basis| basis.nrows() == rows.nrows())?)
}

/// Next to an R that makes Ω singular, the Riccati equation alone can claim any.
fn rated(observer: Observer, control: &Control) -> Option<Rated> {
    let level = least_gain(&observer.estimation, TOLERANCE, &control.silent())?;
    (observer.amplification() < MOST_AMPLIFICATION).then_some((level, observer))
}

/// A local search over the row spaces near that of `start`.
///
/// It uses no gradient. The least level for one R has a kink wherever the frequency or the condition that limits it
/// changes, and takes a bisection to find, whereas one Riccati equation tells whether an R beats the best so far.
fn polished(full: &Observer, start: &Observer, floor: f64, control: &Control) -> Option<Observer> {
    let (quiet, others) = (control.silent(), Svd::new(&start.followed)?.kernel().transpose());
    let speed = full.estimation.speed();
    let softenings = [(0.0, 0.0), (1e-4, 0.0), (1e-4, 1e-5), (1e-2, 1e-3)];
    let softenings = softenings.map(|(noise, margin)| Softening { noise, margin: margin * speed });
    let (softening, mut level) = softenings.into_iter().find_map(|softening| {
        Some((softening, Kalman::new(&start.estimation, softening)?.least_gain(1e-6, &quiet)?))
    })?;
    let (mut search, mut best) = (Evolution::new(start.order() * others.nrows(), 0.02), start.clone());
    let (mut budget, cost) = (Budget(BUDGET), work::riccati(full.order()));
    while budget.affords(cost) && search.step > 1e-6 && level > floor && !control.expired() {
        search.advance(|tilt| {
            let rows =
                &start.followed + Matrix::from_column_slice(start.order(), others.nrows(), tilt.as_slice()) * &others;
            let better = spanning(full, &rows).and_then(|trial| {
                let kalman = Kalman::new(&trial.estimation, softening)?;
                kalman.central(level * (1.0 - 1e-6))?;
                budget.spend(5.0 * cost);
                Some((kalman.least_gain(1e-6, &quiet)?, trial))
            });
            better.filter(|better| better.0 < level).map(|better| (level, best) = better).is_some()
        });
    }
    Some(best)
}

fn starting_rows(full: &Observer, order: usize) -> Vec<Matrix> {
    let problem = &full.estimation;
    let speed = problem.speed();
    let mut starts = Vec::new();
    for distrust in [1.0, 0.3, 0.1, 1e-2, 1e-3] {
        let mut trusting = problem.clone();
        trusting.d *= distrust;
        let softened =
            |margin: f64| Kalman::new(&trusting, Softening { noise: 1e-3 * distrust, margin: margin * speed });
        let Some(kalman) = [1e-3, 1e-6, 0.0].into_iter().find_map(softened) else { continue };
        let level = kalman.least_gain(1e-2, &Control::default());
        for gains in [1.01, 1e6].into_iter().filter_map(|factor| kalman.central(level? * factor)) {
            let filter = problem.observer(&kalman.for_caller(&gains));
            starts.extend(slow_modes(&filter.a, order, problem.time));
            let dominant =
                Coordinates::balancing(&[filter], problem.time).map(|balanced| balanced.to_new.rows(0, order).into());
            starts.extend(dominant.and_then(|rows: Matrix| Some(Svd::new(&rows)?.row_space())));
        }
    }
    starts.retain(|rows| rows.nrows() == order);
    starts
}

/// Orthonormal rows that span the left invariant subspace of the `count` slowest poles of `a`.
fn slow_modes(a: &Matrix, count: usize, time: Time) -> Option<Matrix> {
    let schur = Schur::new(&a.transpose())?;
    let poles = schur.eigenvalues();
    let speed = |i: usize| if time == Time::Discrete { -poles[i].norm() } else { poles[i].norm() };
    let mut by_speed: Vec<usize> = (0..poles.len()).collect();
    by_speed.sort_by(|&i, &j| speed(i).total_cmp(&speed(j)));
    let chosen: Vec<bool> = (0..poles.len()).map(|i| by_speed[..count].contains(&i)).collect();
    Some(columns(&schur.invariant_basis(&chosen)?, 0..count).transpose())
}
