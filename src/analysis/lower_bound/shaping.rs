//! Plants under noises that a search may change, with the Kalman filter's variance and its slopes.
//!
//! Each noise is the output of a filter whose A and C are fixed and have the observability Gramian I. The unknown is
//! H = [B; D], and the noise's power is the sum of its squares. The filter is optimal, so the slope of its variance
//! is that with the filter held fixed.

use super::hidden::without;
use super::kalman::Sensed;
use super::setting::Setting;
use crate::analysis::certify::Lyapunov;
use crate::analysis::prepared::Sample;
use crate::analysis::work::Budget;
use crate::control::Control;
use crate::linalg::{Balance, Matrix, Powers, block_diagonal, columns, eye, grid, hcat, product, rows, zeros};
use crate::model::{StateSpace, Time};
use crate::optimise::bfgs::{Bfgs, Limits, Vector};

/// The length of the vector of unknowns. It makes the first step of an ascent about a tenth of it.
const LENGTH: f64 = 0.1;

/// The work of one [`Stacked::outcome`].
pub fn cost(order: usize) -> f64 {
    let order = order as f64;
    3e-5 + order * order * (2e-7 + 1.2e-8 * order)
}

/// The plant with a filter's A and C in front of its noise. Its inputs are those that H drives.
pub fn behind(plant: &Sample, a: &Matrix, c: &Matrix) -> Sample {
    let (n, k, m) = (plant.order(), a.nrows(), plant.b.ncols());
    Sample {
        time: plant.time,
        rates: grid(&[&[&plant.rates, &product(&plant.b, c)], &[&zeros(k, n), &plant.time.rates(a)]]),
        b: grid(&[&[&zeros(n, k), &plant.b], &[&eye(k), &zeros(k, m)]]),
        c: hcat(&[&plant.c, &product(&plant.d, c)]),
        d: hcat(&[&zeros(plant.d.nrows(), k), &plant.d]),
    }
}

/// The sum of some plants, each with inputs of its own.
pub struct Stacked {
    sensed: Sensed,
    /// The inputs of each plant.
    inputs: Vec<std::ops::Range<usize>>,
}

/// The Kalman filter under given noises.
pub struct Outcome {
    pub variance: f64,
    /// From the plants' inputs to its error.
    pub error: Sample,
    pub sight: Matrix,
    inputs: Vec<std::ops::Range<usize>>,
}

impl Stacked {
    /// The `plants` should be balanced, each by itself.
    pub fn new(setting: &Setting<'_>, plants: &[Sensed]) -> Option<Self> {
        let all = |join: fn(&[&Matrix]) -> Matrix, part: fn(&Sample) -> &Matrix| {
            join(&plants.iter().map(|sensed| part(&sensed.plant)).collect::<Vec<_>>())
        };
        let (rates, b) = (all(block_diagonal, |plant| &plant.rates), all(block_diagonal, |plant| &plant.b));
        let (c, d) = (all(hcat, |plant| &plant.c), all(hcat, |plant| &plant.d));
        let plant = Sample { time: plants.first()?.plant.time, rates, b, c, d };
        let hidden = setting.modes.hidden_in(&plants.iter().map(|sensed| sensed.units.clone()).collect::<Vec<_>>())?;
        let sensed = plants[0].with_plant(without(plant, &hidden)).live();
        let next = |end: &mut usize, sensed: &Sensed| {
            *end += sensed.plant.b.ncols();
            Some(*end - sensed.plant.b.ncols()..*end)
        };
        Some(Self { sensed, inputs: plants.iter().scan(0, next).collect() })
    }

    pub fn order(&self) -> usize {
        self.sensed.plant.order()
    }

    /// With white noise through one of the `drives` on the inputs of each plant.
    pub fn outcome(&self, drives: &[Matrix]) -> Option<Outcome> {
        let raw = &self.sensed.plant;
        let driven = |matrix: &Matrix| {
            let own =
                drives.iter().zip(&self.inputs).map(|(drive, inputs)| product(&columns(matrix, inputs.clone()), drive));
            hcat(&own.collect::<Vec<_>>().iter().collect::<Vec<_>>())
        };
        let plant = Sample { b: driven(&raw.b), d: driven(&raw.d), rates: raw.rates.clone(), c: raw.c.clone(), ..*raw };
        let sensed = self.sensed.with_plant(plant);
        let error = sensed.update(&sensed.covariance()?)?.error(raw);
        let sight = Lyapunov::new(&error, Some(sensed.speed))?.sight(&error.c);
        // The filter's own variance errs only by the square of the error in its gain.
        let (b, d) = (driven(&error.b), driven(&error.d));
        let variance = product(&sight, &b).dot(&b) + raw.time.rest() * d.norm_squared();
        (variance.is_normal() && variance > 0.0).then(|| Outcome {
            variance,
            error,
            sight,
            inputs: self.inputs.clone(),
        })
    }
}

impl Outcome {
    /// The error's B and D for the inputs of one plant.
    pub fn of_plant(&self, index: usize) -> [Matrix; 2] {
        let [b, d] = [&self.error.b, &self.error.d].map(|matrix| columns(matrix, self.inputs[index].clone()));
        if self.error.time == Time::Discrete { [b, d] } else { [b, d * 0.0] }
    }

    /// The S for which a drive H on one plant adds trace(Hᵀ S H) to the variance, as a share of it.
    pub fn form(&self, index: usize) -> Matrix {
        let [b, d] = self.of_plant(index);
        (product(&b.transpose(), &product(&self.sight, &b)) + d.tr_mul(&d)) / self.variance
    }
}

/// Raises a variance over unit vectors. `at` gives it, and half the gradient of its logarithm in the whole space.
pub fn ascend(
    at: &dyn Fn(&Vector) -> Option<(f64, Vector)>,
    start: &Vector,
    (evaluations, resolution): (usize, f64),
    (budget, each): (&mut Budget, f64),
    control: &Control,
) -> Vector {
    let falling = |scaled: &Vector, _| {
        let unit = scaled.normalize();
        let (variance, slope) = at(&unit)?;
        Some((-variance.ln(), (&unit * unit.dot(&slope) - slope) * (2.0 / scaled.norm())))
    };
    let mut bfgs = Bfgs::new(start.normalize() * LENGTH);
    let limits =
        Limits { evaluations: evaluations.min((budget.0 / each) as usize), resolution, enough: f64::NEG_INFINITY };
    budget.spend(each * bfgs.descend(&falling, limits, control) as f64);
    bfgs.at.normalize()
}

/// Balanced truncation of a stable discrete system, to at `most` so many states with Hankel values above `least`.
pub fn reduced(system: &StateSpace, most: usize, least: f64) -> Option<StateSpace> {
    if system.order() == 0 {
        return Some(system.clone());
    }
    let powers = Powers::new(system.a.clone())?;
    let Balance { to_new, to_old, values } = Balance::new(&powers.reach(&system.b), &powers.sight(&system.c))?;
    let kept = 0..values.iter().take(most).filter(|&&value| value > least).count();
    let (to_new, to_old) = (rows(&to_new, kept.clone()), columns(&to_old, kept.clone()));
    // Taking A − I keeps a slow pole inside the circle, although the two changes are not quite inverses.
    let a = product(&to_new, &product(&Time::Discrete.rates(&system.a), &to_old)) + eye(kept.len());
    Some(StateSpace { a, b: product(&to_new, &system.b), c: product(&system.c, &to_old), d: system.d.clone() })
}
