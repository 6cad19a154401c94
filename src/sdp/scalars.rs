//! An LMI problem in scalar unknowns, as general solvers take it.

use std::ops::Range;

use crate::linalg::{Matrix, zeros};
use crate::lmi::{Inequality, Product, Shape, Values, Variable};

/// The free entries of a matrix unknown, by columns. A symmetric one has its lower triangle.
pub fn entries(shape: Shape) -> impl Iterator<Item = (usize, usize)> {
    let (rows, columns) = shape.dimensions();
    let symmetric = matches!(shape, Shape::Symmetric(_));
    (0..columns).flat_map(move |j| (if symmetric { j } else { 0 }..rows).map(move |i| (i, j)))
}

/// The matrix with these free entries.
pub fn unpack(shape: Shape, scalars: &[f64]) -> Matrix {
    let (rows, columns) = shape.dimensions();
    let mut matrix = zeros(rows, columns);
    for ((i, j), &value) in entries(shape).zip(scalars) {
        matrix[(i, j)] = value;
        if matches!(shape, Shape::Symmetric(_)) {
            matrix[(j, i)] = value;
        }
    }
    matrix
}

/// The place of each matrix unknown in one vector of scalars.
#[derive(Clone, Debug)]
pub struct Layout {
    pub shapes: Vec<Shape>,
    starts: Vec<usize>,
}

impl Layout {
    pub fn new(shapes: &[Shape]) -> Self {
        Self::in_order(shapes, (0..shapes.len()).map(Variable))
    }

    /// `order` names each variable once.
    pub fn in_order(shapes: &[Shape], order: impl Iterator<Item = Variable>) -> Self {
        let (mut starts, mut next) = (vec![0; shapes.len()], 0);
        for variable in order {
            starts[variable.0] = next;
            next += shapes[variable.0].unknowns();
        }
        Self { shapes: shapes.to_vec(), starts }
    }

    pub fn unknowns(&self) -> usize {
        self.shapes.iter().map(|shape| shape.unknowns()).sum()
    }

    pub fn range(&self, variable: Variable) -> Range<usize> {
        self.starts[variable.0]..self.starts[variable.0] + self.shapes[variable.0].unknowns()
    }

    pub fn values(&self, scalars: &[f64]) -> Values {
        Values((0..self.shapes.len()).map(|k| unpack(self.shapes[k], &scalars[self.range(Variable(k))])).collect())
    }

    pub fn scalars(&self, values: &Values) -> Vec<f64> {
        let mut scalars = vec![0.0; self.unknowns()];
        for (k, value) in values.0.iter().enumerate() {
            self.range(Variable(k)).zip(entries(self.shapes[k])).for_each(|(index, at)| scalars[index] = value[at]);
        }
        scalars
    }

    /// Calls `visit` with each scalar unknown of the inequality and the upper triangle of its coefficient.
    pub fn coefficients(&self, inequality: &Inequality, mut visit: impl FnMut(usize, &[Entry])) {
        for (variable, coefficient) in &inequality.multiples {
            visit(self.starts[variable.0], &upper_triangle(coefficient));
        }
        let mut variables: Vec<Variable> = inequality.products.iter().map(|product| product.variable).collect();
        variables.sort();
        variables.dedup();
        for variable in variables {
            let shape = self.shapes[variable.0];
            for (index, (i, j)) in self.range(variable).zip(entries(shape)) {
                let mut sum = Vec::new();
                for product in inequality.products.iter().filter(|product| product.variable == variable) {
                    push_outer_product(&mut sum, product, i, j);
                    if i != j && matches!(shape, Shape::Symmetric(_)) {
                        push_outer_product(&mut sum, product, j, i);
                    }
                }
                visit(index, &merged(sum));
            }
        }
    }
}

/// A nonzero entry on or above the diagonal.
#[derive(Clone, Copy, Debug)]
pub struct Entry {
    pub row: usize,
    pub column: usize,
    pub value: f64,
}

pub fn upper_triangle(matrix: &Matrix) -> Vec<Entry> {
    let places = (0..matrix.ncols()).flat_map(|column| (0..=column).map(move |row| (row, column)));
    let all = places.map(|(row, column)| Entry { row, column, value: matrix[(row, column)] });
    all.filter(|entry| entry.value != 0.0).collect()
}

/// `Her(left eᵢ eⱼᵀ right)`.
fn push_outer_product(sum: &mut Vec<Entry>, product: &Product, i: usize, j: usize) {
    for (p, left) in product.left.column(i).iter().enumerate().filter(|(_, left)| **left != 0.0) {
        for (q, right) in product.right.row(j).iter().enumerate().filter(|(_, right)| **right != 0.0) {
            let value = left * right * if p == q { 2.0 } else { 1.0 };
            sum.push(Entry { row: p.min(q), column: p.max(q), value });
        }
    }
}

/// Sorted by columns, with entries of one place added up.
fn merged(mut entries: Vec<Entry>) -> Vec<Entry> {
    entries.sort_by_key(|entry| (entry.column, entry.row));
    entries.dedup_by(|next, kept| {
        let same = (next.row, next.column) == (kept.row, kept.column);
        kept.value += if same { next.value } else { 0.0 };
        same
    });
    entries.retain(|entry| entry.value != 0.0);
    entries
}
