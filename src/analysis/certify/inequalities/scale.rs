//! Units of time and of signals in which the numbers of an LMI are near 1.
//!
//! A discrete system becomes (A − I) / h with a step h, so that one inequality serves both kinds of time.

use crate::linalg::{inverse, largest_entry};
use crate::model::{Measure, StateSpace, Time};

#[derive(Clone, Copy, Debug)]
pub struct Scale {
    pub time: Time,
    pub measure: Measure,
    /// About the geometric mean of the slowest and the fastest rate.
    pub speed: f64,
    /// About the gain of the error. The checker's storage matrix is the scaled one times this.
    pub size: f64,
}

impl Scale {
    /// For a balanced `system` whose variance or gain is about `value`.
    pub fn new(system: &StateSpace, time: Time, measure: Measure, value: f64) -> Self {
        let or_one = |number: f64| if number.is_normal() { number } else { 1.0 };
        let rates = time.rates(&system.a);
        let speed = inverse(&rates).map_or(1.0, |slow| or_one((largest_entry(&rates) / largest_entry(&slow)).sqrt()));
        let size = or_one(if measure == Measure::Hinf { value } else { (value / speed).sqrt() });
        Self { time, measure, speed, size }
    }

    /// The step h, which is 0 in continuous time.
    pub fn step(&self) -> f64 {
        self.speed * self.time.rest()
    }

    /// What B and C are divided by.
    pub fn root(&self) -> f64 {
        (self.size * self.speed).sqrt()
    }

    pub fn apply(&self, system: &StateSpace) -> StateSpace {
        let StateSpace { a, b, c, d } = system;
        StateSpace { a: self.time.rates(a) / self.speed, b: b / self.root(), c: c / self.root(), d: d / self.size }
    }

    /// The level that an objective stands for. For a gain the objective is its square.
    pub fn level(&self, objective: f64) -> f64 {
        match self.measure {
            Measure::Hinf => self.size * objective.sqrt(),
            Measure::Variance => self.size * self.size * self.speed * objective,
        }
    }

    pub fn objective(&self, level: f64) -> f64 {
        match self.measure {
            Measure::Hinf => (level / self.size).powi(2),
            Measure::Variance => level / (self.size * self.size * self.speed),
        }
    }
}
