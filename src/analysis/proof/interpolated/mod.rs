//! A bound on the variance over a set of constant parameters that needs no solver, and costs O(n³) for n states.
//!
//! The Gramians of the error system at the nodes of a lattice are interpolated by a polynomial P, which nearly solves
//! `P − A P Aᵀ = B Bᵀ` everywhere. A little of the polynomial Y for `Y − A Y Aᵀ = W` is added, until every Bernstein
//! coefficient of the residual is positive definite. Then no pole can cross the unit circle, and P + t Y is above the
//! true Gramian. At degree d, t falls with the power d + 1 of the size of the set.

mod basis;

use super::Goal;
use super::normal_form::{Blocks, NormalForm};
use super::pairwise::balanced_errors;
use crate::analysis::work;
use crate::linalg::{Matrix, cholesky, diagonal, eye, gramian_root, inverse, symmetric_eigenvalues, symmetric_part};
use crate::model::{Family, Region, StateSpace};
use basis::{Basis, Polynomial};

/// Cuts serve a box or a small simplex better than a degree with more nodes than this.
const FEW_NODES: f64 = 130.0;
/// Cuts hardly shrink a simplex of many corners, so it gets a higher degree, up to so many nodes and so much work.
const MOST: (f64, f64) = (1400.0, 4.0);

/// The degree for sets like `family`, and the work of [`prove`]. `None` if the set has too many corners, or an
/// uncertain algebraic equation, which makes the error system a rational function of the parameters.
pub fn plan(family: &Family, filter_order: usize) -> Option<(usize, f64)> {
    let (corners, is_box) = (family.corners.len(), matches!(family.region, Region::Box(_)));
    if Basis::size(family, 2) > MOST.0 || !(is_box || corners <= basis::VARIABLES) {
        return None;
    }
    let form = NormalForm::new(family, 1.0).ok().filter(|form| form.vertices[0].algebraic == 0)?;
    let order = form.vertices[0].n + filter_order;
    let cost = |degree: usize| {
        let [nodes, between, last] = [0, 1, 2].map(|more| Basis::size(family, degree + more));
        let product = 2e-6 + 3e-9 * order.pow(2) as f64 + 1e-10 * order.pow(3) as f64;
        let solves = (3.0 * nodes + last / 4.0) * work::lyapunov(order);
        1e-3 + 2e-7 * nodes * nodes + solves + 4.0 * (nodes + between) * corners as f64 * product
    };
    let suits = |&degree: &usize| {
        let nodes = Basis::size(family, degree);
        nodes <= FEW_NODES || (!is_box && nodes <= MOST.0 && cost(degree) <= MOST.1)
    };
    let degree = [4, 3].into_iter().find(suits).unwrap_or(2);
    Some((degree, cost(degree)))
}

/// A level for a family in the user's units, if it has a [`plan`] and is small enough for polynomials of `degree`.
pub fn prove(family: &Family, filter: &StateSpace, degree: usize, goal: Goal) -> Option<f64> {
    let (errors, unit) = balanced_errors(family, filter, goal).ok().filter(|(errors, _)| errors[0].h2.is_empty())?;
    let each = |block: fn(&Blocks) -> &Matrix| errors.iter().map(|error| block(error).clone()).collect::<Vec<_>>();
    let (a, b, c, d) = (each(|e| &e.a1), each(|e| &e.b), each(|e| &e.l1), each(|e| &e.t));
    let (basis, n) = (Basis::new(family, degree)?, a[0].nrows());
    let (through, dynamics) = (basis.interpolation()?, basis.at_nodes(&a));
    let gramians = |inputs: &[Matrix]| {
        let gramian = |(a, b)| gramian_root(a, b).map(|solution| &solution.root * solution.root.transpose());
        Some(through(&dynamics.iter().zip(inputs).map(gramian).collect::<Option<Vec<_>>>()?))
    };
    let white = basis.constant(&eye(b[0].ncols()));
    let p = gramians(&basis.at_nodes(&b))?;
    let residual = Bounded::congruent(&basis, &white, &b).plus(-1.0, &Bounded::decrease(&basis, &p, &a));
    let variance = Bounded::congruent(&basis, &p, &c).plus(1.0, &Bounded::congruent(&basis, &white, &d));

    // The states are balanced, so their sizes also say what a margin on each of them costs.
    let size = |i: usize| p.coefficients.iter().map(|one| one[(i, i)]).fold(0.0, f64::max);
    let floor = 1e-6 * (0..n).map(size).fold(f64::MIN_POSITIVE, f64::max);
    let mut least = None;
    for power in [0.0, -0.4] {
        let root = diagonal(&(0..n).map(|i| size(i).max(floor).powf(power)).collect::<Vec<_>>());
        let y = gramians(&vec![root; dynamics.len()])?;
        let Some(t) = residual.covered_by(&Bounded::decrease(&basis, &y, &a)) else { continue };
        let level = variance.plus(t, &Bounded::congruent(&basis, &y, &c)).largest_trace() * unit;
        least = Some(level).filter(|level| level.is_finite()).into_iter().chain(least).reduce(f64::min);
        if goal.level.is_some_and(|wanted| level <= wanted) {
            break;
        }
    }
    least
}

