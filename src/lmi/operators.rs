//! Arithmetic between expressions and constant matrices, by value or by reference.

use std::borrow::Borrow;
use std::ops::{Add, Mul, Neg, Sub};

use super::Affine;
use crate::linalg::Matrix;

macro_rules! operators {
    ($($expression:ty),*) => {$(
        impl<Other: Into<Affine>> Add<Other> for $expression {
            type Output = Affine;
            fn add(self, other: Other) -> Affine {
                Affine::plus(self.into(), other.into())
            }
        }

        impl<Other: Into<Affine>> Sub<Other> for $expression {
            type Output = Affine;
            fn sub(self, other: Other) -> Affine {
                Affine::plus(self.into(), other.into().scaled(-1.0))
            }
        }

        impl Neg for $expression {
            type Output = Affine;
            fn neg(self) -> Affine {
                Affine::scaled(self.into(), -1.0)
            }
        }

        impl Mul<f64> for $expression {
            type Output = Affine;
            fn mul(self, factor: f64) -> Affine {
                Affine::scaled(self.into(), factor)
            }
        }

        operators!(@with $expression, Matrix);
        operators!(@with $expression, &Matrix);
    )*};
    (@with $expression:ty, $matrix:ty) => {
        impl Mul<$matrix> for $expression {
            type Output = Affine;
            fn mul(self, right: $matrix) -> Affine {
                Affine::before(self.into(), right.borrow())
            }
        }

        impl Mul<$expression> for $matrix {
            type Output = Affine;
            fn mul(self, expression: $expression) -> Affine {
                Affine::after(expression.into(), self.borrow())
            }
        }

        impl Add<$expression> for $matrix {
            type Output = Affine;
            fn add(self, expression: $expression) -> Affine {
                Affine::plus(self.into(), expression.into())
            }
        }

        impl Sub<$expression> for $matrix {
            type Output = Affine;
            fn sub(self, expression: $expression) -> Affine {
                Affine::plus(self.into(), Affine::scaled(expression.into(), -1.0))
            }
        }
    };
}

operators!(Affine, &Affine);
