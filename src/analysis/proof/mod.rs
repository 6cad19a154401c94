//! Proofs of a level over a whole uncertainty set. A solver only proposes a certificate; it counts once every
//! inequality has been evaluated for the very filter under study and found to hold by more than rounding.

pub mod lifted;
pub mod normal_form;
mod storage;
pub mod variance;
pub mod varying;

use super::Evaluator;
use super::error::Flaw;
use crate::check::Piece;
use crate::lmi::{Lmi, Values};
use crate::model::{Family, Measure, StateSpace};
use crate::sdp::{self, Failure, Settings, Size};

/// A level at which a theorem's inequalities were seen to hold in floating point.
#[derive(Clone, Debug)]
pub struct TheoremsLevel {
    pub level: f64,
    /// The theorem's own Lyapunov function for the checker, in the chart of ranges.
    pub piece: Option<Piece>,
}

/// What a proof is after.
#[derive(Clone, Copy, Debug)]
pub struct Goal {
    /// The search stops at this level. `None` asks for the least level that the theorem proves.
    pub level: Option<f64>,
    /// The largest error found so far, which sets the scale.
    pub worst_case: f64,
}

/// The least level found for which the method's analysis theorem holds on `family`, which is in the user's units.
pub fn prove(
    evaluator: &Evaluator,
    family: &Family,
    filter: &StateSpace,
    goal: Goal,
    settings: &Settings,
) -> Result<f64, Flaw> {
    match evaluator.measure {
        Measure::Variance => variance::prove(family, filter, goal, settings),
        Measure::Hinf => varying::prove(family, filter, goal, settings),
    }
}

fn require_memory(size: &Size, settings: &Settings) -> Result<(), Flaw> {
    let fits = size.memory(settings.backend) <= sdp::available_memory();
    fits.then_some(()).ok_or_else(|| Flaw::Unsure("the LMI of the proof needs more memory than the machine has".into()))
}

/// The least objective, times `unit`, among the solver's points that really satisfy `lmi`.
fn least_level(lmi: &Lmi, unit: f64, goal: Goal, settings: &Settings) -> Result<f64, Flaw> {
    let good_enough = goal.level.map(|level| level / unit);
    let settings = Settings { good_enough, ..settings.clone() };
    let unsure = |failure: Failure| match failure {
        Failure::Infeasible => Flaw::Unsure("the analysis LMI has no solution".into()),
        other => Flaw::Unsure(other.to_string()),
    };
    let solution = sdp::minimise(lmi, &settings).map_err(unsure)?;
    let checked = |values: &Values| lmi.holds_at(values).then(|| lmi.objective_at(values));
    let found = [&solution.last].into_iter().chain(solution.trail.iter().rev()).find_map(checked);
    let wanted = good_enough.filter(|&level| level > solution.infimum).unwrap_or(solution.infimum * 1.001);
    if let Some(objective) = found.filter(|&objective| objective <= wanted) {
        return Ok(objective * unit);
    }
    let inside = sdp::interior_point(lmi, wanted, Some(&solution), &settings).ok().as_ref().and_then(checked);
    let objective =
        inside.or(found).ok_or_else(|| Flaw::Unsure("no point of the solver satisfies the analysis LMI".into()))?;
    Ok(objective * unit)
}
