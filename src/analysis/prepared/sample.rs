//! Plain numbers from enclosures, for the searches.

use crate::check::enclosure::{Enclosure, Monomial};
use crate::check::system::Driven;
use crate::linalg::{Matrix, columns, eye, hcat, product, zeros};
use crate::model::{StateSpace, Time};

/// What elimination leaves of a diagonal entry of a covariance below this share of it is rounding.
const DEPENDENT: f64 = 1e-14;

/// The centre of any cube.
pub const CENTRE: &[f64] = &[0.0; Monomial::MOST_VARIABLES];

/// About the value of an enclosure at a point of its cube.
pub fn value_at(enclosure: &Enclosure, t: &[f64]) -> Matrix {
    let mut sum = zeros(enclosure.nrows(), enclosure.ncols());
    for (monomial, coefficient) in enclosure.coefficients() {
        let power = monomial.at(t);
        sum.as_mut_slice().iter_mut().zip(coefficient.as_slice()).for_each(|(sum, entry)| *sum += power * entry);
    }
    sum
}

/// A system under white noise of unit covariance. In discrete time `rates` is A − I, with all its digits.
#[derive(Clone, Debug)]
pub struct Sample {
    pub time: Time,
    pub rates: Matrix,
    pub b: Matrix,
    pub c: Matrix,
    pub d: Matrix,
}

impl Sample {
    /// The part of a system that the noise drives, at a point of its cube.
    pub fn of(driven: &Driven, t: &[f64]) -> Self {
        let (system, root) = (&driven.system, covariance_root(&value_at(&driven.covariance, t)));
        let whitened = |matrix: &Enclosure| product(&columns(&value_at(matrix, t), 0..driven.noises()), &root);
        let (rates, c) = (value_at(&system.a, t), value_at(&system.c, t));
        Self { time: driven.time, rates, b: whitened(&system.b), c, d: whitened(&system.d) }
    }

    /// The same, with the unbounded inputs after the noise.
    pub fn with_inputs(driven: &Driven, t: &[f64]) -> Self {
        let (noisy, inputs) = (Self::of(driven, t), driven.unbounded_part());
        Self { b: hcat(&[&noisy.b, &value_at(&inputs.b, t)]), d: hcat(&[&noisy.d, &value_at(&inputs.d, t)]), ..noisy }
    }

    pub fn order(&self) -> usize {
        self.rates.nrows()
    }

    pub fn state_space(&self) -> StateSpace {
        let a = &self.rates + eye(self.order()) * self.time.rest();
        StateSpace { a, b: self.b.clone(), c: self.c.clone(), d: self.d.clone() }
    }
}

/// A square S with S Sᵀ = `covariance`, by Cholesky's method with pivots that do not depend on the units.
/// A diagonal covariance has a diagonal root, so that each noise keeps its place.
pub fn covariance_root(covariance: &Matrix) -> Matrix {
    let n = covariance.nrows();
    let (mut rest, mut root) = (covariance.clone(), zeros(n, n));
    for _ in 0..n {
        let share = |i: usize| rest[(i, i)] / covariance[(i, i)];
        let open = (0..n).rev().filter(|&i| covariance[(i, i)] > 0.0 && share(i) > DEPENDENT);
        let Some(pivot) = open.max_by(|&i, &j| share(i).total_cmp(&share(j))) else { break };
        let column = rest.column(pivot) / rest[(pivot, pivot)].sqrt();
        if column.iter().filter(|entry| **entry != 0.0).count() > 1 {
            rest.ger(-1.0, &column, &column, 1.0);
        }
        rest.row_mut(pivot).fill(0.0);
        rest.column_mut(pivot).fill(0.0);
        root.set_column(pivot, &column);
    }
    root
}
