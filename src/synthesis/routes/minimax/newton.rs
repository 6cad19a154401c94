//! The quadratic model of the soft maximum in a step of the filter, after Gauss and Newton.
//!
//! It is exact for an error that is linear in the step. With the weights πᵢ on the squares eᵢ, its Hessian is
//! Σ πᵢ d²eᵢ / eᵢ, plus p − 1 times the covariance of the deᵢ / eᵢ.

use rayon::prelude::*;

use super::chart::{Chart, Factors};
use super::errors::{Active, Errors, Soft};
use super::samples::{Node, Samples};
use crate::linalg::{Complex, ComplexMatrix, Matrix, cholesky, product, zeros};
use crate::model::Measure;
use crate::optimise::bfgs::Vector;

/// So many nodes are summed in one matrix product, and so many such sums are held at once.
const CHUNK: usize = 128;
const CHUNKS_AT_ONCE: usize = 8;
/// A singular value with less than this share of the largest weight has no slope of its own in the model.
const FAINT: f64 = 1e-6;
/// With less than this share, the turning of its direction is left out.
const FAINT_TURN: f64 = 1e-3;
/// Added to the Hessian once its diagonal is 1, since some steps change nothing. The next is tried if one fails.
const RIDGES: [f64; 3] = [1e-12, 1e-8, 1e-4];

/// Over all entries of the step, counted down its columns.
pub struct Model {
    pub gradient: Vector,
    hessian: Matrix,
}

/// Levenberg's damping is in terms that do not depend on the realisation: it charges for the change of the error
/// beside the error, and for the loop gain of what the step feeds back.
pub struct Terms<'a> {
    pub samples: &'a Samples,
    pub chart: &'a Chart<'a>,
    pub errors: &'a Errors,
    pub soft: &'a Soft,
    pub damping: f64,
}

/// What some nodes add to the model.
struct Sums {
    /// Pairs (Λ, Σ), each of which adds Re(Σ ⊗ Λ) to the Hessian, with the real and the imaginary part as two columns.
    lefts: Vec<f64>,
    rights: Vec<f64>,
    /// Columns, each of which adds its square to the Hessian.
    roots: Vec<f64>,
    /// For a variance, the gradient on each plant. For a gain, that of the soft maximum.
    gradients: Matrix,
}

