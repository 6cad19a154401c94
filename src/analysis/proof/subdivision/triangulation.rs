//! A polytope with more corners than a simplex, cut into simplices.

use crate::linalg::{Matrix, Svd, columns, hcat, solve};
use crate::model::{Family, Plant};

/// Directions in which the plants differ by less than this share of their entries are rounding errors.
const FLAT: f64 = 1e-14;
/// The most sets of corners that are tried.
const MOST_SUBSETS: f64 = 1e5;

/// Sets of corners whose hulls cover the family's plants. `None` if it is a simplex already, or has too many corners.
///
/// These are the lower faces of the corners lifted to a paraboloid, which is Delaunay's triangulation.
pub fn simplices(family: &Family) -> Option<Vec<Vec<usize>>> {
    let count = Some(family.corners.len()).filter(|&count| count <= 256)?;
    let places = places(family)?;
    let size = places.ncols() + 1;
    let subsets: f64 = (0..size).map(|i| (count - i) as f64 / (i + 1) as f64).product();
    if size >= count || subsets > MOST_SUBSETS {
        return None;
    }
    // The jitter breaks ties between corners on one sphere, such as those of a box.
    let mut rng = fastrand::Rng::with_seed(1);
    let heights = Matrix::from_fn(count, 1, |i, _| places.row(i).norm_squared() + 1e-3 * rng.f64());
    let affine = hcat(&[&places, &Matrix::from_element(count, 1, 1.0)]);
    let is_lower_face = |subset: &Vec<usize>| {
        let plane = solve(&affine.select_rows(subset), &heights.select_rows(subset));
        plane.is_some_and(|plane| (&heights - &affine * &plane).min() >= -1e-9)
    };
    let mut subsets = vec![Vec::new()];
    for chosen in 0..size {
        let longer = |subset: Vec<usize>| {
            let first = subset.last().map_or(0, |last| last + 1);
            (first..=count - size + chosen).map(move |next| [subset.as_slice(), &[next]].concat())
        };
        subsets = subsets.into_iter().flat_map(longer).collect();
    }
    subsets.retain(is_lower_face);
    is_closed(&subsets, &affine).then_some(subsets)
}

/// A row for each corner, in orthonormal coordinates of the affine space that the corners' plants span.
fn places(family: &Family) -> Option<Matrix> {
    let entries = |Plant { e, a, b, c, d, l, .. }: Plant| [e, a, b, c, d, l].map(|m| m.as_slice().to_vec()).concat();
    let plants: Vec<Vec<f64>> = family.corners.iter().map(|corner| entries(family.at(corner))).collect();
    let varying = (0..plants[0].len()).filter(|&k| plants.iter().any(|plant| plant[k] != plants[0][k]));
    let varying: Vec<usize> = varying.collect();
    let mut table = Matrix::from_fn(plants.len(), varying.len(), |i, k| plants[i][varying[k]]);
    for mut column in table.column_iter_mut() {
        column /= column.amax();
        column.add_scalar_mut(-column.mean());
    }
    let noise = FLAT * (table.len() as f64).sqrt();
    let svd = Svd::new(&if table.ncols() > table.nrows() { table.transpose().qr().r().transpose() } else { table })?;
    let rank = svd.values.iter().filter(|&&value| value > noise).count();
    (rank > 0).then(|| columns(&svd.u, 0..rank))
}

/// Whether the simplices leave no gap: beyond each facet lies a neighbour, or no corner at all.
fn is_closed(simplices: &[Vec<usize>], affine: &Matrix) -> bool {
    let closed = |simplex: &Vec<usize>| {
        let Some(weights) = solve(&affine.select_rows(simplex).transpose(), &affine.transpose()) else { return false };
        (0..simplex.len()).all(|k| {
            let beyond = |corner: usize| weights[(k, corner)] < -1e-12;
            let shares_facet = |other: &Vec<usize>| simplex.iter().all(|i| *i == simplex[k] || other.contains(i));
            !(0..affine.nrows()).any(beyond)
                || simplices.iter().any(|other| shares_facet(other) && other.iter().copied().any(beyond))
        })
    };
    !simplices.is_empty() && simplices.iter().all(closed)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::{eye, zeros};
    use crate::model::Region;

    fn hull(corners: &[[f64; 2]]) -> Family {
        let plant = |a: f64, c: f64| Plant::standard(eye(1) * a, eye(1), eye(1) * c, zeros(1, 1), eye(1));
        let corners = corners.iter().map(|corner| corner.to_vec()).collect();
        Family::constant(plant(-9.0, 5.0), vec![plant(1.0, 0.0), plant(0.0, 1.0)], Region::Hull, corners)
    }

    #[test]
    fn the_triangles_of_a_polygon_add_up_to_its_area() {
        // A 2 by 2 square with a roof of height 1, one point on an edge and one inside.
        let corners = [[0.0_f64, 0.0], [2.0, 0.0], [2.0, 2.0], [0.0, 2.0], [1.0, 3.0], [1.0, 0.0], [0.5, 0.7]];
        let area = |triangle: &Vec<usize>| {
            let [p, q, r] = [0, 1, 2].map(|k| corners[triangle[k]]);
            ((q[0] - p[0]) * (r[1] - p[1]) - (q[1] - p[1]) * (r[0] - p[0])).abs() / 2.0
        };
        let total: f64 = simplices(&hull(&corners)).unwrap().iter().map(area).sum();
        assert!((total - 5.0).abs() < 1e-12, "{total}");
        assert_eq!(simplices(&hull(&corners[..3])), None);
    }
}
