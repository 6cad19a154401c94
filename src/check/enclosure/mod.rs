//! Enclosures: a matrix polynomial in t, and a radius for each entry.
//!
//! An enclosure stands for a true matrix M(t) with |M(t) − polynomial(t)| ≤ radius, entry by entry, for every t in the
//! cube [−1, 1]ᵏ. Each operation keeps that statement true. With no variables this is midpoint-radius arithmetic.
//!
//! All that is assumed of the machine is IEEE 754 doubles that round to nearest. Exact zeros stay exact. An overflow
//! leaves an infinity or a NaN, which no test for a sign accepts. Operands of unfit sizes are a bug, and panic.

mod arithmetic;
mod monomial;
mod range;
mod rounding;
mod series;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;
use std::ops::Range;

pub use monomial::Monomial;
pub use rounding::{perron, upwards};

use crate::linalg::{Matrix, eye, is_finite, is_zero, zeros};

/// A coefficient `high + low`. The low part is at most half a unit in the last place of the high part.
#[derive(Clone, Debug)]
struct Term {
    high: Matrix,
    low: Option<Matrix>,
}

/// How much work an enclosure gets. An operation takes the lower degree and the greater width of its operands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Precision {
    /// Terms past this total degree go into the radius.
    pub degree: usize,
    /// Whether a coefficient is a pair of doubles, with about 31 digits.
    pub wide: bool,
}

impl Precision {
    pub const PLAIN: Self = Self { degree: Monomial::MOST_DEGREE, wide: false };

    pub fn with(self, other: Self) -> Self {
        Self { degree: self.degree.min(other.degree), wide: self.wide || other.wide }
    }
}

#[derive(Clone, Debug)]
pub struct Enclosure {
    terms: BTreeMap<Monomial, Term>,
    radius: Matrix,
    precision: Precision,
}

impl Enclosure {
    pub fn zeros(rows: usize, columns: usize) -> Self {
        Self { terms: BTreeMap::new(), radius: zeros(rows, columns), precision: Precision::PLAIN }
    }

    pub fn exact(matrix: &Matrix) -> Self {
        Self::monomial(Monomial::ONE, matrix)
    }

    pub fn monomial(monomial: Monomial, coefficient: &Matrix) -> Self {
        let mut enclosure = Self::zeros(coefficient.nrows(), coefficient.ncols());
        enclosure.insert(monomial, Term { high: coefficient.clone(), low: None });
        enclosure
    }

    /// A later term of the same monomial replaces an earlier one.
    pub fn polynomial(shape: (usize, usize), terms: &[(Monomial, Matrix)]) -> Self {
        let mut enclosure = Self::zeros(shape.0, shape.1);
        terms.iter().for_each(|(monomial, high)| enclosure.insert(*monomial, Term { high: high.clone(), low: None }));
        enclosure
    }

    /// A matrix from some of its entries, each at its own position, counted down the columns.
    pub fn from_entries(shape: (usize, usize), entries: impl Iterator<Item = (usize, Self)>) -> Self {
        let mut whole = Self::zeros(shape.0, shape.1);
        entries.for_each(|(at, entry)| whole.place(&entry, (at % shape.0, at / shape.0)));
        whole
    }

    pub fn number(value: f64) -> Self {
        Self::exact(&Matrix::from_element(1, 1, value))
    }

    pub fn variable(index: usize) -> Self {
        Self::monomial(Monomial::variable(index), &eye(1))
    }

    pub fn identity(size: usize) -> Self {
        Self::exact(&eye(size))
    }

    #[must_use]
    pub fn with_precision(self, precision: Precision) -> Self {
        Self { precision: Precision { degree: precision.degree.min(Monomial::MOST_DEGREE), ..precision }, ..self }
    }

    pub fn precision(&self) -> Precision {
        self.precision
    }

    /// The same polynomial with `more`, which is not negative, added to the radius.
    #[must_use]
    pub fn widened(self, more: &Matrix) -> Self {
        Self { radius: upwards(self.radius + more), ..self }
    }

    pub fn shape(&self) -> (usize, usize) {
        self.radius.shape()
    }

    pub fn nrows(&self) -> usize {
        self.radius.nrows()
    }

    pub fn ncols(&self) -> usize {
        self.radius.ncols()
    }

    pub fn radius(&self) -> &Matrix {
        &self.radius
    }

    /// The coefficients, rounded to doubles. They serve guesses, never bounds.
    pub fn coefficients(&self) -> impl Iterator<Item = (Monomial, &Matrix)> {
        self.terms.iter().map(|(monomial, term)| (*monomial, &term.high))
    }

    /// About the value at t = 0.
    pub fn centre(&self) -> Matrix {
        self.terms.get(&Monomial::ONE).map_or_else(|| zeros(self.nrows(), self.ncols()), |term| term.high.clone())
    }

    /// An upper bound on the modulus of each entry, over the whole cube.
    pub fn magnitude(&self) -> Matrix {
        upwards(self.polynomial_magnitude(|_| true) + &self.radius)
    }

