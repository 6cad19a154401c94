//! Coordinates for the filter's state: those that suit a descent, and those in which it can be truncated.

use super::grid::Mark;
use super::samples::Samples;
use crate::analysis::set_error::Gramians;
use crate::analysis::system::{Coordinates, Response};
use crate::linalg::{Balance, ComplexMatrix, Matrix, cholesky, columns, diagonal, inverse, product, rows, zeros};
use crate::model::{StateSpace, Time};

/// A state that the estimate does not see counts as seen by this share, so that it keeps a scale.
const UNSEEN: f64 = 1e-10;
/// This share of the weight is spread over all sample plants, since truncation may make any of them the worst.
const SPREAD: f64 = 0.1;

/// The same filter with the identity for its observability Gramian, or only on its diagonal if `keeps_pattern`.
/// `None` unless it is stable.
pub fn normalised(filter: &StateSpace, time: Time, keeps_pattern: bool) -> Option<StateSpace> {
    let sight = Gramians::new(&filter.a, time)?.sight(&filter.c);
    let seen: Vec<f64> = sight.diagonal().iter().map(|&seen| if seen.is_normal() { seen.abs() } else { 1.0 }).collect();
    if keeps_pattern {
        return Some(
            Coordinates::scaling(&seen.iter().map(|seen| seen.sqrt().recip()).collect::<Vec<_>>()).apply(filter),
        );
    }
    let Some(root) = cholesky(&(sight + diagonal(&seen) * UNSEEN)) else { return Some(filter.clone()) };
    Some(filter.transformed(&root.transpose(), &inverse(&root.transpose())?))
}

/// A filter whose states come in the order of what they add to the estimate, under the measurements that it meets.
/// Since only its input is weighted, every truncation is stable (Enns).
#[derive(Clone)]
pub struct Ranked {
    pub filter: StateSpace,
    /// The variance of each state.
    variances: Vec<f64>,
}

impl Ranked {
    /// From the covariance of the state, and the observability Gramian.
    pub fn new(filter: &StateSpace, covariance: &Matrix, sight: &Matrix) -> Option<Self> {
        let Balance { to_new, to_old, values } = Balance::new(covariance, sight)?;
        Some(Self { filter: filter.transformed(&to_new, &to_old), variances: values })
    }

    /// Under a mixture of the sample plants. Plants that `weights` does not know yet get only their even share.
    pub fn on_samples(filter: &StateSpace, samples: &mut Samples, weights: &[f64]) -> Option<Self> {
        let (n, ny, time) = (filter.order(), filter.inputs(), samples.time);
        samples.resolve(&Mark::of_stable(&filter.poles()?, time)?);
        let (response, even) = (Response::new(filter), SPREAD / samples.plants.len() as f64);
        let mut covariance = zeros(n, n);
        for nodes in samples.nodes.chunks(64) {
            let (mut plain, mut weighted) = (zeros(n, 2 * ny * nodes.len()), zeros(n, 2 * ny * nodes.len()));
            for (k, node) in nodes.iter().enumerate().filter(|(_, node)| node.weight > 0.0) {
                let mut spectrum = ComplexMatrix::zeros(ny, ny);
                for (plant, sample) in node.samples.iter().enumerate() {
                    spectrum += sample.spectrum.scale(node.weight * (weights.get(plant).unwrap_or(&0.0) + even));
                }
                let states = response.own_states(time.boundary_point(node.frequency));
                for (parts, whole) in [(&mut weighted, &states * spectrum), (&mut plain, states)] {
                    parts.columns_mut(2 * k * ny, ny).copy_from(&whole.map(|entry| entry.re));
                    parts.columns_mut((2 * k + 1) * ny, ny).copy_from(&whole.map(|entry| entry.im));
                }
            }
            covariance += product(&weighted, &plain.transpose());
        }
        Self::new(filter, &covariance, &Gramians::new(&filter.a, time)?.sight(&filter.c))
    }

    /// The filter with at most `order` states.
    pub fn truncated(&self, order: usize) -> StateSpace {
        let (kept, StateSpace { a, b, c, d }) = (0..order.min(self.filter.order()), &self.filter);
        let a = rows(&columns(a, kept.clone()), kept.clone());
        StateSpace { a, b: rows(b, kept.clone()), c: columns(c, kept), d: d.clone() }
    }

    /// The lowest order at which the states left out add about `variance` at most to the estimate.
    pub fn order_within(&self, variance: f64) -> usize {
        let mut lost = 0.0;
        let matters = |&i: &usize| {
            lost += self.variances[i] * self.filter.c.column(i).norm_squared();
            lost > variance
        };
        (0..self.filter.order()).rev().find(matters).map_or(0, |last| last + 1)
    }
}
