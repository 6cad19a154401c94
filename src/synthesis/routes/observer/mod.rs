//! The best filter for one plant and a stated measure: an observer with Kalman's gain, or the central H∞ gain.

mod polish;
mod reduced;
mod refusals;
mod region;
mod table;
#[cfg(test)]
mod tests;

use super::riccati::Search;
use crate::analysis::optimum::{Estimation, Gains};
use crate::analysis::system::gramian_factor;
use crate::control::Control;
use crate::linalg::{Matrix, Svd, balancing, hcat, largest_entry, power_of_two, scale_columns, scale_rows, zeros};
use crate::model::{Measure, Observer, Solver, StateSpace, Time};
use crate::synthesis::DesignError;
use crate::synthesis::route::{Candidate, Infimum, Route};
use reduced::Reduced;
use region::Region;

/// The bisection for an H∞ level stops at a tenth of the first step back.
const TOLERANCE: f64 = 1e-4;

/// The step back at which the poles are compared with their limits.
const FIRST_STEP: f64 = 1e-3;

/// A direct term this many times that of the Riccati equation only exploits the softening of a singular problem.
const EXCESSIVE: f64 = 10.0;

/// One plant, and what is asked of its filter.
#[derive(Clone, Debug)]
pub struct OnePlant {
    /// From [w; u; d] to [y; z], where w is white with unit covariance.
    pub system: StateSpace,
    pub noises: usize,
    pub known_inputs: usize,
    pub measurements: usize,
    pub time: Time,
    pub measure: Measure,
    /// Whether the estimate may use the current y. It may always use the current u.
    pub direct_term: bool,
    /// For each unit of `time`.
    pub min_decay: Option<f64>,
    pub max_pole: Option<f64>,
}

/// The ways to a filter from [y; u] to ẑ, best first. Such a filter cancels u, d and the plant's unstable modes.
///
/// Its states estimate the plant's, but for those that an unknown input moves at will and unstable ones that no
/// output sees. Then it has fewer states, and no `observer`.
pub fn routes(plant: &OnePlant, control: &Control) -> Result<Vec<Box<dyn Route>>, DesignError> {
    control.report(|| "checking the plant".into());
    let region = Region::new(plant);
    let reduced = Reduced::new(plant, &region)?;
    let route = |always_soften| {
        let search = Search::new(reduced.estimation.clone(), plant.measure, always_soften);
        let (reduced, measure) = (reduced.clone(), plant.measure);
        Box::new(ObserverRoute { reduced, measure, region, search, confined: None }) as Box<dyn Route>
    };
    Ok(vec![route(false), route(true)])
}

struct ObserverRoute {
    reduced: Reduced,
    measure: Measure,
    region: Region,
    search: Search,
    /// The best gains found that keep the poles in a limited region.
    confined: Option<Gains>,
}

impl Route for ObserverRoute {
    fn solver(&self) -> Solver {
        Solver::Riccati
    }

    fn infimum(&mut self, target: Option<f64>, control: &Control) -> Result<Infimum, DesignError> {
        let infimum = self.search.infimum(target, TOLERANCE, control);
        if !self.region.is_limited() {
            return infimum;
        }
        let problem = &self.reduced.estimation;
        let free = infimum.as_ref().ok().and_then(|infimum| self.search.gains(infimum.level * (1.0 + FIRST_STEP)));
        if free.as_ref().is_some_and(|gains| self.region.holds(&problem.error(gains).a)) {
            self.confined = free;
            return infimum;
        }
        control.report(|| "moving the filter's poles inside their limits".into());
        let (gains, level) = polish::best_within(problem, self.measure, &self.region, control)
            .ok_or_else(|| if control.expired() { DesignError::TimeLimit } else { self.region.missed() })?;
        self.confined = Some(gains);
        Ok(Infimum { level, settled: false })
    }

    fn candidate(&mut self, level: f64, _control: &Control) -> Result<Candidate, DesignError> {
        let problem = &self.reduced.estimation;
        let is_allowed = |gains: &Gains| !self.region.is_limited() || self.region.holds(&problem.error(gains).a);
        let gains = self.search.gains(level).filter(is_allowed).or_else(|| self.confined.clone());
        let mut gains = gains.ok_or_else(|| DesignError::numerical("the Riccati equation"))?;
        let update = (self.measure == Measure::Variance).then(|| Update::after(problem, &gains)).flatten();
        if let Some(update) = &update
            && largest_entry(&update.estimate) <= EXCESSIVE * largest_entry(&gains.estimate)
        {
            gains.estimate = update.estimate.clone();
        }
        let filter = self.reduced.filter(&gains);
        let observer = update.zip(self.reduced.exact_update.as_ref()).map(|(update, exact)| Observer {
            k: filter.b.columns(0, exact.ncols()).into(),
            m: update.state + exact,
            p: update.covariance,
        });
        Ok(Candidate { observer, ..Candidate::plain(filter) })
    }
}

/// The covariance of the error of an observer's state, and the best use of the current innovation.
struct Update {
    covariance: Matrix,
    state: Matrix,
    estimate: Matrix,
}

impl Update {
    /// By regression on square roots, which keeps the digits of sensors that are nearly dependent.
    fn after(problem: &Estimation, gains: &Gains) -> Option<Self> {
        let (error, time) = (problem.error(gains), problem.time);
        let units = balancing(&time.rates(&error.a), &error.b, &problem.system().c, problem.c.nrows());
        let balanced = problem.left_by(gains).in_units(&units);
        let root = scale_rows(&units, &gramian_factor(&balanced.a, &balanced.b, time)?);
        let innovation = hcat(&[&(&problem.c * &root), &problem.d]) * f64::from(problem.direct > 0);
        let sizing: Vec<f64> = innovation.row_iter().map(|row| power_of_two(row.norm().recip())).collect();
        let regression = scale_columns(&Svd::new(&scale_rows(&sizing, &innovation))?.pseudo_inverse(), &sizing);
        Some(Self {
            state: hcat(&[&root, &zeros(root.nrows(), problem.d.ncols())]) * &regression,
            estimate: hcat(&[&(&problem.l * &root), &problem.t]) * regression,
            covariance: &root * root.transpose(),
        })
    }
}
