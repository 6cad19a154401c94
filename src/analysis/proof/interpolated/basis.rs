//! Matrix polynomials on a simplex or a box, in Bernstein's basis: each value is a mixture of the coefficients.

use std::collections::BTreeMap;

use crate::linalg::{Matrix, inverse, symmetric_part};
use crate::model::{Family, Region};

/// Four bits for the power of each variable, so that monomials multiply by adding. The variables are the weights of
/// the corners of a simplex, or those of the two ends of each axis of a box.
type Monomial = u128;
pub const VARIABLES: usize = 32;

pub struct Basis {
    corners: Vec<Monomial>,
    /// The expansion of `(Σ corners)^d`, which is 1 on the set, for each d up to two above the degree.
    powers: Vec<BTreeMap<Monomial, f64>>,
    degree: usize,
}

/// A coefficient for each monomial of one degree, in their order.
pub struct Polynomial {
    degree: usize,
    pub coefficients: Vec<Matrix>,
}

impl Basis {
    /// The number of coefficients at `degree`.
    pub fn size(family: &Family, degree: usize) -> f64 {
        match family.region {
            Region::Box(_) => (degree as f64 + 1.0).powi(family.corners.len().ilog2() as i32),
            _ => (0..degree).map(|k| (family.corners.len() + k) as f64 / (k + 1) as f64).product(),
        }
    }

    /// `None` if the set is a point, or has too many corners.
    pub fn new(family: &Family, degree: usize) -> Option<Self> {
        let (count, variable) =
            (Some(family.corners.len()).filter(|&count| count > 1)?, |index: usize| (1 as Monomial) << (4 * index));
        let corners: Vec<Monomial> = match family.region {
            Region::Box(_) => {
                let axes = 0..count.ilog2() as usize;
                (0..count).map(|i| axes.clone().map(|axis| variable(2 * axis + (i >> axis & 1))).sum()).collect()
            }
            _ if count <= VARIABLES => (0..count).map(variable).collect(),
            _ => return None,
        };
        let mut powers = vec![BTreeMap::from([(0, 1.0)])];
        while powers.len() < degree + 3 {
            let mut next = BTreeMap::new();
            for (monomial, multiple) in &powers[powers.len() - 1] {
                corners.iter().for_each(|corner| *next.entry(monomial + corner).or_default() += multiple);
            }
            powers.push(next);
        }
        Some(Self { corners, powers, degree })
    }

    /// The value of `monomial` at the point of the regular lattice that `node` names.
    fn at(&self, monomial: Monomial, node: Monomial) -> f64 {
        let digit = |of: Monomial, index: usize| (of >> (4 * index) & 15) as i32;
        let used = (monomial.trailing_zeros() as usize / 4..=monomial.ilog2() as usize / 4)
            .filter(|&k| digit(monomial, k) > 0);
        used.map(|k| (f64::from(digit(node, k)) / self.degree as f64).powi(digit(monomial, k))).product()
    }

    /// For each node of the lattice, the mixture of `at_corners` there.
    pub fn at_nodes(&self, at_corners: &[Matrix]) -> Vec<Matrix> {
        let mixture = |&node: &Monomial| {
            self.corners.iter().zip(at_corners).map(|(&corner, value)| value * self.at(corner, node)).sum()
        };
        self.powers[self.degree].keys().map(mixture).collect()
    }

    /// The map from symmetric values at the nodes to the polynomial through them.
    pub fn interpolation(&self) -> Option<impl Fn(&[Matrix]) -> Polynomial> {
        let terms: Vec<(Monomial, f64)> = self.powers[self.degree].iter().map(|(&key, &by)| (key, by)).collect();
        let values = Matrix::from_fn(terms.len(), terms.len(), |i, j| terms[i].1 * self.at(terms[i].0, terms[j].0));
        let (solver, degree) = (inverse(&values)?, self.degree);
        Some(move |values: &[Matrix]| {
            let n = values[0].nrows();
            let flat = Matrix::from_fn(n * n, values.len(), |entry, node| values[node][entry]) * &solver;
            let square = |k: usize| symmetric_part(&Matrix::from_column_slice(n, n, flat.column(k).as_slice()));
            Polynomial { degree, coefficients: (0..values.len()).map(square).collect() }
        })
    }

    /// The constant `value` at the degree of the basis.
    pub fn constant(&self, value: &Matrix) -> Polynomial {
        Polynomial { degree: self.degree, coefficients: vec![value.clone(); self.powers[self.degree].len()] }
    }

    /// The product of `polynomial` and a factor that is given at the corners. `times` multiplies at one corner.
    pub fn product(&self, polynomial: &Polynomial, times: impl Fn(&Matrix, usize) -> Matrix) -> Polynomial {
        let (degree, mut sums) = (polynomial.degree + 1, BTreeMap::<Monomial, Matrix>::new());
        for ((monomial, multiple), coefficient) in self.powers[degree - 1].iter().zip(&polynomial.coefficients) {
            for (k, corner) in self.corners.iter().enumerate() {
                let term = times(coefficient, k) * (multiple / self.powers[degree][&(monomial + corner)]);
                sums.entry(monomial + corner).and_modify(|sum| *sum += &term).or_insert(term);
            }
        }
        Polynomial { degree, coefficients: sums.into_values().collect() }
    }

    /// The coefficients of `M P Mᵀ`, for an M that is given at the corners.
    pub fn congruent(&self, p: &Polynomial, m: &[Matrix]) -> Vec<Matrix> {
        let transposed: Vec<Matrix> = m.iter().map(Matrix::transpose).collect();
        self.product(&self.product(p, |p, k| &m[k] * p), |half, k| half * &transposed[k]).coefficients
    }

    /// The coefficients of the same polynomial, two degrees higher.
    pub fn raised(&self, p: &Polynomial) -> Vec<Matrix> {
        self.product(&self.product(p, |p, _| p.clone()), |p, _| p.clone()).coefficients
    }
}
