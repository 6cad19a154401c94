//! The plants of the set as the search uses them: scaled, reduced once, and kept.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};

use super::grid::{FOR_VARIANCE, Mark, Panel, crest};
use super::units::Units;
use crate::analysis::Flaw;
use crate::analysis::plant_set::PlantSet;
use crate::analysis::set_error::{Gramians, error_of, output_variance};
use crate::analysis::system::Response;
use crate::linalg::{Balance, ComplexMatrix, columns, eigenvalues, rows, scale_rows};
use crate::model::{Measure, StateSpace, Time};

/// A plant of no more states is not worth reducing.
const SMALL: usize = 20;
/// Truncation may change the error's gain by about this share.
const TRUNCATION: f64 = 3e-4;
/// The error is taken to be no smaller than this share of the signals.
const LEAST_ERROR: f64 = 1e-4;
/// The matrices of the kept plants hold about so many numbers at most.
const KEPT_ENTRIES: usize = 10_000_000;
/// A node this close to the highest squared gain may lie beside a higher peak.
const NEAR_PEAK: f64 = 0.9;

/// A stable system with what it takes to evaluate it at many frequencies.
pub struct Stable {
    pub system: StateSpace,
    pub marks: Vec<Mark>,
    time: Time,
    /// Of the transposed system if that has fewer inputs.
    response: Response,
}

impl Stable {
    /// `None` unless the balanced `system` is stable.
    pub fn new(system: StateSpace, time: Time) -> Option<Self> {
        let marks = Mark::of_stable(&eigenvalues(&system.a)?, time)?;
        let is_wide = system.inputs() > system.outputs();
        let response = if is_wide { Response::new(&system.transposed()) } else { Response::new(&system) };
        Some(Self { system, marks, time, response })
    }

    pub fn at(&self, frequency: f64) -> ComplexMatrix {
        let transfer = self.response.at_frequency(self.time, frequency);
        if self.system.inputs() > self.system.outputs() { transfer.transpose() } else { transfer }
    }
}

/// How much each of [y; z] matters to the error, for deciding which states of a plant to keep.
#[derive(Clone)]
pub struct Sensitivity {
    outputs: Vec<f64>,
    /// The error's variance over its squared gain, where a state of small gain can still carry much variance.
    bandwidth: f64,
}

impl Sensitivity {
    /// Balanced truncation that changes the error by about `share`.
    pub fn reduced(&self, system: &StateSpace, time: Time, share: f64) -> Option<StateSpace> {
        let (gramians, c) = (Gramians::new(&system.a, time)?, scale_rows(&self.outputs, &system.c));
        let Balance { to_new, to_old, values } = Balance::new(&gramians.reach(&system.b), &gramians.sight(&c))?;
        let seen = c * &to_old;
        let (mut gain, mut variance) = (0.0, 0.0);
        let matters = |&i: &usize| {
            gain += values[i];
            variance += values[i] * seen.column(i).norm_squared();
            gain > share || variance > share * share * self.bandwidth
        };
        let order = (0..values.len()).rev().find(matters).map_or(0, |last| last + 1);
        (order < system.order()).then(|| system.transformed(&rows(&to_new, 0..order), &columns(&to_old, 0..order)))
    }
}

pub struct Plants<'a> {
    pub set: PlantSet<'a>,
    pub units: Units,
    /// The order of the plant at the centre, and a speed typical of its poles.
    pub states: usize,
    pub speed: f64,
    /// The size of [y; z].
    pub outputs: usize,
    pub sensitivity: Sensitivity,
    kept: Mutex<HashMap<PointKey, Arc<Stable>>>,
}

impl<'a> Plants<'a> {
    pub fn new(set: &PlantSet<'a>, centre: &[f64]) -> Result<Self, Flaw> {
        // A signal may vanish at one point, so the units come from several.
        let corners = &set.family.corners;
        let mut points = vec![centre, &corners[0], &corners[corners.len() - 1]];
        points.dedup();
        let plants =
            points.into_iter().map(|point| Ok((set.at)(point)?.balanced(set.time))).collect::<Result<Vec<_>, _>>()?;
        let marks = plants[0].poles().and_then(|poles| Mark::of_stable(&poles, set.time)).ok_or_else(unresolved)?;
        let speed = (marks.iter().map(|mark| mark.speed().ln()).sum::<f64>() / marks.len().max(1) as f64).exp();
        Ok(Self {
            set: *set,
            units: Units::new(set, &plants, speed).ok_or_else(unresolved)?,
            states: plants[0].order(),
            speed,
            outputs: plants[0].outputs(),
            sensitivity: Sensitivity {
                outputs: vec![LEAST_ERROR.recip(); plants[0].outputs()],
                bandwidth: f64::INFINITY,
            },
            kept: Mutex::default(),
        })
    }

