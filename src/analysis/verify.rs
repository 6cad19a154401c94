//! The verdict on a claim.

use super::admissible::{close_calls, inadmissible_plant};
use super::certify::{Aim, Established, Measured, Miss, Subject, unstable_count};
use super::error::Flaw;
use super::prepared::Prepared;
use super::proof::{self, Goal};
use super::system::stability;
use super::{evidence, explicit_filter};
use crate::check::{Certificate, Statement, check, require};
use crate::control::Control;
use crate::model::{Filter, Method, Problem, StateSpace, Verdict, Verification, figure, rounded_up};
use crate::sdp::{Backend, Settings};

/// A claim gets more work than a design, so that it confirms the design's level. A bound that nobody asked for gets less.
const FOR_CLAIM: f64 = 3.0;
const FOR_INFORMATION: f64 = 0.1;
/// From this many dimensions on, a paper's own analysis theorem may stand in for a certificate that is too dear.
const MANY_DIMENSIONS: usize = 5;

/// Judges a 1-D filter that is known to fit the problem.
pub fn judge(problem: &Problem, filter: &Filter, gamma: Option<f64>, control: &Control) -> Verification {
    let prepared = Prepared::new(problem);
    let mut report = Verification::undecided(Vec::new());
    report.warnings = close_calls(&prepared);
    let inadmissible = problem.spec().admissible.then(|| inadmissible_plant(&prepared, control)).flatten();
    let outcome = match (subject(&prepared, filter), inadmissible) {
        (Ok(subject), None) => bound_error(&prepared, &subject, gamma, control, &mut report).map_err(|flaw| vec![flaw]),
        (subject, inadmissible) => {
            let unstable_filter =
                subject.err().filter(|flaw| inadmissible.is_none() || flaw.reason().contains("the filter"));
            Err(unstable_filter.into_iter().chain(inadmissible).collect::<Vec<_>>())
        }
    };
    match outcome {
        Ok(established) => accept(established, &mut report),
        Err(flaws) => {
            let refuted = flaws.iter().any(|flaw| matches!(flaw, Flaw::Unbounded(_)));
            report.verdict = if refuted { Verdict::Fail } else { Verdict::Undecided };
            report.reasons = flaws.iter().map(|flaw| flaw.reason().to_owned()).collect();
        }
    }
    report
}

/// Judges by the checker alone: no search and no solver. A certificate that is rejected refutes nothing.
pub fn judge_certificate(
    problem: &Problem,
    filter: &Filter,
    gamma: Option<f64>,
    certificate: &Certificate,
) -> Verification {
    let Filter::StateSpace(filter) = filter else {
        return Verification::undecided(vec!["certificates are for 1-D filters in plain state space".into()]);
    };
    // The level leaves out the noise of the modes that a certificate calls unstable, and the checker finds no poles.
    let left_out = certificate.frame.unstable.leaders.len();
    let are_unstable = left_out == 0
        || Prepared::new(problem)
            .form
            .ok()
            .and_then(|form| unstable_count(&form))
            .is_some_and(|count| left_out <= count);
    let statement = Statement { spec: problem.spec(), filter, level: gamma };
    match require(are_unstable, "it takes a stable mode for an unstable one")
        .and_then(|()| check(statement, certificate))
    {
        Ok(proven) => {
            let mut report = Verification::undecided(Vec::new());
            accept(Established::rigorous(&proven, certificate.clone()), &mut report);
            report
        }
        Err(rejection) => {
            Verification::undecided(vec![format!("the certificate does not prove this claim: {rejection}")])
        }
    }
}

fn accept(established: Established, report: &mut Verification) {
    (report.verdict, report.proof) = (Verdict::Pass, established.proof());
    (report.proven_bound, report.leak) = (established.level, established.leak);
    report.warnings.extend(established.warnings);
}

/// A filter on the prepared plants, once it is seen to be stable.
pub fn subject<'a>(prepared: &Prepared<'a>, filter: &Filter) -> Result<Subject<'a>, Flaw> {
    let system = explicit_filter(filter).map_err(Flaw::Unbounded)?;
    require_stable(&system, prepared.problem)?;
    let mut subject = Subject::new(prepared, &system)?;
    if matches!(filter, Filter::Descriptor { system: written, .. } if *written != system) {
        subject.form.caveat.get_or_insert("the filter's own equations were solved in floating point".into());
    }
    Ok(subject)
}

fn require_stable(filter: &StateSpace, problem: &Problem) -> Result<(), Flaw> {
    let time = problem.filter_time();
    let least = stability(&filter.a, time).ok_or_else(|| Flaw::numerical("the filter's poles"))?;
    // A pole that only seems to be on the boundary is left to the proof.
    match !least.holds() && evidence::instability(&filter.a, time) {
        true => Err(evidence::verdict_on_poles("the filter", &least, time, "", true)),
        false => Ok(()),
    }
}

