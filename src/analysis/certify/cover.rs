//! A cover of the uncertainty set: each cell that has no piece is halved, a generation at a time.

use rayon::prelude::*;

use super::Miss;
use super::cell::{Attempt, Habits, Setback, Task};
use super::chart::{in_cube, in_set, nearest_mixture};
use crate::analysis::work::Budget;
use crate::check::enclosure::Precision;
use crate::check::site::Cell;
use crate::check::{Chart, Cover, halves, is_outside};

/// The degree of the plant's enclosure to start from.
const FIRST_DEGREE: usize = 4;
/// A cell is not cut below this share of the cube along an axis.
const NARROWEST: f64 = 1e-9;
/// The cells of a generation that are worked on before the budget is looked at again.
const BATCH: usize = 8;
/// The cells that an open cell is expected to lead to, itself included.
const DESCENDANTS: f64 = 3.0;

enum Node {
    Open(Cell, Habits),
    Leaf(Cover),
    Cut(usize, [usize; 2]),
}

/// `exceeds` tells whether the error at a point of the set is unbounded or above the level.
pub fn cover(task: &Task<'_>, cube: Cell, mut budget: Budget, exceeds: impl Fn(&[f64]) -> bool) -> Result<Cover, Miss> {
    let (family, chart) = (&task.statement.spec.plants, &task.frame.chart);
    let degree = if *chart == Chart::Shares { FIRST_DEGREE.max(cube.len()) } else { FIRST_DEGREE };
    let first = Habits { precision: Precision { degree, wide: false }, changes: Vec::new() };
    let (mut nodes, mut done) = (vec![Node::Open(cube, first)], 0);
    let whole = budget.0;
    while done < nodes.len() {
        // An open cell needs several more as a rule, so a cover that cannot finish stops early.
        let foreseen = DESCENDANTS * (nodes.len() - done) as f64 * (whole - budget.0) / done.max(1) as f64;
        if budget.is_spent() || (done > BATCH * BATCH && foreseen > budget.0) || task.control.expired() {
            return Err(Miss::TooDear);
        }
        task.control.report(|| format!("proving the level: {done} cells done, {} open", nodes.len() - done));
        let batch = done..nodes.len().min(done + BATCH);
        let together = if task.is_bulky { BATCH } else { 1 };
        let outcomes: Vec<_> =
            nodes[batch.clone()].par_iter().with_min_len(together).filter_map(|node| attempt(task, node)).collect();
        for (at, (outcome, cell, mut habits, work)) in batch.zip(outcomes) {
            budget.spend(work);
            let axis = match outcome {
                Ok(leaf) => {
                    nodes[at] = Node::Leaf(leaf);
                    continue;
                }
                Err(Setback::Rejected(rejection)) => return Err(Miss::Failed(rejection.to_string())),
                Err(Setback::Wide(axis)) => axis,
                Err(Setback::Above(t)) => {
                    let point = in_set(family, chart, &in_cube(&cell, &t));
                    if exceeds(&point) {
                        return Err(Miss::Worse(point));
                    }
                    None
                }
            };
            let width = |i: usize| cell[i].1 - cell[i].0;
            let axis = axis.or_else(|| (0..cell.len()).rev().max_by(|&i, &j| width(i).total_cmp(&width(j))));
            let axis = axis.filter(|&axis| width(axis) > NARROWEST);
            let axis = axis.ok_or_else(|| Miss::Failed("no piece of the set is small enough".into()))?;
            nodes[at] = Node::Cut(axis, [nodes.len(), nodes.len() + 1]);
            // Half the width makes a term of the plant's series worth more than one did.
            habits.precision.degree = habits.precision.degree.saturating_sub(1).max(degree);
            nodes.extend(halves(&cell, axis).map(|half| Node::Open(half, habits.clone())));
        }
        done = nodes.iter().position(|node| matches!(node, Node::Open(..))).unwrap_or(nodes.len());
    }
    assembled(&mut nodes, 0).ok_or(Miss::TooDear)
}

fn attempt(task: &Task<'_>, node: &Node) -> Option<(Result<Cover, Setback>, Cell, Habits, f64)> {
    let Node::Open(cell, habits) = node else { return None };
    if let Chart::Places(places) = &task.frame.chart {
        let (_, direction) = nearest_mixture(places, cell);
        if is_outside(&task.frame.chart, cell, &direction) {
            return Some((Ok(Cover::Outside(direction)), cell.clone(), habits.clone(), 0.0));
        }
    }
    let mut attempt = Attempt::new(task, cell, habits.clone());
    let outcome = attempt.piece().map(Cover::Piece);
    Some((outcome, cell.clone(), attempt.habits, attempt.work))
}

fn assembled(nodes: &mut [Node], at: usize) -> Option<Cover> {
    match std::mem::replace(&mut nodes[at], Node::Cut(0, [0, 0])) {
        Node::Leaf(leaf) => Some(leaf),
        Node::Cut(axis, [low, high]) => {
            Some(Cover::Cut(axis, Box::new([assembled(nodes, low)?, assembled(nodes, high)?])))
        }
        Node::Open(..) => None,
    }
}
