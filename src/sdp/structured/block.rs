//! One inequality as a linear map from the unknowns to symmetric matrices, and its adjoint.

use faer::MatRef;

use super::kernels::{add_multiple, add_product, add_transpose, dot, product};
use crate::linalg::{Matrix, as_faer, as_faer_mut, hcat, power_of_two, zeros};
use crate::lmi::{Inequality, Shape, Values, Variable};
use crate::sdp::scalars::entries;

/// `weight * Her(left X rightᵀ)`. Each factor is named by its first column in [`Block::factors`].
#[derive(Clone, Copy, Debug)]
pub struct Term {
    pub weight: f64,
    pub left: usize,
    pub right: usize,
}

#[derive(Clone, Debug)]
pub enum Coefficient {
    Terms(Vec<Term>),
    /// Of a scalar unknown.
    Dense(Matrix),
}

/// How one variable enters an inequality.
#[derive(Clone, Debug)]
pub struct Part {
    pub variable: Variable,
    pub shape: Shape,
    pub coefficient: Coefficient,
}

#[derive(Clone, Debug)]
pub struct Block {
    pub constant: Matrix,
    /// The distinct factors of all terms, side by side.
    pub factors: Matrix,
    pub parts: Vec<Part>,
}

impl Block {
    pub fn new(inequality: &Inequality, shapes: &[Shape]) -> Self {
        let part = |variable: Variable, coefficient| Part { variable, shape: shapes[variable.0], coefficient };
        let mut parts: Vec<Part> =
            inequality.multiples.iter().map(|(variable, m)| part(*variable, Coefficient::Dense(m.clone()))).collect();
        let mut factors = vec![zeros(inequality.size(), 0)];
        for product in &inequality.products {
            let (left_weight, left) = register(&mut factors, &product.left);
            let (right_weight, right) = register(&mut factors, &product.right.transpose());
            let term = Term { weight: left_weight * right_weight, left, right };
            match parts.iter_mut().find(|part| part.variable == product.variable) {
                Some(Part { coefficient: Coefficient::Terms(terms), .. }) => terms.push(term),
                _ => parts.push(part(product.variable, Coefficient::Terms(vec![term]))),
            }
        }
        Self { constant: inequality.constant.clone(), factors: hcat(&factors.iter().collect::<Vec<_>>()), parts }
    }

    pub fn order(&self) -> usize {
        self.constant.nrows()
    }

    /// The inequality `transformᵀ F(x) transform`.
    pub fn congruent(&self, transform: &Matrix) -> Self {
        let transform = as_faer(transform);
        let both_sides = |matrix: &Matrix| {
            let mut result = product(transform.transpose(), as_faer(&product(as_faer(matrix), transform)));
            add_transpose(&mut result, 0.5);
            result
        };
        let part = |part: &Part| match &part.coefficient {
            Coefficient::Terms(_) => part.clone(),
            Coefficient::Dense(matrix) => Part { coefficient: Coefficient::Dense(both_sides(matrix)), ..*part },
        };
        Self {
            constant: both_sides(&self.constant),
            factors: product(transform.transpose(), as_faer(&self.factors)),
            parts: self.parts.iter().map(part).collect(),
        }
    }

    fn factor(&self, start: usize, width: usize) -> MatRef<'_, f64> {
        as_faer(&self.factors).subcols(start, width)
    }

    /// The linear part at `values`.
    pub fn apply(&self, values: &Values) -> Matrix {
        let mut half = zeros(self.order(), self.order());
        for part in &self.parts {
            let value = &values[part.variable];
            match &part.coefficient {
                Coefficient::Dense(matrix) => add_multiple(half.as_mut_slice(), 0.5 * value[0], matrix.as_slice()),
                Coefficient::Terms(terms) => {
                    for term in terms {
                        let left = product(self.factor(term.left, value.nrows()), as_faer(value));
                        let right = self.factor(term.right, value.ncols()).transpose();
                        add_product(as_faer_mut(&mut half), term.weight, as_faer(&left), right);
                    }
                }
            }
        }
        add_transpose(&mut half, 1.0);
        half
    }

    /// For each part, the inner products of the symmetric `matrix` with the coefficients of its scalar unknowns.
    pub fn adjoint(&self, matrix: &Matrix) -> Vec<Vec<f64>> {
        let weighted = product(as_faer(matrix), as_faer(&self.factors));
        let gradient = |part: &Part| match &part.coefficient {
            Coefficient::Dense(coefficient) => vec![dot(coefficient.as_slice(), matrix.as_slice())],
            Coefficient::Terms(terms) => {
                let (rows, columns) = part.shape.dimensions();
                let mut sum = zeros(rows, columns);
                for term in terms {
                    let (left, right) = (self.factor(term.left, rows), as_faer(&weighted).subcols(term.right, columns));
                    add_product(as_faer_mut(&mut sum), 2.0 * term.weight, left.transpose(), right);
                }
                match part.shape {
                    Shape::Full(..) => sum.data.into(),
                    Shape::Symmetric(_) => entries(part.shape)
                        .map(|(i, j)| if i == j { sum[(i, i)] } else { sum[(i, j)] + sum[(j, i)] })
                        .collect(),
                }
            }
        };
        self.parts.iter().map(gradient).collect()
    }
}

/// Finds `factor` among those known, up to a signed power of two, or adds it. Gives the multiplier and its column.
fn register(known: &mut Vec<Matrix>, factor: &Matrix) -> (f64, usize) {
    let first = factor.iter().fold(0.0, |top: f64, &entry| if entry.abs() > top.abs() { entry } else { top });
    let weight = power_of_two(first.abs()).copysign(first);
    let unit = factor / weight;
    let place = known.iter().position(|other| *other == unit).unwrap_or_else(|| {
        known.push(unit);
        known.len() - 1
    });
    (weight, known[..place].iter().map(Matrix::ncols).sum())
}
