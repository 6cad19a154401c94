//! The climb to a local maximum, by parabolas along one axis after another.
//!
//! A parabola is fitted to the reciprocals of the values. That is as good for a smooth summit, and leads straight to a
//! place where the value has a pole, as it has at a thin region of instability.

use super::Probe;
use super::position::Position;
use crate::control::Control;
use crate::model::Family;

/// A share of the value that is not worth another step.
const NEGLIGIBLE: f64 = 2e-6;
/// A parabola is believed once its ends lie within this share of its middle.
const GENTLE: f64 = 0.01;
/// A value that falls over a step this short from the boundary has its maximum on the boundary.
const SHORT_STEP: f64 = 1.0 / 200.0;
/// Shorter steps are lost in the rounding of the parameters.
const SHORTEST_STEP: f64 = 1e-12;
const SHRINKING: f64 = 16.0;
const SWEEPS: usize = 24;

/// The highest probe on the way up from `start`, whose neighbours lie `spacing` away. It stops at a flaw.
pub fn climb(
    family: &Family,
    start: Probe,
    spacing: f64,
    probe: &dyn Fn(Position) -> Probe,
    control: &Control,
) -> Probe {
    let axes = start.position.shares.len();
    let mut climber = Climber { best: start, probe, control };
    // Where the starts are far apart, a whole edge may be unexplored.
    for index in (0..axes).filter(|_| spacing >= 0.5) {
        if let Some(direction) = climber.best.position.axis(family, index) {
            climber.leap(&direction);
        }
    }
    let mut steps = vec![(0.5 * spacing).min(1.0 / 16.0); axes];
    for _ in 0..SWEEPS {
        let (before, mut settled) = (climber.best.clone(), true);
        for (index, step) in steps.iter_mut().enumerate() {
            if let Some(direction) = climber.best.position.axis(family, index) {
                settled &= climber.along(&direction, step);
            }
        }
        if settled && climber.best.rank() - before.rank() <= NEGLIGIBLE * before.rank().abs() {
            break;
        }
        // Single axes zigzag up a ridge, and their sum points along it.
        let shares = climber.best.position.shares.iter().zip(&before.position.shares);
        let sum: Vec<f64> = shares.map(|(now, before)| now - before).collect();
        if sum.iter().filter(|&&moved| moved != 0.0).count() > 1 {
            climber.along(&sum, &mut 1.0);
        }
    }
    climber.best
}

struct Climber<'a> {
    best: Probe,
    probe: &'a dyn Fn(Position) -> Probe,
    control: &'a Control,
}

impl Climber<'_> {
    fn is_over(&self) -> bool {
        self.best.value.is_err() || self.control.expired()
    }

    /// The value at `position`, which becomes the best if it is higher. `None` once the climb is over.
    fn visit(&mut self, position: Position) -> Option<f64> {
        if self.is_over() {
            return None;
        }
        let probe = (self.probe)(position);
        let value = probe.value.clone().ok();
        if probe.rank() > self.best.rank() {
            self.best = probe;
        }
        value
    }

    /// Tries both ends and the middle of the line through the best position.
    fn leap(&mut self, direction: &[f64]) {
        let origin = self.best.position.clone();
        let (back, ahead) = origin.room(direction);
        for length in [back, ahead, 0.5 * (back + ahead)].into_iter().filter(|&length| length != 0.0) {
            self.visit(origin.moved(direction, length));
        }
    }

    /// Moves towards the maximum on a line, and adapts `step`. Returns whether there is nothing more to gain on it.
    fn along(&mut self, direction: &[f64], step: &mut f64) -> bool {
        let origin = self.best.position.clone();
        let Some((below, top, above)) = self.bracket(&origin, direction, *step) else { return true };
        let (Some(below), Some(above)) = (below, above) else {
            let settled = top.0 == 0.0 && *step <= SHORT_STEP;
            *step = (*step / SHRINKING).max(0.5 * SHORT_STEP).min(*step);
            return settled;
        };
        let (vertex, gain) = vertex([below, top, above]);
        if gain > NEGLIGIBLE {
            self.visit(origin.moved(direction, vertex));
        }
        let gentle = top.1 - below.1.min(above.1) <= GENTLE * top.1.abs();
        if gain <= NEGLIGIBLE && gentle {
            return true;
        }
        let width = 0.5 * (above.0 - below.0);
        *step = (0.5 * (vertex - top.0).abs()).max(width / SHRINKING);
        *step < SHORTEST_STEP
    }

    /// A length with its value, between lower ones on either side. A side is missing where the set ends.
    fn bracket(&mut self, origin: &Position, direction: &[f64], step: f64) -> Option<Bracket> {
        let (back, ahead) = origin.room(direction);
        let mut top = (0.0, self.best.value.clone().ok()?);
        let mut sides = [None, None];
        for (side, sign) in [(1, 1.0), (0, -1.0)] {
            let mut stride = sign * step;
            while sides[side].is_none() {
                let length = (top.0 + stride).clamp(back, ahead);
                if length == top.0 {
                    break;
                }
                let next = (length, self.visit(origin.moved(direction, length))?);
                if next.1 > top.1 {
                    sides[1 - side] = Some(std::mem::replace(&mut top, next));
                    stride *= 2.0;
                } else {
                    sides[side] = Some(next);
                }
            }
        }
        Some((sides[0], top, sides[1]))
    }
}

type Bracket = (Option<(f64, f64)>, (f64, f64), Option<(f64, f64)>);

/// Where the parabola through three points is highest, and by about what share it exceeds the middle one there.
fn vertex(points: [(f64, f64); 3]) -> (f64, f64) {
    let (middle, top) = points[1];
    let positive = points.iter().all(|point| point.1 > 0.0);
    let fall = |value: f64| if positive { top / value - 1.0 } else { (top - value) / top.abs() };
    let [(left, to_left), (right, to_right)] =
        [points[0], points[2]].map(|(length, value)| (length - middle, fall(value) / (length - middle)));
    let curvature = (to_right - to_left) / (right - left);
    let offset = 0.5 * (right - to_right / curvature);
    if offset.is_finite() { (middle + offset, curvature * offset * offset) } else { (middle, 0.0) }
}
