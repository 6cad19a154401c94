//! From the least level that the search found to a gain that the analysis passes.

use super::search::{Candidate, Search};
use crate::control::Control;
use crate::linalg::is_finite;
use crate::model::{DesignError, Problem, Verdict, WorstCase, figure, rounded_up};
use crate::roesser::analysis::verify;

/// Steps back, as shares of the infimum, which is seldom attained. Each is taken only if it may beat the one before.
const STEPS: [f64; 11] = [1e-3, 3e-3, 6e-3, 0.009, 0.02, 0.05, 0.2, 1.0, 9.0, 99.0, 999.0];

pub struct Verified {
    pub candidate: Candidate,
    /// The level to state.
    pub gamma: f64,
    pub worst_case: WorstCase,
    pub warnings: Vec<String>,
}

/// A gain that meets the problem's target, which lies above `infimum`; with no target, the best that passes.
pub fn verified_gain(
    problem: &Problem,
    search: &Search,
    infimum: f64,
    control: &Control,
) -> Result<Verified, DesignError> {
    let attempt = |level| verified_at(problem, search, level, control);
    let outcome = match problem.options().gamma {
        Some(target) => meeting(target, infimum, attempt),
        None => nearest(infimum, attempt),
    };
    outcome.map_err(|failure| if control.expired() { DesignError::TimeLimit } else { failure })
}

fn meeting(
    target: f64,
    infimum: f64,
    attempt: impl Fn(f64) -> Result<Verified, DesignError>,
) -> Result<Verified, DesignError> {
    let slack = target - infimum;
    let levels = [target - (0.1 * slack).min(STEPS[0] * target), infimum + 0.5 * slack, infimum + 0.1 * slack];
    let met = levels.into_iter().filter_map(|level| attempt(level).ok()).find(|found| found.gamma <= target);
    let best = met.map_or_else(|| nearest(infimum, attempt), Ok)?;
    if best.gamma <= target {
        return Ok(best);
    }
    Err(DesignError::Undecided(format!(
        "the level {} was not reached, nor shown to be out of reach; the best level reached is {}",
        figure(target),
        figure(best.gamma)
    )))
}

fn nearest(infimum: f64, attempt: impl Fn(f64) -> Result<Verified, DesignError>) -> Result<Verified, DesignError> {
    let reached = |outcome: &Result<Verified, DesignError>| outcome.as_ref().map_or(f64::INFINITY, |found| found.gamma);
    let [first, further @ ..] = STEPS.map(|step| infimum * (1.0 + step));
    let mut best = attempt(first);
    for level in further {
        if reached(&best) <= level {
            break;
        }
        let next = attempt(level);
        if reached(&next) < reached(&best) {
            best = next;
        }
    }
    best
}

fn verified_at(problem: &Problem, search: &Search, level: f64, control: &Control) -> Result<Verified, DesignError> {
    if control.expired() {
        return Err(DesignError::TimeLimit);
    }
    control.report(|| format!("making a filter for the level {}", figure(level)));
    let rejected = |reason: &str| {
        DesignError::Undecided(format!("the gain for the level {} did not pass: {reason}", figure(level)))
    };
    let candidate =
        search.candidate(level, control).ok_or_else(|| DesignError::numerical("the recovery of the gain"))?;
    if !candidate.paper_form().iter().all(|(_, matrix)| is_finite(matrix)) {
        return Err(rejected("its entries overflow"));
    }
    let gamma = rounded_up(candidate.bound.unwrap_or(level));
    let report = verify(problem, &candidate.gain, Some(gamma), control);
    match (report.verdict, report.worst_case) {
        (Verdict::Pass, Some(worst_case)) => Ok(Verified { candidate, gamma, worst_case, warnings: report.warnings }),
        _ => Err(rejected(&report.reasons.join("; "))),
    }
}
