//! The steps that expressions in the parameters take, recorded while they are read.

use std::collections::HashMap;
use std::hash::BuildHasher;

use crate::files::limits::{Budget, STEPS};
use crate::linalg::Matrix;
use crate::model::{Formulas, Function, Step, Target};

/// The number of a step, unless a limit is passed.
pub type Recorded = Result<usize, String>;

/// Equal steps are recorded once, so a subexpression that recurs is shared.
#[derive(Default)]
pub struct Tape {
    pub budget: Budget,
    steps: Vec<Step>,
    shapes: Vec<(usize, usize)>,
    /// The number of each step, by the hash of its digits.
    numbers: HashMap<u64, usize>,
}

impl Tape {
    pub fn record(&mut self, step: Step) -> Recorded {
        let hash = self.numbers.hasher().hash_one(format!("{step:?}"));
        if let Some(&number) = self.numbers.get(&hash).filter(|&&number| self.steps[number] == step) {
            return Ok(number);
        }
        if self.steps.len() >= STEPS {
            return Err(format!(
                "the expressions in the parameters are past the limit of {STEPS} operations; \
                 write whole matrices, as in K0 + k*K1"
            ));
        }
        let (rows, columns) = step.shape(&self.shapes);
        self.budget.hold(rows * columns)?;
        self.numbers.insert(hash, self.steps.len());
        self.shapes.push((rows, columns));
        self.steps.push(step);
        Ok(self.steps.len() - 1)
    }

    pub fn shape(&self, step: usize) -> (usize, usize) {
        self.shapes[step]
    }

    /// The steps that the outputs need.
    pub fn formulas(&self, outputs: Vec<(Target, usize)>) -> Formulas {
        Formulas::needed(&self.steps, outputs)
    }

    /// A matrix of the shape of `like`, with `number` in every entry.
    fn filled(&mut self, like: usize, number: f64) -> Recorded {
        let (rows, columns) = self.shape(like);
        self.record(Step::Constant(Matrix::from_element(rows, columns, number)))
    }

    pub fn apply(&mut self, function: Function, x: usize) -> Recorded {
        self.record(Step::Apply(function, x))
    }

    pub fn sum(&mut self, x: usize, y: usize) -> Recorded {
        self.record(Step::Sum(x, y))
    }

    pub fn times(&mut self, x: usize, y: usize) -> Recorded {
        self.record(Step::Entrywise(x, y))
    }

    /// The reciprocal of a plain number is a step too, since to fold it would round the user's quotient.
    pub fn over(&mut self, x: usize, y: usize) -> Recorded {
        let reciprocal = self.apply(Function::Reciprocal, y)?;
        match &self.steps[x] {
            Step::Constant(numbers) if numbers.iter().all(|&number| number == 1.0) => Ok(reciprocal),
            _ => self.times(x, reciprocal),
        }
    }

    pub fn scaled(&mut self, factor: f64, x: usize) -> Recorded {
        let factor = self.filled(x, factor)?;
        self.times(factor, x)
    }

    pub fn shifted(&mut self, offset: f64, x: usize) -> Recorded {
        let offset = self.filled(x, offset)?;
        self.sum(offset, x)
    }

    /// A whole power is a product, and so has a value for a negative `x`. Half of one has a value at 0.
    pub fn power(&mut self, x: usize, exponent: f64) -> Recorded {
        /// Past this the exponential takes fewer steps than the products.
        const LARGEST_WHOLE: f64 = 1024.0;
        if exponent < 0.0 {
            let positive = self.power(x, -exponent)?;
            return self.apply(Function::Reciprocal, positive);
        }
        if exponent > LARGEST_WHOLE || (2.0 * exponent).fract() != 0.0 {
            let logarithm = self.apply(Function::Log, x)?;
            let scaled = self.scaled(exponent, logarithm)?;
            return self.apply(Function::Exp, scaled);
        }
        if exponent.fract() != 0.0 {
            let root = self.apply(Function::Sqrt, x)?;
            return self.power(root, 2.0 * exponent);
        }
        match exponent as u32 {
            0 => self.filled(x, 1.0),
            1 => Ok(x),
            whole => {
                let half = self.power(x, f64::from(whole / 2))?;
                let square = self.times(half, half)?;
                if whole % 2 == 0 { Ok(square) } else { self.times(square, x) }
            }
        }
    }
}
