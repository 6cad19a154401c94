//! One seeded run of a plant and its filter.

use std::f64::consts::TAU;

use super::clock::Clock;
use crate::analysis::simulation::{Recursion, discretised, strided};
use crate::linalg::{Matrix, columns, eye, grid, hcat, is_finite, product, rows, vcat, zeros};
use crate::model::{StateSpace, Time};
use crate::render::figures::{SEED, normal};

/// How the disturbance drives a system.
#[derive(Clone, Copy)]
pub struct Drive {
    pub time: Time,
    /// The first so many inputs are noise, and the others sine waves.
    pub disturbances: usize,
    /// Whether continuous noise has unit intensity. If not, it has unit variance and is held from point to point.
    pub is_white: bool,
}

/// Each matrix has a column for each point of the clock.
pub struct Trial {
    /// The outputs, from rest.
    pub outputs: Matrix,
    /// The standard deviation that the noise gives each error.
    pub deviations: Matrix,
    /// What a wrong initial state of the filter adds to each error, up to a factor.
    pub transients: Matrix,
}

/// The plant and the filter as one system, from the plant's inputs to the error, the signal and the estimate. The
/// filter's states come last. Discretised together, the filter sees y between the samples too.
pub fn beside(plant: &StateSpace, filter: &StateSpace, disturbances: usize) -> StateSpace {
    let ny = plant.outputs() - filter.outputs();
    let nu = filter.inputs() - ny;
    // The filter reads [y; u] = read_c x + read_d input.
    let read_c = vcat(&[&rows(&plant.c, 0..ny), &zeros(nu, plant.order())]);
    let read_d = vcat(&[&rows(&plant.d, 0..ny), &rows(&eye(plant.inputs()), disturbances..disturbances + nu)]);
    let signal_c = hcat(&[&rows(&plant.c, ny..plant.outputs()), &zeros(filter.outputs(), filter.order())]);
    let signal_d = rows(&plant.d, ny..plant.outputs());
    let (estimate_c, estimate_d) = (hcat(&[&(&filter.d * &read_c), &filter.c]), &filter.d * &read_d);
    StateSpace {
        a: grid(&[&[&plant.a, &zeros(plant.order(), filter.order())], &[&(&filter.b * &read_c), &filter.a]]),
        b: vcat(&[&plant.b, &(&filter.b * &read_d)]),
        c: vcat(&[&(&signal_c - &estimate_c), &signal_c, &estimate_c]),
        d: vcat(&[&(&signal_d - &estimate_d), &signal_d, &estimate_d]),
    }
}

impl Trial {
    /// The first `errors` outputs of `system` are errors, and its last `filter_states` states are the filter's.
    /// `None` on overflow.
    pub fn of(system: &StateSpace, errors: usize, filter_states: usize, drive: Drive, clock: &Clock) -> Option<Self> {
        let fine = match drive.time {
            Time::Discrete => system.clone(),
            Time::Continuous => {
                let size = if drive.is_white { clock.step.sqrt().recip() } else { 1.0 };
                discretised(&system.balanced(drive.time), clock.step)?.reading(&vec![size; drive.disturbances])
            }
        };
        let coarse = strided(&fine, drive.disturbances, clock.stride)?;
        let noises = coarse.inputs() - (system.inputs() - drive.disturbances);
        let (outputs, mut wrong_state) = respond(&coarse, noises, clock.points);
        // Where the run leaves the filter is a state that it really takes, so the transient is a typical one.
        wrong_state.rows_mut(0, system.order() - filter_states).fill(0.0);

        let (noise, mut readout) = (columns(&coarse.b, 0..noises), rows(&coarse.c, 0..errors));
        let mut variances = coarse.d.view((0, 0), (errors, noises)).map(|entry| entry * entry).column_sum();
        let (mut deviations, mut transients) = (zeros(errors, clock.points), zeros(errors, clock.points));
        for k in 0..clock.points {
            deviations.set_column(k, &variances.map(f64::sqrt));
            transients.set_column(k, &(&readout * &wrong_state).column(0));
            variances += product(&readout, &noise).map(|entry| entry * entry).column_sum();
            readout = product(&readout, &coarse.a);
        }
        (is_finite(&outputs) && is_finite(&deviations) && is_finite(&transients)).then_some(Self {
            outputs,
            deviations,
            transients,
        })
    }
}

/// The outputs from rest, and the last state.
fn respond(system: &StateSpace, noises: usize, points: usize) -> (Matrix, Matrix) {
    let (mut recursion, mut rng) = (Recursion::new(system), fastrand::Rng::with_seed(SEED));
    let (mut input, mut outputs) = (vec![0.0; system.inputs()], zeros(system.outputs(), points));
    for (k, mut column) in outputs.column_iter_mut().enumerate() {
        input[..noises].fill_with(|| normal(&mut rng));
        for (i, value) in input[noises..].iter_mut().enumerate() {
            *value = (TAU * (i + 2) as f64 * k as f64 / points as f64).sin();
        }
        column.copy_from_slice(recursion.step(&input));
    }
    (outputs, Matrix::from_column_slice(system.order(), 1, recursion.state()))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::testing::matrix;

    #[test]
    fn the_band_and_the_transient_of_a_kalman_filter_have_their_closed_forms() {
        // ẋ = w₁ and y = x + w₂. The gain 1 leaves ė = −e + w₁ − w₂, whose variance is 1 − exp(−2 t) from rest.
        let (c, d) = (matrix(&[[1.0], [1.0]]), matrix(&[[0.0, 1.0], [0.0, 0.0]]));
        let plant = StateSpace { a: zeros(1, 1), b: matrix(&[[1.0, 0.0]]), c, d };
        let filter = StateSpace { a: -eye(1), b: eye(1), c: eye(1), d: zeros(1, 1) };
        let drive = Drive { time: Time::Continuous, disturbances: 2, is_white: true };
        let clock = Clock::suiting(&[(-1.0).into()], &[(-50.0).into()], drive.time, true);
        let trial = Trial::of(&beside(&plant, &filter, 2), 1, 1, drive, &clock).unwrap();
        assert!(clock.stride > 1);
        for k in [10, 100, clock.points - 1] {
            let time = k as f64 * clock.interval();
            assert!((trial.deviations[k].powi(2) - (1.0 - (-2.0 * time).exp())).abs() < 1e-3);
            assert!((trial.transients[k] / trial.transients[0] - (-time).exp()).abs() < 1e-9);
        }
    }
}