impl Terms<'_> {
    fn size(&self) -> usize {
        self.chart.shape.0 * self.chart.shape.1
    }

    fn gradient_count(&self) -> usize {
        if self.samples.measure == Measure::Variance { self.samples.plants.len() } else { 1 }
    }

    pub fn model(&self) -> Model {
        let (size, nodes) = (self.size(), self.samples.nodes.len());
        let (mut hessian, mut gradients) = (zeros(size, size), zeros(size, self.gradient_count()));
        let firsts: Vec<usize> = (0..nodes).step_by(CHUNK).collect();
        for batch in firsts.chunks(CHUNKS_AT_ONCE) {
            let parts: Vec<_> = batch.par_iter().map(|&first| self.chunk(first..nodes.min(first + CHUNK))).collect();
            for (curvature, slopes) in parts {
                hessian += curvature;
                gradients += slopes;
            }
        }
        let stiffness = self.soft.sharpness - 1.0;
        let mut gradient = gradients.column(0).into_owned();
        if self.samples.measure == Measure::Variance {
            gradient.fill(0.0);
            for (plant, &weight) in self.soft.weights.iter().enumerate().filter(|(_, weight)| **weight > 0.0) {
                let relative = gradients.column(plant) / self.errors.variance(plant);
                hessian.ger(stiffness * weight, &relative, &relative, 1.0);
                gradient.axpy(weight, &relative, 1.0);
            }
        }
        hessian.ger(-stiffness, &gradient, &gradient, 1.0);
        Model { gradient, hessian }
    }

    fn chunk(&self, indices: std::ops::Range<usize>) -> (Matrix, Matrix) {
        let ((height, width), size) = (self.chart.shape, self.size());
        let mut sums =
            Sums { lefts: vec![], rights: vec![], roots: vec![], gradients: zeros(size, self.gradient_count()) };
        for index in indices {
            self.add_node(index, &self.samples.nodes[index], &mut sums);
        }
        let in_columns = |length: usize, all: Vec<f64>| Matrix::from_vec(length, all.len() / length, all);
        let paired =
            product(&in_columns(height * height, sums.lefts), &in_columns(width * width, sums.rights).transpose());
        let roots = in_columns(size, sums.roots);
        let mut hessian = product(&roots, &roots.transpose());
        for (column, mut entries) in hessian.column_iter_mut().enumerate() {
            let (i, j) = (column % height, column / height);
            for (other_j, block) in entries.as_mut_slice().chunks_mut(height).enumerate() {
                let source = paired.view((height * i, j + width * other_j), (height, 1));
                block.iter_mut().zip(source.iter()).for_each(|(entry, more)| *entry += 2.0 * more);
            }
        }
        (hessian, sums.gradients)
    }

    fn add_node(&self, index: usize, node: &Node, sums: &mut Sums) {
        let is_variance = self.samples.measure == Measure::Variance;
        if is_variance && node.weight == 0.0 {
            return;
        }
        let factors = self.chart.factors(self.samples.time, node.frequency);
        let (nz, ny) = factors.transfer.shape();
        let even = (self.samples.nodes.len() as f64).recip();
        let share = if is_variance { node.weight } else { even } / node.samples.len() as f64;
        let mut spectrum = ComplexMatrix::zeros(ny, ny);
        for sample in &node.samples {
            add_multiple(&mut spectrum, self.damping * share / self.errors.largest, &sample.spectrum);
        }
        // Where the estimates are weighted differently, the sum of products is taken for a product of sums.
        let (mut outputs, mut inputs) = (ComplexMatrix::zeros(nz, nz), ComplexMatrix::zeros(ny, ny));
        for active in self.errors.active(self.soft, index, node, &factors.transfer) {
            let own = &node.samples[active.plant].spectrum;
            match &active.eigen {
                Some((vectors, _)) if nz > 1 => {
                    for (vector, &slope) in vectors.column_iter().zip(&active.slopes) {
                        outputs.gerc(slope.into(), &vector, &vector, 1.0.into());
                    }
                    add_multiple(&mut inputs, active.slopes.iter().sum(), own);
                }
                _ => add_multiple(&mut spectrum, active.slopes[0], own),
            }
            self.add_slopes(node, &factors, &active, sums);
        }
        let Factors { left, right, .. } = &factors;
        let mut signals = right * spectrum * right.adjoint();
        (0..self.chart.feedback.nrows()).for_each(|j| signals[(j, j)] += self.damping * even);
        sums.add_product(&(left.adjoint() * left), &signals);
        let total = outputs.trace().re;
        if total > 0.0 {
            sums.add_product(&(left.adjoint() * (outputs * left)), &(right * inputs.unscale(total) * right.adjoint()));
        }
    }

    /// The entry (a, b) of Uᴴ E Eᴴ U changes by −(cₐᵦ + c̄ᵦₐ), where cₐᵦ is that entry of Uᴴ dF G_y Eᴴ U.
    fn add_slopes(&self, node: &Node, factors: &Factors, active: &Active, sums: &mut Sums) {
        let (right, nz) = ((&factors.right * &active.pull).transpose(), active.slopes.len());
        let Some((vectors, values)) = &active.eigen else {
            let mut gradient = sums.gradients.column_mut(active.plant);
            let pairs = right
                .as_slice()
                .chunks(nz)
                .flat_map(|of_j| factors.left.as_slice().chunks(nz).map(move |of_i| (of_i, of_j)));
            for (entry, (of_i, of_j)) in gradient.iter_mut().zip(pairs) {
                *entry -=
                    2.0 * node.weight * of_i.iter().zip(of_j).map(|(i, j)| i.re * j.re - i.im * j.im).sum::<f64>();
            }
            return;
        };
        let left = vectors.ad_mul(&factors.left);
        let change = |a: usize, b: usize| {
            let pairs =
                right.as_slice().chunks(nz).flat_map(|of_j| left.as_slice().chunks(nz).map(move |of_i| (of_i, of_j)));
            pairs.map(move |(of_i, of_j)| -(of_i[a] * of_j[b] + (of_i[b] * of_j[a]).conj()))
        };
        let (slopes, stiffness) = (&active.slopes, self.soft.sharpness - 1.0);
        for a in (0..nz).filter(|&a| slopes[a] * values[a] > FAINT * self.soft.heaviest) {
            let root = (stiffness * slopes[a] / values[a]).sqrt();
            for (entry, change) in sums.gradients.iter_mut().zip(change(a, a)) {
                *entry += slopes[a] * change.re;
                sums.roots.push(root * change.re);
            }
            let turns = slopes[a] * values[a] > FAINT_TURN * self.soft.heaviest;
            for b in (0..nz).filter(|&b| turns && (values[b], b) < (values[a], a)) {
                let quotient = (slopes[a] - slopes[b]) / (values[a] - values[b]);
                let root = (2.0 * quotient.min(root * root)).sqrt();
                sums.roots.extend(change(a, b).map(|change| root * change.re));
                sums.roots.extend(change(a, b).map(|change| root * change.im));
            }
        }
    }
}

