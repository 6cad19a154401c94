//! The verdict on a claim.

use super::error::{Demand, Flaw, require_admissible};
use super::proof::{Goal, subdivision};
use super::search::{Finding, worst_point};
use super::system::{Effort, Norm, stability};
use super::{Evaluator, explicit_filter};
use crate::control::Control;
use crate::model::{Filter, Problem, StateSpace, Verdict, Verification, WorstCase, figure, rounded_up};
use crate::sdp::{Backend, Settings};

/// Judges a 1-D filter that is known to fit the problem.
pub fn judge(problem: &Problem, filter: &Filter, gamma: Option<f64>, control: &Control) -> Verification {
    let evaluator = Evaluator::new(problem);
    let mut report = Verification {
        verdict: Verdict::Pass,
        worst_case: None,
        proven_bound: None,
        reasons: Vec::new(),
        proof: crate::model::Proof::Numerical,
        leak: None,
        warnings: close_calls(&evaluator),
    };
    let outcome = stable_filter(filter, &evaluator).map_err(|flaw| {
        let plant_flaw = (evaluator.demand == Demand::Admissible).then(|| inadmissible_plant(&evaluator, control));
        [Some(flaw), plant_flaw.flatten()].into_iter().flatten().collect()
    });
    let outcome: Result<(), Vec<Flaw>> = outcome.and_then(|filter| {
        bound_error(problem, &evaluator, &filter, gamma, control, &mut report).map_err(|flaw| vec![flaw])
    });
    if let Err(flaws) = outcome {
        let refuted = flaws.iter().any(|flaw| matches!(flaw, Flaw::Unbounded(_)));
        report.verdict = if refuted { Verdict::Fail } else { Verdict::Undecided };
        report.reasons = flaws.iter().map(|flaw| flaw.reason().to_owned()).collect();
    }
    report
}

pub fn stable_filter(filter: &Filter, evaluator: &Evaluator) -> Result<StateSpace, Flaw> {
    let system = explicit_filter(filter).map_err(Flaw::Unbounded)?;
    let least = stability(&system.a, evaluator.time).ok_or_else(|| Flaw::numerical("the filter's poles"))?;
    if least.holds() {
        Ok(system)
    } else {
        Err(Flaw::Unbounded(format!("the filter is unstable ({})", least.describe(evaluator.time))))
    }
}

/// Fills in the worst case and the proven bound. A refuted level comes back as [`Flaw::Unbounded`].
fn bound_error(
    problem: &Problem,
    evaluator: &Evaluator,
    filter: &StateSpace,
    gamma: Option<f64>,
    control: &Control,
    report: &mut Verification,
) -> Result<(), Flaw> {
    let refuting = |(worst, norm, conservative): (WorstCase, Norm, bool), report: &mut Verification| {
        report.worst_case = Some(worst.clone());
        if let Some(gamma) = gamma.filter(|&gamma| !conservative && norm.value - norm.uncertainty > gamma) {
            let (value, place, gamma) = (figure(worst.value), worst.place(), figure(gamma));
            return Err(Flaw::Unbounded(format!("the error reaches {value}{place}, above the claimed {gamma}")));
        }
        Ok(worst)
    };
    let (found, certain) = (worst_case(evaluator, filter, control)?, evaluator.family.is_certain());
    report.proven_bound = certain.then(|| found.1.upper_bound());
    // The inequalities of a proof are formed with the same rounding errors as the error system.
    let allowance = found.1.uncertainty;
    let mut worst = refuting(found, report)?;
    if !certain {
        control.report(|| "proving the level over the uncertainty set".into());
        let (goal, settings) = (
            Goal { level: gamma.map(|gamma| gamma - allowance), worst_case: worst.value },
            Settings::new(Backend::Auto, control),
        );
        let budget = if gamma.is_some() { subdivision::FOR_CLAIM } else { subdivision::FOR_INFORMATION };
        let outcome = subdivision::prove(evaluator, problem.family(), filter, goal, budget, &settings);
        report.proven_bound = outcome.bound.clone().ok().map(|bound| bound + allowance);
        if let Some(finding) = outcome.worse {
            report.worst_case = None;
            worst = refuting(measured(evaluator, filter, finding)?, report)?;
        }
        if let Err(flaw) = outcome.bound {
            let text = format!("no bound was proven over the uncertainty set: {}", flaw.reason());
            if gamma.is_some() || control.expired() {
                return Err(Flaw::Unsure(text));
            }
            report.warnings.push(format!("the filter and every plant that was tried are stable, but {text}"));
        }
    }
    match gamma.zip(report.proven_bound) {
        Some((gamma, bound)) if bound > gamma => Err(Flaw::Unsure(format!(
            "the claimed {} lies between the largest error found, {}, and the least bound proven, {}",
            figure(gamma),
            figure(worst.value),
            figure(rounded_up(bound))
        ))),
        _ => Ok(()),
    }
}

