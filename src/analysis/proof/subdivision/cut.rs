//! Where to cut a piece of the uncertainty set.

use super::triangulation::simplices;
use crate::analysis::Evaluator;
use crate::analysis::system::Effort;
use crate::linalg::{block_diagonal, hcat, vcat};
use crate::model::{Family, Region, StateSpace};

/// An edge shorter than this share of the whole set is not cut.
const SHORTEST: f64 = 1e-10;
/// Only so many of the longest edges are compared.
const COMPARED: usize = 12;

/// The plants of `family` in another region.
pub fn restricted(family: &Family, region: Region, corners: Vec<Vec<f64>>) -> Family {
    Family::constant(family.base.clone(), family.slopes.clone(), region, corners)
}

/// The simplices that make up a polytope which is neither a box nor a simplex.
pub fn triangulated(family: &Family) -> Option<Vec<Family>> {
    if matches!(family.region, Region::Box(_)) {
        return None;
    }
    let simplex = |indices: Vec<usize>| {
        restricted(family, family.region.clone(), indices.iter().map(|&i| family.corners[i].clone()).collect())
    };
    Some(simplices(family)?.into_iter().map(simplex).collect())
}

/// The two halves of `piece`, cut across the edge that matters most. `None` if it is as good as a point.
/// A box offers only the edges at its corner `worst`.
pub fn halves(evaluator: &Evaluator, filter: &StateSpace, piece: &Family, worst: usize) -> Option<Vec<Family>> {
    let (i, j) = edge_to_cut(evaluator, filter, piece, worst)?;
    let (from, to) = (&piece.corners[i], &piece.corners[j]);
    let middle: Vec<f64> = from.iter().zip(to).map(|(from, to)| 0.5 * from + 0.5 * to).collect();
    if middle == *from || middle == *to {
        return None;
    }
    if let Region::Box(ranges) = &piece.region {
        let axis = (0..ranges.len()).find(|&axis| from[axis] != to[axis])?;
        let half = |range| {
            let mut ranges = ranges.clone();
            ranges[axis] = range;
            restricted(piece, Region::Box(ranges.clone()), Region::box_corners(&ranges))
        };
        return Some(vec![half((ranges[axis].0, middle[axis])), half((middle[axis], ranges[axis].1))]);
    }
    // Of two corners one has the smaller weight, and the midpoint can stand in for that one. So the halves cover any hull.
    let half = |replaced: usize| {
        let mut corners = piece.corners.clone();
        corners[replaced] = middle.clone();
        restricted(piece, piece.region.clone(), corners)
    };
    Some(vec![half(i), half(j)])
}

/// The edge with the largest product of its length and of the change in the error along it.
fn edge_to_cut(evaluator: &Evaluator, filter: &StateSpace, piece: &Family, worst: usize) -> Option<(usize, usize)> {
    let (count, whole) = (piece.corners.len(), &evaluator.family.corners);
    let extent = |k: usize| whole.iter().map(|corner| (corner[k] - whole[0][k]).abs()).fold(0.0, f64::max);
    let extents: Vec<f64> = (0..piece.slopes.len()).map(|k| extent(k).max(f64::MIN_POSITIVE)).collect();
    let length = |(i, j): (usize, usize)| {
        let shares = extents.iter().enumerate().map(|(k, extent)| (piece.corners[i][k] - piece.corners[j][k]) / extent);
        shares.map(|share| share * share).sum::<f64>().sqrt()
    };
    let pairs: Vec<(usize, usize)> = match piece.region {
        Region::Box(_) => (0..count.ilog2()).map(|bit| (worst, worst ^ (1 << bit))).collect(),
        _ => (0..count).flat_map(|i| (0..i).take(64).map(move |j| (i, j))).collect(),
    };
    let mut edges: Vec<_> = pairs.into_iter().map(|edge| (length(edge), edge)).filter(|e| e.0 > SHORTEST).collect();
    edges.sort_by(|one, other| other.0.total_cmp(&one.0));
    edges.truncate(COMPARED);
    if edges.len() < 2 {
        return edges.first().map(|&(_, edge)| edge);
    }
    let change = |&(_, (i, j)): &(f64, (usize, usize))| {
        let [one, other] = [i, j].map(|corner| evaluator.error_system(filter, &piece.corners[corner]).ok());
        let norm = evaluator.measure(&difference(&one?.system, &other?.system), Effort::Search).ok()?;
        Some(if norm.frequency.is_some() { norm.value } else { norm.value.sqrt() })
    };
    let changes: Vec<f64> = edges.iter().map(|edge| change(edge).unwrap_or(0.0)).collect();
    // An edge whose ends have the same error may still hide something between them, so its turn comes too.
    let floor = 0.02 * changes.iter().copied().fold(f64::MIN_POSITIVE.sqrt(), f64::max);
    let scores = edges.iter().zip(changes).map(|(&(length, edge), change)| (length * (change + floor), edge));
    scores.max_by(|one, other| one.0.total_cmp(&other.0)).map(|(_, edge)| edge)
}

fn difference(one: &StateSpace, other: &StateSpace) -> StateSpace {
    StateSpace {
        a: block_diagonal(&[&one.a, &other.a]),
        b: vcat(&[&one.b, &other.b]),
        c: hcat(&[&one.c, &-&other.c]),
        d: &one.d - &other.d,
    }
}
