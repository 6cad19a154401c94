//! How much work a design's lower bound gets, and what a bound that contradicts the design means.

use super::judged::Judged;
use super::{DesignError, methods};
use crate::analysis::lower_bound::{Best, LowerBound, lower_bound};
use crate::analysis::plant_set::Share;
use crate::analysis::prepared::Prepared;
use crate::analysis::work::{self, Budget};
use crate::control::Control;
use crate::model::{Filter, Measure, Problem, figure};

/// The work for one plant. It certifies a gain on up to about 100 states.
const ONE_PLANT: f64 = 1.0;
/// For a stated variance, whose mixture is known and needs work only if it falls short.
const MIXTURE: f64 = 0.5;
/// For a theorem's filter on a set: this, or this share of the theorem's.
const BRIEF: (f64, f64) = (0.06, 0.05);
/// For a filter that is meant to be the best on a set: this for each ten states, up to the second number.
const THOROUGH: (f64, f64) = (2.0, 12.0);
/// When a level was asked for and missed, only a certificate can tell the user to stop.
const REFUSAL: f64 = 40.0;

/// The lower bound beside the `best` filter. For `mixture` and `infimum` see [`Best`].
pub fn bound_below(
    prepared: &Prepared<'_>,
    best: &Judged,
    mixture: &[Share],
    infimum: Option<f64>,
    control: &Control,
) -> Result<LowerBound, DesignError> {
    let Filter::StateSpace(filter) = &best.candidate.filter else { return Ok(LowerBound::default()) };
    let (worst, budget) = (&best.worst_case, budget(prepared.problem, best.gamma));
    let bound = lower_bound(prepared, &Best { filter, worst, mixture, infimum }, budget, control);
    if bound.level > worst.value {
        return Err(DesignError::Undecided(format!(
            "the lower bound {} lies above the error {} that was measured for a filter, so one of them is wrong; \
             this is a bug in dfilt, please report it with the problem file",
            figure(bound.level),
            figure(worst.value)
        )));
    }
    Ok(bound)
}

fn budget(problem: &Problem, gamma: f64) -> Budget {
    let (spec, options) = (problem.spec(), problem.options());
    let is_missed = options.gamma.is_some_and(|target| gamma > target);
    if spec.is_certain() {
        return Budget(if is_missed { REFUSAL } else { ONE_PLANT });
    }
    let size = methods::lmi_size(problem);
    let brief = BRIEF.0.max(BRIEF.1 * work::lmi(&size, size.shared_unknowns + size.unknowns_per_vertex));
    let is_thorough =
        options.refine == Some(true) || (problem.method().states_measure() && spec.measure == Measure::Hinf);
    let thorough = (THOROUGH.0 * spec.plants.base.states() as f64 / 10.0).clamp(THOROUGH.0, THOROUGH.1);
    let usual = if problem.method().states_measure() { MIXTURE } else { brief };
    Budget(if is_missed || is_thorough { usual.max(thorough) } else { usual })
}
