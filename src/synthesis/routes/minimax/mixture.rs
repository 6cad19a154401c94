//! The Kalman filter of a mixture of plants.
//!
//! Drive each plant by its own noise times √μᵢ, and add up their outputs. A filter's variance on that stack is the mean
//! of those on the plants, so the Kalman filter of the stack is the best for the mean, and its variance is a floor.

use super::plants::Plants;
use super::realisation::Ranked;
use crate::analysis::optimum::{Estimation, Kalman, Softening};
use crate::analysis::set_error::Gramians;
use crate::linalg::{
    Matrix, Svd, block_diagonal, diagonal, eye, hcat, product, scale_columns, symmetric_eigen, symmetric_part,
};
use crate::model::{StateSpace, Time};

/// A stack is reduced when it has this many states, and twice as many as after its last reduction.
const LARGE_STACK: usize = 48;
/// Each reduction may change the error's gain by about this share.
const TRUNCATION: f64 = 2e-3;
/// The noise that is added to every measurement, as a share of its size. The next is tried if one fails.
const SOFTENINGS: [f64; 4] = [0.0, 1e-5, 1e-3, 1e-1];
/// In continuous time a measurement with no noise gets at least this, or its filter would have no finite speed.
const LEAST_NOISE: f64 = 1e-4;

pub struct MixtureFilter {
    ranked: Ranked,
    /// For each measurement y, the time τ for which `ranked` reads y + τ ẏ. With that it can pass y on directly.
    leads: Vec<f64>,
    /// The filter's variance on the stack.
    pub cost: f64,
    /// Whether the measurements had noise enough of their own.
    pub is_regular: bool,
}

impl MixtureFilter {
    /// For plants in the search's units, with weights that add up to 1.
    pub fn new(plants: &Plants, members: &[(&StateSpace, f64)]) -> Option<Self> {
        let (time, direct) = (plants.set.time, &plants.units.direct);
        let is_clean =
            |i: usize| time == Time::Continuous && members.iter().all(|member| member.0.d.row(i).amax() == 0.0);
        let leads: Vec<f64> = (0..direct.len()).map(|i| f64::from(is_clean(i) && direct[i]) / plants.speed).collect();
        let stack = stack(plants, members.iter().map(|&(plant, weight)| (leading(plant, &leads), weight)));
        SOFTENINGS.into_iter().find_map(|softening| {
            let noise: Vec<f64> =
                (0..direct.len()).map(|i| softening.max(LEAST_NOISE * f64::from(is_clean(i)))).collect();
            let added = diagonal(&noise).resize_vertically(stack.outputs(), 0.0);
            let d = hcat(&[&stack.d, &added]);
            let soft = StateSpace { b: stack.b.clone().resize_horizontally(d.ncols(), 0.0), d, ..stack.clone() };
            let (ranked, cost) = kalman(&Estimation::new(&soft, direct.len(), 0, time), direct)?;
            Some(Self { ranked, leads: leads.clone(), cost, is_regular: noise.iter().all(|&noise| noise == 0.0) })
        })
    }

    pub fn truncated(&self, order: usize) -> StateSpace {
        let StateSpace { a, b, c, d } = self.ranked.truncated(order);
        let ahead = scale_columns(&b, &self.leads);
        StateSpace { b: b + &a * &ahead, d: d + &c * ahead, a, c }
    }

    /// The lowest order at which truncation adds about `share` at most to the cost.
    pub fn order_within(&self, share: f64) -> usize {
        self.ranked.order_within(share * self.cost)
    }
}

/// The plant whose measurements are y + τ ẏ.
fn leading(plant: &StateSpace, leads: &[f64]) -> StateSpace {
    let mut result = plant.clone();
    for (i, &lead) in leads.iter().enumerate().filter(|(_, lead)| **lead > 0.0) {
        let ahead = plant.c.row(i) * lead;
        result.c.set_row(i, &(plant.c.row(i) + &ahead * &plant.a));
        result.d.set_row(i, &(ahead * &plant.b));
    }
    result
}

/// Like plants share most of their states, so the stack is reduced as it grows.
fn stack(plants: &Plants, members: impl ExactSizeIterator<Item = (StateSpace, f64)>) -> StateSpace {
    let (count, mut last_reduced) = (members.len(), 0);
    let mut stack = StateSpace::idle(0, plants.outputs);
    for (index, (plant, weight)) in members.enumerate() {
        stack = StateSpace {
            a: block_diagonal(&[&stack.a, &plant.a]),
            b: block_diagonal(&[&stack.b, &(plant.b * weight.sqrt())]),
            c: hcat(&[&stack.c, &plant.c]),
            d: hcat(&[&stack.d, &(plant.d * weight.sqrt())]),
        };
        let is_due = stack.order() >= 2 * last_reduced || index + 1 == count;
        if index > 0 && is_due && stack.order() >= LARGE_STACK {
            stack = plants.sensitivity.reduced(&stack, plants.set.time, TRUNCATION).unwrap_or(stack);
            last_reduced = stack.order();
        }
    }
    stack
}

/// The Kalman filter that uses the `direct` measurements at once, and its variance.
fn kalman(problem: &Estimation, direct: &[bool]) -> Option<(Ranked, f64)> {
    let Estimation { time, a, c, d, l, t, .. } = problem;
    let mut gains = Kalman::new(problem, Softening::default())?.predictor()?;
    let error = problem.error(&gains);
    let closed = Gramians::new(&error.a, *time)?;
    let covariance = closed.reach(&error.b);
    let mut cost = product(l, &covariance).dot(l);
    let mut innovations = d * d.transpose();
    if *time == Time::Discrete {
        let seen = product(&covariance, &c.transpose());
        innovations += c * &seen;
        let usable: Vec<usize> = (0..direct.len()).filter(|&i| direct[i]).collect();
        let picking = eye(direct.len()).select_rows(&usable);
        let cross = (l * seen + t * d.transpose()) * picking.transpose();
        let gain = &cross * Svd::new(&(&picking * &innovations * picking.transpose()))?.pseudo_inverse();
        cost += t.norm_squared() - gain.dot(&cross);
        gains.estimate = gain * picking;
    }
    // The filter's state follows the plant's own dynamics, driven by the white innovations.
    let filter = problem.observer(&gains);
    let states = Gramians::new(a, *time)?.reach(&(&gains.state * square_root(&innovations)?));
    Some((Ranked::new(&filter, &states, &closed.sight(&filter.c))?, cost.max(0.0)))
}

fn square_root(covariance: &Matrix) -> Option<Matrix> {
    let (values, vectors) = symmetric_eigen(&symmetric_part(covariance))?;
    Some(scale_columns(&vectors, &values.iter().map(|value| value.max(0.0).sqrt()).collect::<Vec<_>>()))
}
