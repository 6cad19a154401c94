//! The matrices of one plant.

use std::fmt;
use std::ops::{Index, IndexMut};

use super::kinds::named;
use super::{ModelError, Named, StateSpace, require, require_shape};
use crate::linalg::{Matrix, eye, vcat, zeros};

named! {
    /// A matrix of `E σx = A x + B w + Bu u + Bd d`, `y = C x + D w + Du u + Dd d`, `z = L x`.
    #[non_exhaustive]
    Letter {
        /// The descriptor matrix; the identity by default.
        E = "E",
        /// The dynamics; required.
        A = "A",
        /// From the disturbance to the equations; required.
        B = "B",
        /// From the state to the measurements; required.
        C = "C",
        /// From the disturbance to the measurements; zero by default.
        D = "D",
        /// From the state to the signal to estimate; the identity by default.
        L = "L",
        /// From the known input to the equations.
        Bu = "Bu",
        /// From the known input to the measurements.
        Du = "Du",
        /// From the unknown input to the equations.
        Bd = "Bd",
        /// From the unknown input to the measurements.
        Dd = "Dd",
    }
}

/// The matrices that one table of a problem gives: the plant, a vertex, or the coefficients of a parameter.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Matrices([Option<Matrix>; 10]);

impl Matrices {
    /// Adds or replaces one matrix.
    #[must_use]
    pub fn with(mut self, letter: Letter, matrix: Matrix) -> Self {
        self.0[letter as usize] = Some(matrix);
        self
    }

    /// The matrix, if it was given.
    pub fn get(&self, letter: Letter) -> Option<&Matrix> {
        self.0[letter as usize].as_ref()
    }

    pub(crate) fn given(&self) -> impl Iterator<Item = (Letter, &Matrix)> {
        Letter::ALL.iter().filter_map(|&letter| Some((letter, self.get(letter)?)))
    }
}

/// One plant with every default filled in. An absent input has matrices with no columns.
#[derive(Clone, Debug, PartialEq)]
pub struct Plant {
    pub e: Matrix,
    pub a: Matrix,
    pub b: Matrix,
    pub c: Matrix,
    pub d: Matrix,
    /// It has a column for each state, and perhaps one more for each unknown input.
    pub l: Matrix,
    pub bu: Matrix,
    pub du: Matrix,
    pub bd: Matrix,
    pub dd: Matrix,
}

impl Plant {
    /// The plant with E = I and no inputs but the disturbance.
    pub fn standard(a: Matrix, b: Matrix, c: Matrix, d: Matrix, l: Matrix) -> Self {
        let (n, ny) = (a.nrows(), c.nrows());
        Self { e: eye(n), a, b, c, d, l, bu: zeros(n, 0), du: zeros(ny, 0), bd: zeros(n, 0), dd: zeros(ny, 0) }
    }

    /// Checks the sizes against each other, and only then fills in the defaults, which may be large.
    pub(super) fn complete(given: &Matrices) -> Result<Self, ModelError> {
        let required = |letter: Letter| {
            let message = "is missing or empty; every plant needs A, B and C";
            let matrix = given.get(letter).filter(|matrix| !matrix.is_empty());
            matrix.map(Matrix::shape).ok_or_else(|| ModelError::new(format!("plant.{letter}"), message))
        };
        let ((m, n), (_, nw), (ny, _)) = (required(Letter::A)?, required(Letter::B)?, required(Letter::C)?);
        require(m == n || given.get(Letter::E).is_some(), "plant.A", || {
            format!("expected a square matrix, found {m} by {n}; a rectangular plant needs an E of the same size")
        })?;
        let nu = given.get(Letter::Bu).or(given.get(Letter::Du)).map_or(0, Matrix::ncols);
        let nd = given.get(Letter::Bd).or(given.get(Letter::Dd)).map_or(0, Matrix::ncols);
        let (nz, weighed) = given.get(Letter::L).map_or((n, n), Matrix::shape);
        require(nz > 0, "plant.L", || "is empty; give a row for each signal to estimate, or leave L out".into())?;
        let expected = [
            (Letter::E, (m, n), "the size of A"),
            (Letter::A, (m, n), "a row for each equation"),
            (Letter::B, (m, nw), "a row for each row of A"),
            (Letter::C, (ny, n), "a column for each column of A"),
            (Letter::D, (ny, nw), "the rows of C by the columns of B"),
            (Letter::L, (nz, if weighed == n + nd { weighed } else { n }), "a column for each column of A"),
            (Letter::Bu, (m, nu), "a row for each row of A"),
            (Letter::Du, (ny, nu), "the rows of C by the columns of Bu"),
            (Letter::Bd, (m, nd), "a row for each row of A"),
            (Letter::Dd, (ny, nd), "the rows of C by the columns of Bd"),
        ];
        for (letter, shape, why) in expected {
            given.get(letter).map_or(Ok(()), |matrix| require_shape(matrix, shape, &format!("plant.{letter}"), why))?;
        }
        let [e, a, b, c, d, l, bu, du, bd, dd] = expected.map(|(letter, (rows, columns), _)| match given.get(letter) {
            Some(matrix) => matrix.clone(),
            None if matches!(letter, Letter::E | Letter::L) => eye(n),
            None => zeros(rows, columns),
        });
        Ok(Self { e, a, b, c, d, l, bu, du, bd, dd })
    }