/// The coefficients of a symmetric polynomial, and a bound on the norm of the rounding error in each.
struct Bounded {
    coefficients: Vec<Matrix>,
    noise: f64,
}

impl Bounded {
    /// `M P Mᵀ`.
    fn congruent(basis: &Basis, p: &Polynomial, m: &[Matrix]) -> Self {
        let largest = |all: &[Matrix]| all.iter().map(Matrix::norm).fold(0.0, f64::max);
        let operations = (2 * (m[0].nrows() + m[0].ncols() + m.len()) + 16) as f64;
        let noise = f64::EPSILON * operations * largest(&p.coefficients) * largest(m).powi(2);
        Self { coefficients: basis.congruent(p, m).iter().map(symmetric_part).collect(), noise }
    }

    /// `P − A P Aᵀ`.
    fn decrease(basis: &Basis, p: &Polynomial, a: &[Matrix]) -> Self {
        let largest = p.coefficients.iter().map(Matrix::norm).fold(0.0, f64::max);
        let noise = f64::EPSILON * (2 * (a[0].nrows() + a.len()) + 16) as f64 * largest;
        Self { coefficients: basis.raised(p), noise }.plus(-1.0, &Self::congruent(basis, p, a))
    }

    fn plus(&self, factor: f64, other: &Self) -> Self {
        let coefficients = self.coefficients.iter().zip(&other.coefficients).map(|(own, more)| own + more * factor);
        Self { coefficients: coefficients.collect(), noise: self.noise + factor.abs() * other.noise }
    }

    fn largest_trace(&self) -> f64 {
        let bound = |one: &Matrix| one.trace() + self.noise * one.nrows() as f64;
        self.coefficients.iter().map(bound).max_by(f64::total_cmp).unwrap_or(f64::INFINITY)
    }

    /// Nearly the least t for which every coefficient of `t margin − self` is positive definite beyond rounding.
    fn covered_by(&self, margin: &Self) -> Option<f64> {
        let identity = eye(self.coefficients[0].nrows());
        let mut t = 0.0_f64;
        for (own, margin_here) in self.coefficients.iter().zip(&margin.coefficients) {
            let (needed, given) =
                (own + &identity * (2.0 * self.noise), margin_here - &identity * (2.0 * margin.noise));
            if cholesky(&(&given * t - &needed)).is_none() {
                let whitening = inverse(&cholesky(&given)?)?;
                let ratios = symmetric_eigenvalues(&symmetric_part(&(&whitening * needed * whitening.transpose())))?;
                t = t.max(1.01 * ratios.last()?);
            }
        }
        let surplus = self.plus(-t, margin);
        surplus.coefficients.iter().all(|one| cholesky(&(-one - &identity * surplus.noise)).is_some()).then_some(t)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Plant;

    /// With no filter, x⁺ = a x + b w has the variance b² / (1 − a²).
    #[test]
    fn the_bound_lies_just_above_a_closed_form_and_refuses_an_unstable_set() {
        let plant = |a: f64, b: f64, one: f64| {
            let plant = Plant::standard(eye(1) * a, eye(1) * b, eye(1) * one, eye(1) * one, eye(1) * one);
            Plant { e: eye(1) * one, ..plant }
        };
        let idle = StateSpace::idle(1, 1);
        let bound = |region: Region, corners: Vec<Vec<f64>>| {
            let slopes = vec![plant(1.0, 0.0, 0.0), plant(0.0, 1.0, 0.0)];
            let family = Family::constant(plant(0.0, 0.0, 1.0), slopes, region, corners);
            prove(&family, &idle, 4, Goal { level: None, worst_case: 1.0 })
        };
        let boxed = |ranges: Vec<(f64, f64)>| bound(Region::Box(ranges.clone()), Region::box_corners(&ranges));
        let excess = boxed(vec![(0.4, 0.5), (1.0, 2.0)]).unwrap() / (4.0 / 0.75) - 1.0;
        assert!(excess > 0.0 && excess < 1e-4, "{excess}");
        assert_eq!(boxed(vec![(0.9, 1.01), (1.0, 2.0)]), None);

        // The largest variance lies on the edge from (0.5, 1) to (0.7, 0.83).
        let variance = |share: f64| (1.0 - 0.17 * share).powi(2) / (1.0 - (0.5 + 0.2 * share).powi(2));
        let largest = (0..=1000).map(|step| variance(f64::from(step) / 1e3)).fold(0.0, f64::max);
        let level = bound(Region::Hull, vec![vec![0.5, 1.0], vec![0.7, 0.83], vec![0.5, 0.9]]).unwrap();
        assert!(level >= largest && level < 1.01 * largest, "{level} {largest}");
    }
}
