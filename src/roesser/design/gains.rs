//! Affine sets of gains that keep the error system acceptable.
//!
//! If E separates, almost every gain does. If not, almost none does: the determinant must lack the terms beyond one
//! corner z^a w^b. With R the inverse of the pencil at an acceptable K₀, the gain K₀ + U Y V multiplies the
//! determinant by det(I + V C R U Y), which raises no degree if V C R U is proper.

use std::f64::consts::TAU;

use super::setup::Setup;
use crate::linalg::{
    Complex, Matrix, Svd, complex, eye, is_finite, largest_entry, reciprocals, rows, scale_columns, scale_rows, vcat,
    zeros,
};
use crate::roesser::analysis::{Degrees, Roesser, on_torus, outermost_zero};

/// The gains `base + left * Y * right`, in the user's units.
#[derive(Clone, Debug)]
pub struct GainSet {
    pub base: Matrix,
    left: Matrix,
    right: Matrix,
    pub degrees: Degrees,
}

/// The directions of a [`GainSet`] in the units of one system, each of length 1.
pub struct Directions<'a> {
    system: &'a Roesser,
    pub left: Matrix,
    pub right: Matrix,
}

/// The coefficients of one power of z and w in det M and in C adj(M).
struct Term {
    powers: Degrees,
    determinant: f64,
    numerator: Matrix,
}

impl GainSet {
    pub fn directions<'a>(&self, system: &'a Roesser) -> Directions<'a> {
        let mut left = scale_rows(&system.units.equations, &self.left);
        let mut right = scale_columns(&self.right, &reciprocals(&system.units.measurements));
        left.column_iter_mut().for_each(|mut column| column.unscale_mut(column.norm()));
        right.row_iter_mut().for_each(|mut row| row.unscale_mut(row.norm()));
        Directions { system, left, right }
    }

    pub fn is_everything(&self) -> bool {
        self.left.is_square() && self.right.is_square()
    }
}

impl Directions<'_> {
    /// The size of Y.
    pub fn shape(&self) -> (usize, usize) {
        (self.left.ncols(), self.right.nrows())
    }

    /// The change of the gain that Y stands for, in the user's units.
    pub fn change(&self, y: &Matrix) -> Matrix {
        self.system.units.user_gain(&(&self.left * y * &self.right))
    }
}

/// Entries uniform in (−1, 1).
pub fn random(rng: &mut fastrand::Rng, (rows, columns): (usize, usize)) -> Matrix {
    Matrix::from_fn(rows, columns, |_, _| 2.0 * rng.f64() - 1.0)
}

/// Clears rounding noise, so that a gain has exact zeros where acceptability needs them.
fn cleaned(matrix: Matrix) -> Matrix {
    let noise = 1e-13 * largest_entry(&matrix);
    matrix.map(|entry| if entry.abs() < noise { 0.0 } else { entry })
}

impl Setup {
    /// The degrees of the error system, if it is acceptable and has no jump modes that a gain could remove.
    pub(super) fn well_posed(&self, gain: &Matrix) -> Option<Degrees> {
        let error = is_finite(gain).then(|| self.plant.with_gain(gain))?;
        if self.split.separates() {
            return self.split.is_jump_free(&error).then_some(self.split.ranks);
        }
        self.split.degrees(&error).and_then(|(degrees, acceptable)| acceptable.then_some(degrees))
    }

    /// The balanced error system, if it is well posed and a search finds no unstable zero.
    pub(super) fn stable_error(&self, gain: &Matrix) -> Option<Roesser> {
        let degrees = self.well_posed(gain)?;
        let error = self.plant.with_gain(gain).balanced_at_resonances(degrees);
        outermost_zero(&error, degrees, None)?.is_none_or(|zero| !zero.is_unstable()).then_some(error)
    }

    /// The error system in the units that suit its inequalities.
    pub(super) fn balanced_error(&self, gain: &Matrix) -> Roesser {
        self.stable_error(gain).unwrap_or_else(|| self.plant.with_gain(gain).balanced())
    }

    /// The sets that the tool finds by itself.
    pub(super) fn gain_sets(&self) -> Vec<GainSet> {
        if self.split.separates() {
            return self.sets_through(&self.jump_free_gain());
        }
        let mut sets = self.sets_through(&self.zero_gain());
        let (rank, [h, v]) = (self.split.svd.rank, self.split.ranks);
        let terms = self.terms(&self.plant).unwrap_or_default();
        for corner in (rank.saturating_sub(v)..=h.min(rank)).map(|in_z| [in_z, rank - in_z]) {
            if sets.iter().all(|set| set.degrees != corner) {
                let base = (0..self.plant.c.nrows()).find_map(|column| self.gain_with_corner(&terms, corner, column));
                sets.extend(base.iter().flat_map(|base| self.sets_through(base)));
            }
        }
        sets
    }

