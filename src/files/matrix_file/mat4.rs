//! Level 4 MAT-files (MathWorks, "MAT-File Format").

use super::binary::{Kind, Storage, damaged, read_word, require_sound};
use super::{check_variables, choose};
use crate::files::limits::Budget;
use crate::files::shape::complex_data;
use crate::files::spelling::excerpt;
use crate::linalg::{Matrix, zeros};

const TEXT: usize = 1;
const SPARSE: usize = 2;
const LONGEST_NAME: usize = 1024;

struct Header {
    storage: Storage,
    class: usize,
    rows: usize,
    columns: usize,
    complex: bool,
    name: String,
}

/// The format has no signature, but no text begins with a valid header.
pub fn is_mat4(mut bytes: &[u8]) -> bool {
    Header::read(&mut bytes).is_ok()
}

pub fn read(mut bytes: &[u8], name: &str, budget: &mut Budget) -> Result<Matrix, String> {
    let mut variables = Vec::new();
    while !bytes.is_empty() {
        let header = Header::read(&mut bytes)?;
        let each = header.storage.bytes * if header.complex { 2 } else { 1 };
        let size = header.rows.saturating_mul(header.columns).saturating_mul(each);
        let (data, rest) = bytes.split_at_checked(size).ok_or_else(|| damaged(()))?;
        bytes = rest;
        variables.push((header, data));
        check_variables(variables.len())?;
    }
    let (header, data) = &variables[choose(variables.iter().map(|(header, _)| header.name.as_str()), name)?];
    header.matrix(data, budget).map_err(|message| format!("`{}`: {message}", excerpt(name)))
}

impl Header {
    fn read(bytes: &mut &[u8]) -> Result<Self, String> {
        // The decimal digits of the first word are the byte order, a zero, the precision and the class.
        let big_endian = read_word(&mut &**bytes, false)? >= 1000;
        let mut word = || read_word(bytes, big_endian);
        let (code, rows, columns, complex, length) = (word()?, word()?, word()?, word()?, word()?);
        let (kind, size) = match code / 10 % 100 {
            0 => (Kind::Float, 8),
            1 => (Kind::Float, 4),
            2 => (Kind::Signed, 4),
            3 => (Kind::Signed, 2),
            4 => (Kind::Unsigned, 2),
            5 => (Kind::Unsigned, 1),
            _ => return Err(damaged(())),
        };
        require_sound(code / 1000 == usize::from(big_endian) && code % 10 <= SPARSE && complex <= 1)?;
        let Some(([name @ .., 0], rest)) = bytes.split_at_checked(length).filter(|_| length <= LONGEST_NAME) else {
            return Err(damaged(()));
        };
        *bytes = rest;
        let (storage, name) = (Storage { kind, bytes: size, big_endian }, String::from_utf8_lossy(name).into());
        Ok(Self { storage, class: code % 10, rows, columns, complex: complex == 1, name })
    }

    fn matrix(&self, data: &[u8], budget: &mut Budget) -> Result<Matrix, String> {
        let size = self.storage.bytes;
        let stored =
            |row: usize, column: usize| self.storage.decode(&data[(column * self.rows + row) * size..][..size]);
        if self.class == TEXT {
            return Err("expected a matrix, found text".into());
        } else if self.complex || (self.class == SPARSE && self.columns == 4) {
            return Err(complex_data());
        } else if self.class != SPARSE {
            budget.reserve(self.rows, self.columns)?;
            return Ok(Matrix::from_fn(self.rows, self.columns, stored));
        }
        // A row (i, j, value) for each entry, and a last one that gives the size.
        require_sound(self.columns == 3 && self.rows > 0)?;
        let place = |entry: usize| (stored(entry, 0) as usize, stored(entry, 1) as usize);
        let (rows, columns) = place(self.rows - 1);
        budget.reserve(rows, columns)?;
        let mut matrix = zeros(rows, columns);
        for entry in 0..self.rows - 1 {
            let (row, column) = place(entry);
            require_sound((1..=rows).contains(&row) && (1..=columns).contains(&column))?;
            matrix[(row - 1, column - 1)] += stored(entry, 2);
        }
        Ok(matrix)
    }
}
