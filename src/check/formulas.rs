//! The user's expressions in the parameters, step by step.

use super::enclosure::Enclosure;
use super::site::Site;
use crate::model::{Formulas, Function, Step, Target};

/// `None` if a step cannot be enclosed on the site, which a smaller one may mend.
pub fn evaluate(formulas: &Formulas, site: &Site) -> Option<Vec<(Target, Enclosure)>> {
    let mut values: Vec<Enclosure> = Vec::new();
    for step in &formulas.steps {
        let value = match step {
            Step::Constant(matrix) => Enclosure::exact(matrix).with_precision(site.precision),
            Step::Parameter(i) => site.parameters.get(*i)?.clone(),
            Step::Sum(left, right) => &values[*left] + &values[*right],
            Step::Product(left, right) => &values[*left] * &values[*right],
            Step::Entrywise(left, right) => values[*left].times(&values[*right]),
            Step::Inverse(matrix) => values[*matrix].inverse()?,
            Step::Exponential(matrix) => values[*matrix].exp()?,
            Step::Apply(function, matrix) => {
                let matrix = &values[*matrix];
                let entries = (0..matrix.nrows() * matrix.ncols()).map(|at| apply(*function, &entry(matrix, at)));
                Enclosure::from_entries(matrix.shape(), entries.collect::<Option<Vec<_>>>()?.into_iter().enumerate())
            }
            Step::Gather { rows, columns, picks } => {
                let picks = picks.iter().enumerate().filter_map(|(at, pick)| Some((at, (*pick)?)));
                Enclosure::from_entries(
                    (*rows, *columns),
                    picks.map(|(at, (step, from))| (at, entry(&values[step], from))),
                )
            }
        };
        values.push(value);
    }
    Some(formulas.outputs.iter().map(|&(target, step)| (target, values[step].clone())).collect())
}

fn entry(matrix: &Enclosure, at: usize) -> Enclosure {
    let (i, j) = (at % matrix.nrows(), at / matrix.nrows());
    matrix.part(i..i + 1, j..j + 1)
}

fn apply(function: Function, number: &Enclosure) -> Option<Enclosure> {
    match function {
        Function::Reciprocal => number.inverse(),
        Function::Sqrt => number.sqrt(),
        Function::Exp => number.exp(),
        Function::Log => number.log(),
        Function::Sin => number.sin(),
        Function::Cos => number.cos(),
        Function::Atan => number.atan(),
    }
}
