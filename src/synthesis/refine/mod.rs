//! From the theorem's filter to a better one, for the two robust methods.

use super::DesignError;
use super::judged::{Judged, judge};
use super::pipeline::Certified;
use super::route::Candidate;
use super::routes::minimax::{Wanted, best_filter};
use super::routes::moving::{self, Outlook};
use crate::analysis::Evaluator;
use crate::analysis::plant_set::{PlantSet, Share};
use crate::analysis::prepared::Prepared;
use crate::control::Control;
use crate::model::{Design, Filter, Measure, Method, Problem, StateSpace};

/// Under moving parameters refinement gets this many times the work of a design.
const THOROUGH_MOTION: f64 = 2.0;

/// Whether refinement was asked for and can pass the infimum of the method's theorem.
pub fn may_beat_theorem(problem: &Problem) -> bool {
    let options = problem.options();
    options.refine == Some(true)
        && match problem.method() {
            Method::RobustVariance | Method::RobustHinf => true,
            Method::Unbiased => has_choice_of_r(problem),
            Method::SingularHinf | Method::Roesser2d | Method::Kalman | Method::Hinf => false,
        }
}

/// Whether an `unbiased` filter's order leaves a choice of the combinations of states that it follows.
pub fn has_choice_of_r(problem: &Problem) -> bool {
    problem.options().r.is_none() && !super::unbiased::is_unrestricted(problem)
}

/// Runs `design` so that refinement never loses. The R with the lower infimum may need a longer step back from it, or
/// faster poles than `max_pole` allows, so an `unbiased` filter is also designed without refinement.
pub fn never_worse(
    problem: &Problem,
    design: impl Fn(&Problem) -> Result<Certified, DesignError>,
) -> Result<Certified, DesignError> {
    if problem.method() != Method::Unbiased || !may_beat_theorem(problem) {
        return design(problem);
    }
    let mut description = problem.description().clone();
    description.options.refine = None;
    let plain = design(&Problem::new(description)?)
        .map(|plain| Certified { design: Design { problem: problem.clone(), ..plain.design }, ..plain });
    match plain {
        Ok(plain) if problem.options().gamma.is_some() => Ok(plain),
        Ok(plain) => {
            Ok(design(problem).ok().filter(|refined| refined.design.gamma < plain.design.gamma).unwrap_or(plain))
        }
        Err(_) => design(problem),
    }
}

/// The filter to return, and the least favourable plants: those that refinement found, or else the `known` ones.
/// Without refinement, or with a target that is met, the filter is the theorem's.
pub fn finish(prepared: &Prepared<'_>, theorem: Judged, known: Vec<Share>, control: &Control) -> (Judged, Vec<Share>) {
    let (problem, options) = (prepared.problem, prepared.problem.options());
    let refining = options.refine == Some(true) && options.gamma.is_none_or(|target| theorem.gamma > target);
    if !refining || !matches!(problem.method(), Method::RobustVariance | Method::RobustHinf) {
        return (theorem, known);
    }
    let (filter, mixture) = improved(problem, prepared.evaluator(), &theorem, &control.portion(0.5)).unzip();
    let better =
        filter.and_then(|filter| with_proof(prepared, filter, control)).filter(|better| better.gamma < theorem.gamma);
    let mut best = better.unwrap_or(theorem);
    if control.expired() {
        best.established.warnings.push("the time limit cut refinement short; more time may give a lower γ".into());
    } else if problem.family().is_constant() && best.gamma > 1.01 * best.worst_case.value {
        let text = "γ stays above the worst case because the proof has a limit on its work, which this many states or \
                    parameters use up";
        best.established.warnings.push(text.into());
    }
    (best, mixture.unwrap_or(known))
}

/// The most promising filter, and any least favourable plants. The filter may be the theorem's own, for which a proof
/// by pieces still lowers the level.
fn improved(
    problem: &Problem,
    evaluator: &Evaluator,
    theorem: &Judged,
    control: &Control,
) -> Option<(StateSpace, Vec<Share>)> {
    let Filter::StateSpace(start) = &theorem.candidate.filter else { return None };
    // A predictor of a variance has no direct term. Nor has the paper's filter for parameters that move.
    let direct = vec![evaluator.measure == Measure::Hinf && problem.family().is_constant(); start.inputs()];
    let at = |point: &[f64]| Ok(evaluator.estimation(point)?.system());
    let set = PlantSet {
        time: evaluator.time,
        measure: evaluator.measure,
        direct: &direct,
        family: &evaluator.family,
        at: &at,
    };
    let wanted = Wanted {
        order: Some(start.order()),
        most_order: 2 * start.order() + 4,
        structure: problem.options().structure.clone(),
        max_pole: problem.options().max_pole,
        min_decay: None,
        starts: vec![evaluator.units.scaled_filter(start)],
    };
    if !problem.family().is_constant() && !problem.family().is_certain() {
        let scale = theorem.worst_case.value / evaluator.units.estimate;
        let outlook = Outlook { scale, floor: 0.0, has_dual: true, effort: THOROUGH_MOTION };
        let found = moving::best_filter(&set, &wanted, outlook, control)?;
        return Some((evaluator.units.user_filter(&found), Vec::new()));
    }
    let Ok(found) = best_filter(&set, &wanted, control) else { return Some((start.clone(), Vec::new())) };
    let is_better = found.worst < theorem.worst_case.value;
    Some((if is_better { evaluator.units.user_filter(&found.filter) } else { start.clone() }, found.mixture))
}

/// The refined filter with a level near its worst case, or near the least that a storage matrix allows if parameters move.
fn with_proof(prepared: &Prepared<'_>, filter: StateSpace, control: &Control) -> Option<Judged> {
    let limit = prepared.problem.options().max_pole;
    if limit.is_some_and(|limit| filter.poles().is_none_or(|poles| poles.iter().any(|pole| pole.norm() > limit))) {
        return None;
    }
    judge(prepared, Candidate::plain(filter), control).ok()
}
