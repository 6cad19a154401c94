//! The best filter of a generous order. Over filters of any order the problem is convex, so more states lead out of a
//! local minimum.

use super::descent::{Aim, Fit};
use super::errors::EXACT;
use super::exchange::{Exchange, ROUGH, Rated};
use super::grid::Mark;
use super::growth;
use super::mixture::MixtureFilter;
use crate::analysis::{Flaw, work};
use crate::model::{Measure, StateSpace};

/// A share of the level that is not worth more states.
const GAIN: f64 = 7e-4;
/// A variance this close to the floor is the optimum.
const GAP: f64 = 1e-3;
/// The shares of its cost that the states left out of a Kalman filter may carry. They understate what truncation
/// loses, so for a variance the next is tried while that is more than half the gap.
const LOSSES: [f64; 3] = [2e-4, 2e-5, 2e-6];
/// A plant with less weight is left out of the mixture.
const LIGHT: f64 = 1e-3;
/// Growth ends after so many rounds in a row with no gain.
const PATIENCE: usize = 2;
/// Far more rounds than it takes.
const ROUNDS: usize = 12;

/// The mixture of samples with the highest Kalman cost so far.
pub struct Floor {
    pub kalman: MixtureFilter,
    /// The index of each sample plant, and its weight.
    pub members: Vec<(usize, f64)>,
}

pub struct Generous<'a, 'b> {
    pub exchange: &'b mut Exchange<'a>,
    pub floor: &'b mut Floor,
    pub most_order: usize,
}

impl Generous<'_, '_> {
    /// From the Kalman filter of the even mixture and from `starts`. `None` if no filter keeps the limits on the poles.
    pub fn best(&mut self, starts: &[StateSpace]) -> Result<Option<Rated>, Flaw> {
        let even = vec![1.0; self.exchange.descent.samples.plants.len()];
        let first = self.kalman_start(&even).unwrap_or_else(|| {
            self.floor.kalman.truncated(self.floor.kalman.order_within(LOSSES[0]).min(self.most_order))
        });
        let starts = std::iter::once(&first).chain(starts).filter(|start| start.order() <= self.most_order);
        let aim = Aim::sharpening(ROUGH / 4.0, self.exchange.sharp());
        let fits = starts.filter_map(|start| self.exchange.descent.descend(start, aim));
        let Some(mut fit) = fits.min_by(|one, other| one.largest.total_cmp(&other.largest)) else { return Ok(None) };
        let mut best: Option<Rated> = None;
        for _ in 0..ROUNDS {
            let Some(rated) = self.exchange.settle(fit, f64::INFINITY)? else { break };
            let is_sound = best.is_none() || !self.exchange.descent.control.expired();
            let larger = self.enlarged(&rated.fit);
            if is_sound && best.as_ref().is_none_or(|best| rated.worst < best.worst) {
                best = Some(rated);
            }
            let Some(larger) = larger else { break };
            fit = larger;
        }
        Ok(best)
    }

    fn is_done(&self, fit: &Fit) -> bool {
        let is_variance = self.exchange.plants.set.measure == Measure::Variance;
        // A filter that beats the floor shows that it is only the cost of the noise that made the problem regular.
        let cost = self.floor.kalman.cost;
        let least = if is_variance && fit.largest > cost * (1.0 - GAP) { cost * (1.0 + GAP) } else { 0.0 };
        fit.largest <= least.max(EXACT) || self.exchange.descent.is_over()
    }

    /// A filter that is clearly better on the samples, if one is found.
    fn enlarged(&mut self, fit: &Fit) -> Option<Fit> {
        let mut best = None;
        if self.exchange.plants.set.measure == Measure::Variance {
            while let Some(better) = self.mixture_descended(best.as_ref().unwrap_or(fit)) {
                best = Some(better);
            }
        }
        self.grown(best.as_ref().unwrap_or(fit)).or(best)
    }

