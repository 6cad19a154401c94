//! MATLAB's operators and concatenation, on plain matrices. Each pays the budget before it allocates.

use super::factors::{divide, invert};
use crate::files::limits::Budget;
use crate::files::shape::ragged;
use crate::linalg::{Matrix, eye, hcat, is_finite, product, vcat};

/// What a call of libm and the setting up of one operation cost, in multiplications of a matrix product.
pub const ENTRY_COST: f64 = 100.0;
const OPERATION_COST: f64 = 800.0;

type Outcome = Result<Matrix, String>;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Direction {
    Across,
    Down,
}

pub fn scalar(number: f64) -> Matrix {
    Matrix::from_element(1, 1, number)
}

pub fn as_scalar(matrix: &Matrix) -> Result<f64, String> {
    if matrix.len() == 1 { Ok(matrix[0]) } else { Err(format!("expected a number, found {}", size(matrix))) }
}

fn size(matrix: &Matrix) -> String {
    format!("a matrix of {} by {}", matrix.nrows(), matrix.ncols())
}

/// Refuses a value at once that a later step might hide, as `1/(1/0)` would.
pub fn checked(matrix: Matrix) -> Outcome {
    if is_finite(&matrix) {
        return Ok(matrix);
    }
    let causes = "look for a division by zero, an overflow, or a root or logarithm that would be complex";
    Err(format!("the value is no finite real number; {causes}"))
}

pub fn binary(sign: &str, left: Matrix, right: Matrix, budget: &mut Budget) -> Outcome {
    let (left_is_scalar, right_is_scalar) = (left.len() == 1, right.len() == 1);
    let value = match sign {
        "+" => entrywise(left, right, |a, b| a + b, budget),
        "-" => entrywise(left, right, |a, b| a - b, budget),
        "*" if !left_is_scalar && !right_is_scalar => multiply(&left, &right, budget),
        "*" | ".*" => entrywise(left, right, |a, b| a * b, budget),
        "/" if !right_is_scalar => {
            let (a, b) = (transpose(&right, budget)?, transpose(&left, budget)?);
            divide(&a, &b, budget).and_then(|x| transpose(&x, budget))
        }
        "/" | "./" => entrywise(left, right, |a, b| a / b, budget),
        "\\" if left_is_scalar => entrywise(left, right, |a, b| b / a, budget),
        "\\" => divide(&left, &right, budget),
        "^" if !left_is_scalar || !right_is_scalar => power(left, &right, budget),
        _ => entrywise(left, right, f64::powf, budget),
    };
    value.and_then(checked)
}

/// The shape of a result that is computed entry by entry, once that work is paid. A number fits any shape.
pub fn common_shape(left: &Matrix, right: &Matrix, budget: &mut Budget) -> Result<(usize, usize), String> {
    budget.work(OPERATION_COST + ENTRY_COST * left.len().max(right.len()) as f64)?;
    match (left.shape(), right.shape()) {
        (shape, (1, 1)) | ((1, 1), shape) => Ok(shape),
        (shape, other) if shape == other => Ok(shape),
        _ => Err(format!("expected equal sizes, found {} and {}", size(left), size(right))),
    }
}

pub fn entrywise(mut left: Matrix, mut right: Matrix, apply: fn(f64, f64) -> f64, budget: &mut Budget) -> Outcome {
    if common_shape(&left, &right, budget)? != left.shape() {
        right.apply(|b| *b = apply(left[0], *b));
        return Ok(right);
    }
    if right.len() == 1 {
        left.apply(|a| *a = apply(*a, right[0]));
    } else {
        left.zip_apply(&right, |a, b| *a = apply(*a, b));
    }
    Ok(left)
}

pub fn transpose(matrix: &Matrix, budget: &mut Budget) -> Outcome {
    budget.reserve(matrix.ncols(), matrix.nrows())?;
    Ok(matrix.transpose())
}

pub fn multiply(left: &Matrix, right: &Matrix, budget: &mut Budget) -> Outcome {
    if left.ncols() != right.nrows() {
        return Err(format!(
            "the inner sizes of {} and {} differ; .* multiplies entry by entry",
            size(left),
            size(right)
        ));
    }
    budget.reserve(left.nrows(), right.ncols())?;
    budget.work(left.len() as f64 * right.ncols() as f64)?;
    Ok(product(left, right))
}

