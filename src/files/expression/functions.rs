//! The functions that an expression may call.

use std::f64::consts::{LN_2, LN_10, PI};

use super::algebra::{self, column, folded, on_columns};
use super::composed::{self, DEGREE};
use super::factors;
use super::operators::{self, ENTRY_COST, as_scalar, checked, scalar};
use super::tape::{Recorded, Tape};
use super::term::Term;
use crate::files::limits::Budget;
use crate::files::spelling::is_same_word;
use crate::linalg::{Matrix, block_diagonal, zeros};
use crate::model::Function::{Atan, Cos, Exp, Log, Sin, Sqrt};
use crate::model::{Step, figure};

type Outcome = Result<Term, String>;

/// A function gives its value for plain numbers and, if it can be enclosed, its steps for a parameter.
#[derive(Clone, Copy)]
pub enum Function {
    Value(f64),
    Entrywise(fn(f64) -> f64, Option<fn(&mut Tape, usize) -> Recorded>),
    Pairwise(fn(f64, f64) -> f64, Option<fn(&mut Tape, usize, usize) -> Recorded>),
    /// It takes a size, and gives the entry of each row and column.
    Filled(fn(usize, usize) -> f64),
    Square(fn(&Matrix, &mut Budget) -> Result<Matrix, String>, Option<fn(usize) -> Step>),
    General(fn(Vec<Term>, &mut Tape) -> Outcome),
}

use Function::{Entrywise, Filled, General, Pairwise, Square, Value};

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
    ("transpose", General(|arguments, tape| exactly(arguments).and_then(|[term]| transpose(term, tape)))),
    ("inv", Square(factors::invert, Some(Step::Inverse))),
    ("expm", Square(factors::expm, Some(Step::Exponential))),
    ("sqrtm", Square(factors::sqrtm, None)),
    ("chol", Square(factors::chol, None)),
    ("sqrt", Entrywise(f64::sqrt, Some(|tape, x| tape.apply(Sqrt, x)))),
    ("exp", Entrywise(f64::exp, Some(|tape, x| tape.apply(Exp, x)))),
    ("log", Entrywise(f64::ln, Some(|tape, x| tape.apply(Log, x)))),
    ("log2", Entrywise(f64::log2, Some(|tape, x| composed::logarithm(tape, x, LN_2)))),
    ("log10", Entrywise(f64::log10, Some(|tape, x| composed::logarithm(tape, x, LN_10)))),
    ("sin", Entrywise(f64::sin, Some(|tape, x| tape.apply(Sin, x)))),
    ("cos", Entrywise(f64::cos, Some(|tape, x| tape.apply(Cos, x)))),
    ("tan", Entrywise(f64::tan, Some(composed::tan))),
    ("sind", Entrywise(sind, Some(|tape, x| tape.scaled(DEGREE, x).and_then(|x| tape.apply(Sin, x))))),
    ("cosd", Entrywise(cosd, Some(|tape, x| tape.scaled(DEGREE, x).and_then(|x| tape.apply(Cos, x))))),
    ("tand", Entrywise(tand, Some(|tape, x| tape.scaled(DEGREE, x).and_then(|x| composed::tan(tape, x))))),
    ("asin", Entrywise(f64::asin, Some(composed::asin))),
    ("acos", Entrywise(f64::acos, Some(composed::acos))),
    ("atan", Entrywise(f64::atan, Some(|tape, x| tape.apply(Atan, x)))),
    ("sinh", Entrywise(f64::sinh, Some(|tape, x| composed::hyperbolic(tape, x, -1.0)))),
    ("cosh", Entrywise(f64::cosh, Some(|tape, x| composed::hyperbolic(tape, x, 1.0)))),
    ("tanh", Entrywise(f64::tanh, Some(composed::tanh))),
    ("deg2rad", Entrywise(f64::to_radians, Some(|tape, x| tape.scaled(DEGREE, x)))),
    ("rad2deg", Entrywise(f64::to_degrees, Some(|tape, x| tape.scaled(180.0 / PI, x)))),
    ("abs", Entrywise(f64::abs, Some(composed::abs))),
    ("sign", Entrywise(|x| if x == 0.0 { 0.0 } else { x.signum() }, None)),
    ("floor", Entrywise(f64::floor, None)),
    ("ceil", Entrywise(f64::ceil, None)),
    ("round", Entrywise(f64::round, None)),
    ("np.float64", Entrywise(|x| x, Some(|_, x| Ok(x)))),
    ("atan2", Pairwise(f64::atan2, Some(composed::atan2))),
    ("hypot", Pairwise(f64::hypot, Some(composed::hypot))),
    ("min", Pairwise(f64::min, None)),
    ("max", Pairwise(f64::max, None)),
];

const NO_ENCLOSURE: &str = "cannot take a parameter, since its values over a range cannot be enclosed; \
                            make its result a parameter of its own";

pub fn find(name: &str) -> Option<Function> {
    FUNCTIONS.iter().find(|(other, _)| *other == name).map(|(_, function)| *function)
}

/// The function that `name` misspells. A letter more or less is other mathematics, as with `logm` or `asinh`.
pub fn misspelt(name: &str) -> Option<&'static str> {
    FUNCTIONS.iter().map(|(other, _)| *other).find(|other| is_same_word(name, other))
}

