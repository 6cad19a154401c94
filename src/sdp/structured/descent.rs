//! The second phase: from a strictly feasible point down to the infimum, through feasible points only.

use super::kernels::{dot, map};
use super::path::Path;
use super::step::Trace;
use crate::lmi::{Lmi, Values, Variable};
use crate::sdp::{Backend, Failure, Settings, Solution};

const MOST_ITERATIONS: usize = 150;
const MOST_CENTRING_STEPS: usize = 8;
/// A gap this small ends the search for an infimum of zero, which has no relative accuracy.
const NEGLIGIBLE_GAP: f64 = 1e-12;
/// Unknowns may grow by this factor unhindered. Less room costs iterations where the infimum is not attained.
const ROOM: f64 = 1e3;
/// With a relative gap above this the infimum is not known.
pub const UNSETTLED: f64 = 1e-3;
/// A level is out of reach once no point up to this many times the present size can meet it.
const SIZE_RESERVE: f64 = 1e3;

/// Moves a feasible point towards the middle of the feasible set, keeping its size.
pub fn centre(lmi: &Lmi, start: Values, settings: &Settings) -> Solution {
    let mut last = start;
    if let Some(mut path) = Path::new(lmi, &last) {
        let size = path.mean_slack();
        for _ in 0..MOST_CENTRING_STEPS {
            if settings.control.expired()
                || path.factor().and_then(|()| path.centre(size)).is_none_or(|step| step == 1.0)
            {
                break;
            }
        }
        last = Some(path.point()).filter(|point| lmi.holds_at(point)).unwrap_or(last);
    }
    Solution { backend: Backend::Structured, infimum: 0.0, accuracy: 0.0, trail: vec![last.clone()], last }
}

pub fn descend(lmi: &Lmi, objective: Variable, start: Values, settings: &Settings) -> Result<Solution, Failure> {
    let breakdown = || Failure::Numerical("the interior-point iteration broke down at its start".into());
    let unbounded = || Failure::Numerical("the objective has no lower bound".into());
    let good_enough = |level: f64| settings.good_enough.is_some_and(|enough| level <= enough);
    let first_level = lmi.objective_at(&start);
    if good_enough(first_level) {
        let trail = vec![start.clone()];
        return Ok(Solution { backend: Backend::Structured, infimum: first_level, accuracy: 1.0, last: start, trail });
    }
    let mut path = Path::new(lmi, &start).ok_or_else(breakdown)?;
    path.factor().ok_or_else(breakdown)?;
    let index = path.layout.range(objective).start;
    let weight = path.aim_at(index).ok_or_else(unbounded)?;

    let room = path.mean_slack() * ROOM;
    let (mut points, mut level, mut floor) = (vec![start], first_level, f64::NEG_INFINITY);
    let (mut best_gap, mut idle) = (f64::INFINITY, 0);
    for iteration in 1..=MOST_ITERATIONS {
        if settings.control.expired() {
            return Err(Failure::TimeLimit);
        }
        if (iteration > 1 && path.factor().is_none())
            || path.advance(Trace::Near(path.mean_slack().max(room))).is_none()
        {
            break;
        }
        let reached = path.x[index];
        if reached < -1e15 * (1.0 + first_level.abs()) {
            return Err(unbounded());
        }
        // No point of up to twice the present trace is lower by more than the gap.
        let bias = path.theta * path.order() * path.mean_slack() / weight;
        let defect = dot(&path.dual_residual(), &path.x).abs() / weight;
        let gap = path.order() * path.mu() / weight + bias + defect;
        idle = if gap < 0.9 * best_gap || reached < level - 0.1 * gap { 0 } else { idle + 1 };
        if gap < best_gap || reached < floor {
            (best_gap, floor) = (gap, reached - gap);
        }
        if reached < level {
            level = reached;
            points.push(path.point());
            if good_enough(level) && lmi.holds_at(&points[points.len() - 1]) {
                break;
            }
        }
        settings.control.report(|| format!("iteration {iteration}: relative gap {:.1e}", gap / level.abs()));
        let out_of_reach = |enough| reached - gap - SIZE_RESERVE * (bias + defect) > enough;
        if level - floor <= (settings.tolerance * level.abs()).max(NEGLIGIBLE_GAP)
            || idle == if best_gap < 1e-2 * level.abs() { 4 } else { 12 }
            || (settings.give_up_early && settings.good_enough.is_some_and(out_of_reach))
        {
            break;
        }
    }
    Ok(conclude(lmi, points, floor, path.parallel))
}

/// `points` fall towards an infimum that is no lower than `floor`. The first holds beyond rounding; the last may not.
fn conclude(lmi: &Lmi, points: Vec<Values>, floor: f64, parallel: bool) -> Solution {
    let mut last = points[points.len() - 1].clone();
    let trail: Vec<Values> =
        map(parallel, points, |point| lmi.holds_at(&point).then_some(point)).into_iter().flatten().collect();
    let accuracy = |point: &Values| ((lmi.objective_at(point) - floor) / lmi.objective_at(point).abs()).min(1.0);
    // A level that is neither the infimum nor provable is of no use to anyone.
    if let Some(proven) = trail.last().filter(|_| accuracy(&last) > UNSETTLED) {
        last.clone_from(proven);
    }
    Solution { backend: Backend::Structured, infimum: lmi.objective_at(&last), accuracy: accuracy(&last), last, trail }
}
