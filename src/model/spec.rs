//! What is asked, whichever method or measure the user named. A paper's method is a preset of it.

use super::{Description, Family, Formulas, Measure, Method, Order, Plant, Structure, Target, Time, Weight, Weights};
use crate::linalg::{Matrix, eye, grid, symmetric_part, zeros};

#[derive(Clone, Debug, PartialEq)]
pub struct Spec {
    /// That of the plant as written.
    pub time: Time,
    pub measure: Measure,
    /// The period at which a continuous plant is sampled.
    pub sampling: Option<f64>,
    /// The sample time, or 1.
    pub period: f64,
    /// The user's own numbers. The plant at a point is this family's, plus the outputs of the formulas.
    pub plants: Family,
    pub formulas: Formulas,
    /// [Q N; Nᵀ R], with zeros where a formula gives the block.
    pub covariance: Matrix,
    pub held: bool,
    pub weights: Weights,
    pub class: FilterClass,
    /// Whether the plant itself must be regular, free of impulses and stable.
    pub admissible: bool,
}

/// The filters that may be returned.
#[derive(Clone, Debug, PartialEq)]
pub struct FilterClass {
    pub order: Option<usize>,
    pub direct_term: bool,
    pub structure: Option<Structure>,
    pub max_pole: Option<f64>,
    /// For each unit of the filter's time, so for each sample if that is discrete.
    pub min_decay: Option<f64>,
    /// Whether the coefficients were rounded to single precision, so that a signal can cancel only to their digits.
    pub is_single: bool,
}

impl Spec {
    pub(super) fn new(description: &Description, time: Time, plants: Family) -> Self {
        let Description { method, sample_time, noise, weights, options, .. } = description;
        let (nw, ny) = (plants.base.disturbances(), plants.base.measurements());
        let cross = noise.n.clone().unwrap_or_else(|| zeros(nw, ny));
        let formulas = description.expressions.formulas.clone();
        let gives_q = formulas.outputs.iter().any(|&(target, _)| target == Target::Q);
        let q = noise.q.as_ref().map_or_else(|| if gives_q { zeros(nw, nw) } else { eye(nw) }, symmetric_part);
        let r = noise.r.as_ref().map_or_else(|| zeros(ny, ny), symmetric_part);
        let period = sample_time.unwrap_or(1.0);
        let class = FilterClass {
            order: if let Some(Order::Exactly(order)) = options.order { Some(order) } else { None },
            direct_term: options.direct_term.unwrap_or(*method != Method::RobustVariance),
            structure: options.structure.clone(),
            max_pole: options.max_pole,
            min_decay: options.min_decay.map(|decay| decay * period),
            is_single: false,
        };
        Self {
            time,
            measure: method.measure(),
            sampling: sample_time.filter(|_| time == Time::Continuous),
            period,
            plants,
            formulas,
            covariance: grid(&[&[&q, &cross], &[&cross.transpose(), &r]]),
            held: noise.held,
            weights: weights.clone(),
            class,
            admissible: matches!(method, Method::RobustVariance | Method::RobustHinf),
        }
    }

    pub fn filter_time(&self) -> Time {
        if self.sampling.is_some() { Time::Discrete } else { self.time }
    }

    pub fn nominal_point(&self) -> Vec<f64> {
        self.plants.centre()
    }

    /// `None` if a formula has no value there.
    pub fn plant_at(&self, point: &[f64]) -> Option<Plant> {
        let mut plant = self.plants.at(point);
        for ((target, _), value) in self.formulas.outputs.iter().zip(self.formulas.evaluate(point)?) {
            if let Target::Plant(letter) = *target {
                plant[letter] += value;
            }
        }
        Some(plant)
    }

    /// [Q N; Nᵀ R]. `None` if a formula has no value there.
    pub fn covariance_at(&self, point: &[f64]) -> Option<Matrix> {
        let (mut covariance, nw) = (self.covariance.clone(), self.plants.base.disturbances());
        let mut set = |corner, block: &Matrix| covariance.view_mut(corner, block.shape()).copy_from(block);
        for ((target, _), value) in self.formulas.outputs.iter().zip(self.formulas.evaluate(point)?) {
            match target {
                Target::Plant(_) => {}
                Target::Q => set((0, 0), &value),
                Target::R => set((nw, nw), &value),
                Target::N => {
                    set((0, nw), &value);
                    set((nw, 0), &value.transpose());
                }
            }
        }
        Some(covariance)
    }

    /// The weight of signal `i` of [w; v].
    pub(super) fn noise_weight(&self, i: usize) -> Option<&Weight> {
        match i.checked_sub(self.plants.base.disturbances()) {
            None => self.weights.disturbance.as_ref()?.get(i),
            Some(sensor) => self.weights.measurement.as_ref()?.get(sensor),
        }
    }

    /// Whether no parameter that varies enters anything. Corners that happen to agree do not count.
    pub fn is_certain(&self) -> bool {
        self.plants.is_certain() && self.formulas.parameters().all(|i| !self.plants.varies(i))
    }
}