impl Function {
    pub fn call(self, arguments: Vec<Term>, tape: &mut Tape) -> Outcome {
        let (varies, budget) = (arguments.iter().any(Term::varies), &mut tape.budget);
        let value = match self {
            General(apply) => return apply(arguments, tape),
            _ if varies => return self.record(arguments, tape),
            Value(value) => exactly::<0>(arguments).map(|_| scalar(value))?,
            Entrywise(apply, _) => {
                let [mut matrix] = exactly(arguments)?.map(|term| term.plain);
                budget.work(ENTRY_COST * matrix.len() as f64)?;
                matrix.apply(|entry| *entry = apply(*entry));
                matrix
            }
            Pairwise(apply, _) => {
                let [left, right] = exactly(arguments)?;
                operators::entrywise(left.plain, right.plain, apply, budget)?
            }
            Filled(entry) => {
                let (rows, columns) = read_size(&arguments)?;
                budget.reserve(rows, columns)?;
                Matrix::from_fn(rows, columns, entry)
            }
            Square(apply, _) => apply(&exactly::<1>(arguments)?[0].plain, budget)?,
        };
        checked(value).map(Term::from)
    }

    /// The call with an argument that depends on a parameter.
    fn record(self, arguments: Vec<Term>, tape: &mut Tape) -> Outcome {
        match self {
            Entrywise(apply, Some(steps)) => {
                let [term] = exactly(arguments)?;
                let known = |x, y| folded(x, y, |x, _| apply(x));
                algebra::entrywise(
                    [&term, &term],
                    known,
                    |tape, xs, _| column(xs, tape).and_then(|x| steps(tape, x)),
                    tape,
                )
            }
            Pairwise(apply, Some(steps)) => {
                let [left, right] = exactly(arguments)?;
                algebra::entrywise([&left, &right], |x, y| folded(x, y, apply), on_columns(steps), tape)
            }
            Square(_, Some(step)) => algebra::matrix_function(&exactly::<1>(arguments)?[0], step, tape),
            Value(_) => Err("takes no argument; write * for a product".into()),
            Filled(_) => Err("a size cannot depend on a parameter".into()),
            _ => Err(NO_ENCLOSURE.into()),
        }
    }
}

fn exactly<const COUNT: usize>(arguments: Vec<Term>) -> Result<[Term; COUNT], String> {
    let plural = if COUNT == 1 { "" } else { "s" };
    arguments.try_into().map_err(|found: Vec<_>| format!("expected {COUNT} argument{plural}, found {}", found.len()))
}

/// Exactly 0 at the multiples of 180 degrees, as in MATLAB.
fn sind(degrees: f64) -> f64 {
    if degrees % 180.0 == 0.0 { 0.0 } else { (degrees % 360.0).to_radians().sin() }
}

fn cosd(degrees: f64) -> f64 {
    sind(degrees + 90.0)
}

fn tand(degrees: f64) -> f64 {
    sind(degrees) / cosd(degrees)
}

fn read_size(arguments: &[Term]) -> Result<(usize, usize), String> {
    let side = |number: f64| match number >= 0.0 && number.fract() == 0.0 {
        true => Ok(number as usize),
        false => Err(format!("expected a whole size that is not negative, found {}", figure(number))),
    };
    match *arguments.iter().flat_map(|term| &term.plain).copied().take(3).collect::<Vec<_>>() {
        [both] => Ok((side(both)?, side(both)?)),
        [rows, columns] => Ok((side(rows)?, side(columns)?)),
        _ => Err("expected a size, as in (3) or (3, 2)".into()),
    }
}

pub fn transpose(term: Term, tape: &mut Tape) -> Outcome {
    Term::arranged(vec![term], &mut tape.budget, |matrices, budget| operators::transpose(&matrices[0], budget))
}

/// A second argument counts diagonals up from the main one.
fn diag(mut arguments: Vec<Term>, tape: &mut Tape) -> Outcome {
    let usage = "expected a vector in brackets, as in diag([1 2 3]), and perhaps the whole number of a diagonal";
    let offset = match arguments.as_slice() {
        [_] => 0.0,
        [_, offset] if !offset.varies() => {
            as_scalar(&offset.plain).ok().filter(|offset| offset.fract() == 0.0).ok_or(usage)?
        }
        _ => return Err(usage.into()),
    };
    arguments.truncate(1);
    Term::arranged(arguments, &mut tape.budget, |matrices, budget| diagonal(&matrices[0], offset, budget))
}

/// A vector onto a diagonal, or a diagonal out of a matrix.
fn diagonal(matrix: &Matrix, offset: f64, budget: &mut Budget) -> Result<Matrix, String> {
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

fn blkdiag(blocks: Vec<Term>, tape: &mut Tape) -> Outcome {
    Term::arranged(blocks, &mut tape.budget, |blocks, budget| {
        budget.reserve(blocks.iter().map(Matrix::nrows).sum(), blocks.iter().map(Matrix::ncols).sum())?;
        Ok(block_diagonal(&blocks.iter().collect::<Vec<_>>()))
    })
}

fn kron(arguments: Vec<Term>, tape: &mut Tape) -> Outcome {
    let [left, right] = exactly(arguments)?;
    let (rows, columns) = right.plain.shape();
    let shape = (left.plain.nrows() * rows, left.plain.ncols() * columns);
    tape.budget.reserve(shape.0, shape.1)?;
    let mut spread = |term, place: &dyn Fn(usize, usize) -> (usize, usize)| {
        let spread = |matrix: &Matrix| Matrix::from_fn(shape.0, shape.1, |i, j| matrix[place(i, j)]);
        Term::arranged(vec![term], &mut tape.budget, |matrices, _| Ok(spread(&matrices[0])))
    };
    let (left, right) =
        (spread(left, &|i, j| (i / rows, j / columns))?, spread(right, &|i, j| (i % rows, j % columns))?);
    algebra::binary(".*", left, right, tape)
}
