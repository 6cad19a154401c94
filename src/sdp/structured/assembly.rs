//! The entries ⟨Fᵢ, Fⱼ⟩ of the Schur complement, straight from the terms of the scaled inequalities.
//!
//! For terms `Her(L X Rᵀ)` and `Her(M Y Nᵀ)`, the entry of X(i, j) and Y(k, l) is
//! `2 (LᵀM)(i, k) (RᵀN)(j, l) + 2 (LᵀN)(i, l) (RᵀM)(j, k)`. The sum of either product over all pairs of terms, in
//! all inequalities, is one matrix multiplication.

use std::collections::BTreeMap;

use faer::MatMut;

use super::block::{Block, Coefficient, Term};
use super::kernels::{add_multiple, column, product, set_product};
use crate::linalg::{Matrix, as_faer, as_faer_mut, eye, zeros};
use crate::lmi::{Shape, Variable};

/// The inner products within one inequality.
pub struct Gram<'a> {
    block: &'a Block,
    of_factors: Matrix,
    /// For each part that is a scalar unknown, the adjoint at its coefficient.
    of_scalars: Vec<Option<Vec<Vec<f64>>>>,
    /// An inequality of order 1 adds the square of its gradient, however many terms it has.
    gradient: Option<Vec<Vec<f64>>>,
}

impl<'a> Gram<'a> {
    pub fn new(block: &'a Block) -> Self {
        if block.order() == 1 {
            let gradient = Some(block.adjoint(&eye(1)));
            return Self { block, of_factors: zeros(0, 0), of_scalars: Vec::new(), gradient };
        }
        let of_scalars = block.parts.iter().map(|part| match &part.coefficient {
            Coefficient::Dense(matrix) => Some(block.adjoint(matrix)),
            Coefficient::Terms(_) => None,
        });
        let factors = as_faer(&block.factors);
        Self {
            block,
            of_factors: product(factors.transpose(), factors),
            of_scalars: of_scalars.collect(),
            gradient: None,
        }
    }
}

/// An inequality in which two variables meet, and their places among its parts.
#[derive(Clone, Copy, Debug)]
pub struct Meeting {
    block: usize,
    row_part: usize,
    column_part: usize,
}

/// For each variable, where it meets those that `rank` does not put before it.
pub fn meetings(
    blocks: &[Block],
    variables: usize,
    rank: impl Fn(Variable) -> usize,
) -> Vec<BTreeMap<Variable, Vec<Meeting>>> {
    let mut all = vec![BTreeMap::<Variable, Vec<Meeting>>::new(); variables];
    for (block, Block { parts, .. }) in blocks.iter().enumerate() {
        for (column_part, column) in parts.iter().enumerate() {
            for (row_part, row) in parts.iter().enumerate() {
                if rank(row.variable) >= rank(column.variable) {
                    let meeting = Meeting { block, row_part, column_part };
                    all[column.variable.0].entry(row.variable).or_default().push(meeting);
                }
            }
        }
    }
    all
}

/// Adds the block of two variables to `target`.
pub fn add_block(mut target: MatMut<f64>, shapes: [Shape; 2], meetings: &[Meeting], grams: &[Gram]) {
    let mut pairs = Vec::new();
    for &Meeting { block, row_part, column_part } in meetings {
        let gram = &grams[block];
        if let Some(gradient) = &gram.gradient {
            for (index, &weight) in gradient[column_part].iter().enumerate() {
                add_multiple(column(target.as_mut(), index), weight, &gradient[row_part]);
            }
        } else if let Some(products) = &gram.of_scalars[column_part] {
            add_multiple(column(target.as_mut(), 0), 1.0, &products[row_part]);
        } else if let Some(products) = &gram.of_scalars[row_part] {
            products[column_part].iter().enumerate().for_each(|(index, value)| target[(0, index)] += value);
        } else {
            let [rows, columns] = [row_part, column_part].map(|part| closed_terms(gram.block, part));
            pairs.extend(rows.iter().flat_map(|&row| columns.iter().map(move |&column| (gram, row, column))));
        }
    }
    if !pairs.is_empty() {
        add_kronecker_products(target, shapes, &pairs);
    }
}

