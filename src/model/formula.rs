//! The matrices that are expressions in the parameters, as one list of steps.

use super::Letter;
use crate::linalg::{Matrix, exponential_minus_identity, eye, inverse, is_finite, product};

/// Every other function of an expression is composed of these.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Function {
    Reciprocal,
    Sqrt,
    Exp,
    Log,
    Sin,
    Cos,
    Atan,
}

/// An operand is the number of an earlier step.
#[derive(Clone, Debug, PartialEq)]
pub enum Step {
    Constant(Matrix),
    Parameter(usize),
    /// Of equal shapes.
    Sum(usize, usize),
    /// The matrix product.
    Product(usize, usize),
    /// The product entry by entry, of equal shapes.
    Entrywise(usize, usize),
    /// Entry by entry.
    Apply(Function, usize),
    Inverse(usize),
    Exponential(usize),
    /// Each entry, counted down the columns, is zero or an entry of a step, counted in the same way.
    Gather {
        rows: usize,
        columns: usize,
        picks: Vec<Option<(usize, usize)>>,
    },
}

/// The matrix that a formula gives.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Target {
    Plant(Letter),
    Q,
    R,
    N,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Formulas {
    pub steps: Vec<Step>,
    /// Each has its target's full shape.
    pub outputs: Vec<(Target, usize)>,
}

impl Function {
    fn at(self, x: f64) -> f64 {
        match self {
            Self::Reciprocal => x.recip(),
            Self::Sqrt => x.sqrt(),
            Self::Exp => x.exp(),
            Self::Log => x.ln(),
            Self::Sin => x.sin(),
            Self::Cos => x.cos(),
            Self::Atan => x.atan(),
        }
    }
}

impl Formulas {
    /// A matrix for each output. `None` if a step has no finite value at `point`.
    pub fn evaluate(&self, point: &[f64]) -> Option<Vec<Matrix>> {
        let mut values: Vec<Matrix> = Vec::new();
        for step in &self.steps {
            let value = match step {
                Step::Constant(matrix) => matrix.clone(),
                Step::Parameter(i) => Matrix::from_element(1, 1, point[*i]),
                Step::Sum(left, right) => &values[*left] + &values[*right],
                Step::Product(left, right) => product(&values[*left], &values[*right]),
                Step::Entrywise(left, right) => values[*left].component_mul(&values[*right]),
                Step::Apply(function, matrix) => values[*matrix].map(|entry| function.at(entry)),
                Step::Inverse(matrix) => inverse(&values[*matrix])?,
                Step::Exponential(matrix) => {
                    exponential_minus_identity(&values[*matrix])? + eye(values[*matrix].nrows())
                }
                Step::Gather { rows, columns, picks } => {
                    let entries = picks.iter().map(|pick| pick.map_or(0.0, |(step, at)| values[step][at]));
                    Matrix::from_iterator(*rows, *columns, entries)
                }
            };
            values.push(Some(value).filter(is_finite)?);
        }
        Some(self.outputs.iter().map(|&(_, step)| values[step].clone()).collect())
    }

    /// The parameters that any step reads.
    pub fn parameters(&self) -> impl Iterator<Item = usize> {
        self.steps.iter().filter_map(|step| if let Step::Parameter(i) = step { Some(*i) } else { None })
    }
}
