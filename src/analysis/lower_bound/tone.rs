//! The simplest bounds on a gain: at one frequency, a filter is just a matrix.
//!
//! On one plant, the bound is what the disturbances that leave no trace in y do to z. On several, the disturbances of
//! one plant can also pass for those of another, and an ascent finds the most misleading ones.

use std::sync::Mutex;

use super::proving::{coloured, static_floor};
use super::setting::Setting;
use super::shaping::ascend;
use crate::analysis::system::{Response, peak_on_grid};
use crate::analysis::work::Budget;
use crate::check::floor::{Floor, View};
use crate::control::Control;
use crate::linalg::{
    ComplexMatrix, Matrix, Svd, block_diagonal, columns, eye, hcat, product, real_form, rows, scale_rows, solve_right,
};
use crate::model::StateSpace;
use crate::optimise::bfgs::Vector;

/// The noise in all other directions, which hides what rounding leaves of the tone in y. The bound loses its square.
const MASK: f64 = 1e-5;
/// The response is believed down to this share of its size.
const ROUNDING: f64 = 1e-10;
/// The steps of the ascent at each frequency of the sweep, and at the best one.
const EVALUATIONS: (usize, usize) = (40, 400);
/// An ascent has at most so many unknowns.
const MOST_UNKNOWNS: usize = 400;

/// The work of a tone's certificate for each plant, which inverts a matrix of twice the plant's order.
pub fn work(states: usize) -> f64 {
    1.5e-8 * (states as f64).powi(3)
}

/// For each plant, the real and imaginary parts of its disturbances, as columns.
type Directions = Vec<Matrix>;

/// The floor at the worst frequency that a sweep finds, for the plants at some `points`.
pub fn floor(setting: &Setting<'_>, points: &[Vec<f64>], control: &Control) -> Option<Floor> {
    let mut setting = setting.with_view(View { leads: Vec::new(), step: None, ..setting.view.clone() });
    let plants = points.iter().map(|point| setting.driven(point)).collect::<Option<Vec<_>>>()?;
    let response = |plant| {
        let mut sensed = setting.sensed(plant);
        sensed.balance();
        Response::new(&sensed.plant.state_space())
    };
    let (responses, time) = (plants.iter().map(response).collect::<Vec<_>>(), plants.first()?.time);
    let (sensors, direct) = (setting.sensors(), setting.spec.class.direct_term);
    let worst_at = |frequency: f64, evaluations: usize| {
        let transfers: Vec<_> = responses.iter().map(|response| response.at_frequency(time, frequency)).collect();
        match &transfers[..] {
            [transfer] => hidden(transfer, sensors, direct || frequency.is_finite()),
            _ => misleading(&transfers, sensors, evaluations, control),
        }
    };
    let highest = Mutex::new((0.0, 0.0));
    let noting = |frequency: f64| {
        let gain = worst_at(frequency, EVALUATIONS.0).map_or(0.0, |(gain, _)| gain);
        if let Ok(mut highest) = highest.lock()
            && (gain, frequency) > *highest
        {
            *highest = (gain, frequency);
        }
        gain
    };
    peak_on_grid(&noting, &setting.poles, time);
    let frequency = highest.into_inner().ok()?.1;
    let directions = worst_at(frequency, EVALUATIONS.1)?.1;

    setting.view.tone = Some(frequency);
    let members = points.iter().zip(&plants).zip(directions).map(|((point, plant), direction)| {
        let (d, covariance) = (hcat(&[&direction, &(eye(direction.nrows()) * MASK)]), plant.covariance.centre());
        let filter = StateSpace { d: d.clone(), ..StateSpace::idle(d.ncols(), d.nrows()) };
        Some((point.clone(), coloured(&filter, &block_diagonal(&[&covariance, &covariance]))?))
    });
    static_floor(&setting, &members.collect::<Option<Vec<_>>>()?)
}

/// The gain to z on the kernel of the `sensors`, if they are `usable`, less its rounding error, and the direction.
fn hidden(transfer: &ComplexMatrix, sensors: usize, usable: bool) -> Option<(f64, Directions)> {
    let live: Vec<usize> = (0..sensors).filter(|&i| usable && transfer.row(i).norm() > 0.0).collect();
    let mut y = transfer.select_rows(&live);
    y.row_iter_mut().for_each(|mut row| row.unscale_mut(row.norm()));
    let z = real_form(&transfer.rows(sensors, transfer.nrows() - sensors).clone_owned());
    // No singular value is taken for zero, since the checker takes none.
    let seen = Svd::new(&real_form(&y))?;
    let kernel = columns(&seen.v, seen.values.len()..seen.v.ncols());
    let effect = Svd::new(&(&z * &kernel))?;
    let gain = effect.values.first()? - ROUNDING * z.norm() / seen.values.last().unwrap_or(&1.0);
    (gain.is_normal() && gain > 0.0).then(|| (gain, vec![kernel * columns(&effect.v, 0..1)]))
}

/// Disturbances of unit power for several plants, and the root mean square error of the best matrix under them.
fn misleading(
    transfers: &[ComplexMatrix],
    sensors: usize,
    evaluations: usize,
    control: &Control,
) -> Option<(f64, Directions)> {
    let outputs = |first: usize, count: usize| {
        let each: Vec<Matrix> =
            transfers.iter().map(|whole| real_form(&whole.rows(first, count).clone_owned())).collect();
        hcat(&each.iter().collect::<Vec<_>>())
    };
    let (y, z) = (outputs(0, sensors), outputs(sensors, transfers[0].nrows() - sensors));
    let y = scale_rows(&y.row_iter().map(|row| (row.norm() + f64::MIN_POSITIVE).recip()).collect::<Vec<_>>(), &y);
    let noises = y.ncols() / transfers.len();
    let blocks = || (0..transfers.len()).map(|i| i * noises..(i + 1) * noises);
    let width = (MOST_UNKNOWNS / y.ncols().max(1)).clamp(1, noises.min(z.nrows()).max(1));
    // The error of the best matrix, from all the plants' disturbances.
    let error_under = |directions: &Matrix| {
        let each: Directions = blocks().map(|block| rows(directions, block)).collect();
        let spread = block_diagonal(&each.iter().collect::<Vec<_>>());
        let (seen, wanted) = (product(&y, &spread), product(&z, &spread));
        let gram = product(&seen, &seen.transpose()) + eye(y.nrows()) * (MASK * MASK);
        let error = &z - product(&solve_right(&product(&wanted, &seen.transpose()), &gram)?, &y);
        let left = product(&error, &spread);
        let pulled = product(&error.transpose(), &left);
        let slope = Matrix::from_fn(y.ncols(), width, |i, j| pulled[(i, i / noises * width + j)]);
        Some((left.norm_squared(), slope, each)).filter(|(variance, ..)| variance.is_normal())
    };
    let shaped = |unknowns: &Vector| Matrix::from_column_slice(y.ncols(), width, unknowns.as_slice());
    let at = |unknowns: &Vector| {
        let (variance, slope, _) = error_under(&shaped(unknowns))?;
        Some((variance, Vector::from_column_slice(slope.as_slice()) / variance))
    };
    let rng = &mut fastrand::Rng::with_seed(1);
    let start = Vector::from_fn(y.ncols() * width, |_, _| rng.f64() - 0.5);
    let found = ascend(&at, &start, (evaluations, 0.0), (&mut Budget(f64::INFINITY), 1.0), control);
    error_under(&shaped(&found)).map(|(variance, _, directions)| (variance.sqrt(), directions))
}
