//! The functions of a parameter that are composed of the few that the checker encloses. All act entry by entry.

use std::f64::consts::{FRAC_PI_2, PI};

use super::tape::{Recorded, Tape};
use crate::model::Function::{Atan, Cos, Exp, Log, Reciprocal, Sin, Sqrt};

pub const DEGREE: f64 = PI / 180.0;

pub fn logarithm(tape: &mut Tape, x: usize, log_of_base: f64) -> Recorded {
    let natural = tape.apply(Log, x)?;
    tape.scaled(log_of_base.recip(), natural)
}

pub fn tan(tape: &mut Tape, x: usize) -> Recorded {
    let (sine, cosine) = (tape.apply(Sin, x)?, tape.apply(Cos, x)?);
    tape.over(sine, cosine)
}

/// 2 atan(x / (1 + √(1 − x²))), which has a value at ±1 too.
pub fn asin(tape: &mut Tape, x: usize) -> Recorded {
    let square = tape.times(x, x)?;
    let negated = tape.scaled(-1.0, square)?;
    let rest = tape.shifted(1.0, negated)?;
    let cosine = tape.apply(Sqrt, rest)?;
    let below = tape.shifted(1.0, cosine)?;
    twice_the_angle(tape, x, below)
}

pub fn acos(tape: &mut Tape, x: usize) -> Recorded {
    let angle = asin(tape, x)?;
    let negated = tape.scaled(-1.0, angle)?;
    tape.shifted(FRAC_PI_2, negated)
}

/// 2 atan(y / (√(x² + y²) + x)), which divides by zero just where the angle jumps.
pub fn atan2(tape: &mut Tape, y: usize, x: usize) -> Recorded {
    let radius = hypot(tape, x, y)?;
    let below = tape.sum(radius, x)?;
    twice_the_angle(tape, y, below)
}

fn twice_the_angle(tape: &mut Tape, opposite: usize, adjacent: usize) -> Recorded {
    let tangent = tape.over(opposite, adjacent)?;
    let angle = tape.apply(Atan, tangent)?;
    tape.scaled(2.0, angle)
}

/// (eˣ + sign e⁻ˣ) / 2: cosh or sinh.
pub fn hyperbolic(tape: &mut Tape, x: usize, sign: f64) -> Recorded {
    let negated = tape.scaled(-1.0, x)?;
    let (rising, falling) = (tape.apply(Exp, x)?, tape.apply(Exp, negated)?);
    let signed = tape.scaled(sign, falling)?;
    let sum = tape.sum(rising, signed)?;
    tape.scaled(0.5, sum)
}

/// 1 − 2 / (1 + e²ˣ), in which x stands once, so that an enclosure is tight.
pub fn tanh(tape: &mut Tape, x: usize) -> Recorded {
    let doubled = tape.scaled(2.0, x)?;
    let exponential = tape.apply(Exp, doubled)?;
    let below = tape.shifted(1.0, exponential)?;
    let reciprocal = tape.apply(Reciprocal, below)?;
    let gap = tape.scaled(-2.0, reciprocal)?;
    tape.shifted(1.0, gap)
}

pub fn abs(tape: &mut Tape, x: usize) -> Recorded {
    let square = tape.times(x, x)?;
    tape.apply(Sqrt, square)
}

pub fn hypot(tape: &mut Tape, x: usize, y: usize) -> Recorded {
    let (one, other) = (tape.times(x, x)?, tape.times(y, y)?);
    let sum = tape.sum(one, other)?;
    tape.apply(Sqrt, sum)
}

/// exp(y log x), for an exponent that varies.
pub fn power(tape: &mut Tape, x: usize, y: usize) -> Recorded {
    let logarithm = tape.apply(Log, x)?;
    let product = tape.times(y, logarithm)?;
    tape.apply(Exp, product)
}
