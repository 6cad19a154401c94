//! The steps that every 1-D design shares: try its routes, keep the best proven filter, and say how good it is.

use super::back_off::BackOff;
use super::bounding::bound_below;
use super::judged::Judged;
use super::route::{Infimum, Route};
use super::{DesignError, methods, refine, stated, unbiased};
use crate::analysis::plant_set::Share;
use crate::analysis::prepared::Prepared;
use crate::analysis::{close_calls, error_rms};
use crate::check::Certificate;
use crate::check::floor::Floor;
use crate::control::Control;
use crate::model::{Design, Filter, Measure, Method, Problem, Solver, figure};

/// A filter this near to its route's infimum leaves the other routes nothing to gain.
const NEAR: f64 = 1.008;
/// Softening stops at a level that is as good as zero, or at very high gain. No other route does better there, even
/// if a gentler filter with this many times the level was chosen.
const NEAR_WHEN_SOFTENED: f64 = 11.0;
/// From this far above the infimum, or above the worst case, the user is told why.
const NOTICEABLE: f64 = 1.02;

/// A result, and the certificate of its level if the proof is rigorous.
pub struct Certified {
    pub design: Design,
    pub certificate: Option<Certificate>,
}

/// The best filter so far, and what its route knew.
struct Attempt {
    judged: Judged,
    infimum: Option<Infimum>,
    solver: Solver,
    warnings: Vec<String>,
}

/// What the routes found out together.
#[derive(Default)]
struct Findings {
    best: Option<Attempt>,
    failures: Vec<DesignError>,
    /// A dual point shows that the method's theorem has no solution below this.
    unreachable_below: f64,
    /// The least favourable plants, if the direct route found some.
    mixture: Vec<Share>,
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
    Ok(certified_design(problem, control)?.design)
}

pub fn certified_design(problem: &Problem, control: &Control) -> Result<Certified, DesignError> {
    if problem.method() == Method::Roesser2d {
        return Ok(Certified { design: crate::roesser::design(problem, control)?, certificate: None });
    }
    refine::never_worse(problem, |problem| design_once(&Prepared::new(problem), control))
}

fn design_once(prepared: &Prepared<'_>, control: &Control) -> Result<Certified, DesignError> {
    let (problem, target) = (prepared.problem, prepared.problem.options().gamma);
    let Findings { best, failures, unreachable_below, mixture } = find(prepared, control)?;
    let Some(Attempt { judged, infimum, solver, mut warnings }) = best else { return Err(most_telling(failures)) };
    let (judged, mixture) = refine::finish(prepared, judged, mixture, control);
    let bound = bound_below(prepared, &judged, &mixture, infimum_of_all(problem, solver, infimum), control)?;
    let Judged { candidate, gamma, established, worst_case, negligible, .. } = judged;
    if let Some(target) = target.filter(|&target| gamma > target) {
        let of_theorem = if refine::may_beat_theorem(problem) { 0.0 } else { unreachable_below };
        return Err(out_of_reach(target, gamma, bound.floor, of_theorem, control));
    }

    warnings.extend(established.warnings.iter().cloned());
    warnings.extend(bound.warning);
    warnings.extend(close_calls(prepared));
    warnings.extend(distance_warning(problem, gamma, infimum, worst_case.value).filter(|_| !negligible));
    let mut seen = std::collections::HashSet::new();
    warnings.retain(|warning| seen.insert(warning.clone()));
    // Softening or a stall overstates the infimum. For one plant, no filter's true error can be below it.
    let optimum =
        |infimum: Infimum| match solver == Solver::Riccati || (problem.spec().is_certain() && !infimum.settled) {
            true => infimum.level.min(worst_case.value),
            false => infimum.level,
        };
    let stated_form = prepared.form.as_ref().ok().filter(|_| problem.method().states_measure());
    let design = Design {
        lmi_optimum: infimum.filter(|_| target.is_none() && stated_form.is_none()).map(optimum),
        lower_bound: Some(bound.level),
        paper_form: candidate.paper_form,
        warnings,
        proof: established.proof(),
        leak: established.leak,
        rms: match &candidate.filter {
            Filter::StateSpace(filter) if problem.spec().measure == Measure::Variance => {
                error_rms(prepared, filter, &worst_case.point()).unwrap_or_default()
            }
            _ => Vec::new(),
        },
        observer: candidate.observer,
        nominal_worst_case: stated_form.and_then(|form| stated::nominal_worst_case(form, control)),
        ..Design::new(problem, candidate.filter, gamma, worst_case.clone(), solver)
    };
    Ok(Certified { design, certificate: established.certificate })
}

