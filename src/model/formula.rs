//! The matrices that are expressions in the parameters, as one list of steps.

use super::Letter;
use crate::linalg::{Matrix, exponential_minus_identity, eye, inverse, is_finite, product, zeros};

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

impl Target {
    /// Its key in a problem file.
    pub(super) fn key(self) -> String {
        match self {
            Self::Plant(letter) => format!("plant.{letter}"),
            Self::Q => "noise.Q".into(),
            Self::R => "noise.R".into(),
            Self::N => "noise.N".into(),
        }
    }
}

impl Function {
    pub(super) fn at(self, x: f64) -> f64 {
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

impl Step {
    /// Its rows and columns, from those of the earlier steps.
    pub fn shape(&self, earlier: &[(usize, usize)]) -> (usize, usize) {
        match *self {
            Self::Constant(ref matrix) => matrix.shape(),
            Self::Parameter(_) => (1, 1),
            Self::Product(left, right) => (earlier[left].0, earlier[right].1),
            Self::Sum(like, _)
            | Self::Entrywise(like, _)
            | Self::Apply(_, like)
            | Self::Inverse(like)
            | Self::Exponential(like) => earlier[like],
            Self::Gather { rows, columns, .. } => (rows, columns),
        }
    }

    fn operands(&self) -> Vec<usize> {
        match *self {
            Self::Constant(_) | Self::Parameter(_) => Vec::new(),
            Self::Sum(left, right) | Self::Product(left, right) | Self::Entrywise(left, right) => vec![left, right],
            Self::Apply(_, operand) | Self::Inverse(operand) | Self::Exponential(operand) => vec![operand],
            Self::Gather { ref picks, .. } => picks.iter().flatten().map(|&(step, _)| step).collect(),
        }
    }

    fn renumbered(&self, number: impl Fn(usize) -> usize) -> Self {
        let mut step = self.clone();
        match &mut step {
            Self::Constant(_) | Self::Parameter(_) => {}
            Self::Sum(left, right) | Self::Product(left, right) | Self::Entrywise(left, right) => {
                (*left, *right) = (number(*left), number(*right))
            }
            Self::Apply(_, operand) | Self::Inverse(operand) | Self::Exponential(operand) => {
                *operand = number(*operand)
            }
            Self::Gather { picks, .. } => picks.iter_mut().flatten().for_each(|(step, _)| *step = number(*step)),
        }
        step
    }

    /// From the `values` of the earlier steps.
    pub(super) fn value(&self, values: &[Matrix], point: &[f64]) -> Option<Matrix> {
        Some(match self {
            Self::Constant(matrix) => matrix.clone(),
            Self::Parameter(i) => Matrix::from_element(1, 1, point[*i]),
            Self::Sum(left, right) => &values[*left] + &values[*right],
            Self::Product(left, right) => product(&values[*left], &values[*right]),
            Self::Entrywise(left, right) => values[*left].component_mul(&values[*right]),
            Self::Apply(function, matrix) => values[*matrix].map(|entry| function.at(entry)),
            Self::Inverse(matrix) => inverse(&values[*matrix])?,
            Self::Exponential(matrix) => exponential_minus_identity(&values[*matrix])? + eye(values[*matrix].nrows()),
            Self::Gather { rows, columns, picks } => {
                let entries = picks.iter().map(|pick| pick.map_or(0.0, |(step, at)| values[step][at]));
                Matrix::from_iterator(*rows, *columns, entries)
            }
        })
    }
}

impl Formulas {
    /// A matrix for each output. `None` if a step has no finite value at `point`.
    pub fn evaluate(&self, point: &[f64]) -> Option<Vec<Matrix>> {
        let values = self.values(point).ok()?;
        Some(self.outputs.iter().map(|&(_, step)| values[step].clone()).collect())
    }

    /// The value of each step, or the number of the first that has none.
    pub(super) fn values(&self, point: &[f64]) -> Result<Vec<Matrix>, usize> {
        let mut values = Vec::new();
        for step in &self.steps {
            values.push(step.value(&values, point).filter(is_finite).ok_or(values.len())?);
        }
        Ok(values)
    }

    /// The steps that `outputs` need, in an order that does not depend on the one in which they were recorded.
    pub fn needed(recorded: &[Step], mut outputs: Vec<(Target, usize)>) -> Self {
        let (mut steps, mut numbers) = (Vec::new(), vec![None; recorded.len()]);
        for (_, output) in &mut outputs {
            let mut waiting = vec![(*output, false)];
            while let Some((old, has_operands)) = waiting.pop() {
                if numbers[old].is_some() {
                    continue;
                }
                if has_operands {
                    numbers[old] = Some(steps.len());
                    steps.push(recorded[old].renumbered(|operand| numbers[operand].unwrap_or_default()));
                } else {
                    waiting.push((old, true));
                    waiting.extend(recorded[old].operands().into_iter().rev().map(|operand| (operand, false)));
                }
            }
            *output = numbers[*output].unwrap_or_default();
        }
        Self { steps, outputs }
    }

    /// The target of each output, with a zero matrix of its shape.
    pub(super) fn blanks(&self) -> Vec<(Target, Matrix)> {
        let mut shapes = Vec::new();
        for step in &self.steps {
            shapes.push(step.shape(&shapes));
        }
        self.outputs.iter().map(|&(target, step)| (target, zeros(shapes[step].0, shapes[step].1))).collect()
    }

    /// The matrices of the plant that are outputs.
    pub(super) fn letters(&self) -> impl Iterator<Item = Letter> {
        self.outputs
            .iter()
            .filter_map(|&(target, _)| if let Target::Plant(letter) = target { Some(letter) } else { None })
    }

    /// The parameters that any step reads.
    pub fn parameters(&self) -> impl Iterator<Item = usize> {
        self.steps.iter().filter_map(|step| if let Step::Parameter(i) = step { Some(*i) } else { None })
    }
}
