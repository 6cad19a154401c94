//! Kalman's equation for a stack, with no demand on the rank of its noise, and with a margin that may be negative.

use crate::analysis::prepared::Sample;
use crate::linalg::{
    Matrix, Riccati, balancing, cholesky, eye, inverse, largest_entry, product, reciprocals, rows, scale_columns,
    scale_rows, symmetric_part, zeros,
};
use crate::model::Time;

/// The first covariance, beside what the noise builds up in a typical time. It gives a sensor without noise a
/// variance, and lets an unstable mode without noise grow.
const START: f64 = 1e-4;
/// Keeps the Cayley transform off the poles of a tidy plant.
const ODD: f64 = 1.071;

/// A plant whose first outputs are measured.
#[derive(Clone)]
pub struct Sensed {
    pub plant: Sample,
    /// The plant's own state is this times that of `plant`.
    pub units: Vec<f64>,
    pub sensors: usize,
    /// Whether the estimate may use them at once.
    pub direct: bool,
    /// A rate typical of the best filter.
    pub speed: f64,
}

/// What an observer adds to its state and to its estimate, for innovations that `whitening` has given unit variance.
pub struct Update {
    whitening: Matrix,
    state: Matrix,
    estimate: Matrix,
}

impl Sensed {
    /// With another plant, whose first states are these.
    pub fn with_plant(&self, plant: Sample) -> Self {
        let mut units = self.units.clone();
        units.resize(plant.order(), 1.0);
        Self { plant, units, ..*self }
    }

    /// Without the sensors that read nothing.
    pub fn live(mut self) -> Self {
        let Sample { c, d, .. } = &self.plant;
        let reads = |i: usize| c.row(i).iter().chain(&d.row(i)).any(|&entry| entry != 0.0);
        let kept: Vec<usize> = (0..c.nrows()).filter(|&i| i >= self.sensors || reads(i)).collect();
        self.sensors -= c.nrows() - kept.len();
        (self.plant.c, self.plant.d) = (c.select_rows(&kept), d.select_rows(&kept));
        self
    }

    /// Gives the states like units.
    pub fn balance(&mut self) {
        let Sample { rates, b, c, .. } = &mut self.plant;
        let units = balancing(rates, b, c, self.sensors);
        *rates = scale_rows(&reciprocals(&units), &scale_columns(rates, &units));
        (*b, *c) = (scale_rows(&reciprocals(&units), b), scale_columns(c, &units));
        self.units = units;
    }

    /// The Kalman filter's covariance, to several digits in balanced units. `None` if it has no stable one.
    pub fn covariance(&self) -> Option<Matrix> {
        let p = self.start();
        let Sample { time, rates, b, .. } = self.update(&p)?.error(&self.plant);
        let carried = product(&rates, &p);
        let moved = product(&carried, &rates.transpose()) * time.rest();
        self.corrected(&p, symmetric_part(&(moved + carried * 2.0 + product(&b, &b.transpose()))))
    }

    /// The covariance that leaves a `surplus` less of the equation than `p` does. What is solved for is the step from `p`,
    /// so its rounding errors are small beside that step.
    pub fn corrected(&self, p: &Matrix, surplus: Matrix) -> Option<Matrix> {
        if p.is_empty() {
            return Some(p.clone());
        }
        let update = self.update(p)?;
        let Sample { time, rates, .. } = update.error(&self.plant);
        let seen = &update.whitening * rows(&self.plant.c, 0..self.sensors);
        let equation = Riccati { rates, g: product(&seen.transpose(), &seen), q: surplus };
        let equation = if time == Time::Discrete { equation } else { equation.cayley_transformed(ODD * self.speed)? };
        Some(symmetric_part(&(p + equation.solve(|_| true)?)))
    }

    /// The best gains for the covariance `p`. `None` if the innovations are singular.
    pub fn update(&self, p: &Matrix) -> Option<Update> {
        let Sample { time, rates, b, c, d } = &self.plant;
        let y = 0..self.sensors;
        let (mut to_state, mut to_outputs) = (product(p, &rows(c, y.clone()).transpose()), zeros(c.nrows(), y.len()));
        if *time == Time::Discrete {
            to_outputs = product(c, &to_state);
            to_state += product(rates, &to_state);
        }
        let noise = rows(d, y.clone()).transpose();
        (to_state, to_outputs) = (to_state + product(b, &noise), to_outputs + product(d, &noise));
        let whitening = inverse(&cholesky(&rows(&to_outputs, y.clone()))?)?.lower_triangle();
        let at_once = f64::from(self.direct && *time == Time::Discrete);
        let estimate = rows(&to_outputs, y.end..c.nrows()) * whitening.transpose() * at_once;
        Some(Update { state: to_state * whitening.transpose(), estimate, whitening })
    }

    /// The variance of the best estimate, if the state's error has the covariance `p`.
    pub fn variance(&self, p: &Matrix) -> Option<f64> {
        let Sample { time, c, d, .. } = self.update(p)?.error(&self.plant);
        Some(product(&c, p).dot(&c) + time.rest() * d.norm_squared())
    }

    fn start(&self) -> Matrix {
        let duration = if self.plant.time == Time::Discrete { 1.0 } else { self.speed.recip() };
        let noise = Some(largest_entry(&self.plant.b).powi(2)).filter(|noise| noise.is_normal()).unwrap_or(1.0);
        eye(self.plant.order()) * (START * noise * duration)
    }
}

impl Update {
    /// The observer's error on a `plant` with the same states and outputs, whatever its inputs.
    pub fn error(&self, plant: &Sample) -> Sample {
        let (y, z) = (0..self.whitening.nrows(), self.whitening.nrows()..plant.c.nrows());
        let [c, d] = [&plant.c, &plant.d].map(|matrix| product(&self.whitening, &rows(matrix, y.clone())));
        Sample {
            time: plant.time,
            rates: &plant.rates - product(&self.state, &c),
            b: &plant.b - product(&self.state, &d),
            c: rows(&plant.c, z.clone()) - product(&self.estimate, &c),
            d: rows(&plant.d, z) - product(&self.estimate, &d),
        }
    }
}
