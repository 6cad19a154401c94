//! The squared errors of a filter on the samples, and their soft maximum.
//!
//! A variance has one square for each plant. A gain has one for each plant, frequency and singular value.

use nalgebra::SymmetricEigen;
use rayon::prelude::*;

use super::grid::crest;
use super::samples::{Node, Samples, together};
use crate::analysis::system::Response;
use crate::linalg::ComplexMatrix;
use crate::model::{Measure, StateSpace};

/// A square below this share of the signal's is rounding, and there is nothing left to gain.
pub const EXACT: f64 = 1e-18;
/// A term with less than this share of the largest weight has no part in a step.
const IDLE: f64 = 1e-6;
/// Far more than a Hermitian eigenvalue problem needs.
const EIGEN_SWEEPS: usize = 10_000;

pub struct Errors {
    /// For a gain, by node, then by plant, with `estimates` entries for each.
    squares: Vec<f64>,
    plants: usize,
    estimates: usize,
    measure: Measure,
    pub largest: f64,
}

/// The soft maximum `ln(Σ eᵢ^p) / p` of the squares eᵢ, which tends to `ln max eᵢ` as the sharpness p grows.
pub struct Soft {
    pub sharpness: f64,
    pub value: f64,
    /// The derivative of the value by each ln eᵢ. They add up to 1.
    pub weights: Vec<f64>,
    /// The weight of the largest square.
    pub heaviest: f64,
}

/// A sample with weight in the soft maximum.
pub struct Active {
    pub plant: usize,
    /// For a gain, the eigenvectors U and the eigenvalues of E Eᴴ. For a variance, U = I.
    pub eigen: Option<(ComplexMatrix, Vec<f64>)>,
    /// The derivative of the soft maximum by the squared length of each row of Uᴴ E.
    pub slopes: Vec<f64>,
    /// G_y Eᴴ U.
    pub pull: ComplexMatrix,
}

impl Errors {
    /// `None` if they overflow.
    pub fn new(samples: &Samples, filter: &StateSpace) -> Option<Self> {
        let (response, plants, estimates) = (Response::new(filter), samples.plants.len(), filter.outputs());
        let of_node = |node: &Node| {
            let transfer = response.at_frequency(samples.time, node.frequency);
            let errors = node.samples.iter().map(|sample| sample.error(&transfer));
            match samples.measure {
                Measure::Variance => errors.map(|error| node.weight * error.norm_squared()).collect(),
                Measure::Hinf => errors.flat_map(|error| squared_singular_values(&error)).collect(),
            }
        };
        let together = together(filter.a.len() + 20 * plants * estimates * estimates);
        let by_node: Vec<Vec<f64>> = samples.nodes.par_iter().with_min_len(together).map(of_node).collect();
        let squares: Vec<f64> = match samples.measure {
            Measure::Variance => (0..plants).map(|plant| by_node.iter().map(|node| node[plant]).sum()).collect(),
            Measure::Hinf => by_node.concat(),
        };
        let (largest, measure) = (squares.iter().copied().fold(f64::MIN_POSITIVE, f64::max), samples.measure);
        squares.iter().all(|square| square.is_finite()).then_some(Self { squares, plants, estimates, measure, largest })
    }

    pub fn soft(&self, sharpness: f64) -> Soft {
        let least = self.largest * IDLE.powf(2.0 / sharpness);
        let power = |&square: &f64| if square > least { (square / self.largest).powf(sharpness) } else { 0.0 };
        let mut weights: Vec<f64> = self.squares.iter().map(power).collect();
        let total = weights.iter().sum::<f64>().max(1.0);
        weights.iter_mut().for_each(|weight| *weight /= total);
        Soft { sharpness, value: self.largest.ln() + total.ln() / sharpness, weights, heaviest: total.recip() }
    }

    /// The weighted mean of the squares. At a minimum of the soft maximum, no filter nearby has a lower largest square.
    pub fn mean(&self, soft: &Soft) -> f64 {
        self.squares.iter().zip(&soft.weights).map(|(square, weight)| square * weight).sum()
    }

