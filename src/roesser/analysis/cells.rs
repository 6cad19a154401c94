//! A bound on the gain over the whole torus, by Taylor's theorem on cells that are halved where the bound is largest.
//!
//! With R the inverse of the pencil at the centre of a cell, T = R E, U = L T, V = R B and the step
//! Δ = diag(δz I, δw I),
//!
//!   G = L V − U Δ V + U Δ T Δ V − U Δ T Δ (I + T Δ)⁻¹ T Δ V.
//!
//! The norm of the first two terms is convex in the step, so the corners of the cell bound it. Norms of blocks bound
//! the rest, and show that I + T Δ, and with it the pencil, is invertible on the cell. The bound exceeds the truth by
//! the square of the cell's width, so unlike an LMI it can be made as tight as need be.

use std::cmp::Ordering;
use std::collections::BinaryHeap;
use std::f64::consts::{FRAC_PI_2, PI};

use nalgebra::{Matrix2, Vector2};

use super::evidence::precision;
use super::peak::Peak;
use super::system::{Axis, Frequency, Roesser, on_torus};
use crate::control::Control;
use crate::linalg::{Complex, ComplexMatrix, complex, complex_spectral_norm};

/// Covers the rounding of the centres and of the points (z, w), so that the cells leave no gaps.
const OVERLAP: f64 = 1e-14;

/// The cells that cover the half torus [0, π] × [−π, π].
pub struct Cover<'a> {
    system: &'a Roesser,
    /// For each axis the dynamic states, and their columns of E.
    sides: [(Vec<usize>, ComplexMatrix); 2],
    b: ComplexMatrix,
    l: ComplexMatrix,
    cells: BinaryHeap<Cell>,
    /// The number of cells bounded so far.
    pub work: usize,
    /// The largest gain at the centre of a cell.
    pub highest: Peak,
}

struct Cell {
    centre: Frequency,
    half_width: [f64; 2],
    bound: f64,
    /// The norm of R. Among cells with no bound, the one nearest to a zero goes first.
    sensitivity: f64,
    /// The axis to halve; `None` if rounding, not the width, limits the bound.
    split: Option<Axis>,
}

/// Frobenius norms of the blocks of products, indexed by the axes between their factors.
#[derive(Default)]
struct Norms {
    t: Matrix2<f64>,
    ut: Matrix2<f64>,
    tv: Matrix2<f64>,
    utv: Matrix2<f64>,
}

impl Norms {
    /// The spectral radius of the block norms of T Δ. Below 1, I + T Δ is invertible.
    fn contraction(&self, step: Vector2<f64>) -> f64 {
        let m = self.t * Matrix2::from_diagonal(&step);
        0.5 * (m.trace() + ((m.m11 - m.m22).powi(2) + 4.0 * m.m12 * m.m21).sqrt())
    }

    /// Bounds the terms of second and higher order. The contraction must be below 1.
    fn remainder(&self, step: Vector2<f64>) -> f64 {
        let Some(growth) = (Matrix2::identity() - self.t * Matrix2::from_diagonal(&step)).try_inverse() else {
            return f64::INFINITY;
        };
        step.dot(&(self.utv * step + self.ut * step.component_mul(&(growth * self.tv * step))))
    }
}

impl<'a> Cover<'a> {
    pub fn new(system: &'a Roesser) -> Self {
        let sides = [0, 1].map(|axis| {
            let states = system.dynamic(axis);
            let columns = complex(&system.e.select_columns(&states));
            (states, columns)
        });
        let (b, l, highest) = (complex(&system.b), complex(&system.l), Peak { value: 0.0, frequency: [0.0; 2] });
        let mut cover = Self { system, sides, b, l, cells: BinaryHeap::new(), work: 0, highest };
        cover.add([FRAC_PI_2, 0.0], [FRAC_PI_2, PI], f64::INFINITY);
        cover
    }

    /// The bound, which only ever falls. Once it is finite, the torus holds no zero.
    pub fn bound(&self) -> f64 {
        self.cells.peek().map_or(f64::INFINITY, |cell| cell.bound)
    }

    /// The centre of the cell with the largest bound.
    pub fn hardest(&self) -> Option<Frequency> {
        self.cells.peek().map(|cell| cell.centre)
    }

    /// Halves cells until `done`, until `work` reaches `budget`, or until nothing more can be gained.
    pub fn refine(&mut self, budget: usize, control: &Control, done: impl Fn(&Self) -> bool) {
        while self.work < budget && !done(self) && !control.expired() {
            let Some(&Cell { centre, mut half_width, bound, split: Some(axis), .. }) = self.cells.peek() else {
                return;
            };
            self.cells.pop();
            half_width[axis] /= 2.0;
            for side in [-1.0, 1.0] {
                let mut centre = centre;
                centre[axis] += side * half_width[axis];
                self.add(centre, half_width, bound);
            }
            if self.work % 8192 == 1 {
                control.report(|| format!("bounding the gain on {} cells of the torus", self.cells.len()));
            }
        }
    }

