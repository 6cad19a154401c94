//! Matrices whose shape is partly left to the sizes around them.

use crate::linalg::{Matrix, zeros};

/// A matrix as it was given.
#[derive(Clone, Debug, PartialEq)]
pub struct Given {
    pub matrix: Matrix,
    /// Whether it is a vector that does not say if it is a row or a column.
    pub flat: bool,
}

impl Given {
    pub fn exact(matrix: Matrix) -> Self {
        Self { matrix, flat: false }
    }

    pub fn flat(entries: &[f64]) -> Self {
        Self { matrix: Matrix::from_row_slice(entries.len().min(1), entries.len(), entries), flat: true }
    }

    pub fn shape_with_rows(&self, rows: usize) -> (usize, usize) {
        self.shape_as(rows == 1)
    }

    pub fn shape_with_columns(&self, columns: usize) -> (usize, usize) {
        if self.matrix.shape() == (0, 0) { (0, columns) } else { self.shape_as(columns != 1) }
    }

    /// The matrix, where `rows` rows are expected.
    pub fn with_rows(self, rows: usize) -> Matrix {
        let shape = self.shape_with_rows(rows);
        self.reshaped(shape)
    }

    /// The matrix, where `columns` columns are expected.
    pub fn with_columns(self, columns: usize) -> Matrix {
        let shape = self.shape_with_columns(columns);
        self.reshaped(shape)
    }

    /// The matrix, where its whole size is known. As in MATLAB's `ss`, a lone 0 is a zero matrix of that size.
    pub fn with_size(self, rows: usize, columns: usize) -> Matrix {
        let is_blank = self.matrix.as_slice() == [0.0] || (self.matrix.is_empty() && rows * columns == 0);
        if is_blank { zeros(rows, columns) } else { self.with_rows(rows) }
    }

    fn shape_as(&self, row: bool) -> (usize, usize) {
        match self.matrix.len() {
            length @ 1.. if self.flat && row => (1, length),
            length @ 1.. if self.flat => (length, 1),
            _ => self.matrix.shape(),
        }
    }

    fn reshaped(self, (rows, columns): (usize, usize)) -> Matrix {
        Matrix::from_vec(rows, columns, self.matrix.data.into())
    }
}

pub fn ragged(row: usize, expected: usize, found: usize) -> String {
    format!("expected {expected} entries in row {row}, as in row 1, found {found}; give every row the same length")
}

pub fn complex_data() -> String {
    "expected real numbers, found complex ones; convert the model to real coordinates".into()
}

pub fn elided_data() -> String {
    "`...` stands here for entries that were left out when the matrix was printed; \
     save it to a file, or print it whole with numpy.set_printoptions(threshold=numpy.inf)"
        .into()
}