/// The largest frozen error of a stable filter, its norm there, and whether that norm is only a bound.
pub fn worst_case(
    evaluator: &Evaluator,
    filter: &StateSpace,
    control: &Control,
) -> Result<(WorstCase, Norm, bool), Flaw> {
    let family = &evaluator.family;
    control.report(|| "measuring the error".into());
    let finding = if family.is_certain() {
        Finding { point: family.centre(), value: Ok(0.0) }
    } else {
        worst_point(family, control, |point| Ok(evaluator.norm(filter, point, Effort::Search)?.value))
    };
    measured(evaluator, filter, finding)
}

/// [`worst_case`] at the point of a finding.
fn measured(evaluator: &Evaluator, filter: &StateSpace, finding: Finding) -> Result<(WorstCase, Norm, bool), Flaw> {
    let point = located(evaluator, &finding).map_or(Ok(finding.point), Err)?;
    let error = evaluator.error_system(filter, &point)?;
    let norm = evaluator.audited_norm(filter, &point, &error.system)?;
    Ok((evaluator.family.locate(norm.value, &point, norm.frequency), norm, error.conservative))
}

/// A plant of the set that is not regular, impulse-free and stable, if a search finds one.
pub fn inadmissible_plant(evaluator: &Evaluator, control: &Control) -> Option<Flaw> {
    // The climb follows the least stable pole towards the boundary.
    let nearness = |point: &[f64]| {
        let plant = evaluator.explicit(point)?;
        let least = require_admissible(&plant, evaluator.time)?;
        Ok(-evaluator.time.instability(least.pole).recip())
    };
    located(evaluator, &worst_point(&evaluator.family, control, nearness))
}

/// The flaw of a finding, with its place in the set.
fn located(evaluator: &Evaluator, finding: &Finding) -> Option<Flaw> {
    let place = evaluator.family.locate(0.0, &finding.point, None).place();
    finding.value.as_ref().err().map(|flaw| match flaw {
        Flaw::Unbounded(reason) => Flaw::Unbounded(format!("{reason}{place}")),
        Flaw::Unsure(reason) => Flaw::Unsure(format!("{reason}{place}")),
    })
}

/// Warnings about the decisions on the nominal plant that a rounding of its data could reverse.
pub fn close_calls(evaluator: &Evaluator) -> Vec<String> {
    let Ok(plant) = evaluator.explicit(&evaluator.family.centre()) else { return Vec::new() };
    let rank = plant.close_call.then(|| {
        format!(
            "the rank of E ({}) or the plant's index ({}) is a close call; write exact zeros where they are meant",
            plant.rank_e, plant.index
        )
    });
    let least = stability(&plant.system.a, evaluator.time).filter(|least| plant.is_regular() && least.is_close_call());
    let pole = least.map(|least| format!("the plant's stability is a close call: {}", least.describe(evaluator.time)));
    rank.into_iter().chain(pole).collect()
}
