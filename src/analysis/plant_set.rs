//! The plants of a problem in the one form that the searches need, whatever the user wrote.

use super::Flaw;
use crate::model::{Family, Measure, StateSpace, Time};

/// The plant at a point of the uncertainty set.
pub type PlantAt<'a> = dyn Fn(&[f64]) -> Result<StateSpace, Flaw> + Sync + 'a;

/// Stable plants from white noise of unit covariance to [y; z]. The noise may have a different size at each point.
#[derive(Clone, Copy)]
pub struct PlantSet<'a> {
    /// The time of these plants and of the filter, so discrete for a sampled plant.
    pub time: Time,
    pub measure: Measure,
    /// For each entry of y, whether the estimate may use it without delay.
    pub direct: &'a [bool],
    /// Only its region, corners and names count. The plants need not be affine in a point.
    pub family: &'a Family,
    pub at: &'a PlantAt<'a>,
}

impl PlantSet<'_> {
    pub fn measurements(&self) -> usize {
        self.direct.len()
    }
}

/// One plant of a mixture.
#[derive(Clone, Debug)]
pub struct Share {
    pub point: Vec<f64>,
    /// The weights of a mixture add up to 1.
    pub weight: f64,
}
