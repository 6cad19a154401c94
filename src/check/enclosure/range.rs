//! Linear maps of the coefficients, which bound a polynomial over its domain.

use std::borrow::Cow;
use std::collections::BTreeMap;

use super::rounding::{share_lost, upwards};
use super::{Enclosure, Monomial, Precision, Term};
use crate::linalg::{Matrix, zeros};

/// A weight below takes at most 126 roundings, two for each power. This also covers the low parts.
const WEIGHT_ERROR: f64 = 64.0 * f64::EPSILON;
/// More than a weight can lose by underflow.
const WEIGHT_FLOOR: f64 = 1e-100;

impl Enclosure {
    /// Replaces each monomial by the weighted monomials that `spread` gives it. The radius keeps its old part.
    fn combined(&self, spread: impl Fn(Monomial, &mut Vec<(Monomial, f64)>)) -> Self {
        let (rows, columns) = self.shape();
        let (mut sums, mut targets) = (BTreeMap::new(), Vec::new());
        let (mut magnitude, mut most) = (zeros(rows, columns), 0);
        for (monomial, coefficient) in self.coefficients() {
            targets.clear();
            spread(monomial, &mut targets);
            for &(target, weight) in &targets {
                let (sum, count) = sums.entry(target).or_insert_with(|| (zeros(rows, columns), 0));
                add_each(sum, coefficient, |entry| weight * entry);
                *count += 1;
                most = most.max(*count);
            }
            let weights: f64 = targets.iter().map(|(_, weight)| weight.abs() + WEIGHT_FLOOR).sum();
            add_each(&mut magnitude, coefficient, |entry| {
                weights * entry.abs() + if entry == 0.0 { 0.0 } else { f64::MIN_POSITIVE }
            });
        }
        let radius = upwards(upwards(magnitude) * (share_lost(most, false) + WEIGHT_ERROR) + &self.radius);
        let mut result = Self { terms: BTreeMap::new(), radius, precision: Precision::PLAIN };
        sums.into_iter().for_each(|(monomial, (high, _))| result.insert(monomial, Term { high, low: None }));
        result
    }

    /// The value at a point of the cube.
    pub fn at(&self, t: &[f64]) -> Self {
        self.combined(|monomial, targets| targets.push((Monomial::ONE, monomial.at(t))))
    }

    /// The derivative of the polynomial. It says nothing of the remainder, so this is for exact polynomials.
    pub fn derivative(&self, variable: usize) -> Self {
        self.combined(|monomial, targets| match monomial.power(variable) {
            0 => {}
            power => targets.push((monomial.with_power(variable, power - 1), power as f64)),
        })
    }

    /// The highest total power of the `variables` in any term.
    pub fn degree_in(&self, variables: &[usize]) -> usize {
        self.terms.keys().map(|monomial| variables.iter().map(|&i| monomial.power(i)).sum()).max().unwrap_or(0)
    }

    /// The polar form f + (vertex − t)·∇f / degree, over the `variables`, in which f has at most that degree.
    ///
    /// Its degree is one lower. It is affine in the vertex and equals f where the vertex is t, so at a point of a
    /// polytope f is a weighted mean of the polar forms at the vertices.
    pub fn polar(&self, variables: &[usize], vertex: &[f64], degree: usize) -> Self {
        self.combined(|monomial, targets| {
            let own: usize = variables.iter().map(|&i| monomial.power(i)).sum();
            if own < degree {
                targets.push((monomial, (degree - own) as f64 / degree as f64));
            }
            for (&i, coordinate) in variables.iter().zip(vertex).filter(|(i, _)| monomial.power(**i) > 0) {
                let power = monomial.power(i);
                targets.push((monomial.with_power(i, power - 1), coordinate * power as f64 / degree as f64));
            }
        })
    }

    /// Moves the terms of the highest degrees into the radius, as long as they add up to less than `dust`.
    #[must_use]
    pub fn shortened(mut self, dust: f64) -> Self {
        let above = |degree: usize| self.polynomial_magnitude(|monomial| monomial.degree() > degree);
        let degree = (0..self.degree()).find(|&degree| above(degree).sum() < dust).unwrap_or(self.degree());
        let dropped = above(degree);
        self.terms.retain(|monomial, _| monomial.degree() <= degree);
        self.widened(&dropped)
    }

    /// A constant enclosure of all values on the cube.
    ///
    /// It goes through Chebyshev's polynomials, tᵐ = 2⁻ᵐ Σⱼ C(m, j) T_|m − 2j|, which stay within ±1 and do not hide a
    /// small polynomial behind large coefficients.
    pub fn flattened(&self) -> Self {
        let mut series = Cow::Borrowed(self);
        let variables = self.terms.keys().map(|monomial| monomial.variables()).max().unwrap_or(0);
        for i in (0..variables).filter(|&i| self.degree_in(&[i]) > 1) {
            let next = series.combined(|monomial, targets| {
                let power = monomial.power(i);
                let mut weight = 1.0 / (1u64 << power) as f64;
                for j in 0..=power / 2 {
                    let mirrored = if 2 * j == power { 1.0 } else { 2.0 };
                    targets.push((monomial.with_power(i, power - 2 * j), mirrored * weight));
                    weight = weight * (power - j) as f64 / (j + 1) as f64;
                }
            });
            series = Cow::Owned(next);
        }
        let varying = series.polynomial_magnitude(|monomial| monomial != Monomial::ONE);
        let constant = series.terms.get_key_value(&Monomial::ONE).map(|(one, term)| (*one, term.clone()));
        Self { terms: constant.into_iter().collect(), radius: series.radius.clone(), precision: series.precision }
            .widened(&varying)
    }
}

fn add_each(sum: &mut Matrix, source: &Matrix, map: impl Fn(f64) -> f64) {
    sum.as_mut_slice().iter_mut().zip(source.as_slice()).for_each(|(sum, entry)| *sum += map(*entry));
}
