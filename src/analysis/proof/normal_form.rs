//! An uncertain descriptor plant in the normal form (1) of de Souza, Barbosa and Fu, vertex by vertex.

use std::ops::Range;

use crate::analysis::error::Flaw;
use crate::analysis::plant::Units;
use crate::analysis::system::Coordinates;
use crate::linalg::{
    Echelon, Matrix, block_diagonal, clean_product, columns, diagonal, eye, grid, hcat, inverse, largest_entry, part,
    power_of_two, reciprocals, rows, scale_columns, solve, vcat, zeros,
};
use crate::model::{Family, Letter, Plant, Region, StateSpace, Time};

/// Vertices that agree may still differ by this many times the noise of data, from the elimination that formed them.
const ROUNDINGS: f64 = 100.0;

/// The matrix Π of (3). Its rows are [x(k+1); 0; y; s] and its columns [x; φ; w].
#[derive(Clone, Debug)]
pub struct Vertex {
    whole: Matrix,
    /// The sizes of x, φ and y.
    pub n: usize,
    pub algebraic: usize,
    pub measurements: usize,
}

/// The blocks of a [`Vertex`] by the paper's letters. T, the direct term of s, arises when φ is eliminated.
pub struct Blocks {
    pub a1: Matrix,
    pub a2: Matrix,
    pub b: Matrix,
    pub h1: Matrix,
    pub h2: Matrix,
    pub h3: Matrix,
    pub c1: Matrix,
    pub c2: Matrix,
    pub d: Matrix,
    pub l1: Matrix,
    pub l2: Matrix,
    pub t: Matrix,
}

impl Vertex {
    fn phi(&self) -> Range<usize> {
        self.n..self.n + self.algebraic
    }

    pub fn disturbances(&self) -> usize {
        self.whole.ncols() - self.phi().end
    }

    pub fn estimates(&self) -> usize {
        self.whole.nrows() - self.phi().end - self.measurements
    }

    pub fn blocks(&self) -> Blocks {
        let (phi, (height, width)) = (self.phi(), self.whole.shape());
        let row = |range: Range<usize>| {
            [0..self.n, phi.clone(), phi.end..width].map(|at| part(&self.whole, range.clone(), at))
        };
        let ([a1, a2, b], [h1, h2, h3]) = (row(0..self.n), row(phi.clone()));
        let ([c1, c2, d], [l1, l2, t]) =
            (row(phi.end..phi.end + self.measurements), row(phi.end + self.measurements..height));
        Blocks { a1, a2, b, h1, h2, h3, c1, c2, d, l1, l2, t }
    }

    /// Eliminates φ as in (21).
    pub fn explicit(&self) -> Option<StateSpace> {
        let v = self.blocks();
        let (from_x, from_w) = (solve(&v.h2, &v.h1)?, solve(&v.h2, &v.h3)?);
        let through = vcat(&[&v.c2, &v.l2]);
        Some(StateSpace {
            a: v.a1 - &v.a2 * &from_x,
            b: v.b - &v.a2 * &from_w,
            c: vcat(&[&v.c1, &v.l1]) - &through * from_x,
            d: vcat(&[&v.d, &v.t]) - through * from_w,
        })
    }

    /// The error system (6), which has no measurements. The filter may have a direct term.
    pub fn with_filter(&self, f: &StateSpace) -> Self {
        let (v, order) = (self.blocks(), f.order());
        let whole = grid(&[
            &[&v.a1, &zeros(self.n, order), &v.a2, &v.b],
            &[&(&f.b * &v.c1), &f.a, &(&f.b * &v.c2), &(&f.b * &v.d)],
            &[&v.h1, &zeros(self.algebraic, order), &v.h2, &v.h3],
            &[&(v.l1 - &f.d * v.c1), &-&f.c, &(v.l2 - &f.d * v.c2), &(v.t - &f.d * v.d)],
        ]);
        Self { whole, n: self.n + order, algebraic: self.algebraic, measurements: 0 }
    }

    pub fn in_coordinates(&self, coordinates: &Coordinates) -> Self {
        self.changed(0, &coordinates.to_new, &coordinates.to_old)
    }

