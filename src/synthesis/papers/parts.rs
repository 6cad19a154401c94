//! The parts of an uncertain plant that evolve by themselves.
//!
//! A Lyapunov function of the whole is one of each part. Evidence that there is none must come from the part at
//! fault, because a stable part that only drives it would leave the dual point singular.

use crate::linalg::{Matrix, is_identity};
use crate::model::{Family, Letter};

/// Each costs a solve, and plants seldom have more.
const MOST_PARTS: usize = 8;

/// The plant on sets of states that A maps into themselves everywhere, the smallest first, and last the whole.
pub fn invariant_parts(family: &Family) -> Vec<Family> {
    let plants: Vec<_> = family.corners.iter().map(|corner| family.at(corner)).collect();
    let n = family.base.states();
    let mut sets = Vec::new();
    if plants.iter().all(|plant| is_identity(&plant.e)) {
        let drives = |from: usize, to: usize| plants.iter().any(|plant| plant.a[(to, from)] != 0.0);
        let is_uncertain = |&j: &usize| plants.iter().any(|plant| plant.a.column(j) != plants[0].a.column(j));
        sets.extend((0..n).filter(is_uncertain).map(|state| reached_from(state, n, drives)));
    }
    sets.retain(|states| states.len() < n);
    sets.sort_by(|first, second| first.len().cmp(&second.len()).then_with(|| first.cmp(second)));
    sets.dedup();
    let parts = sets
        .iter()
        .take(MOST_PARTS)
        .map(|states| family.map(|plant| plant.map(|letter, matrix| restricted(letter, matrix, states))));
    parts.chain([family.clone()]).collect()
}

/// The states that `start` drives in any number of steps, and itself, in rising order.
fn reached_from(start: usize, count: usize, drives: impl Fn(usize, usize) -> bool) -> Vec<usize> {
    let (mut reached, mut pending) = (vec![false; count], vec![start]);
    while let Some(state) = pending.pop() {
        if !std::mem::replace(&mut reached[state], true) {
            pending.extend((0..count).filter(|&next| !reached[next] && drives(state, next)));
        }
    }
    (0..count).filter(|&state| reached[state]).collect()
}

fn restricted(letter: Letter, matrix: &Matrix, states: &[usize]) -> Matrix {
    match letter {
        Letter::E | Letter::A => matrix.select_rows(states).select_columns(states),
        Letter::B | Letter::Bu | Letter::Bd => matrix.select_rows(states),
        Letter::C | Letter::L => matrix.select_columns(states),
        _ => matrix.clone(),
    }
}
