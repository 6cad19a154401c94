//! Points well inside the feasible set, at a given level of the objective.

use super::{Failure, Settings, Solution, minimise};
use crate::linalg::eye;
use crate::lmi::{Lmi, Values};

/// A point well inside the feasible set, whose objective is at most `level` and not needlessly far below it.
///
/// It comes from the trail of `earlier` where that serves, and from a new solve otherwise.
pub fn interior_point(
    lmi: &Lmi,
    level: f64,
    earlier: Option<&Solution>,
    settings: &Settings,
) -> Result<Values, Failure> {
    if let Some(point) = earlier.and_then(|solution| on_trail(lmi, level, &solution.trail)) {
        return Ok(point);
    }
    let settings = Settings { good_enough: None, ..settings.clone() };
    let solution = minimise(&at_level(lmi, level), &settings)?;
    let mut point = solution.last;
    if let Some(objective) = lmi.objective {
        point.0[objective.0] = eye(1) * level;
    }
    match lmi.holds_at(&point) {
        true => Ok(point),
        false => Err(Failure::Numerical("the inequalities hold only within rounding errors".into())),
    }
}

/// The point at `level` between the two iterates that bracket it. The feasible set is convex, so it lies inside.
fn on_trail(lmi: &Lmi, level: f64, trail: &[Values]) -> Option<Values> {
    if lmi.objective.is_none() {
        return trail.last().cloned();
    }
    let first_below = trail.iter().position(|point| lmi.objective_at(point) <= level)?;
    let (above, below) = (trail[..first_below].last()?, &trail[first_below]);
    let (high, low) = (lmi.objective_at(above), lmi.objective_at(below));
    let mut point = above.towards(below, (high - level) / (high - low));
    point.0[lmi.objective?.0] = eye(1) * level;
    lmi.holds_at(&point).then_some(point)
}

/// The feasibility problem in which the objective is the constant `level`.
pub fn at_level(lmi: &Lmi, level: f64) -> Lmi {
    let mut fixed = Lmi { objective: None, ..lmi.clone() };
    for inequality in &mut fixed.inequalities {
        if let Some(place) = inequality.multiples.iter().position(|(variable, _)| Some(*variable) == lmi.objective) {
            inequality.constant += inequality.multiples.remove(place).1 * level;
        }
    }
    fixed
}