/// The rows of a matrix that must be square.
pub fn side(matrix: &Matrix) -> Result<usize, String> {
    if matrix.is_square() {
        Ok(matrix.nrows())
    } else {
        Err(format!("expected a square matrix, found {}", size(matrix)))
    }
}

pub fn whole_exponent(base: &Matrix, exponent: &Matrix) -> Result<i64, String> {
    let exponent = as_scalar(exponent).ok().filter(|exponent| base.is_square() && exponent.fract() == 0.0);
    let exponent = exponent.ok_or("expected a square matrix and a whole exponent; .^ works entry by entry")?;
    if exponent.abs() > f64::from(u32::MAX) {
        return Err(format!("the exponent of a matrix is past the limit of {}", u32::MAX));
    }
    Ok(exponent as i64)
}

/// By repeated squaring.
fn power(base: Matrix, exponent: &Matrix, budget: &mut Budget) -> Outcome {
    let exponent = whole_exponent(&base, exponent)?;
    let mut square = if exponent < 0 { invert(&base, budget)? } else { base };
    budget.reserve(square.nrows(), square.ncols())?;
    let (mut value, mut bits) = (eye(square.nrows()), exponent.unsigned_abs());
    while bits > 0 {
        if bits & 1 == 1 {
            value = multiply(&value, &square, budget)?;
        }
        bits >>= 1;
        if bits > 0 {
            square = checked(multiply(&square, &square, budget)?)?;
        }
    }
    Ok(value)
}

pub fn range(first: &Matrix, step: &Matrix, last: &Matrix, budget: &mut Budget) -> Outcome {
    let (first, step, last) = (as_scalar(first)?, as_scalar(step)?, as_scalar(last)?);
    // The slack lets 0:0.1:0.3 reach its end.
    let count = if step == 0.0 { 0 } else { (((last - first) / step + 1e-10).floor() + 1.0) as usize };
    budget.reserve(1, count)?;
    Ok(Matrix::from_fn(1, count, |_, i| first + step * i as f64))
}

/// The entries that one index picks down the columns, or that two pick by row and column. They count from 1.
pub fn select(matrix: &Matrix, indices: &[Matrix], budget: &mut Budget) -> Outcome {
    let places = |index: &Matrix, count: usize| {
        let place = |&number: &f64| match number.fract() == 0.0 && (1.0..=count as f64).contains(&number) {
            true => Ok(number as usize - 1),
            false => Err(format!("expected an index from 1 to {count}, found {number}; write * for a product")),
        };
        index.iter().map(place).collect::<Result<Vec<_>, _>>()
    };
    match indices {
        [rows, columns] => {
            let (rows, columns) = (places(rows, matrix.nrows())?, places(columns, matrix.ncols())?);
            budget.reserve(rows.len(), columns.len())?;
            Ok(Matrix::from_fn(rows.len(), columns.len(), |i, j| matrix[(rows[i], columns[j])]))
        }
        [index] => {
            let places = places(index, matrix.len())?;
            // As in MATLAB, a part of a vector keeps its direction.
            let (rows, columns) = match (matrix.shape(), index.shape()) {
                ((1, _), (1, _) | (_, 1)) => (1, places.len()),
                ((_, 1), (1, _) | (_, 1)) => (places.len(), 1),
                (_, shape) => shape,
            };
            budget.reserve(rows, columns)?;
            Ok(Matrix::from_iterator(rows, columns, places.iter().map(|&place| matrix[place])))
        }
        _ => Err(format!("expected one index or two, found {}", indices.len())),
    }
}

pub fn join(mut blocks: Vec<Matrix>, direction: Direction, budget: &mut Budget) -> Outcome {
    if blocks.len() < 2 {
        return Ok(blocks.pop().unwrap_or_default());
    }
    let (rows, columns) = blocks[0].shape();
    let parts: Vec<_> = blocks.iter().collect();
    if direction == Direction::Across {
        if let Some(other) = blocks.iter().find(|block| block.nrows() != rows) {
            return Err(format!(
                "expected blocks of one height side by side, found {} and {}",
                size(parts[0]),
                size(other)
            ));
        }
        budget.reserve(rows, blocks.iter().map(Matrix::ncols).sum())?;
        return Ok(hcat(&parts));
    }
    if let Some(at) = blocks.iter().position(|block| block.ncols() != columns) {
        return Err(ragged(at + 1, columns, blocks[at].ncols()));
    }
    budget.reserve(blocks.iter().map(Matrix::nrows).sum(), columns)?;
    Ok(vcat(&parts))
}