    /// This plant with the matrices of the table named `table` in place of its own.
    pub(super) fn replacing(&self, given: &Matrices, table: &str) -> Result<Self, ModelError> {
        let mut plant = self.clone();
        for (letter, matrix) in given.given() {
            let why = format!("the size of the plant's {letter}");
            require_shape(matrix, self[letter].shape(), &format!("{table}.{letter}"), &why)?;
            plant[letter] = matrix.clone();
        }
        Ok(plant)
    }

    /// The plant whose every matrix is `change` of this one's.
    pub fn map(&self, mut change: impl FnMut(Letter, &Matrix) -> Matrix) -> Self {
        let [e, a, b, c, d, l, bu, du, bd, dd] = std::array::from_fn(|i| change(Letter::ALL[i], &self[Letter::ALL[i]]));
        Self { e, a, b, c, d, l, bu, du, bd, dd }
    }

    pub fn without_unknown_inputs(self) -> Self {
        let n = self.states();
        Self {
            bd: zeros(self.equations(), 0),
            dd: zeros(self.measurements(), 0),
            l: self.l.resize_horizontally(n, 0.0),
            ..self
        }
    }

    /// The matrices from w to [y; z]. They are the plant's state space if E = I.
    pub fn beside_e(&self) -> StateSpace {
        let d = vcat(&[&self.d, &zeros(self.estimates(), self.disturbances())]);
        StateSpace { a: self.a.clone(), b: self.b.clone(), c: vcat(&[&self.c, &self.l]), d }
    }

    pub fn zeroed(&self) -> Self {
        self.map(|_, matrix| zeros(matrix.nrows(), matrix.ncols()))
    }

    pub fn equations(&self) -> usize {
        self.a.nrows()
    }

    pub fn states(&self) -> usize {
        self.a.ncols()
    }

    pub fn disturbances(&self) -> usize {
        self.b.ncols()
    }

    pub fn measurements(&self) -> usize {
        self.c.nrows()
    }

    pub fn estimates(&self) -> usize {
        self.l.nrows()
    }

    pub fn known_inputs(&self) -> usize {
        self.bu.ncols()
    }

    pub fn unknown_inputs(&self) -> usize {
        self.bd.ncols()
    }
}

macro_rules! field {
    ($letter:expr, $($plant:tt)+) => {
        match $letter {
            Letter::E => $($plant)+.e,
            Letter::A => $($plant)+.a,
            Letter::B => $($plant)+.b,
            Letter::C => $($plant)+.c,
            Letter::D => $($plant)+.d,
            Letter::L => $($plant)+.l,
            Letter::Bu => $($plant)+.bu,
            Letter::Du => $($plant)+.du,
            Letter::Bd => $($plant)+.bd,
            Letter::Dd => $($plant)+.dd,
        }
    };
}

impl Index<Letter> for Plant {
    type Output = Matrix;

    fn index(&self, letter: Letter) -> &Matrix {
        field!(letter, &self)
    }
}

impl IndexMut<Letter> for Plant {
    fn index_mut(&mut self, letter: Letter) -> &mut Matrix {
        field!(letter, &mut self)
    }
}