    /// The sets that contain `base`, the larger first; none if it is not well posed.
    pub(super) fn sets_through(&self, base: &Matrix) -> Vec<GainSet> {
        let Some(degrees) = self.well_posed(base) else { return Vec::new() };
        let (units, (n, ny)) = (&self.plant.units, base.shape());
        let set = |left: Matrix, right: Matrix| GainSet {
            base: base.clone(),
            left: scale_rows(&reciprocals(&units.equations), &cleaned(left)),
            right: scale_columns(&cleaned(right), &units.measurements),
            degrees,
        };
        if self.split.separates() {
            return vec![set(eye(n), eye(ny))];
        }
        let terms = self.terms(&self.plant.with_gain(base)).unwrap_or_default();
        let proper_part = |size: usize, side: fn(&Matrix) -> Matrix| {
            let excess = stacked(&terms, degrees, size, |term| side(&term.numerator));
            Svd::relative_to(&excess, size_of_terms(&terms)).map_or(zeros(size, 0), |svd| svd.kernel())
        };
        let (left, right) = (proper_part(n, Matrix::clone), proper_part(ny, Matrix::transpose).transpose());
        let second = (right.nrows() > 0 && left.ncols() < n).then(|| set(eye(n), right));
        let mut sets: Vec<_> = [set(left, eye(ny))].into_iter().chain(second).collect();
        sets.sort_by_key(|set| std::cmp::Reverse(set.left.ncols() * set.right.nrows()));
        sets
    }

    fn zero_gain(&self) -> Matrix {
        zeros(self.plant.states(), self.plant.c.nrows())
    }

    /// A gain with which the algebraic equations are far from singular: zero if that serves.
    pub(super) fn jump_free_gain(&self) -> Matrix {
        let margin = |gain: &Matrix| {
            let svd = Svd::new(&self.split.algebraic_block(&self.plant.with_gain(gain)));
            svd.map_or(0.0, |svd| svd.values.last().copied().unwrap_or(1.0))
        };
        let (mut best, rng) = (self.zero_gain(), &mut fastrand::Rng::with_seed(1));
        let equations = self.split.svd.left_kernel().transpose();
        for _ in 0..16 {
            let trial = self.plant.units.user_gain(&(&equations * random(rng, (equations.ncols(), best.ncols()))));
            if margin(&best) < 0.01 && margin(&trial) > margin(&best) {
                best = trial;
            }
        }
        best
    }

    /// The determinant is affine in one column of the gain, so linear equations clear the terms beyond a corner.
    fn gain_with_corner(&self, terms: &[Term], corner: Degrees, column: usize) -> Option<Matrix> {
        let slopes = stacked(terms, corner, self.plant.states(), |term| rows(&term.numerator, column..column + 1));
        let offsets = stacked(terms, corner, 1, |term| eye(1) * term.determinant);
        let svd = Svd::relative_to(&slopes, size_of_terms(terms))?;
        let (least, free) = (-svd.pseudo_inverse() * offsets, svd.kernel());
        let generic = &least + &free * random(&mut fastrand::Rng::with_seed(2), (free.ncols(), 1));
        let as_gain = |entries: Matrix| {
            let mut gain = self.zero_gain();
            gain.column_mut(column).copy_from(&cleaned(entries));
            self.plant.units.user_gain(&gain)
        };
        [least, generic].into_iter().map(as_gain).find(|gain| self.well_posed(gain) == Some(corner))
    }

    /// By Fourier's inversion on a grid that is turned a little, to miss zeros at round frequencies.
    fn terms(&self, system: &Roesser) -> Option<Vec<Term>> {
        let [h, v] = self.split.ranks.map(|rank| rank + 1);
        let grid = || (0..h).flat_map(|i| (0..v).map(move |j| [i, j]));
        let empty = |powers| Term { powers, determinant: 0.0, numerator: zeros(system.c.nrows(), system.states()) };
        let mut terms: Vec<Term> = grid().map(empty).collect();
        for [i, j] in grid() {
            let frequency = [0.37 + TAU * i as f64 / h as f64, 0.91 + TAU * j as f64 / v as f64];
            let factors = system.pencil(on_torus(frequency)).lu();
            let transfer = complex(&system.c) * factors.try_inverse()?;
            for term in &mut terms {
                let phase = frequency[0] * term.powers[0] as f64 + frequency[1] * term.powers[1] as f64;
                let weight = factors.determinant() * Complex::from_polar(1.0, -phase);
                term.determinant += weight.re;
                term.numerator += transfer.map(|entry| (entry * weight).re);
            }
        }
        Some(terms)
    }
}

/// A block of `width` columns for each term beyond `corner`, one below the other.
fn stacked(terms: &[Term], corner: Degrees, width: usize, block: impl Fn(&Term) -> Matrix) -> Matrix {
    let beyond = terms.iter().filter(|term| term.powers[0] > corner[0] || term.powers[1] > corner[1]);
    let blocks: Vec<Matrix> = [zeros(0, width)].into_iter().chain(beyond.map(block)).collect();
    vcat(&blocks.iter().collect::<Vec<_>>())
}

fn size_of_terms(terms: &[Term]) -> f64 {
    terms.iter().map(|term| largest_entry(&term.numerator)).fold(0.0, f64::max)
}