    /// Multiplies the rows from `first` on by `left`, and the columns from `first` on by `right`.
    fn changed(&self, first: usize, left: &Matrix, right: &Matrix) -> Self {
        let around =
            |middle: &Matrix, size: usize| block_diagonal(&[&eye(first), middle, &eye(size - first - middle.nrows())]);
        Self { whole: around(left, self.whole.nrows()) * &self.whole * around(right, self.whole.ncols()), ..*self }
    }
}

#[derive(Clone, Debug)]
pub struct NormalForm {
    pub units: Units,
    pub vertices: Vec<Vertex>,
    /// Whether E is uncertain, so that Remark 1 was needed.
    pub lifted: bool,
}

impl NormalForm {
    /// The form in units where `variance` is near 1, and in balanced coordinates. Every corner must be admissible.
    pub fn new(family: &Family, variance: f64) -> Result<Self, Flaw> {
        let units = Units::of(family, Time::Discrete).normalising(variance.sqrt(), 1.0);
        let (plants, lifted) = vertex_plants(&units.family(family))?;
        let form = Echelon::new(&plants[0].e, 0.0);
        let vertices: Vec<Vertex> = plants.iter().map(|plant| vertex(plant, &form)).collect();
        let failure = || Flaw::numerical("the normal form");
        let vertices = conditioned(without_certain_constraints(vertices).ok_or_else(failure)?).ok_or_else(failure)?;
        Ok(Self { units, vertices, lifted })
    }

    /// Requires what Remark 1 takes for granted: that the uncertainty leaves the range of E alone.
    pub fn require_liftable(family: &Family) -> Result<(), Flaw> {
        vertex_plants(&Units::of(family, Time::Discrete).family(family)).map(drop)
    }

    /// The most algebraic variables that [`NormalForm::new`] can leave for a plant with `rank_e` dynamic ones.
    pub fn algebraic_bound(family: &Family, rank_e: usize) -> usize {
        let n = family.base.states();
        if has_uncertain_e(family) { n * directions(family).len() } else { n - rank_e }
    }
}

fn has_uncertain_e(family: &Family) -> bool {
    let first = family.at(&family.corners[0]).e;
    family.corners.iter().any(|corner| family.at(corner).e != first)
}

/// Each coordinate that varies, with how far it strays from the centre. The weights of a simplex add up to 1, so
/// the first is left out.
fn directions(family: &Family) -> Vec<(usize, f64)> {
    let reaches = family.reaches().into_iter().enumerate();
    reaches.skip(usize::from(family.region == Region::Simplex)).filter(|&(i, _)| family.varies(i)).collect()
}

/// The plant at each corner, all with the same E.
///
/// Remark 1 moves an uncertain E into the algebraic equations η = θ ⊗ ζ. C and L pass through η as well.
fn vertex_plants(family: &Family) -> Result<(Vec<Plant>, bool), Flaw> {
    if !has_uncertain_e(family) {
        return Ok((family.corners.iter().map(|corner| family.at(corner)).collect(), false));
    }
    let (centre, directions, nominal) = (family.centre(), directions(family), family.nominal());
    let wide = nominal.map(|letter, matrix| {
        let slope = |&(i, reach): &(usize, f64)| match family.region {
            Region::Simplex => (&family.slopes[i][letter] - &family.slopes[0][letter]) * reach,
            _ => &family.slopes[i][letter] * reach,
        };
        directions.iter().map(slope).fold(matrix.clone(), |all, next| hcat(&[&all, &next]))
    });
    let (joint_rank, rank) = (Echelon::new(&wide.e, 0.0).rank, Echelon::new(&nominal.e, 0.0).rank);
    if joint_rank != rank {
        return Err(Flaw::Unbounded(format!(
            "the range of E changes with the uncertainty (rank [E₀ E₁ …] is {joint_rank}, but E has rank {rank}), so \
             Remark 1 does not apply; mix the equations so that the same rows of E are zero everywhere"
        )));
    }
    let (n, q) = (nominal.states(), nominal.states() * directions.len());
    let lift = |corner: &Vec<f64>| {
        let theta: Vec<f64> = directions.iter().map(|&(i, reach)| (corner[i] - centre[i]) / reach).collect();
        let defining = hcat(&[&Matrix::from_vec(theta.len(), 1, theta).kronecker(&eye(n)), &-eye(q)]);
        family.at(corner).map(|letter, matrix| match letter {
            Letter::E => vcat(&[&wide.e, &zeros(q, n + q)]),
            Letter::A => vcat(&[&wide.a, &defining]),
            Letter::B => vcat(&[matrix, &zeros(q, matrix.ncols())]),
            Letter::C | Letter::L => wide[letter].clone(),
            _ => matrix.clone(),
        })
    };
    Ok((family.corners.iter().map(lift).collect(), true))
}