/// An entry off the diagonal of a symmetric unknown stands in two places. Adding each term's mirror image
/// accounts for the second, and counts the diagonal twice.
fn closed_terms(block: &Block, part: usize) -> Vec<Term> {
    let Coefficient::Terms(terms) = &block.parts[part].coefficient else { return Vec::new() };
    let mut closed = terms.clone();
    if matches!(block.parts[part].shape, Shape::Symmetric(_)) {
        for term in terms {
            match closed.iter_mut().find(|known| (known.left, known.right) == (term.right, term.left)) {
                Some(known) => known.weight += term.weight,
                None => closed.push(Term { weight: term.weight, left: term.right, right: term.left }),
            }
        }
    }
    closed
}

type Pair<'a> = (&'a Gram<'a>, Term, Term);

fn add_kronecker_products(mut target: MatMut<f64>, shapes: [Shape; 2], pairs: &[Pair]) {
    let [(m, n), (p, q)] = shapes.map(Shape::dimensions);
    let [symmetric_rows, symmetric_columns] = shapes.map(|shape| matches!(shape, Shape::Symmetric(_)));
    let lm = packed(pairs, m, p, |x, y| (x.left, y.left, 2.0 * x.weight * y.weight));
    let rn = packed(pairs, n, q, |x, y| (x.right, y.right, 1.0));
    let ln = packed(pairs, m, q, |x, y| (x.left, y.right, 2.0 * x.weight * y.weight));
    let rm = packed(pairs, n, p, |x, y| (x.right, y.left, 1.0));

    // For one l at a time: `direct` by (i, k) and j, `crossed` by i and (j, k).
    let (mut direct, mut crossed) = (zeros(m * p, n), zeros(m, n * p));
    let mut index = 0;
    for l in 0..q {
        let first = if symmetric_columns { l } else { 0 };
        let count = p - first;
        set_product(
            as_faer_mut(&mut direct).subrows_mut(m * first, m * count),
            as_faer(&lm).subrows(m * first, m * count),
            as_faer(&rn).subrows(n * l, n).transpose(),
        );
        set_product(
            as_faer_mut(&mut crossed).subcols_mut(n * first, n * count),
            as_faer(&ln).subrows(m * l, m),
            as_faer(&rm).subrows(n * first, n * count).transpose(),
        );
        for k in first..p {
            let weight = if symmetric_columns && k == l { 0.5 } else { 1.0 };
            let mut rest = column(target.as_mut(), index);
            for j in 0..n {
                let top = if symmetric_rows { j } else { 0 };
                let direct = &direct.as_slice()[m * (k + p * j)..][top..m];
                let crossed = &crossed.as_slice()[m * (j + n * k)..][top..m];
                let sums;
                (sums, rest) = rest.split_at_mut(m - top);
                if symmetric_rows {
                    sums[0] -= 0.5 * weight * (direct[0] + crossed[0]);
                }
                for ((sum, direct), crossed) in sums.iter_mut().zip(direct).zip(crossed) {
                    *sum += weight * (direct + crossed);
                }
            }
            index += 1;
        }
    }
}

/// A column for each pair, which holds the weighted block of its Gram matrix at the corner that `pick` gives.
fn packed(pairs: &[Pair], rows: usize, columns: usize, pick: impl Fn(Term, Term) -> (usize, usize, f64)) -> Matrix {
    let mut entries = Vec::with_capacity(rows * columns * pairs.len());
    for &(Gram { of_factors, .. }, row_term, column_term) in pairs {
        let (top, left, weight) = pick(row_term, column_term);
        for column in of_factors.as_slice().chunks(of_factors.nrows()).skip(left).take(columns) {
            entries.extend(column[top..top + rows].iter().map(|entry| weight * entry));
        }
    }
    Matrix::from_vec(rows * columns, pairs.len(), entries)
}
