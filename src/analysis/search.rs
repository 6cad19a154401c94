//! The search for the worst point of an uncertainty set: its corners, points between them, and a local climb.

use rayon::prelude::*;

use super::error::Flaw;
use crate::control::Control;
use crate::model::{Family, Region};

/// A point of the set, and the value or the flaw found there.
#[derive(Clone, Debug)]
pub struct Finding {
    pub point: Vec<f64>,
    pub value: Result<f64, Flaw>,
}

impl Finding {
    /// An unbounded error is worse than any value, and a failed evaluation is worse than any finite one.
    fn rank(&self) -> f64 {
        match self.value {
            Ok(value) => value,
            Err(Flaw::Unsure(_)) => f64::MAX,
            Err(Flaw::Unbounded(_)) => f64::INFINITY,
        }
    }
}

/// A position in the unit cube: shares of the ranges of a box, or else weights of the corners.
type Position = Vec<f64>;

/// The largest value of `measure` that the search finds, or a flaw. It is repeatable, and proves nothing.
pub fn worst_point(
    family: &Family,
    control: &Control,
    measure: impl Fn(&[f64]) -> Result<f64, Flaw> + Sync,
) -> Finding {
    let probe = |position: Position| {
        let point = point_at(family, &position);
        (Finding { value: measure(&point), point }, position)
    };
    let (corners, inside) = starting_positions(family);
    let mut found: Vec<_> = corners.into_par_iter().map(probe).collect();
    if found.iter().all(|(finding, _)| finding.value.is_ok()) {
        found.par_extend(inside.into_par_iter().filter(|_| !control.expired()).map(probe));
    }
    found.sort_by(|one, other| other.0.rank().total_cmp(&one.0.rank()));
    if found[0].0.value.is_err() || family.corners.len() == 1 {
        return found.swap_remove(0).0;
    }
    found.truncate(4);
    let climbed: Vec<Finding> = found.into_par_iter().map(|start| climb(start, &probe, control)).collect();
    let worse = |one: Finding, other: Finding| if other.rank() > one.rank() { other } else { one };
    climbed.into_iter().reduce(worse).expect("a set has a corner")
}

fn point_at(family: &Family, position: &[f64]) -> Vec<f64> {
    if let Region::Box(ranges) = &family.region {
        return ranges.iter().zip(position).map(|((low, high), share)| low * (1.0 - share) + high * share).collect();
    }
    let total: f64 = position.iter().sum();
    if total > 0.0 {
        family.mixture(&position.iter().map(|weight| weight / total).collect::<Vec<_>>())
    } else {
        family.centre()
    }
}

/// The corners, and then points on the edges and inside.
fn starting_positions(family: &Family) -> (Vec<Position>, Vec<Position>) {
    let count = family.corners.len();
    let corners: Vec<Position> = match &family.region {
        Region::Box(ranges) => {
            let shares =
                |corner: &Vec<f64>| corner.iter().zip(ranges).map(|(at, range)| f64::from(*at > range.0)).collect();
            family.corners.iter().map(shares).collect()
        }
        _ => (0..count).map(|i| (0..count).map(|j| f64::from(i == j)).collect()).collect(),
    };
    let between = |i: usize, j: usize, share: f64| -> Position {
        corners[i].iter().zip(&corners[j]).map(|(from, to)| from * (1.0 - share) + to * share).collect()
    };
    let mut inside = Vec::new();
    if count == 2 {
        inside.extend((1..32).map(|step| between(0, 1, f64::from(step) / 32.0)));
    } else if count > 2 {
        let mut rng = fastrand::Rng::with_seed(count as u64);
        let pairs = (0..count).flat_map(|i| (0..i).map(move |j| (i, j)));
        let shares: &[f64] = if count <= 6 { &[0.25, 0.5, 0.75] } else { &[0.5] };
        inside.extend(
            pairs
                .take(120)
                .flat_map(|(i, j)| shares.iter().map(move |&share| (i, j, share)))
                .map(|(i, j, share)| between(i, j, share)),
        );
        // Weights are skewed so that the faces get their share of the points.
        let skew = if matches!(family.region, Region::Box(_)) { 1 } else { 3 };
        inside.extend((0..32).map(|_| corners[0].iter().map(|_| rng.f64().powi(skew)).collect()));
        inside.push(vec![0.5; corners[0].len()]);
    }
    (corners, inside)
}

/// Compass search with a shrinking step.
fn climb(start: (Finding, Position), probe: &impl Fn(Position) -> (Finding, Position), control: &Control) -> Finding {
    let (mut best, mut position) = start;
    let (mut step, mut budget) = (0.125, 400);
    while step > 1e-4 && best.value.is_ok() && budget > 0 && !control.expired() {
        let before = best.rank();
        for (axis, direction) in (0..position.len()).flat_map(|axis| [(axis, 1.0), (axis, -1.0)]) {
            let mut moved = position.clone();
            moved[axis] = (moved[axis] + direction * step).clamp(0.0, 1.0);
            if moved != position && budget > 0 {
                budget -= 1;
                let (finding, moved) = probe(moved);
                if finding.rank() > best.rank() * (1.0 + 1e-9) {
                    (best, position) = (finding, moved);
                }
            }
        }
        if best.rank() <= before {
            step /= 4.0;
        }
    }
    best
}
