//! The responses of some plants of the set at frequencies that they share.
//!
//! The error is E = G_z − F G_y, so with these kept a new filter costs one solve at each frequency.

use std::sync::Arc;

use rayon::prelude::*;

use super::grid::{FOR_GAIN, FOR_VARIANCE, Mark, Panel};
use super::plants::{Plants, Stable};
use crate::linalg::ComplexMatrix;
use crate::model::{Measure, Time};

/// A filter is trusted on panels that are up to this much coarser than they would be made for it.
const LEEWAY: f64 = 1.8;
/// Work on so many matrix entries is worth waking another thread.
const SHARED_WORK: usize = 20_000;

/// G_y and G_z of one plant at one frequency, and the spectrum G_y G_yᴴ.
pub struct Sample {
    pub y: ComplexMatrix,
    pub z: ComplexMatrix,
    pub spectrum: ComplexMatrix,
}

pub struct Node {
    pub frequency: f64,
    /// Its weight in a variance.
    pub weight: f64,
    /// The index of its panel.
    pub panel: usize,
    /// One for each plant.
    pub samples: Vec<Sample>,
}

pub struct Samples {
    pub time: Time,
    pub measure: Measure,
    measurements: usize,
    pub points: Vec<Vec<f64>>,
    pub plants: Vec<Arc<Stable>>,
    panels: Vec<Panel>,
    /// By rising frequency.
    pub nodes: Vec<Node>,
}

impl Samples {
    pub fn new(plants: &Plants) -> Self {
        let (time, measure) = (plants.set.time, plants.set.measure);
        let panels = Panel::axis(time, plants.speed, 3 * plants.states);
        let nodes = panels.iter().enumerate().flat_map(|(index, &panel)| empty_nodes(panel, index, time)).collect();
        Self { time, measure, measurements: plants.set.measurements(), points: vec![], plants: vec![], panels, nodes }
    }

    fn limit(&self) -> f64 {
        if self.measure == Measure::Variance { FOR_VARIANCE } else { FOR_GAIN }
    }

    /// Adds a plant. Returns whether it is new.
    pub fn add(&mut self, point: &[f64], plant: Arc<Stable>) -> bool {
        if self.points.iter().any(|known| known == point) {
            return false;
        }
        self.points.push(point.to_vec());
        self.plants.push(plant.clone());
        if !self.resolve(&plant.marks) {
            self.fill();
        }
        true
    }

    /// Whether the frequencies show all that a filter with these poles does.
    pub fn trust(&self, marks: &[Mark]) -> bool {
        self.panels.iter().all(|panel| panel.coarseness(marks) <= LEEWAY * self.limit())
    }

    /// Adds the frequencies that these poles need. Returns whether there were any.
    pub fn resolve(&mut self, marks: &[Mark]) -> bool {
        let limit = self.limit();
        self.divide(|_, panel| panel.resolving(marks, limit))
    }

    /// Splits the panels with these indices. Returns whether any could be split.
    pub fn split(&mut self, chosen: &[usize]) -> bool {
        self.divide(|index, panel| panel.split().filter(|_| chosen.contains(&index)).map_or(vec![panel], Vec::from))
    }

    fn divide(&mut self, parts: impl Fn(usize, Panel) -> Vec<Panel>) -> bool {
        let parts: Vec<Vec<Panel>> =
            self.panels.iter().enumerate().map(|(index, &panel)| parts(index, panel)).collect();
        if parts.iter().all(|parts| parts.len() == 1) {
            return false;
        }
        let mut old = std::mem::take(&mut self.nodes).into_iter().peekable();
        self.panels.clear();
        for (index, parts) in parts.into_iter().enumerate() {
            let (panel, is_whole) = (self.panels.len(), parts.len() == 1);
            while let Some(node) = old.next_if(|node| node.panel == index) {
                self.nodes.extend(is_whole.then_some(Node { panel, ..node }));
            }
            for (offset, &part) in parts.iter().enumerate().filter(|_| !is_whole) {
                self.nodes.extend(empty_nodes(part, panel + offset, self.time));
            }
            self.panels.extend(parts);
        }
        self.fill();
        true
    }

    /// Computes the responses that are missing.
    fn fill(&mut self) {
        let (plants, ny) = (&self.plants, self.measurements);
        let together = together(plants.last().map_or(0, |plant| plant.system.a.len()));
        self.nodes.par_iter_mut().with_min_len(together).for_each(|node| {
            let missing = &plants[node.samples.len()..];
            node.samples.extend(missing.iter().map(|plant| Sample::new(plant.at(node.frequency), ny)));
        });
    }
}

/// How many nodes a thread takes at least, if each needs work on so many matrix `entries`.
pub fn together(entries: usize) -> usize {
    SHARED_WORK / (entries + 100) + 1
}

fn empty_nodes(panel: Panel, index: usize, time: Time) -> impl Iterator<Item = Node> {
    panel.nodes(time).into_iter().map(move |(frequency, weight)| Node {
        frequency,
        weight,
        panel: index,
        samples: vec![],
    })
}

impl Sample {
    fn new(mut both: ComplexMatrix, measurements: usize) -> Self {
        // Only G Gᴴ matters, so more noises than signals are not needed.
        if both.ncols() > both.nrows() {
            both = both.adjoint().qr().r().adjoint();
        }
        let y = both.rows(0, measurements).into_owned();
        Self { spectrum: &y * y.adjoint(), z: both.rows(measurements, both.nrows() - measurements).into_owned(), y }
    }

    pub fn error(&self, filter: &ComplexMatrix) -> ComplexMatrix {
        let mut error = self.z.clone();
        error.gemm((-1.0).into(), filter, &self.y, 1.0.into());
        error
    }
}
