//! The functions that an expression may call.

use std::f64::consts::PI;

use super::operators::{self, ENTRY_COST, as_scalar, checked, scalar};
use crate::files::limits::Budget;
use crate::linalg::{Matrix, block_diagonal, zeros};
use crate::model::figure;

type Outcome = Result<Matrix, String>;

#[derive(Clone, Copy)]
pub enum Function {
    Value(f64),
    Entrywise(fn(f64) -> f64),
    Pairwise(fn(f64, f64) -> f64),
    /// It takes a size, and gives the entry of each row and column.
    Filled(fn(usize, usize) -> f64),
    Unary(fn(&Matrix, &mut Budget) -> Outcome),
    General(fn(&[Matrix], &mut Budget) -> Outcome),
}

use Function::{Entrywise, Filled, General, Pairwise, Unary, Value};

const FUNCTIONS: &[(&str, Function)] = &[
    ("pi", Value(PI)),
    ("π", Value(PI)),
    ("eps", Value(f64::EPSILON)),
    ("eye", Filled(|row, column| f64::from(row == column))),
    ("zeros", Filled(|_, _| 0.0)),
    ("ones", Filled(|_, _| 1.0)),
    ("diag", General(diag)),
    ("blkdiag", General(blkdiag)),
    ("kron", General(kron)),
    ("inv", Unary(operators::invert)),
    ("transpose", Unary(operators::transpose)),
    ("sqrt", Entrywise(f64::sqrt)),
    ("exp", Entrywise(f64::exp)),
    ("log", Entrywise(f64::ln)),
    ("log2", Entrywise(f64::log2)),
    ("log10", Entrywise(f64::log10)),
    ("sin", Entrywise(f64::sin)),
    ("cos", Entrywise(f64::cos)),
    ("tan", Entrywise(f64::tan)),
    ("sind", Entrywise(sind)),
    ("cosd", Entrywise(|degrees| sind(degrees + 90.0))),
    ("tand", Entrywise(|degrees| sind(degrees) / sind(degrees + 90.0))),
    ("asin", Entrywise(f64::asin)),
    ("acos", Entrywise(f64::acos)),
    ("atan", Entrywise(f64::atan)),
    ("sinh", Entrywise(f64::sinh)),
    ("cosh", Entrywise(f64::cosh)),
    ("tanh", Entrywise(f64::tanh)),
    ("deg2rad", Entrywise(f64::to_radians)),
    ("rad2deg", Entrywise(f64::to_degrees)),
    ("abs", Entrywise(f64::abs)),
    ("sign", Entrywise(|x| if x == 0.0 { 0.0 } else { x.signum() })),
    ("floor", Entrywise(f64::floor)),
    ("ceil", Entrywise(f64::ceil)),
    ("round", Entrywise(f64::round)),
    ("np.float64", Entrywise(|x| x)),
    ("atan2", Pairwise(f64::atan2)),
    ("hypot", Pairwise(f64::hypot)),
    ("min", Pairwise(f64::min)),
    ("max", Pairwise(f64::max)),
];

pub fn find(name: &str) -> Option<Function> {
    FUNCTIONS.iter().find(|(other, _)| *other == name).map(|(_, function)| *function)
}

pub fn names<'a>() -> impl Iterator<Item = &'a str> {
    FUNCTIONS.iter().map(|(name, _)| *name)
}

impl Function {
    pub fn call(self, arguments: Vec<Matrix>, budget: &mut Budget) -> Outcome {
        let value = match self {
            Value(value) => exactly::<0>(arguments).map(|_| scalar(value))?,
            Entrywise(apply) => {
                let [mut matrix] = exactly(arguments)?;
                budget.work(ENTRY_COST * matrix.len() as f64)?;
                matrix.apply(|entry| *entry = apply(*entry));
                matrix
            }
            Pairwise(apply) => {
                let [left, right] = exactly(arguments)?;
                operators::entrywise(left, right, apply, budget)?
            }
            Filled(entry) => {
                let (rows, columns) = read_size(&arguments)?;
                budget.reserve(rows, columns)?;
                Matrix::from_fn(rows, columns, entry)
            }
            Unary(apply) => apply(&exactly::<1>(arguments)?[0], budget)?,
            General(apply) => apply(&arguments, budget)?,
        };
        checked(value)
    }
}

fn exactly<const COUNT: usize>(arguments: Vec<Matrix>) -> Result<[Matrix; COUNT], String> {
    let plural = if COUNT == 1 { "" } else { "s" };
    arguments.try_into().map_err(|found: Vec<_>| format!("expected {COUNT} argument{plural}, found {}", found.len()))
}

/// Exactly 0 at the multiples of 180 degrees, as in MATLAB.
fn sind(degrees: f64) -> f64 {
    if degrees % 180.0 == 0.0 { 0.0 } else { (degrees % 360.0).to_radians().sin() }
}

fn read_size(arguments: &[Matrix]) -> Result<(usize, usize), String> {
    let side = |number: f64| match number >= 0.0 && number.fract() == 0.0 {
        true => Ok(number as usize),
        false => Err(format!("expected a whole size that is not negative, found {}", figure(number))),
    };
    match *arguments.iter().flatten().copied().take(3).collect::<Vec<_>>() {
        [both] => Ok((side(both)?, side(both)?)),
        [rows, columns] => Ok((side(rows)?, side(columns)?)),
        _ => Err("expected a size, as in (3) or (3, 2)".into()),
    }
}

/// A vector onto a diagonal, or a diagonal out of a matrix. A second argument counts diagonals up from the main one.
fn diag(arguments: &[Matrix], budget: &mut Budget) -> Outcome {
    let usage = "expected a vector in brackets, as in diag([1 2 3]), and perhaps the whole number of a diagonal";
    let (matrix, offset) = match arguments {
        [matrix] => (matrix, 0.0),
        [matrix, offset] => (matrix, as_scalar(offset).ok().filter(|offset| offset.fract() == 0.0).ok_or(usage)?),
        _ => return Err(usage.into()),
    };
    let (down, right) = ((-offset) as usize, offset as usize);
    if matrix.nrows() == 1 || matrix.ncols() == 1 {
        let side = matrix.len().saturating_add(down.max(right));
        budget.reserve(side, side)?;
        let mut square = zeros(side, side);
        matrix.iter().enumerate().for_each(|(i, &entry)| square[(down + i, right + i)] = entry);
        return Ok(square);
    }
    let length = matrix.nrows().saturating_sub(down).min(matrix.ncols().saturating_sub(right));
    Ok(Matrix::from_fn(length, 1, |i, _| matrix[(down + i, right + i)]))
}

fn blkdiag(blocks: &[Matrix], budget: &mut Budget) -> Outcome {
    budget.reserve(blocks.iter().map(Matrix::nrows).sum(), blocks.iter().map(Matrix::ncols).sum())?;
    Ok(block_diagonal(&blocks.iter().collect::<Vec<_>>()))
}

fn kron(arguments: &[Matrix], budget: &mut Budget) -> Outcome {
    let [left, right] = arguments else { return Err(format!("expected 2 arguments, found {}", arguments.len())) };
    let (rows, columns) = right.shape();
    budget.reserve(left.nrows() * rows, left.ncols() * columns)?;
    let entry = |i: usize, j: usize| left[(i / rows, j / columns)] * right[(i % rows, j % columns)];
    Ok(Matrix::from_fn(left.nrows() * rows, left.ncols() * columns, entry))
}