    /// Learns from a good `filter` for `plant`, and its error's `variance`, how far later plants may be reduced.
    pub fn calibrate(&mut self, plant: &Stable, filter: &Stable, variance: f64) {
        let gain = self.squared_gain(plant, filter).sqrt().max(LEAST_ERROR);
        let mut outputs = vec![gain.recip(); plant.system.outputs()];
        for frequency in self.frequencies(&filter.marks) {
            for (weight, column) in outputs.iter_mut().zip(filter.at(frequency).column_iter()) {
                *weight = weight.max(column.norm() / gain).min(LEAST_ERROR.recip());
            }
        }
        let bandwidth = if self.set.measure == Measure::Variance { variance / (gain * gain) } else { f64::INFINITY };
        self.sensitivity = Sensitivity { outputs, bandwidth };
        self.kept = Mutex::default();
    }

    pub fn at(&self, point: &[f64]) -> Result<Arc<Stable>, Flaw> {
        let key: Vec<(usize, u64)> = point.iter().map(|at| at.to_bits()).enumerate().filter(|at| at.1 != 0).collect();
        if let Some(plant) = self.kept.lock().ok().and_then(|kept| kept.get(&key).cloned()) {
            return Ok(plant);
        }
        let (whole, time) = (self.units.plant((self.set.at)(point)?)?.balanced(self.set.time), self.set.time);
        let reduced =
            (whole.order() > SMALL).then(|| Stable::new(self.sensitivity.reduced(&whole, time, TRUNCATION)?, time));
        let plant = Arc::new(reduced.flatten().or_else(|| Stable::new(whole, time)).ok_or_else(unresolved)?);
        if let Ok(mut kept) = self.kept.lock()
            && kept.len() * 3 * (plant.system.order() + plant.system.outputs()).pow(2) < KEPT_ENTRIES
        {
            kept.insert(key, plant.clone());
        }
        Ok(plant)
    }

    /// The variance or the squared gain of the error.
    pub fn square_at(&self, point: &[f64], filter: &Stable) -> Result<f64, Flaw> {
        let plant = self.at(point)?;
        let square = match self.set.measure {
            Measure::Variance => output_variance(&error_of(&plant.system, &filter.system), self.set.time),
            Measure::Hinf => Some(self.squared_gain(&plant, filter)),
        };
        square.filter(|square| square.is_finite()).ok_or_else(|| Flaw::numerical("measuring the error"))
    }

    /// The level, in the set's units, that a variance or a squared gain stands for.
    pub fn level(&self, square: f64) -> f64 {
        let square = self.units.set_variance(square);
        if self.set.measure == Measure::Variance { square } else { square.sqrt() }
    }

    fn frequencies(&self, marks: &[Mark]) -> Vec<f64> {
        let axis = Panel::axis(self.set.time, self.speed, marks.len());
        let panels = axis.into_iter().flat_map(|panel| panel.resolving(marks, FOR_VARIANCE));
        panels.flat_map(|panel| panel.nodes(self.set.time)).map(|node| node.0).collect()
    }

    /// The peak on a grid that resolves every pole, refined by parabolas.
    fn squared_gain(&self, plant: &Stable, filter: &Stable) -> f64 {
        let ny = filter.system.inputs();
        let sample = |frequency: f64| {
            let both = plant.at(frequency);
            let error = both.rows(ny, both.nrows() - ny) - filter.at(frequency) * both.rows(0, ny);
            (frequency, super::errors::squared_singular_values(&error).into_iter().fold(0.0, f64::max))
        };
        let marks = [plant.marks.as_slice(), &filter.marks].concat();
        let samples: Vec<(f64, f64)> = self.frequencies(&marks).into_iter().map(sample).collect();
        let highest = samples.iter().map(|sample| sample.1).fold(0.0, f64::max);
        let climbed = samples.windows(3).filter(|three| three[1].1 > NEAR_PEAK * highest).filter_map(|three| {
            let first = sample(crest([three[0], three[1], three[2]])?.0);
            let mut four = [three[0], three[1], three[2], first];
            four.sort_by(|one, other| one.0.total_cmp(&other.0));
            let second = crest([four[0], four[1], four[2]]).or_else(|| crest([four[1], four[2], four[3]]));
            Some(second.map_or(first.1, |second| sample(second.0).1.max(first.1)))
        });
        climbed.fold(highest, f64::max)
    }
}

fn unresolved() -> Flaw {
    Flaw::Unsure("a plant of the set has a pole too near the stability boundary to design on".into())
}

/// The place and the bits of each coordinate of a point that is not zero.
type PointKey = Vec<(usize, u64)>;
