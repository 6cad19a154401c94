//! The evidence for a no: a mode that is not stable, or an error above a level.

use super::dissipation::blocks;
use super::enclosure::Enclosure;
use super::exact;
use super::positive::is_definite;
use super::system::{Driven, System};
use crate::linalg::Matrix;
use crate::model::Time;

/// The largest block whose poles are placed by whole numbers.
const MOST_EXACT: usize = 16;

/// The dynamics of the states `block`, if no path leaves them and returns. Their modes are then among those of `a`.
pub fn closed_block(a: &Enclosure, block: &[usize]) -> Option<Enclosure> {
    let (n, links) = (a.nrows(), a.magnitude());
    if !block.is_sorted_by(|i, j| i < j) || block.iter().any(|&i| i >= n) {
        return None;
    }
    let is_inside = |state: usize| block.binary_search(&state).is_ok();
    let (mut reached, mut open) = (vec![false; n], block.to_vec());
    while let Some(from) = open.pop() {
        for to in (0..n).filter(|&to| links[(to, from)] != 0.0) {
            match (is_inside(from), is_inside(to)) {
                (false, true) => return None,
                (_, false) if !std::mem::replace(&mut reached[to], true) => open.push(to),
                _ => {}
            }
        }
    }
    Some(a.selected(block, block))
}

/// Whether small dynamics, known to the last bit, have a mode on or beyond the stability boundary.
pub fn has_exact_instability(a: &Enclosure, time: Time) -> bool {
    a.nrows() <= MOST_EXACT && a.is_finite() && a.as_exact().is_some_and(|entries| exact::is_unstable(&entries, time))
}

/// Whether constant dynamics have a mode that grows faster than the rate `shift`, which is not negative.
///
/// If A P + P Aᵀ − 2 shift P ≺ 0 and the shifted system were stable, P would be positive definite. So a `direction` in
/// which P is negative rules that out.
pub fn has_growing_mode(a: &Enclosure, time: Time, shift: f64, p: &Matrix, direction: &Matrix) -> bool {
    let n = a.nrows();
    if !(shift >= 0.0 && p.shape() == (n, n) && *p == p.transpose() && direction.shape() == (n, 1)) {
        return false;
    }
    let unforced =
        System { a: a.clone(), b: Enclosure::zeros(n, 0), c: Enclosure::zeros(0, n), d: Enclosure::zeros(0, 0) };
    let (p, direction) = (Enclosure::exact(p), Enclosure::exact(direction));
    let state = blocks(&unforced, &Enclosure::zeros(0, 0), time, &p).state;
    is_definite(&(p.scaled(shift).scaled(2.0) - state)) && is_definite(&-&(direction.transposed() * p * direction))
}

/// Whether the noise gives a constant system a variance above `level`, or the system is unstable.
/// A `p` for which the inequality is reversed lies below the state's covariance.
pub fn variance_exceeds(error: &Driven, p: &Matrix, level: f64) -> bool {
    let system = error.noisy_part();
    if p.shape() != system.a.shape() || *p != p.transpose() {
        return false;
    }
    let blocks = blocks(&system, &error.covariance, error.time, &Enclosure::exact(p));
    let is_above = |variance: Enclosure| is_definite(&(variance - Enclosure::number(level)));
    is_definite(&blocks.state)
        && match error.time {
            Time::Discrete => is_above(blocks.output.trace()),
            Time::Continuous => is_above((blocks.seen * system.c.transposed()).trace()),
        }
}

/// Whether white noise reaches the output of a continuous system directly, which makes its variance infinite.
pub fn has_infinite_variance(error: &Driven) -> bool {
    let direct = error.noisy_part().d;
    error.time == Time::Continuous && is_definite(&(&direct * &error.covariance * direct.transposed()).trace())
}

/// The transfer matrix of a constant system as [Re −Im; Im Re]. The frequency may be infinite in continuous time.
pub fn response(system: &System, time: Time, frequency: f64) -> Option<Enclosure> {
    let twice = |matrix: &Enclosure| Enclosure::block_diagonal(&[matrix, matrix]);
    if frequency.is_infinite() && time == Time::Continuous {
        return Some(twice(&system.d));
    }
    let (angle, zero) = (Enclosure::number(frequency).with_precision(system.a.precision()), Enclosure::zeros(1, 1));
    // s, or z − 1.
    let point = match time {
        Time::Continuous => Enclosure::grid(&[&[&zero, &-&angle], &[&angle, &zero]]),
        Time::Discrete => angle.turn()?,
    };
    let n = system.order();
    let shift = point.picked((2 * n, 2 * n), |i, j| (i % n == j % n).then_some((i / n, j / n)));
    Some(twice(&system.c) * (shift - twice(&system.a)).inverse()? * twice(&system.b) + twice(&system.d))
}

/// Whether the gain from the noise exceeds `level` at this frequency, in this direction of the output's two parts.
pub fn gain_exceeds(error: &Driven, frequency: f64, direction: &Matrix, level: f64) -> bool {
    let Some(response) = response(&error.noisy_part(), error.time, frequency) else { return false };
    if direction.shape() != (1, response.nrows()) {
        return false;
    }
    let (direction, covariance) = (Enclosure::exact(direction), &error.covariance);
    let (seen, allowed) = (&direction * response, direction.scaled(level));
    let power = &seen * Enclosure::block_diagonal(&[covariance, covariance]) * seen.transposed();
    is_definite(&(power - &allowed * allowed.transposed()))
}
