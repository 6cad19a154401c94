//! Linear matrix inequalities in matrix unknowns, written as on paper.
//!
//! An expression stays a sum of terms `left * Variable * right` until a solver takes it.
//! Blocks of the wrong size and asymmetric diagonal blocks are bugs in a theorem, and panic.

mod affine;
mod blocks;
mod inequality;
mod operators;
mod variable;

pub use affine::{Affine, her};
pub(crate) use blocks::symmetric;
pub use blocks::{Block, O, Symmetric, assemble};
pub use inequality::{Inequality, Product};
pub use variable::{Shape, Values, Variable};

/// Unknowns, strict inequalities on them, and perhaps one scalar unknown to minimise.
#[derive(Clone, Debug, Default)]
pub struct Lmi {
    pub variables: Vec<Shape>,
    pub inequalities: Vec<Inequality>,
    pub objective: Option<Variable>,
}

impl Lmi {
    pub fn matrix(&mut self, rows: usize, columns: usize) -> Affine {
        self.declare(Shape::Full(rows, columns))
    }

    pub fn symmetric(&mut self, size: usize) -> Affine {
        self.declare(Shape::Symmetric(size))
    }

    /// A 1 by 1 unknown. [`Affine::times`] spreads it over a matrix.
    pub fn scalar(&mut self) -> Affine {
        self.declare(Shape::Symmetric(1))
    }

    /// Declares the scalar unknown that is to be minimised.
    pub fn minimised_scalar(&mut self) -> Affine {
        self.objective = Some(Variable(self.variables.len()));
        self.scalar()
    }

    fn declare(&mut self, shape: Shape) -> Affine {
        self.variables.push(shape);
        Affine::of(Variable(self.variables.len() - 1), shape)
    }

    pub fn positive_definite(&mut self, matrix: Symmetric) {
        self.require(Inequality::positive(matrix, 1.0, &self.variables));
    }

    pub fn negative_definite(&mut self, matrix: Symmetric) {
        self.require(Inequality::positive(matrix, -1.0, &self.variables));
    }

    fn require(&mut self, inequality: Inequality) {
        if inequality.size() > 0 {
            self.inequalities.push(inequality);
        }
    }

    /// The number of scalar unknowns.
    pub fn unknowns(&self) -> usize {
        self.variables.iter().map(|shape| shape.unknowns()).sum()
    }

    /// Whether every inequality holds at `values` by more than rounding could explain.
    pub fn holds_at(&self, values: &Values) -> bool {
        self.inequalities.iter().all(|inequality| inequality.holds_at(values))
    }

    /// The value of the objective, or 0 if there is none.
    pub fn objective_at(&self, values: &Values) -> f64 {
        self.objective.map_or(0.0, |variable| values[variable][(0, 0)])
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::testing::random;
    use crate::linalg::{eye, grid, symmetric_part, zeros};

    #[test]
    fn an_inequality_evaluates_to_its_blocks() {
        let rng = &mut fastrand::Rng::with_seed(1);
        let (a, b, c) = (random(rng, 3, 3), random(rng, 3, 2), random(rng, 1, 3));
        let (p0, y0) = (symmetric_part(&random(rng, 3, 3)), random(rng, 3, 1));
        let mut lmi = Lmi::default();
        let (p, y, level) = (lmi.symmetric(3), lmi.matrix(3, 1), lmi.scalar());
        lmi.negative_definite(symmetric![
            [her(&(&p * &a + &y * &c))],
            [(&p * &b).t(), -level.times(&eye(2))],
            [&c + y.t(), O, -eye(1)],
        ]);
        let mut values = Values::zeros(&lmi.variables);
        values.set(&p, p0.clone());
        values.set(&y, y0.clone());
        values.set(&level, eye(1) * 4.0);

        let (corner, below, last) = (&p0 * &a + &y0 * &c, b.transpose() * &p0, &c + y0.transpose());
        let expected = grid(&[
            &[&(&corner + corner.transpose()), &below.transpose(), &last.transpose()],
            &[&below, &(eye(2) * -4.0), &zeros(2, 1)],
            &[&last, &zeros(1, 2), &-eye(1)],
        ]);
        assert!((lmi.inequalities[0].at(&values) + expected).norm() < 1e-14);
        assert_eq!(lmi.inequalities[0].products.len(), 2, "one term for each matrix variable");
    }

    #[test]
    fn a_margin_at_the_level_of_rounding_is_no_proof() {
        let mut lmi = Lmi::default();
        let x = lmi.scalar();
        lmi.positive_definite(symmetric![[&x - eye(1)]]);
        let mut values = Values::zeros(&lmi.variables);
        values.set(&x, eye(1) * (1.0 + f64::EPSILON));
        assert!(!lmi.holds_at(&values));
        values.set(&x, eye(1) * (1.0 + 1e-9));
        assert!(lmi.holds_at(&values));
    }

    #[test]
    #[should_panic(expected = "not symmetric")]
    fn an_asymmetric_diagonal_block_is_refused() {
        let mut lmi = Lmi::default();
        let x = lmi.matrix(2, 2);
        lmi.positive_definite(symmetric![[x]]);
    }
}