    fn add(&mut self, centre: Frequency, half_width: [f64; 2], inherited: f64) {
        self.work += 1;
        let mut cell = Cell { centre, half_width, bound: f64::INFINITY, sensitivity: f64::INFINITY, split: None };
        if let Some(value) = self.expand(&mut cell) {
            self.highest = self.highest.higher(Peak { value, frequency: centre });
        }
        cell.bound = inherited.min(cell.bound);
        self.cells.push(cell);
    }

    /// Fills in what can be said of `cell`, and returns the gain at its centre.
    fn expand(&self, cell: &mut Cell) -> Option<f64> {
        let (system, point) = (self.system, on_torus(cell.centre));
        let r = system.resolvent(point)?;
        cell.sensitivity = r.norm();
        // Rounding acts like a change of the pencil by this much.
        let precision = precision(system.states());
        let disturbance = precision * (system.e.norm() + system.a.norm());
        if disturbance * cell.sensitivity > 0.01 {
            return None;
        }
        let response = &r * &self.b;
        let g = &self.l * &response;
        let value = largest_singular_value(&g);
        let t_columns = [0, 1].map(|j| &r * &self.sides[j].1);
        let u = [0, 1].map(|i| &self.l * &t_columns[i]);
        let v = [0, 1].map(|i| response.select_rows(&self.sides[i].0));
        let mut norms = Norms::default();
        for (i, j) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
            let t = t_columns[j].select_rows(&self.sides[i].0);
            let tv = &t * &v[j];
            norms.t[(i, j)] = t.norm() + disturbance * cell.sensitivity * t_columns[j].norm();
            (norms.ut[(i, j)], norms.tv[(i, j)], norms.utv[(i, j)]) =
                ((&u[i] * t).norm(), tv.norm(), (&u[i] * tv).norm());
        }

        let step = Vector2::from(cell.half_width).add_scalar(OVERLAP);
        let halved = [Vector2::new(0.5, 1.0), Vector2::new(1.0, 0.5)].map(|share| step.component_mul(&share));
        let can_halve = |axis: Axis| (cell.half_width[axis] > 10.0 * OVERLAP).then_some(axis);
        if norms.contraction(step) > 0.75 {
            cell.split = can_halve(usize::from(norms.contraction(halved[1]) < norms.contraction(halved[0])));
            return Some(value);
        }

        // With δz = z (e^iφ − 1), the part i z φ is taken to the corners, and the rest is at most φ² / 2.
        let slopes = [0, 1].map(|i| &u[i] * &v[i] * (Complex::i() * point[i] * step[i]));
        let moves = Vector2::from([0, 1].map(|i| slopes[i].norm()));
        let (sum, difference) = (&slopes[0] + &slopes[1], &slopes[0] - &slopes[1]);
        let corners = [&g + &sum, &g - &sum, &g + &difference, &g - &difference];
        let linear = corners.iter().map(largest_singular_value).fold(0.0, f64::max) + 0.5 * moves.dot(&step);
        let remainder = norms.remainder(step);
        // The effect of that change on G, with a margin for the growth of R over the cell.
        let rounding =
            16.0 * (self.l.norm() * cell.sensitivity) * (precision * self.b.norm() + disturbance * response.norm());
        let bound = linear + remainder + rounding;
        cell.bound = if bound.is_nan() { f64::INFINITY } else { bound * (1.0 + precision) };
        if linear + remainder - value > 0.1 * rounding {
            let saving = |i: Axis| 0.25 * moves[i] * (1.0 + step[i]) + remainder - norms.remainder(halved[i]);
            cell.split = can_halve(usize::from(saving(1) > saving(0)));
        }
        Some(value)
    }
}

/// With two rows or columns, the usual case, the Gram matrix has its eigenvalues in closed form.
fn largest_singular_value(matrix: &ComplexMatrix) -> f64 {
    let gram = match matrix.shape() {
        (2, 2..) => matrix * matrix.adjoint(),
        (2.., 2) => matrix.ad_mul(matrix),
        _ => return complex_spectral_norm(matrix),
    };
    let (first, second) = (gram[(0, 0)].re, gram[(1, 1)].re);
    (0.5 * (first + second) + (0.5 * (first - second)).hypot(gram[(0, 1)].norm())).sqrt()
}

impl Ord for Cell {
    fn cmp(&self, other: &Self) -> Ordering {
        self.bound.total_cmp(&other.bound).then(self.sensitivity.total_cmp(&other.sensitivity))
    }
}

impl PartialOrd for Cell {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Cell {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Cell {}
