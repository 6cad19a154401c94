//! The steps that every method shares: try its routes, keep the best proven filter, and say how good it is.

use super::back_off::BackOff;
use super::proven::Proven;
use super::route::Infimum;
use super::routes::gain_from_below;
use super::{DesignError, methods, refine, unbiased};
use crate::analysis::{Evaluator, close_calls};
use crate::control::Control;
use crate::model::{Design, Method, Problem, Solver, figure};

/// A filter this near to its route's infimum leaves the other routes nothing to gain.
const NEAR: f64 = 1.008;

/// The best filter so far, and what its route knew.
struct Attempt {
    proven: Proven,
    infimum: Infimum,
    solver: Solver,
    warnings: Vec<String>,
}

/// What the routes found out together.
#[derive(Default)]
struct Findings {
    best: Option<Attempt>,
    failures: Vec<DesignError>,
    /// The highest infimum that is settled; the theorem has no filter below it.
    settled_infimum: f64,
    lower_bound: Option<f64>,
}

/// Designs a filter and proves its level.
///
/// # Errors
/// If there is no such filter, the plant breaks the method's assumptions, or no level can be proven.
pub fn design(problem: &Problem) -> Result<Design, DesignError> {
    design_with(problem, &Control::default())
}

/// [`design`] with a time limit or a listener.
///
/// # Errors
/// As for [`design`], and when time runs out before any filter is proven.
pub fn design_with(problem: &Problem, control: &Control) -> Result<Design, DesignError> {
    if problem.method() == Method::Roesser2d {
        return crate::roesser::design(problem, control);
    }
    refine::never_worse(problem, |problem| design_once(problem, control))
}

fn design_once(problem: &Problem, control: &Control) -> Result<Design, DesignError> {
    let target = problem.options().gamma;
    let Findings { best, failures, settled_infimum, lower_bound } = try_routes(problem, control)?;
    let Some(Attempt { proven, infimum, solver, mut warnings }) = best else { return Err(most_telling(failures)) };
    let (proven, lower_bound) = refine::finish(problem, proven, lower_bound, control);
    // A bound above an error that was measured can only be rounding noise, or a failed Riccati equation.
    let lower_bound = lower_bound.or_else(|| bound_from_below(problem, control));
    let lower_bound = lower_bound.map(|bound| if bound <= proven.worst_case.value { bound } else { 0.0 });
    if let Some(target) = target.filter(|&target| proven.gamma > target) {
        let floor =
            if refine::may_beat_theorem(problem) { 0.0 } else { settled_infimum }.max(lower_bound.unwrap_or(0.0));
        return Err(out_of_reach(target, proven.gamma, floor > target, control));
    }
    warnings.extend(proven.warnings);
    warnings.extend(close_calls(&Evaluator::new(problem)));
    warnings.extend(distance_warning(problem, proven.gamma, infimum).filter(|_| !proven.negligible));
    let mut seen = std::collections::HashSet::new();
    warnings.retain(|warning| seen.insert(warning.clone()));
    // Softening or a stall overstates the infimum. For one plant, no filter's true error can be below it.
    let optimum = if solver == Solver::Riccati || (problem.has_exact_norm() && !infimum.settled) {
        infimum.level.min(proven.worst_case.value)
    } else {
        infimum.level
    };
    Ok(Design {
        lmi_optimum: target.is_none().then_some(optimum),
        lower_bound,
        paper_form: proven.candidate.paper_form,
        warnings,
        ..Design::new(problem, proven.candidate.filter, proven.gamma, proven.worst_case, solver)
    })
}

fn try_routes(problem: &Problem, control: &Control) -> Result<Findings, DesignError> {
    let (target, mut findings) = (problem.options().gamma, Findings::default());
    for mut route in methods::routes(problem, control)? {
        let attempt = route.infimum(target, control).and_then(|infimum| {
            let proven = BackOff { problem, route: &mut *route, infimum, control }.proven_filter(target)?;
            Ok(Attempt { proven, infimum, solver: route.solver(), warnings: route.warnings() })
        });
        let attempt = match attempt {
            Ok(attempt) => attempt,
            Err(failure) => {
                control.report(|| format!("the {} path failed: {failure}", route.solver()));
                findings.failures.push(failure);
                continue;
            }
        };
        let (gamma, Infimum { level, settled }) = (attempt.proven.gamma, attempt.infimum);
        // Softening stops at a level that is as good as zero, or at very high gain. No other route does better there.
        let is_near = gamma <= level * if settled || attempt.solver != Solver::Riccati { NEAR } else { 11.0 };
        let is_near = attempt.proven.negligible || (is_near && (settled || problem.options().max_pole.is_none()));
        // The inequality for a pole limit is only sufficient, so its infimum rules nothing out.
        if settled && (attempt.solver == Solver::Riccati || problem.options().max_pole.is_none()) {
            // A softened equation settles only to about half a percent. An exact one has its lower bound.
            let share = if attempt.solver == Solver::Riccati { 0.995 } else { 1.0 };
            findings.settled_infimum = findings.settled_infimum.max(share * level);
        }
        if problem.method() != Method::Unbiased || unbiased::is_unrestricted(problem) {
            findings.lower_bound = findings.lower_bound.or(route.lower_bound());
        }
        if findings.best.as_ref().is_none_or(|best| gamma < best.proven.gamma) {
            findings.best = Some(attempt);
        }
        if target.is_some_and(|target| gamma <= target) || is_near || control.expired() {
            break;
        }
    }
    Ok(findings)
}

fn bound_from_below(problem: &Problem, control: &Control) -> Option<f64> {
    let estimation = match problem.method() {
        Method::Roesser2d | Method::RobustVariance | Method::RobustHinf | Method::Kalman | Method::Hinf => return None,
        Method::Unbiased => unbiased::full_order_estimation(problem)?,
        Method::SingularHinf => Evaluator::new(problem).nominal_estimation().ok()?,
    };
    gain_from_below(&estimation, &control.silent()).or(Some(0.0))
}

fn most_telling(failures: Vec<DesignError>) -> DesignError {
    let rank = |failure: &DesignError| match failure {
        DesignError::Undecided(_) => 2,
        DesignError::TimeLimit => 1,
        _ => 0,
    };
    failures.into_iter().min_by_key(rank).unwrap_or_else(|| DesignError::numerical("the design"))
}

fn out_of_reach(target: f64, best: f64, certain: bool, control: &Control) -> DesignError {
    let (target, best) = (figure(target), figure(best));
    if certain {
        DesignError::Infeasible(format!(
            "the level {target} is out of this method's reach; the best that is in reach is {best}"
        ))
    } else if control.expired() {
        DesignError::TimeLimit
    } else {
        DesignError::Undecided(format!(
            "the level {target} was not reached, nor shown to be out of reach; the best proven level is {best}"
        ))
    }
}

fn distance_warning(problem: &Problem, gamma: f64, infimum: Infimum) -> Option<String> {
    let options = problem.options();
    if options.gamma.is_some() || options.max_pole.is_some() {
        None
    } else if infimum.settled && gamma > 1.02 * infimum.level {
        let percent = figure((1e3 * (gamma / infimum.level - 1.0)).round() / 10.0);
        Some(format!("γ lies {percent}% above the infimum, because no filter nearer to it could be proven"))
    } else {
        let text = "the infimum was approached but not settled, so a slightly lower level may exist; it may need very high gain";
        (!infimum.settled).then(|| text.into())
    }
}