    /// The Kalman filter of the `members`, truncated.
    fn start_from(&mut self, kalman: &MixtureFilter, members: &[(usize, f64)]) -> StateSpace {
        let (descent, most_order) = (&mut self.exchange.descent, self.most_order);
        let truncated = |loss: f64| kalman.truncated(kalman.order_within(loss).min(most_order));
        let mut loses_much = |filter: &StateSpace| {
            descent.samples.resolve(&Mark::of_stable(&filter.poles()?, descent.samples.time)?);
            let errors = descent.errors(filter)?;
            let mean: f64 = members.iter().map(|&(plant, weight)| weight * errors.variance(plant)).sum();
            Some(mean > kalman.cost * (1.0 + 0.5 * GAP))
        };
        let mut filter = truncated(LOSSES[0]);
        for &loss in LOSSES[1..].iter().filter(|_| self.exchange.plants.set.measure == Measure::Variance) {
            if filter.order() == most_order || loses_much(&filter) != Some(true) {
                break;
            }
            filter = truncated(loss);
        }
        filter
    }

    /// The truncated Kalman filter for these `weights` of the samples. Its cost may raise the floor.
    fn kalman_start(&mut self, weights: &[f64]) -> Option<StateSpace> {
        let (members, descent) = (heavy(weights), &mut self.exchange.descent);
        if descent.control.expired() || members == self.floor.members {
            return None;
        }
        let plants: Vec<_> =
            members.iter().map(|&(index, weight)| (&descent.samples.plants[index].system, weight)).collect();
        descent.budget.spend(work::riccati(plants.iter().map(|plant| plant.0.order()).take(3).sum()));
        let kalman = MixtureFilter::new(self.exchange.plants, &plants)?;
        let start = self.start_from(&kalman, &members);
        if kalman.cost > self.floor.kalman.cost {
            *self.floor = Floor { kalman, members };
        }
        Some(start)
    }

    /// Descends from the Kalman filter for the weights of `fit`, unless that shows `fit` to be the best.
    fn mixture_descended(&mut self, fit: &Fit) -> Option<Fit> {
        if self.is_done(fit) {
            return None;
        }
        let start = self.kalman_start(&fit.weights)?;
        if self.is_done(fit) {
            return None;
        }
        let useless = fit.largest / self.exchange.ratio(GAIN);
        let aim = Aim { useless, ..Aim::sharpening(ROUGH, self.exchange.sharp()) };
        self.exchange.descent.descend(&start, aim).filter(|found| found.largest < useless)
    }

    /// Adds states for as long as they pay.
    fn grown(&mut self, fit: &Fit) -> Option<Fit> {
        let (mut best, mut filter, mut misses) = (None::<Fit>, fit.filter.clone(), 0);
        while misses < PATIENCE && filter.order() < self.most_order && !self.is_done(best.as_ref().unwrap_or(fit)) {
            let useless = best.as_ref().unwrap_or(fit).largest / self.exchange.ratio(GAIN);
            let count = (filter.order() / 4).max(2).min(self.most_order - filter.order());
            let Some(found) = with_more_states(self.exchange, &filter, count, useless) else { break };
            filter = found.filter.clone();
            if found.largest < useless {
                (best, misses) = (Some(found), 0);
            } else {
                misses += 1;
            }
        }
        best
    }
}

/// The descent from `filter` with up to `count` more states, which gives up above `useless`.
pub fn with_more_states(exchange: &mut Exchange, filter: &StateSpace, count: usize, useless: f64) -> Option<Fit> {
    let relaxed = exchange.descent.descend(filter, Aim::sharpening(growth::SHARPNESS, growth::SHARPNESS))?;
    let start = growth::grown(&mut exchange.descent, &relaxed.filter, count)?;
    let aim = Aim { useless, ..Aim::sharpening(growth::SHARPNESS, exchange.sharp()) };
    exchange.descent.descend(&start, aim)
}

/// The indices and weights of the plants that count, the heaviest first.
pub fn heavy(weights: &[f64]) -> Vec<(usize, f64)> {
    let least = LIGHT.min(weights.iter().copied().fold(0.0, f64::max));
    let mut members: Vec<(usize, f64)> =
        weights.iter().copied().enumerate().filter(|member| member.1 >= least).collect();
    members.sort_by(|one, other| other.1.total_cmp(&one.1));
    let total: f64 = members.iter().map(|member| member.1).sum();
    let share = |weight: f64| if total > 0.0 { weight / total } else { (weights.len() as f64).recip() };
    members.into_iter().map(|(index, weight)| (index, share(weight))).collect()
}
