//! The operators on terms. Plain numbers are folded at once, and the rest goes on the tape.

use super::operators::{self, checked, scalar};
use super::tape::{Recorded, Tape};
use super::term::{Entry, Term, gathered};
use super::{composed, factors};
use crate::linalg::{Matrix, eye, product};
use crate::model::Step;

type Outcome = Result<Term, String>;

pub fn binary(sign: &str, left: Term, right: Term, tape: &mut Tape) -> Outcome {
    let value = if left.varies() || right.varies() {
        varying_binary(sign, left, right, tape)
    } else {
        operators::binary(sign, left.plain, right.plain, &mut tape.budget).map(Term::from)
    };
    value.map_err(|message| format!("at `{sign}`: {message}"))
}

fn varying_binary(sign: &str, left: Term, right: Term, tape: &mut Tape) -> Outcome {
    let (left_is_scalar, right_is_scalar) = (left.plain.len() == 1, right.plain.len() == 1);
    match sign {
        "+" => add(&left, &right, tape),
        "-" => add(&left, &times(&scalar(-1.0).into(), &right, tape)?, tape),
        "*" if !left_is_scalar && !right_is_scalar => multiply(&left, &right, tape),
        "*" | ".*" => times(&left, &right, tape),
        "/" if !right_is_scalar => multiply(&left, &inverse(&right, tape)?, tape),
        "/" | "./" => over(&left, &right, tape),
        "\\" if left_is_scalar => over(&right, &left, tape),
        "\\" => multiply(&inverse(&left, tape)?, &right, tape),
        "^" if !left_is_scalar || !right_is_scalar => {
            matrix_power(left, &right.numbers("the power of a matrix")?, tape)
        }
        _ => power(&left, &right, tape),
    }
}

/// A function of two terms, entry by entry. `known` gives the entries that need no step, and `record` the others.
pub fn entrywise(
    [left, right]: [&Term; 2],
    known: impl Fn(Entry, Entry) -> Option<Entry>,
    record: impl FnOnce(&mut Tape, &[Entry], &[Entry]) -> Recorded,
    tape: &mut Tape,
) -> Outcome {
    let shape = operators::common_shape(&left.plain, &right.plain, &mut tape.budget)?;
    let known = |place| known(left.entry(place), right.entry(place));
    let open = (0..shape.0 * shape.1).filter(|&place| known(place).is_none());
    let (xs, ys): (Vec<_>, Vec<_>) = open.map(|place| (left.entry(place), right.entry(place))).unzip();
    let step = if xs.is_empty() { 0 } else { record(tape, &xs, &ys)? };
    let mut recorded = 0;
    let mut term = Term::from_fn(shape, |place| {
        known(place).unwrap_or_else(|| {
            recorded += 1;
            Entry::Linked { step, at: recorded - 1 }
        })
    });
    term.plain = checked(term.plain)?;
    Ok(term)
}

pub fn column(entries: &[Entry], tape: &mut Tape) -> Recorded {
    gathered(entries, (entries.len(), 1), tape)
}

/// A function of two steps, as [`entrywise`] takes it.
pub fn on_columns(
    function: fn(&mut Tape, usize, usize) -> Recorded,
) -> impl FnOnce(&mut Tape, &[Entry], &[Entry]) -> Recorded {
    move |tape, xs, ys| {
        let (x, y) = (column(xs, tape)?, column(ys, tape)?);
        function(tape, x, y)
    }
}

/// The value of two plain entries.
pub fn folded(x: Entry, y: Entry, apply: impl Fn(f64, f64) -> f64) -> Option<Entry> {
    if let (Entry::Plain(x), Entry::Plain(y)) = (x, y) { Some(Entry::Plain(apply(x, y))) } else { None }
}

fn add(left: &Term, right: &Term, tape: &mut Tape) -> Outcome {
    let known = |x, y| match (x, y) {
        (Entry::Plain(0.0), other) | (other, Entry::Plain(0.0)) => Some(other),
        _ => folded(x, y, |x, y| x + y),
    };
    entrywise([left, right], known, on_columns(Tape::sum), tape)
}

/// A factor that is zero throughout is recorded all the same, so that the parameter still counts as used.
fn times(left: &Term, right: &Term, tape: &mut Tape) -> Outcome {
    let folds_zeros = [left, right].iter().all(|term| term.plain.iter().any(|&entry| entry != 0.0));
    let known = |x, y| match (x, y) {
        (Entry::Plain(1.0), other) | (other, Entry::Plain(1.0)) => Some(other),
        (Entry::Plain(0.0), _) | (_, Entry::Plain(0.0)) if folds_zeros => Some(Entry::Plain(0.0)),
        _ => folded(x, y, |x, y| x * y),
    };
    entrywise([left, right], known, on_columns(Tape::times), tape)
}