fn vertex(plant: &Plant, form: &Echelon) -> Vertex {
    let StateSpace { c: outputs, d: direct, .. } = plant.beside_e();
    let whole = grid(&[
        &[&clean_product(&clean_product(&form.left, &plant.a), &form.right), &clean_product(&form.left, &plant.b)],
        &[&clean_product(&outputs, &form.right), &direct],
    ]);
    Vertex { whole, n: form.rank, algebraic: plant.states() - form.rank, measurements: plant.measurements() }
}

/// Solves the algebraic equations that are the same at every vertex. By Finsler's lemma that changes no optimum, and
/// it removes multipliers that could grow without bound.
fn without_certain_constraints(vertices: Vec<Vertex>) -> Option<Vec<Vertex>> {
    let first = &vertices[0];
    let (phi, (height, width)) = (first.phi(), first.whole.shape());
    let constraints = rows(&first.whole, phi.clone());
    // x, φ and w have units of their own, so a change is rounding only beside its own column.
    let size = |j: usize| {
        vertices.iter().map(|one| largest_entry(&part(&one.whole, phi.clone(), j..j + 1))).fold(0.0, f64::max)
    };
    let factors: Vec<f64> = (0..width).map(|j| power_of_two(size(j)).recip()).collect();
    let change = |other: &Vertex| scale_columns(&(rows(&other.whole, phi.clone()) - &constraints), &factors);
    let changes: Vec<Matrix> = vertices.iter().map(change).collect();
    let split = Echelon::new(&hcat(&changes.iter().collect::<Vec<_>>()), ROUNDINGS);
    let certain = split.left_kernel() * constraints;
    let pivots = Echelon::new(&columns(&certain, phi.clone()), 0.0);
    if pivots.rank < certain.nrows() {
        return None;
    }
    let mut old = eye(width);
    old.rows_mut(phi.start, phi.len()).copy_from(&-(pivots.solver() * certain));
    let remaining = vcat(&[&zeros(phi.start, split.rank), &pivots.kernel(), &zeros(width - phi.end, split.rank)]);
    let old = hcat(&[&columns(&old, 0..phi.start), &remaining, &columns(&old, phi.end..width)]);
    let kept = block_diagonal(&[&eye(phi.start), &rows(&split.left, 0..split.rank), &eye(height - phi.end)]);
    Some(
        vertices.iter().map(|one| Vertex { whole: &kept * &one.whole * &old, algebraic: split.rank, ..*one }).collect(),
    )
}

/// Balances x, gives φ the size of x and w, and makes the mean H₂ the identity.
fn conditioned(vertices: Vec<Vertex>) -> Option<Vec<Vertex>> {
    let systems = vertices.iter().map(Vertex::explicit).collect::<Option<Vec<_>>>()?;
    let coordinates = Coordinates::balancing(&systems, Time::Discrete)?;
    let vertices: Vec<Vertex> = vertices.iter().map(|one| one.in_coordinates(&coordinates)).collect();
    let (n, count) = (vertices[0].n, vertices[0].algebraic);
    let (mut sizes, mut mean) = (vec![0.0_f64; count], zeros(count, count));
    for Blocks { h1, h2, h3, .. } in vertices.iter().map(Vertex::blocks) {
        let response = solve(&h2, &hcat(&[&h1, &h3]))?;
        sizes.iter_mut().zip(response.row_iter()).for_each(|(size, row)| *size = size.max(row.norm()));
        mean += h2 / vertices.len() as f64;
    }
    let largest = sizes.iter().copied().fold(0.0, f64::max);
    let sizes: Vec<f64> = sizes.iter().map(|size| power_of_two(size.max(1e-9 * largest))).collect();
    let left = diagonal(&reciprocals(&sizes)) * inverse(&mean)?;
    Some(vertices.iter().map(|one| one.changed(n, &left, &diagonal(&sizes))).collect())
}
