//! A Roesser plant or error system, in units of its own.

use std::ops::Range;

use crate::linalg::{
    Complex, ComplexMatrix, Matrix, complex, complex_spectral_norm, reciprocals, scale_columns, scale_rows,
};
use crate::model::Problem;

/// The horizontal and the vertical frequency, in radians for each sample.
pub type Frequency = [f64; 2];

/// 0 is horizontal, with the variable z, and 1 is vertical, with w.
pub type Axis = usize;

/// The point (z, w) of the torus at `frequency`.
pub fn on_torus(frequency: Frequency) -> [Complex; 2] {
    frequency.map(|angle| Complex::from_polar(1.0, angle))
}

/// The powers of two that multiply the rows and the columns of the user's matrices.
#[derive(Clone, Debug)]
pub struct Units {
    pub equations: Vec<f64>,
    pub states: Vec<f64>,
    pub measurements: Vec<f64>,
    pub noise: f64,
    pub estimates: f64,
}

#[derive(Clone, Debug)]
pub struct Roesser {
    pub e: Matrix,
    pub a: Matrix,
    pub b: Matrix,
    pub c: Matrix,
    pub d: Matrix,
    pub l: Matrix,
    pub horizontal: usize,
    pub units: Units,
}

impl Units {
    pub(super) fn ones(states: usize, measurements: usize) -> Self {
        let (equations, measurements) = (vec![1.0; states], vec![1.0; measurements]);
        Self { states: equations.clone(), equations, measurements, noise: 1.0, estimates: 1.0 }
    }

    /// The user's level that a level of 1 stands for.
    pub fn level(&self) -> f64 {
        (self.noise * self.estimates).recip()
    }

    pub fn scaled_gain(&self, gain: &Matrix) -> Matrix {
        scale_columns(&scale_rows(&self.equations, gain), &reciprocals(&self.measurements))
    }

    pub fn user_gain(&self, gain: &Matrix) -> Matrix {
        scale_columns(&scale_rows(&reciprocals(&self.equations), gain), &self.measurements)
    }
}

impl Roesser {
    pub(super) fn as_given(problem: &Problem) -> Self {
        let plant = problem.family().nominal();
        let units = Units::ones(plant.states(), plant.measurements());
        let horizontal = problem.description().horizontal_states.unwrap_or(0);
        Self { e: plant.e, a: plant.a, b: plant.b, c: plant.c, d: plant.d, l: plant.l, horizontal, units }
    }

    pub fn states(&self) -> usize {
        self.a.nrows()
    }

    /// The states that advance along `axis`.
    pub fn along(&self, axis: Axis) -> Range<usize> {
        if axis == 0 { 0..self.horizontal } else { self.horizontal..self.states() }
    }

    /// Those of them whose next value enters an equation.
    pub(super) fn dynamic(&self, axis: Axis) -> Vec<usize> {
        self.along(axis).filter(|&j| self.e.column(j).iter().any(|&entry| entry != 0.0)).collect()
    }

    pub(super) fn rescaled(&self, by: &Units) -> Self {
        let both = |rows: &[f64], matrix: &Matrix| scale_columns(&scale_rows(rows, matrix), &by.states);
        let times = |first: &[f64], second: &[f64]| first.iter().zip(second).map(|(x, y)| x * y).collect();
        Self {
            e: both(&by.equations, &self.e),
            a: both(&by.equations, &self.a),
            b: scale_rows(&by.equations, &self.b) * by.noise,
            c: both(&by.measurements, &self.c),
            d: scale_rows(&by.measurements, &self.d) * by.noise,
            l: scale_columns(&self.l, &by.states) * by.estimates,
            horizontal: self.horizontal,
            units: Units {
                equations: times(&self.units.equations, &by.equations),
                states: times(&self.units.states, &by.states),
                measurements: times(&self.units.measurements, &by.measurements),
                noise: self.units.noise * by.noise,
                estimates: self.units.estimates * by.estimates,
            },
        }
    }

    /// The error system (8) of a gain in the user's units. It keeps C and D, so a further gain adds to this one.
    pub fn with_gain(&self, gain: &Matrix) -> Self {
        let gain = self.units.scaled_gain(gain);
        Self { a: less_product(&self.a, &gain, &self.c), b: less_product(&self.b, &gain, &self.d), ..self.clone() }
    }

    pub fn pencil(&self, point: [Complex; 2]) -> ComplexMatrix {
        self.e.map_with_location(|i, j, entry| point[usize::from(j >= self.horizontal)] * entry - self.a[(i, j)])
    }

    /// The inverse of the pencil; `None` at a zero of its determinant.
    pub fn resolvent(&self, point: [Complex; 2]) -> Option<ComplexMatrix> {
        self.pencil(point).lu().try_inverse().filter(|inverse| inverse.norm_squared().is_finite())
    }

    /// The largest singular value of G; infinite at a pole.
    pub fn gain(&self, frequency: Frequency) -> f64 {
        let response = self.pencil(on_torus(frequency)).lu().solve(&complex(&self.b));
        response.map_or(f64::INFINITY, |response| complex_spectral_norm(&(complex(&self.l) * response)))
    }
}

/// `base − left * right`, summed in twice the working precision. A good gain cancels much of A and B, and the
/// proofs allow only for rounding errors relative to what is left.
fn less_product(base: &Matrix, left: &Matrix, right: &Matrix) -> Matrix {
    base.map_with_location(|i, j, mut sum| {
        let mut lost = 0.0;
        for (&x, &y) in left.row(i).iter().zip(right.column(j).iter()) {
            let term = -x * y;
            let next = sum + term;
            let taken = next - sum;
            lost += (-x).mul_add(y, -term) + ((sum - (next - taken)) + (term - taken));
            sum = next;
        }
        sum + lost
    })
}