fn add_multiple(sum: &mut ComplexMatrix, factor: f64, term: &ComplexMatrix) {
    sum.as_mut_slice().iter_mut().zip(term.as_slice()).for_each(|(sum, term)| *sum += term * factor);
}

impl Sums {
    fn add_product(&mut self, left: &ComplexMatrix, right: &ComplexMatrix) {
        let real = |entry: &Complex| entry.re;
        self.lefts.extend(left.as_slice().iter().map(real).chain(left.as_slice().iter().map(|entry| entry.im)));
        self.rights.extend(right.as_slice().iter().map(real).chain(right.as_slice().iter().map(|entry| -entry.im)));
    }
}

impl Model {
    /// Adds `weight` times the square of a function with this `value` and `gradient`.
    pub fn add_square(&mut self, weight: f64, value: f64, gradient: &Vector) {
        self.gradient.axpy(2.0 * weight * value, gradient, 1.0);
        self.hessian.ger(2.0 * weight, gradient, gradient, 1.0);
    }

    /// The step in the `free` entries that minimises the model, and the rate at which the value falls along it.
    pub fn step(&self, free: &[usize]) -> Option<(Vec<f64>, f64)> {
        let unit = |&index: &usize| Some(self.hessian[(index, index)].sqrt().recip()).filter(|unit| unit.is_finite());
        let units: Vec<f64> = free.iter().map(|index| unit(index).unwrap_or(0.0)).collect();
        let scaled = |ridge: f64| {
            let entry = |i: usize, j: usize| self.hessian[(free[i], free[j])] * units[i] * units[j];
            Matrix::from_fn(free.len(), free.len(), |i, j| if i == j { 1.0 + ridge } else { entry(i, j) })
        };
        let root = RIDGES.into_iter().find_map(|ridge| cholesky(&scaled(ridge)))?;
        let downhill = Vector::from_fn(free.len(), |i, _| -self.gradient[free[i]] * units[i]);
        let half = root.solve_lower_triangular(&downhill)?;
        let step = root.tr_solve_lower_triangular(&half)?;
        let rate = Some(half.norm_squared()).filter(|rate| rate.is_finite())?;
        Some((step.iter().zip(units).map(|(entry, unit)| entry * unit).collect(), rate))
    }
}
