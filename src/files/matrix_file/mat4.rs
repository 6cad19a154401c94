//! Level 4 MAT-files (MathWorks, "MAT-File Format").

use super::binary::{Kind, LONGEST_NAME, Storage, damaged, read_word, require_sound};
use super::sparse;
use super::variable::{Content, Variable, Workspace, check_variables};
use crate::files::shape::complex_data;

const TEXT: usize = 1;
const SPARSE: usize = 2;

#[derive(Clone, Copy)]
struct Header {
    storage: Storage,
    class: usize,
    rows: usize,
    columns: usize,
    complex: bool,
}

/// The format has no signature, but no text begins with a valid header.
pub fn is_mat4(mut bytes: &[u8]) -> bool {
    Header::read(&mut bytes).is_ok()
}

pub fn open(mut bytes: &[u8]) -> Result<Workspace<'_>, String> {
    let mut variables = Vec::new();
    while !bytes.is_empty() {
        let (name, header) = Header::read(&mut bytes)?;
        let each = header.storage.bytes * if header.complex { 2 } else { 1 };
        let size = header.rows.saturating_mul(header.columns).saturating_mul(each);
        let (data, rest) = bytes.split_at_checked(size).ok_or_else(|| damaged(()))?;
        bytes = rest;
        variables.push((name, Variable::new(move |_| header.content(data))));
        check_variables(variables.len())?;
    }
    Ok(Workspace::of(variables))
}

impl Header {
    fn read(bytes: &mut &[u8]) -> Result<(String, Self), String> {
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
        Ok((name, Self { storage, class: code % 10, rows, columns, complex: complex == 1 }))
    }

    fn content(self, data: &[u8]) -> Result<Content<'_>, String> {
        let Self { storage, rows, columns, .. } = self;
        if self.class == TEXT {
            return Ok(Content::other("text"));
        } else if self.complex || (self.class == SPARSE && columns == 4) {
            return Ok(Content::Other(complex_data()));
        } else if self.class != SPARSE {
            return Ok(Content::array(&[rows, columns], move |matrix, _| {
                storage.read(&mut &*data, matrix.len(), &mut |at, entry| matrix[at] = entry)
            }));
        }
        // A row (i, j, value) for each entry, and a last one that gives the size.
        require_sound(columns == 3 && rows > 0)?;
        let stored = move |row: usize, column: usize| {
            storage.decode(&data[(column * rows + row) * storage.bytes..][..storage.bytes])
        };
        let place = move |entry: usize| [0, 1].map(|column| stored(entry, column) as usize);
        Ok(Content::array(&place(rows - 1), move |matrix, _| {
            (0..rows - 1).try_for_each(|entry| {
                let [row, column] = place(entry).map(|index| index.wrapping_sub(1));
                sparse::add(matrix, row, column, stored(entry, 2))
            })
        }))
    }
}
