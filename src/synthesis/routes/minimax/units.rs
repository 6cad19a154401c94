//! The units of the signals inside the search, and what the filter may pass on directly.

use crate::analysis::Flaw;
use crate::analysis::plant_set::PlantSet;
use crate::analysis::set_error::Gramians;
use crate::linalg::{
    Matrix, Svd, eye, hcat, is_zero, power_of_two, product, reciprocals, rows, scale_columns, scale_rows, zeros,
};
use crate::model::{Measure, StateSpace, Time};

/// White noise in the error is rounding if it is below this share of that in z.
const ROUNDING: f64 = 1e-9;

pub struct Units {
    /// The size of each measurement, and the one size of all estimates.
    measurements: Vec<f64>,
    estimate: f64,
    /// Whether the search may change the direct term from each measurement.
    pub direct: Vec<bool>,
    /// In the set's units, the direct term that keeps white noise out of a variance in continuous time.
    forced: Option<Matrix>,
}

impl Units {
    /// From a few balanced `plants` of the set, whose poles have a typical `speed`.
    pub fn new(set: &PlantSet, plants: &[StateSpace], speed: f64) -> Option<Self> {
        let (ny, outputs) = (set.measurements(), plants[0].outputs());
        let bandwidth = if set.time == Time::Continuous { speed } else { 1.0 };
        let mut powers = vec![0.0; outputs];
        for StateSpace { a, b, c, d } in plants {
            let covariance = product(c, &Gramians::new(a, set.time)?.reach(b));
            for (i, power) in powers.iter_mut().enumerate() {
                *power += covariance.row(i).dot(&c.row(i)).abs() / bandwidth + d.row(i).norm_squared();
            }
        }
        let size = |power: f64| power_of_two((power / plants.len() as f64).sqrt());
        let mut units = Self {
            measurements: powers[..ny].iter().copied().map(size).collect(),
            estimate: size(powers[ny..].iter().sum()),
            direct: set.direct.to_vec(),
            forced: None,
        };
        if set.time == Time::Continuous && set.measure == Measure::Variance {
            units.keep_out_white_noise(&hcat(&plants.iter().map(|plant| &plant.d).collect::<Vec<_>>()))?;
        }
        Some(units)
    }

    /// Only a measurement with no white noise may reach the estimate freely. The others must cancel that in z.
    fn keep_out_white_noise(&mut self, white: &Matrix) -> Option<()> {
        let ny = self.direct.len();
        let (in_y, in_z) = (rows(white, 0..ny), rows(white, ny..white.nrows()));
        let usable: Vec<f64> =
            self.direct.iter().zip(&self.measurements).map(|(&is, size)| f64::from(is) / size).collect();
        self.forced = Some(match is_zero(&in_z) {
            true => zeros(in_z.nrows(), ny),
            false => scale_columns(&(in_z * Svd::new(&scale_rows(&usable, &in_y))?.pseudo_inverse()), &usable),
        });
        for (direct, noise) in self.direct.iter_mut().zip(in_y.row_iter()) {
            *direct &= noise.iter().all(|&entry| entry == 0.0);
        }
        Some(())
    }

    /// A plant of the set in these units.
    pub fn plant(&self, plant: StateSpace) -> Result<StateSpace, Flaw> {
        let (ny, outputs) = (self.direct.len(), plant.outputs());
        let mut mixing = eye(outputs);
        if let Some(forced) = &self.forced {
            mixing.view_mut((ny, 0), forced.shape()).copy_from(&-forced);
        }
        let mut d = &mixing * &plant.d;
        if self.forced.is_some() {
            if rows(&d, ny..outputs).norm() > ROUNDING * rows(&plant.d, ny..outputs).norm() {
                let reason = "white noise reaches z, and no direct term was found that takes it out of the error; give \
                              that noise a bandwidth in [weights], or use measure = \"hinf\"";
                return Err(Flaw::Unsure(reason.into()));
            }
            d.rows_mut(ny, outputs - ny).fill(0.0);
        }
        let factors = reciprocals(&[self.measurements.clone(), vec![self.estimate; outputs - ny]].concat());
        Ok(StateSpace {
            c: scale_rows(&factors, &(mixing * plant.c)),
            d: scale_rows(&factors, &d),
            a: plant.a,
            b: plant.b,
        })
    }

    /// A filter for the set, in these units and without the direct terms that it may not have.
    pub fn scaled_filter(&self, filter: &StateSpace) -> StateSpace {
        let StateSpace { a, b, c, d } = filter.reading(&self.measurements);
        let kept: Vec<f64> = self.direct.iter().map(|&direct| f64::from(direct) / self.estimate).collect();
        StateSpace { a, b, c: c / self.estimate, d: scale_columns(&d, &kept) }
    }

    /// A filter in the set's units, with B and C of like size.
    pub fn set_filter(&self, filter: &StateSpace) -> StateSpace {
        let StateSpace { a, b, c, d } = filter.reading(&reciprocals(&self.measurements));
        let (c, mut d) = (c * self.estimate, d * self.estimate);
        if let Some(forced) = &self.forced {
            d += forced;
        }
        let common = power_of_two((b.norm() / c.norm()).sqrt());
        StateSpace { a, b: b / common, c: c * common, d }
    }

    pub fn set_variance(&self, variance: f64) -> f64 {
        variance * self.estimate * self.estimate
    }
}
