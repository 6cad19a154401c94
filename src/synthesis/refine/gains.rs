//! The singular values of the error on sample plants at sample frequencies, with their exact gradient.
//!
//! The error is E = G_z − F G_y. The plants' responses are kept, so a new filter costs one solve at each frequency.

use nalgebra::SymmetricEigen;

use super::samples::{Samples, SoftMaximum, flat, soften};
use crate::analysis::Evaluator;
use crate::analysis::system::{Effort, Response, speed_range};
use crate::linalg::{Complex, ComplexMatrix, complex};
use crate::model::{StateSpace, Time};

/// The first frequencies reach this factor beyond the poles, with so many to a decade.
const MARGIN: f64 = 20.0;
const DENSITY: f64 = 12.0;
/// A pole with less damping than this is narrower than that grid, and gets frequencies of its own.
const RESONANT: f64 = 0.2;

struct Frequency {
    at: f64,
    /// G_y and G_z of some of the plants, by their index.
    responses: Vec<(usize, ComplexMatrix, ComplexMatrix)>,
}

pub struct Gains {
    points: Vec<Vec<f64>>,
    plants: Vec<Response>,
    /// The first `shared` frequencies hold every plant, and each later one the plant that peaks there.
    frequencies: Vec<Frequency>,
    shared: usize,
    measurements: usize,
}

impl Gains {
    /// For continuous time.
    pub fn new(evaluator: &Evaluator, filter: &StateSpace) -> Option<Self> {
        let poles = [evaluator.nominal_estimation().ok()?.system().poles()?, filter.poles()?].concat();
        let (slowest, fastest) = speed_range(&poles);
        let (low, span) = (slowest / MARGIN, fastest / slowest * MARGIN * MARGIN);
        let count = (DENSITY * span.log10()).min(200.0) as usize;
        let grid = (0..=count).map(|k| low * span.powf(k as f64 / count as f64)).chain([0.0, f64::INFINITY]);
        let frequencies: Vec<_> = grid.map(|at| Frequency { at, responses: Vec::new() }).collect();
        let (shared, measurements) = (frequencies.len(), filter.inputs());
        Some(Self { points: Vec::new(), plants: Vec::new(), frequencies, shared, measurements })
    }

    fn sample(&mut self, frequency: usize, plant: usize) {
        let Frequency { at, responses } = &mut self.frequencies[frequency];
        let (both, ny) = (self.plants[plant].at_frequency(Time::Continuous, *at), self.measurements);
        responses.push((plant, both.rows(0, ny).into(), both.rows(ny, both.nrows() - ny).into()));
    }

    fn sample_alone(&mut self, at: f64, plant: usize) {
        let is_near = |known: &Frequency| {
            (known.at - at).abs() <= 1e-7 * at && known.responses.iter().any(|response| response.0 == plant)
        };
        if at.is_finite() && !self.frequencies.iter().any(is_near) {
            self.frequencies.push(Frequency { at, responses: Vec::new() });
            self.sample(self.frequencies.len() - 1, plant);
        }
    }
}

impl Samples for Gains {
    fn add(&mut self, evaluator: &Evaluator, point: &[f64]) {
        if let (false, Ok(plant)) = (self.points.iter().any(|known| known == point), evaluator.estimation(point)) {
            let (system, index) = (plant.system().balanced(Time::Continuous), self.points.len());
            self.points.push(point.to_vec());
            self.plants.push(Response::new(&system));
            (0..self.shared).for_each(|frequency| self.sample(frequency, index));
            for pole in system.poles().unwrap_or_default().into_iter().filter(|pole| -pole.re < RESONANT * pole.im) {
                [-1.0, 0.0, 1.0].into_iter().for_each(|side| self.sample_alone(pole.im + 0.7 * side * pole.re, index));
            }
        }
    }