/// Fills in the worst case, and proves the claim. One that is refuted comes back as [`Flaw::Unbounded`].
fn bound_error(
    prepared: &Prepared<'_>,
    subject: &Subject<'_>,
    gamma: Option<f64>,
    control: &Control,
    report: &mut Verification,
) -> Result<Established, Flaw> {
    let mut worst = subject.worst(control)?;
    let outcome = match gamma {
        Some(gamma) => claimed_level(prepared, subject, gamma, &mut worst, control),
        None => stable_error(prepared, subject, &mut worst, control),
    };
    let is_unbounded = matches!(outcome, Err(Flaw::Unbounded(_))) && gamma.is_none_or(|gamma| worst.value <= gamma);
    report.worst_case = (!is_unbounded).then(|| subject.worst_case(&worst));
    if outcome.is_err() && !is_unbounded && subject.form.spec.is_certain() && !subject.is_large() {
        let aim = Aim { least: 0.0, target: None, effort: FOR_INFORMATION };
        if let Ok(bound) = subject.least_level(&mut worst, aim, control) {
            (report.proven_bound, report.proof, report.leak) = (bound.level, bound.proof(), bound.leak);
        }
    }
    outcome
}

fn claimed_level(
    prepared: &Prepared<'_>,
    subject: &Subject<'_>,
    gamma: f64,
    worst: &mut Measured,
    control: &Control,
) -> Result<Established, Flaw> {
    loop {
        let (value, claimed) = (figure(worst.value), figure(gamma));
        if subject.refutes(worst, gamma) {
            let place = subject.worst_case(worst).place();
            return Err(Flaw::Unbounded(format!("the error reaches {value}{place}, above the claimed {claimed}")));
        }
        if worst.value > gamma {
            return Err(Flaw::Unsure(format!(
                "the error seems to reach {value}, above the claimed {claimed}, but that could not be confirmed"
            )));
        }
        // A bound next to the worst case tells more than the claim, and is cheap for one small plant.
        if subject.form.spec.is_certain() && !subject.is_large() {
            let aim = Aim { least: 0.0, target: Some(gamma), effort: FOR_CLAIM };
            if let Some(bound) =
                subject.least_level(worst, aim, control).ok().filter(|bound| bound.level <= Some(gamma))
            {
                return Ok(bound);
            }
        }
        let miss = match subject.prove(Some(gamma), worst, FOR_CLAIM, control) {
            Ok(established) => return Ok(established),
            Err(Miss::Worse(point)) => {
                let worse = subject.measured(&point)?;
                if worse.value > worst.value {
                    *worst = worse;
                    continue;
                }
                Miss::Worse(point)
            }
            Err(miss) => miss,
        };
        let reason = miss.reason(control);
        let by_theorem = by_theorem(prepared, subject, Some(gamma), worst, control);
        return match by_theorem {
            Some(bound) if bound <= gamma => Ok(Established::numerical(Some(bound), &reason)),
            _ => Err(Flaw::Unsure(format!(
                "the claimed {claimed} lies above the largest error found, {value}, but was not proven: {reason}{}",
                by_theorem.map_or_else(String::new, |bound| format!(
                    "; the paper's theorem gives {}",
                    figure(rounded_up(bound))
                ))
            ))),
        };
    }
}

/// A claim with no level. A bound shows stability too, and tells more.
fn stable_error(
    prepared: &Prepared<'_>,
    subject: &Subject<'_>,
    worst: &mut Measured,
    control: &Control,
) -> Result<Established, Flaw> {
    match subject.least_level(worst, Aim { least: 0.0, target: None, effort: FOR_INFORMATION }, control) {
        Err(Flaw::Unsure(_)) => {}
        decided => return decided,
    }
    let miss = match subject.prove(None, worst, FOR_CLAIM, control) {
        Ok(established) => return Ok(established),
        Err(Miss::Worse(point)) => subject.measured(&point).map(|_| Miss::Worse(point))?,
        Err(miss) => miss,
    };
    let reason = miss.reason(control);
    let bound = by_theorem(prepared, subject, None, worst, control);
    bound.map(|bound| Established::numerical(Some(bound), &reason)).ok_or_else(|| {
        Flaw::Unsure(format!(
            "every frozen plant that was tried is stable, but stability over the whole set was not shown: {reason}"
        ))
    })
}

/// Whether a set is of a kind on which a certificate can be too dear. On any other, a proof that fails is a warning
/// sign, and no floating-point LMI may overrule it.
pub fn may_rest_on_theorem(subject: &Subject<'_>) -> bool {
    !subject.form.family().is_constant() || subject.dimensions().is_none_or(|count| count >= MANY_DIMENSIONS)
}

/// The level that the analysis theorem of a robust method gives, in floating point.
fn by_theorem(
    prepared: &Prepared<'_>,
    subject: &Subject<'_>,
    level: Option<f64>,
    worst: &Measured,
    control: &Control,
) -> Option<f64> {
    let problem = prepared.problem;
    let applies =
        matches!(problem.method(), Method::RobustVariance | Method::RobustHinf) && may_rest_on_theorem(subject);
    let (goal, settings) = (Goal { level, worst_case: worst.value }, Settings::new(Backend::Auto, control));
    let bound =
        applies.then(|| proof::prove(prepared.evaluator(), problem.family(), &subject.filter, goal, &settings).ok())?;
    bound.filter(|&bound| bound >= worst.value)
}
