//! Where the poles of the filter may lie: within the user's limits, and moderate beside those of the plants.

use super::chart::Chart;
use super::grid::Mark;
use crate::analysis::system::Response;
use crate::linalg::{Complex, Matrix, eye, real_times, zeros};
use crate::model::{StateSpace, Time};
use crate::optimise::bfgs::Vector;

/// No pole needs to be this much faster than the fastest of the plants, or to decay this much more slowly.
const FASTER: f64 = 100.0;
const SLOWER: f64 = 10.0;
/// The same beside the poles of a Kalman filter, which knows how good the sensors are.
const BEYOND_KALMAN: f64 = 3.0;
/// A pole that is immoderate by a factor e must lower the squared error by this share.
const IMMODERATION: f64 = 3e-3;
/// The penalty starts this far inside the user's limits, so that the descent ends within them.
const MARGIN: f64 = 5e-4;
/// What is left of that when a pole is moved by force: room for the rounding of eigenvalues.
const ROOM: f64 = 1e-6;

pub struct PoleRegion {
    time: Time,
    /// The user's largest modulus and least decay. In discrete time the decay says it all.
    radius: f64,
    decay: f64,
    /// What would be immoderate, as far as the plants so far tell.
    fastest: f64,
    slowest: f64,
}

/// By how much a pole breaks a limit, as a logarithm, and the factor with which that changes by Re(factor dλ).
pub struct Excess {
    pole: Complex,
    pub amount: f64,
    factor: Complex,
    /// Whether the limit is the user's.
    pub is_firm: bool,
}

impl PoleRegion {
    pub fn new(time: Time, max_pole: Option<f64>, min_decay: Option<f64>) -> Self {
        let (radius, decay) = (max_pole.unwrap_or(f64::INFINITY), min_decay.unwrap_or(0.0));
        let (radius, decay) =
            if time == Time::Discrete { (f64::INFINITY, decay.max(-radius.ln())) } else { (radius, decay) };
        Self { time, radius, decay, fastest: 0.0, slowest: f64::INFINITY }
    }

    pub fn admit_plant(&mut self, marks: &[Mark]) {
        self.widen(marks, FASTER, SLOWER);
    }

    pub fn admit_kalman(&mut self, marks: &[Mark]) {
        self.widen(marks, BEYOND_KALMAN, BEYOND_KALMAN);
    }

    fn widen(&mut self, marks: &[Mark], faster: f64, slower: f64) {
        for mark in marks {
            self.fastest = self.fastest.max(faster * mark.speed());
            self.slowest = self.slowest.min(mark.decay / slower);
        }
    }

    /// The largest modulus and the least decay that are moderate. The user's limits outrank them.
    fn moderate(&self) -> (f64, f64) {
        let fastest = if self.time == Time::Continuous && self.fastest > 0.0 { self.fastest } else { f64::INFINITY };
        let slowest = if self.slowest.is_finite() { self.slowest } else { 0.0 };
        (fastest.max(SLOWER * self.decay), slowest.min(self.radius / FASTER))
    }

    fn firm(&self) -> (f64, f64) {
        (self.radius * (1.0 - MARGIN), self.decay * (1.0 + MARGIN))
    }

    /// The largest modulus and the least decay at which there is no penalty.
    pub fn free(&self) -> (f64, f64) {
        let (moderate, firm) = (self.moderate(), self.firm());
        (moderate.0.min(firm.0), moderate.1.max(firm.1))
    }

    /// For stable poles.
    pub fn excesses(&self, poles: &[Complex]) -> Vec<Excess> {
        let mut all = Vec::new();
        for &pole in poles {
            let (decay, slope) = match self.time {
                Time::Continuous => (-pole.re, Complex::from(1.0)),
                Time::Discrete => (-pole.norm().ln(), pole.inv()),
            };
            for ((radius, least), is_firm) in [(self.moderate(), false), (self.firm(), true)] {
                let both = [(pole.norm() / radius, pole.inv()), (least / decay, slope / decay)];
                let broken = both.into_iter().filter(|(ratio, _)| *ratio > 1.0);
                all.extend(broken.map(|(ratio, factor)| Excess { pole, amount: ratio.ln(), factor, is_firm }));
            }
        }
        all
    }

    /// The filter with all its poles moved alike until they keep the user's limits. `None` if that fails.
    pub fn enforced(&self, filter: &StateSpace) -> Option<StateSpace> {
        let mut filter = filter.clone();
        for _ in 0..40 {
            let poles = filter.poles()?;
            let fastest = poles.iter().map(|pole| pole.norm()).fold(0.0, f64::max);
            let decay = match self.time {
                Time::Continuous => poles.iter().map(|pole| -pole.re).fold(f64::INFINITY, f64::min),
                Time::Discrete => -fastest.ln(),
            };
            let shortfall = self.decay * (1.0 + 2.0 * ROOM) - decay;
            if fastest > self.radius * (1.0 - ROOM) {
                let factor = self.radius * (1.0 - 2.0 * ROOM) / fastest;
                (filter.a, filter.b) = (filter.a * factor, filter.b * factor);
            } else if decay > self.decay * (1.0 + ROOM) {
                return Some(filter);
            } else if self.time == Time::Discrete {
                filter.a *= (-shortfall).exp();
            } else {
                filter.a -= eye(poles.len()) * shortfall;
            }
        }
        None
    }
}

impl Excess {
    /// The penalty is this times the square of the amount.
    pub fn weight(&self, sharpness: f64) -> f64 {
        if self.is_firm { sharpness } else { IMMODERATION }
    }

    /// By all entries of a step. With the eigenvectors v and w, dλ = w dA v / (w v).
    pub fn gradient(&self, chart: &Chart) -> Option<Vector> {
        let (a, (height, width)) = (&chart.filter.a, chart.shape);
        let n = a.nrows();
        // One step of inverse iteration, from a vector that is special to no matrix.
        let b = Matrix::from_fn(n, 1, |i, _| (1.0 + i as f64).sin());
        let beside = self.pole + 1e-10 * self.factor.inv().norm() + 1e-15 * self.pole.norm();
        let [right, left] = [a.clone(), a.transpose()].map(|a| {
            let system = StateSpace { a, b: b.clone(), c: zeros(0, n), d: zeros(0, 1) };
            Response::new(&system).own_states(beside).normalize()
        });
        let (factor, fed) = (self.factor / left.dot(&right), real_times(&chart.feedback, &right));
        let entry = |i: usize, j: usize| if i < n && j < fed.len() { (factor * left[i] * fed[j]).re } else { 0.0 };
        let gradient = Vector::from_fn(height * width, |index, _| entry(index % height, index / height));
        gradient.iter().all(|entry| entry.is_finite()).then_some(gradient)
    }
}
