//! Gaussian elimination among the measurements, which keeps account of what cancels.

use super::Estimation;
use crate::linalg::{Matrix, eye, largest_entry, rows};

/// What is left below this share of the terms is rounding, in the data or in the steps that made them.
const ROUNDING: f64 = 1e-12;

/// Below this share, what is left would drown in any noise that is sized for the whole measurement.
const FAINT: f64 = 1e-2;

/// A combination of measurements.
#[derive(Clone)]
pub struct Difference {
    pub weights: Matrix,
    /// Its rows of D and of C, each with the size of the terms that were summed in it. They have different units.
    parts: [(Matrix, f64); 2],
}

impl Difference {
    pub fn of_sensor(problem: &Estimation, sensor: usize) -> Self {
        let own = |matrix: &Matrix| rows(matrix, sensor..sensor + 1);
        let parts = [&problem.d, &problem.c].map(|matrix| (own(matrix), largest_entry(&own(matrix))));
        Self { weights: own(&eye(problem.c.nrows())), parts }
    }

    /// The part and the place of its largest noise or, if it has none, of its largest state. `None` if it is zero.
    pub fn pivot(&self) -> Option<(usize, usize)> {
        let part = self.parts.iter().position(|(row, _)| largest_entry(row) > 0.0)?;
        Some((part, self.parts[part].0.iamax_full().1))
    }

    /// Less the multiple of `other` that clears the pivot of `other`.
    pub fn without(mut self, other: &Self) -> Self {
        let Some((part, place)) = other.pivot() else { return self };
        let ratio = self.parts[part].0[place] / other.parts[part].0[place];
        self.weights -= &other.weights * ratio;
        for ((row, terms), (other_row, other_terms)) in self.parts.iter_mut().zip(&other.parts) {
            if largest_entry(other_row) > 0.0 {
                *row -= other_row * ratio;
                *terms = terms.max(ratio.abs() * other_terms);
            }
        }
        self
    }

    /// With exact zeros for a part that is all rounding.
    pub fn cleaned(mut self) -> Self {
        for (row, _) in self.parts.iter_mut().filter(|(row, terms)| largest_entry(row) <= ROUNDING * terms) {
            row.fill(0.0);
        }
        self
    }

    /// Whether most of its noise has cancelled or, if there was none, most of its signal.
    pub fn is_faint(&self) -> bool {
        let leading = self.parts.iter().find(|(_, terms)| *terms != 0.0);
        leading.is_some_and(|(row, terms)| largest_entry(row) < FAINT * terms)
    }
}