    fn follow(&mut self, evaluator: &Evaluator, filter: &StateSpace) {
        let filter = evaluator.units.user_filter(filter);
        let peak = |plant: usize| evaluator.norm(&filter, &self.points[plant], Effort::Search).ok();
        let peaks: Vec<_> = (0..self.points.len()).filter_map(|plant| Some((plant, peak(plant)?))).collect();
        let highest = peaks.iter().map(|(_, norm)| norm.value).fold(0.0, f64::max);
        for (plant, norm) in peaks.into_iter().filter(|(_, norm)| norm.value > 0.98 * highest) {
            self.sample_alone(norm.frequency.unwrap_or(0.0), plant);
        }
    }

    fn soft_maximum(&self, filter: &StateSpace, sharpness: f64) -> Option<SoftMaximum> {
        let (n, response) = (filter.order(), Response::new(filter));
        let mut errors = Vec::new();
        for frequency in &self.frequencies {
            let transfer = response.at_frequency(Time::Continuous, frequency.at);
            errors.extend(frequency.responses.iter().map(|(_, y, z)| (frequency.at, y, z - &transfer * y)));
        }
        // The Frobenius norm bounds the singular values, and spares the samples that have no weight.
        let longest_row = |error: &ComplexMatrix| error.row_iter().map(|row| row.norm_squared()).fold(0.0, f64::max);
        let least = errors.iter().map(|error| longest_row(&error.2)).fold(0.0, f64::max) * (-30.0 / sharpness).exp();
        if errors.iter().any(|error| !error.2.norm_squared().is_finite()) {
            return None;
        }
        errors.retain(|error| error.2.norm_squared() >= least);
        let square = |error: &ComplexMatrix| SymmetricEigen::try_new(error * error.adjoint(), f64::EPSILON, 1000);
        let squares = errors.iter().map(|error| square(&error.2)).collect::<Option<Vec<_>>>()?;
        let values: Vec<f64> = squares.iter().flat_map(|square| square.eigenvalues.iter().copied()).collect();
        let (value, largest, slopes) = soften(&values, sharpness)?;

        // With the weights W on the eigenvectors of E Eᴴ, the value changes by −2 Re tr(G_y Eᴴ W dF).
        let mut pulls: Vec<(f64, ComplexMatrix)> = Vec::new();
        for (((at, y, error), square), slopes) in errors.iter().zip(squares).zip(slopes.chunks(filter.outputs())) {
            if slopes.iter().all(|&slope| slope == 0.0) {
                continue;
            }
            let mut weighted = square.eigenvectors.clone();
            weighted.column_iter_mut().zip(slopes).for_each(|(mut column, slope)| column.scale_mut(-2.0 * slope));
            let pull = *y * error.adjoint() * weighted * square.eigenvectors.adjoint();
            match pulls.last_mut() {
                Some((same, sum)) if same == at => *sum += pull,
                _ => pulls.push((*at, pull)),
            }
        }
        // dF = dC R B + C R dA R B + C R dB + dD, with R = (s I − A)⁻¹.
        let ([a, b, c], mut gradient) = ([&filter.a, &filter.b, &filter.c].map(complex), flat(filter));
        for (at, pull) in pulls {
            let real = |matrix: ComplexMatrix| matrix.map(|entry| entry.re).transpose();
            gradient.d += real(pull.clone());
            if at.is_infinite() {
                continue;
            }
            let resolvent = (ComplexMatrix::identity(n, n) * Complex::new(0.0, at) - &a).try_inverse()?;
            let (driven, seen) = (&resolvent * &b * &pull, &c * resolvent);
            gradient.a += real(&driven * &seen);
            gradient.b += real(pull * seen);
            gradient.c += real(driven);
        }
        Some(SoftMaximum { value, gradient, largest: largest.sqrt() })
    }

    fn cost(&self, order: usize) -> f64 {
        let each = |(_, y, z): &(usize, ComplexMatrix, ComplexMatrix)| {
            4e-7 + 2e-8 * (z.len() * (y.nrows() + z.nrows())) as f64
        };
        let solve = 1e-6 + 2e-9 * (order * order * (order + 4 * self.measurements)) as f64;
        self.frequencies.iter().map(|frequency| solve + frequency.responses.iter().map(each).sum::<f64>()).sum()
    }
}
