//! The choice of R below full order, where it decides most of the error.
//!
//! Rows that span the slow modes of a full-order filter give a stable filter of lower order, and the more that filter
//! trusts its sensors, the less its fast modes matter. The best of these starts a local search.

use super::observer::Observer;
use crate::analysis::optimum::{Kalman, Softening};
use crate::analysis::system::Coordinates;
use crate::control::Control;
use crate::linalg::{Matrix, Schur, Svd, columns, typical_speed};
use crate::model::{Measure, Time};
use crate::synthesis::DesignError;
use crate::synthesis::routes::least_error;

const TOLERANCE: f64 = 1e-3;

pub fn best_observer(full: &Observer, order: usize, refine: bool, control: &Control) -> Result<Observer, DesignError> {
    let (control, quiet) = (control.portion(0.7), control.silent());
    let rated = |followed: Matrix| {
        let observer =
            Observer::new(full.plant.clone(), followed).filter(|observer| observer.hidden_mode().is_none())?;
        Some((least_error(&observer.estimation, Measure::Hinf, TOLERANCE, &quiet)?.feasible, observer))
    };
    let lower = |one: (f64, Observer), other: (f64, Observer)| if other.0 < one.0 { other } else { one };
    let mut rng = fastrand::Rng::with_seed(1);
    let mut random = || Matrix::from_fn(order, full.order(), |_, _| 2.0 * rng.f64() - 1.0);
    control.report(|| "choosing R".into());
    let starts = starting_rows(full, order).into_iter().chain((0..4).map(|_| random()));
    let mut best = starts.filter_map(rated).reduce(lower).ok_or_else(|| {
        DesignError::Undecided(format!(
            "no R was found that gives a stable filter of order {order}; try a higher order"
        ))
    })?;
    let floor = least_error(&full.estimation, Measure::Hinf, TOLERANCE, &quiet).map_or(0.0, |bracket| bracket.feasible);
    let mut step = 0.1;
    for _ in 0..if refine { 400 } else { 40 } {
        if best.0 <= floor * (1.0 + TOLERANCE) || control.expired() || order == 0 {
            break;
        }
        let moved = Svd::new(&(&best.1.followed + random() * step)).and_then(|svd| rated(svd.row_space()));
        match moved.filter(|moved| moved.0 < best.0 && moved.1.order() == order) {
            Some(better) => (best, step) = (better, step * 1.5),
            None => step *= 0.9,
        }
    }
    Ok(best.1)
}

fn starting_rows(full: &Observer, order: usize) -> Vec<Matrix> {
    let problem = &full.estimation;
    let speed = if problem.time == Time::Discrete { 1.0 } else { typical_speed(&problem.a) };
    let mut starts = Vec::new();
    for distrust in [1.0, 0.3, 0.1, 1e-2, 1e-3] {
        let mut trusting = problem.clone();
        trusting.d *= distrust;
        let softened =
            |margin: f64| Kalman::new(&trusting, Softening { noise: 1e-3 * distrust, margin: margin * speed });
        let Some(kalman) = [1e-3, 1e-6, 0.0].into_iter().find_map(softened) else { continue };
        let level = kalman.least_gain(1e-2, &Control::default()).map(|bracket| bracket.feasible);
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
