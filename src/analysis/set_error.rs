//! The error of a filter on the plants of a [`PlantSet`], by numerical search. Nothing here is a proof.

use super::Flaw;
use super::plant_set::PlantSet;
use super::system::{Effort, gramian_factor, hinf_norm};
use crate::linalg::{Matrix, Powers, eye, grid, hcat, inverse, product, vcat, zeros};
use crate::model::{Measure, StateSpace, Time};

/// A variance below this share of the terms that cancel in it is computed again, from a square root of the Gramian.
const CANCELLED: f64 = 1e-7;
/// White noise in the error is rounding if it is below this share of the terms that cancel in it.
const DIRECT_ROUNDING: f64 = 1e-9;

/// The variance or the gain of the error of a stable `filter` on the plant at `point`.
pub fn error_at(set: &PlantSet, filter: &StateSpace, point: &[f64]) -> Result<f64, Flaw> {
    let plant = (set.at)(point)?;
    let error = error_of(&plant, filter).balanced(set.time);
    if set.measure == Measure::Hinf {
        let norm = hinf_norm(&error, set.time, Effort::Search).ok_or_else(|| Flaw::numerical("the H∞ norm"))?;
        return Ok(norm.value);
    }
    let terms = filter.d.abs() * plant.d.rows(0, filter.inputs()).abs();
    if set.time == Time::Continuous && error.d.norm() > DIRECT_ROUNDING * terms.norm() {
        return Err(Flaw::Unbounded("white noise reaches the error directly, so its variance is infinite".into()));
    }
    output_variance(&error, set.time).ok_or_else(|| Flaw::numerical("the Lyapunov equation"))
}

/// From the noise to z − ẑ, for a `plant` whose outputs are [y; z].
pub fn error_of(plant: &StateSpace, filter: &StateSpace) -> StateSpace {
    let (noise, ny) = (0..plant.inputs(), filter.inputs());
    let (y, z) = (plant.between(noise.clone(), 0..ny), plant.between(noise, ny..plant.outputs()));
    StateSpace {
        a: grid(&[&[&y.a, &zeros(plant.order(), filter.order())], &[&(&filter.b * &y.c), &filter.a]]),
        b: vcat(&[&y.b, &(&filter.b * &y.d)]),
        c: hcat(&[&(z.c - &filter.d * y.c), &-&filter.c]),
        d: z.d - &filter.d * y.d,
    }
}

/// The variance of the output of a balanced system, without the direct term in continuous time. `None` unless stable.
pub fn output_variance(system: &StateSpace, time: Time) -> Option<f64> {
    let StateSpace { a, b, c, d } = system;
    let reach = Gramians::new(a, time)?.reach(b);
    let mut variance = product(c, &reach).dot(c);
    let terms = (c.abs() * reach.diagonal().map(|entry| entry.abs().sqrt())).norm_squared();
    if variance < CANCELLED * terms {
        variance = product(c, &gramian_factor(a, b, time)?).norm_squared();
    }
    Some(variance + if time == Time::Discrete { d.norm_squared() } else { 0.0 }).filter(|sum| sum.is_finite())
}

/// What the Gramians of one stable matrix share, in either kind of time.
pub struct Gramians {
    powers: Powers,
    /// In continuous time, the factor by which the Cayley transform multiplies B and C.
    factor: Option<Matrix>,
}

impl Gramians {
    /// `None` unless `a` is stable. It should be balanced.
    pub fn new(a: &Matrix, time: Time) -> Option<Self> {
        if time == Time::Discrete || a.is_empty() {
            return Some(Self { powers: Powers::new(a.clone())?, factor: None });
        }
        // About the geometric mean of the slowest and the fastest pole.
        let shift = (a.norm() / inverse(a)?.norm()).sqrt();
        let resolvent = inverse(&(eye(a.nrows()) * shift - a))?;
        let powers = Powers::new(&resolvent * (2.0 * shift) - eye(a.nrows()))?;
        Some(Self { powers, factor: Some(resolvent * (2.0 * shift).sqrt()) })
    }

    pub fn reach(&self, b: &Matrix) -> Matrix {
        self.powers.reach(&self.factor.as_ref().map_or_else(|| b.clone(), |factor| product(factor, b)))
    }

    pub fn sight(&self, c: &Matrix) -> Matrix {
        self.powers.sight(&self.factor.as_ref().map_or_else(|| c.clone(), |factor| product(c, factor)))
    }
}
