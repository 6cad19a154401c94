//! One inequality in the form that solvers take, and the test that it holds.

use super::{Affine, Shape, Symmetric, Values, Variable};
use crate::linalg::{Matrix, cholesky, is_finite, is_zero, symmetric_part, zeros};

/// `left * X * right` plus its transpose.
#[derive(Clone, Debug)]
pub struct Product {
    pub left: Matrix,
    pub variable: Variable,
    pub right: Matrix,
}

/// `constant + Σ Her(left * X * right) + Σ x * coefficient ≻ 0`.
///
/// The constant and the coefficients are symmetric. A 1 by 1 unknown appears only among the multiples, and once.
#[derive(Clone, Debug)]
pub struct Inequality {
    pub constant: Matrix,
    pub products: Vec<Product>,
    pub multiples: Vec<(Variable, Matrix)>,
}

impl Inequality {
    /// `sign * matrix ≻ 0`.
    pub(super) fn positive(matrix: Symmetric, sign: f64, shapes: &[Shape]) -> Self {
        let half = lower_half(matrix, shapes).scaled(sign);
        let constant = &half.constant + half.constant.transpose();
        let mut inequality = Self { constant, products: Vec::new(), multiples: Vec::new() };
        for (variable, coefficient) in half.multiples {
            inequality.add_multiple(variable, &coefficient);
        }
        for term in half.terms {
            let (variable, shape) = (term.variable, shapes[term.variable.0]);
            let product = Product { left: term.left, variable, right: term.right };
            if shape.unknowns() == 1 {
                inequality.add_multiple(variable, &(product.left * product.right));
            } else {
                inequality.add_product(if term.transposed { product.flipped() } else { product }, shape);
            }
        }
        inequality.products.retain(|product| !is_zero(&product.left) && !is_zero(&product.right));
        inequality
    }

    fn add_multiple(&mut self, variable: Variable, half: &Matrix) {
        let coefficient = half + half.transpose();
        match self.multiples.iter_mut().find(|(known, _)| *known == variable) {
            Some((_, sum)) => *sum += coefficient,
            None => self.multiples.push((variable, coefficient)),
        }
    }

    /// Terms that share a factor become one, since a solver's work grows with the square of their number.
    fn add_product(&mut self, product: Product, shape: Shape) {
        let flipped = matches!(shape, Shape::Symmetric(_)).then(|| product.flipped());
        for known in self.products.iter_mut().filter(|known| known.variable == product.variable) {
            if known.absorb(&product) || flipped.as_ref().is_some_and(|flipped| known.absorb(flipped)) {
                return;
            }
        }
        self.products.push(product);
    }

    pub fn size(&self) -> usize {
        self.constant.nrows()
    }

    /// The matrix that is to be positive definite.
    pub fn at(&self, values: &Values) -> Matrix {
        self.evaluate(values, Matrix::clone)
    }

    fn evaluate(&self, values: &Values, read: impl Fn(&Matrix) -> Matrix) -> Matrix {
        let mut half = zeros(self.size(), self.size());
        for product in &self.products {
            half += read(&product.left) * read(&values[product.variable]) * read(&product.right);
        }
        let mut sum = read(&self.constant) + &half + half.transpose();
        for (variable, coefficient) in &self.multiples {
            sum += read(coefficient) * read(&values[*variable])[0];
        }
        sum
    }

    /// Cholesky's test, after taking from the diagonal all that rounding may have added.
    ///
    /// The error of each entry is a small multiple of the sum of the moduli of its terms. With the matrix scaled
    /// to a unit diagonal, the row sums of these errors bound the error matrix from above (Gershgorin).
    pub fn holds_at(&self, values: &Values) -> bool {
        let mut matrix = self.at(values);
        let roots: Vec<f64> = matrix.diagonal().iter().map(|entry| entry.sqrt()).collect();
        if !is_finite(&matrix) || !roots.iter().all(|&root| root > 0.0) {
            return false;
        }
        let errors = self.evaluate(values, Matrix::abs) * ((self.size() + 8) as f64 * f64::EPSILON);
        for (i, root) in roots.iter().enumerate() {
            matrix[(i, i)] -= root * roots.iter().enumerate().map(|(j, other)| errors[(i, j)] / other).sum::<f64>();
        }
        cholesky(&matrix).is_some()
    }
}

impl Product {
    fn flipped(&self) -> Self {
        Self { left: self.right.transpose(), variable: self.variable, right: self.left.transpose() }
    }

    /// Adds `other` to this term if the two share a factor.
    fn absorb(&mut self, other: &Self) -> bool {
        if let Some(factor) = exact_ratio(&other.left, &self.left) {
            self.right += &other.right * factor;
        } else if let Some(factor) = exact_ratio(&other.right, &self.right) {
            self.left += &other.left * factor;
        } else {
            return false;
        }
        true
    }
}

/// The number f with `multiple = f * base` in every entry, if there is one.
fn exact_ratio(multiple: &Matrix, base: &Matrix) -> Option<f64> {
    let first = base.iter().position(|&entry| entry != 0.0)?;
    let factor = multiple[first] / base[first];
    multiple.iter().zip(base.iter()).all(|(&m, &b)| m == factor * b).then_some(factor)
}

/// An expression whose sum with its transpose is `matrix`.
fn lower_half(matrix: Symmetric, shapes: &[Shape]) -> Affine {
    let mut offsets = vec![0];
    for (i, row) in matrix.0.iter().enumerate() {
        assert_eq!(row.len(), i + 1, "block row {i} does not end on the diagonal");
        let block = row[i].0.as_ref().expect("a diagonal block states its size");
        assert!(is_symmetric(block, shapes), "diagonal block {i} is not symmetric");
        offsets.push(offsets[i] + block.shape().0);
    }
    let size = offsets[matrix.0.len()];
    let mut half = Affine::zeros(size, size);
    for (i, row) in matrix.0.into_iter().enumerate() {
        for (j, block) in row.into_iter().enumerate() {
            let Some(block) = block.0 else { continue };
            let expected = (offsets[i + 1] - offsets[i], offsets[j + 1] - offsets[j]);
            assert_eq!(block.shape(), expected, "block ({i}, {j}) has the wrong size");
            let block = if i == j { block.scaled(0.5) } else { block };
            half = half.plus(block.placed((offsets[i], offsets[j]), (size, size)));
        }
    }
    half
}

/// Tests symmetry at one generic point.
fn is_symmetric(block: &Affine, shapes: &[Shape]) -> bool {
    let value = block.at(|variable| {
        let (shape, mut rng) = (shapes[variable.0], fastrand::Rng::with_seed(variable.0 as u64));
        let (rows, columns) = shape.dimensions();
        let generic = Matrix::from_fn(rows, columns, |_, _| rng.f64());
        if matches!(shape, Shape::Symmetric(_)) { symmetric_part(&generic) } else { generic }
    });
    value.is_square() && (!is_finite(&value) || (&value - value.transpose()).norm() <= 1e-8 * value.norm() + 1e-10)
}
