//! Matrix expressions that are affine in the unknowns.

use super::{Shape, Variable};
use crate::linalg::{Matrix, eye, is_zero, rows, zeros};

/// `left * X * right`, or `left * Xᵀ * right`.
#[derive(Clone, Debug)]
pub(super) struct Term {
    pub left: Matrix,
    pub variable: Variable,
    pub transposed: bool,
    pub right: Matrix,
}

/// `constant + Σ left * X * right + Σ x * coefficient`, with matrix unknowns X and scalar unknowns x.
#[derive(Clone, Debug)]
pub struct Affine {
    pub(super) constant: Matrix,
    pub(super) terms: Vec<Term>,
    pub(super) multiples: Vec<(Variable, Matrix)>,
}

/// `m + mᵀ`.
pub fn her(m: &Affine) -> Affine {
    m.clone().plus(m.t())
}

impl Affine {
    pub fn zeros(rows: usize, columns: usize) -> Self {
        zeros(rows, columns).into()
    }

    pub(super) fn of(variable: Variable, shape: Shape) -> Self {
        let (rows, columns) = shape.dimensions();
        let term = Term { left: eye(rows), variable, transposed: false, right: eye(columns) };
        let terms = if rows * columns == 0 { Vec::new() } else { vec![term] };
        Self { terms, ..Self::zeros(rows, columns) }
    }

    pub fn shape(&self) -> (usize, usize) {
        self.constant.shape()
    }

    /// The transpose.
    pub fn t(&self) -> Self {
        let flip = |term: &Term| Term {
            left: term.right.transpose(),
            variable: term.variable,
            transposed: !term.transposed,
            right: term.left.transpose(),
        };
        Self {
            constant: self.constant.transpose(),
            terms: self.terms.iter().map(flip).collect(),
            multiples: self.multiples.iter().map(|(variable, m)| (*variable, m.transpose())).collect(),
        }
    }

    /// A 1 by 1 expression in scalar unknowns, times a matrix of any size.
    pub fn times(&self, matrix: &Matrix) -> Self {
        let scalar = |term: &Term| term.left.len() == 1 && term.right.len() == 1;
        assert!(self.shape() == (1, 1) && self.terms.iter().all(scalar), "only a scalar can scale a matrix");
        let from_terms = self.terms.iter().map(|term| (term.variable, matrix * (term.left[0] * term.right[0])));
        let from_multiples = self.multiples.iter().map(|(variable, factor)| (*variable, matrix * factor[0]));
        Self {
            constant: matrix * self.constant[0],
            terms: Vec::new(),
            multiples: from_terms.chain(from_multiples).collect(),
        }
    }

    pub fn trace(&self) -> Self {
        let identity = eye(self.shape().0);
        (0..identity.nrows())
            .map(|i| rows(&identity, i..i + 1))
            .fold(Self::zeros(1, 1), |sum, unit| sum.plus(self.clone().after(&unit).before(&unit.transpose())))
    }

    pub(super) fn at(&self, value: impl Fn(Variable) -> Matrix) -> Matrix {
        let mut sum = self.constant.clone();
        for term in &self.terms {
            let x = if term.transposed { value(term.variable).transpose() } else { value(term.variable) };
            sum += &term.left * x * &term.right;
        }
        for (variable, coefficient) in &self.multiples {
            sum += coefficient * value(*variable)[0];
        }
        sum
    }

    pub(super) fn plus(mut self, other: Self) -> Self {
        self.constant += other.constant;
        self.terms.extend(other.terms);
        self.multiples.extend(other.multiples);
        self
    }

    pub(super) fn scaled(mut self, factor: f64) -> Self {
        self.constant *= factor;
        self.terms.iter_mut().for_each(|term| term.right *= factor);
        self.multiples.iter_mut().for_each(|(_, coefficient)| *coefficient *= factor);
        self
    }

    /// `left * self`.
    pub(super) fn after(mut self, left: &Matrix) -> Self {
        self.constant = left * &self.constant;
        self.terms.iter_mut().for_each(|term| term.left = left * &term.left);
        self.terms.retain(|term| !is_zero(&term.left));
        self.multiples.iter_mut().for_each(|(_, coefficient)| *coefficient = left * &*coefficient);
        self
    }

    /// `self * right`.
    pub(super) fn before(mut self, right: &Matrix) -> Self {
        self.constant = &self.constant * right;
        self.terms.iter_mut().for_each(|term| term.right = &term.right * right);
        self.terms.retain(|term| !is_zero(&term.right));
        self.multiples.iter_mut().for_each(|(_, coefficient)| *coefficient = &*coefficient * right);
        self
    }

    /// This expression as the block at `corner` of a zero matrix of size `whole`.
    pub(super) fn placed(mut self, corner: (usize, usize), whole: (usize, usize)) -> Self {
        let pad = |block: &Matrix, corner: (usize, usize), (rows, columns): (usize, usize)| {
            let mut padded = zeros(rows, columns);
            padded.view_mut(corner, block.shape()).copy_from(block);
            padded
        };
        self.constant = pad(&self.constant, corner, whole);
        for term in &mut self.terms {
            term.left = pad(&term.left, (corner.0, 0), (whole.0, term.left.ncols()));
            term.right = pad(&term.right, (0, corner.1), (term.right.nrows(), whole.1));
        }
        self.multiples.iter_mut().for_each(|(_, coefficient)| *coefficient = pad(coefficient, corner, whole));
        self
    }
}

impl From<Matrix> for Affine {
    fn from(constant: Matrix) -> Self {
        Self { constant, terms: Vec::new(), multiples: Vec::new() }
    }
}

impl From<&Matrix> for Affine {
    fn from(constant: &Matrix) -> Self {
        constant.clone().into()
    }
}

impl From<&Affine> for Affine {
    fn from(expression: &Affine) -> Self {
        expression.clone()
    }
}