fn over(left: &Term, right: &Term, tape: &mut Tape) -> Outcome {
    let folds_zeros = left.plain.iter().any(|&entry| entry != 0.0);
    let known = |x, y| match (x, y) {
        (_, Entry::Plain(0.0)) => Some(Entry::Plain(f64::NAN)),
        (_, Entry::Plain(1.0)) => Some(x),
        (Entry::Plain(0.0), _) if folds_zeros => Some(x),
        _ => folded(x, y, |x, y| x / y),
    };
    entrywise([left, right], known, on_columns(Tape::over), tape)
}

fn power(base: &Term, exponent: &Term, tape: &mut Tape) -> Outcome {
    let record = |tape: &mut Tape, bases: &[Entry], exponents: &[Entry]| {
        let mut powers = Vec::new();
        // Each run of equal exponents shares its steps.
        for run in exponents.chunk_by(|one, other| one == other) {
            let x = column(&bases[powers.len()..][..run.len()], tape)?;
            let step = match run[0] {
                Entry::Plain(exponent) => tape.power(x, exponent)?,
                Entry::Linked { .. } => column(run, tape).and_then(|y| composed::power(tape, x, y))?,
            };
            powers.extend((0..run.len()).map(|at| Entry::Linked { step, at }));
        }
        column(&powers, tape)
    };
    entrywise([base, exponent], |x, y| folded(x, y, f64::powf), record, tape)
}

/// An entry of the product is plain if each varying factor in it meets a zero.
fn multiply(left: &Term, right: &Term, tape: &mut Tape) -> Outcome {
    let plain = checked(operators::multiply(&left.plain, &right.plain, &mut tape.budget)?)?;
    if !left.varies() && !right.varies() {
        return Ok(plain.into());
    }
    let varying = product(&left.varying(), &nonzero(&right.plain)) + product(&nonzero(&left.plain), &right.varying());
    let (x, y) = (left.step(tape)?, right.step(tape)?);
    let step = tape.record(Step::Product(x, y))?;
    let entry = |at| if varying[at] > 0.0 { Entry::Linked { step, at } } else { Entry::Plain(plain[at]) };
    Ok(Term::from_fn(plain.shape(), entry))
}

fn nonzero(matrix: &Matrix) -> Matrix {
    matrix.map(|entry| f64::from(entry != 0.0))
}

/// It is recorded even for a plain matrix, since to fold it would round the user's quotient.
fn inverse(matrix: &Term, tape: &mut Tape) -> Outcome {
    if !matrix.varies() {
        factors::invert(&matrix.plain, &mut tape.budget)?;
    }
    matrix_function(matrix, Step::Inverse, tape)
}

/// A function of a matrix is a polynomial in it, so an entry to which no chain of nonzero entries leads is zero.
pub fn matrix_function(matrix: &Term, function: fn(usize) -> Step, tape: &mut Tape) -> Outcome {
    let size = operators::side(&matrix.plain)?;
    let mut reached = nonzero(&matrix.plain) + eye(size);
    for _ in 0..size.next_power_of_two().ilog2() {
        reached = nonzero(&operators::multiply(&reached, &reached, &mut tape.budget)?);
    }
    let operand = matrix.step(tape)?;
    let step = tape.record(function(operand))?;
    Ok(Term::from_fn((size, size), |at| if reached[at] > 0.0 { Entry::Linked { step, at } } else { Entry::Plain(0.0) }))
}

fn matrix_power(base: Term, exponent: &Matrix, tape: &mut Tape) -> Outcome {
    let exponent = operators::whole_exponent(&base.plain, exponent)?;
    let base = if exponent < 0 { inverse(&base, tape)? } else { base };
    let (mut value, count) = (None, exponent.unsigned_abs());
    for bit in (0..u64::BITS - count.leading_zeros()).rev() {
        let square = value.map(|value| multiply(&value, &value, tape)).transpose()?;
        value = match square {
            Some(square) if count >> bit & 1 == 1 => Some(multiply(&square, &base, tape)?),
            Some(square) => Some(square),
            None => Some(base.clone()),
        };
    }
    Ok(value.unwrap_or_else(|| eye(base.plain.nrows()).into()))
}
