//! Plain state-space systems.

use std::ops::Range;

use super::Time;
use crate::linalg::{
    Complex, Matrix, balancing, columns, eigenvalues, eye, grid, hcat, part, power_of_two, product, reciprocals, rows,
    scale_columns, scale_rows, vcat, zeros,
};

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
    /// The system of order 0 whose output is always zero.
    pub(crate) fn idle(inputs: usize, outputs: usize) -> Self {
        Self { a: zeros(0, 0), b: zeros(0, inputs), c: zeros(outputs, 0), d: zeros(outputs, inputs) }
    }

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

    /// They keep their digits in any units, and also next to 1.
    pub(crate) fn poles(&self) -> Option<Vec<Complex>> {
        eigenvalues(&self.a)
    }

    /// The same system with its states in units that suit the numerics. Nothing is rounded.
    pub(crate) fn balanced(&self, time: Time) -> Self {
        let mut units = balancing(&time.rates(&self.a), &self.b, &self.c, 0);
        let (b, c) = (scale_rows(&reciprocals(&units), &self.b), scale_columns(&self.c, &units));
        let common = power_of_two((b.norm() / c.norm()).sqrt());
        units.iter_mut().for_each(|unit| *unit *= common);
        let a = scale_rows(&reciprocals(&units), &scale_columns(&self.a, &units));
        Self { a, b: b / common, c: c * common, d: self.d.clone() }
    }

    /// The same system in the state `x'`, where `x = to_old x'` and `x' = to_new x`.
    pub(crate) fn transformed(&self, to_new: &Matrix, to_old: &Matrix) -> Self {
        let a = product(to_new, &product(&self.a, to_old));
        Self { a, b: product(to_new, &self.b), c: product(&self.c, to_old), d: self.d.clone() }
    }

    /// The system that first multiplies its leading inputs by `factors`.
    pub(crate) fn reading(&self, factors: &[f64]) -> Self {
        let mut factors = factors.to_vec();
        factors.resize(self.inputs(), 1.0);
        let (b, d) = (scale_columns(&self.b, &factors), scale_columns(&self.d, &factors));
        Self { a: self.a.clone(), b, c: self.c.clone(), d }
    }

    /// The system between some of the inputs and some of the outputs.
    pub(crate) fn between(&self, inputs: Range<usize>, outputs: Range<usize>) -> Self {
        let (b, c) = (columns(&self.b, inputs.clone()), rows(&self.c, outputs.clone()));
        Self { a: self.a.clone(), b, c, d: part(&self.d, outputs, inputs) }
    }

    /// This system's output drives `next`. This one's states come first.
    pub(crate) fn then(&self, next: &Self) -> Self {
        Self {
            a: grid(&[&[&self.a, &zeros(self.order(), next.order())], &[&(&next.b * &self.c), &next.a]]),
            b: vcat(&[&self.b, &(&next.b * &self.d)]),
            c: hcat(&[&(&next.d * &self.c), &next.c]),
            d: &next.d * &self.d,
        }
    }

    /// The dual system, whose transfer matrix is the transpose of this one's.
    pub(crate) fn transposed(&self) -> Self {
        Self { a: self.a.transpose(), b: self.c.transpose(), c: self.b.transpose(), d: self.d.transpose() }
    }
}

impl Time {
    /// The pole of a state that stays as it is.
    pub(crate) fn rest(self) -> f64 {
        f64::from(self == Self::Discrete)
    }

    /// How fast the states change: A, or A − I in discrete time.
    pub(crate) fn rates(self, a: &Matrix) -> Matrix {
        a - eye(a.nrows()) * self.rest()
    }

    /// How far inside the stable region a pole lies that decays at this rate, for each unit of time or each sample.
    pub(crate) fn margin_for(self, decay: f64) -> f64 {
        if self == Self::Discrete { -(-decay).exp_m1() } else { decay }
    }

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
