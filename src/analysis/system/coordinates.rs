//! State coordinates in which the Lyapunov matrices of an LMI come out well conditioned.

use super::gramian_factor;
use crate::linalg::{
    Matrix, Svd, balancing, cholesky, diagonal, eye, power_of_two, reciprocals, scale_columns, scale_rows, zeros,
};
use crate::model::{StateSpace, Time};

/// Directions that no input reaches or no output sees get this share of a Gramian's size, so that they stay in scale.
const FLOOR: f64 = 1e-6;

/// A change of state: `x = to_old x'` and `x' = to_new x`.
#[derive(Clone, Debug)]
pub struct Coordinates {
    pub to_new: Matrix,
    pub to_old: Matrix,
}

impl Coordinates {
    pub fn scaling(units: &[f64]) -> Self {
        Self { to_new: diagonal(&reciprocals(units)), to_old: diagonal(units) }
    }

    /// Makes the mean Gramians of stable systems with a common state equal and diagonal.
    pub fn balancing(systems: &[StateSpace], time: Time) -> Option<Self> {
        let (units, reach, sight) = gramians(systems, time)?;
        let (reach, sight) = (cholesky(&reach)?, cholesky(&sight)?);
        let svd = Svd::new(&sight.tr_mul(&reach))?;
        let weights: Vec<f64> = svd.values.iter().map(|value| value.sqrt().recip()).collect();
        let to_old = scale_rows(&units, &scale_columns(&(reach * svd.v), &weights));
        let to_new = scale_columns(&scale_rows(&weights, &(sight * svd.u).transpose()), &reciprocals(&units));
        Some(Self { to_new, to_old })
    }

    /// Makes only the diagonals of the Gramians equal, for when the states must keep their meaning.
    pub fn balancing_units(systems: &[StateSpace], time: Time) -> Option<Self> {
        let (units, reach, sight) = gramians(systems, time)?;
        let unit = |i: usize| units[i] * power_of_two((reach[(i, i)] / sight[(i, i)]).powf(0.25));
        Some(Self::scaling(&(0..units.len()).map(unit).collect::<Vec<_>>()))
    }

    pub fn apply(&self, system: &StateSpace) -> StateSpace {
        system.transformed(&self.to_new, &self.to_old)
    }
}

/// Units for the states, and the mean controllability and observability Gramians in them.
fn gramians(systems: &[StateSpace], time: Time) -> Option<(Vec<f64>, Matrix, Matrix)> {
    let envelope = |of: &dyn Fn(&StateSpace) -> Matrix| systems.iter().map(of).reduce(|x, y| x.sup(&y));
    let rates = envelope(&|one| time.rates(&one.a).abs())?;
    let units = balancing(&rates, &envelope(&|one| one.b.abs())?, &envelope(&|one| one.c.abs())?, 0);
    let (n, scaling) = (units.len(), Coordinates::scaling(&units));
    let (mut reach, mut sight) = (zeros(n, n), zeros(n, n));
    let sample: Vec<_> = systems.iter().step_by(systems.len() / 16 * 2 + 1).map(|one| scaling.apply(one)).collect();
    for system in &sample {
        for (sum, pair) in [(&mut reach, system.clone()), (&mut sight, system.transposed())] {
            let root = gramian_factor(&pair.a, &pair.b, time)?;
            *sum += &root * root.transpose() / sample.len() as f64;
        }
    }
    let floored =
        |gramian: Matrix| eye(n) * if gramian.trace() > 0.0 { FLOOR * gramian.trace() } else { 1.0 } + gramian;
    Some((units, floored(reach), floored(sight)))
}