    /// The variance on a plant.
    pub fn variance(&self, plant: usize) -> f64 {
        self.squares[plant]
    }

    /// The weight of each plant.
    pub fn plant_weights(&self, soft: &Soft) -> Vec<f64> {
        let each = if self.measure == Measure::Variance { 1 } else { self.estimates };
        let mut sums = vec![0.0; self.plants];
        soft.weights.iter().enumerate().for_each(|(index, weight)| sums[index / each % self.plants] += weight);
        sums
    }

    /// The samples of the node at `index` that have weight, given the filter's `transfer` matrix there.
    pub fn active(&self, soft: &Soft, index: usize, node: &Node, transfer: &ComplexMatrix) -> Vec<Active> {
        let of_plant = |plant: usize| {
            let first = (index * self.plants + plant) * self.estimates;
            let terms =
                if self.measure == Measure::Variance { plant..plant + 1 } else { first..first + self.estimates };
            soft.weights[terms].iter().any(|&weight| weight > IDLE * soft.heaviest).then_some(())?;
            let error = node.samples[plant].error(transfer);
            let adjoint = error.adjoint();
            let pull = &node.samples[plant].y * &adjoint;
            if self.measure == Measure::Variance {
                let slope = node.weight * soft.weights[plant] / self.squares[plant];
                return Some(Active { plant, eigen: None, slopes: vec![slope; self.estimates], pull });
            }
            let eigen = SymmetricEigen::try_new(error * adjoint, f64::EPSILON, EIGEN_SWEEPS)?;
            let values: Vec<f64> = eigen.eigenvalues.iter().map(|value| value.max(0.0)).collect();
            let slope = |value: &f64| (value / self.largest).powf(soft.sharpness - 1.0) * soft.heaviest / self.largest;
            let (slopes, pull) = (values.iter().map(slope).collect(), pull * &eigen.eigenvectors);
            Some(Active { plant, eigen: Some((eigen.eigenvectors, values)), slopes, pull })
        };
        (0..self.plants).filter_map(of_plant).collect()
    }

    /// The panels in which a gain seems to exceed the largest sample by more than `share` between two nodes.
    pub fn hidden_peaks(&self, samples: &Samples, share: f64) -> Vec<usize> {
        if self.measure == Measure::Variance {
            return Vec::new();
        }
        let tops: Vec<f64> =
            self.squares.chunks(self.estimates).map(|all| all.iter().copied().fold(0.0, f64::max)).collect();
        let mut panels = Vec::new();
        for (first, three) in samples.nodes.windows(3).enumerate() {
            for plant in 0..self.plants {
                let points = [0, 1, 2].map(|k| (three[k].frequency, tops[(first + k) * self.plants + plant]));
                if let Some((frequency, _)) = crest(points).filter(|top| top.1 > self.largest * (1.0 + share)) {
                    panels.extend([three[1].panel, three[if frequency < three[1].frequency { 0 } else { 2 }].panel]);
                }
            }
        }
        panels.dedup();
        panels
    }
}

/// The eigenvalues of E Eᴴ, in no particular order. They are infinite if they cannot be computed.
pub fn squared_singular_values(error: &ComplexMatrix) -> Vec<f64> {
    let total = error.norm_squared();
    let mut values = if !total.is_finite() {
        vec![f64::INFINITY]
    } else if error.nrows().min(error.ncols()) <= 1 || total == 0.0 {
        vec![total]
    } else {
        let gram = if error.nrows() <= error.ncols() { error * error.adjoint() } else { error.ad_mul(error) };
        if gram.nrows() == 2 {
            let spread = (0.25 * (gram[(0, 0)].re - gram[(1, 1)].re).powi(2) + gram[(0, 1)].norm_sqr()).sqrt();
            vec![0.5 * total + spread, 0.5 * total - spread]
        } else {
            gram.unscale(total).symmetric_eigenvalues().iter().map(|value| value * total).collect()
        }
    };
    values.resize(error.nrows(), 0.0);
    values
}
