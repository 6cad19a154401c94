//! The simplest bound on a gain: at one frequency, what the disturbances that leave no trace in y do to z.

use std::sync::Mutex;

use super::proving::{coloured, static_floor};
use super::setting::Setting;
use crate::analysis::system::{Response, peak_on_grid};
use crate::check::floor::{Floor, View};
use crate::linalg::{ComplexMatrix, Matrix, Svd, block_diagonal, columns, eye, hcat, real_form};
use crate::model::StateSpace;

/// The noise in all other directions, which hides what rounding leaves of the tone in y. The bound loses its square.
const MASK: f64 = 1e-5;
/// The response is believed down to this share of its size.
const ROUNDING: f64 = 1e-10;

/// The work of a tone's certificate, which inverts a matrix of twice the plant's order.
pub fn work(states: usize) -> f64 {
    1.5e-8 * (states as f64).powi(3)
}

pub struct Tone<'a> {
    setting: Setting<'a>,
    point: Vec<f64>,
    /// The real and imaginary parts of the disturbance.
    direction: Matrix,
    covariance: Matrix,
}

impl<'a> Tone<'a> {
    /// The worst that a sweep finds on the plant at `point`. `None` if every disturbance leaves a trace.
    pub fn worst(setting: &Setting<'a>, point: &[f64]) -> Option<Self> {
        let view = View { leads: Vec::new(), step: None, ..setting.view.clone() };
        let mut setting = setting.with_view(view);
        let driven = setting.driven(point)?;
        let mut sensed = setting.sensed(&driven);
        sensed.balance();
        let response = Response::new(&sensed.plant.state_space());
        let hidden_at = |frequency: f64| {
            let transfer = response.at_frequency(driven.time, frequency);
            hidden(&transfer, sensed.sensors, sensed.direct || frequency.is_finite())
        };
        let highest = Mutex::new((0.0, 0.0));
        let noting = |frequency: f64| {
            let gain = hidden_at(frequency).map_or(0.0, |(gain, _)| gain);
            if let Ok(mut highest) = highest.lock()
                && (gain, frequency) > *highest
            {
                *highest = (gain, frequency);
            }
            gain
        };
        peak_on_grid(&noting, &setting.poles, driven.time);
        let frequency = highest.into_inner().ok()?.1;
        let direction = hidden_at(frequency)?.1;
        setting.view.tone = Some(frequency);
        Some(Self { setting, point: point.to_vec(), direction, covariance: driven.covariance.centre() })
    }

    pub fn floor(&self) -> Option<Floor> {
        let d = hcat(&[&self.direction, &(eye(self.direction.nrows()) * MASK)]);
        let filter = StateSpace { d: d.clone(), ..StateSpace::idle(d.ncols(), d.nrows()) };
        let source = coloured(&filter, &block_diagonal(&[&self.covariance, &self.covariance]))?;
        static_floor(&self.setting, &[(self.point.clone(), source)])
    }
}

/// The gain to z on the kernel of the `sensors`, if they are `usable`, less its rounding error, and the direction.
fn hidden(transfer: &ComplexMatrix, sensors: usize, usable: bool) -> Option<(f64, Matrix)> {
    let live: Vec<usize> = (0..sensors).filter(|&i| usable && transfer.row(i).norm() > 0.0).collect();
    let mut y = transfer.select_rows(&live);
    y.row_iter_mut().for_each(|mut row| row.unscale_mut(row.norm()));
    let z = real_form(&transfer.rows(sensors, transfer.nrows() - sensors).clone_owned());
    // No singular value is taken for zero, since the checker takes none.
    let seen = Svd::new(&real_form(&y))?;
    let kernel = columns(&seen.v, seen.values.len()..seen.v.ncols());
    let effect = Svd::new(&(&z * &kernel))?;
    let gain = effect.values.first()? - ROUNDING * z.norm() / seen.values.last().unwrap_or(&1.0);
    gain.is_normal().then(|| (gain, kernel * columns(&effect.v, 0..1))).filter(|_| gain > 0.0)
}
