//! The one gate between a candidate and a stated level. Only the checker opens it for a rigorous proof.

use super::DesignError;
use super::route::Candidate;
use crate::analysis::certify::{Aim, Established, Measured, Miss, Subject};
use crate::analysis::prepared::Prepared;
use crate::analysis::proof::TheoremsLevel;
use crate::analysis::{Flaw, may_rest_on_theorem};
use crate::control::Control;
use crate::linalg::is_finite;
use crate::model::{Claim, Filter, Measure, WorstCase, figure, rounded_up};

/// No level is stated below this share of the signal, where any simulation of the filter shows only its own rounding.
const EXACT: f64 = 1e-10;
/// An error within this many times that is as good as none, and its level has this much room for rounding.
const NEGLIGIBLE: f64 = 1e4;
/// Any other level has this many times the rounding of a plain evaluation to spare, so that one confirms it,
const ROOM_FOR_ROUNDING: f64 = 20.0;
/// but no more than this share of itself. A filter that needs more is fragile.
const MOST_ROOM: f64 = 1e-3;
/// A theorem's level that is this near to the worst case may be raised for the sake of a rigorous proof.
const TIGHT: f64 = 2e-3;
/// The work on a theorem's level, beside that on a level that is searched for, if the theorem can stand in.
const WITH_STAND_IN: f64 = 0.2;

/// A filter and the level that will be stated for it.
#[derive(Clone, Debug)]
pub struct Judged {
    pub candidate: Candidate,
    pub gamma: f64,
    pub established: Established,
    pub worst_case: WorstCase,
    /// Whether the level is rounding noise beside the signal, so that there is nothing left to gain.
    pub negligible: bool,
    /// Whether the gain is so high that running the filter in doubles would show in the error.
    pub fragile: bool,
}

/// Measures a candidate and proves a level for it: its theorem's, or else one just above its worst case. The user's
/// `gamma` is stated in its place if that is lower and can be proven.
pub fn judge(prepared: &Prepared<'_>, candidate: Candidate, control: &Control) -> Result<Judged, DesignError> {
    judge_or_flaw(prepared, candidate, control).map_err(|flaw| match control.expired() {
        true => DesignError::TimeLimit,
        false => DesignError::Undecided(format!("a filter was found, but could not be proven: {}", flaw.reason())),
    })
}

/// [`judge`], with the reason as analysis gives it.
pub fn judge_or_flaw(prepared: &Prepared<'_>, candidate: Candidate, control: &Control) -> Result<Judged, Flaw> {
    let (problem, spec) = (prepared.problem, prepared.problem.spec());
    let is_sound = candidate.paper_form.iter().all(|(_, matrix)| is_finite(matrix))
        && Claim::new(problem.clone(), candidate.filter.clone(), None).is_ok();
    let (Filter::StateSpace(filter), true) = (&candidate.filter, is_sound) else {
        return Err(Flaw::Unsure("its entries overflow".into()));
    };
    let subject = Subject::new(prepared, filter)?;
    let mut worst = subject.worst(control)?;

    let floor = EXACT * prepared.signal_size();
    let floor = if spec.measure == Measure::Hinf { floor } else { floor * (floor + 2.0 * worst.value.sqrt()) };
    let negligible = worst.value <= NEGLIGIBLE * floor;
    let room = match negligible {
        true => (NEGLIGIBLE * worst.rounding).min(NEGLIGIBLE * floor),
        false => (ROOM_FOR_ROUNDING * worst.rounding).min(MOST_ROOM * worst.value),
    };
    let aim = Aim { least: worst.value + room + floor, target: problem.options().gamma, effort: 1.0 };
    let established = match candidate.certified.as_ref().filter(|_| !spec.is_certain()) {
        Some(theorem) => theorems_level(&subject, &mut worst, theorem, aim, control)?,
        None => subject.least_level(&mut worst, aim, control)?,
    };
    let gamma = established.level.ok_or_else(|| Flaw::numerical("the proof"))?;
    let fragile = worst.rounding > MOST_ROOM * worst.value;
    Ok(Judged { worst_case: subject.worst_case(&worst), candidate, gamma, established, negligible, fragile })
}

/// Proves the level at which a theorem's inequalities were seen to hold in floating point.
fn theorems_level(
    subject: &Subject<'_>,
    worst: &mut Measured,
    theorem: &TheoremsLevel,
    aim: Aim,
    control: &Control,
) -> Result<Established, Flaw> {
    let level = theorem.level;
    let stated =
        aim.target.filter(|&target| target >= level).map_or(rounded_up(level), |target| target.min(rounded_up(level)));
    if let Some(established) = theorem.piece.as_ref().and_then(|piece| subject.prove_with(stated, piece)) {
        return Ok(established);
    }
    let has_stand_in = may_rest_on_theorem(subject);
    let miss = match worst.value < stated {
        true => subject.prove(Some(stated), worst, if has_stand_in { WITH_STAND_IN } else { 1.0 }, control),
        false => Err(Miss::Worse(worst.point.clone())),
    };
    match miss {
        Ok(established) => Ok(established),
        Err(Miss::Worse(point)) => {
            *worst = subject.measured(&point)?;
            Err(Flaw::Unsure(format!("its error reaches {}, above the theorem's level", figure(worst.value))))
        }
        Err(miss) if has_stand_in && (stated > worst.value * (1.0 + TIGHT) || !subject.form.family().is_constant()) => {
            Ok(Established::numerical(
                Some(stated),
                &format!("{}, so it rests on the theorem's inequalities", miss.reason(control)),
            ))
        }
        Err(_) => subject.least_level(worst, Aim { least: stated * (1.0 + 0.1 * TIGHT), ..aim }, control),
    }
}
