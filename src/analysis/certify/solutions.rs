//! The solutions of the Lyapunov or the Riccati equation at points of a cell, all with the same margin.

use rayon::prelude::*;

use super::cell::{Setback, Task};
use super::conditioning::Conditioned;
use super::equations::{Lyapunov, bounded_real, shift};
use super::single::{MARGIN_SHARE, affordable, hankel_bound, swept_from_states};
use crate::analysis::prepared::{CENTRE, Sample};
use crate::analysis::system::{Effort, Response, hinf_norm, peak_on_grid};
use crate::analysis::work;
use crate::check::{Chart, Rejection};
use crate::linalg::{Matrix, eye};
use crate::model::Measure;

/// The largest error in a cell is taken to lie above that at its points by this share of their spread.
const BETWEEN_POINTS: f64 = 0.15;
/// How often the margin of a gain is lowered because some point cannot afford it, and by at least what factor.
const RETREATS: (usize, f64) = (4, 0.4);
/// Past this order a gain is estimated by a sweep, which is ten times as fast as its norm.
const MOST_EXACT: usize = 60;

/// The solutions at the first points of the lattice.
pub struct Solutions<'a> {
    task: &'a Task<'a>,
    /// Whether the cell is the whole cube.
    is_whole: bool,
    shift: f64,
    pub margin: f64,
    /// How far the square of the error may rise.
    pub room: f64,
    storage: Vec<Matrix>,
    /// The gains of the bounded-real inequality.
    pub gains: Vec<Matrix>,
    /// For a variance: the covariances under a unit noise on every state, the errors, and what that noise adds to them.
    spreads: Vec<Matrix>,
    errors: Vec<f64>,
    costs: Vec<f64>,
}

impl<'a> Solutions<'a> {
    /// The margin is set by the `probes`, which are the first points.
    pub fn new(
        task: &'a Task<'a>,
        is_whole: bool,
        conditioned: &Conditioned,
        probes: &[Vec<f64>],
        work: &mut f64,
    ) -> Result<Self, Setback> {
        let centre = conditioned.core(CENTRE);
        let mut solutions = Self {
            task,
            is_whole,
            shift: shift(&centre),
            margin: 0.0,
            room: 0.0,
            storage: Vec::new(),
            gains: Vec::new(),
            spreads: Vec::new(),
            errors: Vec::new(),
            costs: Vec::new(),
        };
        if let Some(level) = task.gain_level() {
            let norms: Vec<f64> = probes.par_iter().map(|t| gain(&conditioned.core(t))).collect();
            *work += (probes.len() + 1) as f64 * work::riccati(centre.order());
            let worst = highest(&norms);
            if norms[worst] >= level {
                return Err(Setback::Above(probes[worst].clone()));
            }
            let sample = conditioned.core(&probes[worst]);
            let cost = swept_from_states(&sample).or_else(|| {
                let lyapunov = Lyapunov::new(&sample, None)?;
                Some(hankel_bound(&sample, &lyapunov, &lyapunov.reach(&eye(sample.order()))))
            });
            solutions.room = level * level - solutions.ceiling(&norms).powi(2);
            solutions.margin = affordable(MARGIN_SHARE * solutions.room, cost.ok_or(Setback::Wide(None))?, &centre);
        }
        solutions.extend(conditioned, probes, work)?;
        Ok(solutions)
    }

    /// Solves at the `points` that have no solution yet.
    pub fn extend(&mut self, conditioned: &Conditioned, points: &[Vec<f64>], work: &mut f64) -> Result<(), Setback> {
        if self.task.control.expired() {
            return Err(Setback::Rejected(Rejection("the time limit was reached")));
        }
        match self.task.gain_level() {
            Some(level) => self.extend_gains(conditioned, points, level, work),
            None => self.extend_variances(conditioned, points, work),
        }
    }

    pub fn count(&self) -> usize {
        self.storage.len()
    }

    /// That at one point, with the margin.
    pub fn storage_matrix(&self, index: usize) -> Matrix {
        let p = &self.storage[index];
        self.spreads.get(index).map_or_else(|| p.clone(), |spread| spread * self.margin + p)
    }

    /// The covariances under a unit noise on every state, at `points` that have a solution.
    pub fn spreads(&self, conditioned: &Conditioned, points: &[Vec<f64>]) -> Option<Vec<Matrix>> {
        let spread = |t: &Vec<f64>| {
            let sample = conditioned.core(t);
            Some(Lyapunov::new(&sample, Some(self.shift))?.reach(&eye(sample.order())))
        };
        if self.spreads.is_empty() { points.par_iter().map(spread).collect() } else { Some(self.spreads.clone()) }
    }