fn find(prepared: &Prepared<'_>, control: &Control) -> Result<Findings, DesignError> {
    if prepared.problem.method().states_measure() && !stated::takes_observer(stated::form(prepared)?) {
        let (judged, mixture) = stated::best_for_set(prepared, stated::form(prepared)?, control)?;
        let best = Attempt { judged, infimum: None, solver: Solver::Direct, warnings: Vec::new() };
        return Ok(Findings { best: Some(best), mixture, ..Findings::default() });
    }
    let (problem, mut findings) = (prepared.problem, Findings::default());
    for mut route in methods::routes(prepared, control)? {
        match attempt(prepared, &mut *route, control) {
            Ok(attempt) => {
                findings.unreachable_below = findings.unreachable_below.max(route.unreachable_below().unwrap_or(0.0));
                let is_enough = attempt.leaves_nothing_to_gain(problem);
                if findings.best.as_ref().is_none_or(|best| attempt.judged.gamma < best.judged.gamma) {
                    findings.best = Some(attempt);
                }
                if is_enough || control.expired() {
                    break;
                }
            }
            Err(failure) => {
                control.report(|| format!("the {} path failed: {failure}", route.solver()));
                findings.failures.push(failure);
            }
        }
    }
    Ok(findings)
}

fn attempt(prepared: &Prepared<'_>, route: &mut dyn Route, control: &Control) -> Result<Attempt, DesignError> {
    let target = prepared.problem.options().gamma;
    let infimum = route.infimum(target, control)?;
    let judged = BackOff { prepared, route: &mut *route, infimum, control }.proven_filter(target)?;
    Ok(Attempt { judged, infimum: Some(infimum), solver: route.solver(), warnings: route.warnings() })
}

impl Attempt {
    fn leaves_nothing_to_gain(&self, problem: &Problem) -> bool {
        let (options, gamma) = (problem.options(), self.judged.gamma);
        let Some(Infimum { level, settled }) = self.infimum else { return true };
        let is_softened = !settled && self.solver == Solver::Riccati;
        let is_near = gamma <= level * if is_softened { NEAR_WHEN_SOFTENED } else { NEAR };
        // Under a pole limit, a level that is not settled may be far from the best.
        let is_best = is_near && (settled || options.max_pole.is_none());
        is_best || self.judged.negligible || options.gamma.is_some_and(|target| gamma <= target)
    }
}

/// A route's infimum, if it is that over all filters.
fn infimum_of_all(problem: &Problem, solver: Solver, infimum: Option<Infimum>) -> Option<f64> {
    let class = &problem.spec().class;
    let is_free = match problem.method() {
        Method::Unbiased => unbiased::is_unrestricted(problem),
        _ => class.order.is_none() && class.structure.is_none(),
    };
    let is_of_all = solver == Solver::Riccati && is_free && class.max_pole.is_none() && class.min_decay.is_none();
    infimum.filter(|infimum| infimum.settled && is_of_all).map(|infimum| infimum.level)
}

fn most_telling(failures: Vec<DesignError>) -> DesignError {
    let rank = |failure: &DesignError| match failure {
        DesignError::Undecided(_) => 2,
        DesignError::TimeLimit => 1,
        _ => 0,
    };
    failures.into_iter().min_by_key(rank).unwrap_or_else(|| DesignError::numerical("the design"))
}

/// A no needs evidence: a bound for every filter, or one for the method's theorem.
fn out_of_reach(target: f64, best: f64, floor: Option<Floor>, of_theorem: f64, control: &Control) -> DesignError {
    let (level, best) = (figure(target), figure(best));
    if let Some(of_any_filter) = floor.map(Floor::level).filter(|&level| level > target) {
        let floor = figure(-crate::model::rounded_up(-of_any_filter));
        DesignError::Infeasible(format!(
            "the level {level} is out of reach: no filter gets below {floor}, and {best} is proven for one"
        ))
    } else if of_theorem > target {
        let floor = figure(-crate::model::rounded_up(-of_theorem));
        DesignError::Infeasible(format!(
            "the level {level} is out of this method's reach: its theorem has no solution below {floor}, and {best} is proven"
        ))
    } else if control.expired() {
        DesignError::TimeLimit
    } else {
        DesignError::Undecided(format!(
            "the level {level} was not reached, nor shown to be out of reach; the best proven level is {best}"
        ))
    }
}

fn distance_warning(problem: &Problem, gamma: f64, infimum: Option<Infimum>, worst_case: f64) -> Option<String> {
    let spec = problem.spec();
    let percent_above = |level: f64| figure((1e3 * (gamma / level - 1.0)).round() / 10.0);
    match infimum {
        _ if problem.options().gamma.is_some() => None,
        None => (spec.plants.is_constant() && gamma > NOTICEABLE * worst_case).then(|| {
            format!("γ lies {}% above the worst case found, because a proof nearer to it would take too much work", percent_above(worst_case))
        }),
        Some(_) if spec.class.max_pole.is_some() || spec.class.min_decay.is_some() => None,
        Some(Infimum { level, settled: true }) => (gamma > NOTICEABLE * level).then(|| {
            format!("γ lies {}% above the infimum, because no filter nearer to it could be proven", percent_above(level))
        }),
        Some(_) => Some("the infimum was approached but not settled, so a slightly lower level may exist; it may need very high gain".into()),
    }
}
