//! The choice of a chart for the uncertainty set, and the way from its cube back to the set.

use crate::check::Chart;
use crate::check::site::{Cell, range, varying};
use crate::linalg::{Matrix, Svd, columns, solve, symmetric_eigen};
use crate::model::{Family, Letter, Named, Region};

/// Up to this many corners, their shares are the variables. The degree of the plant grows with each.
const MOST_SHARES: usize = 5;
/// Directions in which the corners spread by less than this share of the most go into the remainder.
const FLAT: f64 = 1e-12;
/// A place this near to a corner of the cube is there.
const AT_CORNER: f64 = 1e-9;
/// Past this many corners no parallelepiped is looked for.
const MOST_BOX_CORNERS: usize = 256;
const NEAREST_STEPS: usize = 2000;

pub fn chart(family: &Family) -> Chart {
    if matches!(family.region, Region::Box(_)) || !family.is_constant() {
        return Chart::Ranges;
    }
    let Some(places) = coordinates(family) else { return Chart::Shares };
    match as_parallelepiped(&places) {
        Some(places) => Chart::Places(filling_the_cube(places)),
        None if family.corners.len() <= MOST_SHARES => Chart::Shares,
        None => Chart::Places(filling_the_cube(places)),
    }
}

/// The corners in orthogonal coordinates of the flat that they span, a row for each.
fn coordinates(family: &Family) -> Option<Matrix> {
    let numbers = |i: usize| match family.region {
        Region::Simplex => {
            Letter::ALL.iter().flat_map(|&letter| family.slopes[i][letter].as_slice()).copied().collect()
        }
        _ => family.corners[i].clone(),
    };
    let all: Vec<Vec<f64>> = (0..family.corners.len()).map(numbers).collect();
    let varies: Vec<usize> = (0..all[0].len()).filter(|&j| all.iter().any(|corner| corner[j] != all[0][j])).collect();
    let mut table = Matrix::from_fn(all.len(), varies.len(), |i, j| all[i][varies[j]]);
    for mut column in table.column_iter_mut() {
        let (mean, size) = (column.mean(), column.amax());
        column.apply(|entry| *entry = (*entry - mean) / size);
    }
    if table.is_empty() {
        return Some(table);
    }
    // Only the smaller side of the table is decomposed. The triangle of a wide one keeps its singular values.
    if table.ncols() > table.nrows() {
        table = table.transpose().qr().r().transpose();
    }
    let triangle = if table.nrows() > table.ncols() { table.clone().qr().r() } else { table.clone() };
    let svd = Svd::new(&triangle)?;
    let rank = svd.values.iter().filter(|&&value| value > FLAT * (table.nrows() as f64).sqrt()).count();
    Some(table * columns(&svd.v, 0..rank))
}

/// The coordinates along the edges, if the points are the corners of a parallelepiped.
fn as_parallelepiped(points: &Matrix) -> Option<Matrix> {
    let (count, rank) = points.shape();
    if rank <= 1 {
        return Some(points.clone());
    }
    if count > MOST_BOX_CORNERS || count.ilog2() as usize != rank {
        return None;
    }
    // In coordinates that give the corners a unit covariance it is a cube, whose edges lead to the nearest corners.
    let (values, vectors) = symmetric_eigen(&points.tr_mul(points))?;
    let round = crate::linalg::scale_columns(
        &(points * vectors),
        &values.iter().map(|value| value.sqrt().recip()).collect::<Vec<_>>(),
    );
    let steps = Matrix::from_fn(rank, count, |j, i| round[(i, j)] - round[(0, j)]);
    let mut nearest: Vec<usize> = (1..count).collect();
    nearest.sort_by(|&i, &j| steps.column(i).norm().total_cmp(&steps.column(j).norm()));
    let along = solve(&steps.select_columns(&nearest[..rank]), &steps)?.transpose();
    along.iter().all(|share| share.abs().min((share - 1.0).abs()) < AT_CORNER).then_some(along)
}

fn filling_the_cube(mut places: Matrix) -> Matrix {
    for mut column in places.column_iter_mut() {
        let (low, high) = (column.min(), column.max());
        column.apply(|place| *place = (2.0 * (*place - low) / (high - low) - 1.0).clamp(-1.0, 1.0));
    }
    places
}

/// The point of the cube for the point `t` of a cell's own cube.
pub fn in_cube(cell: &Cell, t: &[f64]) -> Vec<f64> {
    cell.iter().zip(t).map(|((low, high), t)| (low + (high - low) * (t + 1.0) / 2.0).clamp(*low, *high)).collect()
}

/// The point of the set that is at, or near to, a point of the cube.
pub fn in_set(family: &Family, chart: &Chart, cube: &[f64]) -> Vec<f64> {
    match chart {
        Chart::Ranges => {
            let mut point = family.corners[0].clone();
            let ranges: Cell = varying(family).into_iter().map(|i| range(family, i)).collect();
            varying(family).into_iter().zip(in_cube(&ranges, cube)).for_each(|(i, value)| point[i] = value);
            point
        }
        Chart::Shares => {
            let mut weights = vec![1.0];
            for share in cube.iter().map(|t| (t + 1.0) / 2.0) {
                weights.iter_mut().for_each(|weight| *weight *= 1.0 - share);
                weights.push(share);
            }
            family.mixture(&weights)
        }
        Chart::Places(places) => family.mixture(&nearest_mixture(places, &cube.iter().map(|&t| (t, t)).collect()).0),
    }
}

/// The weights of the mixture of the rows of `places` that is nearest to a cell, and the step from it to the cell.
/// It moves weight from the worst place to the best, so it converges linearly.
pub fn nearest_mixture(places: &Matrix, cell: &Cell) -> (Vec<f64>, Vec<f64>) {
    let count = places.nrows();
    let (mut weights, mut point) = (vec![0.0; count], places.row(0).transpose());
    weights[0] = 1.0;
    let mut step = point.clone();
    for _ in 0..NEAREST_STEPS {
        step = point.map_with_location(|j, _, at| at.clamp(cell[j].0, cell[j].1) - at);
        let leads = places * &step;
        let Some(worst) = (0..count).filter(|&i| weights[i] > 0.0).min_by(|&i, &j| leads[i].total_cmp(&leads[j]))
        else {
            break;
        };
        let (best, gain) = (leads.imax(), leads.max() - leads[worst]);
        if gain <= 1e-3 * step.norm_squared() || step.norm() < f64::EPSILON {
            break;
        }
        let direction = (places.row(best) - places.row(worst)).transpose();
        let moved = (gain / direction.norm_squared()).min(weights[worst]);
        weights[worst] -= moved;
        weights[best] += moved;
        point += direction * moved;
    }
    (weights, step.as_slice().to_vec())
}

/// What [`crate::check::site::Site::inside`] takes for a point of the set: its parameters, or weights for the corners.
pub fn witness(family: &Family, point: &[f64]) -> Vec<f64> {
    match &family.region {
        Region::Box(ranges) => ranges.iter().zip(point).map(|((low, high), value)| value.clamp(*low, *high)).collect(),
        Region::Simplex => point.iter().map(|weight| weight.max(0.0)).collect(),
        Region::Hull => {
            let reaches: Vec<f64> = family.reaches().into_iter().map(|reach| reach.max(f64::MIN_POSITIVE)).collect();
            let places = Matrix::from_fn(family.corners.len(), point.len(), |i, j| {
                (family.corners[i][j] - point[j]) / reaches[j]
            });
            nearest_mixture(&places, &vec![(0.0, 0.0); point.len()]).0
        }
    }
}
