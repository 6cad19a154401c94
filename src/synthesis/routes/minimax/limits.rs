//! Firm limits on the poles of the filter, and the barrier that keeps a descent within them.
//!
//! Poles that press on a limit tend to meet there, and then no single one has a derivative. So the barrier is
//! −Σ ln |sⱼ − λᵢ| over all pairs, with sⱼ the mirror image of λⱼ in the limit. That is smooth in det(s I − A).

use super::chart::Chart;
use super::newton::Model;
use crate::analysis::system::Response;
use crate::linalg::{Complex, eye, inverse, zeros};
use crate::model::{StateSpace, Time};
use crate::optimise::bfgs::Vector;

/// The share of a limit that is left for the rounding of poles that nearly coincide.
const ROOM: f64 = 1e-4;
/// A filter that breaks a limit is moved this far inside it.
const ENTRY: f64 = 0.1;
const MOST_MOVES: usize = 200;
/// A pole within this share of the radius does not feel it.
const REMOTE: f64 = 0.01;

/// |λ| < radius, and in continuous time Re λ < −decay.
#[derive(Clone, Copy)]
pub struct Limits {
    time: Time,
    pub radius: f64,
    /// For each unit of time or each sample.
    pub decay: f64,
}

impl Limits {
    pub fn new(time: Time, radius: f64, decay: f64) -> Self {
        if time == Time::Continuous {
            return Self { time, radius, decay };
        }
        let decay = decay.max(-radius.ln());
        Self { time, radius: if decay > 0.0 { (-decay).exp() } else { f64::INFINITY }, decay }
    }

    /// Tighter by `share`, or by less if the two limits are close.
    fn tightened(self, share: f64) -> Self {
        if self.time == Time::Discrete {
            return Self::new(self.time, f64::INFINITY, self.decay + share * self.decay.min(1.0));
        }
        let share = share * (2.0 * (1.0 - self.decay / self.radius)).clamp(0.0, 1.0);
        Self { radius: self.radius * (1.0 - share), decay: self.decay * (1.0 + share), ..self }
    }

    /// The limits that a descent keeps.
    pub fn with_room(self) -> Self {
        self.tightened(ROOM)
    }

    fn has_half_plane(&self) -> bool {
        self.time == Time::Continuous && self.decay > 0.0
    }

    pub fn contain(&self, poles: &[Complex]) -> bool {
        poles.iter().all(|pole| pole.norm() < self.radius && !(self.has_half_plane() && pole.re >= -self.decay))
    }

    /// The filter, with its poles moved inside if they are not. `None` if that fails.
    pub fn entered(&self, filter: &StateSpace) -> Option<StateSpace> {
        let (mut filter, target) = (filter.clone(), self.tightened(ENTRY));
        for moves in 0..MOST_MOVES {
            let (poles, identity) = (filter.poles()?, eye(filter.order()));
            let goal = if moves == 0 { *self } else { self.tightened(0.5 * ENTRY) };
            if goal.contain(&poles) {
                return Some(filter);
            }
            let fastest = poles.iter().map(|pole| pole.norm()).fold(0.0, f64::max);
            if self.time == Time::Discrete {
                filter.a *= target.radius / fastest;
            } else if fastest >= goal.radius {
                // λ / (1 − τ λ) leaves the slow poles and the steady gain as they are.
                let slowing = inverse(&(identity - &filter.a * (target.radius.recip() - fastest.recip())))?;
                (filter.a, filter.b) = (&slowing * filter.a, slowing * filter.b);
            } else {
                filter.a -= identity * (target.decay + poles.iter().map(|pole| pole.re).fold(f64::MIN, f64::max));
            }
        }
        None
    }

    /// For poles within the limits. It is 0 far from them.
    pub fn barrier(&self, poles: &[Complex]) -> f64 {
        let of_pair = |one: Complex, other: Complex| {
            let disc = (1.0 - (one / self.radius) * (other.conj() / self.radius)).norm();
            let sum = one + other.conj();
            let half_plane = if self.has_half_plane() { (1.0 + 2.0 * self.decay / sum).norm() } else { 1.0 };
            -(disc * half_plane).ln()
        };
        poles.iter().flat_map(|&one| poles.iter().map(move |&other| of_pair(one, other))).sum()
    }

    /// Adds `weight` times the barrier at the chart's filter, which has these `poles`.
    pub fn add_barrier(&self, model: &mut Model, chart: &Chart, poles: &[Complex], weight: f64) {
        let near_radius: Vec<&Complex> = poles.iter().filter(|pole| pole.norm() > REMOTE * self.radius).collect();
        if near_radius.is_empty() && !self.has_half_plane() {
            return;
        }
        let (a, (height, width)) = (&chart.filter.a, chart.shape);
        let (n, fed) = (a.nrows(), chart.feedback.nrows());
        let dual = StateSpace { a: a.transpose(), b: chart.feedback.transpose(), c: zeros(0, n), d: zeros(0, fed) };
        let dual = Response::new(&dual);
        // The gradient of −ln |det(s I − A)|, which changes by Re tr((s I − A)⁻¹ dA).
        let slope = |s: Complex| {
            let entries = dual.own_states(s).map(|entry| entry.re).resize(height, width, 0.0);
            Vector::from_column_slice(entries.as_slice())
        };
        let mut add_mirror = |pole: Complex, mirror: Complex| {
            let near = slope(mirror);
            model.gradient.axpy(2.0 * weight, &near, 1.0);
            // A second point, farther out, tells how poles that meet move apart.
            for direction in [near, slope(2.0 * mirror - pole)] {
                model.add_square(2.0 * weight, 0.0, &direction);
            }
        };
        near_radius.into_iter().for_each(|&pole| add_mirror(pole, self.radius * (self.radius / pole.conj())));
        if self.has_half_plane() {
            poles.iter().for_each(|&pole| add_mirror(pole, -2.0 * self.decay - pole.conj()));
            poles.iter().for_each(|pole| model.gradient.axpy(-2.0 * weight, &slope(-pole.conj()), 1.0));
        }
    }
}