    /// The sum of the moduli of the chosen coefficients. Rounding upwards covers their low parts.
    fn polynomial_magnitude(&self, chosen: impl Fn(Monomial) -> bool) -> Matrix {
        let mut sum = zeros(self.nrows(), self.ncols());
        for (_, coefficient) in self.coefficients().filter(|(monomial, _)| chosen(*monomial)) {
            let pairs = sum.as_mut_slice().iter_mut().zip(coefficient.as_slice());
            pairs.for_each(|(sum, entry)| *sum += entry.abs());
        }
        upwards(sum)
    }

    /// Whether the true matrix is zero for certain.
    pub fn is_zero(&self) -> bool {
        self.terms.is_empty() && is_zero(&self.radius)
    }

    /// The true matrix, if it is constant and known to the last bit.
    pub fn as_exact(&self) -> Option<Matrix> {
        let is_plain = |(monomial, term): (&Monomial, &Term)| *monomial == Monomial::ONE && term.low.is_none();
        (is_zero(&self.radius) && self.terms.iter().all(is_plain)).then(|| self.centre())
    }

    pub fn is_finite(&self) -> bool {
        is_finite(&self.magnitude())
    }

    fn insert(&mut self, monomial: Monomial, term: Term) {
        if !is_zero(&term.high) {
            self.terms.insert(monomial, Term { low: term.low.filter(|low| !is_zero(low)), ..term });
        }
    }

    /// Applies a map that only copies entries, moves them, or fills in zeros. It rounds nothing.
    fn rearranged(&self, arrange: impl Fn(&Matrix) -> Matrix) -> Self {
        let mut result = Self { terms: BTreeMap::new(), radius: arrange(&self.radius), precision: self.precision };
        for (monomial, term) in &self.terms {
            result.insert(*monomial, Term { high: arrange(&term.high), low: term.low.as_ref().map(&arrange) });
        }
        result
    }

    pub fn transposed(&self) -> Self {
        self.rearranged(Matrix::transpose)
    }

    pub fn part(&self, rows: Range<usize>, columns: Range<usize>) -> Self {
        self.rearranged(|matrix| crate::linalg::part(matrix, rows.clone(), columns.clone()))
    }

    pub fn rows(&self, rows: Range<usize>) -> Self {
        self.part(rows, 0..self.ncols())
    }

    pub fn columns(&self, columns: Range<usize>) -> Self {
        self.part(0..self.nrows(), columns)
    }

    /// The matrix whose entry (i, j) is this one's entry `pick(i, j)`, or zero.
    pub fn picked(&self, shape: (usize, usize), pick: impl Fn(usize, usize) -> Option<(usize, usize)>) -> Self {
        self.rearranged(|matrix| Matrix::from_fn(shape.0, shape.1, |i, j| pick(i, j).map_or(0.0, |at| matrix[at])))
    }

    pub fn selected(&self, rows: &[usize], columns: &[usize]) -> Self {
        self.picked((rows.len(), columns.len()), |i, j| Some((rows[i], columns[j])))
    }

    /// A matrix from rows of blocks.
    pub fn grid(block_rows: &[&[&Self]]) -> Self {
        let height = block_rows.iter().map(|row| row[0].nrows()).sum();
        let mut whole = Self::zeros(height, block_rows[0].iter().map(|block| block.ncols()).sum());
        let mut top = 0;
        for row in block_rows {
            let mut left = 0;
            for block in *row {
                assert_eq!(block.nrows(), row[0].nrows(), "blocks of one row differ in height");
                whole.place(block, (top, left));
                left += block.ncols();
            }
            assert_eq!(left, whole.ncols(), "rows of blocks differ in width");
            top += row[0].nrows();
        }
        whole
    }

    pub fn block_diagonal(blocks: &[&Self]) -> Self {
        let sum = |size: fn(&Self) -> usize| blocks.iter().map(|block| size(block)).sum();
        let (mut whole, mut corner) = (Self::zeros(sum(Self::nrows), sum(Self::ncols)), (0, 0));
        for block in blocks {
            whole.place(block, corner);
            corner = (corner.0 + block.nrows(), corner.1 + block.ncols());
        }
        whole
    }

    /// Copies `block` onto entries that are zero.
    fn place(&mut self, block: &Self, corner: (usize, usize)) {
        let (rows, columns) = self.shape();
        let copy = |whole: &mut Matrix, part: &Matrix| whole.view_mut(corner, block.shape()).copy_from(part);
        for (monomial, term) in &block.terms {
            let whole = self.terms.entry(*monomial).or_insert_with(|| Term { high: zeros(rows, columns), low: None });
            copy(&mut whole.high, &term.high);
            if let Some(low) = &term.low {
                copy(whole.low.get_or_insert_with(|| zeros(rows, columns)), low);
            }
        }
        copy(&mut self.radius, &block.radius);
        self.precision = self.precision.with(block.precision);
    }
}
