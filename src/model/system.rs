//! Plain state-space systems.

use super::Time;
use crate::linalg::{Complex, Matrix, eigenvalues};

/// `σx = A x + B input`, `output = C x + D input`. At order 0, A, B and C have no entries.
#[derive(Clone, Debug, PartialEq)]
pub struct StateSpace {
    /// The dynamics.
    pub a: Matrix,
    /// The input matrix.
    pub b: Matrix,
    /// The output matrix.
    pub c: Matrix,
    /// The direct term.
    pub d: Matrix,
}

impl StateSpace {
    /// The number of states.
    pub fn order(&self) -> usize {
        self.a.nrows()
    }

    pub(crate) fn inputs(&self) -> usize {
        self.d.ncols()
    }

    pub(crate) fn outputs(&self) -> usize {
        self.d.nrows()
    }

    pub(crate) fn named(&self) -> [(&'static str, &Matrix); 4] {
        [("A", &self.a), ("B", &self.b), ("C", &self.c), ("D", &self.d)]
    }

    pub(crate) fn poles(&self) -> Option<Vec<Complex>> {
        eigenvalues(&self.a)
    }
}

impl Time {
    /// How far `pole` lies outside the stable region; negative inside it.
    pub(crate) fn instability(self, pole: Complex) -> f64 {
        match self {
            Self::Continuous => pole.re,
            Self::Discrete => pole.norm() - 1.0,
        }
    }

    /// The point of the stability boundary at `frequency`, in radians for each unit of time or each sample.
    pub(crate) fn boundary_point(self, frequency: f64) -> Complex {
        match self {
            Self::Continuous => Complex::new(0.0, frequency),
            Self::Discrete => Complex::from_polar(1.0, frequency),
        }
    }
}
