//! From the infimum of one route to a filter with a proven level.
//!
//! The infimum is often not attained, and next to it the filter's poles run away. So the level steps back as little
//! as gives a well-conditioned filter, and further only while no level can be proven.

use super::DesignError;
use super::judged::{Judged, judge};
use super::route::{Candidate, Infimum, Route};
use crate::analysis::plant_poles;
use crate::analysis::prepared::Prepared;
use crate::analysis::system::speed_range;
use crate::control::Control;
use crate::model::{Filter, Time, figure};

/// Steps back, as shares of the infimum, that are taken for the sake of conditioning,
const SMALL_STEPS: [f64; 3] = [1e-3, 3e-3, 6e-3];
/// and those that are taken only when nothing nearer can be proven.
const LARGE_STEPS: [f64; 8] = [0.009, 0.02, 0.05, 0.2, 1.0, 9.0, 99.0, 999.0];
/// A pole up to this many times as fast as the plant's fastest is moderate.
const MODERATE: f64 = 1000.0;
/// A fragile filter loses to one with up to this many times its level.
const GENTLER: f64 = 10.0;

pub struct BackOff<'a> {
    pub prepared: &'a Prepared<'a>,
    pub route: &'a mut dyn Route,
    pub infimum: Infimum,
    pub control: &'a Control,
}

impl BackOff<'_> {
    /// A filter that meets `target` if one can be had, and otherwise the best one that can.
    pub fn proven_filter(&mut self, target: Option<f64>) -> Result<Judged, DesignError> {
        let infimum = self.infimum.level;
        if let Some(target) = target.filter(|&target| target > infimum) {
            let slack = target - infimum;
            for level in [target - (0.1 * slack).min(1e-3 * target), infimum + 0.5 * slack, infimum + 0.1 * slack] {
                let proven = self.candidate(level).and_then(|candidate| self.proven(candidate));
                match proven {
                    Ok(proven) if proven.gamma <= target => return Ok(proven),
                    Err(DesignError::TimeLimit) => return Err(DesignError::TimeLimit),
                    _ => {}
                }
            }
        }
        self.nearest_filter()
    }

    fn nearest_filter(&mut self) -> Result<Judged, DesignError> {
        let (mut step, mut outcome) = self.conditioned_candidate();
        let mut best: Option<Result<Judged, DesignError>> = None;
        loop {
            if outcome.as_ref().is_ok_and(|candidate| !self.within_pole_limit(candidate)) {
                (step, outcome) =
                    self.within_pole_limit_from(step).unwrap_or_else(|missed| (f64::INFINITY, Err(missed)));
            }
            let proven = outcome.and_then(|candidate| self.proven(candidate));
            let reached = |result: &Result<Judged, DesignError>| {
                result.as_ref().map_or(f64::INFINITY, |proven| self.cost(proven))
            };
            let kept = best.take().filter(|best| reached(best) <= reached(&proven)).unwrap_or(proven);
            // Rounding can cost an ill-conditioned filter more than a further step would.
            let next = SMALL_STEPS.into_iter().chain(LARGE_STEPS).find(|&next| next > step);
            let done = self.control.expired() || kept.as_ref().is_ok_and(|proven| proven.negligible);
            match next.filter(|&next| reached(&kept) > self.level(next) && !done) {
                Some(next) => (step, best) = (next, Some(kept)),
                None => {
                    return kept
                        .map_err(|failure| if self.control.expired() { DesignError::TimeLimit } else { failure });
                }
            }
            outcome = self.candidate(self.level(step));
        }
    }

    /// The level of a filter, but that towards an infimum of zero the gain can grow until rounding shows in the error.
    /// Such a filter would be fragile in use.
    fn cost(&self, proven: &Judged) -> f64 {
        proven.gamma * if proven.fragile && !self.infimum.settled { GENTLER } else { 1.0 }
    }

    /// The nearest small step at which the poles are moderate, or stop slowing down.
    fn conditioned_candidate(&mut self) -> (f64, Result<Candidate, DesignError>) {
        let least = self.route.least_step();
        let (mut step, mut outcome) = (least, self.candidate(self.level(least)));
        if self.prepared.problem.filter_time() == Time::Discrete {
            return (step, outcome);
        }
        let poles = plant_poles(self.prepared.problem, &self.prepared.problem.family().centre());
        let moderate = if poles.is_empty() { 0.0 } else { MODERATE * speed_range(&poles).1 };
        let mut fastest = outcome.as_ref().map_or(f64::INFINITY, fastest_pole);
        for next in SMALL_STEPS.into_iter().filter(|&next| next > least) {
            if fastest <= moderate {
                break;
            }
            let Ok(candidate) = self.candidate(self.level(next)) else { continue };
            let slower = fastest_pole(&candidate);
            if slower > 0.8 * fastest {
                break;
            }
            (step, outcome, fastest) = (next, Ok(candidate), slower);
        }
        (step, outcome)
    }

    /// The least step, to a few percent, at which a route that knows no pole limit happens to keep it.
    fn within_pole_limit_from(&mut self, step: f64) -> Result<(f64, Result<Candidate, DesignError>), DesignError> {
        let (mut too_small, mut enough, mut found) = (step, f64::INFINITY, None);
        while enough > 1.03 * too_small && too_small < 1e9 && !self.control.expired() {
            let step = (too_small * enough).sqrt().min(10.0 * too_small);
            match self.candidate(self.level(step)).ok().filter(|candidate| self.within_pole_limit(candidate)) {
                Some(candidate) => (enough, found) = (step, Some(candidate)),
                None => too_small = step,
            }
        }
        found.map(|candidate| (enough, Ok(candidate))).ok_or_else(|| self.pole_limit_missed())
    }

    fn within_pole_limit(&self, candidate: &Candidate) -> bool {
        self.prepared.problem.options().max_pole.is_none_or(|radius| fastest_pole(candidate) <= radius)
    }

    fn pole_limit_missed(&self) -> DesignError {
        let radius = self.prepared.problem.options().max_pole.map_or_else(String::new, figure);
        DesignError::Undecided(format!(
            "no filter was found with every pole within max_pole = {radius}; raise the limit"
        ))
    }

    fn level(&self, step: f64) -> f64 {
        self.infimum.level * (1.0 + step)
    }

    fn candidate(&mut self, level: f64) -> Result<Candidate, DesignError> {
        if self.control.expired() {
            return Err(DesignError::TimeLimit);
        }
        self.control.report(|| format!("making a filter for the level {}", figure(level)));
        self.route.candidate(level, self.control)
    }

    fn proven(&self, candidate: Candidate) -> Result<Judged, DesignError> {
        if !self.within_pole_limit(&candidate) {
            return Err(self.pole_limit_missed());
        }
        judge(self.prepared, candidate, self.control)
    }
}

fn fastest_pole(candidate: &Candidate) -> f64 {
    let Filter::StateSpace(filter) = &candidate.filter else { return 0.0 };
    filter.poles().map_or(f64::INFINITY, |poles| poles.iter().map(|pole| pole.norm()).fold(0.0, f64::max))
}