    /// An estimate of the largest error in the cell, from some values in it.
    fn ceiling(&self, values: &[f64]) -> f64 {
        let (least, most) = (values.iter().copied().fold(f64::INFINITY, f64::min), values[highest(values)]);
        let between = (most + BETWEEN_POINTS * (most - least)).min(self.task.worst);
        let is_above = self.task.statement.level.is_some_and(|level| most >= level);
        if self.is_whole || is_above { self.task.worst } else { between.max(most) }
    }

    fn extend_variances(
        &mut self,
        conditioned: &Conditioned,
        points: &[Vec<f64>],
        work: &mut f64,
    ) -> Result<(), Setback> {
        let solve = |t: &Vec<f64>| {
            let sample = conditioned.core(t);
            let lyapunov = Lyapunov::new(&sample, Some(self.shift)).ok_or_else(|| t.clone())?;
            let (p, spread) = (lyapunov.reach(&sample.b), lyapunov.reach(&eye(sample.order())));
            let [error, cost] = [&p, &spread].map(|matrix| (&sample.c * matrix).dot(&sample.c));
            Ok::<_, Vec<f64>>((p, spread, error + sample.d.norm_squared(), cost))
        };
        let found: Vec<_> = points[self.storage.len().min(points.len())..].par_iter().map(solve).collect();
        *work += found.len() as f64 * work::lyapunov(conditioned.system.system.order());
        for solved in found {
            let (p, spread, error, cost) = solved.map_err(Setback::Above)?;
            self.storage.push(p);
            self.spreads.push(spread);
            self.errors.push(error);
            self.costs.push(cost);
        }
        let (statement, worst) = (self.task.statement, highest(&self.errors));
        let level = statement.level.filter(|_| statement.spec.measure == Measure::Variance);
        // The cube of a polytope's chart holds more than its plants, and the level has to hold only for those.
        let overshoots = self.is_whole && matches!(self.task.frame.chart, Chart::Places(_));
        if level.is_some_and(|level| self.errors[worst] >= level) && !overshoots {
            return Err(Setback::Above(points[worst].clone()));
        }
        self.room = level.map_or(self.errors[worst] + 1.0, |level| level - self.ceiling(&self.errors));
        let cost = self.costs[highest(&self.costs)];
        self.margin = affordable(MARGIN_SHARE * self.room, cost, &conditioned.core(&points[0]));
        Ok(())
    }

    /// The margin is lowered, and all is solved again, if some point cannot afford it.
    fn extend_gains(
        &mut self,
        conditioned: &Conditioned,
        points: &[Vec<f64>],
        level: f64,
        work: &mut f64,
    ) -> Result<(), Setback> {
        for _ in 0..RETREATS.0 {
            let open = &points[self.storage.len().min(points.len())..];
            let solve = |t: &Vec<f64>| bounded_real(&conditioned.core(t), level, self.margin, self.shift);
            let found: Vec<_> = open.par_iter().map(solve).collect();
            *work += found.len() as f64 * work::riccati(conditioned.system.system.order());
            let Some(failed) = found.iter().position(Option::is_none) else {
                let (storage, gains): (Vec<_>, Vec<_>) = found.into_iter().flatten().unzip();
                self.storage.extend(storage);
                self.gains.extend(gains);
                return Ok(());
            };
            let room = level * level - gain(&conditioned.core(&open[failed])).powi(2);
            if room <= 0.0 {
                return Err(Setback::Above(open[failed].clone()));
            }
            self.margin *= RETREATS.1 * (room / self.room).min(1.0);
            self.room = self.room.min(room);
            self.storage.clear();
            self.gains.clear();
        }
        Err(Setback::Wide(None))
    }
}

/// The index of the highest of some `values`.
fn highest(values: &[f64]) -> usize {
    (0..values.len()).max_by(|&i, &j| values[i].total_cmp(&values[j])).unwrap_or(0)
}

/// About the H∞ norm, or infinity if the system is not stable.
fn gain(sample: &Sample) -> f64 {
    let (system, time) = (sample.state_space(), sample.time);
    let norm = |_| {
        if system.order() <= MOST_EXACT {
            return hinf_norm(&system, time, Effort::Search).map(|norm| norm.value);
        }
        let response = Response::new(&system);
        Some(peak_on_grid(&|at| response.gain(time, at), &system.poles()?, time))
    };
    Lyapunov::new(sample, None).and_then(norm).unwrap_or(f64::INFINITY)
}
