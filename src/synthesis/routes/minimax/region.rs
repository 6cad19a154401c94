//! Where the poles of the filter may lie: within the user's limits, and moderate beside those of the plants.

use super::chart::Chart;
use super::grid::Mark;
use super::limits::Limits;
use super::newton::Model;
use crate::analysis::system::Response;
use crate::linalg::{Complex, Matrix, real_times, zeros};
use crate::model::{StateSpace, Time};
use crate::optimise::bfgs::Vector;

/// No pole needs to be this much faster than the fastest of the plants, or to decay this much more slowly.
const FASTER: f64 = 100.0;
const SLOWER: f64 = 10.0;
/// The same beside the poles of a Kalman filter, which knows how good the sensors are.
const BEYOND_KALMAN: f64 = 3.0;
/// A pole that is immoderate by a factor e must lower the squared error by this share.
const IMMODERATION: f64 = 3e-3;
/// With a sensor free of noise, speed may pay for ever. No pole gets this much faster than is moderate.
const FASTEST: f64 = 30.0;
/// The weight of the barrier, times the sharpness and the order. It costs about as much as the soft maximum does.
const BARRIER: f64 = 0.25;

pub struct PoleRegion {
    time: Time,
    /// The user's.
    pub asked: Limits,
    /// What would be immoderate, as far as the plants so far tell.
    fastest: f64,
    slowest: f64,
}

/// By how much a pole is immoderate, as a logarithm, and the factor with which that changes by Re(factor dλ).
struct Excess {
    pole: Complex,
    amount: f64,
    factor: Complex,
}

impl PoleRegion {
    pub fn new(time: Time, max_pole: Option<f64>, min_decay: Option<f64>) -> Self {
        let asked = Limits::new(time, max_pole.unwrap_or(f64::INFINITY), min_decay.unwrap_or(0.0));
        Self { time, asked, fastest: 0.0, slowest: f64::INFINITY }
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
    pub fn moderate(&self) -> (f64, f64) {
        let slowest = if self.slowest.is_finite() { self.slowest } else { 0.0 };
        if self.time == Time::Discrete {
            return (f64::INFINITY, slowest);
        }
        let fastest = if self.fastest > 0.0 { self.fastest } else { f64::INFINITY };
        (fastest.max(SLOWER * self.asked.decay), slowest.min(self.asked.radius / FASTER))
    }

    /// What no filter of the descent may break.
    pub fn limits(&self) -> Limits {
        Limits::new(self.time, self.asked.radius.min(FASTEST * self.moderate().0), self.asked.decay).with_room()
    }

    /// What stable `poles` within the limits add to a soft maximum of this `sharpness`.
    pub fn penalty(&self, poles: &[Complex], sharpness: f64) -> f64 {
        let squares: f64 = self.excesses(poles).iter().map(|excess| excess.amount.powi(2)).sum();
        IMMODERATION * squares + barrier_weight(poles, sharpness) * self.limits().barrier(poles)
    }

    /// Adds the model of that penalty for the chart's filter.
    pub fn add_penalty(&self, model: &mut Model, chart: &Chart, poles: &[Complex], sharpness: f64) {
        for excess in self.excesses(poles) {
            if let Some(gradient) = excess.gradient(chart) {
                model.add_square(IMMODERATION, excess.amount, &gradient);
            }
        }
        self.limits().add_barrier(model, chart, poles, barrier_weight(poles, sharpness));
    }

    fn excesses(&self, poles: &[Complex]) -> Vec<Excess> {
        let (radius, least) = self.moderate();
        let both = |&pole: &Complex| {
            let (decay, slope) = match self.time {
                Time::Continuous => (-pole.re, Complex::from(1.0)),
                Time::Discrete => (-pole.norm().ln(), pole.inv()),
            };
            let too_fast = Excess { pole, amount: (pole.norm() / radius).ln(), factor: pole.inv() };
            [too_fast, Excess { pole, amount: (least / decay).ln(), factor: slope / decay }]
        };
        poles.iter().flat_map(both).filter(|excess| excess.amount > 0.0).collect()
    }
}

fn barrier_weight(poles: &[Complex], sharpness: f64) -> f64 {
    BARRIER / (sharpness * poles.len().max(1) as f64)
}

impl Excess {
    /// By all entries of a step. With the eigenvectors v and w, dλ = w dA v / (w v).
    fn gradient(&self, chart: &Chart) -> Option<Vector> {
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
