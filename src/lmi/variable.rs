//! Matrix unknowns and their values.

use std::ops::Index;

use super::Affine;
use crate::linalg::{Matrix, zeros};

/// The position of an unknown in [`super::Lmi::variables`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Variable(pub usize);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    Full(usize, usize),
    Symmetric(usize),
}

impl Shape {
    pub fn dimensions(self) -> (usize, usize) {
        match self {
            Self::Full(rows, columns) => (rows, columns),
            Self::Symmetric(size) => (size, size),
        }
    }

    pub fn unknowns(self) -> usize {
        match self {
            Self::Full(rows, columns) => rows * columns,
            Self::Symmetric(size) => size * (size + 1) / 2,
        }
    }
}

/// A matrix for each unknown.
#[derive(Clone, Debug)]
pub struct Values(pub Vec<Matrix>);

impl Values {
    pub fn zeros(shapes: &[Shape]) -> Self {
        Self(shapes.iter().map(|shape| shape.dimensions()).map(|(rows, columns)| zeros(rows, columns)).collect())
    }

    /// Gives `value` to an unknown, named by the expression that declared it.
    pub fn set(&mut self, unknown: &Affine, value: Matrix) {
        assert_eq!(unknown.shape(), value.shape(), "the value has another size than the unknown");
        if let Some(term) = unknown.terms.first() {
            self.0[term.variable.0] = value;
        }
    }

    pub fn of(&self, expression: &Affine) -> Matrix {
        expression.at(|variable| self[variable].clone())
    }

    /// The point `share` of the way to `other`.
    pub fn towards(&self, other: &Self, share: f64) -> Self {
        Self(self.0.iter().zip(&other.0).map(|(from, to)| from * (1.0 - share) + to * share).collect())
    }
}

impl Index<Variable> for Values {
    type Output = Matrix;

    fn index(&self, variable: Variable) -> &Matrix {
        &self.0[variable.0]
    }
}
